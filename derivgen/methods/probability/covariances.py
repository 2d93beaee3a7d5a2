"""The derivative by a covariance matrix where the samples have labels or weights, or there is one for each class."""

from __future__ import annotations

from derivgen.expr import Expr
from derivgen.expr.build import ONE, zeros
from derivgen.expr.fold import negative, over, plus, substitute, times, transposed
from derivgen.expr.functions import LN, is_call
from derivgen.expr.layouts import gradient_fits_variable
from derivgen.expr.nodes import Add, Det, Diff, Div, Index, Inverse, MatMul, Member, Mul, Named, Neg, Series, Trace
from derivgen.expr.traverse import nodes_of, reindexed, unapplied, walk
from derivgen.methods.equalities import Lines
from derivgen.methods.planning import Worked
from derivgen.methods.structure import Structure
from derivgen.methods.workspace import UnsuitableError, Workspace, assumed_symmetric
from derivgen.records import Problem, Role, Section, phrase
from derivgen.rules.sweeps import pull


def by_covariance(problem: Problem, variable: Expr) -> Worked | None:
    """The function must be linear in log det Σ and in forms such as aᵀΣ⁻¹a. Each of these gets a line of its own."""
    space = Workspace(problem)
    varying = space.varying([variable]) - {index.letter for index in variable.args if isinstance(index, Index)}
    body = unapplied(space.inlined(space.target, lambda node: node.name in varying))
    try:
        line = _Linear(space, variable, Structure(varying)).rate(body)
    except UnsuitableError:
        return None
    parts = {each: _of_part(space, each) for each in nodes_of(Diff, line)}
    lines = Lines(space.derivative(space.target, variable))
    lines.add(line, phrase("own-terms", variable=variable))
    lines.add(substitute(line, {rate: part.last for rate, part in parts.items()}), phrase("from-above", Role.ROUTINE))
    lines.extend(space.simplifier.tidying(lines.last))
    return "rules", space, [Section(None, chains=(*[each.chain() for each in parts.values()], lines.chain(answers=0)))]


def _of_part(space: Workspace, rate: Diff) -> Lines:
    lines, gradient = Lines(rate), pull(rate.of, ONE, rate.by)
    value = space.simplifier.tidy(gradient if gradient_fits_variable(rate.layout) else transposed(gradient))
    lines.add(value, phrase("of-log-det" if is_call(rate.of, LN) else "of-inverse"))
    inverse = Inverse(rate.by)
    if any(_is_same(each, rate.by) for each in assumed_symmetric(space.problem)):
        lines.add(
            substitute(value, {transposed(inverse): inverse}), phrase("symmetric", Role.USES_SYMMETRY, subject=rate.by)
        )
    return lines


def _is_same(subject: Expr, variable: Expr) -> bool:
    return isinstance(subject, Named) and isinstance(variable, Named) and subject.name == variable.name


class _Linear:
    def __init__(self, space: Workspace, variable: Expr, structure: Structure) -> None:
        self._space, self._variable, self._structure = space, variable, structure

    def rate(self, node: Expr) -> Expr:
        variable, varies = self._variable, self._structure.varies
        if not varies(node):
            return zeros(self._space.derivative(node, variable).shape)
        if isinstance(node, Add):
            return plus(*map(self.rate, node.terms))
        if isinstance(node, Neg):
            return negative(self.rate(node.operand))
        if isinstance(node, Series):
            return self._of_sum(node)
        if isinstance(node, Div) and not varies(node.bottom):
            return times(over(1, node.bottom), self.rate(node.top))
        if isinstance(node, Mul) and len(moving := self._structure.moving(node)) == 1:
            return times(*[each for each in node.factors if each is not moving[0]], self.rate(moving[0]))
        is_form = isinstance(node, (MatMul, Trace)) and [*filter(varies, _links(node))] == [Inverse(variable)]
        if not is_form and node is not LN(Det(variable)):
            raise UnsuitableError("it is not linear in a log-determinant and quadratic forms")
        return self._space.derivative(node, variable)

    def _of_sum(self, node: Series) -> Expr:
        """Of a sum over the classes, one term is left."""
        variable = self._variable
        if isinstance(variable, Member) and variable.with_args((node.index,)) in walk(node.body):
            (position,) = variable.indices
            if not isinstance(position, Index) or position.lettered(node.index.letter) is not node.index:
                raise UnsuitableError("the sum does not run over all the classes")
            if variable.with_args((node.index,)) is not variable and variable in walk(node.body):
                raise UnsuitableError("every term has the variable")
            return self.rate(reindexed(node.body, {node.index: position}))
        return Series(self.rate(node.body), node.index)


def _links(node: Expr) -> tuple[Expr, ...]:
    inside = node.operand if isinstance(node, Trace) else node
    return inside.factors if isinstance(inside, MatMul) else (inside,)
