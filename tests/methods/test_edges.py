"""Problems at the edge of a rule or a method: each gets a true result or a clear refusal."""

import pytest

import derivgen
from derivgen.errors import DerivgenError, RefutedStepError

RELU = "A in R^(d x d); J = det(relu(A)); dJ/dA"
JACOBI = "det(relu(A))*inv(relu(A)).T .* (A > 0)"
SINES = "sum(sin(v[j]*v) for j in n)"
EXP = "L = np.sum(np.exp(x)); dL/dx"
ANSWERS = {
    **{f"{RELU}; method: {method}": JACOBI for method in ("differentials", "backprop", "components")},
    "A in R^(d x d); J = abs(det(relu(A))); dJ/dA": "abs(det(relu(A)))*inv(relu(A)).T .* (A > 0)",
    "M in R^(m x m); Z = a*M; L = a*det(Z); wrt: a, Z": "(m + 1)*det(Z), a*det(Z)*inv(Z).T",
    f"u, v in R^n; L = {SINES}[1]*dot(u, u); wrt: u; method: components": f"2*{SINES}[1]*u.T",
    f"u, v in R^n; w = dot(u, u)*{SINES}; L = sum(w[k]*u[k] for k in n) + w[1]; wrt: u; layout: denominator": (
        f"w + 2*u*(dot(u, {SINES}) + {SINES}[1])"
    ),
    "v in R^n; d/dv[i] -sum(v^2)": "-2*v[i]",
    "v in R^n; d/dv[1] +sum(v^2)": "2*v[1]",
    "v in R^n; d/dv[i] ⟨v, v⟩": "2*v[i]",
    "v in R^n; d/dv[i] √(sum(v^2))": "v[i]/norm(v)",
    "W in R^(m x n); d/dW[j, i] -sum(W.^2)": "-2*W[j, i]",
    "d/dx[x^2] - x": "2*x - 1",
    "w in R^m; W in R^(n x m); C = sum(W @ (10^w .* w))/n; dC/dw; method: rules; form: expanded": (
        "((W.T @ ones(n)) .* 10^w .* (1 + ln(10)*w)).T/n"
    ),
    "d/dx 1^x": "0",
    "d/dx sin(1)^x": "sin(1)^x*ln(sin(1))",
    r"z in R^n; p_i = e^{z_i}/\sum_i e^{z_i}; dp_i/dz_j": r"p_i (\delta_{ij} - p_j)",
    r"z, y in R^n; L = \sum_i y_i \log(e^{z_i}/\sum_i e^{z_i}); dL/dz": "(y - sum(y)*softmax(z)).T",
    r"z in R^n; y in R^m; L = \sum_i (\sum_i z_i^2) y_i; wrt: z": "2*sum(y)*z.T",
    r"x, w in R^n; f(t) = \sum_i t w_i; L = \sum_i f(x_i); dL/dx_k": "sum(w)",
    r"x in R^n; W in R^(n x n); f(t) = \sum_i \sum_j t W_{ij}; y_i = f(x_i); dy_i/dx_i": "sum(W)",
    r"X in R^(n x n); w in R^n; f(t) = \sum_i t w_i; L = \sum_i sum(f(X[i])); dL/dX_{jk}": "sum(w)",
    "w in R^n; W in R^(n x n); L = np.sum(W*w[:, None]); dL/dw_k": r"\sum_j W_{kj}",
    "w in R^n; W in R^(n x n); L = np.sum(W*w[None, :]); dL/dw_k": r"\sum_j W_{jk}",
}


@pytest.mark.parametrize(("problem", "answer"), ANSWERS.items())
def test_the_result_is_right_and_verified(problem, answer):
    derivation = derivgen.derive(f"{problem}; expect: {answer}")
    assert {step.check for chain in derivation.chains for step in chain.steps} == {"verified"}


def test_a_determinant_that_is_zero_on_a_region_states_its_condition():
    assert "ReLU(A) is invertible" in " ".join(derivgen.derive(RELU).to_text().split())


@pytest.mark.parametrize("layout", ["numerator", "denominator"])
@pytest.mark.parametrize("answer", ["np.exp(x)", "np.exp(x).T", "np.transpose(np.exp(x))", "1*torch.exp(x).t()"])
def test_an_answer_with_one_axis_fits_a_row_or_a_column(answer, layout):
    derivation = derivgen.derive(f"x in R^n; {EXP}; layout: {layout}; expect: {answer}")
    assert derivation.problem.options.expect[0][0].value.is_row == (layout == "numerator")


REFUSALS = {
    "w in R^n; L = tanh(outer(w, w)); dL/dw; order: 2": "cannot be taken again",
    "M in R^(m x m); Z = a*M; L = a*det(Z); wrt: Z, a; method: chain": "Use method: backprop",
    "a in R^d; J = det(outer(a, a)); dJ/da": "singular at every point tried",
    f"{RELU}; expect: det(relu(A))*inv(relu(A)).T": "is not the derivative",
    **{f"d/dx {power}": "holds nowhere" for power in ("0^x", "(1 - 1)^x", "sin(pi)^x", "[0, 2]^x", "sqrt(x - x)")},
    "a = 0; d/dx a^x": "needs a > 0",
    "d/dx (-2)^x": "real numbers",
    f"x in R^(n x 1); {EXP}; layout: denominator; expect: np.exp(x).T": "your answer is 1 x n",
    r"A in R^(n x n); L = \sum_i \sum_i A_{ii}; dL/dA": "already in use",
    r"A in R^(n x n); y_i = \sum_i A_{ii}; dy_i/dA": "already in use",
    "w in R^n; W in R^(n x n); d/dw sum(W + w[:, None])": "cannot add an axis",
    "w in R^n; W in R^(n x n); d/dw np.sum(W + w[None])": "cannot add an axis",
}


@pytest.mark.parametrize(("problem", "cause"), REFUSALS.items())
def test_the_refusal_names_its_cause(problem, cause):
    with pytest.raises(DerivgenError, match=cause) as refusal:
        derivgen.derive(problem)
    assert not isinstance(refusal.value, RefutedStepError)


@pytest.mark.parametrize(
    ("problem", "printed"),
    [
        ("d/dx e^x; at: x = 60", r"1.142 \times 10^{26}"),
        ("d/dx -x*e^x; at: x = 60", r"-6.966 \times 10^{27}"),
        ("d/dx e^x; at: x = -100", r"3.72 \times 10^{-44}"),
        ("V in R^(n x m); F = sum((1 + V^2).^(-1)); wrt: V", r"^{\circ (-1)}"),
    ],
)
def test_a_power_is_printed_so_that_it_cannot_mislead(problem, printed):
    assert printed in derivgen.derive(problem).to_latex()


@pytest.mark.parametrize(
    ("source", "result"),
    [
        ("W in R^(m x n); J = sum((sin(W)/c).^2); dJ/dc; layout: denominator", "-2/c^3*sum(sin(W).^2)"),
        ("w, g in R^d; Y in R^(d x d); r = w + a; f = Y @ r + a; dL/da; given: dL/df = g", "sum(g) + sum(Y.T @ g)"),
    ],
    ids=["a matrix by a scalar, transposed", "a scalar that enters twice"],
)
def test_a_scalar_inside_arrays(source, result):
    derivation = derivgen.derive(f"{source}; expect: {result}")
    assert {step.check for chain in derivation.chains for step in chain.steps} == {"verified"}


def test_a_condition_on_numbers_is_worked_out():
    source = r"x in R^N; C = \sum_{i=1}^{N-1} (x_{i+1} - x_i)^2; dC/dx; order: 2; method: components"
    derivation = derivgen.derive(source)
    assert "𝟙[0]" not in derivation.to_text()
    assert derivgen.Derivation.from_json(derivation.to_json()).to_text() == derivation.to_text()


def test_writing_out_a_member_captures_no_index():
    derivation = derivgen.derive("A in R^(m x m); V = A + inv(A); y = logsumexp(V, axis=0); dy/dA; substitute: V")
    assert {step.check for chain in derivation.chains for step in chain.steps} == {"verified"}


def test_a_partial_derivative_beside_a_quadratic_form_holds_the_other_pieces():
    source = "x in R^n; Q in R^(n x n); f = x.T @ Q @ x/2 + lambda*norm(x)^2; wrt: x; method: chain"
    assert "(1/2)xᵀ(Q + Qᵀ) + 2λxᵀ │" in derivgen.derive(source).to_text()


@pytest.mark.parametrize("method", ["rules", "chain"])
def test_two_sums_over_one_letter_are_not_gathered_as_one(method):
    source = "x, a in R^n; s = sum(relu(x[i] - a[i]) for i in n); y[i] = s*exp(x[i]); L = sum(abs(y[i]) for i in n)"
    derivation = derivgen.derive(f"{source}; wrt: x", method=method)
    assert {step.check for chain in derivation.chains for step in chain.steps} == {"verified"}
