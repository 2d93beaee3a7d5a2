"""method: chain. Name the pieces, differentiate each, chain them, substitute back."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from derivgen.expr import Expr
from derivgen.expr.build import zeros
from derivgen.expr.fold import substitute
from derivgen.expr.nodes import Add, Call, MatMul, Rate
from derivgen.expr.traverse import free_indices, nodes_of, walk
from derivgen.methods import pieces
from derivgen.methods.chain.paths import Paths
from derivgen.methods.equalities import Lines
from derivgen.methods.layout import has_matrix_form
from derivgen.methods.rule_by_rule.local import work_locally
from derivgen.methods.structure import Structure
from derivgen.methods.telling.routes import only_route, route_sentences
from derivgen.methods.workspace import NAMED, UnsuitableError, Workspace
from derivgen.records import Chain, Phrase, Role, Section, ShapeBoxes, phrase
from derivgen.simplify.cost import OPERATION

_LARGEST_REPEATED = 80  # a longer derivative that others build on gets a name
_BULKY = 8
_MOST_COUNTED = 9


def work(space: Workspace, variables: Sequence[Expr]) -> list[Section]:
    space.inline_shifted_members()
    space.name_target()
    varying = space.varying(variables)
    space.inline(lambda name: name.is_matrix and name.name in varying and name not in variables)
    made_names = _name_pieces(space, variables)
    paths = Paths(space, [*variables]) if _fits(space, variables) else None
    if paths is None:
        raise UnsuitableError("one of its local derivatives would have more than two indices")
    locals_ = [
        chain
        for definition in paths.definitions
        for operand, start in paths.edges[definition.name].items()
        for chain in work_locally(space, definition, operand, start)
    ]
    why = (
        phrase("pieces-why", target=space.target, count=len(paths.definitions) - 1, names=only_route(space, variables)),
    )
    route = () if made_names else route_sentences(space, variables)
    shown = [each for each in paths.definitions if made_names or each.origin == "derivgen"]
    return [
        Section(phrase("name-pieces") if made_names else None, why if made_names else (), tuple(shown)),
        *_Chainer(space, paths, variables).sections(locals_, route),
    ]


def _fits(space: Workspace, variables: Sequence[Expr]) -> bool:
    if space.target.is_matrix and len(space.between(variables)) > 1:
        return False
    if any(each.name.is_matrix and each.name is not space.target for each in space.between(variables)):
        return False  # a path through a matrix is no product of Jacobians
    return all(has_matrix_form(each.name, variable) for variable in variables for each in space.between([variable]))


def _name_pieces(space: Workspace, variables: Sequence[Expr]) -> bool:
    """The author's own intermediates are used as they stand. With none, derivgen names some."""
    if space.target.is_matrix:
        return False
    if len(space.between(variables)) > 1:
        return space.problem.options.method == "auto" and _name_shared_arguments(space, variables)
    by_matrix = any(variable.is_matrix for variable in variables)

    def may_name(piece: Expr) -> bool:
        is_shift = not asked_for and isinstance(piece, Add) and any(structure.cores(piece) == [v] for v in variables)
        if not asked_for and _is_offset_call(structure, piece):
            return False
        return piece.is_scalar or (piece.is_column and not by_matrix and not is_shift)

    structure = Structure(space.varying(variables))
    asked_for = space.problem.options.method == "chain" or space.problem.options.graph or space.full
    policies = [pieces.every_operation, pieces.reduced_operands] if asked_for else [pieces.function_arguments]
    return pieces.name_inner_list(space, variables) or any(
        pieces.name_pieces(space, variables, policy, may_name) for policy in policies
    )


def _is_offset_call(structure: Structure, piece: Expr) -> bool:
    """Whether this is the 1 + eᵘ of ln(1 + eᵘ), which is too slight for a name once u has one."""
    moving = structure.moving(piece)
    if not (isinstance(piece, Add) and len(moving) == 1 and isinstance(call := moving[0], Call)):
        return False
    return bool(call.operand.args) and pieces.function_arguments(structure, call, call.operand)


def _name_shared_arguments(space: Workspace, variables: Sequence[Expr]) -> bool:
    """Without a name for the wx + b of σ(wx + b), the slope of σ would be worked once for w and again for b.

    A long argument is named too, so that the working does not copy it.
    """

    def is_shared(piece: Expr) -> bool:
        is_plain = isinstance(piece, Add) and piece.is_scalar and not free_indices(piece)
        return is_plain and (piece.size >= _BULKY or sum(each.names <= piece.names for each in variables) > 1)

    def in_function(structure: Structure, node: Expr, operand: Expr) -> bool:
        return isinstance(node, Call) and not structure.effort(operand)

    before = {each.name: each.body for each in space.between(variables)}
    made_names = pieces.name_pieces(space, variables, in_function, is_shared, "zuvst")
    for each in space.between(variables):
        if before.get(each.name) is not each.body and each.name in space.simplifier.context.named.values():
            space.simplifier.also_name(each.head, each.body)
    return made_names


class _Chainer:
    """Writes the last two parts: the chain rule filled in, and the made-up names taken out again."""

    def __init__(self, space: Workspace, paths: Paths, variables: Sequence[Expr]) -> None:
        self._space = space
        self._paths = paths
        self._variables = variables
        self._bodies = space.made_up()
        self._gates = {variable: paths.gates(variable) for variable in variables} if len(variables) > 1 else {}
        self._chains: list[Chain] = []
        self._boxes: list[ShapeBoxes] = []
        self._kinds: dict[str, Phrase] = {}

    def sections(self, locals_: list[Chain], route: tuple[Phrase, ...]) -> list[Section]:
        space, endings = self._space, []
        for position, variable in enumerate(self._variables):
            asked = space.derivative(space.target, variable)
            lines = self._total(variable, space.target)
            if lines is None:  # a local derivative is the answer already
                lines = Lines(asked)
                local = self._paths.edges[space.target][variable] if asked not in space.worked else asked
                worked = next((chain for chain in [*locals_, *self._chains] if chain.start is local), None)
                is_alone = len(self._paths.definitions) == 1 or local is asked
                if worked is not None and worked in locals_ and is_alone and not self._has_made_up(worked.end):
                    locals_[locals_.index(worked)] = Chain(asked, worked.steps, answers=position)
                    space.worked[asked] = worked.end
                    continue
                is_direct = worked in locals_
                reason = (
                    phrase("direct", source=variable, sink=space.target)
                    if is_direct
                    else phrase("from-above", Role.ROUTINE)
                )
                lines.add(space.worked[local], reason)
            if not self._has_made_up(lines.last):
                space.simplify(lines)
                self._chains.append(lines.chain(answers=position))
                space.worked[asked] = lines.last
                continue
            self._collapse(lines)
            self._chains.append(lines.chain())
            endings.append(self._substituted(lines, position, len(self._variables) == 1))
        title = phrase("differentiate-each", Role.BESIDE_GRAPH) if self._chains else None
        boxes = tuple(self._boxes[-1:]) if space.problem.options.graph else ()
        return [
            Section(title, route if self._chains else (), chains=tuple(locals_)),
            Section(phrase("chain-them"), tuple(self._kinds.values()), chains=tuple(self._chains), figures=boxes),
            Section(phrase("substitute-back"), chains=tuple(endings)),
        ]

    def _has_made_up(self, value: Expr) -> bool:
        return any(node in self._bodies for node in walk(value))

    def _collapse(self, lines: Lines) -> None:
        """Products of Jacobians are multiplied out while their factors are still short."""
        if any(not node.is_scalar for node in walk(lines.last)):
            steps, costs = self._space.simplified(lines.last), self._space.simplifier.costs
            if not steps or costs[steps[-1].value] > costs[lines.last] - 2 * OPERATION:
                steps = list(self._space.simplifier.tidying(lines.last))
            lines.extend(step for step in steps if Role.REARRANGES not in step.role)

    def _substituted(self, before: Lines, position: int, continues: bool) -> Chain:
        space, lines = self._space, Lines(before.last)
        space.write_out(lines, self._bodies)
        space.simplify(lines)
        space.worked[before.start] = lines.last
        if len(lines.steps) == 1 and not before.last.is_scalar and all(name.is_scalar for name in self._bodies):
            space.in_pieces[before.start] = before.last
        return Chain(before.start, tuple(lines.steps), answers=position, continues=continues)

    def _total(self, source: Expr, sink: Expr) -> Lines | None:
        """The chain rule from the source to the sink, filled in. None if there is nothing to chain."""
        space, paths = self._space, self._paths
        lines = Lines(space.derivative(sink, source))
        count = paths.counts(source).get(sink, 0)
        if not count:
            lines.add(zeros(lines.start.shape), phrase("constant", Role.OF_CONSTANT))
            return lines
        gate = self._shared_gate(source) if sink is space.target else None
        if lines.start in space.worked or (count == 1 and source in paths.edges[sink]):
            return None
        if gate is None:
            for name in paths.landmarks(source, sink):
                self._intermediate(source, name)
            routes = paths.routes(source, sink)
        else:
            self._intermediate(gate, sink)
            inner = paths.routes(source, gate) if paths.counts(source)[gate] == 1 else []
            if not inner:
                self._intermediate(source, gate)
            routes = [
                [
                    (space.derivative(sink, gate), gate),
                    *(inner[0] if inner else [(space.derivative(gate, source), source)]),
                ]
            ]
        symbolic = paths.in_symbols(source, sink, routes)
        lines.add(symbolic, self._reason(source, sink, routes, count))
        known: dict[Expr, Expr] = {node: space.worked[node] for node in nodes_of(Rate, symbolic)}
        lines.add(space.within_limits(substitute(symbolic, known)), phrase("fill-in", Role.FILLS_IN | Role.ROUTINE))
        if isinstance(symbolic, MatMul):
            self._boxes.append(ShapeBoxes(lines.start, symbolic.factors))
        return lines

    def _shared_gate(self, source: Expr) -> Expr | None:
        """A name whose derivative other variables need too, and which is worth working once."""
        uses = Counter(gate for gates in self._gates.values() for gate in gates)
        gates = self._gates[source] if source in self._gates else self._paths.gates(source) if self._gates else []
        for gate in gates:
            is_new = uses[gate] > (uses[source] if source not in self._gates else 1)
            if is_new and gate not in self._paths.edges[self._space.target]:
                return gate
        return None

    def _intermediate(self, source: Expr, sink: Expr) -> None:
        space = self._space
        lines = self._total(source, sink)
        if lines is None:
            return
        space.simplify(lines)
        space.worked[lines.start], name = lines.last, None
        if lines.last.size > _LARGEST_REPEATED and not self._bodies and isinstance(sink, NAMED):
            name = space.worked[lines.start] = space.define(space.namer.claim(f"D_{sink.name}"), lines.last)
        self._chains.append(lines.chain(name=name))

    def _reason(self, source: Expr, sink: Expr, routes: Sequence[Sequence[tuple[Expr, Expr]]], count: int) -> Phrase:
        passed = [name for route in routes for _, name in route]
        arrays = any(not name.is_scalar for name in passed[:-1])
        if arrays and self._space.problem.options.method == "chain":
            self._kinds["order"] = phrase("jacobian-order", layout=self._space.layout)
        if any(name.args and name.args != sink.args and name.args != source.args for name in passed):
            return phrase(
                "path-each-term", Role.STATES_PATHS, source=source, through=next(name for name in passed if name.args)
            )
        if len(routes) > 1:
            through = tuple(route[0][1] for route in routes if route[0][1] is not source)
            self._kinds.setdefault(
                "paths",
                phrase("paths-through", name=source, target=sink, users=through, direct=len(routes) - len(through))
                if count == len(routes) <= 4
                else phrase("several-paths"),
            )
            return phrase(
                "total-derivative",
                Role.STATES_PATHS,
                source=source,
                sink=sink,
                count=count if count <= _MOST_COUNTED else 0,
            )
        if count > 1:
            return phrase("through", Role.STATES_PATHS, name=passed[0])
        return phrase("vector-chain" if arrays else "one-path", Role.STATES_PATHS, source=source, sink=sink)
