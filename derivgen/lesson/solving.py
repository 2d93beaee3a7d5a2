"""`solve: true` sets the derivative to zero. Steps are tried first, and SymPy last."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from copy import copy

from derivgen import check
from derivgen.check.evaluation import unmet
from derivgen.check.solutions import is_qualified, solution_verdict
from derivgen.deferred import replace
from derivgen.errors import LimitError
from derivgen.expr import Expr
from derivgen.expr.build import ZERO, zeros
from derivgen.expr.domains import needs_of
from derivgen.expr.fold import factors_of, is_zero, minus, substitute, times
from derivgen.expr.functions import CBRT, is_call
from derivgen.expr.nodes import (
    AlongAxis,
    Compare,
    Det,
    Diff,
    Div,
    Expectation,
    Member,
    Reduce,
    Symbol,
    Where,
)
from derivgen.expr.signs import Signs, taken_from_one
from derivgen.expr.traverse import free_indices, unapplied, walk
from derivgen.lesson.calculator import Calculator
from derivgen.lesson.curvature import is_best_of_all, kind_of_points
from derivgen.lesson.equations.feasibility import at_point, is_void
from derivgen.lesson.equations.linear import taken_for_granted
from derivgen.lesson.equations.systems import Equation, Stage, System
from derivgen.lesson.gradients import Gradient, for_solving, gradient_of, own_names, whole_of
from derivgen.lesson.known import Known
from derivgen.lesson.lagrange import as_largest_eigenvalue, lagrangian, own_constraints
from derivgen.lesson.meanings import meanings_of
from derivgen.methods.finishing.lists import scalars_of
from derivgen.methods.probability.rewriting import is_bare_likelihood, is_log_likelihood
from derivgen.methods.probability.sum_names import SumNames
from derivgen.methods.workspace import Workspace, names_in
from derivgen.records import Bindings, Chain, Derivation, Phrase, Role, Section, Step, phrase

_LARGEST_FOR_SYMPY = 250
_MOST_CONDITIONS = 3


def stationary_points(space: Workspace, derivation: Derivation) -> list[Section]:
    problem, option = space.problem, "solve" if space.problem.options.solve else "subject to"
    variables = scalars_of(problem.variables)
    if problem.relation is not None or any(whole_of(each) not in problem.inputs for each in variables):
        raise space.refusal(f"`{option}:` needs an explicit function, and variables that are inputs", option)
    space.require_no_free_index(option)
    found = [for_solving(space, derivation, variable, option) for variable in variables]
    own = gradients = [gradient for gradient, _ in found]
    entries = tuple(chain for _, chains in found for chain in chains)
    opening = [Section(phrase("take-one-entry"), chains=entries)] * bool(entries)
    if problem.constraints:
        section, gradients, constraints = lagrangian(space, own)
        opening.append(section)
    else:
        constraints = own_constraints(space, [each.unknown for each in own])
    if not problem.options.solve:
        return opening
    solver = _Solver(space, gradients, constraints)
    first, *rest = solver.sections()
    title = phrase("solve-all" if len(variables) > 1 else "solve")
    points = [chain for each in (first, *rest) for chain in each.chains if chain.boxed and chain.point]
    points = points if solver.is_solved else []
    rest += as_largest_eigenvalue(space, (first, *rest))
    studied, slopes = _as_logarithm(space, derivation, own) or (space, own)
    claims = [each.claim for each in constraints]
    ending = kind_of_points(studied, derivation, slopes, claims, points) if solver.may_exist else []
    rest += _with_numbers(space, points)
    roles = [note.role for each in ending for note in each.notes]
    is_best = solver.is_only and is_best_of_all(studied, slopes, ending)
    is_maximum = any(Role.CURVES_DOWN in role and (is_best or Role.AT_SOLUTION not in role) for role in roles)
    closing = [phrase("only-point", up=int(not is_maximum))] * is_best
    closing += [phrase("of-logarithm-too", target=space.target)] * bool(ending and studied is not space)
    if points and is_maximum and (is_log_likelihood(problem) or studied is not space):
        closing.append(phrase("is-estimate"))
    closing += meanings_of(space, points or solver.iterated)
    if closing:
        last = ending.pop().notes if ending and not ending[-1].chains else ()
        ending.append(Section(None, (*last, *closing)))
    return [*opening, replace(first, title=title), *rest, *ending]


def _as_logarithm(
    space: Workspace, derivation: Derivation, gradients: Sequence[Gradient]
) -> tuple[Workspace, list[Gradient]] | None:
    """A product over the samples was worked through its logarithm, which shows the curvature too."""
    rates = [each.start for each in derivation.chains if isinstance(each.start, Diff)]
    used = [node for each in derivation.answering_chains for node in walk(each.steps[0].value) if node in rates]
    if not used or not is_bare_likelihood(space.problem):
        return None
    inner = copy(space)
    inner.target = used[0].args[0]
    return inner, [gradient_of(inner, derivation, each.unknown, "solve") for each in gradients]


def _with_numbers(space: Workspace, solutions: Sequence[Chain]) -> Iterator[Section]:
    """The solutions for the data of `at:`."""
    if not space.problem.options.at:
        return
    calculator = Calculator(space)
    varying = space.varying([whole_of(each) for each in space.problem.variables])
    for unknown, value in (chain.end.args for chain in solutions):
        is_data = value.names and varying.isdisjoint(value.names) and not free_indices(value)
        if is_data and calculator.evaluation(value).entries:
            chain = Chain(value, tuple(calculator.steps(value)), point=calculator.point, boxed=True)
            yield Section(None, (phrase("with-numbers", variable=unknown),), chains=(chain,))


class _Solver:
    def __init__(self, space: Workspace, gradients: Sequence[Gradient], constraints: Sequence[Equation]) -> None:
        self._space, self._gradients = space, gradients
        self._variables = [each.unknown for each in gradients]
        self._multipliers = [each.unknown for each in constraints]
        self._varying = space.varying([whole_of(each) for each in (*self._variables, *self._multipliers)])
        self._known = Known(space, [whole_of(each) for each in self._variables])
        self._equations = list(map(self._equation, gradients))
        self._equations += [
            each._replace(claim=Compare(self._opened(each.claim.left), self._opened(each.claim.right), "=="))
            for each in constraints
            if each.unknown not in self._variables
        ]
        self._multipliers += [  # the function is linear in each of these, and its equation ties the others
            each.unknown
            for each in self._equations
            if not each.unknown.is_scalar and each.unknown not in self._multipliers
            if self._holds(each.claim) and own_names(each.unknown).isdisjoint(each.claim.names)
        ]
        self._sides = [minus(*each.last.args) for each in self._equations]
        self.may_exist, self.is_solved = True, True
        self.is_only = False  # the steps show that there is one stationary point
        self.iterated: list[Chain] = []

    def _equation(self, gradient: Gradient) -> Equation:
        target, factors = self._space.target, factors_of(gradient.value)
        if target not in factors or not is_bare_likelihood(self._space.problem):
            return Equation(_says_zero(self._opened(gradient.value)), gradient.unknown)
        rest = self._opened(times(*[each for each in factors if each is not target]))
        step = Step(_says_zero(rest), (phrase("by-positive", factor=target),))
        return Equation(_says_zero(gradient.value), gradient.unknown, steps=(step,))

    def _opened(self, node: Expr) -> Expr:
        opened = self._space.inlined(node, lambda named: named.name in self._varying)
        return opened if Expectation in map(type, walk(opened)) else unapplied(opened)

    def _holds(self, node: Expr) -> bool:
        return not self._varying.isdisjoint(node.names)

    def sections(self) -> list[Section]:
        if all(map(is_zero, self._sides)):
            return self._unsolved(phrase("always-zero"))
        is_scalar = all(each.is_scalar and not free_indices(each) for each in (*self._sides, *self._variables))
        is_plain = is_scalar and all(node.is_scalar for node in walk(*self._sides))
        if not is_plain and not any(map(self._holds, self._sides)):
            return self._unsolved(phrase("constant-slope"))
        before = dict(self._space.definitions)
        system, stages = self._by_steps(multipliers_first=False)
        if is_plain and self._multipliers and not _is_neat(system, stages):
            other = self._by_steps(multipliers_first=True)
            system, stages = other if other[0].is_whole and not other[0].has_twin else (system, stages)
        point = max((each.chain.point for each in stages), key=len)
        void = [each for each in stages if is_void(self._space, self._known, each.chain)]
        is_sound = not void and self._is_sound(stages, point if system.is_whole else ())
        if system.is_whole and is_sound and not (is_plain and self._needs_care(system, stages, point)):
            self.is_only = not system.has_twin
            return self._told(stages, system.is_whole)
        if is_scalar and self._suits_sympy():
            after, self._space.definitions = self._space.definitions, before
            found = self._by_sympy()
            if not (point and is_sound and any(Role.UNSOLVED in note.role for note in found[0].notes)):
                stages = stages if system.has_twin and is_sound and system.is_whole else system.start
                if len(stages) > 1 and after == before and any(each.boxed for each in found[0].chains):
                    ends = tuple(each for each in found[0].chains if each.steps)
                    return [*self._leading_up(stages), replace(found[0], chains=ends)]
                return found
            self._space.definitions = after
        if void and len(stages) == 1 and not stages[0].notes:  # each step kept every solution
            return self._unsolved(phrase("never-zero"))
        if len(self._gradients) == 1 and not point and (stage := self._fixed_point(system)):
            self.may_exist, self.iterated = False, [stage.chain]
            return self._told([stage], is_whole=False)
        return (
            self._told(stages, system.is_whole) if is_sound else self._unsolved(phrase("no-closed-form", Role.UNSOLVED))
        )

    def _by_steps(self, *, multipliers_first: bool) -> tuple[System, list[Stage]]:
        system = System(self._space, self._known, SumNames(self._space), self._multipliers)
        system.multipliers_first = multipliers_first
        return system, system.solved(self._equations)

    def _leading_up(self, stages: Sequence[Stage]) -> list[Section]:
        """The steps as far as an equation that has several roots."""
        sections = []
        for position, stage in enumerate(each for each in stages if not each.chain.continues):
            lines = [Step(stage.chain.start, ()), *stage.chain.steps][len(stage.equation.steps) :]
            steps = lines[1 : -1 if stage.has_twin else None]
            if stage.unknown is None:
                simpler = _says_zero(self._known.tidy(minus(*lines[0].value.args)))
                steps = [Step(simpler, (phrase("form-simplified"),))] * (simpler is not lines[0].value)
            is_last = bool(stage.equation.steps) and (stage.has_twin or stage.unknown is None)
            lead_in = phrase("equation-of", variable=stage.equation.unknown, first=int(not position), found=())
            chain = Chain(lines[0].value, tuple(steps), kind="equations")
            sections.append(Section(None, (phrase("put-into-last") if is_last else lead_in,), chains=(chain,)))
        return sections

    def _unsolved(self, note: Phrase) -> list[Section]:
        self.may_exist = Role.UNSOLVED in note.role
        return [
            Section(None, (note,), chains=tuple(Chain(each.claim, (), kind="equations") for each in self._equations))
        ]

    def _is_sound(self, stages: Sequence[Stage], point: Bindings) -> bool:
        """Whether the steps reach a point where the function is defined, and that the assumptions allow."""
        problem, definitions = self._space.problem, tuple(self._space.definitions.values())
        for need in self._known.needs if point else ():
            if need.relation == ">" and Signs().of(at_point(self._known, minus(0, minus(*need.args)), point)):
                return False
        if not point or not all(isinstance(unknown, Symbol) and unknown.is_scalar for unknown, _ in point):
            return True
        try:
            status = check.evaluate(problem, definitions, self._space.target, point).status
            if status in ("undefined", "kink") or unmet(problem, definitions, point):
                return False
            return solution_verdict(problem, definitions, replace(stages[-1].chain, point=point)) == "verified"
        except LimitError:
            return False

    def _needs_care(self, system: System, stages: Sequence[Stage], point: Bindings) -> bool:
        """Whether there may be other solutions than this, or conditions on it that the steps do not find."""
        values = walk(*[value for _, value in point])
        has_terms = any(need.condition.relation != "!=" for node in values if node.names for need in needs_of(node))
        has_cases = not self._known.is_smooth or Where in map(type, walk(*self._sides))
        return system.has_twin or has_terms or has_cases or any(is_qualified(each.chain) for each in stages)

    def _suits_sympy(self) -> bool:
        """It finds nothing where an unknown stands inside a sum, and takes long to say so."""
        nodes = walk(*self._sides)
        if any(
            self._holds(node)
            for node in nodes
            if isinstance(node, (Reduce, AlongAxis, Expectation)) or not node.is_scalar
        ):
            return False
        return len(nodes) <= _LARGEST_FOR_SYMPY

    def _by_sympy(self) -> list[Section]:
        from derivgen.lesson.scalars import ScalarEquations  # it loads SymPy

        unknowns = [each.unknown for each in self._equations]
        notes, chains = ScalarEquations(self._space, self._sides, unknowns).working()
        self.may_exist = bool(chains) or any(Role.UNSOLVED in each.role for each in notes)
        stated = [Chain(each.claim, (), kind="equations") for each in self._equations]
        return [Section(None, tuple(dict.fromkeys(notes)), chains=tuple(chains or stated))]

    def _fixed_point(self, system: System) -> Stage | None:
        (gradient,) = self._gradients
        names = [node for node in names_in(gradient.value) if self._space.body(node) and node.name in self._varying]
        weights = [node for node in names if isinstance(node, Member) and self._is_weight(node)]
        if not weights or weights != names:
            return None
        return system.fixed_point(Equation(_says_zero(gradient.value), gradient.unknown), weights)

    def _is_weight(self, node: Expr) -> bool:
        return bool(self._known.of(node)) or isinstance(self._known.meaning(node), Div)

    def _told(self, stages: Sequence[Stage], is_whole: bool) -> list[Section]:
        """Each equation after a lead-in, and then what its solution takes for granted."""
        self.is_solved = is_whole
        sections, said = list[Section](), set[Phrase]()
        pending: list[Phrase] = []
        for position, stage in enumerate(stages):
            lead_in = [self._lead_in(stage, stages[:position])] if position or len(self._variables) > 1 else []
            lead_in = [each for each in lead_in if not sections or each not in sections[-1].notes]
            sections += [Section(None, tuple(pending))] * bool(pending)
            sections.append(Section(None, tuple(lead_in), chains=(stage.chain,)))
            pending = [each for each in dict.fromkeys(stage.notes) if each not in said]
            said.update(pending)
        found = [each for each in stages if each.unknown is not None]
        names = {name for each in self._variables for name in own_names(each)}
        if not is_whole and len(found) > 1 and all(names & each.chain.end.args[1].names for each in found):
            pending.append(phrase("each-held"))
        if found:
            pending += [each for each in taken_for_granted(self._space, self._known.levels) if each not in said]
            pending += self._terms(max((each.chain.point for each in stages), key=len))
        return [*sections, *[Section(None, tuple(pending))] * bool(pending)]

    def _lead_in(self, stage: Stage, before: Sequence[Stage]) -> Phrase:
        if stage.chain.continues:
            return phrase("back-to", variable=stage.unknown or stage.equation.unknown)
        if stage.equation.is_constraint:
            return phrase("from-constraint", fixes=int(stage.unknown is not None), variable=stage.unknown or "")
        solved = [each.unknown for each in before if each.unknown is not None and each.chain.boxed]
        found = tuple(each for each in solved if own_names(each) & stage.chain.end.names)
        return phrase("equation-of", variable=stage.equation.unknown, first=int(not before), found=found)

    def _terms(self, point: Bindings) -> Iterator[Phrase]:
        """What a solution must meet, where that is not seen to hold."""

        def is_open(claim: Expr) -> bool:
            if not isinstance(claim, Compare) or isinstance(claim.left, Det):
                return False
            gap = at_point(self._known, minus(*claim.args[:: -1 if "<" in claim.relation else 1]), point)
            return bool(gap.names) and not self._known.of(gap)

        assumed = [each for each in self._space.problem.assumptions if self._holds(each.subject)]
        stated = [each.subject for each in assumed if is_open(each.subject)]
        needs = [each for each in self._known.needs if each.relation == ">" and self._holds(each) and is_open(each)]
        conditions = dict.fromkeys((*stated, *[self._as_asked(_plainly(each)) for each in needs]))
        if len(stated) < len(conditions) <= len(stated) + _MOST_CONDITIONS:
            yield phrase("in-domain", conditions=tuple(conditions))
        else:
            yield from (phrase("must-meet", assumption=each) for each in assumed if each.subject in stated)

    def _as_asked(self, need: Expr) -> Expr:
        """With the index that the question has."""
        typical = {whole_of(each): each for each in self._variables if free_indices(each)}
        uses = [each for each in walk(need) if each.args and whole_of(each) in typical]
        return substitute(
            need, {each: typical[whole_of(each)] for each in uses if each.shape == typical[whole_of(each)].shape}
        )


def _is_neat(system: System, stages: Sequence[Stage]) -> bool:
    """Whether the steps solve it, with no root of which a multiplier's value is made."""
    return system.is_whole and not any(is_call(node, CBRT) for each in stages for node in walk(each.chain.end))


def _says_zero(side: Expr) -> Compare:
    return Compare(side, zeros(side.shape), "==")


def _plainly(need: Compare) -> Compare:
    """1 - θ > 0 is θ < 1."""
    part = taken_from_one(need.left) if need.right is ZERO else None
    return need if part is None else Compare(part, need.left.args[0], "<")
