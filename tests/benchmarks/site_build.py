"""What derivgen adds to the build of a Material site, as ratios measured in one run.

    python tests/benchmarks/site_build.py [--rounds N] [--no-scaling]

Each build is a whole `mkdocs build` process. Rounds take the sites in turn, and each site keeps its best time.
The linked site has `uses:`, and the book has citations and `prose_math` too.
Memory is the peak of the build's largest process. The exit status is 1 if a ratio is over its limit.
"""

import argparse
import hashlib
import itertools
import os
import random
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

PAGES = 100
FUNCTIONS = ["sin", "cos", "exp", "tanh", "atan", "sigmoid"]
# Seven in ten are scalar. Every fence has its own {a} and {b}.
PROBLEMS = [
    "d/dx {f}({a}*x^2 + {b})",
    "d/dx x^{a} * {f}({b}*x)",
    "d/dx {f}({b}*x)/(x^2 + {a})",
    "d/dx ln({a} + {f}({b}*x)^2)",
    "d/dx {a}*x^3 - {b}*x^2 + {f}(x)",
    "d/dx sqrt({a}*x^2 + {b})",
    "z = {a}*w*x + b; p = {f}(z); L = (p - y)^2/{b}; wrt: w, b",
    "w, x in R^n; L = {a}*{f}(dot(w, x) + {b}); wrt: w",
    "X in R^(m x n); w in R^n; y in R^m; L = norm(X @ w - y)^2/{a} + {b}*dot(w, w); wrt: w",
    "W in R^(m x n); x in R^n; b, y in R^m; z = W @ x + b; h = {f}(z); L = sum(({a}*h - y)^2)/{b}; wrt: W, b",
]
PROSE = "The next derivation applies the rule to one more function, and says what each step uses."
MATHS = r"""As in [](page000.md#model0), the slope of $\ell_{{{0}}} = (h - y)^2$ follows from

$$\frac{{\partial \ell}}{{\partial w_{{{0}}}}} = \frac{{\partial \ell}}{{\partial h}} h'(z) x$$"""
CONFIG = """site_name: Benchmark
theme: {{name: material, font: false}}
plugins: [{plugins}]
markdown_extensions: [admonition, pymdownx.highlight, pymdownx.superfences]
"""


class Cost(NamedTuple):
    seconds: float
    work: float  # the processor's seconds, in all processes
    megabytes: float


def problems(count):
    generator = random.Random(0)
    pairs = generator.sample(list(itertools.product(range(2, 80), repeat=2)), count)
    forms = itertools.cycle(PROBLEMS)
    return [next(forms).format(f=generator.choice(FUNCTIONS), a=a, b=b) for a, b in pairs]


def chapters(count):
    """Chapters of five numbered fences. Each has a model that builds on the first chapter's, and four that use it."""
    sources = []
    for number, (a, b) in enumerate(itertools.islice(itertools.product(range(2, 80), repeat=2), count // 5)):
        model = f"uses: model0\nh = {FUNCTIONS[number % 6]}({a}*z + {b})" if number else "z = w*x + b\nh = tanh(z)"
        sources += [
            f"{model.replace('h =', f'h{number} =')}\nid: model{number}",
            f"uses: model{number}\ndh{number}/dw\nid: slope{number}",
            f"uses: slope{number}\nL = (h{number} - y)^2\ndL/dw",
            f"uses: model{number}\nL = ln(1 + h{number}^2)\ndL/db",
            f"uses: model{number}\nL = y*h{number}\nwrt: x",
        ]
    return [f"{source}\nnumber: true" for source in sources]


def write_site(folder, fences, *, plain=False, linked=False, maths=False):
    (folder / "docs").mkdir(parents=True)
    plugins = "search" if plain else "search, {derivgen: {prose_math: true}}" if maths else "search, derivgen"
    (folder / "mkdocs.yml").write_text(CONFIG.format(plugins=plugins))
    sources, per_page = (chapters if linked else problems)(fences), fences // PAGES
    for page in range(PAGES):
        parts = [
            f"## Example {number}\n\n{MATHS.format(page * per_page + number) if maths else PROSE}\n\n"
            f"```{'text' if plain else 'derive'}\n{source}\n```\n"
            for number, source in enumerate(sources[page * per_page : (page + 1) * per_page], 1)
        ]
        (folder / "docs" / f"page{page:03}.md").write_text("\n".join([f"# Page {page}\n", *parts]))
    return folder


def build(folder, *, cold=True):
    if cold:
        shutil.rmtree(folder / ".cache", ignore_errors=True)
    compiled = {"PYTHONPYCACHEPREFIX": str(folder.parent / "compiled"), "PYTHONDONTWRITEBYTECODE": ""}
    environment = {**os.environ, **compiled, "SOURCE_DATE_EPOCH": "1700000000"}
    with tempfile.TemporaryFile("w+") as log:
        start = time.perf_counter()
        command = [sys.executable, "-m", "mkdocs", "build", "--strict"]
        process = subprocess.Popen(command, cwd=folder, env=environment, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        if status:
            log.seek(0)
            sys.exit(log.read())
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return Cost(seconds, usage.ru_utime + usage.ru_stime, megabytes)


def fingerprint(folder):
    paths = sorted(path for path in (folder / "site").rglob("*") if path.is_file())
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).digest()


def measure(root, rounds, scaling):
    plain, derived = write_site(root / "plain", 500, plain=True), write_site(root / "derived", 500)
    costs = {"plain": [], "cold": [], "warm": []}
    linked = write_site(root / "linked", 500, linked=True)
    costs |= {"linked cold": [], "linked warm": []}
    outputs = set()
    build(linked)  # an installed package is compiled already
    for _ in range(rounds):
        costs["plain"].append(build(plain))
        for state in ("cold", "warm"):
            costs[state].append(build(derived, cold=state == "cold"))
            outputs.add(fingerprint(derived))
        for state in ("cold", "warm"):
            costs[f"linked {state}"].append(build(linked, cold=state == "cold"))
    if len(outputs) > 1:
        sys.exit("the builds differ")
    if scaling:
        costs["large"] = [build(write_site(root / "large", 5000))]
        for name, fences in (("book", 500), ("large book", 5000)):
            costs[name] = [build(write_site(root / name, fences, linked=True, maths=True))]
    return {name: Cost(*map(min, zip(*measured, strict=True))) for name, measured in costs.items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--no-scaling", action="store_true", help="leave out the site of 5,000 fences")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as root:
        costs = measure(Path(root), arguments.rounds, not arguments.no_scaling)
    cold, plain = costs["cold"], costs["plain"]
    rows = [
        ("500 fences, cold / plain fences", cold.seconds, plain.seconds, "s", 3),
        ("500 fences, warm / plain fences", costs["warm"].seconds, plain.seconds, "s", 1.5),
        ("500 linked, cold / plain", costs["linked cold"].seconds, plain.seconds, "s", 3),
        ("500 linked, warm / plain", costs["linked warm"].seconds, plain.seconds, "s", 1.5),
    ]
    if large := costs.get("large"):
        rows.append(("5,000 fences / 500, time", large.seconds, cold.seconds, "s", 12))
        rows.append(("5,000 fences / 500, processor", large.work, cold.work, "s", 12))
        rows.append(("5,000 fences / 500, memory", large.megabytes, cold.megabytes, "MB", 12))
        large, small = costs["large book"], costs["book"]
        rows.append(("book of 5,000 / 500, time", large.seconds, small.seconds, "s", 12))
        rows.append(("book of 5,000 / 500, processor", large.work, small.work, "s", 12))
        rows.append(("book of 5,000 / 500, memory", large.megabytes, small.megabytes, "MB", 12))
    work = ", ".join(f"{name} {cost.work:.2f} s" for name, cost in costs.items())
    print(f"{PAGES} pages, {os.cpu_count()} cores. The processor's time: {work}")
    for label, value, base, unit, limit in rows:
        print(f"{label:32} {value:7.2f} / {base:6.2f} {unit:2} = {value / base:5.2f}  (at most {limit})")
    return any(value / base > limit for _, value, base, _, limit in rows)


if __name__ == "__main__":
    sys.exit(main())
