"""derivgen beside SymPy, and beside itself on a deeper network, as ratios measured in one run.

usage: python -m tests.benchmarks.speed [SHORT_PROBLEMS]

Each is deriving, checking and writing LaTeX. The baseline is SymPy's median for the bare answer to a textbook exercise.
The exit status is 1 if a ratio is over its limit. site_build.py measures whole sites.
"""

import gc
import os
import signal
import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc
from contextlib import suppress
from pathlib import Path

import derivgen
from derivgen.documents.fences import find_fences
from derivgen.methods.workspace import Workspace
from derivgen.parse import parse_problem
from tests.benchmarks.exercises import EXERCISES
from tests.benchmarks.random_problems import random_problems

GALLERY = Path(__file__).parents[2] / "site" / "docs" / "gallery"
GENERAL_PAGES = ("indices", "recurrences", "likelihoods")
HIGH_ORDER = "d/dx exp(sin(x))/(1+x^2); order: 6"
ROUNDS = 3
PATIENCE = 2  # seconds. SymPy's slowest problems lie far above its median, so stopping them does not move it


class OutOfTime(BaseException):
    pass


def give_up(*_):
    raise OutOfTime


def seconds(job):
    gc.collect()
    start = time.process_time()
    job()
    return time.process_time() - start


def ours(problem):
    return min(seconds(lambda: derivgen.derive(problem).to_latex()) for _ in range(ROUNDS))


def solving(problem):
    """A refusal counts too, as the author waits for it."""

    def job():
        with suppress(derivgen.DerivgenError):
            derivgen.derive(problem, solve=True).to_latex()

    return seconds(job)


def slowest_solving(problems):
    """The first round loads what SymPy needs, so the slowest few are timed again, with its cache cleared."""
    import sympy

    def cold(problem):
        sympy.core.cache.clear_cache()
        return solving(problem)

    return max(min(cold(each) for _ in range(ROUNDS)) for each in sorted(problems, key=cold)[-5:])


def sympy_function(source):
    from derivgen.symbolic.outward import Exporter

    problem, export = parse_problem(source), Exporter()
    function = export(Workspace(problem).inlined(problem.target, lambda _: True))
    return function, [export(variable) for variable in problem.variables], problem.options.order


def sympys(source):
    """Its cache is cleared, as derivgen keeps nothing from one problem to the next. Parsing is not counted."""
    import sympy

    function, variables, order = sympy_function(source)

    def job():
        for variable in variables:
            sympy.latex(sympy.simplify(sympy.diff(function, variable, order)))

    def cold():
        sympy.core.cache.clear_cache()
        signal.signal(signal.SIGALRM, give_up)
        signal.alarm(PATIENCE)
        try:
            return seconds(job)
        except OutOfTime:
            return PATIENCE
        finally:
            signal.alarm(0)

    first = cold()
    return first if first > 0.5 else min(first, *[cold() for _ in range(ROUNDS - 1)])


def scalar_problems(count):
    """Those with one scalar for each variable, which is what `sympy.diff` takes."""
    return [problem for problem in random_problems(2 * count, kind="scalar") if "[" not in problem][:count]


def short_problems(count):
    return [each for each in scalar_problems(3 * count) if len(each) < 60 and "order" not in each][:count]


def gallery_problems(topic=""):
    return [
        fence.source for page in sorted(GALLERY.glob(f"*{topic}.md")) for fence in find_fences(page.read_text("utf-8"))
    ]


def process(environment, *words):
    start = time.perf_counter()
    child = subprocess.Popen([sys.executable, *words], stdout=subprocess.DEVNULL, env=environment)
    _, status, _ = os.wait4(child.pid, 0)
    assert not status
    return time.perf_counter() - start


def peak_megabytes(environment):
    """Asked of a small go-between, since a child's peak counts that of the process that started it."""
    command = [sys.executable, "-m", "derivgen", "derive", "d/dx sin(x^2)"]
    script = f"import resource, subprocess; subprocess.run({command}, capture_output=True, check=True)\n"
    script += "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    peak = int(subprocess.check_output([sys.executable, "-c", script], env=environment))
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


def start_up():
    with tempfile.TemporaryDirectory() as folder:  # both run from bytecode, as they do once installed
        environment = {**os.environ, "PYTHONPYCACHEPREFIX": folder, "PYTHONDONTWRITEBYTECODE": ""}
        commands = [("-m", "derivgen", "derive", "d/dx sin(x^2)"), ("-c", "import sympy")]
        rounds = [[process(environment, *command) for command in commands] for _ in range(11)]
        return *map(statistics.median, zip(*rounds[1:], strict=True)), peak_megabytes(environment)


def network(layers):
    lines = ["h0, y in R^n", *(f"W{k} in R^(n x n); b{k} in R^n" for k in range(1, layers + 1))]
    lines += [f"z{k} = W{k} @ h{k - 1} + b{k}; h{k} = tanh(z{k})" for k in range(1, layers + 1)]
    wanted = ", ".join(f"W{k}, b{k}" for k in range(layers, 0, -1))
    return "\n".join([*lines, f"L = norm(h{layers} - y)^2/2", f"wrt: {wanted}"])


def memory(problem):
    gc.collect()
    tracemalloc.start()
    derivgen.derive(problem).to_latex()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def main(count=100):
    command, importing, megabytes = start_up()
    general = [problem for topic in GENERAL_PAGES for problem in gallery_problems(topic)]
    scalar, general, high_order = (statistics.median(map(ours, group)) for group in (EXERCISES, general, [HIGH_ORDER]))
    deep, shallow = network(50), network(5)
    depth = [(ours(deep), ours(shallow)), (memory(deep), memory(shallow))]
    baseline = statistics.median(map(sympys, EXERCISES))
    slowest = slowest_solving([*EXERCISES, *short_problems(count)])
    rows = [
        ("a textbook exercise / SymPy", 1000 * scalar, 1000 * baseline, "ms", 0.1),
        ("indices, recurrences, likelihoods", 1000 * general, 1000 * baseline, "ms", 1),
        ("a sixth derivative", 1000 * high_order, 1000 * baseline, "ms", 30),
        ("the slowest `solve:`", 1000 * slowest, 1000 * baseline, "ms", 50),
        ("one command / import sympy", 1000 * command, 1000 * importing, "ms", 0.4),
        ("one command, memory", megabytes, 60, "MB", 1),
        ("50 layers / 5, time", 1000 * depth[0][0], 1000 * depth[0][1], "ms", 15),
        ("50 layers / 5, memory", *depth[1], "MB", 15),
    ]
    for label, value, base, unit, limit in rows:
        print(f"{label:34} {value:7.1f} / {base:6.1f} {unit:2} = {value / base:5.2f}  (at most {limit})")
    return int(any(value / base > limit for _, value, base, _, limit in rows))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
