"""Puts a fence inside lists, quotes and the like."""

FENCE = "```derive: y = x^2\nwrt: x\n```\n"


def inside(first, rest, text=FENCE):
    head, *tail = text.splitlines(keepends=True)
    return first + head + "".join(rest + line for line in tail)


def indented(text=FENCE, by=4):
    return inside(" " * by, " " * by, text)
