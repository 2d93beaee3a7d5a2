"""What `solve:` says is true, and it says what it leaves out."""

import cProfile
import math
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import pairwise
from random import Random

import pytest

import derivgen
from derivgen.check import check_derivation
from derivgen.errors import LimitError, RefutedStepError, Span
from derivgen.expr.build import compare
from derivgen.expr.fold import times
from derivgen.printing import plain
from derivgen.symbolic import deadline
from tests.lesson.reading import solving_part

PCA = "S in R^(n x n); u in R^n; assume: S symmetric; L = u.T @ S @ u - lambda*(u.T @ u - 1); wrt: u"
NAMES = vars(math) | {
    "ln": math.log,
    "abs": abs,
    "sigmoid": lambda x: 1 / (1 + math.exp(-x)),
    "relu": lambda x: max(x, 0),
}


def solved(source):
    section = solving_part(derivgen.derive(f"{source}; solve: true"))
    assert {step.check for chain in section.chains for step in chain.steps} <= {"verified"}
    return [chain for chain in section.chains if chain.boxed], [note.key for note in section.notes]


def conditions(chain):
    return [plain(each) for reason in chain.steps[-1].reasons for each in dict(reason.slots).get("conditions", ())]


@pytest.mark.parametrize(
    ("source", "values", "notes"),
    [
        ("y = x^6/6 - x^2/2 + x", ["-1.167"], []),
        ("y = sin(x) + cos(x)", ["pi/4 + pi*k"], ["solutions-repeat"]),
        ("y = x - sin(x)", ["2*pi*k"], ["solutions-repeat"]),
        ("y = ln(sin(x))", ["pi/2 + 2*pi*k"], ["solutions-repeat"]),
        ("y = sin(x); assume: 0 < x < 2 pi", ["pi/2", "3*pi/2"], ["only-where"]),
        ("y = exp(x) + x^2", ["-0.3517"], ["only-one"]),
        ("y = x*sigmoid(x)", ["-1.278"], ["other-solutions"]),
        ("y = x*abs(x)", ["0"], []),
        ("y = sin(sqrt(1 - x^2))", ["0"], ["kinks-left-out"]),
        ("y = x*cbrt(x)", ["0"], []),
        ("y = abs(x^2 - 1)", ["0"], ["kinks-left-out"]),
        ("y = relu(x)^2", ["0"], ["zero-where"]),
        ("y = abs(x)", [], ["never-zero"]),
        ("y = ln(x^2 - 1)", [], ["never-zero"]),
        ("y = x^2; assume: x > 1", [], ["never-zero-where"]),
        ("d/dx a*x", [], ["if-nonzero", "never-zero"]),
        ("d/dx a*x^2 + b*x", ["-b/(2*a)"], ["if-nonzero"]),
        ("d/dp p^k (1 - p)^(n - k)", ["k/n"], ["if-nonzero", "in-domain"]),
        ("x in R^n; L = -n ln(s) - sum(x^2)/(2 s^2); dL/ds; assume: s > 0", ["sqrt(1/n*sum(x^2))"], []),
        ("f = x^2*y^2; wrt: x, y", ["0", "0"], []),
        ("w, a in R^n; f = (dot(a, w) - 1)^2; wrt: w", [], ["never-invertible"]),
        ("X in R^(100 x 784); w in R^784; y in R^100; L = norm(X @ w - y)^2; wrt: w", [], ["never-invertible"]),
        (
            "X in R^(N x 784); w in R^784; y in R^N; L = c*norm(X @ w - y)^2; wrt: w",
            ["inv(X.T @ X) @ X.T @ y"],
            ["if-nonzero", "if-invertible"],
        ),
        ("a, x in R^n; f = dot(a, x); wrt: x", [], ["constant-slope"]),
        ("y = relu(x^5 - x + 1)^2 + 1", ["-5^(3/4)/5", "5^(3/4)/5"], ["zero-where", "other-solutions"]),
        (PCA, [], ["eigenvectors", "from-constraint"]),
        ("A in R^(n x n); x in R^n; f = x.T @ A @ x; wrt: x", [], ["zero-or-singular"]),
        ("x in R^n; f = sum((x - mu)^2); wrt: mu; assume: mu > 0", ["1/n*sum(x)"], ["must-meet"]),
    ],
)
def test_solutions_and_what_is_said_of_them(source, values, notes):
    chains, said = solved(source)
    assert ([plain(chain.end.right) for chain in chains], said) == (values, notes)


@pytest.mark.parametrize(
    ("source", "terms"),
    [
        ("d/dx (x - a)^2/2 + lambda*abs(x); assume: lambda > 0", [["(a > lambda)"], ["(a + lambda < 0)"]]),
        ("d/dx x^4 - 2a*x^2", [["(a >= 0)"], [], ["(a >= 0)"]]),
        ("d/dt k*ln(t) + (n - k)*ln(1 - t); assume: 0 < k < n", [[]]),
        ("y = sin(x); assume: x > 7", [["(k >= 2)"]]),
    ],
)
def test_a_solution_has_its_conditions(source, terms):
    assert [conditions(chain) for chain in solved(source)[0]] == terms


def test_conditions_outlive_the_reasons():
    text = derivgen.derive("y = sin(x); assume: x > 7; solve: true; detail: result").to_text()
    assert "k is any integer" in text
    assert "needs k ≥ 2" in text


def test_a_system_has_all_its_real_solutions():
    chains, notes = solved("f = (x^2 + y - 11)^2 + (x + y^2 - 7)^2; wrt: x, y")
    assert (len(chains), notes) == (9, [])


@pytest.mark.parametrize("source", ["y = x^6/6 - x^2/2 + x", "y = x - sin(x)"])
def test_the_checker_refutes_a_false_solution(source):
    derivation = derivgen.derive(f"{source}; solve: true")
    earlier, section = derivation.sections[:1], solving_part(derivation)
    (chain,) = section.chains
    ((name, value),) = chain.point
    step = replace(chain.steps[-1], value=compare(name, "==", times(value, value)))
    false = replace(chain, steps=(step,), point=((name, times(value, value)),))
    with pytest.raises(RefutedStepError):
        check_derivation(replace(derivation, sections=(*earlier, replace(section, chains=(false,)))))


def random_function(random):
    def term():
        a, b, c = random.randint(1, 4), random.randint(1, 3), random.randint(-3, 3)
        shapes = [f"x^{a + 1}", "x", f"(x + {c})^2", f"x^{a + 2}/{a + 2}", f"exp({c or 1}*x)", f"x^{b}*exp(-x)"]
        shapes += [f"ln(x + {a})", f"ln({a} - x)", "x*ln(x)", f"sqrt(x^2 + {a})", f"x*sqrt(x + {a})", f"1/(x + {c})"]
        shapes += [f"x/(x^2 + {a})", f"sin({b}*x)", f"cos({b}*x)", "sin(x)^2", "sin(x)*cos(x)", "tanh(x)", "atan(x)"]
        shapes += [f"abs(x + {c})", f"relu(x + {c})^2", "sigmoid(x)", "exp(-x^2)", "x", "x^2"]
        return f"{random.choice([-3, -2, -1, 1, 2, 3])}*{random.choice(shapes)}"

    return " + ".join(term() for _ in range(random.randint(2, 3)))


def value(text, **names):
    try:
        return float(eval(text.replace("^", "**"), NAMES | names))
    except (ValueError, ZeroDivisionError, TypeError, OverflowError):
        return math.nan


def scanned(text, low, high):
    """Where a float difference changes sign and is small on both sides, which it is not at a corner or a pole."""

    def slope(x):
        return (value(text, x=x + 1e-6) - value(text, x=x - 1e-6)) / 2e-6

    for left, right in pairwise(low + (high - low) * k / 401 for k in range(402)):
        before, after = slope(left), slope(right)
        if before * after < 0 and min(abs(before), abs(after)) > 1e-6:
            for _ in range(30):
                middle = (left + right) / 2
                left, right = (middle, right) if slope(middle) * before > 0 else (left, middle)
            if abs(slope(left - 1e-5)) + abs(slope(left + 1e-5)) < 0.01:
                yield left


def compare_with_a_scan(seed):
    """Whether the solutions were given as all that there are."""
    random = Random(seed)
    text, low = random_function(random), random.choice([None, None, 0, -1])
    chains, notes = solved(f"y = {text}" + ("" if low is None else f"; assume: x > {low}"))
    given = [
        value(plain(chain.point[0][1]), k=k)
        for chain in chains
        for k in (range(-30, 31) if "k" in chain.point[0][1].names else [0])
        if all(value(each, k=k) for each in conditions(chain))
    ]
    for x in [x for x in given if abs(x) < 6]:
        ahead, here, behind = (value(text, x=x + h) for h in (1e-7, 0, -1e-7))
        assert max(abs(ahead - here), abs(behind - here)) < 1e-9 * (1 + abs(here)), (text, x)
        assert low is None or x > low, (text, x)
    is_whole = not {"other-solutions", "none-found", "no-closed-form"} & set(notes)
    for x in scanned(text, -6 if low is None else low + 1e-4, 6):
        assert any(abs(x - y) < 1e-3 for y in given) or (not is_whole and len(given) >= 6), (text, x, notes)
    return is_whole


def test_solutions_agree_with_a_scan_in_floats():
    assert sum(map(compare_with_a_scan, range(10))) >= 3


def test_it_solves_under_a_profiler_a_tracer_and_in_a_thread():
    source, before = "y = x^3 - 3x; solve: true; form: factored", sys.gettrace()
    text = derivgen.derive(source).to_text()
    assert cProfile.Profile().runcall(derivgen.derive, source).to_text() == text
    with ThreadPoolExecutor(2) as pool:
        assert [each.to_text() for each in pool.map(derivgen.derive, [source] * 2)] == [text] * 2

    def tracer(*_):
        return None

    sys.settrace(tracer)
    try:
        assert derivgen.derive(source).to_text() == text
        assert sys.gettrace() is tracer
    finally:
        sys.settrace(before)


def test_a_job_that_runs_out_of_time_is_stopped(monkeypatch):
    def endless():
        while True:
            try:
                sum(range(100))
            except Exception:
                continue

    monkeypatch.setattr(deadline, "SECONDS", 0.01)
    before = threading.active_count()
    with pytest.raises(LimitError):
        deadline.in_time(endless, "end", Span())
    assert threading.active_count() == before
