"""Fuzzes the parser with Hypothesis. Nothing but DerivgenError may come out.

usage: python -m tests.parse.fuzz [SECONDS]
"""

import sys
from contextlib import suppress

from hypothesis import strategies as st

from derivgen import DerivgenError
from derivgen.parse import parse_problem
from derivgen.parse.statements.vocabulary import BUILT_INS, KEYWORDS
from derivgen.parse.tokens import spellings
from tests.benchmarks.random_problems import random_problems
from tests.fuzzing import keep_fuzzing, mutated, try_inputs
from tests.parse.test_readings import READINGS
from tests.parse.test_spellings import PROBLEMS, SHAPES, table

SIGNS = [*"()[]{}|^_+-*/@.,;:='<>&#$\"\\ \n\t0129", "**", ".*", ".T", "\\\\", "<=", "==", "1e9", "0.5"]
NAMES = (
    "x y t u v A B M i j n e d R x_i W1 in R^n R^(n x n) d/dx dy/dx axis= keepdims=True np. θ ∂ ∇ ‖ √ ² · × −".split()
)
COMMANDS = r"""\frac \sqrt \left \right \sum \sum_{i=1}^n \hat \mathbf \top \cdot \odot \partial \nabla \in \mathbb{R}
\begin{cases} \end{cases} \begin{bmatrix} \end{bmatrix} \newcommand{\a}[1] \a \text \langle \rangle \| \[ \]
\prod \max_i \dots \neq \mid \sim \mathbb{E} \mathcal{N}
\binom \sigma^2 _{t-1} ^{[l]} ^l _{y_i} ! \underset \#""".split()
OPTIONS = [f"\n{key}: " for key in spellings.OPTION_KEYS]
PIECES = st.sampled_from([*SIGNS, *SIGNS, *NAMES, *NAMES, *COMMANDS, *OPTIONS, *sorted(BUILT_INS | KEYWORDS)])
SAMPLES = [*random_problems(60), *(typed for _, typed in PROBLEMS), *READINGS]
SAMPLES += [f"{SHAPES}; y = {typed}; wrt: x" for name in ("LaTeX", "code") for typed, _ in table(name)]
SAMPLES += [
    "w in R^n; z = sum(w)*b; y = z^2; wrt: w, b; at: w = [1, 2], b = 3; update: eta; substitute: all but z; form: 2z",
    r"A in R^(n x n); Y = A @ A; given: dL/dY = G; assume: A symmetric; display: G = \delta^{[2]}, arrows; wrt: A",
    "functions: f; sin(y) + f(y) = x; dy/dx; expect: 1/(cos(y) + f'(y)); title: T; id: a; width: 8cm; order: 2",
]


def check(text):
    with suppress(DerivgenError):
        parse_problem(text)


def fuzz(examples, start):
    near = mutated(SAMPLES, PIECES)
    inputs = st.one_of(near, near, st.lists(PIECES, max_size=25).map("".join), st.text(max_size=30))
    return try_inputs(check, inputs, examples, start)


def main(seconds=600):
    print(f"{keep_fuzzing(fuzz, seconds)} inputs in {seconds} s raised nothing but DerivgenError")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
