"""`assume:`, and what the declarations and the densities imply."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from derivgen.expr import Expr, build
from derivgen.expr.build import ZERO
from derivgen.expr.fold import factors_of, transposed
from derivgen.expr.nodes import (
    Compare,
    Dot,
    Entry,
    MatMul,
    Ones,
    Relation,
    Series,
    Sum,
    Transpose,
)
from derivgen.expr.traverse import walk
from derivgen.parse.meaning.misfits import require_array, require_square
from derivgen.parse.meaning.reading import Reading
from derivgen.parse.meaning.value import Value, name_of
from derivgen.parse.problem.draft import Draft
from derivgen.parse.problem.option_values import require_input, value_of
from derivgen.parse.problem.plain_options import words
from derivgen.parse.problem.strays import QUALITY
from derivgen.parse.syntax.reductions import as_comparison
from derivgen.parse.text.faults import Fault, Place, spanning
from derivgen.parse.tokens.decorated_names import whole_name
from derivgen.parse.tokens.spellings import COMPARISONS
from derivgen.parse.tokens.token import Token, split_at
from derivgen.records import Assumption

_KINDS: dict[str, Any] = {
    "definite": "positive definite",
    "symmetric": "symmetric",
    "hot": "one-hot",
    "sums": "sums to 1",
}
_SIGNS: dict[str, Relation] = {"positive": ">", "negative": "<", "nonnegative": ">=", "nonzero": "!="}
_ASSUME_FIX = "Write `A symmetric`, `A positive definite`, `y one-hot`, `sum(y) = 1` or `x > 0`"


def read_assumptions(draft: Draft, reading: Reading) -> list[Assumption]:
    found = []
    for key, declaration in draft.outline.declarations.items():
        if declaration.quality and key in reading.scope.values and key not in reading.scope.formulas:
            quality = {"positive definite": "definite"}.get(declaration.quality, declaration.quality)
            found += _quality(reading, reading.scope.values[key], quality)
    found += [Assumption("positive definite", each) for each in _inputs_among(reading, reading.covariances)]
    subsets = reading.scope.table.subsets
    found += [Assumption("subset", value.expr) for key, value in reading.scope.values.items() if key in subsets]
    for option in draft.outline.options.get("assume", ()):
        shared = option in draft.outline.shared_options
        waiting: list[list[Token]] = []  # the A of `A, B symmetric`
        items = [item for item in split_at(option.tokens, ",") if item]
        for item in [part for each in items for part in _conjuncts(each)]:
            if whole_name(item):
                waiting.append(item)
                continue
            for subject in [*waiting, None]:
                try:
                    found += _assumption(draft, reading, item, subject)
                except Fault:
                    if not shared:  # one that is shared holds for the problems that it fits
                        raise
            waiting.clear()
        if waiting:
            raise Fault("this says nothing about the name", spanning(waiting[-1]), _ASSUME_FIX)
    return list(dict.fromkeys(found))


def _inputs_among(reading: Reading, uses: Sequence[Expr]) -> list[Expr]:
    """For Σ_j, that is the family at its own index."""
    names = {name_of(use) for use in uses}
    return [each for each in (*reading.scope.inputs, *reading.scope.member_inputs) if name_of(each) in names]


def _conjuncts(item: list[Token]) -> list[list[Token]]:
    parts = [part for part in split_at(item, "and") if part]
    return [item] if any(QUALITY.fullmatch(words(part)) for part in parts) else parts


def _assumption(draft: Draft, reading: Reading, item: list[Token], subject: list[Token] | None) -> list[Assumption]:
    """What an item says of its own subject, or of another."""
    place = spanning(item)
    for cut in range(1, min(len(item), 20)):
        if (match := QUALITY.fullmatch(words(item[cut:]))) and whole_name(item[:cut]):
            return _quality(reading, value_of(draft, reading, subject or item[:cut], place), match.lastgroup or "")
    item = as_comparison(item)
    cut = next((at for at, token in enumerate(item) if token.text in COMPARISONS), 0)
    if not cut:
        raise Fault(f"unknown assumption `{reading.quote(place)}`", place, _ASSUME_FIX)
    claims = value_of(draft, reading, [*(subject or item[:cut]), *item[cut:]], place).expr
    return [_relation(reading, claim, place) for claim in factors_of(claims)]


def _relation(reading: Reading, claim: Expr, place: Place) -> Assumption:
    if not isinstance(claim, Compare) or not claim.names:
        raise Fault("an assumption compares a name with something", place, _ASSUME_FIX)
    if claim.relation != "==":
        return Assumption("relation", claim)
    for left, right in ((claim.left, claim.right), (claim.right, claim.left)):
        if reading.scope.is_input(left) and left.is_matrix and right is transposed(left):
            return Assumption("symmetric", left)
        if (
            (right is build.ONE or isinstance(right, Ones))
            and (summed := _summed(left))
            and reading.scope.is_input(summed)
        ):
            return Assumption("sums to 1", summed)
    if any(isinstance(side, Sum) and side.axis == 0 and side.operand.is_matrix for side in walk(claim)):
        fix = "Let the input hold its distributions in rows, assume `sum(Y, axis=1) = 1`, and use `Y.T`"
        raise Fault("only the rows of a matrix can be assumed to add up to 1", place, fix)
    fix = "The equations that can be assumed are `sum(y) = 1` and `A = A.T`, for inputs. Make others definitions"
    raise Fault("this equation cannot be assumed", place, fix)


def _quality(reading: Reading, value: Value, quality: str) -> list[Assumption]:
    if quality in _SIGNS:
        return [Assumption("relation", Compare(value.expr, ZERO, _SIGNS[quality]))]
    if quality == "plain":
        return []
    require_input(reading, value, "an assumption")
    if quality in ("definite", "symmetric"):
        require_square(reading, value, f"`{_KINDS[quality]}`")
    require_array(reading.scope, value, f"`{_KINDS[quality]}`")
    return [Assumption(_KINDS[quality], value.expr)]


def _summed(total: Expr) -> Expr | None:
    """The y of `sum(y)`, `sum(Y, axis=1)`, `sum(y[i] for i in n)` or `ones(n).T @ y`."""
    if isinstance(total, Sum) and (total.operand.is_vector or total.axis == 1):
        return total.operand
    if isinstance(total, Series) and isinstance(total.body, Entry) and total.body.indices[-1] is total.index:
        array = total.body.array
        return array if total.index.first == 1 else None
    if isinstance(total, (MatMul, Dot)) and len(total.args) == 2:
        left, right = (arg.operand if isinstance(arg, Transpose) and arg.is_row else arg for arg in total.args)
        return left if isinstance(right, Ones) else right if isinstance(left, Ones) and total.is_scalar else None
    return None
