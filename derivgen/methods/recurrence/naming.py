"""The names that the derivation adds: what goes into each activation, and the δ."""

from __future__ import annotations

from collections.abc import Sequence

from derivgen.deferred import replace as changed
from derivgen.expr import Expr
from derivgen.expr.nodes import (
    Add,
    Call,
    Dot,
    Extreme,
    MatMul,
    Member,
    Named,
    Rate,
    Series,
    Softmax,
    Symbol,
    Unknown,
)
from derivgen.expr.traverse import free_indices, nodes_of, replace, walk
from derivgen.methods.naming.namer import Namer
from derivgen.methods.recurrence.network import Network, Rule, is_gradient_name
from derivgen.printing.name_styles import conventional, name_box
from derivgen.printing.writers import to_latex
from derivgen.records import Definition, Notation, Problem, Scripts

_ACTIVATIONS = (Call, Unknown, Softmax, Extreme)


class Names:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.namer = problem, Namer(problem)
        self._scripts = {each.name: each for each in problem.notation.scripts}
        self._owners: dict[str, str] = {}  # a piece -> the family in whose definition it was found
        self._authors: dict[str, str] = {}  # a family -> what the author calls its gradient
        for each in filter(is_gradient_name, problem.definitions):
            rate = next(node for node in nodes_of(Rate, each.body))
            if isinstance(rate.by, Named) and rate.of is problem.target and each.body.size <= rate.size + 1:
                self._authors[rate.by.name] = each.head.name
        free = (each for each in ("delta", "Delta", "gamma") if self._authors or not self.namer.has_stem(each))
        self._letter = next(free, "delta")

    def notation(self) -> Notation:
        notation = self.problem.notation
        names = (*notation.names, *self.namer.latex.items())
        return changed(notation, names=names, scripts=tuple(self._scripts.values()))

    def is_above(self, name: str) -> bool:
        """Whether its step is written as a superscript."""
        return name in self._scripts and self._scripts[name].first != "sub"

    def _like(self, name: str, model: str) -> str:
        if model in self._scripts:
            self._scripts[name] = Scripts(name, self._scripts[model].first)
        return name

    def _labelled(self, letter: str, label: str, model: str) -> str:
        """The letter with a name in the script that the step leaves free."""
        tex = self.namer.latex.get(label) or dict(self.problem.notation.names).get(label) or conventional(label)
        mark = "_" if self.is_above(model) or not self._is_family(model) else "^"
        inside = to_latex(name_box(tex, "light")).strip()
        name = self.namer.claim(f"{letter}_{label}")
        self.namer.latex[name] = f"{conventional(letter)}{mark}{{{inside}}}"
        return self._like(name, model)

    def _is_family(self, name: str) -> bool:
        return name in self._owners or any(
            each.head.name == name and isinstance(each.name, Member) for each in self.problem.definitions
        )

    def with_pieces(self, definitions: Sequence[Definition], network: Network) -> list[Definition]:
        """The definitions, with a name for each activation on the recurrence, and for the W h + U x that it takes."""
        carried = {rule.name for rule in carriers(network)}
        owners: dict[Expr, Definition] = {}
        for each in definitions:
            if each.head.name in carried and network.own.letter in each.name.names:
                for activation in _activations(each, network):
                    owners.setdefault(activation, each)
        if not owners:
            return list(definitions)
        is_batched = next(iter(owners)).is_matrix
        letter = self.namer.letter("ZAUSP" if is_batched else "zasup")
        heads: dict[Expr, Expr] = {}
        for activation, owner in owners.items():
            family, step = owner.head.name, owner.name.args[0]
            entries = [each for each in network.entry_indices(owner.name) if each in free_indices(activation)]
            if activation is not owner.body:
                family, step = self._inner_name(family, is_batched, len(owners) > 1), free_indices(owner.name)[0]
                heads[activation] = Member((step, *entries), family, activation.shape)
            name = self._labelled(letter, family, family) if len(owners) > 1 else self._like(letter, family)
            self._owners[name] = family if len(owners) > 1 else name
            heads.setdefault(taken := _taken_by(activation, network), Member((step, *entries), name, taken.shape))
        found, waiting = [], dict(heads)
        for each in definitions:
            if network.own.letter not in each.name.names:
                found.append(each)
                continue
            for piece in [node for node in walk(each.body) if node in waiting]:
                inside = piece.with_args(tuple(replace(arg, heads) for arg in piece.args))
                found.append(Definition(waiting.pop(piece), inside, "derivgen"))
            found.append(changed(each, body=replace(each.body, heads)))
        return found

    def with_scores(self, definitions: Sequence[Definition], network: Network) -> list[Definition]:
        """The same, with a name for the V h of a softmax(V h) that reads the state out."""
        found = []
        for each in definitions:
            body, varies = each.body, not network.varying.isdisjoint(each.body.names)
            if isinstance(body, Softmax) and isinstance(body.operand, (Add, MatMul)) and varies:
                name = self._like(self.namer.letter("OSU" if body.is_matrix else "osu"), each.head.name)
                scores = Member(each.name.args, name, body.shape) if each.name.args else Symbol(name, body.shape)
                found += [Definition(scores, body.operand, "derivgen"), changed(each, body=body.with_args((scores,)))]
            else:
                found.append(each)
        return found

    def _inner_name(self, owner: str, is_batched: bool, is_gated: bool) -> str:
        """Of an activation within a definition. Among gates it is the candidate for its owner."""
        candidate = f"{owner}tilde"
        if is_gated and len(owner) == 1 and self.namer.is_free(candidate):
            name = self.namer.claim(candidate, f"\\tilde{{{owner}}}")
        else:
            name = self.namer.letter("AHUVG" if is_batched else "auvg")
        self._owners[name] = name
        return self._like(name, owner)

    def is_named_by_author(self, family: str) -> bool:
        return family in self._authors

    def deltas(self, families: Sequence[str]) -> dict[str, str]:
        """δ alone, or with each family's name. A gate lends its name to the δ of what goes into it."""
        found = {}
        for family in families:
            owner = self._owners.get(family, family)
            label = owner if owner not in families else family
            if family in self._authors:
                found[family] = self._authors[family]
            elif len(families) == 1 and self.namer.is_free(self._letter):
                found[family] = self._like(self.namer.claim(self._letter), family)
            else:
                found[family] = self._labelled(self._letter, label, family)
        return found

    def lone_delta(self, name: str) -> str:
        return self._labelled(self._letter, name, name)


def carriers(network: Network) -> list[Rule]:
    """The steps whose gradient has a share from a later step. The others only read the state out."""
    steps = [rule for rule in network.steps if rule in network.active]
    found: list[Rule] = []
    while True:
        more = [
            rule
            for rule in steps
            if rule not in found
            and any(
                share.user in found or (share.user.is_step and share.step != network.letter)
                for share in network.shares(rule.head)
            )
        ]
        if not more:
            return [rule for rule in steps if rule in found]
        found += more


def _taken_by(activation: Expr, network: Network) -> Expr:
    return next(arg for arg in activation.args if not network.varying.isdisjoint(arg.names))


def _activations(definition: Definition, network: Network) -> list[Expr]:
    """Those that take more than a name."""
    found: list[Expr] = []
    allowed = set(free_indices(definition.name))
    for node in walk(definition.body):
        if isinstance(node, _ACTIVATIONS) and not network.varying.isdisjoint(node.names):
            operand = _taken_by(node, network)
            moving = [part for part in walk(operand) if not network.varying.isdisjoint(part.names)]
            is_layer = any(isinstance(part, (MatMul, Dot, Series)) for part in moving) or isinstance(operand, Add)
            has_state = any(isinstance(part, Member) for part in moving)
            if is_layer and has_state and set(free_indices(node)) <= allowed:
                found.append(node)
    return found
