from itertools import product

import derivgen
from derivgen.expr.nodes import KINDS, Elementwise, Rate, Reduce, Series, Symbol
from derivgen.expr.ranges import is_at_most
from derivgen.expr.sizes import product_of, size_at, sum_of
from derivgen.expr.traverse import has, nodes_of, walk


def test_a_node_knows_the_kinds_that_a_walk_finds():
    derivation = derivgen.derive("x in R^n; f = ln(sum_i exp(x_i)); df/dx_j")
    lines = [line for chain in derivation.chains for line in (chain.start, *[step.value for step in chain.steps])]
    assert has(Series, *lines)
    for kind in (*KINDS, Elementwise, Reduce, (Rate, Symbol), (Reduce, Series)):
        for roots in (lines, *[[line] for line in lines]):
            found = [node for node in walk(*roots) if isinstance(node, kind)]
            assert (nodes_of(kind, *roots), has(kind, *roots)) == (found, bool(found))


def test_a_linear_size_is_sure_not_to_be_negative_just_where_no_values_make_it_so():
    for a, b, c in product(range(-2, 3), repeat=3):
        gap = sum_of(product_of(a, "n"), product_of(b, "m"), c)
        assert is_at_most(0, gap) == all(size_at(gap, {"n": n, "m": m}) >= 0 for n, m in product((1, 99), repeat=2))
