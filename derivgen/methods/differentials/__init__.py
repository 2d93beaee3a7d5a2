"""method: differentials. Take d of both sides, bring it to tr(Gᵀ dX), and read off G."""

from __future__ import annotations

from collections.abc import Sequence

from derivgen.expr import Expr
from derivgen.expr.build import ZERO, compare, matmul, zeros
from derivgen.expr.fold import (
    is_zero,
    over,
    plus,
    power,
    product,
    substitute,
    terms_of,
    times,
    transposed,
    transposed_inside,
)
from derivgen.expr.functions import SQRT
from derivgen.expr.layouts import gradient_fits_variable
from derivgen.expr.nodes import Add, Det, Diag, Diagonal, Differential, Entry, Inverse, MatMul, Norm, Symbol, Trace
from derivgen.expr.traverse import free_indices, has, nodes_of, replace, walk
from derivgen.methods import pieces
from derivgen.methods.differentials.traces import IDENTITIES, TURNS, Summand, changes, closed, paired, summands
from derivgen.methods.entrywise import Entrywise, indices_of, summed_over
from derivgen.methods.equalities import Lines
from derivgen.methods.layout import fitted, laid_out
from derivgen.methods.structure import Structure
from derivgen.methods.workspace import UnsuitableError, Workspace
from derivgen.records import Chain, Definition, Phrase, Role, Section, phrase
from derivgen.rules.jacobians import jacobian
from derivgen.rules.reasons import reason_for
from derivgen.rules.sweeps import is_squared_norm, operands, push_once
from derivgen.simplify.rewrites.definitions import cited, named_products

_LARGEST_WRITTEN_OUT = 26


def work(space: Workspace, variables: Sequence[Expr]) -> list[Section]:
    if any(
        not space.varying([other]).isdisjoint(each.names)
        for each in variables
        for other in variables
        if other is not each
    ):
        raise UnsuitableError("one of its variables is defined from another")
    if free_indices(space.target):
        raise UnsuitableError("it does not differentiate a single entry")
    varying = space.varying(variables)
    space.inline(lambda name: bool(name.args) and name.name in varying)
    space.name_target()
    if space.problem.options.method == "auto":
        pieces.name_pieces(space, variables, _residuals, lambda piece: not piece.is_scalar, "rsuv")
    return _Differentials(space, variables).sections()


def _residuals(structure: Structure, node: Expr, operand: Expr) -> bool:
    """The product rule would copy the UV - A of ‖UV - A‖² into every term, and so would the root of a norm."""
    is_repeated = structure.effort(operand) > 0 if is_squared_norm(node) else isinstance(node, Norm)
    return is_repeated and isinstance(operand, Add)


def _role(identity: object) -> Role:
    return Role.TURNS_TRACE if identity in TURNS else Role.NONE


class _Differentials:
    def __init__(self, space: Workspace, variables: Sequence[Expr]) -> None:
        self._space = space
        self._variables = variables
        self._structure = Structure(space.varying(variables))
        self._definitions = [each for each in space.between(variables) if each.name not in variables]
        self._taken = {each.name: self._take(each) for each in self._definitions}

    def sections(self) -> list[Section]:
        target = self._space.target
        if target not in self._taken:
            raise UnsuitableError("the function does not change with the variable, or is the variable itself")
        lines = Lines(self._taken[target].last)
        fronts = self._to_traces(lines) if target.is_scalar else self._to_products(lines)
        answers = [self._read_off(k, fronts.get(variable)) for k, variable in enumerate(self._variables)]
        made_up = tuple(each for each in self._definitions if each.origin == "derivgen")
        kind, moves = self._kind(), tuple(map(Differential, self._variables))
        has_pieces = any(each.name is not target for each in made_up)
        collected = Chain(Differential(target), tuple(lines.steps), continues=True)
        taken = tuple(each.chain() for each in self._taken.values())
        why = phrase("differential-why", changes=moves, target=target)
        return [
            Section(
                phrase("name-pieces") if has_pieces else None,
                definitions=made_up if not has_pieces else tuple(self._definitions),
            ),
            Section(phrase("take-differentials"), (why,), chains=taken),
            Section(
                phrase("move-right", changes=moves)
                if len(lines.steps) > 1 or self._trace_facts(lines) or not target.is_scalar
                else phrase("collect-differentials"),
                (*self._trace_facts(lines), *self._diagonal_fact(lines)),
                chains=(collected,) if lines.steps else (),
            ),
            Section(phrase("read-off", count=len(answers), kind=kind), (self._reading(kind),), chains=tuple(answers)),
        ]

    def _trace_facts(self, lines: Lines) -> tuple[Phrase, ...]:
        has_trace = has(Trace, lines.start, *[step.value for step in lines.steps])
        if not has_trace or not any(Role.TURNS_TRACE in step.role for step in lines.steps):
            return ()
        first, second = self._space.teller.pair("PQ", "UV", "MN", "RS", shape=(2, 2))
        cyclic = compare(Trace(matmul(first, second)), "==", Trace(matmul(second, first)))
        has_scalar = any(node.is_scalar and changes(node) for node in nodes_of(MatMul, lines.start))
        return (phrase("trace-facts", cyclic=cyclic, scalar=int(has_scalar)),)

    def _diagonal_fact(self, lines: Lines) -> tuple[Phrase, ...]:
        printed = walk(lines.start, *[step.value for step in lines.steps])
        found = [node for node in printed if isinstance(node, Diag) and isinstance(node.operand, Differential)]
        if (
            not found
            or Diagonal not in map(type, printed)
            or not isinstance(vector := found[0].operand.args[0], Symbol)
        ):
            return ()
        matrix = Symbol(self._space.namer.spare("MYSC"), found[0].shape)
        index = Entrywise(self._space.namer).index(vector.length)
        terms = times(Entry(matrix, (index, index)), Differential(Entry(vector, (index,))))
        formula = compare(Trace(matmul(matrix, found[0])), "==", summed_over(terms, [index]))
        return (phrase("rule-trace-diag", formula=formula, change=found[0].operand, matrix=matrix),)

    def _reading(self, kind: str) -> Phrase:
        """Why the derivative can be read from the last line."""
        space = self._space
        if kind not in ("matrix", "vector") or not any(each.shape[0] != 1 for each in self._variables):
            return phrase("identification", kind=kind, layout=space.layout)
        variable = max((each for each in self._variables if each.shape[0] != 1), key=lambda each: each.is_matrix)
        matrix, entries = (
            Symbol(space.namer.spare("GHMC" if variable.is_matrix else "ghmc"), variable.shape),
            Entrywise(space.namer),
        )
        place = entries.place(variable)
        terms = times(entries.at(matrix, place), Differential(entries.at(variable, place)))
        change = Differential(variable)
        formula = compare(closed([transposed(matrix), change]), "==", summed_over(terms, indices_of(place)))
        slope = compare(space.derivative(space.target, entries.at(variable, place)), "==", entries.at(matrix, place))
        return phrase(
            "trace-reading",
            formula=formula,
            slope=slope,
            matrix=matrix,
            change=Differential(space.target),
            turned=int(gradient_fits_variable(space.layout)),
        )

    def _kind(self) -> str:
        if all(variable.is_scalar for variable in self._variables):
            return "scalar"
        if not self._space.target.is_scalar:
            return "jacobian"
        return "matrix" if any(variable.is_matrix for variable in self._variables) else "vector"

    def _take(self, definition: Definition) -> Lines:
        """The operator d moves inward until it stands only before names."""
        space, lines = self._space, Lines(Differential(definition.name))
        if definition.origin == "hidden":
            terms = [
                part.value for value, gradient in space.problem.given for part in paired(gradient, Differential(value))
            ]
            lines.add(plus(*terms), phrase("given"))
            return lines
        line: Expr = Differential(definition.body)
        while waiting := [node for node in nodes_of(Differential, line) if node.operand.args]:
            reasons: list[Phrase] = []
            line = substitute(line, {node: self._moved(node.operand, reasons, may_apply=True) for node in waiting})
            if line.is_scalar:
                line = plus(*[times(space.simplifier.polish(term.weight), term.core) for term in summands(line)])
            lines.add(space.within_limits(line), *reasons[:3] or [phrase("d-linear")])
            for name, runs in named_products(space.simplifier.context, line).items():
                lines.add(line := substitute(line, runs), cited(space.simplifier.context, name))
            if line.is_scalar and any(map(self._cancels, parts := summands(line))):
                line = plus(*[times(space.simplifier.tidy(term.weight), term.core) for term in parts])
                lines.add(line, phrase("cancel", Role.CANCELS))
        lines.add(line, phrase("definition", Role.ROUTINE, name=definition.name))
        space.teller.before(lines.start)
        return lines

    def _cancels(self, term: Summand) -> bool:
        return any(Role.CANCELS in step.role for step in self._space.simplifier.tidying(term.weight))

    def _moved(self, node: Expr, reasons: list[Phrase], may_apply: bool) -> Expr:
        """Through all that is linear, and through one rule that is not."""
        structure = self._structure
        if not structure.varies(node):
            return ZERO
        is_linear = structure.is_linear_step(node)
        if not node.args or not (may_apply or (is_linear and not structure.effort(node) and not isinstance(node, Add))):
            return Differential(node)
        if isinstance(node, Norm) and node.order == 2:
            square = power(node, 2)
            reasons += [
                phrase("identity", identity=compare(node, "==", SQRT(square))),
                phrase("function", name=SQRT.name),
            ]
            return times(over(1, times(2, node)), Differential(square))
        if not is_linear:
            self._space.teller.differential(node)
            is_named = isinstance(node, (Det, Inverse))
            key = "d-det" if isinstance(node, Det) else "d-inv"
            reasons.append(phrase(key) if is_named else reason_for(node, structure.varies))
        moved = [self._moved(part, reasons, may_apply and is_linear) for part in operands(node)]
        return push_once(node, tuple(moved))

    def _to_traces(self, lines: Lines) -> dict[Expr, Expr]:
        """For each variable, the F of tr(F dX)."""
        space, terms = self._space, summands(lines.last)
        for definition in reversed(self._definitions):
            change = Differential(definition.name)
            if definition.name is not space.target and any(change in set(walk(term.core)) for term in terms):
                if any(each.is_matrix for each in self._variables) or has(Trace, lines.last):
                    terms = self._collected(lines, self._settled(lines, terms))  # else no trace is ever needed
                taken = self._taken[definition.name].last
                line = substitute(lines.last, {change: taken})
                lines.add(space.within_limits(line), phrase("write-out", names=(change,)))
                terms = summands(line)
        terms = self._collected(lines, self._settled(lines, terms))
        return {term.change.operand: term.front for term in terms}

    def _show(self, lines: Lines, terms: list[Summand], *reasons: Phrase) -> None:
        lines.add(self._space.within_limits(plus(*[term.value for term in terms])), *reasons)

    def _settled(self, lines: Lines, terms: list[Summand]) -> list[Summand]:
        simplifier = self._space.simplifier
        while True:
            tidied = [simplifier.tidying(term.weight) for term in terms]
            terms = [term._replace(weight=simplifier.tidy(term.weight)) for term in terms]
            if reasons := [step.reasons[0] for steps in tidied for step in steps if Role.CANCELS in step.role]:
                self._show(lines, terms, *reasons)
            for identity in IDENTITIES:
                results = [identity(term) for term in terms]
                if any(results):
                    terms = [
                        new
                        for old, result in zip(terms, results, strict=True)
                        for new in (result[1] if result else [old])
                    ]
                    terms = [term._replace(weight=simplifier.polish(term.weight)) for term in terms]
                    self._show(lines, terms, *[phrase(result[0], _role(identity)) for result in results if result])
                    break
            else:
                return terms

    def _collected(self, lines: Lines, terms: list[Summand]) -> list[Summand]:
        """One term for each differential. What stands before that of an intermediate is simplified at once."""
        space, groups = self._space, dict[Differential, list[Summand]]()
        for term in terms:
            groups.setdefault(term.change, []).append(term)

        def alone(change: Expr, front: Expr) -> list[Summand]:
            return summands(change, front) if change.is_scalar else summands(closed([front, change]))

        parts = {
            change: group if len(group) == 1 else alone(change, self._added([term.front for term in group]))
            for change, group in groups.items()
        }
        if len(parts) < len(terms):
            self._show(lines, [term for part in parts.values() for term in part], phrase("collect"))
        for change in [change for change in parts if change.operand not in self._variables]:
            for step in space.simplified(parts[change][0].front):
                parts[change] = alone(change, step.value) if not is_zero(step.value) else []
                if Role.REARRANGES not in step.role:
                    self._show(lines, [term for part in parts.values() for term in part], *step.reasons)
        return [term for part in parts.values() for term in part]

    def _added(self, fronts: list[Expr]) -> Expr:
        whole = plus(*fronts)
        tidied = self._space.simplifier.tidy(whole)
        return tidied if len(terms_of(tidied)) < len(terms_of(whole)) and not is_zero(tidied) else whole

    def _to_products(self, lines: Lines) -> dict[Expr, Expr]:
        """For each variable, the J of J dx."""
        space = self._space
        for definition in reversed(self._definitions):
            if definition.name is not space.target:
                change = Differential(definition.name)
                line = substitute(lines.last, {change: self._taken[definition.name].last})
                lines.add(space.within_limits(line), phrase("write-out", names=(change,)))
        stand_ins = {Differential(each): Symbol(f"\0{k}", each.shape) for k, each in enumerate(self._variables)}
        fronts, terms = {}, []
        for change, stand_in in stand_ins.items():
            front = space.simplifier.polish(
                jacobian(replace(lines.last, dict[Expr, Expr](stand_ins.items())), stand_in)
            )
            fronts[change.operand] = front
            column = product(front, transposed(change) if change.is_row else change)
            terms.append(fitted(column, space.target.shape))
        lines.add(plus(*terms), phrase("differential-last"))
        return fronts

    def _read_off(self, position: int, front: Expr | None) -> Chain:
        space, variable = self._space, self._variables[position]
        lines = Lines(space.derivative(space.target, variable))
        if front is None:
            lines.add(zeros(lines.start.shape), phrase("constant", Role.OF_CONSTANT))
            return lines.chain(answers=position)
        is_turned = gradient_fits_variable(space.layout) and space.target.is_scalar
        value = transposed_inside(front) if is_turned else laid_out(front, space.layout)
        plain, reasons = space.with_symmetry(value), space.symmetry_reasons(value)
        lines.add(
            space.simplifier.polish(plain),
            phrase("factor-of", change=Differential(variable), turned=int(value is not front)),
            *reasons,
        )
        space.simplify(lines)
        made_up = space.made_up()
        if (written := substitute(lines.last, made_up)) is not lines.last and written.size <= _LARGEST_WRITTEN_OUT:
            is_repeated = sum(arg in made_up for node in walk(lines.last) for arg in node.args) > 1
            space.write_out(lines, made_up)
            if is_repeated:  # only then can anything be collected
                space.simplify(lines)
        space.worked[lines.start] = lines.last
        return lines.chain(answers=position)
