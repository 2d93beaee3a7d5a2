"""The lines of `solve:` and `update:`, and what is said of curvature: a planted error in each is refuted."""

from contextlib import nullcontext
from dataclasses import replace

import pytest

import derivgen
from derivgen.check import check_derivation
from derivgen.errors import RefutedStepError
from derivgen.expr.build import ONE, TWO, add, mul
from derivgen.expr.nodes import Compare, Div, Entry, Index, Member, Series, Symbol
from derivgen.records import Chain, Definition, Derivation, Role, Section, Step, phrase
from tests.benchmarks.planted_errors import with_step
from tests.check.building import problem_of, summed
from tests.check.reading import read


def checked(problem, *chains, notes=()):
    derivation = check_derivation(Derivation(problem, "rules", (), (Section(None, notes, chains=chains),)))
    return {step.check for chain in derivation.chains for step in chain.steps}


def equations(first, *lines, **fields):
    steps = tuple(Step(Compare(*line, "=="), (phrase("rule"),)) for line in lines)
    return Chain(Compare(*first, "=="), steps, kind="equations", **fields)


def spoiled(derivation):
    """The derivation once for each line of an equation or an update, with that line made false."""
    for chain in derivation.chains:
        for step in chain.steps if chain.kind != "equalities" else ():
            line = step.value
            false = Compare(add(line.left, ONE), line.right, "==") if chain.kind == "equations" else add(line, ONE)
            yield with_step(derivation, step, false)


@pytest.mark.parametrize(
    "source",
    [
        "x in R^n; l = sum(x[i]*ln(p) + (1 - x[i])*ln(1 - p) for i in n); wrt: p; solve: true",
        "x in R^n; l = -n*ln(v)/2 - sum((x[i] - mu)^2 for i in n)/(2*v); wrt: mu, v; solve: true",
        "X in R^(N x D); mu in R^D; S in R^(D x D); assume: S positive definite; wrt: mu, S; solve: true\n"
        "l = -N/2*ln(det(S)) - sum((X[i] - mu).T @ inv(S) @ (X[i] - mu) for i in N)/2",
        "X in R^(n x d); w in R^d; y, a in R^n; wrt: w, b; solve: true\n"
        "L = norm(w)^2/2 - sum(a[i]*(y[i]*(dot(w, X[i]) + b) - 1) for i in n)",
        "x in R^N; mu in R^K; y_i in {1, ..., K}; J = sum((x[i] - mu[y[i]])^2 for i in N); dJ/dmu[k]; solve: true",
        "X in R^(n x d); P in R^(K x d); y_i in {1, ..., K}; dl/dP[k, j]; solve: true\n"
        "l = sum(X[i, j]*ln(P[y[i], j]) + (1 - X[i, j])*ln(1 - P[y[i], j]) for i in n for j in d)",
        "x, a in R^n; f = sum(sqrt(x) - a*x); wrt: x; solve: true",
        "w, x in R^n; f = tanh(dot(w, x)); wrt: w; update: eta",
    ],
)
def test_each_line_is_verified_and_a_false_one_refuted(source):
    derivation = derivgen.derive(source)
    assert {step.check for chain in derivation.chains for step in chain.steps} == {"verified"}
    plants = list(spoiled(derivation))
    assert plants
    for each in plants:
        with pytest.raises(RefutedStepError):
            check_derivation(each)


def test_a_scalar_equation_must_follow_from_the_first():
    problem, first, zero, x, true, false = read("f = a*x^2 - x*b; wrt: x", "2*a*x - b", "0", "x", "b/(2*a)", "b/a")
    assert checked(problem, equations((first, zero), (x, true))) == {"verified"}
    with pytest.raises(RefutedStepError, match="does not follow"):
        checked(problem, equations((first, zero), (x, false)))


@pytest.mark.parametrize(
    "function",
    [
        "(x^(x^2) + x*(0.5*y))^2",
        "(sqrt(x) + 1 + x*y)^2",
        "(x^a + 1 + x*y)^2",
        "(sqrt(x^2) + 1 + x*y)^2",
        "(exp(x) + x*y)^2; assume: x > 0",
    ],
)
def test_a_zero_on_the_edge_of_the_domain_refutes_no_division(function):
    derivation = derivgen.derive(f"f = {function}; wrt: x, y; solve: true")
    assert "divide by" in derivation.to_text()
    assert {step.check for chain in derivation.chains for step in chain.steps} == {"verified"}
    for each in spoiled(derivation):
        with pytest.raises(RefutedStepError):
            check_derivation(each)


@pytest.mark.parametrize(
    ("function", "factor", "is_lost"),
    [("x*y", "x", True), ("sqrt(x + 1)*y", "x", True), ("sqrt(x)*y", "x", False), ("asin(x)*y", "(x - 1)", False)],
)
def test_a_division_may_lose_a_zero_on_the_edge_but_not_one_inside(function, factor, is_lost):
    problem, first, zero, rest = read(f"f = {function}; wrt: x", f"{factor}*(x - y)", "0", "x - y")
    with pytest.raises(RefutedStepError, match="does not follow") if is_lost else nullcontext():
        assert checked(problem, equations((first, zero), (rest, zero))) == {"verified"}


def test_a_solution_must_meet_its_constraint():
    problem, x, y, half, total = read("f = x*y; wrt: x, y", "x", "y", "1/2", "x + y")
    problem = replace(problem, constraints=(Compare(total, ONE, "=="),))
    assert checked(problem, equations((x, y), (x, half), point=((x, half), (y, half)), boxed=True)) == {"verified"}
    with pytest.raises(RefutedStepError):
        checked(problem, equations((x, y), (x, ONE), point=((x, ONE), (y, ONE)), boxed=True))


def test_a_solution_of_another_equation_is_refuted():
    problem, x, zero = read("f = (x - 1)^2", "x", "0")
    assert checked(problem, equations((x, ONE), (x, ONE), point=((x, ONE),), boxed=True)) == {"verified"}
    with pytest.raises(RefutedStepError):
        checked(problem, equations((x, zero), (x, zero), point=((x, zero),), boxed=True))


def test_a_name_that_depends_on_the_unknown_is_held_in_its_value():
    x, mu, i = Symbol("x", ("n", 1)), Symbol("mu"), Index("i", "n")
    weight = Member((i,), "w")
    problem = problem_of(summed(weight, i), (mu, x), Definition(weight, add(mul(mu, mu), Entry(x, (i,)))))
    moment, mass = Series(mul(weight, Entry(x, (i,))), i), Series(weight, i)
    point = ((mu, Div(moment, mass)),)
    assert checked(problem, equations((mul(mu, mass), moment), point[0], point=point)) == {"verified"}
    with pytest.raises(RefutedStepError):
        checked(problem, equations((mul(mu, mass), moment), (mu, mul(TWO, point[0][1])), point=point))


@pytest.mark.parametrize(
    ("text", "role"),
    [("X.T @ X", Role.CURVES_UP), ("-exp(t)*X.T @ X", Role.CURVES_DOWN), ("t^2", Role.CURVES_UP), ("t", None)],
)
def test_curvature_has_the_sign_that_is_said(text, role):
    problem, subject = read("X in R^(m x n); f = t*sum(X); wrt: t", text)
    for claimed in (Role.CURVES_UP, Role.CURVES_DOWN):
        notes = (phrase("curves", claimed, subject=subject),)
        if claimed is role:
            assert checked(problem, notes=notes) == set()
        else:
            with pytest.raises(RefutedStepError, match="is never"):
                checked(problem, notes=notes)


def test_curvature_at_the_solution_alone():
    problem, x, bend = read("f = x^3 - 3*x", "x", "6*x")
    chain = equations((x, ONE), (x, ONE), point=((x, ONE),))
    assert checked(problem, chain, notes=(phrase("c", Role.CURVES_UP | Role.AT_SOLUTION, subject=bend),))
    with pytest.raises(RefutedStepError):
        checked(problem, chain, notes=(phrase("c", Role.CURVES_UP, subject=bend),))
