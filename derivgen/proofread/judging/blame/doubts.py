"""Why two sides may differ at a point although the author is right."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from derivgen.parse.syntax.tree import Node, is_numeral
from derivgen.proofread.judging.evaluation.machine import Address, Machine, Read
from derivgen.proofread.judging.notation.nodes import Called, Differential, Rate
from derivgen.proofread.judging.setting.survey import subject_of
from derivgen.proofread.judging.trial import Outcome
from derivgen.proofread.judging.values.arrays import floats
from derivgen.proofread.judging.wording import listed, shapes_of, tex

# A reading that departs from the likeliest in one of these may forgive a link, but is no ground for blaming it.
_FAR_FETCHED = frozenset({"call", "prime", "label", "alias", "differential"})


class Doubt(NamedTuple):
    """One that is not grave gives way if a small change makes the link true."""

    reason: str
    missing: tuple[str, ...] = ()
    is_grave: bool = True


def has_derivative(tree: Node) -> bool:
    return any(
        isinstance(node, (Rate, Differential)) or (isinstance(node, Called) and node.primes) for node in tree.walk()
    )


def doubt_about(outcome: Outcome) -> Doubt | None:
    """For an outcome whose sides have values."""
    machine = outcome.machine
    assert machine is not None
    left, right = outcome.reads
    trees = outcome.trees
    if has_derivative(trees[1]) and not has_derivative(trees[0]):
        left, right, trees = right, left, trees[::-1]
    if grave := _missing_formula(machine, left, right) or _lost(machine, outcome) or _strangers(machine, left, right):
        return grave
    if outcome.status == "idle":
        return Doubt("both sides are 0 wherever they were tried")
    if machine.doubt:
        return Doubt(machine.doubt)
    if any(is_numeral(tree.bare, 0) for tree in trees):
        return Doubt("it is not 0 everywhere, so it is taken for an equation to solve")
    if any(topic in _FAR_FETCHED for topic, _ in outcome.reading.departures):
        return Doubt("its shapes do not fit, as far as they can be told", _undeclared(machine))
    if unknown := _letters(left | right, "slope", "unknown"):
        names = [tex(Address(letter)) for letter in unknown if not letter.startswith("d ")]
        if names:
            return Doubt(f"it does not hold for every {listed(names)}", tuple(f"{name} = ..." for name in names), False)
    if outcome.status == "shapes":
        return Doubt("its sides differ in shape, as far as the shapes can be told", _undeclared(machine), False)
    if _letters(left, "input") and not _letters(right, "input"):
        values = tuple(f"{tex(address)} = ..." for address in sorted(machine.drawn, key=str)[:3])
        return Doubt("one side is a number, so it may hold at a point that is not named", values, False)
    if any(each.kind == "value" for each in machine.used):
        return Doubt("it does not hold at the values given nearby, but they may not be the ones meant", is_grave=False)
    if machine.lost or machine.survey.has_dots:
        return Doubt("it leaves something to be filled in", is_grave=False)
    return None


def _letters(reads: Iterable[Read], *roles: str) -> list[str]:
    return sorted({read.address.letter for read in reads if read.role in roles})


def _missing_formula(machine: Machine, left: set[Read], right: set[Read]) -> Doubt | None:
    """One side differentiates a name that has no formula, and the other has worked that out."""
    ours, theirs = set(_letters(left, "slope")), set(_letters(right, "slope"))
    lone = sorted(letter for letter in ours ^ theirs if not letter.startswith("d "))
    if not lone:
        return None
    addresses = {read.address.letter: read.address for read in sorted(left | right, key=str, reverse=True)}
    heads = [_head(machine, addresses[letter]) for letter in lone]
    is_generic = bool(ours & theirs) and set(lone) <= set(_letters(right, "unknown")) & machine.survey.calls.keys()
    return Doubt(f"no formula for {listed(heads)} was found", tuple(f"{head} = ..." for head in heads), not is_generic)


def _head(machine: Machine, address: Address) -> str:
    name = tex(address, machine)
    call = machine.survey.calls.get(address.letter)
    return f"{name}({', '.join('xyzuvw'[: len(call.arguments)])})" if call else name


def _lost(machine: Machine, outcome: Outcome) -> Doubt | None:
    is_all_lost = any(not any(floats(value)) for value in outcome.values)
    for node, by in machine.lost:
        subject = subject_of(node)
        inputs = [address for address in sorted(machine.drawn, key=str) if address.letter != by.letter]
        if subject or (is_all_lost and inputs):
            what = f"`{tex(Address(subject.letter))}`" if subject else "what is differentiated"
            variable = f"`{tex(by, machine)}`" if by.letter else "its variable"
            missing = [tex(Address(subject.letter))] if subject else [tex(each, machine) for each in inputs[:3]]
            return Doubt(f"nothing says how {what} depends on {variable}", tuple(f"{name} = ..." for name in missing))
    return None


def _strangers(machine: Machine, left: set[Read], right: set[Read]) -> Doubt | None:
    """Names on the right that the left side does not hold."""

    def kind(address: Address) -> tuple[object, ...]:
        value = machine.drawn.get(address)
        is_numbered = (
            not any(letter == address.letter for (letter, _), _ in machine.survey.scripts)
            and not machine.survey.has_arrays
        )
        labels = tuple(at for at in address.cell if isinstance(at, str) or is_numbered)
        return address.letter, labels, value is not None and not address.cell and len(floats(value)) == 1

    known = {kind(read.address) for read in left if read.role != "defined"}
    known |= {(letter, labels, not is_scalar) for letter, labels, is_scalar in known if not machine.survey.indices()}  # type: ignore[misc]
    extra = {
        read.address.letter: read.address
        for read in sorted(right, key=str)
        if read.role != "defined" and kind(read.address) not in known
    }
    extra = {letter: address for letter, address in extra.items() if not letter.startswith("d ")}
    if not extra:
        return None
    heads = [_head(machine, address) for address in extra.values()]
    verb = "stands" if len(heads) == 1 else "stand"
    return Doubt(
        f"{listed(heads)} {verb} on one side only, with no definition", tuple(f"{head} = ..." for head in heads[:4])
    )


def _undeclared(machine: Machine) -> tuple[str, ...]:
    return shapes_of(machine, but_for=machine.setting.declared)[:5]
