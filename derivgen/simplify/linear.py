"""The normal form of the operations that mix entries: scalars outside, and no I, 1 or diag that a person would drop."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise
from typing import TYPE_CHECKING

from derivgen.expr import SCALAR, Expr, Shape, make
from derivgen.expr.build import ONE, ZERO, eye, matmul, mul, ones, size, zeros
from derivgen.expr.fold import is_zero, over, plus, power, product, spread, times, total, transposed
from derivgen.expr.traverse import free_indices, replace
from derivgen.simplify.products import reduced_dims
from derivgen.simplify.terms import Term, merged, single

if TYPE_CHECKING:
    from derivgen.simplify.tidy import Tidier

Args = tuple[Expr, ...]


def apart(tidier: Tidier, node: Expr) -> tuple[Term, Expr]:
    """A tidy array as its scalar factors, and the rest."""
    scalars, arrays = tidier.term(node).split(lambda base: base.is_scalar)
    return scalars, tidier.write(arrays, node.shape)


def _scaled(tidier: Tidier, scalars: Term, node: Expr) -> Expr:
    return tidier.write(tidier.times(scalars, tidier.term(node)), node.shape)


def transpose(tidier: Tidier, node: Expr) -> Expr:
    """The tidy transpose: inside matrix products, outside element-wise ones."""
    if node.is_scalar:
        return node
    scalars, core = apart(tidier, node)
    if core.op == "matmul":
        result = tidier.tidy(matmul(*[transpose(tidier, factor) for factor in reversed(core.args)]))
    elif core.op in ("inv", "matpow") and transpose(tidier, core.args[0]) is core.args[0]:
        result = core
    elif core.op == "broadcast":
        result = make("broadcast", (transpose(tidier, core.args[0]),), core.shape[::-1])
    elif core.op == "series":
        result = make("series", (transpose(tidier, core.args[0]), core.args[1]))
    elif core.op == "where" and core.args[0].is_scalar:
        result = make("where", tuple(transpose(tidier, arg) for arg in core.args))
    elif core.op == "add" and not all(_is_plain(term) for term in tidier.terms(core)):
        parts = [tidier.term(transpose(tidier, term)) for term in core.args]
        result = tidier.write_sum(parts, core.shape[::-1]) if _reads_better_inside(tidier, core) else transposed(core)
    else:
        result = transposed(core)
    return _scaled(tidier, scalars, result)


def _is_plain(term: Term) -> bool:
    return all(base.op != "transpose" for base in term.factors) and not _is_matrix_product(term)


def _is_matrix_product(term: Term) -> bool:
    arrays = [(base, power) for base, power in term.factors.items() if not base.is_scalar]
    return len(arrays) == 1 and arrays[0][1] == 1 and arrays[0][0].op in ("matmul", "eye", "diag", "series")


def _reads_better_inside(tidier: Tidier, node: Expr) -> bool:
    """(Xw - y)ᵀ stays whole, but (A + Aᵀ)ᵀ, (diag(p) - ppᵀ)ᵀ and (Ax + Bx)ᵀ are worked out."""
    return not node.is_column or not any(map(_is_plain, tidier.terms(node)))


def terms_inside(tidier: Tidier, base: Expr) -> list[Term] | None:
    """The terms of a bracket, or of a transposed bracket."""
    if base.op == "add":
        return tidier.terms(base)
    if base.op == "transpose" and base.args[0].op == "add":
        return [tidier.term(transpose(tidier, term)) for term in base.args[0].args]
    return None


def special_product(tidier: Tidier, term: Term, shape: Shape) -> Expr | None:
    """aᵀ ⊙ bᵀ is written (a ⊙ b)ᵀ, and a number goes into a matrix that is written out."""
    if shape == SCALAR:
        return None
    scalars, arrays = term.split(lambda base: base.is_scalar)
    bases = list(arrays.factors)
    if len(bases) == 1 and arrays.factors[bases[0]] == 1:
        if bases[0].op == "matrix" and (scalars.factors or scalars.coefficient != 1):
            return tidier.tidy(mul(tidier.write(scalars, SCALAR), bases[0]))
        return None
    turned = [base.op == "transpose" for base in bases]
    if not any(turned) or not all(
        t or (b.is_row and b.op in ("matmul", "sum")) for t, b in zip(turned, bases, strict=True)
    ):
        return None
    inside = [power(transpose(tidier, base), tidier.write(Term(p, {}), SCALAR)) for base, p in arrays.factors.items()]
    return transpose(tidier, tidier.tidy(times(tidier.write(scalars, SCALAR), *inside)))


def special_sum(tidier: Tidier, terms: list[Term], shape: Shape) -> Expr | None:
    """aᵀ + bᵀ is written (a + b)ᵀ."""
    arrays = [base for term in terms for base in term.factors if not base.is_scalar]
    if shape[0] != 1 or not arrays or any(base.op != "transpose" for base in arrays):
        return None
    columns = [transpose(tidier, tidier.write_each([term], shape)) for term in terms]
    return transpose(tidier, tidier.tidy(plus(*columns)))


def _product(tidier: Tidier, node: Expr, args: Args) -> Expr:
    scalars: list[Term] = []
    chain: list[Expr] = []
    for arg in args:
        outside, core = apart(tidier, arg)
        scalars.append(outside)
        if core.op == "eye":
            tidier.note("identity-matrix")
        elif not core.is_scalar:
            chain += _links(core)
    if not merged(scalars).coefficient:
        return zeros(node.shape)
    shorter = _shortened(tidier, chain)
    if shorter is not None:
        whole = tidier.tidy(product(*shorter)) if shorter else eye(node.shape[0])
    elif not chain:
        whole = eye(node.shape[0])
    else:
        whole = _scalar_product(tidier, chain) if node.is_scalar else _array_product(tidier, chain, node.shape)
    return tidier.write(tidier.times(*scalars, tidier.term(whole)), node.shape)


def _links(core: Expr) -> list[Expr]:
    rows, columns = core.shape
    if core.op == "matmul":
        return list(core.args)
    if core.op == "ones" and core.is_matrix:
        return [ones((rows, 1)), ones((1, columns))]
    if core.op == "broadcast":
        vector = core.args[0]
        return [*_links(vector), ones((1, columns))] if vector.is_column else [ones((rows, 1)), *_links(vector)]
    return [core]


def _shortened(tidier: Tidier, chain: list[Expr]) -> list[Expr] | None:
    """The chain with one run of its factors multiplied out, if any can be."""
    for k, (left, right) in enumerate(pairwise(chain)):
        pair = _pair(tidier, left, right)
        if pair is not None:
            return [*chain[:k], *pair, *chain[k + 2 :]]
    for k, factor in enumerate(chain):
        end = next((j for j in range(k + 1, len(chain)) if chain[j].is_column), None)
        start = next((j for j in reversed(range(k)) if chain[j].is_row), None)
        if factor.op == "diag" and end is not None:
            tidier.note("diag-vector")
            return [*chain[:k], mul(factor.args[0], matmul(*chain[k + 1 : end + 1])), *chain[end + 1 :]]
        if factor.op == "diag" and start is not None:
            tidier.note("diag-row")
            row = transposed(times(transposed(matmul(*chain[start:k])), factor.args[0]))
            return [*chain[:start], row, *chain[k + 1 :]]
        if factor.is_row and end is not None and end + 1 - k < len(chain) and not _has_diag(chain[k:end]):
            return [*chain[:k], matmul(*chain[k : end + 1]), *chain[end + 1 :]]  # a scalar within the chain
    return None


def _has_diag(chain: list[Expr]) -> bool:
    return any(factor.op == "diag" for factor in chain)


def _pair(tidier: Tidier, left: Expr, right: Expr) -> list[Expr] | None:
    if left.op == right.op == "diag":
        tidier.note("diag-diag")
        return [make("diag", (mul(left.args[0], right.args[0]),))]
    if left.op == right.op == "matrix":
        return [tidier.tidy(matmul(left, right))]
    if _undoes(left, right) or _undoes(right, left):
        tidier.note("inverse")
        return []
    if left.is_matrix and left.op != "diag" and right.op == "ones":
        return [total(left, 1)]
    if right.is_matrix and right.op != "diag" and left.op == "ones":
        return [total(right, 0)]
    if left.is_matrix and (left.args[0] if left.op == "matpow" else left) is (
        right.args[0] if right.op == "matpow" else right
    ):
        exponent = sum(side.data if side.op == "matpow" else 1 for side in (left, right))
        return [make("matpow", (left.args[0] if left.op == "matpow" else left,), exponent)]
    return None


def _undoes(inverse: Expr, other: Expr) -> bool:
    if inverse.op == "transpose":
        inverse, other = inverse.args[0], transposed(other)
    return inverse.op == "inv" and inverse.args[0] is other


def _array_product(tidier: Tidier, chain: list[Expr], shape: Shape) -> Expr:
    if len(chain) > 1 and 1 not in shape and (chain[0].op == "ones") != (chain[-1].op == "ones"):
        repeated = chain[1:] if chain[0].op == "ones" else chain[:-1]
        return make("broadcast", (matmul(*repeated),), shape)
    return matmul(*chain)


def _scalar_product(tidier: Tidier, chain: list[Expr]) -> Expr:
    if len(chain) == 2:
        return _dot_product(tidier, transpose(tidier, chain[0]), chain[1], matmul(*chain))
    turned = tuple(transpose(tidier, factor) for factor in reversed(chain))
    return tidier.first_form(frozenset((tuple(chain), turned)), matmul(*chain))


def _dot_product(tidier: Tidier, left: Expr, right: Expr, spelling: Expr) -> Expr:
    for unit, other in ((left, right), (right, left)):
        if unit.op == "row" and unit.args[0].op == "eye":
            return tidier.tidy(make("entry", (other, unit.args[1])))
    if "ones" in (left.op, right.op):
        tidier.note("ones-sum")
    summand = tidier.tidy(times(left, right))
    factors = tidier.term(summand).factors
    if factors not in ({left: 1, right: 1} if left is not right else {left: 2},):
        return tidier.tidy(total(summand))
    return _spelled(tidier, summand, spelling)


def _spelled(tidier: Tidier, summand: Expr, spelling: Expr) -> Expr:
    """a·b, aᵀb and sum(a ⊙ b) are one value, and keep the spelling that came first."""
    form = tidier.first_form(("sum", summand), spelling)
    if form.op != "pow":
        tidier.summands[form] = summand
    return form


def _dot(tidier: Tidier, node: Expr, args: Args) -> Expr:
    (first, left), (second, right) = apart(tidier, args[0]), apart(tidier, args[1])
    if left.is_row or ("matmul" in (left.op, right.op) and not tidier.keeps_order):
        return tidier.tidy(total(mul(*args)))
    return _scaled(tidier, merged((first, second)), _dot_product(tidier, left, right, make("dot", (left, right))))


def _norm(tidier: Tidier, node: Expr, args: Args) -> Expr:
    result = make("norm", (args[0].args[0] if args[0].op == "neg" else args[0],), node.data)
    if node.data == 2 and tidier.term(result.args[0]) == single(result.args[0]):
        tidier.first_form(("sum", tidier.quietly(power(result.args[0], 2))), power(result, 2))
    return result


def _sum(tidier: Tidier, node: Expr, args: Args) -> Expr:
    scalars, core = apart(tidier, args[0])
    axis = node.data if core.is_matrix else None
    if core.is_scalar or (node.data is not None and core.shape[node.data] == 1):
        return args[0]
    simpler = _simpler_sum(tidier, core, axis)
    if simpler is not None:
        return _scaled(tidier, scalars, tidier.tidy(simpler))
    result = make("sum", (core,), axis)
    return _scaled(tidier, scalars, _spelled(tidier, core, result) if axis is None else result)


def _simpler_sum(tidier: Tidier, core: Expr, axis: int | None) -> Expr | None:
    shape = make("sum", (core,), axis).shape
    if core.op == "ones":
        tidier.note("count")
        return spread(times(*map(size, reduced_dims(core, axis))), shape)
    if core.op == "transpose":
        return transposed(total(core.args[0], None if axis is None else 1 - axis))
    if core.op in ("diag", "eye"):
        tidier.note("ones-sum")
        diagonal = core.args[0] if core.op == "diag" else ones((core.shape[0], 1))
        return total(diagonal) if axis is None else diagonal if axis == 1 else transposed(diagonal)
    if core.op == "sum":
        return total(core.args[0])
    if core.op == "row" and core.args[0].op == "eye":
        return ONE
    if core.op == "matmul" and core.is_matrix and (axis is not None or any(f.is_vector for f in core.args)):
        left, right = ones((1, core.shape[0])), ones((core.shape[1], 1))
        return product(*[left][: axis != 1], core, *[right][: axis != 0])
    return _broadcast_sum(tidier, core, axis) if core.is_matrix else _two_factor_sum(tidier, core)


def _two_factor_sum(tidier: Tidier, core: Expr) -> Expr | None:
    factors = tidier.term(core).factors
    if tidier.keeps_order or list(factors.values()) != [1, 1] or not core.is_column:
        return None
    left, right = factors
    units = [side for side in factors if side.op == "row" and side.args[0].op == "eye"]
    return matmul(transposed(left), right) if units or "matmul" in (left.op, right.op) else None


def _broadcast_sum(tidier: Tidier, core: Expr, axis: int | None) -> Expr | None:
    """What is the same all along the axis comes out of the sum."""
    for along in (0, 1) if axis is None else (axis,):
        same, rest = tidier.term(core).split(lambda b, k=along: b.op == "broadcast" and b.args[0].shape[k] == 1)  # type: ignore[misc]
        if same.factors and (axis is not None or not rest.factors):
            remaining = total(tidier.write(rest, core.shape), along)
            outside = tidier.write(Term(1, {base.args[0]: p for base, p in same.factors.items()}), remaining.shape)
            return total(times(outside, remaining)) if axis is None else times(outside, remaining)
    return None


def _mean(tidier: Tidier, node: Expr, args: Args) -> Expr:
    return tidier.tidy(over(total(args[0], node.data), times(*map(size, reduced_dims(args[0], node.data)))))


def _diag(tidier: Tidier, node: Expr, args: Args) -> Expr:
    scalars, core = apart(tidier, args[0])
    return _scaled(tidier, scalars, eye(core.length) if core.op == "ones" else make("diag", (core,)))


def _diagonal(tidier: Tidier, node: Expr, args: Args) -> Expr:
    scalars, core = apart(tidier, args[0])
    links = _links(core)
    cut = next((k for k, link in enumerate(links) if link.is_row), None)
    if cut is not None:
        result = tidier.tidy(times(matmul(*links[:cut]), transposed(matmul(*links[cut:]))))
    elif core.op in ("diag", "eye"):
        result = core.args[0] if core.op == "diag" else ones(node.shape)
    else:
        result = make("diagonal", (core.args[0] if core.op == "transpose" else core,))
    return _scaled(tidier, scalars, result)


def _trace(tidier: Tidier, node: Expr, args: Args) -> Expr:
    scalars, core = apart(tidier, args[0])
    links = _links(core)
    cut = next((k for k, link in enumerate(links) if link.is_row), None)
    if cut is not None:
        result = tidier.tidy(matmul(*links[cut:], *links[:cut]))
    elif core.op in ("diag", "eye"):
        result = tidier.tidy(total(core))
    elif len(links) > 1 and (_undoes(links[0], links[-1]) or _undoes(links[-1], links[0])):
        tidier.note("inverse")
        result = tidier.tidy(make("trace", (product(eye(links[0].shape[1]), *links[1:-1]),)))
    else:
        turned = [transpose(tidier, link) for link in reversed(links)]
        rotations = frozenset(tuple(run[k:] + run[:k]) for run in (links, turned) for k in range(len(run)))
        result = tidier.first_form(("trace", rotations), make("trace", (core,)))
    return _scaled(tidier, scalars, result)


def _of_square(tidier: Tidier, node: Expr, args: Args) -> Expr:
    """The inverse, determinant or power of a transpose, an inverse or the identity."""
    operand = args[0]
    if operand.op == "eye":
        return ONE if node.op == "det" else operand
    if operand.op == "transpose":
        return transposed(make(node.op, operand.args, node.data))
    return operand.args[0] if operand.op == node.op == "inv" else make(node.op, args, node.data)


def _entry(tidier: Tidier, node: Expr, args: Args) -> Expr:
    whole, *indices = args
    scalars, core = apart(tidier, whole)
    if core.op == "ones":
        result = ones(node.shape)
    elif node.op == "entry" and core.op == "transpose":
        result = tidier.tidy(make("entry", (core.args[0], *indices[::-1])))
    elif node.op == "entry" and core.op == "row":
        result = tidier.tidy(make("entry", (*core.args, *indices)))
    elif node.op == "entry" and core.op == "eye":
        result = tidier.tidy(make("delta", tuple(indices)))
    else:
        result = make(node.op, (core, *indices))
    return _scaled(tidier, scalars, result)


def _delta(tidier: Tidier, node: Expr, args: Args) -> Expr:
    if args[0] is args[1] or args[0].op == args[1].op == "number":
        return ONE if args[0] is args[1] else ZERO
    return tidier.first_form(("delta", frozenset(args)), make("delta", args))


def _series(tidier: Tidier, node: Expr, args: Args) -> Expr:
    summand, index = args
    if is_zero(summand):
        return summand
    outside, inside = tidier.term(summand).split(lambda base: index not in free_indices(base))
    shape = SCALAR if all(base.is_scalar for base in inside.factors) else summand.shape
    term = tidier.write(inside, shape)
    chosen = next((base for base in inside.factors if base.op == "delta" and index in base.args), None)
    if chosen is not None:
        tidier.note("kronecker")
        result = tidier.tidy(replace(term, {index: chosen.args[chosen.args[0] is index]}))
    elif not inside.factors:
        result = size(index.data[1])
    else:
        result = make("series", (term, index))
    return tidier.write(tidier.times(outside, tidier.term(result)), node.shape)


TIDIERS: dict[str, Callable[[Tidier, Expr, Args], Expr]] = {
    "transpose": lambda tidier, _, args: transpose(tidier, args[0]),
    "matmul": _product,
    "dot": _dot,
    "norm": _norm,
    "sum": _sum,
    "mean": _mean,
    "diag": _diag,
    "diagonal": _diagonal,
    "trace": _trace,
    "inv": _of_square,
    "det": _of_square,
    "matpow": _of_square,
    "entry": _entry,
    "row": _entry,
    "delta": _delta,
    "series": _series,
}
