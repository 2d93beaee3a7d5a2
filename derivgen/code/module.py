"""The functions of a module: `forward`, `gradients` and `solution`."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress

from derivgen.code import question
from derivgen.code.body import Body, Line, is_free
from derivgen.code.chaining import ScalarChains
from derivgen.code.graph import terms
from derivgen.code.graph.arrays import Array, size
from derivgen.code.graph.terms import Term, UnwritableError, terms_in
from derivgen.code.graph.transposes import turned_alike
from derivgen.code.line_breaks import INDENT, WIDTH, block, returned, tupled
from derivgen.code.lowering import Lowering, Scope
from derivgen.code.lowering.windows import room_left
from derivgen.code.names import Names
from derivgen.code.question import name_of, reached
from derivgen.code.regrouping import with_deltas, with_links, with_rates
from derivgen.code.sizes import given_sizes, largest_sizes, sizes_used
from derivgen.deferred import replace
from derivgen.expr import Expr
from derivgen.expr import nodes as n
from derivgen.expr.functions import LN, is_call
from derivgen.expr.sizes import names_in
from derivgen.records import Derivation

FORWARD, BACKWARD, GRADIENTS = "Forward pass", "Backward pass", "Gradients"
Lines = Callable[[Lowering], list[Line]]


def docstring(summary: str, shapes: Sequence[str]) -> list[str]:
    rows = [summary] if summary else []
    for k, shape in enumerate(shapes):
        if k and len(f'{INDENT}"""{rows[-1]}, {shape},"""') <= WIDTH:
            rows[-1] += f", {shape}"
        else:
            rows += [""] * bool(summary and not k) + [shape]
    if len(rows) > 1:
        return ["\n".join([f'"""{rows[0]}', *rows[1:], '"""'] if summary else ['"""', *rows, '"""'])]
    return [f'"""{row}"""' for row in rows]


class Module:
    def __init__(self, derivation: Derivation, library: str) -> None:
        self.derivation, self.problem, self.library = derivation, derivation.problem, library
        problem = self.problem
        self.definitions = question.by_name(derivation.definitions)
        self.definitions |= {
            k: v for k, v in question.by_name(problem.definitions).items() if k not in self.definitions
        }
        self.written = question.by_name(problem.definitions)
        bodies = [each.body for each in problem.definitions]
        self.scope = Scope(
            self.definitions,
            [each.subject for each in problem.assumptions if each.kind == "subset"],
            {each.name: each for each in problem.inputs if isinstance(each, n.Member)},
            tuple(room_left(bodies)),
        )
        self.largest = largest_sizes([*room_left(bodies, padded=True)], problem.source)
        self.deltas = {name_of(c.name) for c in derivation.chains if c.name and isinstance(c.start, n.Rate)}
        self.backward = set(self.deltas)
        above = set(map(name_of, [gradient for _, gradient in problem.given]))
        for name, each in self.definitions.items():  # each comes after those that it uses
            if each.origin == "derivgen" and not (self.deltas | above).isdisjoint(each.body.names):
                self.backward.add(name)
                above.add(name)
        self.outputs = question.outputs_of(problem)
        self.variables = question.unknowns_of(problem)
        self.inputs = self.inputs_in([problem.target, *self.outputs, *self.variables, *derivation.results])
        self.names = Names()
        self.name_inputs()
        for function in problem.functions:
            self.names.function(function)
        for name in sorted(self.definitions, key=lambda name: self.definitions[name].origin != "author"):
            self.names.of(name)
        for node in self.reached([problem.target, *self.outputs, *self.variables]):
            for name in [name for dim in node.shape for name in names_in(dim)]:
                self.names.size(name)
        self.unnamed = next(filter(self.names.is_free, ("f", "y", "F")), "value")  # what to call a bare expression
        self.signatures: dict[str, list[Term]] = {}
        self.terms: dict[str, list[Term]] = {}  # what each function computes

    def name_inputs(self) -> None:
        for each in self.inputs:
            self.names.of(each.name)

    def reached(self, roots: Sequence[Expr]) -> list[Expr]:
        return reached(roots, self.definitions)

    def input_of(self, variable: Expr) -> n.Symbol | None:
        """The parameter that holds a variable, if it is not defined."""
        return next((each for each in self.inputs if each.name == name_of(variable)), None)

    def subscripts_of(self, member: n.Member) -> dict[n.Index, Expr]:
        """By the axis that each runs along, in the array of all the members."""
        return dict(zip(Lowering(self.scope).head_axes(member.name), member.indices, strict=False))

    def nudge_for(self, name: str) -> n.Symbol:
        """An input to add to a defined name, so that a check can move it."""
        return question.array_for(self.definitions[name].name, f"{name} nudge")

    def objective(self, name: str, nudges: Mapping[str, n.Symbol], summary: str) -> str:
        """A function for the target, by the author's definitions."""
        lower = Lowering(replace(self.scope, definitions=self.written, nudges={k: v.name for k, v in nudges.items()}))
        inputs = [*self.inputs, *nudges.values()]
        return self.function(name, inputs, lambda lower: self.value_lines(lower, [self.problem.target]), lower, summary)

    def sign(self, name: str, inputs: Sequence[Term], used: Sequence[Term], sizes: Sequence[str]) -> None:
        unknown = {term.setting[:2]: term for term in used if term.op == "unknown"}
        order = {function: k for k, function in enumerate(self.problem.functions)}
        functions = [unknown[key] for key in sorted(unknown, key=lambda key: (order.get(key[0], 0), key))]
        self.signatures[name] = [*inputs, *functions, *map(size, sizes)]

    def head(self, name: str) -> str:
        return f"def {name}({', '.join(map(self.spelled, self.signatures[name]))}):"

    def functions(self) -> list[str]:
        return [self._forward(), self._gradients()]

    def spelled(self, parameter: Term) -> str:
        if parameter.op == "unknown":
            passed = parameter.setting
            return self.names.function(passed.name, passed.by, len(passed.arguments))
        return self.names.size(parameter.setting) if parameter.op == "size" else self.names.of(parameter.setting)

    def inputs_in(self, roots: Sequence[Expr]) -> list[n.Symbol]:
        arrays = {name: question.array_for(member) for name, member in self.scope.families.items()}
        nodes = [node for node in reached(roots, self.definitions) if isinstance(node, (n.Symbol, n.Member))]
        used = [arrays.get(node.name, node) for node in nodes]
        declared = [arrays.get(name_of(each) or "", each) for each in self.problem.inputs]
        ordered = dict.fromkeys([*[each for each in declared if each in used], *used])
        return [each for each in ordered if isinstance(each, n.Symbol) and each.name not in self.definitions]

    def function(
        self,
        name: str,
        inputs: Sequence[n.Symbol],
        lines_of: Lines,
        lower: Lowering,
        summary: str = "",
        *,
        always_tuple: bool = False,
    ) -> str:
        def needed(lines: list[Line]) -> list[Term]:
            return terms_in(line.value.term for line in lines if line.is_result)

        lines = lines_of(lower)
        if inverses := {term for term in needed(lines) if term.op == "inv"}:
            lower = Lowering(replace(lower.scope, inverses=inverses))
            lines = lines_of(lower)
        values = turned_alike([line.value.term for line in lines])
        lines = [replace(line, value=line.value.holding(term)) for line, term in zip(lines, values, strict=True)]
        if self.library == "torch" and name != "solution":
            lines = [
                replace(line, value=line.value.holding(terms.tensor(line.value.term))) if line.is_result else line
                for line in lines
            ]
        arrays, used = [lower.scope.parameter(each) for each in inputs], needed(lines)
        sizes = self.largest | given_sizes(arrays)
        self.terms[name] = used
        self.sign(name, [array.term for array in arrays], used, [k for k in sizes_used(used, sizes) if k not in sizes])
        asked = [array.term for array in arrays if array.term.setting in map(name_of, self.variables)]
        real = [term for term in asked + [array.term for array in arrays] if term.kind == "real"]
        like = max(real, key=lambda term: term.rank > 0, default=None)
        body = Body(self.library, self.names.copy(), like, lower.shaped())
        shapes = [
            f"{body.spell(array.term)}: {tupled([body.spell(size(label.count)) for label in array.axes])}"
            for array in arrays
            if array.axes and name == "forward"
        ]
        text = [*docstring(summary, shapes), *body.write(lines, sizes)]
        results = [line.name for line in lines if line.is_result]
        ending = returned(results) if always_tuple or len(results) > 1 else f"return {results[0]}"
        text = [line for line in text if line.partition("  #")[0] not in [f"{each} = {each}" for each in results]]
        return block(self.head(name), [*text, ending])

    def defined(self, lower: Lowering, roots: Sequence[Expr] | None = None) -> list[Line]:
        """A line for each definition. With roots, derivgen's own get one only if the roots use them."""
        used = None if roots is None else set(map(name_of, reached(roots, lower.definitions)))
        lines = []
        for name, definition in lower.definitions.items():
            if definition.origin != "hidden" and (used is None or name in used or definition.origin == "author"):
                part = BACKWARD if name in self.backward else FORWARD
                with suppress(UnwritableError):  # a result that needs it will say so
                    lines.append(Line(self.names.of(name), lower.defined(name), part))
        return lines

    def value_lines(self, lower: Lowering, outputs: Sequence[Expr]) -> list[Line]:
        lines = []
        for output in outputs:
            value = lower.whole(output, question.result_axes(output, lower.definitions))
            wish = "residual" if self.problem.relation is not None else self.unnamed
            is_whole = isinstance(output, n.Symbol) or (
                isinstance(output, n.Member) and value.term == lower.defined(output.name).term
            )
            name = self.names.of(name_of(output)) if is_whole else self.names.of(output, wish)
            lines.append(Line(name, value, FORWARD, is_result=True))
        steps = [line for line in self.defined(lower, outputs) if line.name not in [each.name for each in lines]]
        return [*[Line(line.name, line.value, FORWARD) for line in steps], *lines]

    def _forward(self) -> str:
        outputs, summary = self.outputs, ""
        if self.problem.relation is not None:
            summary = "The left side of the equation minus the right, which is 0 on the curve."
        elif not question.is_layer(self.problem) and not isinstance(outputs[0], (n.Symbol, n.Member)):
            worked = [question.taken_apart(chain.start)[0] for chain in self.derivation.answering_chains]
            outputs = [each for each in worked[:1] if isinstance(each, n.Symbol) and each.name in self.definitions]
            outputs = outputs or self.outputs
        above = [gradient for _, gradient in self.problem.given]
        used = self.inputs_in(outputs)
        inputs = [each for each in self.inputs if each in used or each not in above]
        lower = Lowering(self.scope)
        if self._is_rearranged(outputs):
            lower, outputs = Lowering(replace(self.scope, definitions=self.written)), self.outputs
        return self.function("forward", inputs, lambda lower: self.value_lines(lower, outputs), lower, summary)

    def _is_rearranged(self, outputs: Sequence[Expr]) -> bool:
        """Whether the derivation did more than name its pieces. A square that is multiplied out loses digits.

        A logarithm that is taken apart is kept so, since a product of many probabilities would underflow.
        """
        if any(is_call(node, LN) or isinstance(node, n.Log) for node in reached(self.outputs, self.written)):
            return False
        ours, theirs = Lowering(self.scope), Lowering(replace(self.scope, definitions=self.written))
        return [ours.array(each).term for each in outputs] != [theirs.array(each).term for each in self.outputs]

    def _derivative(self, lower: Lowering, derivative: Expr, value: Expr) -> Array:
        return lower.whole(*question.oriented(derivative, value, self.definitions))

    def _gradient_lines(self, lower: Lowering) -> list[Line]:
        chains = self.derivation.answering_chains
        defined = self.defined(lower)
        deltas = [each for name, each in self.definitions.items() if name in self.deltas]
        asked = [question.derivative_name(chain.start, self.unnamed) for chain in chains]
        links = [
            chain
            for chain in self.derivation.chains
            if chain.kind == "equalities"
            and isinstance(chain.start, n.Rate)
            and not (chain.point or chain.name or chain.case)
            if name_of(question.taken_apart(chain.start)[0]) and question.derivative_name(chain.start) not in asked
        ]
        forward = self._forward_terms(lower, defined)
        steps: dict[Expr, Line] = {}
        scalars = ScalarChains(lower, self.derivation.chains)
        for k, chain in enumerate(links):
            with suppress(UnwritableError):
                value = scalars.value(chain) or self._derivative(lower, chain.start, with_rates(chain.end, links[:k]))
                unsigned = value.term.args[0] if value.term.op == "neg" and not value.axes else value.term
                if value.term not in forward and not is_free(unsigned):
                    name = self.names.of(chain.start, question.derivative_name(chain.start))
                    steps.setdefault(chain.end, Line(name, value))
                scalars.learn(chain, value)
        results = []
        for position, chain in enumerate(chains):
            result, pieces = with_links(with_deltas(chain.end, deltas), list(steps))
            for piece, link in pieces.items():
                lower.assume(piece, steps[link].value if not steps[link].value.axes else lower.array(link))
            name = self.names.of(("result", position), asked[position])
            value = scalars.value(chain) or self._derivative(lower, chain.start, result)
            results.append(Line(name, value, GRADIENTS, is_result=True))
        return [*defined, *results, *steps.values()]

    def _forward_terms(self, lower: Lowering, defined: Sequence[Line]) -> set[Term]:
        """What no derivative may give its name to. The parts of a scalar loss that no result uses are free."""
        values = whole = [line.value.term for line in defined if line.part == FORWARD]
        if not any(each.rank for each in terms_in(values)):
            used = set(terms_in(lower.array(chain.end).term for chain in self.derivation.answering_chains))
            whole = [term for term in values if term in used]
        return {*values, *terms_in(whole)}

    def _gradients(self) -> str:
        lower = Lowering(self.scope)
        return self.function("gradients", self.inputs, self._gradient_lines, lower, always_tuple=True)
