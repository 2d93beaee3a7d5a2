"""A problem that asks nothing, and what a later problem takes from it."""

import pytest

from derivgen import Derivation, DerivgenError, derive
from derivgen.errors import LimitError
from derivgen.parse import scan
from derivgen.render import FORMATS, render

LEAST_SQUARES = "id: fit; X in R^(n x d); w in R^d; y in R^n; L = norm(X@w - y)^2"


def results(derivation):
    return [each["text"] for each in derivation.to_dict()["results"]]


def after(*sources):
    """The last of the problems, each of which may use those before it."""
    done = []
    for source in sources:
        done.append(derive(source, uses=done if "uses:" in source else ()))
    return done[-1]


@pytest.mark.parametrize(
    ("source", "defaults", "is_model"),
    [
        (LEAST_SQUARES, {}, True),
        ("id: a; x in R^n", {}, True),
        ("id: a; x^2 + y^2 = 1", {}, True),
        ("f = x*y", {"model": "auto"}, True),
        ("f = x^2; model: true", {}, True),
        ("id: a; f = x^2", {"model": True}, True),
        ("id: a; f = x^2", {}, False),
        ("f = x^2", {"model": "auto"}, False),
        ("id: a; f = x^2 - x; solve: true", {"model": True}, False),
        ("id: a; f = x^2; detail: full", {"model": True}, False),
        ("id: a; f = x*y; wrt: x", {"model": True}, False),
    ],
)
def test_what_is_a_model(source, defaults, is_model):
    assert (derive(source, **defaults).results == ()) == is_model


@pytest.mark.parametrize(
    ("source", "shown"),
    [
        (LEAST_SQUARES, "Let X ∈ ℝ^(n × d), w ∈ ℝᵈ and y ∈ ℝⁿ. Define\n    L = ‖Xw − y‖²\n"),
        ("id: a; a in R; A in S^n", "Let a ∈ ℝ and A ∈ ℝ^(n × n). Assume that A is symmetric.\n"),
        ("id: a; f(t) = t^2; h(u, v) = u*v", "Let\n       f(t) = t²\n    h(u, v) = uv\n"),
    ],
)
def test_a_model_prints_in_every_format(source, shown):
    model = derive(source, method="backprop", update="eta", exercise=True, code="numpy")
    assert (model.to_text(), model.to_sympy()) == (shown, ())
    restored = Derivation.from_json(model.to_json())
    assert all(render(restored, format) == render(model, format) for format in FORMATS)


@pytest.mark.parametrize(
    ("sources", "expected"),
    [
        ([LEAST_SQUARES, "uses: fit; ∇_w L"], ["2*(X.T @ (X @ w - y))"]),
        (["id: a; f = a*x", "id: b; uses: a; g = f^2", "uses: b; wrt: a"], ["2*f*x"]),
        (["id: a; f = a*x", "id: b; g = b*x", "uses: a, b; h = f + g; dh/dx"], ["a + b"]),
        (["id: a; u = a*x; f = u + b", "uses: a; u = x^3; wrt: x"], ["3*x^2"]),
        (["id: a; x in R^n; f = sum(x^2)*c", "uses: a; x in R; wrt: x"], ["2*c*x"]),
        (["id: a; f = c*abs(x); assume: x > 0", "uses: a; df/dx"], ["c"]),
        ([r"id: a; \newcommand{\sq}[1]{{#1}^2}; f = c \sq{x}", r"uses: a; g = \sq{x}; dg/dx"], ["2*x"]),
        ([r"id: a; \def\k{2}; f = c x^\k", r"uses: a; \def\k{3}; df/dx"], ["2*c*x"]),
        (["id: a; X in R^(n x d); W in R^(d x k); Y = X@W; given: dL/dY = G", "uses: a; wrt: W"], ["X.T @ G"]),
        (["id: a; x in R^n; f = dot(x, x)*c; layout: denominator", "uses: a; df/dx"], ["2*c*x"]),
        (["id: a; x^2 + y^2 = 1", "uses: a; dy/dx"], ["-x/y"]),
        (["id: a; d/dx x^3", "uses: a; order: 2"], ["6*x"]),
        (["id: a; f = c*x^3; wrt: x", "uses: a; wrt: c"], ["x^3"]),
        (["id: a; f = c*x; df/dx", "id: b; uses: a; g = f + x^2", "uses: b; wrt: x"], ["c + 2*x"]),
        (["id: a; f = c*x; df/dx = c; note: Mind c.", "uses: a; f = x^2; df/dx"], ["2*x"]),
    ],
)
def test_what_is_taken_over(sources, expected):
    assert results(after(*sources)) == expected


def test_what_has_no_bearing_is_left_behind():
    later = after("id: a; u = a*x; f = u*b; assume: b > 0", "uses: a; du/dx")
    assert "def forward(a, x)" in later.to_code()
    assert not later.problem.assumptions and not later.remarks


def test_a_file_and_defaults_are_taken_from_the_record_alone(tmp_path):
    (tmp_path / "fit.derive").write_text(r"L = c \sq{x}")
    model = derive("id: a; file: fit.derive", folder=tmp_path, declarations="x in R^n", macros={"sq": "#1^T #1"})
    assert results(derive("∇_x L", uses=[Derivation.from_json(model.to_json())])) == ["2*c*x"]


@pytest.mark.parametrize(
    ("sources", "message", "column"),
    [
        (["f = x*y"], "the variable is not stated", 1),
        (["uses: fti; wrt: w"], "no problem has the id `fti`", 7),
        ([LEAST_SQUARES, "uses: fitt; wrt: w"], "Did you mean `fit`?", 7),
        (["id: a; uses: a; f = x"], "`a` uses `a`", 14),
        ([LEAST_SQUARES, "uses: fit"], "asks nothing", 7),
        (["f = x*y; wrt: x; model: true"], "a model asks nothing", 18),
        ([LEAST_SQUARES, "uses: fit; L = 2*L; wrt: w"], "Give the new value a name of its own", 12),
        (["id: a; f = x*y", "id: b; f = x + y", "uses: a, b; df/dx"], "`a` and `b` define `f` in different", 10),
        (["id: a; x in R^n", "id: b; x in R^m", "uses: a, b; d/dx sum(x)"], "`a` and `b` declare `x`", 10),
        ([LEAST_SQUARES, "uses: fit; f = X@y; wrt: y"], "The shapes of `X` and `y` come from `fit`", 16),
        ([LEAST_SQUARES, "uses: fit; w in R^k; wrt: w"], "in `fit`, at `X@w`", 7),
    ],
)
def test_a_fault_is_named_at_its_place(sources, message, column):
    with pytest.raises(DerivgenError) as raised:
        after(*sources)
    assert message in raised.value.message
    assert (raised.value.line, raised.value.column) == (1, column)


def test_a_shared_shape_says_where_it_came_from():
    shared = {"declarations": "x in R^n; A in R^(m x m); b in R^m", "declared_in": "mkdocs.yml"}
    with pytest.raises(DerivgenError, match=r"The shapes of `x` and `A` come from mkdocs\.yml"):
        derive("u = 2*x; f = A@u; wrt: x", **shared)


def test_a_warning_is_given_once():
    model = derive("id: a; z = w*x; f = az + z")
    assert len(model.remarks) == 1
    assert [each.message for each in derive("df/dx", uses=[model]).remarks] == []


def test_a_place_in_a_file_is_kept(tmp_path):
    (tmp_path / "f.derive").write_text("f = x^2\nexpect: 3x")
    with pytest.raises(DerivgenError) as raised:
        derive("title: A square\nfile: f.derive", folder=tmp_path)
    assert (raised.value.line, raised.value.span.file, raised.value.span.inside.line) == (2, "f.derive", 2)


def test_too_many_are_refused():
    models = [derive(f"id: m{k}; x{k} in R") for k in range(101)]
    with pytest.raises(LimitError, match="the limit is 100"):
        derive("d/dx x", uses=models)


def test_the_scan_finds_the_links_even_past_a_fault():
    header = scan("uses: a, b\nnumber: yes\nf = x § 2\nid: c")
    assert (header.id.name, header.number) == ("c", True)
    assert [(each.name, each.span.column) for each in header.uses] == [("a", 7), ("b", 10)]
