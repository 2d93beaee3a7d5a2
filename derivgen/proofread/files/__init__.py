"""Markdown, LaTeX and notebooks as one kind of thing: a row of words, headings, formulas and comments."""
