"""Gives each link of a chain its verdict. Each part imports only from those above it.

readings    the questions that a reader must settle, and one set of answers
values      numbers that carry their derivatives, and small arrays of them
notation    a side's TeX to a tree
setting     the definitions in force, and what the notation gives away
evaluation  a side's value at a point
comparing   the two sides at a point
trial       one reading, tried at a few points
search      all the readings, the likeliest first
wording     names, readings and points, in words
blame       why a failure may prove nothing, the slip, and the side that would be true
judge       a file's links, in order
"""

from derivgen.proofread.judging.judge import Judge

__all__ = ["Judge"]
