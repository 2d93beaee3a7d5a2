import re

import pytest

import derivgen

LAYER = "W in R^(m x n); x in R^n; y in R^m; z = W @ x; h = tanh(z); L = norm(h - y)^2; wrt: W"
RECURRENT = (
    r"W, U \in \mathbb{R}^{n \times n}; x_t, y_t, h_0 \in \mathbb{R}^n; t = 1, \dots, T;"
    r"h_t = \tanh(W h_{t-1} + U x_t); L = 1/T \sum_t \|h_t - y_t\|^2; wrt: W, U"
)
BY_ENTRIES = r"z_i = \sum_j W_{ij} x_j; p_i = e^{z_i}/\sum_k e^{z_k}; L = -\sum_i y_i \log p_i; wrt: W"


def edges(source):
    text = derivgen.derive(source, graph=True).to_text()
    return {(start, end): label for start, label, end in re.findall(r"(\S+) ─+(?: (.+) )?─+→ (\S+)", text)}


@pytest.mark.parametrize(
    ("source", "edge", "label"),
    [
        (LAYER, ("x", "z"), "Wᵀ"),
        (LAYER, ("W", "z"), "∂z/∂W"),
        (RECURRENT, ("xₜ", "zₜ"), "Uᵀ"),
        (RECURRENT, ("hₜ", "L"), "(2/T)(hₜ − yₜ)"),
        (BY_ENTRIES, ("xⱼ", "zᵢ"), "∂zᵢ/∂xⱼ"),
        (BY_ENTRIES, ("zᵢ", "pᵢ"), "∂pᵢ/∂zᵢ"),  # not pᵢ, which is the share of the numerator alone
        ("z = w*x + b; L = (z - y)^2; wrt: w", ("x", "z"), "w"),
    ],
)
def test_a_graph_has_the_input_and_a_label_on_each_edge(source, edge, label):
    drawn = edges(source)
    assert drawn[edge] == label
    assert all(said or "⋯" in ends for ends, said in drawn.items())


def test_a_constant_is_no_input():
    assert set(edges("u = a*x^2; y = sin(u) + c; dy/dx")) == {("x", "u"), ("u", "y")}
