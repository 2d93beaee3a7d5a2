"""The processor time and memory that large problems take, and the refusal of input that is past a limit.

usage: python -m tests.benchmarks.limits [WORD...]

The words choose cases by their names. The exit status is 1 if a refusal is missing, or takes over 2 seconds or 500 MB.
"""

import os
import struct
import subprocess
import sys
import tempfile
import zlib
from pathlib import Path
from string import ascii_lowercase
from typing import NamedTuple

from tests.benchmarks.speed import network

MOST_SECONDS, MOST_MEGABYTES = 2, 500


def name(number):
    """One of letters alone, as a digit would be a subscript."""
    return "q" + "".join(ascii_lowercase[int(digit)] for digit in str(number))


def each(count, piece, between=""):
    return between.join(map(piece, range(count)))


WITHIN = {
    "50 layers": network(50),
    "100 nested functions": "d/dx " + "sin(" * 100 + "x" + ")" * 100,
    "1,000 terms": "d/dx " + " + ".join(f"{k}*x^{k}" for k in range(1, 1001)),
}
PAST = {
    "a megabyte": "d/dx " + "x + " * 250_000 + "x",
    "100,000 brackets": "d/dx " + "(" * 49_000 + "x" + ")" * 49_000,
    "a tower of powers": "d/dx 9^9^9^9*x",
    "order 1000": "d/dx sin(x); order: 1000",
    "a growing derivative": "d/dx tan(exp(x)/x)^x; order: 20",
    "a million rows": "A in R^(1000000 x 3); x in R^3; y = A @ x; wrt: x",
    "twenty axes": f"X in R^({' x '.join('n' * 20)}); f = sum(X)",
    "a size of many terms": "x in R^(" + "(a + b + c)" * 12 + "); f = sum(x)",
    "nine free indices": "x in R^n; y_{i,j,k,l,m,p,q,r,s} = x_i x_j x_k x_l x_m x_p x_q x_r x_s; wrt: x",
    "17 nested sums": "x in R^n; L = " + "".join(rf"\sum_{i} x_{i} " for i in "abcfgijklmpqrstuv") + "; wrt: x",
    "17 nested products": "x in R^n; L = " + "".join(rf"\prod_{i} x_{i} " for i in "abcfgijklmpqrstuv") + "; wrt: x",
    "a billion terms": r"L = \sum_{i=1}^{1000000000} x^i; wrt: x",
    "2,000 conditions": r"x in R^n; L = \sum_{i: " + each(2000, lambda k: rf"i \neq {k + 1}", ", ") + "} x_i^2; wrt: x",
    "a long look back": "t = 1..T; h_t = w h_{t-1000}; dh_T/dw",
    "a deep point": "t = 1..T; h_t = w h_{t-1}; dh_T/dw; at: T = 100000, w = 1, h_0 = 1",
    "a step of 900 lines": f"t = 1..T; {name(0)}_t = w {name(899)}_{{t-1}}\n"
    + each(899, lambda k: f"{name(k + 1)}_t = tanh({name(k)}_t)\n")
    + f"L = {name(899)}_T; wrt: w",
    "1,000 expectations": "functions: f; L = "
    + each(1000, lambda k: rf"\mathbb{{E}}_{{z \sim \mathcal{{N}}(m, {k + 1})}}[f(z)]", " + ")
    + "; wrt: m",
    "2,000 constraints": "L = x^2 + y^2; solve: true; subject to: " + each(2000, lambda k: f"x + {k} y = 1", ", "),
    "a vast expansion": "d/dx (x + a + b + c)^200; form: expanded",
    "a vast factoring": "d/dx (x + a + b + c)^200 + x^2; form: factored",
    "5,000 steps": "d/dx x^2; steps: d/dx x^2" + " = 2x" * 5000,
    "5,000 notes": "d/dx x^2" + "\nnote: a" * 5000,
    "a long concatenation": f"x in R^n; y = concat({', '.join('x' * 100)})",
    "an endless macro": r"\newcommand{\a}{\a\a} d/dx \a",
    "doubling functions": "f0(x) = sin(x)\n"
    + "".join(f"f{k + 1}(x) = f{k}(x^2) + f{k}(2*x)\n" for k in range(40))
    + "d/dt f40(t)",
}


class Run(NamedTuple):
    command: str  # after `python -m`
    files: dict  # by name: text, bytes, or a number of zero bytes
    says: str


def derive(problem, says="", **files):
    return Run("derivgen derive a.derive", {"a.derive": problem, **files}, says)


def site(page, says):
    config = "site_name: A\nplugins: [{derivgen: {prose_math: true}}]\n"
    return Run("mkdocs build", {"mkdocs.yml": config, "docs/index.md": page}, says)


def handout(page, says, **files):
    return Run("derivgen handout a.md -o a.tex", {"a.md": page, **files}, says)


def course(nav, says):
    files = {"mkdocs.yml": f"site_name: A\n{nav}", "docs/a.md": "A"}
    return Run("derivgen handout mkdocs.yml -o a.tex", files, says)


def proofread(file, content, says):
    return Run(f"derivgen proofread {file}", {file: content}, says)


def blank_png(side):
    """Its header alone."""
    chunks = [b"IHDR" + struct.pack(">IIBBBBB", side, side, 1, 0, 0, 0, 0), b"IDAT", b"IEND"]
    framed = [struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk)) for chunk in chunks]
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)


GIGABYTE = 10**9
MODELS = "```derive\nz0 = w x; id: m0\n```\n" + each(
    1000, lambda k: f"```derive\nuses: m{k}; z{k + 1} = sin(z{k}); id: m{k + 1}\n```\n"
)
FORMULAS = {
    "deep braces": ("$" + "{" * 9000 + "x" + "}" * 9000 + "$", "more than 40 deep"),
    "a vast table": (r"$$\begin{matrix}" + "&" * 9000 + r"\\" * 4000 + r"\end{matrix}$$", "more than 5,000 cells"),
    "an endless macro": (r"$\newcommand{\a}{\a\a}$ " + r"$\a$ " * 2000, "never stops"),
    "doubling macros": (
        "$" + each(40, lambda k: rf"\def\{name(k)}{{x\{name(k + 1)}\{name(k + 1)}}}") + r"\def\qea{}\qa$",
        "never stops",
    ),
}
PAST_IN_FILES = {
    "a gigabyte of problem": derive(GIGABYTE, "the limit is 50 MB"),
    "a gigabyte in file:": derive("file: b", "the limit is 100,000", b=GIGABYTE),
    "a chain of 101 uses": derive("uses: m100; dz100/dw", "the limit is 100", **{"b.md": MODELS}),
    "a chain of 1,000 uses": derive("uses: m1000; dz1000/dw", "which has an error", **{"b.md": MODELS}),
    "an endless macro in a note": derive(r"\newcommand{\a}{\a\a}" "\nd/dx x^2\nnote: " + r"$\a$ " * 2000, "never"),
    "megabytes of macros": Run("derivgen derive x^2 --macros b", {"b": r"\def\a{x}" * 500_000}, "is 100,000"),
    **{f"prose_math: {kind}": site(*case) for kind, case in FORMULAS.items()},
    **{f"handout: {kind}": handout(*case) for kind, case in FORMULAS.items()},
    "handout: a gigabyte": handout(GIGABYTE, "the limit is 50 MB"),
    "handout: a million lines": handout("A word.\n" * 10**6, "too many lines"),
    "handout: deep quotes": handout(">" * 50_000 + " a", "nests only"),
    "handout: doubling includes": handout(
        '--8<-- "b0"', "at most 1000 files", **{f"b{k}": f'--8<-- "b{k + 1}"\n' * 2 for k in range(30)}
    ),
    "handout: missing includes": handout('--8<-- "b"\n' * 50_000, "at most 1000 files"),
    "handout: repeated ranges": handout(f'--8<-- "b:{"1:," * 5000}1:"', "at most 1000 files", b="a\n" * 50_000),
    "handout: a gigabyte included": handout('--8<-- "b"', "the limit is 50 MB", b=GIGABYTE),
    "handout: a gigabyte picture": handout("![A](b)", "the limit is 50 MB", b=GIGABYTE),
    "handout: a billion pixels": handout("![A](b)", "million pixels", b=blank_png(32_000)),
    "handout: a long nav": course("nav:\n" + "- a.md\n" * 20_000, "at most 5000"),
    "handout: a doubling nav": course(
        "a0: &a0 [a.md]\n" + each(18, lambda k: f"a{k + 1}: &a{k + 1} [*a{k}, *a{k}, *a{k}]\n") + "nav: *a18",
        "at most 5000",
    ),
    "handout: a deep nav": course("nav: " + "[" * 5000 + "]" * 5000, "nested too deeply"),
    "proofread: a gigabyte": proofread("a.tex", GIGABYTE, "the limit is 50 MB"),
    "proofread: a million lines": proofread("a.md", "A word.\n" * 10**6, "too many lines"),
    "proofread: a long formula": proofread("a.tex", r"\[\frac{d}{dx} x = " + "x+" * 500_000 + r"x\]", "1 unchecked"),
    "proofread: order 500": proofread("a.md", r"$\frac{d^{500}}{dx^{500}} \tan x = x$", "1 unchecked"),
    "proofread: an endless macro": proofread("a.md", r"$\def\a{\a\a}$ $\frac{d}{dx} \a = 1$", "1 unchecked"),
    "proofread: a deep notebook": proofread("a.ipynb", "[" * 100_000, "not JSON"),
}


class Outcome(NamedTuple):
    said: str
    seconds: float
    megabytes: float


def measure(run, folder, environment=None):
    for file, content in run.files.items():
        path = Path(folder, file)
        path.parent.mkdir(exist_ok=True)
        with path.open("wb") as stream:
            if isinstance(content, int):
                stream.truncate(content)  # which takes no room on the disk
            else:
                stream.write(content if isinstance(content, bytes) else content.encode())
    with tempfile.TemporaryFile("w+", encoding="utf-8") as log:
        command = [sys.executable, "-m", *run.command.split()]
        child = subprocess.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log)
        _, child.returncode, usage = os.wait4(child.pid, 0)
        log.seek(0)
        megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
        return Outcome(log.read(), usage.ru_utime + usage.ru_stime, megabytes)


def main():
    runs = {case: derive(problem, "┘") for case, problem in WITHIN.items()}  # a result is boxed
    runs |= {case: derive(problem, "limit") for case, problem in PAST.items()} | PAST_IN_FILES
    failed = False
    with tempfile.TemporaryDirectory() as compiled:
        environment = {**os.environ, "PYTHONPYCACHEPREFIX": compiled, "PYTHONDONTWRITEBYTECODE": ""}
        for run in (derive("d/dx x^3; form: expanded"), site("$x$", ""), handout("$x$", ""), proofread("a.md", "", "")):
            measure(run, tempfile.mkdtemp(dir=compiled), environment)  # an installed package is compiled already
        for case, run in runs.items():
            if sys.argv[1:] and not any(word in case for word in sys.argv[1:]):
                continue
            with tempfile.TemporaryDirectory() as folder:
                said, seconds, megabytes = measure(run, folder, environment)
            is_good = run.says in said and (case in WITHIN or (seconds <= MOST_SECONDS and megabytes <= MOST_MEGABYTES))
            verdict = "FAILED" if not is_good else "derived" if case in WITHIN else "refused"
            print(f"{case:32} {verdict:7} in {seconds:5.2f} s and {megabytes:4.0f} MB")
            failed |= not is_good
    return failed


if __name__ == "__main__":
    sys.exit(main())
