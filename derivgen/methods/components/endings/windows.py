"""Shifted subscripts: the ends of a range, where fewer terms hold, and what the gradient of a window means."""

from __future__ import annotations

from derivgen.deferred import replace as changed
from derivgen.expr import Expr
from derivgen.expr.build import ONE, ZERO, compare, size
from derivgen.expr.fold import substitute
from derivgen.expr.nodes import Compare, Guarded, Index, Kronecker, Mul, Reduce, Series, Symbol
from derivgen.expr.ranges import decided, is_at_most, slack
from derivgen.expr.sizes import difference_of, sum_of
from derivgen.expr.subscripts import affine
from derivgen.expr.traverse import free_indices, has, nodes_of, transform, walk
from derivgen.methods.components.notation.kronecker import settled
from derivgen.methods.components.notation.references import name_of, references_in, subscripts_of
from derivgen.methods.components.working.page import Page, from_line
from derivgen.methods.equalities import Lines
from derivgen.records import Chain, Phrase, phrase

_MOST_AT_AN_END = 2
_MOST_IN_A_WINDOW = 4


def about_windows(formula: Expr, name: str, gradient: Expr) -> Phrase | None:
    """What the gradient by the named array means, if the formula slides a window over it."""
    taps = {node.index for node in nodes_of(Reduce, formula)}
    slid = [each for each in references_in(formula) if name_of(each) == name]
    forms = [form for each in slid for s in subscripts_of(each) if (form := affine(s)) and len(form.strides) == 2]
    moving = [(index, stride) for form in forms for index, stride in form.strides if index in taps]
    steps = [stride for form in forms for index, stride in form.strides if index not in taps]
    if len(slid) != 1 or not moving or len(moving) != len(steps):
        return None
    products = [node for node in nodes_of(Mul, formula) if name in node.names]
    others = [each for each in references_in(*products) if name_of(each) != name]
    kernels = [each for each in others if all(index in free_indices(each) for index, _ in moving)]
    if len(kernels) != 1 or name in gradient.names:
        return None
    is_strided = any(stride != 1 for stride in steps)
    is_flipped = all(is_at_most(0, stride) for _, stride in moving)
    return phrase(
        "flipped-kernel", kernel=Symbol(name_of(kernels[0])), strided=int(is_strided), flipped=int(is_flipped)
    )


def by_window(formula: Expr, name: str, local: Expr) -> dict[Expr, Expr]:
    """Where windows do not overlap: for each entry in the formula, the one term of the local derivative that is its."""
    uses = [each for each in references_in(formula) if name_of(each) == name]
    taps = {node.index for node in nodes_of(Reduce, formula)}
    axes = [set(column) for column in zip(*map(subscripts_of, uses), strict=False)]
    shifted = [axis for axis in axes if len(axis) > 1 or any(each.args for each in axis)]
    deltas = nodes_of(Kronecker, local)
    if not shifted or len(uses) > _MOST_IN_A_WINDOW or not all(_fills_one_window(axis, taps) for axis in shifted):
        return {}
    if has(Guarded, formula) or {d.left for d in deltas} != set().union(*shifted):
        return {}
    if not taps <= {index for axis in shifted for each in axis for index in free_indices(each)} or sum(
        map(len, shifted)
    ) != len(set().union(*shifted)):
        return {}

    def picked(node: Expr) -> Expr:
        is_picking = isinstance(node, Series) and any(node.index in free_indices(d) and d in walk(node) for d in deltas)
        return node.args[0] if is_picking else node

    alone = transform(local, picked)
    return {use: substitute(alone, {d: ONE if d.left in subscripts_of(use) else ZERO for d in deltas}) for use in uses}


def _fills_one_window(subscripts: set[Expr], taps: set[Index]) -> bool:
    """Whether these subscripts of one axis differ, and all lie within one stride of the window's index."""
    forms = [form for form in map(affine, subscripts) if form is not None]
    steps = {tuple(pair for pair in form.strides if pair[0] not in taps) for form in forms}
    inner = [pair for form in forms for pair in form.strides if pair[0] in taps]
    if len(forms) != len(subscripts) or len(steps) != 1 or len(step := steps.pop()) != 1:
        return False
    if inner:
        return len(forms) == len(inner) == 1 and inner[0][1] == 1 and is_at_most(inner[0][0].count, step[0][1])
    offsets = [form.offset for form in forms if isinstance(form.offset, int)]
    return (
        len(set(offsets)) == len(forms) and step[0][1] != 1 and is_at_most(max(offsets) - min(offsets) + 1, step[0][1])
    )


def add_ends(page: Page, result: Chain) -> None:
    """For a result with terms that fall away near the ends, what it is in the middle and at each end."""
    guards = nodes_of(Guarded, result.end)
    conditions = tuple(dict.fromkeys(each for node in guards for each in node.conditions))
    indices = {index for each in conditions for index in free_indices(each)}
    if (
        len(indices) != 1
        or not indices <= set(free_indices(result.start))
        or any(any(g in walk(n) for g in guards) for n in nodes_of(Reduce, result.end))
    ):
        return
    (index,) = indices
    missing = _missing_at_ends(index, conditions)
    if missing is None:
        return
    first, last = sum_of(index.first, missing[0]), difference_of(index.last, missing[1])
    middle = [Compare(size(first), index, "<=")] * bool(missing[0]) + [Compare(index, size(last), "<=")] * bool(
        missing[1]
    )
    chains = [_case(page, result, result.start, result.end, tuple(middle))]
    places = [sum_of(index.first, k) for k in range(missing[0])]
    places += [difference_of(index.last, k) for k in reversed(range(missing[1]))]
    for place in places:
        start, value = (page.letters.moved(line, {index: size(place)}) for line in (result.start, result.end))
        is_roomy = Compare(size(index.last), size(sum_of(index.first, *missing, -1)), ">=")
        chains.append(
            _case(page, result, start, value, (compare(index, "==", size(place)), *[is_roomy][: not decided(is_roomy)]))
        )
    page.add(*chains, notes=[phrase("fewer-at-ends", count=len(places))])


def _missing_at_ends(index: Index, conditions: tuple[Expr, ...]) -> tuple[int, int] | None:
    """How many positions at the start, and at the end, fail a condition."""
    missing = [0, 0]
    for condition in conditions:
        form = slack(condition)
        if form is None or not isinstance(condition, Compare) or condition.relation in ("==", "!="):
            return None
        stride = dict(form.strides).get(index)
        if stride not in (1, -1) or len(form.strides) != 1:
            return None
        lack = difference_of(0, form.at({index: index.first if stride == 1 else index.last}))
        if not isinstance(lack, int) or lack > _MOST_AT_AN_END:
            return None
        missing[stride != 1] = max(missing[stride != 1], lack)
    return missing[0], missing[1]


def _case(page: Page, result: Chain, start: Expr, value: Expr, known: tuple[Expr, ...]) -> Chain:
    lines = Lines(start)
    lines.add(settled(value, known), from_line(result.start))
    page.algebra.finish(lines)
    return changed(lines.chain(), case=known)
