"""Figures for the tests of diagrams."""

import random
from itertools import pairwise

from derivgen.expr.build import add, compare, matmul, matrix, mul, number
from derivgen.expr.functions import ABS, COS, EXP, SIN, SQRT
from derivgen.expr.nodes import Diag, Diff, Div, Neg, Norm, Pow, Symbol, Transpose, Unknown, Where
from derivgen.records import Edge, FlowGraph, Notation, ShapeBoxes

PLAIN = Notation(total="partial")
x, u, y = Symbol("x"), Symbol("u"), Symbol("y")
v, p, W = Symbol("v", ("n", 1)), Symbol("yhat", ("m", 1)), Symbol("W2", ("m", "n"))
ONE, TWO = number(1), number(2)


LONG = add(*(SIN(Pow(x, number(k))) for k in range(2, 8)))
LABELS = [
    None,
    ONE,
    number(-1),
    mul(TWO, x),
    COS(u),
    Div(ONE, mul(TWO, SQRT(x))),
    Neg(Div(x, Pow(add(ONE, u), TWO))),
    SQRT(add(ONE, Pow(x, TWO))),
    EXP(Neg(Pow(x, TWO))),
    Pow(Div(x, u), TWO),
    ABS(Symbol("rate")),
    mul(Symbol("theta"), Symbol("M"), Symbol("w1")),
    Unknown(x, "f", 1),
    compare(x, ">", number(0)),
    Where(compare(x, ">", number(0)), ONE, number(0)),
    Transpose(W),
    Div(Transpose(v), Norm(v, 2)),
    Diag(add(ONE, Neg(Pow(v, TWO)))),
    add(Diag(p), Neg(matmul(p, Transpose(p)))),
    matrix([[mul(TWO, x), ONE]]),
    matrix([[x], [u]]),
    LONG,
]
SINE = FlowGraph((x, u, y), (Edge(x, u, mul(TWO, x)), Edge(u, y, COS(u))))
JACOBIANS = ShapeBoxes(Diff(y, v), (Diff(y, p), Diff(p, v)))


def graph_of(count, pairs, seed=0):
    rng = random.Random(seed)
    stems = ["u", "z", "W", "theta", "hidden"]
    nodes = [Symbol(f"{rng.choice(stems)}{k}", rng.choice([(1, 1), ("n", 1)])) for k in range(count)]
    values = [(node, number(rng.randint(-9999, 9999))) for node in nodes if seed % 3 == 1 and rng.random() < 0.8]
    edges = [Edge(nodes[source], nodes[target], rng.choice(LABELS)) for source, target in pairs]
    return FlowGraph(tuple(nodes), tuple(edges), tuple(values))


def random_graph(seed):
    rng = random.Random(seed)
    count = rng.choice([2, 3, 4, 5, 6, 8, 12, 20])
    chain = list(pairwise(range(count)))
    families = [
        chain,
        [(k, k + step) for k in range(0, count - 3, 3) for step in (1, 2)]
        + [(k + step, k + 3) for k in range(0, count - 3, 3) for step in (1, 2)],  # diamonds
        chain + [(k, rng.randrange(k + 2, count)) for k in range(count - 2) if rng.random() < 0.5],  # skips
        [(k, min(count - 1, k + 2 - k % 2)) for k in range(count - 1)],  # several inputs
        [(k, target) for k in range(count - 1) for target in sorted({rng.randrange(k + 1, count) for _ in "ab"})],
    ]
    return graph_of(count, families[seed % len(families)], seed)


def random_boxes(seed):
    rng = random.Random(seed)
    dims = [rng.choice([1, 1, 2, 784, "m", "n", "k", "batch"]) for _ in range(rng.randint(2, 8))]
    factors = [Symbol(f"{rng.choice(['A', 'theta', 'weights'])}{k}", shape) for k, shape in enumerate(pairwise(dims))]
    return ShapeBoxes(Symbol("J", (dims[0], dims[-1])), tuple(factors))


AWKWARD = FlowGraph((x, y), (Edge(x, y, compare(ABS(x), "<", Symbol("end"))),))


def overlap(a, b, depth=1e-6):
    return min(a.right, b.right) - max(a.left, b.left) > depth < min(a.bottom, b.bottom) - max(a.top, b.top)


def holds(outer, inner):
    slack = 1e-6
    across = outer.left - slack <= inner.left and inner.right <= outer.right + slack
    return across and outer.top - slack <= inner.top and inner.bottom <= outer.bottom + slack


EVERY_LABEL = [FlowGraph((x, y), (Edge(x, y, label),)) for label in LABELS]
DEEP = graph_of(20, pairwise(range(20)))
FIGURES = [SINE, JACOBIANS, DEEP, *EVERY_LABEL, *map(random_graph, range(15)), *map(random_boxes, range(4))]
