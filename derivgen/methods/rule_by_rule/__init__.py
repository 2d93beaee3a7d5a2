"""method: rules. The operator d/dx moves inward, a named rule a line."""

from __future__ import annotations

from collections.abc import Sequence

from derivgen.expr import Expr
from derivgen.expr.build import mul
from derivgen.expr.fold import substitute, times
from derivgen.expr.functions import LN, SQRT
from derivgen.expr.layouts import gradient_fits_variable
from derivgen.expr.nodes import (
    Call,
    Det,
    Diff,
    Div,
    Dot,
    Inverse,
    MatMul,
    Mul,
    Norm,
    Series,
    Softmax,
    Symbol,
)
from derivgen.expr.traverse import free_indices, has, nodes_of
from derivgen.methods import pieces
from derivgen.methods.equalities import Lines
from derivgen.methods.layout import has_matrix_form
from derivgen.methods.rule_by_rule.mover import NeedsMoreIndicesError
from derivgen.methods.rule_by_rule.moves import Move, Moves, scaled_constant, waiting_in, worth_naming
from derivgen.methods.structure import Structure
from derivgen.methods.workspace import NAMED, UnsuitableError, Workspace, count_uses
from derivgen.records import Chain, Phrase, Role, Section, phrase
from derivgen.rules.quadratic_forms import quadratic_form
from derivgen.rules.sweeps import is_squared_norm

_CROWDED = 36  # in a longer line, the harder parts get chains of their own
_LARGEST_REPEATED = 80  # a longer derivative of a name gets a name itself
_BULKY = 10
_MOST_REASONS = 3


def work(space: Workspace, variables: Sequence[Expr]) -> list[Section]:
    prepare(space, variables)
    sections = _recurring_pieces_named(space, variables)
    for position, variable in enumerate(variables):
        lines = Lines(space.derivative(space.target, variable))
        chains = RuleWriter(space, variable).finish(lines)
        made_up = {name: body for name, body in space.made_up().items() if name is not space.target}
        if sum(count_uses(lines.last, name) for name in made_up) == 1:  # a name that stands once saves nothing
            space.write_out(lines, made_up)
        title = phrase("by-variable", variable=variable) if len(variables) > 1 else None
        sections += with_preparation(title, chains, lines.chain(answers=position))
    return sections


def _recurring_pieces_named(space: Workspace, variables: Sequence[Expr]) -> list[Section]:
    """The product rule copies each factor, so a bulky argument within one is named first."""
    structure = Structure(space.varying(variables))
    roots = [each.body for each in space.between(variables)] or [space.target]
    products = [n for n in nodes_of((Mul, Div), *roots) if len(structure.moving(n)) > 1]
    calls = [node for node in nodes_of(Call, *products) if node.function not in (LN, SQRT)]
    inner = [node.operand for node in calls if node.is_scalar and structure.varies(node)]
    bulky = {each for each in inner if each.size >= _BULKY or structure.effort(each) > 1}
    if not bulky or space.problem.options.method != "auto" or any(map(free_indices, bulky)):
        return []
    space.name_target()
    if not pieces.name_pieces(space, variables, pieces.function_arguments, bulky.__contains__):
        return []
    return [Section(phrase("name-pieces"), (phrase("bulky-why"),), tuple(space.between(variables)))]


def prepare(space: Workspace, variables: Sequence[Expr]) -> None:
    """Writes out the matrices that depend on a vector, whose derivatives would need three indices."""
    space.inline_shifted_members()
    varying = space.varying(variable for variable in variables if variable.is_vector)
    space.inline(lambda name: name.is_matrix and name.name in varying)
    if any(not has_matrix_form(each.name, variable) for variable in variables for each in space.between([variable])):
        raise UnsuitableError("it would need the derivative of an array by a matrix")


def with_preparation(title: Phrase | None, parts: Sequence[Chain], main: Chain) -> list[Section]:
    """A chain, after the derivatives that it refers to."""
    if title or not parts:
        return [Section(title, chains=(*parts, main))]
    subjects = tuple(_subject(each.start) for each in parts)
    is_short = (
        1 < len(subjects) <= 3 and all(each.size <= _BULKY for each in subjects) and not _subject(main.start).args
    )
    why = (phrase("parts-why", parts=subjects, target=_subject(main.start)),) if is_short else ()
    return [Section(phrase("parts-first"), why, chains=tuple(parts)), Section(phrase("then-whole"), chains=(main,))]


def _subject(line: Expr) -> Expr:
    return line.of if isinstance(line, Diff) else line


def _is_bilinear(node: Expr, structure: Structure) -> bool:
    return len(structure.moving(node)) == 2 == len(node.args) and not quadratic_form(node, structure.varies)


class RuleWriter:
    """Works derivatives by one variable."""

    def __init__(self, space: Workspace, variable: Expr) -> None:
        self._space = space
        self._variable = variable
        self._structure = Structure(space.varying([variable]))
        self._moves = Moves(space, variable, self._structure)
        self._parts: list[Chain] = []

    def finish(self, lines: Lines, formula: Expr | None = None) -> list[Chain]:
        """Works every derivative in the last line. Returns the chains of the parts that were worked on their own.

        A `formula` is differentiated in place of what the line names.
        """
        try:
            for asked in self._needed(formula or _subject(lines.last)):
                if asked is not lines.last:
                    self._work_apart(asked)
            self._work(lines, formula=formula)
        except NeedsMoreIndicesError:
            raise UnsuitableError("it would need the derivative of an array by a matrix") from None
        parts, self._parts = self._parts, []
        return parts

    def _needed(self, subject: Expr) -> list[Diff]:
        """The derivatives of the names that it uses, innermost first. What lies behind a known one is not needed."""
        space, names, found = self._space, set(subject.names), []
        for definition in reversed(space.between([self._variable], subject)):
            asked = space.derivative(definition.name, self._variable)
            if definition.head.name in names and asked not in space.worked:
                names |= definition.body.names
                found.append(asked)
        return found[::-1]

    def _work_apart(self, asked: Diff) -> None:
        space = self._space
        if asked not in space.worked:
            lines = Lines(asked)
            self._work(lines, is_part=True)
            name = None
            if lines.last.size > _LARGEST_REPEATED and isinstance(asked.of, NAMED) and space.body(asked.of) is not None:
                name = space.worked[asked] = space.define(space.namer.claim(f"D_{asked.of.name}"), lines.last)
            self._parts.append(lines.chain(name=name))

    def _work(self, lines: Lines, is_part: bool = False, formula: Expr | None = None) -> None:
        space = self._space
        subject = _subject(lines.last)
        body = space.body(subject) if subject is not self._variable and self._structure.varies(subject) else None
        line, is_inner = lines.last, is_part
        if (body := formula or body) is not None and lines.last not in space.worked:
            line = space.derivative(body, self._variable)
            is_one_move = not waiting_in(self._moves.of(body, is_inner).value)
            if (not is_part or not is_one_move) if space.full else (is_one_move and not is_part):
                lines.add(line, phrase("definition", Role.ROUTINE, name=lines.start.args[0] if formula else subject))
        is_first = not isinstance(_subject(lines.start), Diff)
        while waiting := waiting_in(line):
            for asked in waiting:  # a name may have come back into the line before its derivative was needed
                if asked is not lines.start and self._is_defined_and_varies(asked.of):
                    self._work_apart(asked)
            for asked in waiting if len(waiting) > 1 else ():
                is_hard = self._structure.effort(asked.of) > (2 if line.size > _CROWDED or is_inner else 1)
                if (is_hard and (line.size > _CROWDED or not is_inner)) or (is_first and self._is_standard(asked.of)):
                    self._work_apart(asked)
            moves = self._next_moves(waiting, is_inner or (len(waiting) > 1 and not space.full))
            line = space.within_limits(substitute(line, {asked: move.value for asked, move in moves.items()}))
            reasons = worth_naming([reason for move in moves.values() for reason in move.reasons])
            reasons[1:1] = [
                each for move in moves.values() for node in move.ruled for each in self._tell(node, is_first)
            ]
            space.teller.before(lines.start)
            if not space.full:
                line = space.simplifier.in_names(line) if self._has_names(moves) else line
                line, reasons = space.with_symmetry(line), reasons + space.symmetry_reasons(line)
            if len(reasons) >= _MOST_REASONS:  # a full margin has no room for what goes without saying
                reasons = [each for each in reasons if Role.DROPS_CONSTANT not in each.role]
            is_crowded = len(reasons) > _MOST_REASONS
            lines.add(
                line, *[each for each in reasons if not is_crowded or each.slots or Role.ROUTINE not in each.role]
            )
            if (cancelled := self._cancelled(line)) is not line:
                lines.add(line := cancelled, phrase("cancel", Role.CANCELS))
            is_inner = is_inner or not all(self._structure.is_linear_step(asked.of) for asked in moves)
        space.simplify(lines)
        space.worked[lines.start] = lines.last

    def _is_defined_and_varies(self, node: Expr) -> bool:
        is_defined = isinstance(node, Symbol) and self._space.body(node) is not None
        return is_defined and node is not self._variable and self._structure.varies(node)

    def _has_names(self, moves: dict[Diff, Move]) -> bool:
        """Whether a rule has just handed back a function that has a name, as that of the sigmoid does."""
        named = self._space.simplifier.context.named
        return any(
            node in named and isinstance(node, (Call, Softmax)) for move in moves.values() for node in move.ruled
        )

    def _is_standard(self, node: Expr) -> bool:
        """Whether this is a dot product, a quadratic form or a norm, whose gradient deserves a line of its own."""
        is_known = isinstance(node, (MatMul, Dot, Norm)) or is_squared_norm(node)
        is_alone = not free_indices(node) and not self._space.full and self._space.target.is_scalar
        return is_known and is_alone and node.is_scalar and self._variable.is_vector

    def _tell(self, node: Expr, is_first: bool) -> tuple[Phrase, ...]:
        teller, name = self._space.teller, self._space.simplifier.context.named.get(node)
        if isinstance(node, (Mul, Div)) and node.is_scalar:
            if is_first:  # by the second derivative the reader knows it
                teller.product_rule(node, self._structure, is_split=not self._variable.is_scalar)
        elif self._variable.is_column and node.is_column and (vector := scaled_constant(node, self._structure)):
            teller.outer_product(vector, self._variable)
        elif isinstance(node, Mul) and node.is_column and len(moving := self._structure.moving(node)) == 2:
            if self._variable.is_column and any(part.is_scalar for part in moving):
                teller.scaled_vector(node, self._variable)
        elif isinstance(node, (MatMul, Dot)) and node.is_scalar and _is_bilinear(node, self._structure):
            if self._variable.is_column:
                teller.dot_product(node.args[-1], self._variable)
        elif isinstance(node, Softmax) and node.is_column and isinstance(name, Symbol):
            teller.softmax(name, teller.letter(node.operand, "uvrs"))
        elif isinstance(node, (Det, Inverse)) and self._variable.is_scalar:
            if not gradient_fits_variable(self._space.layout):
                teller.differential(node, lambda of: self._space.derivative(of, self._variable))
        elif self._variable.is_vector:
            return teller.derivative(node, self._structure)
        return ()

    def _cancelled(self, line: Expr) -> Expr:
        """Factors that cancel before a derivative, as in (1/σ) σ (1 - σ) du/dx, are not carried through later lines."""
        shorter: dict[Expr, Expr] = {}
        for node in nodes_of(Mul, line):
            if isinstance(node.factors[-1], Diff) and not has(Diff, before := mul(*node.factors[:-1])):
                tidied, events = self._space.simplifier.tidier.explained(before)
                if any(Role.CANCELS in event.role for event in events):
                    shorter[node] = times(tidied, node.factors[-1])
        return substitute(line, shorter) if shorter else line

    def _next_moves(self, waiting: list[Diff], is_inner: bool) -> dict[Diff, Move]:
        """The moves of the next line. In full detail that is one rule, and those that end a part come last."""
        moves = {asked: self._moves.of(asked.of, is_inner) for asked in waiting}
        # A Σ opens first, so that its terms are worked in step with the others.
        ordered = sorted(moves, key=lambda asked: not isinstance(asked.of, Series))
        opening = [asked for asked in ordered if waiting_in(moves[asked].value)]
        if self._space.full:
            rule = moves[(opening or waiting)[0]].reasons[0]
            return {asked: move for asked, move in moves.items() if move.reasons[0] == rule}
        chosen: dict[Diff, Move] = {}
        for asked in [*opening, *(each for each in waiting if each not in opening)]:
            reasons = [reason for move in (*chosen.values(), moves[asked]) for reason in move.reasons]
            if not chosen or len(worth_naming(reasons)) <= _MOST_REASONS:
                chosen[asked] = moves[asked]
        return {asked: chosen[asked] for asked in waiting if asked in chosen}
