"""How a gradient through a concatenation or a normalisation ends."""

import pytest

import derivgen

LAYER = r"x, h \in R^n; W \in R^{k \times 2n}; wrt: h"


def said(source):
    return " ".join(derivgen.derive(source).to_text(columns=200).split())


def test_a_part_of_a_concatenation_takes_its_block():
    text = said(rf"{LAYER}; g \in R^k; z = W [x; h]; given: dL/dz = g; layout: denominator")
    assert "∂L/∂c = Wᵀg" in text
    assert "∂L/∂h is a block of ∂L/∂c: its entries n + 1 to 2n." in text


@pytest.mark.parametrize("rest", ["z = W [x; h]; L = z^T z + h^T h", "z = W [h; h]; L = z^T z"])
def test_a_part_that_is_used_again_is_not_called_a_block(rest):
    assert "block" not in said(f"{LAYER}; {rest}")


def test_a_line_is_not_multiplied_out_only_to_be_factored():
    assert "multiply out" not in said(rf"{LAYER}; z = W [x; h]; a = tanh(z); L = \frac12 \|a\|^2")


def test_batch_norm_with_no_name_for_the_normalised_input_ends_under_one_factor():
    text = said(
        r"x \in R^N; \mu = \frac1N \sum_i x_i; v = \frac1N \sum_i (x_i - \mu)^2;"
        r"y_i = \gamma \frac{x_i - \mu}{\sqrt{v + \epsilon}} + \beta; given: dL/dy_i = g_i; dL/dx_j"
    )
    assert "│ (γ/(N√(v + ϵ)))(Ngⱼ − Σᵢ₌₁^N gᵢ − ((xⱼ − μ)/(v + ϵ)) Σᵢ₌₁^N gᵢ(xᵢ − μ)) │" in text


def test_a_hessian_between_neighbours_is_not_laid_out_with_dots():
    text = said("x in R^n; f = sum(x[i]*x[i + 1] for i in range(1, n)); wrt: x; order: 2; method: components")
    assert "𝟙[j + 1 = k]" in text
    assert "⋯" not in text
