"""Checks the derivations that an author has written by hand, in the files where they stand.

files     Markdown, LaTeX and notebooks, as words and formulas with their macros written out
formulas  a formula as runs of equal sides
context   what a reader knows at each place
chains    the runs that hold a derivative, each with its context
judging   a verdict on each link
"""
