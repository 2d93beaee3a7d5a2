"""What one line does to one derivative. Short of full detail, routine rules are folded into their neighbours."""

from __future__ import annotations

from collections.abc import Sequence

from derivgen.deferred import NamedTuple
from derivgen.expr import Expr
from derivgen.expr.build import ONE, compare
from derivgen.expr.fold import product, substitute, times, transposed, transposed_inside
from derivgen.expr.nodes import Add, Diff, Div, MatMul, Mul, Neg, Ones, Series, Transpose, Where
from derivgen.expr.traverse import has, nodes_of, walk
from derivgen.methods.layout import laid_out
from derivgen.methods.rule_by_rule.mover import Mover
from derivgen.methods.structure import Structure
from derivgen.methods.workspace import Workspace
from derivgen.records import Phrase, Role, phrase
from derivgen.rules.quadratic_forms import quadratic_form
from derivgen.rules.reasons import reason_for
from derivgen.rules.sweeps import is_elementwise, push

_SILENT = Role.OF_ITSELF | Role.OF_CONSTANT
_MINOR = Role.UNREMARKABLE | Role.DROPS_CONSTANT | Role.ALL_LINEAR
_CHAIN_RULE = phrase("chain-rule", Role.ROUTINE)
_LARGEST_QUOTED = 12


class Move(NamedTuple):
    value: Expr
    reasons: tuple[Phrase, ...]
    ruled: tuple[Expr, ...] = ()  # the operations whose rules it uses


def waiting_in(line: Expr) -> list[Diff]:
    """The derivatives that are still to be worked, in reading order."""
    found, seen, pending = [], set(), [line]
    while pending:
        node = pending.pop()
        if isinstance(node, Diff) and node not in seen:
            found.append(node)
        elif node not in seen and has(Diff, node):
            pending += node.args[::-1]
        seen.add(node)
    return found


def worth_naming(reasons: Sequence[Phrase]) -> list[Phrase]:
    """The routine ones are named only where there is little else to say."""
    named = list(dict.fromkeys(reason for reason in reasons if not reason.role & _SILENT))
    major = [reason for reason in named if not reason.role & _MINOR]
    return (named if len(named) < 3 else major or named[:2]) or list(dict.fromkeys(reasons))


def scaled_constant(node: Expr, structure: Structure) -> Expr | None:
    """The a of s·a, where only the scalar varies."""
    arrays = [arg for arg in node.args if not arg.is_scalar]
    is_plain = isinstance(node, Mul) and node.is_vector and len(arrays) == 1 and len(structure.moving(node)) == 1
    return arrays[0] if is_plain and not structure.varies(arrays[0]) and not isinstance(arrays[0], Ones) else None


class Moves:
    def __init__(self, space: Workspace, variable: Expr, structure: Structure) -> None:
        self._space = space
        self._variable = variable
        self._structure = structure
        self._mover = Mover(variable, structure, space.full)

    def of(self, node: Expr, is_inner: bool) -> Move:
        """An inner derivative is one among others, and not the point of the exercise."""
        space, structure, variable = self._space, self._structure, self._variable
        asked = space.derivative(node, variable)
        if node is variable or not structure.varies(node):
            reason = phrase("itself", Role.OF_ITSELF) if node is variable else phrase("constant", Role.OF_CONSTANT)
            return Move(laid_out(self._mover.move(node), space.layout), (reason,))
        if asked in space.worked:
            return Move(space.worked[asked], (phrase("from-lines", Role.ROUTINE, starts=(asked,)),))
        if space.full:
            return self._one_rule(node)
        if is_inner and structure.is_polynomial(node, variable):
            reason = phrase("power") if structure.effort(node) else phrase("linear", Role.ALL_LINEAR)
            return Move(self._at_once(node), (reason,))
        if is_inner and isinstance(node, Div) and not structure.varies(node.top) and self._is_monomial(node.bottom):
            return Move(self._at_once(node), (phrase("power"),))
        if structure.is_combination(node) or isinstance(node, Transpose):
            return self._combination(node, is_inner)
        move = self._one_rule(node)
        if structure.is_function(node) and not isinstance(node, Where):
            shifts = [each for each in waiting_in(move.value) if self._is_shifted_name(each.of)]
            move = move._replace(value=substitute(move.value, {each: self._opened(each).value for each in shifts}))
        if is_inner and structure.is_function(node) and not isinstance(node, Where):
            inner = {each: self.of(each.of, True) for each in waiting_in(move.value)}
            if variable.is_scalar and all(structure.is_polynomial(each.of, variable) for each in inner):
                value = substitute(move.value, {each: done.value for each, done in inner.items()})
                return move._replace(value=space.simplifier.polish(value))
        elif (
            isinstance(node, MatMul)
            and structure.is_linear_step(node)
            and all(map(structure.is_combination, structure.moving(node)))
        ):
            inner = {each: self._opened(each) for each in waiting_in(move.value)}
            return move._replace(
                value=substitute(move.value, {each: self._shifted(done) for each, done in inner.items()})
            )
        return move

    def _at_once(self, node: Expr) -> Expr:
        """Its whole derivative by a scalar."""
        return self._space.simplifier.tidy(laid_out(push(node, {self._variable: ONE}), self._space.layout))

    def _shifted(self, move: Move) -> Expr:
        """Its value, with dx/dx worked."""
        return substitute(
            move.value,
            {each: self.of(each.of, True).value for each in waiting_in(move.value) if each.of is self._variable},
        )

    def _is_shifted_name(self, node: Expr) -> bool:
        """Whether this is the y - t of a name y whose derivative is known."""
        cores = self._structure.cores(node) if isinstance(node, Add) else []
        return len(cores) == 1 and self._named(self._space.derivative(cores[0], self._variable)) is not None

    def _is_monomial(self, node: Expr) -> bool:
        has_sum = any(self._structure.varies(part) for part in nodes_of(Add, node))
        return self._structure.is_polynomial(node, self._variable) and not has_sum

    def _combination(self, node: Expr, is_inner: bool) -> Move:
        """Sums and constant factors are opened in one move."""
        structure, move = self._structure, self._one_rule(node)
        moving = structure.moving(node)
        # With one term and no factor, there is nothing to show by opening it.
        goes_on = is_inner or (len(moving) == 1 and isinstance(node, (Add, Neg, Transpose)))
        inner = {
            each: (self._named(each) or self.of(each.of, is_inner)) if goes_on else self._opened(each)
            for each in waiting_in(move.value)
        }
        value = substitute(move.value, {each: done.value for each, done in inner.items()})
        if all(each.of is self._variable for each in waiting_in(value)):
            value = self._shifted(Move(value, ()))
        reasons = [reason for done in inner.values() for reason in done.reasons if Role.OF_ITSELF not in reason.role]
        if not reasons and node.is_vector and not waiting_in(value) and is_inner and node.size < _LARGEST_QUOTED:
            asked = self._space.derivative(node, self._variable)
            return Move(value, (phrase("identity", identity=compare(asked, "==", value)),))
        if not reasons and node.is_vector and self._variable.is_vector and not waiting_in(value):
            reasons = [phrase("diagonal-jacobian")]
        elif not (goes_on and reasons):
            is_own = len(moving) > 1 or not isinstance(node, (Add, Neg, Transpose))
            reasons = [*(move.reasons if is_own or (not reasons and node.is_vector) else ()), *reasons]
        if isinstance(node, Add) and (not reasons or any(not structure.varies(t) and t.names for t in node.terms)):
            reasons.append(phrase("constant-term", Role.DROPS_CONSTANT))
        return Move(value, tuple(reasons) or move.reasons, tuple(n for done in inner.values() for n in done.ruled))

    def _named(self, asked: Diff) -> Move | None:
        """The derivative of a name shows in a line before its value is put in."""
        is_known = asked in self._space.worked and not asked.of.args and asked.of.is_scalar
        return Move(asked, ()) if is_known else None

    def _opened(self, asked: Diff) -> Move:
        node = asked.of
        if isinstance(node, Series) and asked not in self._space.worked:
            return self._one_rule(node)
        if not self._structure.is_combination(node) or asked in self._space.worked:
            return Move(asked, ())
        if (isinstance(node, Add) and len(self._structure.moving(node)) == 1) or isinstance(node, Neg):
            value = self._one_rule(node).value
            inner = {each: self._opened(each) for each in waiting_in(value)}
            dropped = (phrase("constant-term", Role.DROPS_CONSTANT),) if isinstance(node, Add) else ()
            reasons = (*[reason for done in inner.values() for reason in done.reasons], *dropped)
            return Move(substitute(value, {each: done.value for each, done in inner.items()}), reasons)
        move = self._combination(node, is_inner=False)
        return move if waiting_in(move.value) else Move(asked, ())

    def _one_rule(self, node: Expr) -> Move:
        structure, variable = self._structure, self._variable
        if variable.is_vector and (move := self._quadratic(node)):
            return move
        value, reason = laid_out(self._mover.move(node), self._space.layout), reason_for(node, structure.varies)
        value, reasons = _brackets_kept(value), [reason]
        if isinstance(node, Mul) and isinstance(node.factors[-1], Ones) and node.factors[:-1] == (variable,):
            reasons = [phrase("scalar-expansion", scalar=variable)]
        elif variable.is_vector and scaled_constant(node, structure):
            reasons = [phrase("outer-product")]
        elif variable.is_vector and node.is_vector and is_elementwise(node) and structure.moving(node) == [variable]:
            reasons = [phrase("diagonal-jacobian"), *([] if structure.is_linear_step(node) else [reason])]
        elif (
            (structure.is_function(node) or _is_map(structure, node))
            and not isinstance(node, Where)
            and waiting_in(value)
        ):
            reasons.append(_CHAIN_RULE)
        return Move(value, tuple(reasons), (node,))

    def _quadratic(self, node: Expr) -> Move | None:
        space, form = self._space, quadratic_form(node, self._structure.varies)
        if form is None:
            return None
        tidy, reasons = space.simplifier.tidy, [phrase("quadratic-form")]
        if tidy(space.with_symmetry(tidy(transposed(form.matrix)))) is tidy(form.matrix):
            row = self._mover.through(times(2, product(transposed(form.vector), form.matrix)), form.vector)
            value = space.with_symmetry(laid_out(row, space.layout))
            reasons.append(phrase("symmetric", Role.USES_SYMMETRY, subject=form.matrix))
        else:
            value = laid_out(self._mover.move(node), space.layout)
            value = substitute(value, {transposed(each): each for each in walk(value) if _is_doubled(each)})
        return Move(value, (*reasons, *([_CHAIN_RULE] if waiting_in(value) else [])), (node,))


def _is_map(structure: Structure, node: Expr) -> bool:
    return isinstance(node, MatMul) and node.is_vector and structure.is_linear_step(node)


def _brackets_kept(value: Expr) -> Expr:
    """xᵀ - μᵀ is written (x - μ)ᵀ."""
    sums = [node for node in nodes_of(Add, value) if node.is_row]
    columns = {node: transposed_inside(node) for node in sums}
    return substitute(value, {node: transposed(c) for node, c in columns.items() if c.size + 1 < node.size})


def _is_doubled(node: Expr) -> bool:
    """Whether this is B + Bᵀ, which is its own transpose."""
    return isinstance(node, Add) and len(node.terms) == 2 and transposed_inside(node.terms[0]) is node.terms[1]
