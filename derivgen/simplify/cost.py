"""How much an expression asks of its reader. A rewrite is kept only if this falls."""

from __future__ import annotations

from derivgen.expr import Expr

OPERATION = 20
# Less than an operation: these settle ties.
_LIGHT = {"neg": 3, "transpose": 1, "ones": 4, "eye": 4, "broadcast": 4, "matrix": 0, "member": 0, "entry": 0, "row": 0}
_STACKED = 2 * OPERATION + 5  # a fraction within a fraction
_PER_GAP = frozenset({"add", "mul", "matmul"})


class Costs(dict[Expr, int]):
    """Costs by node, worked out on first use."""

    def __missing__(self, node: Expr) -> int:
        cost = 0
        for arg in node.args:
            cost += self[arg]
        if node.op in _LIGHT:
            cost += _LIGHT[node.op]
        elif node.op in _PER_GAP:
            cost += OPERATION * (len(node.args) - 1)
            if node.op == "add":  # after the first term, a minus only takes the place of a plus
                cost -= _LIGHT["neg"] * sum(term.op == "neg" for term in node.args[1:])
        elif node.op == "div" and node.args[0].op == node.args[1].op == "number":
            cost += 2
        elif node.args:
            cost += OPERATION
            if node.op == "div" and node.is_scalar and any(map(_has_fraction, node.args)):
                cost += _STACKED
        self[node] = cost
        return cost


def _has_fraction(node: Expr) -> bool:
    if node.op == "div":
        return bool(node.args[1].names)
    return node.op in ("add", "neg", "mul") and any(map(_has_fraction, node.args))
