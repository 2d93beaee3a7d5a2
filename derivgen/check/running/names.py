"""What the names of a problem stand for: a value that a point gives, a definition, or the members of one."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from itertools import repeat

from derivgen.check.running.parts import array_of, name_of, subscripts_of
from derivgen.check.running.positions import Positions
from derivgen.check.running.trial_sizes import Indices
from derivgen.expr import Expr
from derivgen.expr.nodes import Entry, Index, Member, Row, Symbol
from derivgen.expr.sizes import Polynomial
from derivgen.expr.traverse import free_indices
from derivgen.records import Bindings, Definition, Problem

Key = tuple[Expr, Indices]
Case = tuple[Expr, Expr | None]  # a head such as h[t], x[n + 1] or h[0], and its value; an input has none


class Names:
    """Of two definitions of a name, the later counts. That of one member, such as δ[T], comes before a general one."""

    def __init__(
        self, problem: Problem, definitions: Iterable[Definition], point: Bindings, positions: Positions
    ) -> None:
        self._positions, self._keeps_indices = positions, positions.sizes.differ_by_step
        self._bodies: dict[str, Expr] = {}
        self._members: dict[str, list[Case]] = {}
        self._places: dict[Key, tuple[int, ...]] = {}
        # The arrays that are not made of members. A member of one is a part of it.
        self._wholes = {each.name: each for each in problem.inputs if isinstance(each, Symbol)}
        for definition in definitions:
            head = definition.head
            if isinstance(head, Symbol):
                self._wholes[head.name], self._bodies[head.name] = head, definition.body
                self._members.pop(head.name, None)
            else:
                earlier = [case for case in self._members.get(head.name, ()) if case[0] is not head]
                self._members[head.name] = [(head, definition.body), *earlier]
                self._wholes.pop(head.name, None)
                self._bodies.pop(head.name, None)
        for name, cases in self._members.items():
            cases.sort(key=lambda case: len(free_indices(case[0])))
            cases += [(each, None) for each in problem.inputs if isinstance(each, Member) and each.name == name]
        self._wholes |= {array.name: array for head, _ in point if isinstance(array := array_of(head), Symbol)}
        self._bound: dict[str, list[Case]] = {}
        for bound, value in point:
            self._bound.setdefault(name_of(array_of(bound)), []).insert(0, (bound, value))
        self.held = self._held() if point else frozenset()
        self.carried = self._carried() if self._members else {}

    def key(self, node: Expr, indices: Indices) -> Key:
        """The node, with the positions of only those indices that it depends on."""
        if not indices or self._keeps_indices:
            return node, indices
        names = node.names
        if self.carried:
            names = names.union(*[[i.letter for i in self.carried[name]] for name in names if name in self.carried])
        kept: Indices = ()
        for pair in indices:
            if pair[0] in names:
                kept += (pair,)
        return node, kept

    def keys(self, nodes: Iterable[Expr], indices: Indices) -> Iterable[Key]:
        return map(self.key, nodes, repeat(indices)) if indices else zip(nodes, repeat(()))

    def free_in(self, *nodes: Expr) -> tuple[Index, ...]:
        """A letter has the range with which it first occurs."""
        found: dict[str, Index] = {}
        for node in nodes:
            for index in free_indices(node):
                found.setdefault(index.letter, index)
        for name, indices in self.carried.items():
            if any(name in node.names for node in nodes):
                found = {index.letter: index for index in indices} | found
        return tuple(found.values())

    def is_bound(self, name: Symbol | Member, indices: Indices = ()) -> bool:
        """Whether the point gives it a value."""
        cases = self._bound.get(name.name, ())
        return bool(cases) and (isinstance(name, Symbol) or self._match(cases, name, indices) is not None)

    def is_assembled(self, node: Symbol | Member, indices: Indices = ()) -> bool:
        """Whether it is the array of some members, and so moves only as they do."""
        if node.name not in self._members or node.name in self._wholes:
            return False
        if isinstance(node, Symbol):
            return True
        is_short = len(node.indices) < len(subscripts_of(self._general(node.name)))
        return is_short and self._match(self._members[node.name], node, indices) is None

    def as_part(self, member: Member, indices: Indices) -> Expr | None:
        """The entry or the row that it is of a whole array, if it is one."""
        for head, _ in self._members.get(member.name, ()):
            count = len(subscripts_of(head))
            if count < len(member.indices):  # a start that is given whole, in a family that is defined by entries
                whole = Member(member.indices[:count], member.name, head.shape)
                if self._match([(head, None)], whole, indices) is not None:
                    return Entry(whole, member.indices[count:])
        return self._part_of_whole(member)

    def _part_of_whole(self, member: Member) -> Expr | None:
        whole = self._wholes.get(member.name)
        if whole is None or whole.shape == member.shape:
            return None if member.name not in self._bodies else whole
        return Entry(whole, member.indices) if member.is_scalar else Row(whole, member.indices[0])

    def of_symbol(self, symbol: Symbol, indices: Indices) -> list[Key]:
        """Its value, or its parts in order. An input has neither."""
        if symbol.name in self._bound:
            head, value = self._bound[symbol.name][0]
            assert value is not None
            if not isinstance(head, Symbol):
                return self._everywhere(value, subscripts_of(head))
            if Polynomial in map(type, symbol.shape) and value.shape != symbol.shape:
                cause = f"{symbol.name} has a value, but nothing gives each size in its shape a value"
                raise self._positions.refusal(cause)
            return [(value, ())]
        if symbol.name in self._bodies:
            return [(self._bodies[symbol.name], indices if symbol.name in self.carried else ())]
        return self._members_of(symbol, indices) if symbol.name in self._members else []

    def _members_of(self, array: Symbol | Member, indices: Indices) -> list[Key]:
        head, own = self._general(array.name), subscripts_of(array)
        rest = subscripts_of(head)[len(own) :]
        cases = [subscripts_of(case) for case, _ in self._members[array.name]]
        ranges = {tuple([(i.first, i.last) if isinstance(i, Index) else None for i in case]) for case in cases}
        if own or len(ranges) > 1 or None in ranges.pop():  # it is defined in pieces
            dims = (array.length,) if len(rest) == 1 and array.is_vector else array.shape
            rest = tuple([Index(f"axis {k}", dims[k]) for k in range(len(rest))])
        return self._everywhere(head.with_args((*own, *rest)), rest, indices)

    def of_member(self, member: Member, indices: Indices) -> list[Key]:
        if self.is_assembled(member, indices):
            return self._members_of(member, indices)
        cases = [*self._bound.get(member.name, ()), *self._members.get(member.name, ())]
        found = self._match(cases, member, indices)
        if found is not None:
            carried = {index.letter for index in self.carried.get(member.name, ())} - dict(found[1]).keys()
            outer = [pair for pair in indices if pair[0] in carried]
            return [] if found[0] is None else [self.key(found[0], (*found[1], *outer))]
        if member.name not in self._members:
            return []
        head, value = self._general(member.name), self._positions.value
        places = [[value(each, at) for each in subscripts_of(case)] for case, _ in cases for at in self._all_of(case)]
        for axis, position in enumerate(self.place(member, indices)):
            known = [place[axis] for place in places]
            if position not in known:
                span = range(min(known, default=1), max(known, default=0) + 1)
                raise self._positions.outside(member, axis, position, span, indices)
        raise self._positions.refusal(f"{name_of(head)} is not defined at {list(self.place(member, indices))}")

    def place(self, member: Member, indices: Indices) -> tuple[int, ...]:
        found = self._places.get((member, indices))
        if found is None:
            heads = subscripts_of(self._general(member.name) if member.name in self._members else member)
            dims = [head.last if isinstance(head, Index) else 1 for head in heads]
            places = [
                self._positions.value(each, indices, dim) for dim, each in zip(dims, member.indices, strict=False)
            ]
            found = self._places[member, indices] = tuple(places)
        return found

    def _match(self, cases: Iterable[Case], member: Member, indices: Indices) -> tuple[Expr | None, Indices] | None:
        """The value of the first case that has this member, and where that case's own indices then stand."""
        place, value = self.place(member, indices), self._positions.value
        for head, body in cases:
            subscripts = subscripts_of(head)
            if len(subscripts) != len(place):
                continue
            if subscripts == (own := free_indices(head)):
                at = tuple([(index.letter, position) for index, position in zip(own, place, strict=True)])
                if self._positions.sizes.fits(own, at):
                    return body, at
                continue
            for at in self._all_of(head):
                if place == tuple([value(each, at) for each in subscripts]):
                    return body, at
        return None

    def _all_of(self, head: Expr) -> list[Indices]:
        return self._positions.sizes.everywhere(free_indices(head))

    def _general(self, name: str) -> Expr:
        return max([head for head, _ in self._members[name]], key=lambda head: len(free_indices(head)))

    def _everywhere(self, node: Expr, subscripts: tuple[Expr, ...], outer: Indices = ()) -> list[Key]:
        sizes, indices = self._positions.sizes.at(outer), [each for each in subscripts if isinstance(each, Index)]
        outer = tuple([pair for pair in outer if all(pair[0] != index.letter for index in indices)])
        return [self.key(node, (*outer, *at)) for at in sizes.everywhere(indices)]

    def _carried(self) -> dict[str, tuple[Index, ...]]:
        """The free indices that a name depends on and does not show, as δ[k] = ∂L[t]/∂h[k] does on t."""
        cases: list[Case] = [(Symbol(name), body) for name, body in self._bodies.items()]
        cases += [case for each in self._members.values() for case in each]
        carried: dict[str, tuple[Index, ...]] = {}
        for _ in cases:
            before = dict(carried)
            for head, body in cases:
                if body is not None:
                    used = [index for name in carried if name in body.names for index in carried[name]]
                    used += [*free_indices(body), *carried.get(name_of(head), ())]
                    if hidden := {index.letter: index for index in used if index.letter not in head.names}:
                        carried[name_of(head)] = tuple(hidden.values())
            if carried == before:
                break
        return carried

    def _held(self) -> frozenset[str]:
        """The defined names in an unknown's value that depend on that unknown, as responsibilities do on a mean."""
        uses = {name: body.names for name, body in self._bodies.items()}
        for name, cases in (self._members | self._bound).items():
            uses[name] = frozenset().union(*[body.names for _, body in cases if body is not None])
        return frozenset(
            name
            for unknown in self._bound
            for name in uses[unknown]
            if name not in self._bound and unknown in _reached(name, uses)
        )


def _reached(start: str, uses: Mapping[str, frozenset[str]]) -> Iterator[str]:
    seen, pending = {start}, [start]
    while pending:
        new = uses.get(pending.pop(), frozenset()) - seen
        yield from new
        seen |= new
        pending += new
