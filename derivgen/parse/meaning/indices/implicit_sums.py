"""What a sum takes without saying so: later terms that use its index, and an index that two factors repeat."""

from __future__ import annotations

from collections.abc import Container, Sequence

from derivgen.deferred import replace
from derivgen.parse.meaning.indices.ranges import positions_under
from derivgen.parse.meaning.name_scope import Scope
from derivgen.parse.meaning.reading import Reading
from derivgen.parse.statements.index_letters import fully_indexed
from derivgen.parse.statements.positions import letters_in
from derivgen.parse.syntax import tree
from derivgen.parse.syntax.tree import (
    NameUse,
    Negation,
    Node,
    Summation,
    Terms,
    names_used,
)
from derivgen.parse.text.faults import between
from derivgen.parse.tokens.decorated_names import Name


def uses_freely(letter: str, root: Node) -> bool:
    """Whether the letter stands in the syntax, other than under a sum over it."""
    if isinstance(root, Summation) and root.index == letter:
        return False
    if isinstance(root, NameUse) and root.name.key == letter:
        return True
    own = replace(root, operand=tree.Numeral(root, 0)) if isinstance(root, tree.Subscripted) else root
    if isinstance(root, (NameUse, tree.Subscripted)) and any(
        letter in letters_in(position, [letter]) for position in positions_under(own)
    ):
        return True
    return any(uses_freely(letter, child) for child in root.children())


def run_on(reading: Reading, node: Terms) -> Terms:
    """A sum takes the later terms that use its index, where nothing else binds that."""
    scope = reading.scope
    bound = {*scope.indices, *(() if scope.free_indices is None else (*scope.free_indices, *scope.table.asked_letters))}
    terms = list(node.terms)
    for at, term in enumerate(terms[:-1]):
        if longer := _extended(scope, term, terms[at + 1 :], bound):
            term, taken = longer
            rest = terms[at + 1 + taken :]
            if rest and not any(isinstance(part, (Summation, tree.NormBars)) for part in rest[0].walk()):
                message = f"the sum runs on to `{reading.quote(terms[at + taken])}`, and does not take"
                reading.warnings[f"{message} `{reading.quote(rest[0])}`. Put its terms in brackets to say so"] = rest[0]
            return run_on(reading, replace(node, terms=[*terms[:at], term, *rest]))
    return node


def _extended(scope: Scope, node: Node, later: Sequence[Node], bound: Container[str]) -> tuple[Node, int] | None:
    """The term with later ones inside the sum that ends it, and how many those are."""
    if isinstance(node, Negation) and (inner := _extended(scope, node.operand, later, bound)):
        return replace(node, operand=inner[0]), inner[1]
    if isinstance(node, tree.Product) and node.signs[-1] in ("/", "./"):
        return None
    if isinstance(node, tree.Product) and (inner := _extended(scope, node.factors[-1], later, bound)):
        return replace(node, factors=[*node.factors[:-1], inner[0]]), inner[1]
    if not isinstance(node, Summation) or node.kind != "sum":
        return None
    letters = [letter for letter in (node.index, *node.partners) if letter and letter not in bound]
    using = [at for at, term in enumerate(later, 1) if any(_needs(scope, letter, term) for letter in letters)]
    if using:
        taken = later[: using[-1]]
        body = Terms(between(node.term, taken[-1]), [node.term, *taken])
        return replace(node, place=between(node, body), term=body), len(taken)
    inner = _extended(scope, node.term, later, bound)
    return inner and (replace(node, term=inner[0]), inner[1])


def _is_whole(scope: Scope, name: Name) -> bool:
    """A size, a parameter, or a name that is declared or defined with its scripts, needs no index."""
    is_stated = name.key in scope.declarations or name.key in scope.formulas or name.key in scope.arguments_of
    return is_stated or name.identifier in scope.dimensions


def _needs(scope: Scope, letter: str, term: Node) -> bool:
    return uses_freely(letter, term) and any(
        uses_freely(letter, part) and not (isinstance(part, NameUse) and _is_whole(scope, part.name))
        for part in term.walk()
        if isinstance(part, (NameUse, tree.Subscripted))
    )


def repeated_indices(reading: Reading, node: tree.Product) -> Node:
    """By Einstein's convention, the product is summed over an index that two factors have and nothing binds."""
    scope = reading.scope
    if scope.free_indices is not None or {"/", "./"}.issuperset(node.signs):
        return node
    uses = [
        [fully_indexed(part.name) for part in names_used(factor) if not _is_whole(scope, part.name)]
        for factor in node.factors
    ]
    result: Node = node
    for letter in "nmlkji":
        if (
            letter in scope.indices
            or letter in scope.dimensions
            or scope.is_own(Name(letter))
            or letter in scope.table.labels
        ):
            continue
        bases = [
            [base for base, positions in found if letter in positions] if uses_freely(letter, factor) else []
            for found, factor in zip(uses, node.factors, strict=True)
        ]
        if sum(map(bool, bases)) > 1 and any(_is_array(scope, base) for found in bases for base in found):
            message = f"`{letter}` stands twice in `{reading.quote(node)}`, so it is summed over"
            reading.warnings.setdefault(f"{message}. Write `\\sum_{letter}` to say so", node)
            result = Summation(node, result, None, letter)
    return result


def _is_array(scope: Scope, name: Name) -> bool:
    declaration = scope.declarations.get(name.key)
    return bool(declaration.dims) if declaration else scope.is_by_entries(name) or scope.rows_of(name) is not None
