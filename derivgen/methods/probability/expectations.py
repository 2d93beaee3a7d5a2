"""A derivative goes inside an expectation. If the distribution moves too, the log-derivative identity serves."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from derivgen.deferred import replace
from derivgen.errors import DerivgenError
from derivgen.expr import Expr
from derivgen.expr.build import ONE, ZERO, zeros
from derivgen.expr.fold import factors_of, is_zero, over, plus, substitute, terms_of, times
from derivgen.expr.functions import LN, is_call
from derivgen.expr.nodes import Add, Diff, Entry, Expectation, Mul, Neg, Series, Symbol, UnknownMap
from derivgen.expr.traverse import nodes_of, transform, walk
from derivgen.methods.equalities import Lines
from derivgen.methods.finishing.lists import answers_in
from derivgen.methods.planning import Worked
from derivgen.methods.probability.likelihood import Opener
from derivgen.methods.probability.rewriting import Solve, by_rules_if_possible, turned_once
from derivgen.methods.structure import Structure
from derivgen.methods.workspace import Workspace, array_of
from derivgen.records import Chain, Definition, Phrase, Problem, Role, Section, Slot, phrase
from derivgen.rules.reasons import reason_for
from derivgen.rules.sweeps import operands, push_once


def through_expectations(problem: Problem, variables: Sequence[Expr], solve: Solve) -> Worked:
    space = Workspace(problem)
    if problem.options.order > 1:
        raise space.refusal("only the first derivative of an expectation is taken", "order")
    if problem.options.graph:
        raise space.refusal("no graph is drawn through an expectation", "graph", "Leave this option out")
    if space.target.args and not isinstance(space.target, Expectation):
        space.name_target()
    shown = tuple(each for each in space.definitions.values() if each.origin == "derivgen")
    sections, said = [], list[Phrase]()
    for position, variable in enumerate(variables):
        writer = _Writer(space, variable, tuple(variables), solve)
        lines = writer.lines()
        notes = tuple(each for each in writer.notes if each not in said)
        said += notes
        title = phrase("by-variable", variable=variable) if len(variables) > 1 else None
        main = Section(title, notes, shown * (not position), (lines.chain(answers=position),))
        if writer.parts and not title:
            first, *rest = writer.parts
            sections += [Section(None, notes), replace(first, title=first.title or phrase("parts-first")), *rest]
            main = replace(main, title=phrase("then-whole"), notes=())
        elif writer.parts:
            chains = tuple(chain for each in writer.parts for chain in each.chains)
            named = tuple(definition for each in writer.parts for definition in each.definitions)
            main = replace(main, definitions=(*main.definitions, *named), chains=(*chains, *main.chains))
        sections.append(main)
    results = [each.end for each in answers_in(sections).values()]
    if all(isinstance(each, Expectation) for each in results):
        drawn = dict.fromkeys(node.outcome for node in reversed(walk(*results)) if isinstance(node, Expectation))
        sampling = phrase("by-sampling", outcome=tuple(drawn), count=len(results))
        sections.append(Section(None, (sampling, *dict.fromkeys(_baselines(space, results)))))
    return "rules", space, sections


def _baselines(space: Workspace, results: Sequence[Expr]) -> Iterator[Phrase]:
    """The b of 𝔼[(R - b) ∇ log p], if it is the same for every outcome."""
    for result in results:
        match result:
            case Expectation(body=Mul((Add(terms), Diff(of=score)))) if score is LN(result.density):
                drawn = space.varying([result.outcome])
                fixed = [each.operand for each in terms if isinstance(each, Neg) and drawn.isdisjoint(each.names)]
                if fixed:
                    yield phrase("baseline", baseline=plus(*fixed), outcome=result.outcome)


class _Writer:
    def __init__(self, space: Workspace, variable: Expr, variables: tuple[Expr, ...], solve: Solve) -> None:
        self._variables = variables
        self._space, self._variable, self._solve = space, variable, solve
        self._varies = Structure(space.varying([variable])).varies
        self.notes: dict[Phrase, None] = {}
        self.parts: list[Section] = []

    def _rate(self, node: Expr) -> Expr:
        rate = self._space.derivative(node, self._variable)
        return rate if self._varies(node) else zeros(rate.shape)

    def _is_opaque(self, node: Expr) -> bool:
        """Whether it contains an expectation, or an unknown function whose derivative by an entry stays a symbol."""
        parts = walk(self._space.inlined(node, lambda _: True))
        by_entry = isinstance(self._variable, Entry)
        return any(isinstance(each, Expectation) or (by_entry and self._is_direct(each)) for each in parts)

    def _is_open(self, node: Expr) -> bool:
        return self._is_opaque(node) and not self._is_direct(node)

    def _is_direct(self, node: Expr) -> bool:
        """Whether it has no formula, and the variable stands in it as itself."""
        inside = node.operand if is_call(node, LN) else node
        moving = [each for each in inside.args if self._varies(each)]
        return isinstance(inside, UnknownMap) and inside.is_scalar and moving == [array_of(self._variable)]

    def lines(self) -> Lines:
        space = self._space
        if not space.target.is_scalar and not self._variable.is_scalar:
            raise self._refusal("the derivative of an expectation is taken of a scalar, or by a scalar")
        lines = Lines(space.derivative(space.target, self._variable))
        if not self._varies(space.target):
            lines.add(self._rate(space.target), phrase("constant", Role.OF_CONSTANT))
            return lines
        line = lines.start
        if self._is_direct(self._space.body(space.target) or space.target):
            lines.add(self._rate(self._space.body(space.target) or space.target), phrase("own-rate"))
            return lines
        while waiting := [node for node in nodes_of(Diff, line) if self._is_open(node.of)]:
            reasons: list[Phrase] = []
            line = substitute(line, {each: self._moved(each.of, reasons) for each in waiting})
            lines.add(line, *reasons or [phrase("definition", Role.ROUTINE, name=space.target)])
            line = self._by_identity(lines)
        self._work_inside(lines)
        self._drop_scores(lines)
        lines.add(transform(lines.last, self._of_constant), phrase("mean-of-constant"))
        if not lines.last.is_row:  # a row would be turned as a whole, around the turns inside its expectations
            space.simplify(lines)
        plainer = Lines(lines.start)
        for step in lines.steps:
            plainer.add(transform(step.value, turned_once), *step.reasons)
        return plainer

    def _refusal(self, cause: str) -> DerivgenError:
        return DerivgenError(cause, self._space.problem.span_of("?"))

    def _moved(self, node: Expr, reasons: list[Phrase]) -> Expr:
        """The derivative, taken through the outermost operation, and through sums and constant factors."""
        if not self._varies(node) or not self._is_open(node):
            return self._rate(node)
        if (body := self._space.body(node)) is not None:
            return self._moved(body, reasons)
        if isinstance(node, Expectation):
            return self._exchanged(node, reasons)
        if isinstance(node, Series):
            return Series(self._moved(node.body, reasons), node.index)
        if isinstance(node, Add):
            rest = plus(zeros(node.shape), *[term for term in node.terms if not self._is_opaque(term)])
            return plus(*[self._moved(term, reasons) for term in node.terms if self._is_opaque(term)], self._rate(rest))
        parts = operands(node)
        if not all(each.is_scalar for each in (node, *filter(self._varies, parts))):
            raise self._refusal("no method differentiates a function of an expectation that is a vector or a matrix")
        if not Structure(self._space.varying([self._variable])).is_linear_step(node):
            reasons.append(reason_for(node, self._varies))
        terms = []
        for position, part in enumerate(parts):
            if self._varies(part):
                slope = push_once(node, tuple(ONE if k == position else ZERO for k in range(len(parts))))
                terms.append(times(self._space.simplifier.in_names(slope), self._moved(part, reasons)))
        return plus(*terms)

    def _exchanged(self, node: Expectation, reasons: list[Phrase]) -> Expr:
        density = node.density
        if not self._varies(density):
            is_fixed = not Structure(self._space.varying(self._variables)).varies(density)
            by = self._variables if is_fixed else (self._variable,)
            nest = [node]
            while isinstance(inner := nest[-1].body, Expectation) and not self._varies(inner.density):
                nest.append(inner)
            self.notes[phrase("fixed-distribution", outcome=tuple(each.outcome for each in nest), variable=by)] = None
            reasons.append(phrase("exchange"))
            inside = self._rate(nest[-1].body)
            for each in reversed(nest):
                inside = Expectation(inside, each.outcome, each.density)
            return inside
        rate = self._rate(density)
        moved = plus(times(density, self._rate(node.body)), times(node.body, rate))
        slots: dict[str, Slot] = {
            "weighted": times(density, node.body),
            "moved": moved,
            "bracketed": int(isinstance(moved, Add)),
        }
        self.notes[
            phrase("moving-distribution", outcome=node.outcome, density=density, variable=self._variable, **slots)
        ] = None
        reasons += [phrase("under-integral"), *[phrase("product")] * self._varies(node.body)]
        return Expectation(plus(self._rate(node.body), times(node.body, over(rate, density))), node.outcome, density)

    def _scores(self, line: Expr) -> list[Expr]:
        return [node.density for node in nodes_of(Expectation, line) if self._varies(node.density)]

    def _by_identity(self, lines: Lines) -> Expr:
        scores = {over(self._rate(each), each): self._rate(LN(each)) for each in self._scores(lines.last)}
        lines.add(substitute(lines.last, scores), phrase("log-derivative"))
        return lines.last

    def _work_inside(self, lines: Lines) -> None:
        waiting = [node for node in nodes_of(Diff, lines.last) if not self._is_direct(node.of)]
        found = {each: self._aside(each) for each in waiting}
        line = lines.last
        for k in range(max((len(chain.steps) for chain in found.values()), default=0)):
            values: dict[Expr, Expr] = {
                rate: chain.steps[: k + 1][-1].value for rate, chain in found.items() if chain.steps
            }
            steps = [step for chain in found.values() for step in chain.steps[k : k + 1]]
            reasons = steps[0].reasons if len(steps) == 1 else [each.reasons[0] for each in steps]
            lines.add(substitute(line, values), *reasons)

    def _aside(self, rate: Diff) -> Chain:
        """The chain for a derivative with no expectation in it, at one outcome. What it rests on joins the parts."""
        space, opening = self._space, Lines(rate.of)
        Opener(space, [self._variable]).open(opening, rate.of)
        names = {each.body: each.name for each in space.definitions.values() if each.origin == "derivgen"}
        definitions = tuple(
            replace(each, origin="author") for each in space.definitions.values() if not self._is_opaque(each.body)
        )
        used = walk(opening.last, *[each.body for each in definitions])
        drawn = [node for node in used if isinstance(node, Symbol) and node.name not in space.definitions]
        problem = replace(
            space.problem,
            target=names.get(opening.last, opening.last),
            variables=(self._variable,),
            inputs=tuple(dict.fromkeys((*space.problem.inputs, *drawn))),
            definitions=definitions,
        )
        if any(node.array is self._variable for node in nodes_of(Entry, opening.last)):
            _, done, sections = self._solve(problem, [self._variable])
        else:
            _, done, sections = by_rules_if_possible(problem, [self._variable], self._solve)
        sections = done.teller.placed(sections)
        own: dict[str, Definition] = {
            name: each for name, each in done.definitions.items() if name not in space.definitions
        }
        space.definitions |= own
        for name in own:
            space.namer.claim(name, done.namer.latex.get(name, ""))
        (answer,) = [chain for each in sections for chain in each.chains if chain.answers is not None]
        is_whole = not answer.continues and answer.start is space.derivative(opening.last, self._variable)
        for each in sections:
            chains = [
                replace(chain, answers=None, boxed=False)
                for chain in each.chains
                if chain is not answer or not is_whole
            ]
            if chains or each.definitions:
                self.parts.append(replace(each, chains=tuple(chains)))
        lines = Lines(rate)
        for step in opening.steps:
            lines.add(space.derivative(step.value, self._variable), *step.reasons)
        if is_whole:
            lines.extend(answer.steps)
        else:
            lines.add(answer.end, phrase("from-lines", Role.ROUTINE, starts=(answer.start,)))
        return lines.chain()

    def _of_constant(self, node: Expr) -> Expr:
        is_constant = isinstance(node, Expectation) and self._space.varying([node.outcome]).isdisjoint(node.body.names)
        return node.args[0] if is_constant else node

    def _drop_scores(self, lines: Lines) -> None:
        """The score has mean zero, and so has any multiple of it that does not depend on the outcome."""

        def without(node: Expr) -> Expr:
            if not isinstance(node, Expectation):
                return node
            score = self._space.derivative(LN(node.density), self._variable)
            drawn = Structure(self._space.varying([node.outcome])).varies
            terms = terms_of(node.body)
            kept = [t for t in terms if [*filter(drawn, factors_of(t.operand if isinstance(t, Neg) else t))] != [score]]
            body = plus(zeros(node.shape), *kept)
            return (
                node
                if len(kept) == len(terms)
                else body
                if is_zero(body)
                else Expectation(body, node.outcome, node.density)
            )

        lines.add(transform(lines.last, without), phrase("score-mean-zero"))
