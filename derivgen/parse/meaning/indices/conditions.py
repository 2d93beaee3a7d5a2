"""Conditions on indices: j ≠ y, i < j, i ∈ S."""

from __future__ import annotations

from itertools import pairwise, zip_longest

from derivgen.deferred import replace
from derivgen.expr import Expr, build
from derivgen.expr.fold import factors_of
from derivgen.expr.nodes import (
    Compare,
    Guarded,
    Index,
    Neg,
    Relation,
    Within,
)
from derivgen.expr.relations import OPPOSITE
from derivgen.expr.subscripts import affine
from derivgen.parse.meaning.indices.indexing import match_positions
from derivgen.parse.meaning.indices.ranges import positions_under
from derivgen.parse.meaning.indices.subscripts import fit_label, is_label, label_in
from derivgen.parse.meaning.reading import Reading
from derivgen.parse.meaning.value import Value
from derivgen.parse.statements.index_letters import indexed
from derivgen.parse.statements.positions import is_computed
from derivgen.parse.syntax import tree
from derivgen.parse.syntax.tree import (
    Comparison,
    Membership,
    NameUse,
    Node,
    names_used,
)
from derivgen.parse.text.faults import Fault


def read_condition(reading: Reading, node: Node) -> list[Expr]:
    """Comparisons of subscripts, or `i ∈ S`."""
    if isinstance(node, Membership) and node.holds:
        return [read_membership(reading, node).expr]
    if isinstance(node, tree.Numeral) and node.value == 1:
        return []
    if not isinstance(node, Comparison):
        raise Fault("a condition must be a comparison", node, r"Write it as in `j \neq y`")
    found: list[Expr] = []
    sides = [reading.read(operand) for operand in node.operands]
    for relation, (left, right) in zip(node.relations, pairwise(sides), strict=True):
        if not all(affine(side.expr) or label_in(side.expr) for side in (left, right)):
            fix = r"For any other test, multiply the term by it, as in `\mathbb{1}[x_i > 0]`"
            raise Fault("this condition must compare indices, sizes or labels", node, fix)
        has_index = any(affine(side.expr) and side.expr.names for side in (left, right))
        if (
            not has_index
            and not any(is_label(side.expr) for side in (left, right))
            and (left.expr.names or right.expr.names)
        ):
            fix = r"Declare labels as in `y_i \in \{1, \dots, K\}`, or multiply the term by `\mathbb{1}[...]`"
            raise Fault("this condition must compare indices, sizes or labels", node, fix)
        match_positions(reading, left.expr, right.expr, node)
        found.append(Compare(left.expr, right.expr, relation))
    return found


def read_membership(reading: Reading, node: Membership) -> Value:
    scope, subset = reading.scope, node.subset.bare
    position = reading.read(node.position).expr
    members = reading.read(subset).expr
    if isinstance(subset, NameUse) and (letters := indexed(subset.name, scope.indices))[1]:
        subset = NameUse(subset, letters[0])
    is_set = isinstance(subset, NameUse) and subset.name.key in scope.table.subsets
    if not (members.is_column and (is_set or scope.is_verbatim)):
        fix = "Name a set with a letter that has no other meaning, as in `i \\in S`"
        raise Fault(f"`{reading.quote(subset)}` cannot be a set of indices", subset, fix)
    if isinstance(position, Index):
        scope.sizes.equate(position.last, members.length)
    elif affine(position) is None:
        fit_label(scope, position, members.length, node)
    within = Within(position, members)
    return Value(within if node.holds else build.add(build.ONE, Neg(within)), node)


def under_indicators(reading: Reading, node: tree.Product) -> Value | None:
    """In `1[i > 1] x_{i-1}` the subscript need fit only where the indicator is 1."""
    scope = reading.scope
    tests = [factor for factor in node.factors if isinstance(factor.bare, Comparison)]
    rest = [factor for factor in node.factors if factor not in tests]
    if not (tests and rest and set(node.signs) <= {"", "*", "·"}) or len(set(node.signs)) > 1:
        return None
    known = {*scope.indices, *scope.dimensions, *(scope.free_indices or ()), *scope.loose_indices}
    if not all(use.name.key in known for test in tests for use in names_used(test)):
        return None
    if not any(is_computed(position) for factor in rest for position in positions_under(factor)):
        return None
    if not all(affine(reading.read(side).expr) for test in tests for side in test.bare.children()):
        return None
    conditions = tuple(part for test in tests for part in read_condition(reading, test.bare))
    outer, scope.conditions = scope.conditions, scope.conditions + conditions
    value = reading.read(replace(node, factors=rest, signs=node.signs[: len(rest) - 1]) if rest[1:] else rest[0])
    scope.conditions = outer
    return Value(Guarded(value.expr, conditions), node, value.kept)


def read_branches(reading: Reading, node: tree.Cases) -> list[Value]:
    """The parts of cases. In one such as `i > 1`, a subscript need fit only there."""
    scope = reading.scope
    known = {*scope.indices, *scope.dimensions}
    if not all(use.name.key in known for test in node.parts[1::2] for use in names_used(test)):
        return [reading.read(part) for part in node.parts]
    tests = [reading.read(test) for test in node.parts[1::2]]
    outer = scope.conditions, scope.is_in_cases
    parts, failed = [], list(scope.conditions)
    for branch, test in zip_longest(node.parts[::2], tests):
        scope.conditions, scope.is_in_cases = (*failed, *(factors_of(test.expr) if test else ())), True
        parts += [reading.read(branch), *filter(None, [test])]
        failed += _opposite(test.expr) if test else ()
    scope.conditions, scope.is_in_cases = outer
    return parts


def _opposite(test: Expr) -> list[Expr]:
    """As an inequality, if there is one: i ≠ 1 is i > 1."""
    if not isinstance(test, Compare):
        return []
    if test.relation not in ("==", "!="):
        return [Compare(test.left, test.right, OPPOSITE[test.relation])]
    if test.relation == "==" and isinstance(test.left, Index):
        sides: dict[Expr, Relation] = {build.size(test.left.last): "<", build.size(test.left.first): ">"}
        return [Compare(test.left, test.right, sides[test.right])] if test.right in sides else []
    return []
