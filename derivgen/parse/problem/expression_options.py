"""The options whose values are expressions. They are read once the problem's own names are known."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from derivgen.expr import Dim, Expr, build
from derivgen.expr.build import ZERO
from derivgen.expr.fold import factors_of, spread, transposed
from derivgen.expr.nodes import (
    Compare,
    Dot,
    Entry,
    MatMul,
    Matrix,
    Member,
    Ones,
    Relation,
    Series,
    Size,
    Sum,
    Symbol,
    Transpose,
)
from derivgen.expr.sizes import size_at
from derivgen.expr.traverse import walk
from derivgen.parse.limits import MAX_WORKED_SIZE
from derivgen.parse.meaning.lookup import value_of_name
from derivgen.parse.meaning.misfits import misfit, require_array, require_square
from derivgen.parse.meaning.reading import Reading
from derivgen.parse.meaning.value import Value, name_of
from derivgen.parse.problem.draft import Draft
from derivgen.parse.problem.plain_options import words
from derivgen.parse.shapes.descriptions import described
from derivgen.parse.statements.strays import QUALITY
from derivgen.parse.syntax.reductions import as_comparison
from derivgen.parse.text.faults import Fault, PastLimit, Place, between
from derivgen.parse.tokens.decorated_names import Name, whole_name
from derivgen.parse.tokens.spellings import COMPARISONS
from derivgen.parse.tokens.token import Token, spelling, split_at
from derivgen.records import Assumption, Bindings

_KINDS: dict[str, Any] = {
    "definite": "positive definite",
    "symmetric": "symmetric",
    "hot": "one-hot",
    "sums": "sums to 1",
}
_SIGNS: dict[str, Relation] = {"positive": ">", "negative": "<", "nonnegative": ">=", "nonzero": "!="}
_UPDATE_RULES = {
    **dict.fromkeys(["descent", "descend"], "descent"),
    **dict.fromkeys(["ascent", "ascend"], "ascent"),
    "newton": "newton",
}
_OPTIMISERS = frozenset("adam adamw adamax nadam adagrad adadelta rmsprop momentum nesterov sgd gd bfgs lbfgs".split())
_ASSUME_FIX = "Write `A symmetric`, `A positive definite`, `y one-hot`, `sum(y) = 1` or `x > 0`"


def _place(tokens: Sequence[Token]) -> Place:
    return between(tokens[0], tokens[-1])


class OptionReader:
    def __init__(self, draft: Draft, reading: Reading) -> None:
        self.outline, self.parse, self.reading, self.scope = draft.outline, draft.parse, reading, reading.scope

    def value(self, tokens: Sequence[Token], place: Place) -> Value:
        return self.reading.read(self.parse(tokens, place))

    def assumptions(self) -> list[Assumption]:
        found = []
        for key, declaration in self.outline.declarations.items():
            if declaration.quality and key in self.scope.values and key not in self.scope.formulas:
                quality = {"positive definite": "definite"}.get(declaration.quality, declaration.quality)
                found += self.quality(self.scope.values[key], quality)
        found += [Assumption("positive definite", each) for each in self.inputs_among(self.reading.covariances)]
        subsets = self.scope.table.subsets
        found += [Assumption("subset", value.expr) for key, value in self.scope.values.items() if key in subsets]
        for option in self.outline.options.get("assume", ()):
            shared = option in self.outline.shared_options
            waiting: list[list[Token]] = []  # the A of `A, B symmetric`
            items = [item for item in split_at(option.tokens, ",") if item]
            for item in [part for each in items for part in self.conjuncts(each)]:
                if whole_name(item):
                    waiting.append(item)
                    continue
                for subject in [*waiting, None]:
                    try:
                        found += self.assumption(item, subject)
                    except Fault:
                        if not shared:  # one that is shared holds for the problems that it fits
                            raise
                waiting.clear()
            if waiting:
                raise Fault("this says nothing about the name", _place(waiting[-1]), _ASSUME_FIX)
        return list(dict.fromkeys(found))

    def inputs_among(self, uses: Sequence[Expr]) -> list[Expr]:
        """For Σ_j, that is the family at its own index."""
        names = {name_of(use) for use in uses}
        return [each for each in (*self.scope.inputs, *self.scope.member_inputs) if name_of(each) in names]

    @staticmethod
    def conjuncts(item: list[Token]) -> list[list[Token]]:
        parts = [part for part in split_at(item, "and") if part]
        return [item] if any(QUALITY.fullmatch(words(part)) for part in parts) else parts

    def assumption(self, item: list[Token], subject: list[Token] | None) -> list[Assumption]:
        """What an item says of its own subject, or of another."""
        place = _place(item)
        for cut in range(1, min(len(item), 20)):
            if (match := QUALITY.fullmatch(words(item[cut:]))) and whole_name(item[:cut]):
                return self.quality(self.value(subject or item[:cut], place), match.lastgroup or "")
        item = as_comparison(item)
        cut = next((at for at, token in enumerate(item) if token.text in COMPARISONS), 0)
        if not cut:
            raise Fault(f"unknown assumption `{self.reading.quote(place)}`", place, _ASSUME_FIX)
        claims = self.value([*(subject or item[:cut]), *item[cut:]], place).expr
        return [self.relation(claim, place) for claim in factors_of(claims)]

    def relation(self, claim: Expr, place: Place) -> Assumption:
        if not isinstance(claim, Compare) or not claim.names:
            raise Fault("an assumption compares a name with something", place, _ASSUME_FIX)
        if claim.relation != "==":
            return Assumption("relation", claim)
        for left, right in ((claim.left, claim.right), (claim.right, claim.left)):
            if self.scope.is_input(left) and left.is_matrix and right is transposed(left):
                return Assumption("symmetric", left)
            if (
                (right is build.ONE or isinstance(right, Ones))
                and (summed := _summed(left))
                and self.scope.is_input(summed)
            ):
                return Assumption("sums to 1", summed)
        if any(isinstance(side, Sum) and side.axis == 0 and side.operand.is_matrix for side in walk(claim)):
            fix = "Let the input hold its distributions in rows, assume `sum(Y, axis=1) = 1`, and use `Y.T`"
            raise Fault("only the rows of a matrix can be assumed to add up to 1", place, fix)
        fix = "The equations that can be assumed are `sum(y) = 1` and `A = A.T`, for inputs. Make others definitions"
        raise Fault("this equation cannot be assumed", place, fix)

    def quality(self, value: Value, quality: str) -> list[Assumption]:
        if quality in _SIGNS:
            return [Assumption("relation", Compare(value.expr, ZERO, _SIGNS[quality]))]
        if quality == "plain":
            return []
        self.require_input(value, "an assumption")
        if quality in ("definite", "symmetric"):
            require_square(self.reading, value, f"`{_KINDS[quality]}`")
        require_array(self.scope, value, f"`{_KINDS[quality]}`")
        return [Assumption(_KINDS[quality], value.expr)]

    def require_input(self, value: Value, use: str) -> None:
        if not self.scope.is_input(value.expr):
            raise Fault(f"{use} speaks of an input, and `{self.reading.quote(value.place)}` is not one", value.place)

    def point(self) -> Bindings:
        point: dict[Expr, Expr] = {}
        for item in self.outline.items("at"):
            *names, numbers = split_at(item, "=")
            if not names or not numbers:
                raise Fault("expected a name and its value", _place(item), "Write it as in `at: x = 2, w = [1, -1]`")
            given = self.value(numbers, _place(item))
            if given.expr.names:
                raise Fault("a value in `at:` holds only numbers", given.place)
            for name in names:
                subject = self.value(name, _place(item))
                pairs = [(subject, given)]
                if (
                    isinstance(subject.expr, Matrix)
                    and isinstance(given.expr, Matrix)
                    and subject.expr.shape == given.expr.shape
                ):
                    pairs = [
                        (subject._replace(expr=a), given._replace(expr=b))
                        for a, b in zip(subject.expr.entries, given.expr.entries, strict=True)
                    ]
                for symbol, value in pairs:
                    if isinstance(symbol.expr, Size):
                        point[symbol.expr] = self.count(value)
                        continue
                    self.require_input(symbol, "`at:`")
                    self.require_labels(symbol, value)
                    if symbol.expr in point:
                        raise Fault(f"`{name_of(symbol.expr)}` is given two values", symbol.place)
                    point[symbol.expr] = self.fitted(symbol, value)
        self.require_one_size_each(point)
        return tuple(point.items())

    def count(self, value: Value) -> Expr:
        number = build.value_of(value.expr)
        if not isinstance(number, int) or number < 1:
            raise Fault("a size is a whole number from 1", value.place)
        if number > MAX_WORKED_SIZE:
            raise PastLimit("this size is too large to work with numbers", MAX_WORKED_SIZE, value.place)
        return value.expr

    def require_labels(self, symbol: Value, value: Value) -> None:
        if isinstance(symbol.expr, Symbol) and symbol.expr.labels:
            numbers = map(build.value_of, value.expr.entries if isinstance(value.expr, Matrix) else [value.expr])
            if not all(isinstance(number, int) and number > 0 for number in numbers):
                raise Fault(f"`{symbol.expr.name}` is a label, so its values are whole numbers from 1", value.place)

    def fitted(self, symbol: Value, value: Value) -> Expr:
        name, expr = symbol.expr, value.expr
        if len(name.shape) > 2:
            raise Fault(
                "`at:` cannot give an array with more than two axes", symbol.place, "Work one channel by itself"
            )
        if expr.is_scalar and all(isinstance(dim, int) for dim in name.shape):
            return spread(expr, name.shape)
        if name.is_vector and expr.is_vector and name.is_row != expr.is_row:
            expr = transposed(expr)
        if any(isinstance(a, int) and a != b for a, b in zip(name.shape, expr.shape, strict=True)) or expr.is_scalar:
            fix = "Write a vector as `[1, -1]` and a matrix as `[[1, 2], [3, 4]]`"
            if name.is_scalar:
                fix = f"Declare its shape, as in `{name_of(name)} in R^n`"
            raise misfit(self.scope, "the value does not fit", symbol, value, fix)
        return expr

    def require_one_size_each(self, point: dict[Expr, Expr]) -> None:
        if not point:
            return
        place = self.outline.options["at"][-1].place
        sizes: dict[Dim, tuple[object, str]] = {}
        for symbol, value in point.items():
            assert isinstance(symbol, (Size, Symbol, Member))
            pairs = (
                [(symbol.name, build.value_of(value))]
                if isinstance(symbol, Size)
                else zip(symbol.shape, value.shape, strict=True)
            )
            for dim, count in pairs:
                earlier, other = sizes.setdefault(dim, (count, symbol.name))
                if earlier != count:
                    cause = (
                        f"the value of `{other}` makes {dim} = {earlier}, but that of `{symbol.name}` makes it {count}"
                    )
                    raise Fault(cause, place)
        counts: dict[Dim, Dim] = {
            dim: fixed for dim, (fixed, _) in sizes.items() if isinstance(dim, str) and isinstance(fixed, int)
        }
        for dim, (given, name) in sizes.items():
            if isinstance(wanted := size_at(dim, counts), int) and wanted != given:
                raise Fault(f"the other values make {dim} = {wanted}, but that of `{name}` makes it {given}", place)
        for symbol, value in point.items():
            last = size_at(symbol.labels, counts) if isinstance(symbol, Symbol) else 0
            numbers = [
                build.value_of(entry) or 0 for entry in (value.entries if isinstance(value, Matrix) else [value])
            ]
            if last and isinstance(last, int) and max(numbers) > last:
                raise Fault(f"`{name_of(symbol)}` is a label from 1 to {last}, and cannot be {max(numbers)}", place)

    def update(self) -> dict[str, Any]:
        """The fields of Options that `update:` sets: a learning rate, a rule such as `ascent`, or both."""
        for option in self.outline.options.get("update", ())[-1:]:
            if words(option.tokens) in ("false", "no", "off"):
                return {}
            free = [token for token in option.tokens if token.is_name and token.text not in self.scope.values]
            rules = [_UPDATE_RULES[token.text.lower()] for token in free if token.text.lower() in _UPDATE_RULES]
            if len(set(rules)) > 1:
                raise Fault("`update:` takes one rule", option.place, "Choose `descent`, `ascent` or `newton`")
            spare = {*_UPDATE_RULES, "gradient", "with", "rate", "step"} if rules else {"true", "yes", "on"}
            parts = split_at([t for t in option.tokens if not (t in free and t.text.lower() in spare)], ",")
            tokens, *others = [part for part in parts if part] or [[]]
            if others:
                raise Fault(
                    "`update:` takes one learning rate", _place(others[0]), "Write it as in `update: ascent, alpha`"
                )
            if words(tokens) in _OPTIMISERS and tokens[0] in free:
                message = f"`{spelling(tokens)}` is read as a learning rate, and the step is plain gradient descent"
                self.reading.warnings[f"{message}. Write `update: eta`, or `ascent` or `newton`"] = _place(tokens)
            rule = rules[0] if rules else "descent"
            if rule == "newton" and not tokens:
                return {"update": build.ONE, "update_rule": rule}
            name = whole_name(tokens) if tokens else Name("eta")
            self.scope.closed = False
            rate = value_of_name(self.reading, name, option.place) if name else self.value(tokens, option.place)
            self.scope.closed = True
            if not rate.expr.is_scalar:
                raise Fault(f"a learning rate is a scalar, but this is {described(rate.expr.shape)}", rate.place)
            return {"update": rate.expr, "update_rule": rule}
        return {}

    def form(self) -> Any:
        for option in self.outline.options.get("form", ())[-1:]:
            word = words(option.tokens)
            for form in ("factored", "expanded", "simplified"):
                if word in (form, form[:-2], {"factored": "factorised", "simplified": "simplify"}.get(form)):
                    return form
            if option.tokens[0].is_name and len(option.tokens) == 1 and len(word) > 4 and word not in self.scope.values:
                fix = "Choose `factored`, `expanded` or `simplified`, or write the expression that you want"
                raise Fault(f"`{word}` is not a value of `form:`", option.tokens[0], fix)
            return self.value(option.tokens, option.place).expr
        return None

    def substitution(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """The names to keep, and those to write out."""
        every = [
            name_of(definition.name) for definition in self.scope.definitions.values() if definition.origin == "author"
        ]
        keeps: dict[str, bool] = {}
        for option in self.outline.options.get("substitute", ()):
            keep = False
            for item in filter(None, split_at(option.tokens, ",", "and")):
                while (
                    item[1:]
                    and item[1].spaced
                    and item[0].text in ("keep", "write", "out", "expand", "all", "but", "except")
                ):
                    keep = item[0].text in ("keep", "but", "except")
                    keeps |= dict.fromkeys(every, False) if item[0].text == "all" else {}
                    item = item[1:]
                if words(item) in ("all", "true", "yes", "none", "false", "no"):
                    keeps |= dict.fromkeys(every, keep != (words(item) in ("none", "false", "no")))
                    continue
                name = whole_name(item)
                name = name and self.scope.meant(name)
                definition = name and (
                    self.scope.definitions.get(name.key) or self.scope.definitions.get(f"{name.key}[]")
                )
                if not definition:
                    fix = "Write `substitute: u, v` to write names out, `substitute: keep z`, `all` or `none`"
                    raise Fault(f"`{self.reading.quote(_place(item))}` is not a defined name", _place(item), fix)
                keeps[name_of(definition.name)] = keep
        return tuple(name for name in keeps if keeps[name]), tuple(name for name in keeps if not keeps[name])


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
