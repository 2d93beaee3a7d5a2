"""Where some steps are written by entries and others as whole arrays, all are worked as whole arrays."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from derivgen.deferred import replace as changed
from derivgen.expr import Dim, Expr, Shape
from derivgen.expr.build import ONE, compare
from derivgen.expr.fold import plus, product, terms_of, transposed
from derivgen.expr.nodes import Entry, Guarded, Index, Member, Named, Series, Symbol
from derivgen.expr.traverse import nodes_of, transform
from derivgen.methods.components.notation.gather import in_products
from derivgen.methods.naming.namer import Namer
from derivgen.methods.recurrence.network import Network
from derivgen.records import Definition, Problem, Section, phrase
from derivgen.simplify import Simplifier
from derivgen.simplify.rewrites.definitions import as_softmax


def is_mixed(network: Network) -> bool:
    """Whether an array that is defined whole is used entry by entry, or is made from one that is defined by entries."""
    rules = [rule for rule in network.rules if rule in network.active]
    by_entries = {rule.name for rule in rules if network.entry_indices(rule.head) and rule.total is None}
    whole = {rule.name for rule in rules if not rule.head.is_scalar}
    for rule in rules:
        if rule.name in whole and not by_entries.isdisjoint(rule.body.names):
            return True
        entries = [node for node in nodes_of(Entry, rule.body) if isinstance(node.indices[-1], Index)]
        if any(not whole.isdisjoint(node.array.names) for node in entries):
            return True
    return False


class Arrays:
    def __init__(self, network: Network, definitions: Sequence[Definition], namer: Namer) -> None:
        self._network, self._written, self._namer = network, definitions, namer
        self.definitions: list[Definition] = []
        self._selectors: dict[Expr, Definition] = {}
        self._heads = {each.head.name: each.head for each in definitions if network.entry_indices(each.name)}
        self._heads = {
            name: head
            for name, head in self._heads.items()
            if all(isinstance(i, Index) for i in network.entry_indices(head))
        }

    def gather(self) -> bool:
        """Fills `definitions`, unless one has no form in products. Arrays that are joined alike get one name."""
        found: list[Definition] = []
        alike: dict[str, str] = {}
        for each in self._written:
            entries, body = self._network.entry_indices(each.name), self._picked(_renamed(each.body, alike))
            if not entries:
                found.append(changed(each, body=self._without_sums(body)))
                continue
            if len(entries) > 2 or not all(isinstance(index, Index) and index.first == 1 for index in entries):
                return False
            joined = self._joined(body, entries)
            whole = joined or in_products(body, (entries[0], (*entries, ONE)[1]))
            if whole is None:
                return False
            whole = as_softmax(Simplifier().tidy(whole)) or whole
            head = self._array(each.head, whole.shape)
            if joined and (same := [other for other in found if other.body is whole and other.name.args == head.args]):
                alike[each.head.name] = same[0].head.name
            else:
                found.append(changed(each, name=head, body=whole))
        self.definitions = [*self._selectors.values(), *found]
        return True

    def question(self) -> Problem:
        problem = self._network.problem
        return changed(
            problem, target=self._picked(problem.target), variables=tuple(map(self._picked, problem.variables))
        )

    def sections(self) -> list[Section]:
        heads = {each.name for each in self._written}
        shown = tuple(each for each in self.definitions if each.name not in heads)
        selectors = tuple(Symbol(each.head.name, _shape_of(each.head)) for each in self._selectors.values())
        notes = (phrase("steps-places", selectors=selectors),) if selectors else ()
        return [Section(phrase("steps-arrays"), notes, shown)] if shown else []

    def _joined(self, body: Expr, entries: tuple[Expr, ...]) -> Expr | None:
        """[h; x] is P h + Q x, with matrices of ones and zeros that set each part in its place."""
        terms = []
        for term in terms_of(body):
            if not isinstance(term, Guarded) or not isinstance(part := term.operand, Entry):
                return None
            along = [k for k, index in enumerate(entries) if any(index in test.args for test in term.conditions)]
            if len(along) != 1 or len(part.indices) != len(entries) or part.array.is_row:
                return None
            axis = along[0]
            if any(part.indices[k] is not entries[k] for k in range(len(entries)) if k != axis):
                return None
            selector = self._selector(entries[axis], part.indices[axis], part.array.shape[axis])
            terms.append(product(part.array, transposed(selector)) if axis else product(selector, part.array))
        return plus(*terms)

    def _selector(self, place: Expr, source: Expr, length: Dim) -> Expr:
        assert isinstance(place, Index)
        column = Index(self._network.spare_letter(place, wanted="kjpq"), length)
        body = compare(source, "==", column)
        if body not in self._selectors:
            self._selectors[body] = Definition(Member((place, column), self._namer.letter("PQRS")), body, "derivgen")
        return Symbol(self._selectors[body].head.name, (place.last, length))

    def _picked(self, value: Expr) -> Expr:
        """The value with an entry of the whole array for each member that is defined by entries."""

        def entry(node: Expr) -> Expr:
            if (
                not isinstance(node, Member)
                or node.name not in self._heads
                or not (own := self._network.entry_indices(node))
            ):
                return node
            head = self._heads[node.name]
            general = self._network.entry_indices(head)
            dims = [_ranged(*pair).last for pair in zip(own, general, strict=True)]
            return Entry(self._array(node, (*dims, 1)[:2]), own)

        return transform(value, entry)

    def _array(self, member: Named, shape: Shape) -> Expr:
        step = member.args[: member.name in self._network.families]
        return Member(step, member.name, shape) if step else Symbol(member.name, shape)

    def _without_sums(self, node: Expr) -> Expr:
        """Sums over entries become products, and those over steps stay."""
        if isinstance(node, Series) and not self._network.is_over_steps(node):
            return (node.is_scalar and in_products(node, (ONE, ONE))) or node
        return node.with_args(tuple(map(self._without_sums, node.args)))


def _shape_of(head: Named) -> Shape:
    return tuple(index.last for index in head.args if isinstance(index, Index))


def _renamed(value: Expr, names: Mapping[str, str]) -> Expr:
    def rename(node: Expr) -> Expr:
        is_renamed = isinstance(node, Member) and node.name in names
        return Member(node.args, names[node.name], node.shape) if isinstance(node, Member) and is_renamed else node

    return transform(value, rename)


def _ranged(subscript: Expr, head: Expr) -> Index:
    """An index that runs over the axis. The subscript's own knows the width at its step."""
    found = subscript if isinstance(subscript, Index) else head
    assert isinstance(found, Index)
    return found
