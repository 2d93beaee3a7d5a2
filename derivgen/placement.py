"""Where a derivation stands among others, and what it brings to its page."""

from __future__ import annotations

from derivgen.deferred import NamedTuple


class Numbered(NamedTuple):
    """A line that can have an equation number: a result, a model's definition, or one that the author marked."""

    key: str  # unique in its derivation: the variable or the defined name, or else its place, from "1"
    anchor: str  # `ID:KEY`
    tag: str = ""  # the author's \tag
    label: str = ""  # and \label
    is_result: bool = True  # else it has a number only because the author marked it


class Summary(NamedTuple):
    """What a page needs to know of a derivation to place it and those after it. It holds only text."""

    lines: tuple[Numbered, ...] = ()
    says: tuple[str, ...] = ()  # its conventions, for `Placement.said`
    is_model: bool = False
    is_exercise: bool = False  # its solution is closed, so `says` is empty


class Cited(NamedTuple):
    """Where a derivation that is used stands."""

    id: str
    page: str = ""  # the address of its page, before the `#`; empty on the same page
    numbers: tuple[tuple[str, str], ...] = ()  # (key, number) of its lines that have one, as cited from here
    page_title: str = ""  # where its number needs it: "(3) of Linear regression"


class Quoted(NamedTuple):
    r"""What an \eqref or an empty link in the author's words prints."""

    typed: str
    pieces: tuple[tuple[str, str], ...]  # each text with its link, if it has one


class Placement(NamedTuple):
    """By default, alone on a page."""

    said: tuple[str, ...] = ()  # the `says` of the derivations above it on the page, in order
    numbers: tuple[str, ...] = ()  # for each of `Summary.lines`, without brackets; "" for none
    # Those that it uses, directly or not. What one that is not listed has shown is cited with no link.
    cited: tuple[Cited, ...] = ()
    is_numbered: bool = False  # the page has equation numbers, if only in other derivations
    quoted: tuple[Quoted, ...] = ()


ALONE = Placement()
