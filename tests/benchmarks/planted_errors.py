"""Plants errors in the true steps of real derivations, and counts those that the checker refutes.

usage: python -m tests.benchmarks.planted_errors [COUNT] [SEED]

Whether a plant changes the value is decided by tests/check/reference.py, which shares no code with the checker.
Its points can miss a narrow change, so a refuted plant in which it found none is listed, to be read.
The exit status is 1 if fewer than 99.9% are refuted.
"""

import sys
from collections import Counter
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import count as numbers
from random import Random

import derivgen
from derivgen.check import check_derivation
from derivgen.errors import RefutedStepError
from derivgen.expr import ShapeError, make
from derivgen.expr.build import ONE, add, mul, neg, number, value_of
from derivgen.expr.signatures import with_args
from derivgen.expr.traverse import free_indices
from derivgen.printing import plain
from tests.benchmarks.random_problems import random_problem
from tests.check.reference import differ, worlds

METHODS = ("auto", "rules", "chain", "components", "differentials", "backprop")
OPPOSITES = {"<": ">", "<=": ">", ">": "<", ">=": "<", "max": "min", "min": "max"}
# How many leading operands are values. The others are indices, variables or displayed cells.
VALUE_OPERANDS = {"entry": 1, "row": 1, "series": 1, "diff": 1, "dots": 1, "partial": 0, "delta": 0, "member": 0}
MOST_NODES = 400


def without_each(node):
    for k in range(len(node.args)):
        rest = node.args[:k] + node.args[k + 1 :]
        yield rest[0] if len(rest) == 1 else with_args(node, rest)


def sign(node):
    yield node.args[0] if node.op == "neg" else neg(node)


def constant(node):
    if node.op == "number":
        yield from (number(node.data + 1), number(2 * node.data), number(node.data * Fraction(101, 100), decimal=True))
    elif node.op in ("size", "constant"):
        yield add(node, neg(ONE))
    else:
        yield mul(number(2), node)


def exponent(node):
    if node.op == "pow":
        base, power = node.args
        value = value_of(power)
        for shift in (1, -1):
            yield with_args(node, (base, add(power, number(shift)) if value is None else number(value + shift)))
    elif node.op == "matpow":
        yield make("matpow", node.args, node.data + 1)


def dropped_factor(node):
    if node.op in ("mul", "matmul"):
        yield from without_each(node)
    elif node.op == "div":
        yield node.args[0]


def dropped_term(node):
    if node.op == "add":
        yield from without_each(node)


def transpose(node):
    """Only on a square matrix: elsewhere the shapes give it away."""
    if node.is_matrix and node.shape[0] == node.shape[1]:
        yield node.args[0] if node.op == "transpose" else make("transpose", (node,))


def swapped_product(node):
    if node.op == "matmul":
        args = node.args
        for k in range(len(args) - 1):
            a, b = args[k : k + 2]
            if a.shape == b.shape:
                yield with_args(node, (*args[:k], b, a, *args[k + 2 :]))
            elif a.shape == b.shape[::-1] and a.is_column:  # abᵀ for baᵀ
                yield with_args(node, (*args[:k], make("transpose", (b,)), make("transpose", (a,)), *args[k + 2 :]))


def wrong_axis(node):
    if node.op == "softmax" and node.is_matrix:
        yield from [make("softmax", node.args, axis) for axis in (None, 0, 1) if axis != node.data]
    elif node.op == "broadcast" and node.args[0].op in ("sum", "mean", "logsumexp"):
        reduced = node.args[0]
        yield make("broadcast", (make(reduced.op, reduced.args, 1 - reduced.data),), node.data)
    elif node.op in ("sum", "mean", "logsumexp") and node.data is not None:
        yield mul(make(node.op, node.args), make("ones", (), node.shape))
        yield make("transpose", (make(node.op, node.args, 1 - node.data),))


def wrong_side_of_a_kink(node):
    if node.op == "compare" and node.data in OPPOSITES:
        yield make("compare", node.args, OPPOSITES[node.data])
        yield make("compare", node.args, node.data[0] + "=" * (len(node.data) == 1))
    elif node.op in ("max", "min"):
        yield from (make(OPPOSITES[node.op], node.args), *node.args)
    elif node.op == "where":
        yield from (with_args(node, (node.args[0], node.args[2], node.args[1])), *node.args[1:])
    elif node.op == "call" and node.data in ("abs", "relu", "sign"):
        yield node.args[0] if node.data != "sign" else make("compare", (node.args[0], number(0)), ">")


KINDS = (
    *(sign, constant, exponent, dropped_factor, dropped_term),
    *(transpose, swapped_product, wrong_axis, wrong_side_of_a_kink),
)


def variants(node, kind):
    """The expression with one error of the kind, at each place where it can stand."""
    yield from [variant for variant in kind(node) if variant.shape == node.shape]
    for k, arg in enumerate(node.args[: VALUE_OPERANDS.get(node.op)]):
        for variant in variants(arg, kind):
            yield with_args(node, (*node.args[:k], variant, *node.args[k + 1 :]))


def with_step(derivation, old, value):
    def in_chain(chain):
        return replace(chain, steps=tuple(replace(s, value=value) if s is old else s for s in chain.steps))

    sections = [replace(section, chains=tuple(map(in_chain, section.chains))) for section in derivation.sections]
    return replace(derivation, sections=tuple(sections))


def is_refuted(derivation):
    try:
        check_derivation(derivation)
    except RefutedStepError:
        return True
    return False


def derivations(seed):
    """Of random problems, by each method in turn."""
    for position in numbers():
        problem = random_problem(seed * 1_000_003 + position)
        try:
            yield derivgen.derive(problem, method=METHODS[position // 3 % len(METHODS)])
        except RefutedStepError:
            raise
        except derivgen.DerivgenError:  # the method does not apply
            continue


@dataclass
class Campaign:
    planted: Counter = field(default_factory=Counter)
    refuted: Counter = field(default_factory=Counter)
    harmless: int = 0
    derivations: int = 0
    misses: list = field(default_factory=list)
    false_alarms: list = field(default_factory=list)

    def plant_in(self, derivation, random):
        """One error of each kind that fits, and more of the kinds that seldom do."""
        self.derivations += 1
        steps = [step for chain in derivation.chains for step in chain.steps if step.value.size < MOST_NODES]
        known = list(worlds(derivation.problem, derivation.definitions, [step.value for step in steps]))
        for kind in KINDS:
            name = kind.__name__.replace("_", " ")
            plants = [(step, wrong) for step in steps for wrong in fitting_variants(step.value, kind)]
            wanted = 3 if self.planted[name] < self.planted.total() / 2 / len(KINDS) else 1
            for step, wrong in random.sample(plants, min(wanted, len(plants))) if known else ():
                refuted = is_refuted(with_step(derivation, step, wrong))
                story = f"{derivation.problem.source}\nmethod: {derivation.method}\n"
                story += f"true:    {plain(step.value)}\nplanted: {plain(wrong)}"
                if differ(known, step.value, wrong):
                    self.planted[name] += 1
                    self.refuted[name] += refuted
                    self.misses += [story] * (not refuted)
                else:
                    self.harmless += 1
                    self.false_alarms += [story] * refuted


def fitting_variants(value, kind):
    try:
        return [wrong for wrong in variants(value, kind) if set(free_indices(wrong)) <= set(free_indices(value))]
    except ShapeError:
        return []


def run(count, seed=0):
    campaign, random, stream = Campaign(), Random(seed), derivations(seed)
    while campaign.planted.total() < count:
        campaign.plant_in(next(stream), random)
    return campaign


def main(count=5000, seed=0):
    campaign = run(count, seed)
    for title, stories in (("MISSED", campaign.misses), ("REFUTED, THOUGH NO CHANGE WAS FOUND", campaign.false_alarms)):
        for story in stories:
            print(f"{title}\n{story}\n")
    for name, planted in campaign.planted.most_common():
        print(f"{name:22}{campaign.refuted[name]:6} of {planted}")
    planted, refuted = campaign.planted.total(), campaign.refuted.total()
    print(f"{'all':22}{refuted:6} of {planted} ({refuted / planted:.2%}), in {campaign.derivations} derivations")
    print(f"left out, as they change nothing: {campaign.harmless}; of those, refuted: {len(campaign.false_alarms)}")
    return int(refuted < 0.999 * planted)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
