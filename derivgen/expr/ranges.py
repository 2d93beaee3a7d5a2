"""What is sure of the values that an index takes, whatever the sizes. Every named size is at least 1."""

from __future__ import annotations

from collections.abc import Iterable

from derivgen.expr.build import size
from derivgen.expr.node import Expr
from derivgen.expr.nodes import Compare, Entry, Index, Number, Row
from derivgen.expr.sizes import Dim, Polynomial, difference_of, names_in, size_at, sum_of, terms_of_size
from derivgen.expr.subscripts import Affine, affine, label_count


def is_at_most(small: Dim, large: Dim) -> bool:
    """False if it is not so, or not sure."""
    if small == large:
        return True
    if isinstance(small, int) and not isinstance(large, Polynomial):
        return small <= (large if isinstance(large, int) else 1)
    gap = difference_of(large, small)
    terms = terms_of_size(gap)
    if all(len(names) < 2 for names, _ in terms):  # it is least where every size is 1, if it never falls
        return sum([count for _, count in terms]) >= 0 and all(count > 0 for names, count in terms if names)
    from_zero = size_at(gap, {name: sum_of(name, 1) for name in names_in(gap)})
    return all(count >= 0 for _, count in terms_of_size(from_zero))


def reaches(index: Index, subscript: Expr, *, whole_axis: bool = False) -> bool:
    """Whether the index takes every value that the subscript can have.

    With `whole_axis`, an index up to a named size n reaches any number: whoever asks of x[3] has said that n ≥ 3.
    """
    form = _form(subscript)
    ends = form and _ends(form)
    if not ends:
        return False
    is_taken_to_fit = whole_axis and isinstance(subscript, Number) and isinstance(index.last, str)
    return is_at_most(index.first, ends[0]) and (is_taken_to_fit or is_at_most(ends[1], index.last))


def _form(subscript: Expr) -> Affine | None:
    """A label counts as an index of its own."""
    count = label_count(subscript)
    return Affine(0, ((Index(repr(subscript), count), 1),)) if count else affine(subscript)


def _ends(form: Affine) -> tuple[Dim, Dim] | None:
    """The lowest and the highest value."""
    lowest: dict[Index, Dim] = {}
    highest: dict[Index, Dim] = {}
    for each, stride in form.strides:
        rises = is_at_most(0, stride)
        if not rises and not is_at_most(stride, 0):
            return None
        lowest[each], highest[each] = (each.first, each.last) if rises else (each.last, each.first)
    return form.at(lowest), form.at(highest)


def extent_of(subscript: Expr) -> tuple[Dim, Dim] | None:
    """The lowest and the highest value that it can have."""
    form = _form(subscript)
    return None if form is None else _ends(form)


def slack(condition: Expr) -> Affine | None:
    """What an inequality of subscripts says is at least 0. For == and !=, the difference of the sides."""
    if not isinstance(condition, Compare):
        return None
    left, right = _form(condition.left), _form(condition.right)
    if left is None or right is None:
        return None
    if "<" in condition.relation:
        left, right = right, left
    return left.plus(right.times(-1)).plus(Affine(-1 if condition.relation in ("<", ">") else 0))


def _is_never_negative(form: Affine) -> bool:
    ends = _ends(form)
    return ends is not None and is_at_most(0, ends[0])


def decided(condition: Expr, known: Iterable[Expr] = ()) -> bool | None:
    """Whether a condition on subscripts is sure to hold or to fail, where the known ones hold. None if neither."""
    known = list(known)
    form = slack(condition)
    if form is None or not isinstance(condition, Compare):
        return True if condition in known else None
    floors, unequal = list[Affine](), list[Affine]()
    for fact in known:
        if isinstance(fact, Compare) and (given := slack(fact)) is not None:
            both = [given, given.times(-1)]
            (unequal if fact.relation == "!=" else floors).extend(both if fact.relation in ("==", "!=") else [given])

    def is_sure(claim: Affine) -> bool:
        return _is_never_negative(claim) or any(_is_never_negative(claim.plus(floor.times(-1))) for floor in floors)

    opposite = form.times(-1)
    if condition.relation not in ("==", "!="):
        return True if is_sure(form) else False if is_sure(opposite.plus(Affine(-1))) else None
    if is_sure(form) and is_sure(opposite):
        return condition.relation == "=="
    is_apart = any(is_sure(each.plus(Affine(-1))) for each in (opposite, form))
    if is_apart or any(form.plus(each) == Affine(0) for each in unequal):
        return condition.relation == "!="
    return None


def conditions_to_reach(index: Index, value: Expr, *, whole_axis: bool = False) -> tuple[Expr, ...]:
    """What must hold for the index to take this value, and is not sure."""
    if reaches(index, value, whole_axis=whole_axis):
        return ()
    both = Compare(size(index.first), value, "<="), Compare(value, size(index.last), "<=")
    return tuple(each for each in both if not decided(each))


def early_ends(nodes: Iterable[Expr]) -> set[Dim]:
    """Where the indices end that do not end with the axis that they subscript: the m of x[1..m], for x in R^n."""
    axes: list[tuple[Expr, Dim]] = []
    for node in nodes:
        if isinstance(node, Entry):
            dims = (node.array.length,) if len(node.indices) == 1 else node.array.shape
            axes += zip(node.indices, dims, strict=True)
        elif isinstance(node, Row):
            axes.append((node.index, node.array.shape[0]))
    return {index.last for index, dim in axes if isinstance(index, Index) and index.last != dim}
