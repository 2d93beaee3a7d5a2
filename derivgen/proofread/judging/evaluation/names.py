"""The value of a name: a parameter's, a definition's, an entry of either, or that of an input."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from itertools import product
from operator import add, mul, sub

from derivgen.expr.functions import SQRT
from derivgen.parse.syntax.tree import Node, Numeral, Terms
from derivgen.proofread.judging.evaluation.inputs import cells, chosen_shape, drawn, stand_in
from derivgen.proofread.judging.evaluation.machine import (
    CIRCULAR,
    Address,
    Cell,
    Machine,
    Position,
    Read,
    Scope,
    chance,
)
from derivgen.proofread.judging.notation.nodes import Label, Mention, Rate, bare_letter, mention_at, mentions
from derivgen.proofread.judging.setting.definitions import Definition
from derivgen.proofread.judging.setting.survey import subject_of
from derivgen.proofread.judging.values import arrays
from derivgen.proofread.judging.values.arrays import (
    Matrix,
    Misfit,
    Shape,
    Value,
    array,
    each,
    entries,
    paired,
    shape_of,
)
from derivgen.proofread.judging.values.duals import Dual, Scalar, applied, held, plain, slopes

_MOST_RIVALS = 4  # definitions of one name that are tried
_COUNTS = frozenset("nNmMKdDT")
_SPECIAL = _COUNTS | {"e", "pi", "I", "delta"}
_GRADIENT_LETTERS = ("g", "G", "delta", "Delta", "bar")
Match = tuple[Definition | None, dict[str, int]]


def position(machine: Machine, node: Node) -> Position:
    if isinstance(node, Numeral):
        return int(node.value)
    if isinstance(node, Label):
        return node.text
    if letter := bare_letter(node):
        known = index_value(machine, letter)
        return letter if known is None else known
    return round(plain(arrays.scalar(machine.value(node))))


def index_value(machine: Machine, letter: str) -> int | None:
    if letter in machine.bound:
        return machine.bound[letter]
    if letter in machine.survey.sizes or letter in ("L", "T"):
        return len(machine.everywhere())
    return machine.point.indices.get(letter, 2) if letter in machine.setting.indices else None


def address_of(machine: Machine, mention: Mention) -> Address:
    if mention.is_bare:
        return Address(mention.letter, (), 0, mention.is_bold)
    key = (mention, *machine.bound.items())
    if key not in machine.addresses:
        cell = tuple([position(machine, node) for node in mention.children()])
        raised = len(mention.raised)
        below = zip(mention.lowered, cell[raised:], strict=True)
        indices = sum(isinstance(at, int) and not isinstance(node, Numeral) for node, at in below)
        machine.addresses[key] = _aliased(machine, Address(mention.letter, cell, raised, mention.is_bold, indices))
    return machine.addresses[key]


def _aliased(machine: Machine, address: Address) -> Address:
    """x_i may be a row of X, and w_{ij} an entry of W."""
    letter, counts = address.letter, machine.survey.counts
    capital = letter.upper() if len(letter) == 1 else letter.capitalize()
    if capital == letter or not counts.get(capital) or min(counts[capital]) >= len(address.cell):
        return address
    if not all(isinstance(at, int) for at in address.cell) or machine.setting.formulas(letter):
        return address
    is_likely = min(counts[letter], default=0) > min(counts[capital]) and capital not in machine.survey.sizes
    meaning = machine.reading.choose("alias", letter, ["row", "column", ""] if is_likely else ["", "row"])
    extra = len(address.cell) - min(counts[capital])
    if not meaning:
        return address
    raised = min(address.raised, len(address.cell) - extra)
    marked = f"{capital}|" if meaning == "column" else capital
    return Address(marked, address.cell, raised, False, -extra)


def mentioned(machine: Machine, mention: Mention, like: Shape | None = None) -> Value:
    letter = mention.letter
    if letter in machine.bound and mention.is_bare and not mention.is_bold:
        return float(machine.bound[letter])
    is_special = letter in _SPECIAL or letter in machine.survey.sizes or letter in machine.setting.indices
    constant = _constant(machine, mention) if is_special else None
    return named(machine, address_of(machine, mention), like) if constant is None else constant


def _constant(machine: Machine, mention: Mention) -> Value | None:
    letter, survey = mention.letter, machine.survey
    if letter in survey.variables or any(key[0] == letter for scope in machine.scope.outward() for key in scope.pins):
        return None
    if mention.is_bare and not mention.is_bold and letter in ("e", "pi"):
        return math.e if letter == "e" else math.pi
    if mention.is_bare and not mention.is_bold and letter in machine.setting.indices:
        is_a_name = (
            letter in survey.calls
            or letter in survey.subjects
            or (letter in "pqrs" and machine.setting.formulas(letter))
        )
        return None if is_a_name else float(machine.point.indices.get(letter, 2))
    is_defined = any(len(each.head.children()) == len(mention.children()) for each in machine.setting.formulas(letter))
    if letter in survey.sizes and not mention.is_bold and (mention.is_bare or letter == "n"):
        is_other = (is_defined and not mention.is_bare) or (
            letter in ("L", "C") and (is_defined or letter in survey.subjects)
        )
        return None if is_other else float(len(machine.everywhere()))
    if is_defined:
        return None
    if letter in ("delta", "I") and len(mention.lowered) == 2 and not mention.raised:
        first, second = (position(machine, node) for node in mention.lowered)
        if (
            isinstance(first, int)
            and isinstance(second, int)
            and machine.reading.allows("function", letter, usually=True)
        ):
            return float(first == second)
    if letter == "I" and not mention.raised:
        is_matrix = survey.has_arrays or mention.is_bold or any(map(len, survey.counts.values()))
        return arrays.diagonal_matrix([1.0 for _ in machine.everywhere()]) if is_matrix else None
    if letter == "e" and len(mention.lowered) == 1 and survey.has_arrays and not survey.counts["e"] - {0, 1}:
        at = position(machine, mention.lowered[0])
        if isinstance(at, int) and machine.reading.allows("function", letter, usually=True):
            return arrays.column([float(at == other) for other in machine.everywhere()])
    may_count = letter in _COUNTS and mention.is_bare and not mention.is_bold and (survey.summed or survey.has_arrays)
    return float(len(machine.everywhere())) if may_count and machine.reading.allows("count", letter) else None


def named(machine: Machine, address: Address, like: Shape | None = None) -> Value:
    scope = machine.scope
    key = (address.letter, address.cell, address.is_bold)
    if key not in scope.values:
        machine.work.spend(4)
        is_held = scope.only is not None and not any(map(address.overlaps, scope.only))
        is_input = (
            address in machine.drawn and address.letter not in scope.moves and not (scope.pins or machine.parents)
        )
        is_as_outside = scope.parent and (is_held or (is_input and address.letter not in machine.setting.definitions))
        with machine.inside(scope.parent if is_as_outside else scope, {}) as reads:
            value = named(machine, address, like) if is_as_outside else _worked_out(machine, address, like)
        scope.values[key] = value, reads
        return value
    value, reads = scope.values[key]
    machine.reads |= reads
    return value


def _worked_out(machine: Machine, address: Address, like: Shape | None) -> Value:
    if address.indices < 0:  # it stands for a part of its capital
        kept = len(address.cell) + address.indices
        whole = Address(address.letter.rstrip("|"), address.cell[:kept], address.raised)
        whole = whole._replace(is_bold=whole.letter in machine.survey.bold)
        value = named(machine, whole, (machine.size, machine.size) if address.indices < -1 else None)
        return arrays.entry(value, _whole_numbers(address.cell[kept:]), of_columns=address.letter.endswith("|"))
    moving: list[Scope] = []
    for scope in machine.scope.outward():
        if (address.letter, address.cell) in scope.pins:
            machine.reads.add(Read("defined", address))
            return _moved(machine, address, scope.pins[address.letter, address.cell], moving)
        if address.cell and isinstance(scope.pins.get((address.letter, ())), Matrix):
            return arrays.entry(named(machine, Address(address.letter)), _whole_numbers(address.cell))
        if address.letter in scope.moves:
            moving.append(scope)
    if (address.letter, address.cell, machine.scope) in machine.active:
        raise Misfit(CIRCULAR)
    machine.active.append((address.letter, address.cell, machine.scope))
    try:
        definition, bound = definition_of(machine, address)
        surplus = len(address.cell) - len(definition.head.children()) if definition else 0
        if definition and surplus and (part := _part(machine, address, surplus, definition)) is not None:
            return part
        if definition and not surplus:
            machine.reads.add(Read("defined", address))
            value = body_of(machine, definition, bound)
        elif (call := machine.survey.calls.get(address.letter)) and _stands_for(machine, address, call.function):
            value = machine.value(call)
        else:
            shape = chosen_shape(machine, address, like)
            if shape != (1, 1) and _has_defined_entries(machine, address, shape):
                return array(shape, [arrays.scalar(named(machine, entry)) for entry in _entries(address, shape)])
            value = _undefined(machine, address, shape)
        return _moved(machine, address, _with_given_slopes(machine, address, value), moving)
    finally:
        machine.active.pop()


def _stands_for(machine: Machine, address: Address, function: Mention) -> bool:
    """Whether it is the f of an f(x) nearby, written without its arguments."""
    if len(function.children()) != len(address.cell) or is_only_a_name(machine, function.letter):
        return False
    return address_of(machine, function).cell == address.cell and machine.reading.allows(
        "call", (address.letter, "bare"), usually=True
    )


def is_only_a_name(machine: Machine, letter: str) -> bool:
    """In `∂L(w)/∂z`, L is no function of w alone."""
    call = machine.survey.calls.get(letter)
    if not call or not all(isinstance(argument.bare, Mention) for argument in call.arguments):
        return False
    own = {each.letter.lower() for each in mentions(call)}
    variables = [rate.by for rate in machine.survey.rates if (of := subject_of(rate)) and of.letter == letter]
    has_other = any(own.isdisjoint(each.letter.lower() for each in mentions(by)) for by in variables if by)
    return has_other and machine.reading.allows("call", (letter, "name"), usually=True)


def _whole_numbers(cell: Cell) -> list[int]:
    if not all(isinstance(at, int) for at in cell):
        raise Misfit("a label stands where an index must")
    return [int(at) for at in cell]


def _part(machine: Machine, address: Address, surplus: int, definition: Definition) -> Value | None:
    """An entry of an array that is defined as a whole. If that is a scalar, the subscript makes another name."""
    body = machine.setting.parse(definition.body, machine.reading).bare
    if isinstance(body, Rate) and isinstance(body.by, Mention) and surplus > 2:  # only its entries can be worked out
        picked = {f"#{at}": int(index) for at, index in enumerate(address.cell[-surplus:])}
        by = replace(body.by, is_bold=False, lowered=(*body.by.lowered, *(mention_at(body, each) for each in picked)))
        machine.used[definition] = None
        with machine.inside(bound=picked):
            return machine.value(replace(body, by=by))
    whole = Address(address.letter, address.cell[:-surplus], len(definition.head.raised), definition.head.is_bold)
    before, used = set(machine.reads), dict(machine.used)
    value = named(machine, whole)
    if isinstance(value, Matrix) and surplus <= 2 - value.is_vector:
        return arrays.entry(value, _whole_numbers(address.cell[-surplus:]))
    machine.reads.intersection_update(before)
    machine.used = used
    return None


def _entries(address: Address, shape: Shape) -> Iterator[Address]:
    return (address.entry(*cell[len(address.cell) :]) for cell in cells(address, shape))


def _has_defined_entries(machine: Machine, address: Address, shape: Shape) -> bool:
    first = next(_entries(address, shape))
    if any((first.letter, first.cell) in scope.pins for scope in machine.scope.outward()):
        return True
    definition, _ = definition_of(machine, first)
    return definition is not None and len(definition.head.children()) > len(address.cell)


def body_of(machine: Machine, definition: Definition, bound: dict[str, int]) -> Value:
    machine.used[definition] = None
    if definition.kind == "relation":
        return _solved(machine, definition)
    outer, machine.bound = machine.bound, bound
    try:
        value = machine.value(machine.setting.parse(definition.body, machine.reading))
    finally:
        machine.bound = outer
    return each(lambda x: applied(SQRT, x), value) if definition.kind == "square" else value


def definition_of(machine: Machine, address: Address, *, is_called: bool = False) -> Match:
    """The one that the reading takes, with the values of its indices."""
    if address.letter not in machine.setting.definitions:
        return None, {}
    key = (address.letter, address.cell, address.raised, machine.size)
    if key not in machine.setting.fitting:
        found = ((each, _matched(machine, each.head, address)) for each in machine.setting.definitions[address.letter])
        machine.setting.fitting[key] = {
            each: bound for each, bound in found if bound is not None and each.kind != "derivative"
        }
    fitting = machine.setting.fitting[key]
    if not fitting:
        return None, {}
    is_own = is_called or any(name[0] == address.letter and len(name[1]) < len(address.cell) for name in machine.active)
    if (key, is_own) not in machine.in_force:
        usable = [each for each in fitting if not is_own or len(each.head.children()) == len(address.cell)]
        machine.in_force[key, is_own] = _in_force(machine, address, usable) if usable else None
    chosen = machine.in_force[key, is_own]
    return chosen, fitting[chosen] if chosen else {}


def _in_force(machine: Machine, address: Address, found: list[Definition]) -> Definition | None:
    """The nearest is the likeliest, unless it is only a value, or defines the array and not this entry."""
    setting, reading, letter = machine.setting, machine.reading, address.letter
    reach = reading.choose("definitions", "", ["all", "section", "none", "nearby"])
    if reach == "section":
        found = [each for each in found if not setting.sections_back[each] or each in setting.commented]
    elif reach != "all":
        found = [each for each in found if each in (setting.nearby if reach == "nearby" else setting.commented)]
    is_put_in = letter not in machine.still_named
    values = [each for each in found if each.kind == "value" and (each in setting.nearby or is_put_in)][:3]
    if values and reading.allows("values", usually=not machine.still_named and not setting.sections_back[values[0]]):
        options = [*values, None] if letter not in machine.survey.subjects else [None, *values]
        if chosen := reading.choose("values", address[:2], options):
            return chosen

    def is_likely(definition: Definition) -> bool:
        is_here = not setting.sections_back[definition]
        if definition.kind == "converse":
            return is_here and letter.split()[0] in _GRADIENT_LETTERS
        if definition.kind == "relation":
            return is_here and letter in machine.survey.subjects
        return definition.kind != "value" and (is_here or letter not in ("x", "t"))

    likely = list(filter(is_likely, found))
    likely.sort(
        key=lambda each: (
            setting.sections_back[each],
            len(each.head.children()) < len(address.cell) and each not in setting.nearby,
        )
    )
    unlikely = [each for each in found if each.kind != "value" and each not in likely]
    if commented := [each for each in likely if each in setting.commented][:1]:
        return (
            commented[0]
            if commented[0] is likely[0]
            else reading.choose("definition", (letter, likely[0]), [likely[0], *commented])
        )
    options = [*likely[:1], None, *likely[1:_MOST_RIVALS], *unlikely[:2]]
    return reading.choose("definition", (letter, *options[:2]), options)


def _matched(machine: Machine, head: Mention, address: Address) -> dict[str, int] | None:
    """The values of the head's indices for which it is the name, or an array that the name is an entry of."""
    scripts = head.children()
    if len(scripts) > len(address.cell) or len(head.raised) > address.raised:
        return None
    if len(head.raised) < address.raised and (head.lowered or head.raised):
        return None
    if not all(isinstance(at, int) and at > 0 for at in address.cell[len(scripts) :]):
        return None
    bound: dict[str, int] = {}
    for script, at in zip(scripts, address.cell, strict=False):
        letter = bare_letter(script.terms[0] if isinstance(script, Terms) else script)
        is_index = letter in machine.setting.indices or letter in ("i", "j", "k", "l")
        is_index = is_index or (len(scripts) > 1 and letter.islower() and isinstance(at, int))
        if is_index and isinstance(at, int) and letter not in bound:
            with machine.inside(bound={letter: 0}):
                shift = position(machine, script) if isinstance(script.bare, Terms) else 0
            bound[letter] = at - int(shift)
            if letter in machine.survey.shifted and not 1 <= at <= machine.size:
                return None
        else:
            with machine.inside(bound=bound):
                if position(machine, script) != at:
                    return None
    return bound


def _undefined(machine: Machine, address: Address, shape: Shape) -> Value:
    letter, places = address.letter, cells(address, shape)
    machine.work.spend(len(places))
    if not any((letter, cell) in machine.parents for cell in places):
        if address not in machine.drawn:
            machine.drawn[address] = array(shape, [drawn(machine, letter, cell) for cell in places])
        machine.reads.add(Read("input", address))
        return machine.drawn[address]
    numbers = [
        stand_in((letter, cell), _arguments(machine, letter, cell))
        if (letter, cell) in machine.parents
        else drawn(machine, letter, cell)
        for cell in places
    ]
    machine.reads.add(Read("slope" if any(isinstance(number, Dual) for number in numbers) else "unknown", address))
    return array(shape, numbers)


def _arguments(machine: Machine, letter: str, cell: Cell) -> Iterator[tuple[Hashable, Scalar]]:
    """What an undefined name is a function of. It reaches a variable through the others, wherever it can."""
    found = []
    for parent in machine.parents[letter, cell]:
        with machine.inside(bound={} if isinstance(parent, Address) else dict(parent[1])) as reads:
            found.append(
                (parent, named(machine, parent) if isinstance(parent, Address) else machine.value(parent[0]), reads)
            )
    for at, (parent, value, _) in enumerate(found):
        through = (
            read.address
            for other, _, reads in found
            if other != parent
            for read in reads
            if not (isinstance(other, Address) and other.overlaps(read.address))
        )
        is_reached = isinstance(parent, Address) and any(map(parent.overlaps, through))
        if not is_reached or machine.reading.allows("depends", (letter, parent[0], "directly")):
            machine.work.spend(3 * len(entries(value)))
            yield from (((at, place), number) for place, number in enumerate(entries(value)))


def _moved(machine: Machine, address: Address, value: Value, scopes: Sequence[Scope]) -> Value:
    """With a step added for each derivative that is taken by it."""
    if not scopes:
        return value
    numbers, places = list(entries(value)), cells(address, shape_of(value))
    for scope in scopes:
        for at, cell in enumerate(places):
            step: dict[Hashable, Scalar] = (
                {cell: 1.0} if scope.moves[address.letter] else {(): chance(address.letter, cell) - 0.4}
            )
            numbers[at] = numbers[at] + Dual(scope.level, 0.0, step)
    return array(shape_of(value), numbers)


def _with_given_slopes(machine: Machine, address: Address, value: Value) -> Value:
    """The value, varying as an earlier line says that it does."""
    scope = next((each for each in machine.scope.outward() if each.moves), None)
    if scope is None or (address.letter in scope.moves and not address.cell):
        return value
    givens = [each for each in machine.setting.definitions.get(address.letter, ()) if each.kind == "derivative"]
    if not givens or not machine.reading.allows("given", address.letter):
        return value
    givens.sort(key=lambda each: each.by is not None and each.by.letter not in scope.moves)
    for given in givens[:_MOST_RIVALS]:
        bound = _matched(machine, given.head, address) if len(given.head.children()) == len(address.cell) else None
        by = given.by or next(iter(given.parameters or ()), None) or next(iter(machine.survey.variables.values()), None)
        if bound is None or not isinstance(by, Mention):
            continue
        loose = [
            letter
            for letter in map(bare_letter, by.lowered)
            if letter in machine.setting.indices and letter not in bound
        ]
        change: Value | None = None
        for values in product(machine.everywhere(), repeat=len(loose)) if loose else [()]:
            indices = bound | dict(zip(loose, values, strict=True))
            with machine.inside(bound=indices):
                step = each(lambda x: Dual(scope.level, 0.0, slopes(x, scope.level)), mentioned(machine, by))
            if any(slopes(number, scope.level) for number in entries(step)):
                with machine.inside(scope.parent):
                    term = _contracted(body_of(machine, given, indices), step, value)
                change = term if change is None else paired(add, change, term)
        if change is not None:
            return paired(add, each(lambda x: held(x, scope.level), value), change)
    return value


def _contracted(slope: Value, step: Value, value: Value) -> Value:
    if not isinstance(value, Matrix):
        return arrays.inner(slope, step)
    return paired(mul, slope, step) if shape_of(slope) in ((1, 1), value.shape) else arrays.product(slope, step)


def _solved(machine: Machine, relation: Definition) -> Value:
    """The name for which both sides are equal, by Newton's method."""
    sides = [machine.setting.parse(side, machine.reading) for side in (relation.body, relation.written)]
    level = machine.scope.level + 1

    def step(guess: Scalar) -> Scalar:
        pins = {(relation.head.letter, ()): Dual(level, guess, {(): 1.0})}
        with machine.inside(Scope(machine.scope, level, pins=pins)):
            gap = arrays.scalar(paired(sub, *map(machine.value, sides)))
        return held(gap, level) / slopes(gap, level).get((), 0.0)

    for start in (0.7, 2.3, -1.1):
        guess: Scalar = start
        for _ in range(14):
            change = step(guess)
            guess = guess - change
            if abs(plain(change)) < 1e-9:
                break
        if abs(plain(change)) < 1e-9 < 1e-4 < abs(plain(guess)):  # y = 0 would confirm too much
            return guess - step(guess)
    raise ValueError
