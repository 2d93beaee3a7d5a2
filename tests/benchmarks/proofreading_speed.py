"""`derivgen proofread` on 100 links beside `import sympy`, and on 1,000 beside 100, as ratios measured in one run.

usage: python -m tests.benchmarks.proofreading_speed

The exit status is 1 if a ratio is over its limit.
"""

import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

# Ten links. Each section has other numbers, so that none is answered from memory.
SECTION = r"""
## Part NUMBER

Let $f(x) = \sin(NUMBER x^2)$. By the chain rule,

$$
\begin{aligned}
f'(x) &= \cos(NUMBER x^2) \frac{d}{dx} (NUMBER x^2) \\
&= 2 \cdot NUMBER x \cos(NUMBER x^2)
\end{aligned}
$$

For $X \in \mathbb{R}^{m \times n}$, the loss is $L = \|Xw - y\|^2 + NUMBER w^\top w$, so

$$\nabla_w L = 2 X^\top (Xw - y) + 2 \cdot NUMBER w = 2 (X^\top X w - X^\top y + NUMBER w)$$

A neuron has $z = NUMBER u + b$, $a = 1/(1 + e^{-z})$ and $C = (a - t)^2/2$. Then

$$\frac{\partial C}{\partial u}
= \frac{\partial C}{\partial a} \frac{\partial a}{\partial z} \frac{\partial z}{\partial u}
= NUMBER (a - t) a (1 - a)$$

With $p_i = e^{NUMBER s_i} / \sum_k e^{NUMBER s_k}$,

$$\frac{\partial p_i}{\partial s_j} = NUMBER p_i (\delta_{ij} - p_j) = NUMBER \delta_{ij} p_i - NUMBER p_i p_j$$

Last, $\frac{d}{dx} \ln(x^2 + NUMBER) = \frac{1}{x^2 + NUMBER} \cdot 2x = \frac{2x}{x^2 + NUMBER}$.
"""


def notes(links):
    return "".join(SECTION.replace("NUMBER", str(number + 2)) for number in range(links // 10))


def seconds(environment, *words):
    """Of the processor, which other work on the machine changes less than it does the clock."""
    child = subprocess.Popen([sys.executable, *words], stdout=subprocess.DEVNULL, env=environment)
    _, status, usage = os.wait4(child.pid, 0)
    assert not status
    return usage.ru_utime + usage.ru_stime


def main():
    with tempfile.TemporaryDirectory() as folder:  # all run from bytecode, as they do once installed
        environment = {**os.environ, "PYTHONPYCACHEPREFIX": folder, "PYTHONDONTWRITEBYTECODE": ""}
        commands = [("-c", "import sympy")]
        for links in (100, 1000):
            (file := Path(folder, f"{links}.md")).write_text(notes(links), "utf-8")
            commands.append(("-m", "derivgen", "proofread", "--strict", str(file)))  # so all must be confirmed
        rounds = [[seconds(environment, *command) for command in commands] for _ in range(4)]
    importing, small, large = map(statistics.median, zip(*rounds[1:], strict=True))
    rows = [("100 links / import sympy", small, importing, 5), ("1,000 links / 100", large, small, 12)]
    for label, value, base, limit in rows:
        print(f"{label:26} {value:6.2f} / {base:5.2f} s = {value / base:5.2f}  (at most {limit})")
    return int(any(value / base > limit for _, value, base, limit in rows))


if __name__ == "__main__":
    sys.exit(main())
