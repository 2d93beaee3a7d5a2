"""Chapters that are read from top to bottom."""

from itertools import count

import pytest

from derivgen import Derivation, DerivgenError, derive
from derivgen.placement import Cited, Placement
from derivgen.render import render
from derivgen.render.view import build_view, summary_of

SOFTMAX = [
    "id: model; X in R^(N x d); W in R^(d x K); b in R^(1 x K); Y in R^(N x K); Z = X@W + b; P = softmax(Z, axis=1)"
    "; L = -sum(Y*log(P))/N; assume: Y one-hot",
    "id: scores; uses: model; dL/dZ",
    "id: weights; uses: scores; wrt: W, b",
    "uses: weights; update: eta",
    "uses: weights; J = L + lambda/2*norm(W)^2; wrt: W",
]
NETWORK = [
    "id: net; x in R^n; W1 in R^(h x n); b1 in R^h; W2 in R^(m x h); b2, y in R^m; z1 = W1@x + b1; a1 = tanh(z1)"
    "; z2 = W2@a1 + b2; a2 = sigmoid(z2); L = norm(a2 - y)^2/2",
    "id: top; uses: net; wrt: W2, b2",
    "id: low; uses: top; wrt: W1, b1",
    "uses: low; wrt: x",
]
GAUSSIAN = [
    r"id: data; x in R^n; l = \sum_{i=1}^n \log \mathcal{N}(x_i \mid \mu, \sigma^2)",
    "id: mean; uses: data; wrt: mu",
    "id: variance; uses: mean; wrt: sigma^2",
    "uses: variance; wrt: mu, sigma^2; solve: true",
]
RECURRENT = [
    r"id: net; for t = 1, ..., T; h_t, x_t, y_t in R^n; W, U in R^(n x n); h_t = tanh(W h_{t-1} + U x_t)"
    r"; L = \sum_t \|h_t - y_t\|^2",
    "id: w; uses: net; wrt: W",
    "uses: w; wrt: U",
]
FIT = "id: fit; X in R^(n x d); w in R^d; y in R^n; L = norm(X@w - y)^2; wrt: w"


class Page:
    """Derives and numbers the problems in turn. Each sees the others only through their records."""

    def __init__(self, *sources):
        self.derivations, self.views, self.texts = [], [], []
        said, cited, numbers = (), (), count(1)
        for source in sources:
            known = [each for each in self.derivations if each.problem.options.id and "uses:" in source]
            derivation = Derivation.from_json(derive(source, uses=known).to_json())
            summary = summary_of(derivation)
            own = {line.key: str(next(numbers)) for line in summary.lines}
            placement = Placement(said, tuple(own.values()), cited)
            self.derivations.append(derivation)
            self.views.append(build_view(derivation, None, placement))
            self.texts.append(render(derivation, "text", columns=400, placement=placement))
            said, cited = said + summary.says, (*cited, Cited(derivation.problem.options.id, "", tuple(own.items())))

    def equations(self, position):
        left = ""
        for line in self.views[position].lines:
            left = line.left.tex if line.left else left
            yield left, line.right.tex


@pytest.mark.parametrize("chapter", [SOFTMAX, NETWORK, RECURRENT], ids=["softmax", "network", "recurrent"])
def test_a_chapter_repeats_no_line_and_every_link_leads_somewhere(chapter):
    page = Page(*chapter)
    lines = [line for position in range(len(chapter)) for line in page.equations(position)]
    assert len(lines) == len(set(lines))
    anchors = {f"#{line.anchor}" for view in page.views for line in view.lines}
    for view in page.views[1:]:
        words = [
            *[line.reason for line in view.lines],
            *[each.notes for each in view.sections],
            view.statement[0].words,
        ]
        links = {piece.link for each in words for piece in each if piece.link} | {link for _, link in view.names}
        assert links and links <= anchors
    assert {step.check for each in page.derivations for chain in each.chains for step in chain.steps} == {"verified"}


def test_softmax_regression():
    texts = Page(*SOFTMAX).texts
    assert texts[1].startswith("We use the model of (1)–(3). Find dL/dZ.")
    assert [text.count("Each gradient has the shape") for text in texts] == [0, 1, 0, 0, 0]
    assert "by (4)" in texts[2] and "log" not in texts[2]
    assert texts[3].startswith("We go on from (5) and (6).") and "by (5)" in texts[3]
    assert "∂J/∂W = ∂L/∂W + ∂R/∂W" in texts[4] and "by (5) and (a)" in texts[4]


def test_a_named_gradient_keeps_its_name_and_leads_to_its_line():
    page = Page(*NETWORK)
    assert "From the working for (6) we have δ₂ = ∂L/∂z₂." in page.texts[2] and "W₂ᵀδ₂" in page.texts[2]
    (defining,) = [
        line for line in page.views[1].lines if line.anchor == dict(page.views[2].names)[r"\boldsymbol{\delta}_{2}"][1:]
    ]
    assert defining.right.text == "(a₂ − y) ⊙ a₂ ⊙ (1 − a₂)"
    assert {"tanh", "sigmoid", "chain rule"} <= set(page.views[2].keywords)


def test_a_likelihood_is_solved_from_its_cited_derivatives():
    texts = Page(*GAUSSIAN).texts
    assert "write out" in texts[1] and "write out" not in texts[2]
    assert "c = −n log(2π)/2" in texts[2]  # C is the other constant
    assert texts[3].startswith("We go on from (2) and (3). Set ∂l/∂μ and ∂l/∂σ² to zero, and solve.")


@pytest.mark.parametrize("method", ["rules", "chain", "components", "differentials", "backprop"])
@pytest.mark.parametrize("more", ["order: 2", "update: eta", "solve: true"])
def test_every_method_is_cited(method, more):
    page = Page(f"{FIT}; method: {method}", f"uses: fit; {more}")
    assert not set(page.equations(0)) & set(page.equations(1))
    assert "(1)" in page.texts[1]
    assert page.derivations[1].results == derive(f"{FIT}; method: {method}; {more}").results


def test_the_record_and_the_code_stand_alone():
    np = pytest.importorskip("numpy")
    cited, alone = Page(*NETWORK).derivations[-1], derive(f"{NETWORK[0]}; wrt: x")
    shapes = {"x": 3, "W1": (4, 3), "b1": 4, "W2": (2, 4), "b2": 2, "y": 2}
    point = {name: np.random.default_rng(1).normal(size=shape) for name, shape in shapes.items()}
    values = []
    for derivation in (cited, alone):
        exec(derivation.to_code(), module := {"__name__": "module"})
        values.append(module["gradients"](**point)[0])
    assert np.allclose(*values)
    assert {str(each) for each in cited.to_sympy()[0].free_symbols} >= set(shapes)


@pytest.mark.parametrize(
    "change", ["A = B@B.T; B in R^(n x n)", "assume: A symmetric", "x in R^m; A in R^(m x m)", "method: components"]
)
def test_nothing_is_cited_across_a_change(change):
    first = derive("id: a; x in R^n; A in R^(n x n); f = exp(x.T@A@x); wrt: x")
    assert any(chain.cites for chain in derive("wrt: x", uses=[first]).answering_chains)
    assert not any(chain.cites for chain in derive(f"{change}; wrt: x", uses=[first]).answering_chains)


def test_a_changed_gradient_gets_another_name():
    text = Page(*NETWORK[:3], "uses: low; a1 = relu(z1); wrt: W1, b1").texts[-1]
    assert "Δ₁" in text and "δ" not in text


def test_a_closed_solution_has_shown_and_said_nothing():
    page = Page(f"{FIT}; exercise: true", "uses: fit; order: 2")
    assert "Numerator layout" in page.texts[1] and "Multiply out" in page.texts[1] and "Let" not in page.texts[1]


def test_what_the_reader_does_not_see_is_stated_in_full():
    text = derive("order: 2", uses=[derive(FIT)], unseen=["fit"]).to_text()
    assert text == derive(f"{FIT}; order: 2").to_text()


def test_a_layout_is_said_again_when_it_changes_and_a_condition_always():
    layouts = ["numerator", "numerator", "denominator", "numerator"]
    texts = Page(*[f"x in R^n; f = log(sum(x)); layout: {layout}" for layout in layouts]).texts
    assert ["layout" in text or "Each gradient" in text for text in texts] == [True, False, True, True]
    assert all("The result holds where" in text for text in texts)


def test_local_tags_are_letters_beside_equation_numbers():
    assert "by (1) and (2)" in derive(FIT).to_text()
    numbered = derive(FIT, number=True)
    assert "by (a) and (b)" in numbered.to_text()
    assert [line.number for line in build_view(numbered).lines if line.number] == ["1"]


def test_without_numbers_a_title_is_cited():
    text = derive("update: eta", uses=[derive(f"{FIT}; title: Least squares")]).to_text()
    assert "We go on from “Least squares”." in text


def test_a_continued_problem_keeps_its_nabla_and_says_nothing_twice():
    texts = Page(FIT.replace("wrt: w", "∇_w L"), "id: h; uses: fit; wrt: w; order: 2", "uses: h; update: newton").texts
    assert "∇_w² L" in texts[1]
    assert ["semidefinite" in text for text in texts] == [False, True, False]


def test_a_step_of_the_author_cites_what_it_puts_in():
    text = Page(*SOFTMAX[:2], "uses: scores; steps: dL/dW = X.T @ dL/dZ = X.T@(P - Y)/N").texts[-1]
    assert "by (4)" in text


def test_a_gradient_starts_from_a_known_one_on_its_path():
    model = SOFTMAX[0].replace("-sum(Y*log(P))/N", r"-\frac{1}{N} \sum_{i=1}^N \sum_{k=1}^K Y_{ik} \log P_{ik}")
    text = Page(model, SOFTMAX[1], "uses: scores; wrt: W").texts[-1]
    assert "by (4)" in text and "log" not in text and "rewritten" not in text
    by_members = Page(r"id: a; x in R^n; y_i = x_i^2; L = \sum_i \log y_i; wrt: y_j", "uses: a; wrt: x_j").texts[1]
    assert "by (1)" in by_members and "log" not in by_members


@pytest.mark.parametrize("layout", ["numerator", "denominator"])
def test_an_entry_is_read_from_its_known_gradient(layout):
    model = f"id: g; A in R^(m x n); x in R^n; y in R^m; L = norm(A@x - y)^2; wrt: A; layout: {layout}"
    page = Page(model, "uses: g; wrt: A_{ij}")
    assert len(page.views[1].lines) == 1 and "(1)" in page.texts[1]
    assert "(δ₁)ⱼxₗ" in Page(*NETWORK[:3], "uses: low; wrt: W1_{jl}").texts[-1]
    assert "by (1); one entry of ∂L/∂w" in Page(FIT, "uses: fit; wrt: w_j").texts[1]


def test_an_array_is_gathered_from_its_known_entry_and_recalls_its_names():
    text = Page(NETWORK[0], "id: one; uses: net; wrt: W1_{kl}", "uses: one; wrt: W1").texts[-1]
    assert "Gather the entries" in text and "(6)" in text and "chain rule" not in text
    assert "From the working for (6) we have (z̄₁)" in text


@pytest.mark.parametrize("asked", ["steps: dL/dx = ", "dL/dx; expect: "])
def test_the_author_may_write_an_earlier_delta(asked):
    earlier = Page(*NETWORK[:3]).derivations
    text = derive(rf"uses: low; {asked} W1^T \delta_1", uses=earlier).to_text()
    assert "we have δ₁ = dL/dz₁" in text and "W₁ᵀδ₁" in text and "norm" not in text
    with pytest.raises(DerivgenError, match=r"is false|is not the derivative"):
        derive(f"uses: low; {asked} 2 W1^T δ₁", uses=earlier)
    with pytest.raises(DerivgenError, match="whose model has changed here"):
        derive(f"uses: low; a1 = relu(z1); {asked} W1^T delta1", uses=earlier)


def test_a_step_that_puts_in_an_earlier_delta_cites_it():
    steps = r"steps: dL/da1 = W2^T \delta_2 = W2^T ((a2 - y) \odot a2 \odot (1 - a2))"
    assert "by the working for (6)" in Page(*NETWORK[:2], f"uses: top; wrt: a1; {steps}").texts[-1]


def test_the_authors_own_delta_by_entries_lasts():
    first = r"id: d; uses: net; steps: \delta_i = dL/dz2_i = (a2_i - y_i) a2_i (1 - a2_i); steps: dL/db2_i = \delta_i"
    text = Page(NETWORK[0], first, r"uses: d; steps: \frac{\partial L}{\partial W2_{kj}} = \delta_k a1_j").texts[-1]
    assert "we have δᵢ = ∂L/∂(z₂)ᵢ" in text and "δₖ(a₁)ⱼ" in text and "norm" not in text


def test_a_chain_goes_on_after_the_last_line_that_was_shown():
    page = Page(r"id: a; x in R^n; l = \log \prod_{i=1}^n a b e^{-a x_i}; wrt: b", "uses: a; wrt: a")
    assert "by the working for (1); log undoes exp" in page.texts[1]
    assert not set(page.equations(0)) & set(page.equations(1))
