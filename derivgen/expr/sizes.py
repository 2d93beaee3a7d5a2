"""The sizes of arrays: polynomials in named sizes, such as n - K + 1.

Each size has one form, so that `==` compares them: a constant is an int, a name by itself a str, and all else a
Polynomial.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from derivgen.deferred import frozen

Monomial = tuple[str, ...]  # the names that are multiplied, sorted


@frozen
class Polynomial:
    """Made by `sum_of` and `product_of`."""

    terms: tuple[tuple[Monomial, int], ...]  # in reading order: what is added, what is taken away, the constant

    def __str__(self) -> str:
        parts = [
            ("- " if count < 0 else "+ ") + "*".join([str(abs(count))] * (abs(count) != 1 or not names) + list(names))
            for names, count in self.terms
        ]
        text = " ".join(parts)
        return text[2:] if text[0] == "+" else f"-{text[2:]}"


Dim = int | str | Polynomial
# At least (rows, columns): a scalar is (1, 1), a vector (n, 1), a row (1, n). Only a Symbol has more axes.
Shape = tuple[Dim, ...]
SCALAR: Shape = (1, 1)


def terms_of_size(dim: Dim) -> tuple[tuple[Monomial, int], ...]:
    return dim.terms if isinstance(dim, Polynomial) else (((), dim),) if isinstance(dim, int) else (((dim,), 1),)


def _collected(terms: Iterable[tuple[Monomial, int]]) -> Dim:
    counts: dict[Monomial, int] = {}
    for names, count in terms:
        counts[names] = counts.get(names, 0) + count
    kept = [term for term in counts.items() if term[1]]
    match kept:
        case []:
            return 0
        case [((), count)]:
            return count
        case [((name,), 1)]:
            return name
    return Polynomial(tuple(sorted(kept, key=lambda term: (not term[0], term[1] < 0, -len(term[0]), term[0]))))


def _sum(left: Dim, right: Dim) -> Dim:
    if left == 0 or right == 0:
        return left or right
    return _collected(terms_of_size(left) + terms_of_size(right))


def _product(left: Dim, right: Dim) -> Dim:
    if left == 1 or right == 1:
        return right if left == 1 else left
    return _collected(
        (tuple(sorted(names + others)), count * factor)
        for names, count in terms_of_size(left)
        for others, factor in terms_of_size(right)
    )


def sum_of(*dims: Dim) -> Dim:
    total: Dim = 0
    for dim in dims:
        total = total + dim if type(total) is int and type(dim) is int else _sum(total, dim)
    return total


def product_of(*dims: Dim) -> Dim:
    total: Dim = 1
    for dim in dims:
        total = total * dim if type(total) is int and type(dim) is int else _product(total, dim)
    return total


def difference_of(first: Dim, second: Dim) -> Dim:
    return sum_of(first, product_of(-1, second))


def names_in(dim: Dim) -> tuple[str, ...]:
    if not isinstance(dim, Polynomial):
        return () if isinstance(dim, int) else (dim,)
    return tuple(dict.fromkeys([name for names, _ in dim.terms for name in names]))


def size_at(dim: Dim, sizes: Mapping[Dim, Dim]) -> Dim:
    """The size with others in place of its names."""
    if not isinstance(dim, Polynomial):
        return sizes.get(dim, dim)
    return sum_of(*[product_of(count, *[sizes.get(name, name) for name in names]) for names, count in dim.terms])


def written(dim: Dim) -> int:
    """A size that is known to be a number."""
    assert isinstance(dim, int), dim
    return dim
