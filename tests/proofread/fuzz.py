"""Fuzzes the proofreader with Hypothesis. Only a notebook may be refused, and no link may meet a bug.

usage: python -m tests.proofread.fuzz [SECONDS]
"""

import json
import re
import sys
import time
from pathlib import Path

from hypothesis import HealthCheck, given, seed, settings
from hypothesis import strategies as st

from derivgen import DerivgenError
from derivgen.proofread.links import proofread
from tests.benchmarks.proofreading_speed import notes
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


@st.composite
def mutated(draw):
    text = draw(st.sampled_from(SAMPLES))
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, len(text)))
        text = text[:start] + "".join(draw(st.lists(PIECES, max_size=3))) + text[start + draw(st.integers(0, 6)) :]
    return text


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
    @seed(start)
    @settings(max_examples=examples, deadline=None, database=None, suppress_health_check=list(HealthCheck))
    @given(
        st.one_of(
            mutated(), mutated(), st.lists(PIECES, max_size=30).map(lambda pieces: f"$$f' = {''.join(pieces)}$$")
        ),
        st.sampled_from(["a.md", "a.tex", "a.ipynb"]),
    )
    def reads(text, name):
        tried.append(text)
        check(text, name)

    tried = []
    reads()
    return len(tried)


def main(seconds=600):
    end, rounds, inputs = time.monotonic() + seconds, 0, 0
    while time.monotonic() < end:
        rounds += 1
        inputs += fuzz(1000, rounds)
    print(f"{inputs} inputs in {seconds} s met no bug")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
