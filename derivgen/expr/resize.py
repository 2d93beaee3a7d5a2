"""Numbers in place of named sizes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from derivgen.expr.build import size
from derivgen.expr.node import Dim, Expr
from derivgen.expr.traverse import walk


def sizes_fixed_by(point: Iterable[tuple[Expr, Expr]]) -> dict[Dim, Dim]:
    """w = [1, -1] says that the n of w in R^n is 2."""
    pairs = [pair for name, value in point for pair in zip(name.shape, value.shape, strict=True)]
    return {dim: count for dim, count in pairs if isinstance(dim, str) and isinstance(count, int)}


def resized(root: Expr, sizes: Mapping[Dim, Dim]) -> Expr:
    if not sizes:
        return root
    done: dict[Expr, Expr] = {}
    for node in walk(root):
        rows, columns = (sizes.get(dim, dim) for dim in node.shape)
        data = (rows, columns) if node.op in ("ones", "zeros", "eye", "broadcast") else node.data
        if node.op == "index":
            data = (data[0], sizes.get(data[1], data[1]))
        args = tuple(done[arg] for arg in node.args)
        done[node] = (
            size(sizes.get(node.data, node.data)) if node.op == "size" else Expr(node.op, args, data, (rows, columns))
        )
    return done[root]
