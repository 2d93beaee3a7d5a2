"""Fuzzes the proofreader with Hypothesis. Only a notebook may be refused, and no link may meet a bug.

usage: python -m tests.proofread.fuzz [SECONDS]
"""

import json
import re
import sys
from pathlib import Path

from hypothesis import strategies as st

from derivgen import DerivgenError
from derivgen.proofread.links import proofread
from tests.benchmarks.proofreading_speed import notes
from tests.fuzzing import keep_fuzzing, mutated, try_inputs
from tests.parse.fuzz import COMMANDS, NAMES, SIGNS

MARKUP = r"""$ $$ = &= \\ \( \) % <!-- --> derive: skip \begin{align} \end{align} \begin{array} \end{array} \left.
\right. \quad \implies \approx \boxed \underbrace \overset \cancel \color \tag \pdv \def\a \let \input
\section \item \small \begin{example} f'(x) \frac{d}{dx} \intertext where if ``` # >""".split()
PIECES = st.sampled_from([*MARKUP, *MARKUP, "\n\n", *SIGNS, *NAMES, *COMMANDS])
SAMPLES = [
    *re.split(r"\n\n(?=[A-Z])", notes(10)),
    "<!-- derive: x in R^n; assume: A symmetric -->\n% derive: f(x) = x^T A x\n$$\\nabla f = 2 A x$$",
    r"\newcommand{\p}[2]{\frac{\partial #1}{\partial #2}} \[ \p{}{x} \underbrace{x}_u = 1 \quad (\text{if } x > 0) \]",
]


def check(text, name):
    if name.endswith(".ipynb"):
        text = json.dumps({"cells": [{"cell_type": "markdown", "source": text.splitlines(keepends=True)}]}, indent=1)
    lines = re.split(r"\r\n?|\n", text)
    try:
        links, faults = proofread(text, Path(name))
    except DerivgenError:
        assert name.endswith(".ipynb")
        return
    for link in links:
        assert "no fault of the input" not in link.message
    for place in [link.place for link in links] + [fault.span for fault in faults]:
        assert 1 <= place.column <= len(lines[place.line - 1]) + 1


def fuzz(examples, start):
    near = mutated(SAMPLES, PIECES)
    noise = st.lists(PIECES, max_size=30).map(lambda pieces: f"$$f' = {''.join(pieces)}$$")
    inputs = st.tuples(st.one_of(near, near, noise), st.sampled_from(["a.md", "a.tex", "a.ipynb"]))
    return try_inputs(lambda each: check(*each), inputs, examples, start)


def main(seconds=600):
    print(f"{keep_fuzzing(fuzz, seconds)} inputs in {seconds} s met no bug")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
