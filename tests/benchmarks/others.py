"""derivgen beside Compute Engine and tensorgrad, each where it is installed, as ratios measured in one run.

usage: python -m tests.benchmarks.others [NODE_MODULES]

Compute Engine writes unchecked scalar steps, and tensorgrad gives matrix answers without steps.
"""

import json
import statistics
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

from tests.benchmarks.speed import ROUNDS, gallery_problems, ours, scalar_problems, seconds, sympy_function

# Prints the best time for each function, or null where a derivative is left standing.
EXPLAIN = """
import {ComputeEngine} from "@cortex-js/compute-engine";
import {readFileSync} from "node:fs";
const [rounds, problems] = JSON.parse(readFileSync(0, "utf8")), engine = new ComputeEngine();
console.log(JSON.stringify(problems.map(([latex, variable]) => Math.min(...Array.from({length: rounds}, () => {
  const start = performance.now(), {steps, result} = engine.parse(latex).explain("D", {variable});
  steps.forEach(step => step.value.latex);
  return /"(D|Derivative|Error)"/.test(JSON.stringify(result.json)) ? NaN : (performance.now() - start) / 1000;
})))));
"""


def compute_engine(node_modules):
    import sympy

    problems, functions = [], []
    for source in scalar_problems(100):
        function, variables, order = sympy_function(source)
        if order == len(variables) == 1:
            problems.append(source)
            functions.append((sympy.latex(function, ln_notation=True, inv_trig_style="full"), variables[0].name))
    command = ["node", "--input-type=module", "-e", EXPLAIN]
    reply = subprocess.check_output(command, cwd=node_modules.parent, input=json.dumps([ROUNDS, functions]), text=True)
    return [(ours(problem), time) for problem, time in zip(problems, json.loads(reply), strict=True) if time]


def tensorgrad():
    from sympy import symbols
    from tensorgrad import Variable
    from tensorgrad import functions as f

    n, d, k, m = symbols("n d k m")
    data, w, y, b = Variable("X", n, d), Variable("w", d), Variable("y", n), Variable("b", k)
    weights, labels, u, v = Variable("W", d, k), Variable("Y", n, k), Variable("U", n, m), Variable("V", m, d)
    w1, w2, b1, target = Variable("W1", m, d), Variable("W2", k, m), Variable("b1", m), Variable("t", k)
    s, scores = f.sigmoid(data @ w), w2 @ f.tanh(w1 @ w + b1) + b
    # Each loss, after words that pick its problem from the gallery. A variable given in a tuple is taken twice.
    losses = {
        "norm(y - X @ w)": (f.frobenius2(y - data @ w), [w]),
        "lambda/2": (f.frobenius2(data @ w - y) / 2 + Variable("rate") * f.frobenius2(w) / 2, [w]),
        "sigmoid(z)": (-f.sum(y * f.log(s) + (1 - y) * f.log(1 - s)), [(w,)]),
        "softmax(Z": (-f.sum(labels * f.log(f.softmax(data @ weights + b, dim="k"))), [weights, b]),
        "softmax(z2)": (-f.sum(target * f.log(f.softmax(scores, dim="k"))), [w2, b, w1, b1]),
        "U @ V": (f.frobenius2(u @ v - data) / 2, [u, v]),
    }

    def answer(loss, variables):
        for each in variables:
            derivative = loss.grad(each[0]).grad(each[0]) if isinstance(each, tuple) else loss.grad(each)
            derivative.simplify()

    pairs = []
    for words, job in losses.items():
        problem = next(problem for problem in gallery_problems() if words in problem)
        problem = problem.replace("solve: true", "")
        pairs.append((ours(problem), min(seconds(lambda job=job: answer(*job)) for _ in range(ROUNDS))))
    return pairs


def report(name, pairs):
    mine, theirs = (1000 * statistics.median(times) for times in zip(*pairs, strict=True))
    print(f"{len(pairs):3} problems / {name:15} {mine:7.1f} / {theirs:7.1f} ms = {mine / theirs:5.2f}")


def main(node_modules="node_modules"):
    if Path(node_modules, "@cortex-js/compute-engine").is_dir():
        report("Compute Engine", compute_engine(Path(node_modules).resolve()))
    else:
        print("to compare with Compute Engine: npm install --no-save @cortex-js/compute-engine@0.140.0")
    if find_spec("tensorgrad"):
        report("tensorgrad", tensorgrad())
    else:
        print("to compare with tensorgrad: pip install tensorgrad")


if __name__ == "__main__":
    main(*sys.argv[1:])
