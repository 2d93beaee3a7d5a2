"""Scripts and arguments without brackets, which end sooner than their author may think."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import pairwise

from derivgen.deferred import regex
from derivgen.parse.syntax.tree import (
    BuiltIn,
    NameUse,
    Negation,
    Node,
    Numeral,
    Power,
    Product,
    Terms,
    is_built_in,
    is_numeral,
    last_factor,
    names_used,
    unsigned,
)
from derivgen.parse.text.faults import Place, Stretch, between
from derivgen.parse.text.sources import Sources

_OF_ANGLES = ("sin", "cos", "tan", "sec", "csc", "cot")
_LOGARITHMS = ("ln", "log")
_IN_UNSEEN_BRACES = regex(r"\{\s*(?![\s(\[]|\\(?:left|big|Big|\{))[^{}]*\}\Z")
_Cuts = Iterator[tuple[str, Node, Node]]  # what ends, the operand that it ends with, and what it leaves out


def weigh_reach(nodes: Iterable[Node], sources: Sources) -> dict[str, Place]:
    warnings: dict[str, Place] = {}
    for what, part, rest in (found for node in nodes for found in _cuts(node, sources)):
        whole = between(part, rest)
        cause = f"in `{sources.quote(whole)}`, the {what} ends with `{sources.quote(part)}`"
        warnings[f"{cause}. Put brackets round that to say so, or round the whole {what}"] = whole
    return warnings


def _cuts(node: Node, sources: Sources) -> _Cuts:
    if isinstance(node, Product):
        yield from _in_product(node, sources)
    elif isinstance(node, Terms):
        yield from _in_terms(node)
    elif isinstance(node, Power) and _call(node) is node and _has_unseen_braces(node.base, sources):
        yield "argument", node.base, node  # TeX prints \ln{x}^2 as ln x²


def _in_product(node: Product, sources: Sources) -> _Cuts:
    for before, sign, after in zip(node.factors, node.signs, node.factors[1:], strict=False):
        left, right = last_factor(before), _first_factor(after)
        exponent, argument = _bare_exponent(left), _bare_argument(left)
        if sign == "/" and exponent and right.start == left.end + 1:
            # x^2/2 and e^x/2 are usual as they stand, but x^1/2 and e^-t/2 are not.
            if is_numeral(exponent, 1) or (isinstance(exponent, Negation) and _is_new_atom(right, exponent)):
                yield "exponent", left, right
        elif argument and sign == "/" and _is_new_atom(right, argument):
            if is_built_in(_call(left), *_OF_ANGLES) or not _is_constant(argument):  # ln 2/k is a number over k
                yield "argument", left, right
        elif sign in ("", "*", "·") and _is_of_a_fixed_angle(left, sources) and isinstance(right, (NameUse, Numeral)):
            yield "argument", left, right


def _in_terms(node: Terms) -> _Cuts:
    for before, after in pairwise(node.terms):
        term = unsigned(after)
        left, right = last_factor(before), _first_factor(term)
        if is_built_in(left, *_LOGARITHMS) and is_numeral(_bare_argument(left), 1):
            yield "argument", left, right
        elif _is_divided_by_one(before):
            yield "denominator", before, term
        elif right.start != left.end + 1:
            continue
        elif _is_cut_exponent(before, after):
            yield "exponent", left, right
        elif isinstance(right, Numeral) and _is_cut_subscript(left, node):
            yield "subscript", left, right


def _first_factor(node: Node) -> Node:
    while isinstance(node, Product):
        node = node.factors[0]
    return node


def _bare_exponent(node: Node) -> Node | None:
    return node.exponent if isinstance(node, Power) and node.style == "bare" else None


def _call(node: Node) -> Node:
    """The sin x of sin² x."""
    return node.base if isinstance(node, Power) and node.place is node.base else node


def _bare_argument(node: Node) -> Node | None:
    call = _call(node)
    if not (isinstance(call, BuiltIn) and call.word and call.arguments) or call.function in ("det", "tr"):
        return None
    argument = call.arguments[0]
    return argument if call.start < argument.start and call.end == argument.end else None


def _has_unseen_braces(node: Node, sources: Sources) -> bool:
    if not (isinstance(node, BuiltIn) and node.word and node.arguments) or _bare_argument(node):
        return False
    return bool(_IN_UNSEEN_BRACES.match(sources.written(Stretch(node.arguments[0].start - 1, node.end))))


def _is_constant(node: Node) -> bool:
    return all(use.name.key in ("pi", "e") for use in names_used(node))


def _is_new_atom(node: Node, beside: Node) -> bool:
    """A number, or a name that the other does not hold. Nobody means sin 1 by `sin x/x`."""
    if isinstance(node, NameUse):
        return all(use.name.key != node.name.key for use in names_used(beside))
    return isinstance(node, Numeral)


def _is_of_a_fixed_angle(node: Node, sources: Sources) -> bool:
    """The `sin 2` of `sin 2*x`."""
    call = _call(node)
    if not is_built_in(call, *_OF_ANGLES) or not (_bare_argument(call) or _has_unseen_braces(call, sources)):
        return False
    return all(isinstance(part, (Numeral, NameUse, Product)) for part in call.arguments[0].walk()) and _is_constant(
        call
    )


def _is_divided_by_one(term: Node) -> bool:
    return isinstance(term, Product) and term.signs[-1] == "/" and is_numeral(term.factors[-1], 1)


def _is_cut_exponent(before: Node, after: Node) -> bool:
    """`(1-p)^1-y`, `n x^n-1` and `p^k (1-p)^n-k`, but not `x^n-1` or `a e^x-1`."""
    power = last_factor(before)
    exponent = _bare_exponent(power)
    if is_numeral(exponent, 1):
        return True
    if not (isinstance(exponent, NameUse) and isinstance(after, Negation)) or _is_constant(power.children()[0]):
        return False
    earlier = {use.name.key for use in names_used(before) if use.end <= power.start}
    taken = _first_factor(after.operand)
    if isinstance(taken, NameUse):
        return taken.name.key in earlier
    return is_numeral(taken, 1) and exponent.name.key in earlier


def _is_cut_subscript(node: Node, terms: Terms) -> bool:
    """The `x_i+1` of `x_i+1 - x_i`."""
    if not (isinstance(node, NameUse) and node.name.subscript[:1] and node.name.subscript[0].isalpha()):
        return False
    others = [unsigned(term) for term in terms.terms]
    return not node.name.braced and any(
        isinstance(other, NameUse) and other is not node and other.name == node.name for other in others
    )
