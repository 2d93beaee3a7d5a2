"""`steps:`: the author's own chain is checked, printed as written, and explained."""

import json

import pytest

from derivgen import Derivation, DerivgenError, derive
from derivgen.errors import LimitError
from derivgen.printing import plain
from derivgen.render import FORMATS, render
from derivgen.render.view import build_view
from derivgen.render.words import as_text

MATRICES = "A in R^(n x n); B in R^(n x n); X in R^(n x n); x in R^n"
SOFTMAX = r"z in R^K; p_i = e^{z_i} / \sum_k e^{z_k}"
NEURON = "z = w x + b; L = (z - t)^2"


def working(derivation):
    return [line for section in build_view(derivation).sections for group in section.groups for line in group]


def reasons(source):
    return [as_text(line.reason) for line in working(derive(source))]


@pytest.mark.parametrize(
    ("problem", "chain", "expected"),
    [
        (
            r"f = x^2 \sin x",
            r"f' = \frac{d}{dx}(x^2) \sin x + x^2 (\sin x)' = 2x \sin x + x^2 \cos x = x(2 \sin x + x \cos x)",
            ["product rule", "power rule; derivative of sine", "factor"],
        ),
        (
            "y = u^3; u = 2x + 1",
            "dy/dx = dy/du * du/dx = 3u^2 * 2 = 6u^2 = 6(2x + 1)^2",
            ["chain rule", "power rule; derivative of a linear function", "simplify", "u = 2x + 1"],
        ),
        (
            "d/dx tan(x)",
            r"\frac{d}{dx} \frac{\sin x}{\cos x} = \frac{\cos^2 x - \sin x(-\sin x)}{\cos^2 x}"
            r"= \frac{\cos^2 x + \sin^2 x}{\cos^2 x} = \frac{1}{\cos^2 x}",
            [
                "sin(x)/cos(x) = tan x",
                "quotient rule; derivative of sine; derivative of cosine",
                "combine powers",
                "sin² x + cos² x = 1",
            ],
        ),
        (
            "y = ln(x) + ln(x + 1)",
            "dy/dx = 1/x + 1/(x + 1) = (x + 1 + x)/(x (x + 1)) = (2x + 1)/(x (x + 1))",
            ["derivative of the logarithm", "common denominator", "collect like terms"],
        ),
        (
            f"{MATRICES}; f = tr(AXB)",
            "df/dX = d/dX tr(AXB) = d/dX tr(BAX) = (BA)^T = A^T B^T",
            [
                "definition of f",
                "cycle the factors",
                "derivative of a linear function",
                "the transpose of a product reverses it",
            ],
        ),
        (
            f"{MATRICES}; f = x^T A x; wrt: x",
            "df = dx^T A x + x^T A dx = x^T A^T dx + x^T A dx = x^T (A + A^T) dx",
            ["product rule", "a scalar is its own transpose", "factor", "read off from the differential"],
        ),
        (
            rf"{SOFTMAX}; L = -\sum_i y_i \log p_i; assume: y one-hot",
            r"∂L/∂z_j = -\sum_i \frac{y_i}{p_i} p_i (\delta_{ij} - p_j) = -\sum_i y_i (\delta_{ij} - p_j)"
            r"= -y_j + p_j \sum_i y_i = p_j - y_j",
            [
                "derivative of the logarithm; chain rule",
                "cancel",
                "the Kronecker delta leaves one term",
                "Σᵢ₌₁^K yᵢ = 1, as one entry is 1 and the rest are 0",
            ],
        ),
        (
            "Y = XW; X in R^(n x d); W in R^(d x k); given: dL/dY = G; wrt: W",
            r"∂L/∂W = X^T \frac{∂L}{∂Y} = X^T G",
            ["chain rule", "the given gradient"],
        ),
        (
            "X in R^(n x d); w in R^d; y in R^n; J = (Xw - y)^T (Xw - y)",
            r"\nabla_w J = \nabla_w (w^T X^T X w) - 2 \nabla_w (y^T X w) = 2 X^T X w - 2 X^T y",
            ["multiply out; term by term", "quadratic form rule; derivative of a linear function"],
        ),
        (
            r"f = \sum_k x_k^2",
            r"∂f/∂x_j = ∂/∂x_j \sum_i x_i^2 = ∂/∂x_j x_j^2 = 2x_j",
            ["definition of f", "the other terms are constant", "power rule"],
        ),
        ("y = x^3; order: 2", "dy/dx = 3x^2, d^2y/dx^2 = d/dx (3x^2) = 6x", ["power rule", "by (1)", "power rule"]),
        (NEURON, r"\delta = dL/dz = 2(z - t), dL/dw = \delta x", ["power rule", "chain rule"]),
    ],
)
def test_reasons(problem, chain, expected):
    assert reasons(f"{problem}\nsteps: {chain}") == expected


def test_a_move_that_is_not_known_gets_no_reason():
    assert reasons("y = sin(x)^2; steps: dy/dx = 2 sin(x) cos(x) = 2 cos(pi/2 - x) sin(x + pi/2)")[1] == ""


def test_the_lines_are_not_tidied():
    derivation = derive(r"f(x) = x e^x; steps: f'(x) = 1 \cdot e^x + e^x x + 0 = e^x + f(x)")
    assert [line.right.text for line in working(derivation)] == ["1eˣ + eˣx + 0", "eˣ + f(x)"]
    assert {step.check for chain in derivation.chains for step in chain.steps} == {"verified"}


@pytest.mark.parametrize("key", ["steps", "expect"])
def test_a_false_link_in_a_block_is_an_error_at_its_place(key):
    source = (
        f"y = \\sin(x^2)\n{key}:\n\\begin{{align*}}\n"
        "  \\frac{dy}{dx} &= \\cos(x^2) \\frac{d}{dx} x^2 \\\\\n  &= \\cos(x^2)\n\\end{align*}"
    )
    with pytest.raises(DerivgenError, match=f"in `{key}:`.* is false.*inner derivative is missing") as caught:
        derive(source)
    assert (caught.value.span.line, caught.value.span.column) == (5, 6)


def test_a_false_side_chain_is_an_error():
    with pytest.raises(DerivgenError, match="is false"):
        derive(f"{NEURON}; wrt: w; steps: dL/dz = z - t, dL/dw = 2(z - t) x")


BLOCKS = [
    "\\begin{aligned}\n\\frac{dy}{dx} &= 2(x + 1) \\\\\n&= 2x + 2.\n\\end{aligned}",
    "\n$$\n\\begin{split}\n\\frac{dy}{dx}\n  & = 2(x + 1) = \\\\[2mm]\n  & = \\boxed{2x + 2} \\\\\n\\end{split}\n$$",
    "\n\\begin{eqnarray*}\ny' & = & 2(x + 1), \\nonumber \\\\ y' & = & 2x \\\\ && + 2\n\\end{eqnarray*}",
    "\\[ y' ={}& 2 \\left( x \\right. \\\\ & \\qquad \\left. + 1 \\right) \\\\ \\Rightarrow y' ={}& 2x + 2 \\]",
    "dy/dx = 2(x + 1)\n      = 2x + 2",
]


@pytest.mark.parametrize("block", BLOCKS)
def test_blocks_as_notes_write_them(block):
    derivation = derive(f"steps: {block}\ny = (x + 1)^2\ntitle: Done")
    assert [plain(step.value) for step in derivation.chains[0].steps] == ["2*(x + 1)", "2*x + 2"]
    assert len(derive(f"expect: {block}\ny = (x + 1)^2").problem.options.expect[0]) == 3


@pytest.mark.parametrize(
    ("written", "shown"),
    [
        (r"&& \text{Leibniz's rule; 100\% sure}", "Leibniz's rule; 100% sure"),
        (r"\quad (\text{since } x^2 \ge 0)", "(since x² ≥ 0)"),
        (r"& \text{règle de $x^n$}", "règle de xⁿ"),
        (r"&& \text{by \eqref{eq:y}}", "by (Y)"),
        ("&& just so", "just so"),
    ],
)
def test_the_authors_reason_is_kept(written, shown):
    problem = r"y = x^2 \tag{Y} \label{eq:y}"
    assert reasons(f"{problem}\nsteps: \\begin{{align}} y' &= x + x {written} \\\\ &= 2x \\end{{align}}")[0] == shown


def test_an_upright_function_after_a_gap_is_no_reason():
    derivation = derive(rf"{MATRICES}; f = t \, tr(A); steps: df/dt = 1 \quad \text{{tr}}(A)")
    assert "tr(A)" in plain(derivation.results[0])


def test_words_after_a_later_statement_are_no_reason():
    derivation = derive("expect: 2u \\cos x\ny = u^2 \\quad \\text{where} \\quad u = \\sin x\nwrt: x")
    assert len(derivation.problem.definitions) == 2


def test_a_tag_or_a_label_stays_text():
    derivation = derive(r"y = x^2 \tag{\input{a}<b>} \label{x\input{a}<b>}")
    assert r"\input" not in derivation.to_latex().replace(r"\textbackslash{}input", "")
    assert "<b>" not in derivation.to_html() + derivation.to_markdown()


def test_windows_line_ends():
    source = "y = x^2\nnote: One\n  two.\nsteps:\n\\begin{align}\ny' &= x + x && \\text{so}\n\\\\ &= 2x\n\\end{align}"
    assert derive(source.replace("\n", "\r\n")).to_text() == derive(source).to_text()


def test_tags_and_labels_stay_on_their_lines():
    source = r"""
        \begin{equation}\label{eq:u} u = x^2 \end{equation}
        y = u^3 \tag{2.1}
        steps: \begin{align}
          \label{eq:chain} \frac{dy}{dx} &= \frac{dy}{du} \frac{du}{dx} \\
          &= 3u^2 \cdot 2x \\
          &= 6x^5 \tag{$*$}
        \end{align}"""
    marks = [(line.number, line.label) for line in build_view(derive(source)).lines]
    assert marks == [("1", "eq:u"), ("2.1", ""), ("2", "eq:chain"), ("", ""), ("*", "")]


def test_the_question_may_come_from_the_steps():
    derivation = derive(f"{NEURON}\nsteps: dL/dz = 2(z - t)\n dL/db = dL/dz\n dL/dw = dL/dz * x")
    assert list(map(plain, derivation.problem.variables)) == ["b", "w"]
    assert list(map(plain, derivation.results)) == ["2*(z - t)", "2*(z - t)*x"]  # the side chain is put in


def test_a_result_that_is_left_out_is_worked_and_nothing_is_said_twice():
    derivation = derive(f"{NEURON}; wrt: w, b; steps: dL/dz = 2(z - t), dL/dw = dL/dz * x = 2(z - t) x")
    starts = [plain(chain.start) for chain in derivation.chains]
    assert starts == ["diff(L, z)", "diff(L, w)", "diff(z, b)", "diff(L, b)"]
    assert reasons(derivation.problem.source)[-1] == "by (1) and (2)"
    assert [remark.kind for remark in derivation.remarks] == ["hint"]


def test_cases_are_checked_where_they_hold():
    source = rf"""{SOFTMAX}; ∂p_i/∂z_j
        steps: \begin{{aligned}}
          \text{{if }} i = j: & \frac{{∂p_i}}{{∂z_j}} = p_i (1 - p_i) \\
          \frac{{∂p_i}}{{∂z_j}} &= -p_i p_j && \text{{for }} i \neq j
        \end{{aligned}}"""
    derivation = derive(source)
    assert [[plain(test) for test in chain.case] for chain in derivation.chains] == [["(i == j)"], ["(i != j)"], []]
    with pytest.raises(DerivgenError, match="is false"):
        derive(source.replace(r"&& \text{for } i \neq j", ""))


def test_a_case_does_not_reach_the_next_row():
    with pytest.raises(DerivgenError, match="is false"):
        derive(rf"{SOFTMAX}; steps: ∂p_i/∂z_j = -p_i p_j && \text{{if }} i \neq j \\ ∂p_i/∂z_j = -p_j p_i")


def test_a_chain_by_entries_ends_in_the_array_that_was_asked_for():
    derivation = derive(r"x in R^n; f = x^T x; \nabla_x f; steps: ∂f/∂x_k = 2x_k")
    assert (len(derivation.chains), derivation.results[0].shape) == (2, ("n", 1))


def test_the_authors_numbers_take_the_place_of_derivgens():
    derivation = derive("y = x^3 + e^x; at: x = 1; steps: dy/dx = 3x^2 + e^x = 3 + e = 5.72")
    (worked,) = [chain for chain in derivation.chains if chain.point and chain.boxed]
    assert [(plain(step.value), step.digits) for step in worked.steps] == [("3 + exp(1)", None), ("5.72", 3)]
    assert plain(derivation.results[0]) == "3*x^2 + exp(x)"


def test_a_closing_zero_is_for_solve():
    source = r"f = \sum_{i=1}^n (x_i - m)^2; steps: df/dm = -2 \sum_i (x_i - m) = 0"
    with pytest.raises(DerivgenError, match="add `solve: true`"):
        derive(source)
    assert "(1/n) Σᵢ₌₁ⁿ xᵢ" in derive(f"{source}; solve: true").to_text()


@pytest.mark.needs("numpy")
def test_an_update_and_code_use_the_authors_names():
    derivation = derive(rf"{NEURON}; update: 0.1; steps: \delta = dL/dz = 2(z - t), dL/dw = \delta x")
    assert plain(derivation.chains[-1].end) == "w - 0.1*delta*x"
    module = {}
    exec(derivation.to_code(), module)
    assert module["gradients"](w=2, x=3, b=1, t=4) == (18,)


def test_a_recurrence():
    derivation = derive(
        r"""h_t = \tanh(w h_{t-1} + x_t); t = 1, \dots, T; L = \sum_t h_t^2; \delta_t = ∂L/∂h_t; wrt: w
        steps: \delta_t = 2h_t + w (1 - h_{t+1}^2) \delta_{t+1}, ∂L/∂w = \sum_t \delta_t (1 - h_t^2) h_{t-1}"""
    )
    assert [as_text(line.reason) for line in working(derivation)] == ["chain rule", "chain rule"]
    assert [[plain(test) for test in chain.case] for chain in derivation.chains] == [["(t < T)"], []]


def test_a_side_chain_keeps_its_meaning_beside_a_method_that_rewrites_the_model():
    model = "z in R^K; y in R^K; p = softmax(z); L = -sum(y * log(p)); method: backprop; wrt: z"
    derivation = derive(f"{model}; steps: dL/dp = -y / p")
    assert {step.check for chain in derivation.chains for step in chain.steps} == {"verified"}


def test_an_earlier_result_is_cited():
    first = derive(f"{NEURON}; id: first; steps: dL/dz = 2(z - t), dL/db = dL/dz")
    text = derive("uses: first; steps: dL/dw = dL/dz * x = 2(z - t) x", uses=[first]).to_text()
    assert "power rule" not in text
    assert "above" in text


@pytest.mark.parametrize(("detail", "count"), [("full", 3), ("brief", 1), ("result", 1)])
def test_detail(detail, count):
    assert len(reasons(f"y = (x + 1)^2; detail: {detail}; steps: y' = 2(x + 1) * 1 = 2(x + 1) = 2x + 2")) == count


def test_a_record_keeps_it_all():
    derivation = derive(r"y = x^2; exercise: true; steps: y' = x + x && \text{twice $x$} \tag{a} \\ &= 2x")
    restored = Derivation.from_json(derivation.to_json())
    assert [render(restored, each) for each in FORMATS] == [render(derivation, each) for each in FORMATS]
    assert json.loads(derivation.to_json())["sections"][0]["chains"][0]["steps"][0]["reason"] == "twice x"
    assert "twice" not in derivation.to_text(part="question")


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("y = x^2\nsteps:", "lacks its value"),
        ("y = x^2; steps: dy/dx = = 2x", "an expression on each side"),
        ("y = sin(x^2); steps: u = x^2, dy/dx = dy/du * du/dx", "only `steps:` defines"),
    ],
)
def test_bad_input(source, message):
    with pytest.raises(DerivgenError, match=message):
        derive(source)


def test_the_limit():
    with pytest.raises(LimitError, match="too many lines"):
        derive("y = x^2; steps: " + " = ".join(["2x"] * 200))


@pytest.mark.parametrize("sign", ["|", ">-"])
def test_a_block_may_open_as_in_yaml(sign):
    rows = "\n  \\begin{aligned}\n  dy/dx &= 2(x + 1) \\\\\n  &= 2x + 2\n  \\end{aligned}"
    assert derive(f"y = (x + 1)^2\nsteps: {sign}{rows}").to_text() == derive(f"y = (x + 1)^2\nsteps:{rows}").to_text()
