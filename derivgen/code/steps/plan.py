"""Statements, before they have a text. A sum or a product over steps becomes a loop, and a condition on one an `if`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from derivgen.code.graph.arrays import Axes, axes_of
from derivgen.code.lowering.guards import margin
from derivgen.code.question import name_of
from derivgen.code.regrouping import parted
from derivgen.code.steps.families import STEP, Families, Piece, Span, at_value, bounds
from derivgen.code.steps.schedule import Group, own_span
from derivgen.deferred import replace
from derivgen.expr import Dim, Expr
from derivgen.expr import nodes as n
from derivgen.expr.build import ONE, ZERO, eye, matmul, mul, size
from derivgen.expr.fold import factors_of, is_zero
from derivgen.expr.ranges import is_at_most
from derivgen.expr.sizes import difference_of, product_of, sum_of
from derivgen.expr.subscripts import affine
from derivgen.expr.traverse import free_indices, walk
from derivgen.records import Definition

Loops = Mapping[str, Span]  # the variables of the loops around a statement, as sizes, and their values


@dataclass(frozen=True)
class Put:
    name: str
    value: Expr
    axes: Axes
    place: tuple[Dim | None, ...] = ()  # a subscript, in which None is a whole axis
    operator: str = "="
    is_final: bool = True  # the value stays there, so later lines may use it
    is_cleared: bool = False  # its place holds 0 already


@dataclass(frozen=True)
class Text:
    name: str  # what it assigns to
    line: str


@dataclass(frozen=True)
class Loop:
    variable: str
    span: Span
    descends: bool | None  # None if either way will do
    body: tuple[Statement, ...]


@dataclass(frozen=True)
class Branch:
    conditions: tuple[Expr, ...]
    then: tuple[Statement, ...]
    otherwise: tuple[Statement, ...] = ()


Statement = Put | Text | Loop | Branch


def puts_in(statements: Sequence[Statement]) -> Iterator[Put]:
    for each in statements:
        if isinstance(each, Put):
            yield each
        elif not isinstance(each, Text):
            yield from puts_in(each.body if isinstance(each, Loop) else each.then + each.otherwise)


def _is_on_steps(conditions: Sequence[Expr]) -> bool:
    sides = [affine(side) if isinstance(each, n.Compare) else None for each in conditions for side in each.args]
    return bool(sides) and all(form and not form.strides for form in sides)


def _choice(node: Expr) -> tuple[tuple[Expr, ...], Expr, Expr] | None:
    if isinstance(node, n.Guarded) and _is_on_steps(node.conditions):
        return node.conditions, node.operand, ZERO
    if isinstance(node, n.Where) and _is_on_steps(conditions := tuple(factors_of(node.condition))):
        return conditions, node.then, node.otherwise
    if isinstance(node, (n.Transpose, n.Neg)) and (inner := _choice(node.operand)):
        conditions, then, otherwise = inner
        return conditions, node.with_args((then,)), otherwise if is_zero(otherwise) else node.with_args((otherwise,))
    return None


class Plan:
    def __init__(self, families: Families) -> None:
        self.families = families
        self.stored: dict[str, Definition] = {}  # names that a loop or a branch fills, and that have no one formula
        self.wishes: dict[str, str] = {}  # for those of them that are ours

    def is_loop(self, node: Expr) -> bool:
        if isinstance(node, (n.Series, n.Product)):
            return self.families.steps_along(node.body, node.index)
        return isinstance(node, n.OrderedProduct)

    def is_plain(self, root: Expr) -> bool:
        return not any(self.is_loop(node) or _choice(node) for node in walk(root))

    def opened(self, letter: str, span: Span, loops: Loops) -> tuple[str, Dim, dict[str, Span]]:
        """A new loop's variable, the value that its index then has, and the loops inside it."""
        variable, origin = STEP + letter, self.families.origin
        while variable in loops:
            variable += "'"
        ends = difference_of(span[0], origin), difference_of(span[1], origin)
        return variable, sum_of(variable, origin), {**loops, variable: ends}

    def group(self, group: Group, around: Loops) -> list[Statement]:
        if group.span is None:
            (piece,) = group.pieces
            return self._piece(piece, piece.step.offset if piece.step else 0, around)
        own = [piece.index.letter for piece in group.pieces if piece.index and around]
        letter = own[0] if own else self.families.index.letter
        variable, value, loops = self.opened(letter, group.span, around)
        body: list[Statement] = []
        for piece in group.pieces:
            assert piece.step is not None
            lines = self._piece(piece, sum_of(value, piece.step.offset) if piece.index else piece.step.offset, loops)
            first, last = own_span(piece)
            conditions = (
                *[n.Compare(size(value), size(difference_of(first, 1)), ">")] * (first != group.span[0]),
                *[n.Compare(size(value), size(sum_of(last, 1)), "<")] * (last != group.span[1]),
            )
            if body and isinstance(before := body[-1], Branch) and before == Branch(conditions, before.then):
                lines = [*before.then, *lines]
                body.pop()
            body += [Branch(conditions, tuple(lines))] if conditions else lines
        return [Loop(variable, loops[variable], group.descends, tuple(body))]

    def _piece(self, piece: Piece, step: Dim, loops: Loops) -> list[Statement]:
        indices = self.families.others_of(piece.head) if piece.step else piece.head.args
        axes = (*[each for each in indices if isinstance(each, n.Index)], *axes_of(piece.head.shape))
        if piece.step:
            value = piece.at(step)
            if piece.head in self.families.starts:
                axes = axes_of(value.shape)
            return self.put(Put(piece.name, value, axes, (self.families.key(piece.name, step),)), loops)
        if not self.is_plain(piece.body):
            self.stored[piece.name] = Definition(piece.head, ZERO)
        return self.put(Put(piece.name, piece.body, axes), loops)

    def put(self, put: Put, loops: Loops) -> list[Statement]:
        if choice := _choice(put.value):
            conditions, *values = choice
            then, otherwise = (
                ()
                if (put.operator == "+=" or put.is_cleared) and is_zero(value)
                else self.put(replace(put, value=value), loops)
                for value in values
            )
            return [Branch(conditions, tuple(then), tuple(otherwise))]
        if put.operator == "=" and put.is_final and not put.place and (whole := self._as_one_loop(put.value)):
            return self._accumulated(put, whole, loops)
        before: list[Statement] = []

        def hoisted(node: Expr) -> Expr:
            if not self.is_loop(node) and not _choice(node):
                return node if self.is_plain(node) else node.with_args(tuple(map(hoisted, node.args)))
            name, indices = f"value {len(self.wishes)}", free_indices(node)
            self.wishes[name] = "total" if isinstance(node, n.Series) else "product" if self.is_loop(node) else "term"
            head = n.Member(indices, name, node.shape) if indices else n.Symbol(name, node.shape)
            self.stored[name] = Definition(head, ZERO)
            before.extend(self.put(Put(name, node, indices + axes_of(node.shape)), loops))
            return head

        value = hoisted(put.value)
        return [*before, replace(put, value=value)]

    def _as_one_loop(self, value: Expr) -> n.Reduce | None:
        """With the numbers that stand in front of a sum taken inside it."""
        if isinstance(value, n.Reduce):
            return value if self.is_loop(value) else None
        if isinstance(value, n.Transpose) and isinstance(inner := self._as_one_loop(value.operand), n.Series):
            return n.Series(n.Transpose(inner.body), inner.index)
        parts = parted(value)
        loops = [part for part in parts if not (part[0].is_scalar and self.is_plain(part[0]))]
        if len(loops) != 1 or loops[0][1] or not isinstance(series := loops[0][0], n.Series):
            return None
        if not self.is_loop(series) or isinstance(series.body, n.Guarded) or series.index in free_indices(value):
            return None
        top, bottom = (
            [series.body if part is series else part for part, divides in parts if divides == side]
            for side in (False, True)
        )
        return n.Series(n.Div(mul(*top), mul(*bottom)) if bottom else mul(*top), series.index)

    def _accumulated(self, put: Put, node: n.Reduce, loops: Loops) -> list[Statement]:
        body, span, conditions = node.body, [node.index.first, node.index.last], []
        if isinstance(body, n.Guarded) and all(free_indices(each) == (node.index,) for each in body.conditions):
            for condition in body.conditions:
                form = margin(condition)
                stride = form.strides[0][1] if form and form.strides else 0
                bound = product_of(-1, stride, form.offset) if form else 0
                low, high = bounds(bound, loops)
                if (stride == 1 and is_at_most(span[0], low)) or (stride == -1 and is_at_most(high, span[1])):
                    span[stride == -1] = bound
                else:
                    conditions.append(condition)
            body = body.operand
        variable, value, inside = self.opened(node.index.letter, (span[0], span[1]), loops)
        body, *tests = (at_value(each, node.index, value) for each in (body, *conditions))
        put = replace(put, is_final=False)
        descends = None
        if isinstance(node, n.Series):
            start, step = ZERO, replace(put, value=body, operator="+=")
        elif isinstance(node, n.OrderedProduct) and not node.is_scalar:
            # Factor by factor from the left. Where widths differ, the factors have other sizes than the whole.
            indices, (rows, _), (inner, _) = free_indices(node), node.shape, body.shape
            so_far = n.Member(indices, put.name, (rows, inner)) if indices else n.Symbol(put.name, (rows, inner))
            self.stored[put.name] = Definition(so_far, ZERO)
            start, descends = eye(rows), node.descends
            step = replace(put, value=matmul(so_far, body), axes=indices + axes_of((rows, body.shape[1])))
            put = replace(put, axes=indices + axes_of(start.shape))
        else:
            start, step = ONE, replace(put, value=body, operator="*=")
        lines = self.put(step, inside)
        lines = [Branch(tuple(tests), tuple(lines))] if tests else lines
        return [replace(put, value=start), Loop(variable, inside[variable], descends, tuple(lines))]

    def _may_join(self, first: Loop, between: Sequence[Statement], second: Loop) -> bool:
        """Whether the second, and what stands between them, needs only what the first has by the same step."""
        descends = second.descends if first.descends is None else first.descends
        if (first.variable, first.span) != (second.variable, second.span) or second.descends not in (None, descends):
            return False
        made = {put.name: put for put in puts_in(first.body)}
        if any(not isinstance(each, Put) or each.value.args or name_of(each.value) for each in between):
            return False
        for put in puts_in(second.body):
            for node in walk(put.value):
                if isinstance(node, (n.Symbol, n.Member)) and node.name in made:
                    if not self.families.has(node) or (form := self.families.step_of(node)).strides:
                        return False
                    ahead = difference_of(self.families.key(node.name, form.offset), made[node.name].place[0] or 0)
                    if not isinstance(ahead, int) or (ahead and (descends is None or (ahead > 0) != descends)):
                        return False
        return True

    def joined(self, statements: Sequence[Statement]) -> list[Statement]:
        """With neighbouring loops over one range made into one."""
        done: list[Statement] = []
        for each in statements:
            k = max((k for k, other in enumerate(done) if isinstance(other, Loop)), default=None)
            first = None if k is None else done[k]
            if k is not None and isinstance(first, Loop) and isinstance(each, Loop):
                between = [other for other in done[k + 1 :] if not isinstance(other, Text)]
                if self._may_join(first, between, each):
                    descends = each.descends if first.descends is None else first.descends
                    done[k:] = [*done[k + 1 :], replace(first, descends=descends, body=first.body + each.body)]
                    continue
            done.append(each)
        return done
