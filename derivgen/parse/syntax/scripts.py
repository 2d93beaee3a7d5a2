"""Which subscripts and superscripts belong to a name."""

from __future__ import annotations

from derivgen.deferred import replace
from derivgen.parse.statements.vocabulary import Vocabulary
from derivgen.parse.text.faults import Fault
from derivgen.parse.tokens.decorated_names import Name, label_ahead, with_label, with_subscript
from derivgen.parse.tokens.spellings import GREEK
from derivgen.parse.tokens.token import Cursor

_LABEL_LETTERS = frozenset("ijklmntL") | {"ell"}


def parse_scripts(cursor: Cursor, vocabulary: Vocabulary, name: Name) -> Name:
    while True:
        if cursor.next.text == "_" and not name.subscript and cursor.peek(1).text != "+":
            name = with_subscript(name, cursor, subscript_length(cursor, vocabulary, name))
        elif cursor.next.text == "^" and not name.label and (label := label_ahead(cursor)):
            if not is_label(cursor, vocabulary, name, label):
                return name
            name = with_label(name, label, cursor)
        elif cursor.next.text == "'" and not name.label and is_primed_name(cursor, vocabulary, name):
            name = replace(name, label=(cursor.take().text,))
        elif cursor.next.text == "^" and not name.subscript and (length := power_before_subscript(cursor)):
            raised = cursor.skip(length)
            name = with_subscript(name, cursor, subscript_length(cursor, vocabulary, name))
            cursor.push(raised if length > 2 else [raised[0], raised[0].sign("{"), raised[1], raised[1].sign("}")])
        else:
            return name


def is_primed_name(cursor: Cursor, vocabulary: Vocabulary, name: Name) -> bool:
    """Whether the author has declared it with its prime, as in `v'` or `v'_j`."""
    primed = replace(name, label=("'",))
    if primed.key in vocabulary.own or replace(primed, subscript=()).key in vocabulary.own:
        return True
    return cursor.peek(1).text == "_" and name.letters in vocabulary.labelled and not name.subscript


def power_before_subscript(cursor: Cursor) -> int:
    """The length of the `^2` in `x^2_i`. In `e^x_i` the subscript is the exponent's."""
    first = cursor.peek(1)
    if first.text != "{" and first.kind != "number" and first.text not in ("T", "⊤"):
        return 0
    length = 1 + (cursor.group_length(1) if first.text == "{" else 1)
    return length if cursor.peek(length).text == "_" else 0


def subscript_length(cursor: Cursor, vocabulary: Vocabulary, name: Name) -> int | None:
    """1 where TeX's reading is meant, as in `w_ix_i`; None where the whole word is the subscript."""
    script = cursor.peek(1)
    word = script.text
    if (
        script.kind != "word"
        or len(word) == 1
        or word in GREEK
        or replace(name, subscript=(word,)).key in vocabulary.own
    ):
        return None
    if all(letter in vocabulary.indices for letter in word):
        return None
    short = word[0] in vocabulary.indices or replace(name, subscript=(word[0],)).key in vocabulary.own
    scripted = cursor.peek(2).text == "_" and len(word) == 2
    return 1 if scripted or (short and (len(word) == 2 or vocabulary.is_whole(word[1:]))) else None


def is_label(cursor: Cursor, vocabulary: Vocabulary, name: Name, label: tuple[str, ...]) -> bool:
    """`x^{(2)}` names the second x, unless x alone is what the problem is about."""
    if label[0] != "(" or name.letters in vocabulary.labelled or label[1] in vocabulary.indices:
        return True
    if name.key in vocabulary.functions or (name.key == "e" and "e" not in vocabulary.own):
        return False
    if label[1] in vocabulary.variables or not (label[1].isdigit() or label[1] in _LABEL_LETTERS):
        return False
    if name.key in vocabulary.variables and not name.is_bold:
        written, inner = f"{name.key}^{{{''.join(label)}}}", "".join(label[1:-1])
        fix = f"Write `{name.key}^{{{inner}}}` for the power, or declare `{written} in R` as a name"
        raise Fault(f"`{written}` can be a power or a name with a label", cursor.next, fix)
    return True
