"""Which definitions of the forward pass use which names, and so which gradients are worth a name."""

from __future__ import annotations

from collections.abc import Sequence

from derivgen.deferred import replace
from derivgen.expr import Expr
from derivgen.expr.nodes import Div, Mean, Mul, Named, Neg, Norm, Softmax, Sum, Transpose
from derivgen.expr.traverse import has
from derivgen.methods.entrywise import needs_entries, on_arrays
from derivgen.methods.workspace import Workspace, names_in
from derivgen.records import Definition
from derivgen.rules.jacobians import is_entry_by_entry

_LARGEST_UNNAMED = 24  # a longer gradient gets a δ even if it is used once
_LARGEST_CANCELLING = 40
_LARGEST_LONE = 12  # the only δ is not named if it is this short


class Flow:
    def __init__(self, space: Workspace, variables: Sequence[Expr]) -> None:
        self._space = space
        self._variables = variables
        self.forward = [replace(each, body=on_arrays(each.body)) for each in space.between(variables)]
        varying = space.varying(variables)
        self.operands = {d.head: [n for n in names_in(d.body) if n.name in varying] for d in self.forward}
        self.users: dict[Expr, list[Definition]] = {}
        for definition in reversed(self.forward):
            for operand in self.operands[definition.head]:
                self.users.setdefault(operand, []).append(definition)
        self.branching = [name for name in self.operands if name is not space.target and self._branches(name)]

    def _branches(self, name: Named) -> bool:
        """Whether its gradient is used more than once, or by a variable directly."""
        operands = self.operands[name]
        return len(operands) > 1 or operands[0] in self._variables or len(self.users.get(name, ())) > 1

    def is_statistic(self, name: Named) -> bool:
        """A mean or a variance. Its gradient is put in where it is used, since much of it cancels there."""
        body = self._space.definitions[name.name].body
        reduces = has((Mean, Sum, Norm), body)
        return reduces and any(user.name.shape != name.shape for user in self.users[name])

    def needs_delta(self, name: Named, value: Expr) -> bool:
        if not value.args or (isinstance(value, (Neg, Transpose)) and not value.operand.args):
            return False
        body, (operand, *others) = self._space.definitions[name.name].body, self.operands[name]
        is_entrywise = not others and (is_entry_by_entry(body, operand) or isinstance(body, Softmax))
        is_divided = isinstance(body, Div) and any(each.names <= body.bottom.names for each in (operand, *others))
        is_share = is_divided and needs_entries(value)
        if value.size <= _LARGEST_CANCELLING and (
            is_share or (is_entrywise and (needs_entries(value) or len(self.users[name]) == 1))
        ):
            return False  # it meets the slope of its definition next, and much may cancel
        if self.branching == [name] and not needs_entries(value):  # with one layer, Xᵀ(P - Y)/N reads better whole
            if len(self.operands[name]) > 1 and isinstance(value, Mul) and sum(f.is_vector for f in value.factors) > 1:
                return True
            return value.size > (_LARGEST_LONE if len(self.operands[name]) == 1 else _LARGEST_LONE * 2 // 3)
        return value.size > _LARGEST_UNNAMED or (name in self.branching and not self.is_statistic(name))
