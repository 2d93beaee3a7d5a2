"""A seed's problem as an author would type it: declarations, definitions, a question and options."""

from dataclasses import dataclass, field
from itertools import groupby
from random import Random

import numpy as np

from .answers import gradient, only_repeats
from .code import Code, Plain
from .indices import Indices
from .problems import TRAPS, Builder, Problem
from .spelling import SUM
from .tex import Matrices
from .tree import Node, Unsuitable, derivative, named, transpose, value, walk

SPELLINGS = {"indices": Indices, "matrices": Matrices, "code": Code, "plain": Plain}
TRAPS_IN = {
    "indices": TRAPS,
    "matrices": ("x_n", "z_y", "u_o", "HW"),
    "code": ("x_{i-1}", "x_n"),
    "plain": ("x_n", "z_y", "u_o", "HW"),
}
TRAP_SHARE = 0.06


@dataclass
class Case:
    spelling: str
    problem: Problem
    point: dict
    text: str = ""
    layout: str = "numerator"  # as the manual says that it will be
    by_entry: bool = False
    joined: bool = False  # `wrt: [x, y]`
    options: dict = field(default_factory=dict)


def case_of(seed):
    """The spellings take turns."""
    random = Random(f"misreads {seed}")
    spelling = list(SPELLINGS)[seed % len(SPELLINGS)]
    trap = random.choice(TRAPS_IN[spelling]) if random.random() < TRAP_SHARE else None
    while True:
        try:
            with np.errstate(all="ignore"):
                return Author(random, spelling, Builder(random, trap).problem()).typed()
        except Unsuitable:
            continue


class Author:
    def __init__(self, random, spelling, problem):
        self.random, self.problem = random, problem
        self.numbers = self.chance(0.14)  # `at:` gives the point
        self.case = Case(spelling, problem, problem.point(random, self.numbers))
        fixed = self.chance(0.5 if self.numbers else 0.15) and not problem.trap
        sizes = {size: str(length) if fixed else size for size, length in problem.sizes.items()}
        self.writer = SPELLINGS[spelling](random, problem, sizes)
        self.whole = getattr(self.writer, "matrices", self.writer)
        self.says_order = False  # in the question
        self.is_latex = isinstance(self.writer, Matrices)

    def pick(self, *choices):
        return self.random.choice(choices)

    def chance(self, probability):
        return self.random.random() < probability

    def name(self, node):
        return self.whole.operand(node)

    def typed(self):
        problem, case = self.problem, self.case
        slopes = [derivative(problem.target, [by] * problem.order, case.point) for by in problem.variables]
        if all(np.abs(slope).max() < 1e-6 for slope in slopes):
            raise Unsuitable  # too many misreads would give 0 as well
        lines = [*self.declarations(), *self.definitions()]
        question, bare = self.question()
        lines += [question] if bare else [self.last_definition(), question]
        if case.spelling == "code" and not any(f"{self.writer.library}." in line for line in lines):
            raise Unsuitable  # without a library's name it is the plain syntax, where `v.T` is a row
        if self.is_latex and self.chance(0.2):
            lines = [line if ":" in line else self.pick("${}$", "$${}$$", r"\[ {}. \]").format(line) for line in lines]
        self.choose_options(question)
        lines += [f"{key}: {setting}" for key, setting in case.options.items()]
        if self.chance(0.1):
            self.random.shuffle(lines)
        case.text = self.pick("\n", "; ").join(lines)
        return case

    def declarations(self):
        inputs = [node for node in self.problem.inputs.values() if node.shape or self.chance(0.1)]
        inputs.sort(key=lambda node: node.shape)
        return [self.writer.declaration(list(group)) for _, group in groupby(inputs, lambda node: node.shape)]

    def definitions(self):
        body = self.problem.function.args[0]
        for name, parameter, formula in named(body, "apply"):
            yield f"{self.writer.name(name)}({parameter}) = {self.writer.operand(formula)}"
        for node in named(body, "define").values():
            yield self.writer.definition(node)

    def last_definition(self):
        function, variables = self.problem.function, self.problem.variables
        headed = not function.shape and all(by.op == "input" for by in variables) and self.chance(0.2)
        return self.writer.definition(function, f"({', '.join(map(self.name, variables))})" if headed else "")

    def question(self):
        """The statement, and whether it holds the function itself."""
        problem, case, writer = self.problem, self.case, self.writer
        target, (variable, *others) = problem.target, problem.variables
        if others or self.chance(0.15):
            case.joined = bool(others) and all(by.op == "input" and not by.shape for by in problem.variables)
            case.joined = case.joined and len(target.shape) < 2 and self.chance(0.5)
            return ("wrt: [{}]" if case.joined else "wrt: {}").format(
                ", ".join(map(self.name, problem.variables))
            ), False
        of, by = self.name(target), self.name(variable)
        share = (
            {"indices": 0.7, "code": 0}.get(case.spelling, 0.1) if problem.order == 1 and not problem.solvable else 0
        )
        if variable.shape and self.chance(share):
            letters = self.random.sample("ijk", len(variable.shape))
            case.by_entry, by = True, writer.subscripted(variable, letters)
            if target.shape and case.spelling == "indices":
                of = writer.subscripted(
                    target, [letter for letter in "ijkl" if letter not in letters][: len(target.shape)]
                )
        elif variable.shape and not target.shape and problem.order == 1 and self.chance(0.3):
            return writer.nabla(of, by), False
        if problem.order == 2 and not variable.shape and variable.data.isalpha() and self.chance(0.5):
            self.says_order = True
            return writer.second_derivative(of, by), False
        can_be_bare = not problem.upstream and not (target.shape and case.spelling == "indices")
        if can_be_bare and self.chance(0.25):
            body = writer.spell(target.args[0])
            # An operator before a bracket and a further term may be meant for the bracket alone.
            return writer.operator(by, writer.at_least(SUM + 1, body)), True
        return writer.derivative(of, by), False

    def choose_options(self, question):
        problem, case, options = self.problem, self.case, self.case.options
        is_loss = not problem.target.shape
        if self.chance(0.45):
            by_arrays = any(by.shape for by in problem.variables)
            suited = ["chain"] * (not problem.upstream)
            is_flat = all(len(node.shape) < 2 for node in (problem.function, *problem.variables))
            suited += ["rules"] * (is_flat and not problem.upstream)
            suited += ["components", "differentials"] * by_arrays + ["backprop"] * (is_loss and problem.order == 1)
            if case.by_entry or len(problem.target.shape) + max(len(by.shape) for by in problem.variables) > 2:
                suited = ["components"]
            options["method"] = self.pick("auto", *suited)
        if self.chance(0.3):
            options["layout"] = self.pick("numerator", "denominator")
        by_matrix = any(len(by.shape) == 2 for by in problem.variables)
        if by_matrix or "∇" in question or "nabla" in question or options.get("method") == "backprop":
            case.layout = "denominator"
        case.layout = options.get("layout", case.layout)
        if problem.order > 1 and not self.says_order:
            options["order"] = problem.order
        if problem.upstream:
            options["given"] = (
                f"{self.whole.derivative('L', self.name(problem.function))} = {self.name(problem.upstream)}"
            )
        if facts := [self.fact(name, fact) for name, fact in problem.facts.items() if self.chance(0.7)]:
            options["assume"] = ", ".join(facts)
        if self.numbers:
            options["at"] = ", ".join(
                f"{self.name(x)} = {listed(case.point[name])}" for name, x in problem.inputs.items()
            )
        if problem.solvable:
            options["solve"] = "true"
        if is_loss and not case.by_entry and all(by.op == "input" for by in problem.variables) and self.chance(0.1):
            options["update"] = self.pick("0.1", r"\eta" if self.is_latex else "eta")
        names = [self.name(node) for node in named(problem.function.args[0], "define").values()]
        if names and self.chance(0.25):
            options["substitute"] = self.pick("all", "all", self.pick(*names), f"all but {self.pick(*names)}")
        for key, share, settings in (
            ("form", 0.08, ("factored", "expanded", "simplified")),
            ("detail", 0.3, ("result", "brief", "full")),
            ("graph", 0.05, ("true",)),
            ("exercise", 0.03, ("true",)),
        ):
            if self.chance(share):
                options[key] = self.pick(*settings)
        if is_loss and problem.order == len(problem.variables) == 1 and not case.by_entry and self.chance(0.4):
            options |= self.expectation()

    def fact(self, name, fact):
        form = {"positive": "{} > 0", "sums to 1": "sum({}) = 1"}.get(fact, "{} " + fact)
        return form.format(self.name(self.problem.inputs[name]))

    def expectation(self):
        problem, (variable,) = self.problem, self.problem.variables
        try:
            answer = gradient(problem.target, variable)
            assert np.allclose(value(answer, self.case.point), derivative(problem.target, [variable], self.case.point))
            if sum(1 for _ in walk(answer)) > 60 or only_repeats(answer):
                return {}
            if variable.shape and self.case.layout == "numerator":
                answer = transpose(answer) if len(variable.shape) == 2 else Node("transpose", (answer,))
            return {"expect": self.whole.operand(answer)}
        except Unsuitable:
            return {}


def listed(array):
    return f"[{', '.join(map(listed, array))}]" if np.ndim(array) else f"{array + 0:g}"
