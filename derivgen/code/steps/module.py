"""The functions of a module whose problem is a recurrence."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from derivgen.code import question
from derivgen.code.graph.arrays import Array, Axes, axes_of, size
from derivgen.code.graph.terms import Term, UnwritableError
from derivgen.code.line_breaks import WIDTH, block, returned, tupled
from derivgen.code.module import BACKWARD, FORWARD, GRADIENTS, Module, docstring
from derivgen.code.question import name_of
from derivgen.code.sizes import given_sizes
from derivgen.code.spelling import Speller
from derivgen.code.steps.definitions import all_definitions, outer_index
from derivgen.code.steps.families import STEP, Families, at_value, span_of, varies
from derivgen.code.steps.members import kept_at
from derivgen.code.steps.plan import Loop, Loops, Plan, Put, Statement, Text, puts_in
from derivgen.code.steps.schedule import Group, scheduled
from derivgen.code.steps.writing import Writer, live_names, pruned
from derivgen.deferred import replace
from derivgen.expr import Expr
from derivgen.expr import nodes as n
from derivgen.expr.build import ZERO, add
from derivgen.expr.families import width_parts
from derivgen.expr.sizes import difference_of, size_at, sum_of
from derivgen.expr.traverse import free_indices, walk
from derivgen.records import Definition, Derivation

Result = tuple[str, Expr, Axes]  # a key for its name, its value, and its axes


class SteppedModule(Module):
    def __init__(self, derivation: Derivation, library: str) -> None:
        self.families = Families(derivation.problem, all_definitions(derivation))
        nodes = walk(*derivation.results, *[each.body for each in self.families.pieces])
        self.letters = {self.families.index.letter, *[node.letter for node in nodes if isinstance(node, n.Index)]}
        super().__init__(derivation, library)
        self.step = STEP + self.families.index.letter
        self.names.size(self.step)
        self.spell = Speller(library, self.names, {}, None)

    def inputs_in(self, roots: Sequence[Expr]) -> list[n.Symbol]:
        nodes = self.reached(roots)
        names = {node.name for node in nodes if isinstance(node, (n.Symbol, n.Member))}
        declared = [self.holder(each) for each in self.problem.inputs if name_of(each) in names]
        defined = {piece.name for piece in self.families.pieces} | set(self.families.inputs)
        others = [node for node in nodes if isinstance(node, n.Symbol) and node.name not in defined]
        return list(dict.fromkeys([*declared, *others]))

    def reached(self, roots: Sequence[Expr]) -> list[Expr]:
        nodes: dict[Expr, None] = {}
        while roots:
            new = [node for node in walk(*roots) if node not in nodes]
            nodes |= dict.fromkeys(new)
            names = set(map(name_of, new))
            roots = [part for each in self.families.pieces if each.name in names for part in (each.head, each.body)]
        return list(nodes)

    def holder(self, member: Expr) -> n.Symbol:
        """The parameter for an input. That of a family is the array of its members, or a list if their sizes differ."""
        if not isinstance(member, n.Member):
            assert isinstance(member, n.Symbol)
            return member
        return self.families.starts.get(member) or question.array_for(self.families.inputs.get(member.name, member))

    def name_inputs(self) -> None:
        self.names.by_step = self._size_by_step
        for node in self.reached([self.problem.target]):
            if isinstance(node, (n.Unknown, n.UnknownMap)) and node.step:
                self.names.stems[node.name] = node.name.removesuffix(f"_{self.families.index.letter}")
        wishes = {each.name: re.sub(r"[][]", "", each.name) for each in self.families.starts.values()}
        for each in self.inputs:
            self.names.of(each.name, wishes.get(each.name))

    def _size_by_step(self, name: str) -> str:
        """The widths are kept by step, as a family is."""
        (base, place), origin = width_parts(name) or (name, 0), self.families.origin
        step = size_at(place, {letter: sum_of(STEP + letter, origin) for letter in self.letters})
        key = Speller(self.library, self.names, {}, None)(size(difference_of(step, origin)))
        return f"{self.names.size(base)}[{key}]"

    def functions(self) -> list[str]:
        above = [gradient for _, gradient in self.problem.given]
        used = self.inputs_in(self.outputs)
        inputs = [each for each in self.inputs if each in used or each not in above]
        results = []
        for position, chain in enumerate(self.derivation.answering_chains):
            value, axes = question.oriented(chain.start, chain.end, self.definitions)
            self.names.of(f"result {position}", question.derivative_name(chain.start, self.unnamed))
            results.append((f"result {position}", n.Guarded(value, chain.case) if chain.case else value, axes))
        return [
            self._function("forward", inputs, self.families, self._values(self.outputs), self._counting()),
            self._function("gradients", self.inputs, self.families, results),
        ]

    def _counting(self) -> str:
        """Said where code and the derivation number the steps differently."""
        families = self.families
        if families.origin == 0:
            return ""
        for member, start in families.starts.items():
            key = self.spell(size(families.key(member.name, families.step_of(member).offset)))
            text = f"Steps count from 0, so {self.names.of(start.name)} is {self.names.of(member.name)}[{key}]."
            if start in self.inputs and len(text) < WIDTH - 10:
                return text
        return "Steps count from 0."

    def _values(self, outputs: Sequence[Expr]) -> list[Result]:
        results = []
        for k, output in enumerate(outputs):
            key = output.name if isinstance(output, n.Symbol) and output.name not in self.families.places else ""
            self.names.of(
                key or f"output {k}", question.word_for(output, self.unnamed) + "_all" * bool(free_indices(output))
            )
            results.append((key or f"output {k}", output, question.result_axes(output, self.definitions)))
        return results

    def nudge_for(self, name: str) -> n.Symbol:
        return self.holder(self._nudge(name)) if name in self.families.places else super().nudge_for(name)

    def _nudge(self, name: str) -> n.Member:
        head, (first, last) = self.families.head(name), self.families.span(name)
        indices = list(head.args)
        indices[self.families.places[name]] = n.Index(self.families.index.letter, last, first)
        return n.Member(tuple(indices), f"{name} nudge", head.shape)

    def objective(self, name: str, nudges: Mapping[str, n.Symbol], summary: str) -> str:
        stepped = [self._nudge(each) for each in nudges if each in self.families.places]
        families = Families(self.problem, all_definitions(self.derivation), stepped)
        for k, piece in enumerate(families.pieces):
            if piece.name in nudges and piece.head not in families.starts:
                nudge: Expr = nudges[piece.name]
                if piece.step:
                    nudge = n.Member(piece.head.args, nudges[piece.name].name, piece.head.shape)
                elif piece.head.args:
                    nudge = n.Entry(nudge, piece.head.args) if piece.head.is_scalar else n.Row(nudge, *piece.head.args)
                families.pieces[k] = replace(piece, body=add(piece.body, nudge))
            elif piece.name in nudges and not free_indices(piece.head):
                nudge = n.Member(piece.head.args, nudges[piece.name].name, piece.head.shape)
                families.pieces[k] = replace(piece, body=add(piece.body, nudge))
        inputs = [*self.inputs, *nudges.values()]
        return self._function(name, inputs, families, self._values([self.problem.target]), summary)

    def subscripts_of(self, member: n.Member) -> dict[n.Index, Expr]:
        families = self.families
        if not families.has(member):
            return super().subscripts_of(member)
        head = member if self.input_of(member) in families.starts.values() else families.head(member.name)
        others = dict(zip(families.others_of(head), families.others_of(member), strict=True))
        found = {label: each for label, each in others.items() if isinstance(label, n.Index)}
        if head is member and not families.step_of(member).strides:
            return found
        first, last = families.span(member.name)
        return {n.Index("#steps", last, first): member.indices[families.places[member.name]], **found}

    def input_of(self, variable: Expr) -> n.Symbol | None:
        array = variable.array if isinstance(variable, (n.Entry, n.Row)) else variable
        if isinstance(array, n.Member) and array.name not in self.families.inputs:
            step = self.families.step_of(array) if self.families.has(array) else None
            starts = self.families.starts.items()
            return next((s for m, s in starts if m.name == array.name and self.families.step_of(m) == step), None)
        return super().input_of(variable)

    def _result(self, plan: Plan, put: Put, stepped: Sequence[n.Index], loops: Loops) -> list[Statement]:
        """A loop for each index that counts steps."""
        if not stepped:
            return plan.put(put, loops)
        index, *others = stepped
        variable, value, inside = plan.opened(index.letter, (index.first, index.last), loops)
        # The places of the loops that are open already are not among the axes.
        free = [k for k, each in enumerate(put.place) if each is None]
        place = list(put.place)
        place[free[put.axes.index(index)]] = difference_of(value, index.first)
        while not others and place[-1] is None:
            place.pop()
        axes = tuple(label for label in put.axes if label is not index)
        put = replace(put, value=at_value(put.value, index, value), axes=axes, place=tuple(place))
        return [Loop(variable, inside[variable], None, tuple(self._result(plan, put, others, inside)))]

    def _results(self, plan: Plan, results: Sequence[Result], each_time: Sequence[Group]) -> list[Statement]:
        """`each_time` is the backward pass from one step, where the function has a value at each."""
        statements: list[Statement] = []
        outer = outer_index(self.problem) if each_time else None
        inside: list[Statement] = []

        def has_loop(result: Result) -> bool:
            return not plan.is_plain(result[1]) or any(plan.families.steps_along(result[1], i) for i in result[2])

        for key, value, axes in sorted(results, key=has_loop, reverse=True):  # so that their loops can be one
            if isinstance(value, n.Symbol) and value.name == key:
                continue
            is_list = any(varies(label.count) for label in axes)
            stepped = [label for label in axes if plan.families.steps_along(value, label)]
            if is_list and axes[0].letter == self.families.index.letter:
                stepped = list(dict.fromkeys([axes[0], *stepped]))
            stepped = list(dict.fromkeys([outer, *stepped])) if outer else stepped
            put = Put(key, value, axes, (None,) * len(axes) * bool(stepped))
            if stepped and is_list:
                if len(stepped) > 1:
                    raise UnwritableError("a derivative between any two layers of different widths")
                put = replace(put, axes=(*stepped, *[label for label in axes if label not in stepped]))
                statements.append(Text(key, f"{self.names.of(key)} = [None] * {self.spell(size(stepped[0].count), 5)}"))
            elif stepped:
                statements.append(Put(key, ZERO, axes, is_final=False))
                put = replace(put, is_cleared=True)
            (inside if outer else statements).extend(self._result(plan, put, stepped, {}))
        if loops := [each for each in inside if isinstance(each, Loop)]:
            backward = [line for group in each_time for line in plan.group(group, {loops[0].variable: loops[0].span})]
            body = plan.joined([*backward, *[line for loop in loops for line in loop.body]])
            statements.append(replace(loops[0], body=tuple(body)))
        return statements

    def _parts(self, plan: Plan, results: Sequence[Result], is_gradients: bool) -> dict[str, list[Statement]]:
        families, onward = plan.families, set(map(name_of, self.reached([self.problem.target, *self.outputs])))
        ours = {each.head.name for each in self.derivation.definitions if each.origin == "derivgen"}
        backward = (ours | self.deltas) - onward if is_gradients else set()
        parts: dict[str, list[Statement]] = {FORWARD: [], BACKWARD: [], GRADIENTS: []}
        each_time: list[Group] = []
        for group in scheduled(families, [value for _, value, _ in results]):
            names = {piece.name for piece in group.pieces}
            if outer_index(self.problem) and backward & names:
                each_time.append(group)
            else:
                parts[BACKWARD if backward & names else FORWARD] += plan.group(group, {})
        parts[GRADIENTS if is_gradients else FORWARD] += self._results(plan, results, each_time)
        self.forward = {piece.name for piece in families.pieces} - backward
        return parts

    def _with_dictionaries(self, parts: Mapping[str, Sequence[Statement]], plan: Plan) -> dict[str, list[Statement]]:
        """Each family starts as a dictionary, which holds its start if that is an input."""
        families, made, done = plan.families, set[str](), {}
        for part, statements in parts.items():
            starts = [
                each
                for each in statements
                if isinstance(each, Put) and each.name in families.places and each.value in families.starts.values()
            ]
            names = dict.fromkeys(put.name for put in puts_in(statements) if put.name in families.places)
            heads: list[Statement] = []
            empty = []
            for name in [name for name in names if name not in made]:
                items = [
                    f"{self.spell(size(each.place[0] or 0))}: {self.names.of(name_of(each.value))}"
                    for each in starts
                    if each.name == name
                ]
                heads += [Text(name, f"{self.names.of(name)} = {{{', '.join(items)}}}")] * bool(items)
                empty += [self.names.of(name)] * (not items)
            while empty:
                count = max(k for k in range(1, len(empty) + 1) if k == 1 or len(", {}, ".join(empty[:k])) < WIDTH - 10)
                heads.append(Text("", f"{', '.join(empty[:count])} = {', '.join(['{}'] * count)}"))
                empty = empty[count:]
            made |= set(names)
            done[part] = [*heads, *plan.joined([each for each in statements if each not in starts])]
        return done

    def _arrays(self, inputs: Sequence[n.Symbol], families: Families) -> list[Array]:
        """For a family, its first member, since it may be a list."""
        arrays = []
        for each in inputs:
            array = self.scope.parameter(each)
            if each.name in families.inputs and array.axes:
                arrays.append(Array(array.term, array.axes[:1]))
                array = Array(kept_at(each.name, 0, len(array.axes) - 1), array.axes[1:])
            arrays.append(array)
        return arrays

    def _sizes(self, inputs: Sequence[n.Symbol], families: Families) -> list[Statement]:
        given = given_sizes(self._arrays(inputs, families))
        lines: list[Statement] = [
            Text(f"size {name}", f"{self.names.size(name)} = {self.spell(formula)}")
            for name, formula in given.items()
            if not varies(name)
        ]
        widths: dict[str, Statement] = {}
        for member in [each for each in families.inputs.values() if self.holder(each) in inputs]:
            first, last = (difference_of(end, families.origin) for end in span_of(families.step_of(member)))
            kept = kept_at(member.name, families.key(member.name, sum_of(self.step, families.origin)), 1)
            for k, label in enumerate(axes_of(member.shape)):
                if isinstance(name := label.count, str) and varies(name) and name not in widths:
                    line = f"{self.names.size(name)} = {self.spell(Term('length', (kept,), 0, k))}"
                    widths[name] = Loop(self.step, (first, last), None, (Text(f"size {name.partition('[')[0]}", line),))
        bases = dict.fromkeys(name.partition("[")[0] for name in widths)
        lines += [Text(f"size {base}", f"{self.names.size(base)} = {{}}") for base in bases]
        return lines + Plan(families).joined(list(widths.values()))

    def _function(
        self, name: str, inputs: Sequence[n.Symbol], families: Families, results: Sequence[Result], summary: str = ""
    ) -> str:
        plan = Plan(families)
        parts = {"": self._sizes(inputs, families)} | self._parts(plan, results, name == "gradients")
        plain = {piece.name: Definition(piece.head, piece.body) for piece in families.pieces if not piece.step}
        scope = replace(self.scope, definitions=plain | plan.stored, origin=families.origin, stored=plan.stored)
        arrays = [each for each in self._arrays(inputs, families) if each.term.kind == "real"]
        arrays = [each for each in arrays if each.term.op != "input" or each.term.setting not in families.inputs]
        like = max((each.term for each in arrays), key=lambda term: (term.rank > 0, term.op == "input"), default=None)
        returned_names = [self.names.of(key) for key, _, _ in results]
        for is_last in (False, True):
            names = self.names.copy()
            for key, wish in plan.wishes.items():
                names.of(key, wish if names.is_free(wish) else names.next_free(wish))
            writer = Writer(plan, scope, self.library, names, like, self.forward)
            texts = {part: writer.write(each) for part, each in self._with_dictionaries(parts, plan).items() if each}
            live = live_names([line for text in texts.values() for line in text], returned_names)
            if not is_last:
                keys = {put.name for each in parts.values() for put in puts_in(each) if names.of(put.name) in live}
                keys |= {key for key, _, _ in results} | {f"size {k}" for k in names.sizes() if names.size(k) in live}
                parts = {part: list(pruned(each, keys)) for part, each in parts.items()}
        assigned = {line.split()[0] for line in texts.get("", [])}
        sizes = [each for each in names.sizes() if names.size(each) in live - assigned and not each.startswith(STEP)]
        self.terms[name] = writer.used
        used = [term for term in writer.used if term.op != "unknown" or writer.spell.function(term.setting) in live]
        self.sign(name, [self.scope.parameter(each).term for each in inputs], used, sizes)
        lines = docstring(summary, self._shapes(inputs) if name == "forward" else [])
        for part, text in texts.items():
            lines += ["", f"# {part}"][not lines :] * bool(part and name == "gradients") + text
        is_tuple = name == "gradients" or len(results) > 1
        return block(self.head(name), [*lines, returned(returned_names) if is_tuple else f"return {returned_names[0]}"])

    def _shapes(self, inputs: Sequence[n.Symbol]) -> list[str]:
        shapes = []
        for each in inputs:
            dims, name = [self.spell(size(label.count)) for label in axes_of(each.shape)], self.names.of(each.name)
            if each.name in self.families.inputs and any(map(varies, each.shape)):
                name, dims = f"{name}[{self.names.size(self.step)}]", dims[1:]
            shapes += [f"{name}: {tupled(dims)}"] * bool(dims)
        return shapes
