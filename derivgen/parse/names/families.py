"""Finds the recurrence of a problem, and the families of inputs: `h_t`, `W^{[l]}`, `\\Sigma_k`."""

from __future__ import annotations

from collections.abc import Container, Iterable

from derivgen.deferred import regex, replace
from derivgen.expr import Dim
from derivgen.expr.families import width_at
from derivgen.expr.sizes import size_at, sum_of
from derivgen.parse.limits import MAX_FAMILIES, MAX_LOOK_BACK
from derivgen.parse.names.dependencies import formulas_used
from derivgen.parse.names.name_table import Formula, NameTable, member_key
from derivgen.parse.statements.declarations import Declaration
from derivgen.parse.statements.index_letters import indexed, raised_position
from derivgen.parse.statements.positions import positions_in
from derivgen.parse.syntax.tree import DerivativeOf, NameUse, Node, Subscripted, Summation
from derivgen.parse.text.faults import Fault, PastLimit
from derivgen.parse.tokens.decorated_names import Name

_PLACE = regex(r"((?:- )?\d{1,5})|([A-Za-z]\w*)(?: ([-+]) (\d{1,5}))?")


def place_written(position: str, renamed: dict[Dim, Dim]) -> Dim | None:
    """`0`, `L` or `t - 1`, with letters as names."""
    match = _PLACE.fullmatch(position)
    if match is None:
        return None
    return (
        int(match[1].replace(" ", ""))
        if match[1]
        else sum_of(size_at(match[2], renamed), int(f"{match[3]}{match[4]}") if match[3] else 0)
    )


def as_member(name: Name, families: Container[str]) -> tuple[Name, tuple[str, ...]] | None:
    """The family that the name belongs to, and its positions, the step first."""
    if not families:
        return None
    lowered, raised = raised_position(name)
    below = () if name.is_worded else tuple(positions_in(name.subscript))
    if raised and lowered.key in families:
        return lowered, (raised,)
    if raised and below and lowered.without(subscript=True).key in families:
        return lowered.without(subscript=True), (raised, *below)
    if below and name.without(subscript=True).key in families:
        return name.without(subscript=True), ("".join(below),) if "".join(name.subscript).isdigit() else below
    for cut in (at for at, piece in enumerate(name.subscript) if piece in (",", "_")):  # c_{f,t}
        if (stem := replace(name, subscript=name.subscript[:cut])).key in families:
            return stem, tuple(positions_in(name.subscript[cut + 1 :]))
    stem = replace(name, letters=name.letters.rstrip("0123456789"))
    if stem != name and not (name.subscript or name.label) and stem.key in families:  # h0
        return stem, (name.letters[len(stem.letters) :],)
    return None


def _uses_shifted(formula: Formula, declared: Container[str], families: Container[str]) -> bool:
    letter = formula.indices[0].split()[0]
    for node in formula.body.walk():
        found = None
        if isinstance(node, NameUse) and node.name.key not in declared:
            found = as_member(node.name, families)
        elif isinstance(node, Subscripted) and isinstance(node.operand, NameUse) and node.operand.name.key in families:
            found = node.operand.name, node.positions
        if found and letter in found[1][0].split() and found[1][0] != formula.indices[0]:
            return True
    return False


def find_recurrence(table: NameTable, declared: Container[str]) -> None:
    """Definitions by entries that use themselves at another step."""
    indexed_formulas = {key: formula for key, formula in table.formulas.items() if formula.indices}
    names = {formula.name.key for formula in indexed_formulas.values()}
    shifting = [formula for formula in indexed_formulas.values() if _uses_shifted(formula, declared, names)]
    if not shifting:
        return
    needs = {
        key: [used.key for used in formulas_used(table, f.body, table.indices)] for key, f in indexed_formulas.items()
    }
    circular = [formula for formula in shifting if _returns(formula.key, needs)]
    letters = list(dict.fromkeys(formula.indices[0].split()[0] for formula in circular))
    if letters[1:]:
        cause = f"a problem has one recurrence, but here are those over `{letters[0]}` and `{letters[1]}`"
        raise Fault(cause, circular[-1].place, "Write the steps of one of them out")
    if not letters:
        return
    table.step_letter = letter = letters[0]
    for formula in indexed_formulas.values():
        if formula.indices[0].split()[0] != letter:
            continue
        if isinstance(formula.body.bare, DerivativeOf):
            table.rates.append(table.formulas.pop(formula.key))
            continue
        offset = size_at(place_written(formula.indices[0], {}) or "?", {letter: 0})
        if not isinstance(offset, int):
            raise Fault("a step is written as in `h_t` or `x_{n+1}`", formula.place)
        if abs(offset) > MAX_LOOK_BACK:
            raise PastLimit("this step is too far from its index", MAX_LOOK_BACK, formula.place)
        table.steps[formula.name.key] = offset
        if len(table.steps) > MAX_FAMILIES:
            raise PastLimit("a step of the recurrence has too many definitions", MAX_FAMILIES, formula.place)


def _returns(start: str, needs: dict[str, list[str]]) -> bool:
    pending, seen = list(needs[start]), set()
    while pending:
        if (key := pending.pop()) not in seen:
            seen.add(key)
            pending += needs.get(key, ())
    return start in seen


def name_widths(table: NameTable, names: Iterable[Name]) -> None:
    """The size n_l differs by step. Then n_0 and n_L are its values at those steps."""
    parts = {}
    for name in names:
        lowered, raised = raised_position(name)
        base = lowered if raised else name.without(subscript=True)
        position = raised or " ".join(name.subscript)
        if position:
            parts[name.identifier] = base.identifier, position, name
    stems = {stem for stem, position, _ in parts.values() if table.step_letter in position.split()}
    for identifier, (stem, position, name) in parts.items():
        if stem in stems and (place := place_written(position, table.renamed)) is not None:
            is_step = isinstance(place, int) or position.split()[0] in (table.step_letter, *table.dimensions)
            if is_step or position.split()[0] in table.renamed:
                table.renamed[identifier] = width_at(stem, place)
                table.width_names[stem] = name


def settle_members(table: NameTable, nodes: list[Node]) -> None:
    """Sorts out what is defined or declared at one step, and finds the range where only a sum states it."""
    letter = table.step_letter
    for key, formula in list(table.formulas.items()):
        found = (
            None
            if formula.parameters or formula.name.key in table.steps or formula.step is not None
            else as_member(formula.name, table.steps)
        )
        if found and (step := _fixed_step(table, found[1][0])) is not None:
            del table.formulas[key]
            indices = (*found[1][1:], *formula.indices)
            fixed = formula._replace(name=found[0], indices=indices, step=step, written=formula.written or formula.name)
            if table.formulas.setdefault(fixed.key, fixed) is not fixed:
                raise Fault(f"`{formula.name.identifier}` is defined twice", formula.place)
    for key, declaration in list(table.declarations.items()):
        found = as_member(declaration.name, table.steps)
        if found and not found[1][1:] and (step := _fixed_step(table, found[1][0])) is not None:
            table.starts[member_key(found[0], step)] = table.declarations.pop(key)
    if letter not in table.ranges:
        sums = [node for node in nodes if isinstance(node, Summation) and node.index == letter and node.last]
        table.range_source = sums[0] if sums else None
        after = [
            step + 1 - offset
            for key, offset in table.steps.items()
            for step in range(-MAX_LOOK_BACK, MAX_LOOK_BACK + 1)
            if f"{key}[{step}]" in table.formulas or f"{key}[{step}]" in table.starts
        ]
        table.first_step = max(after, default=None)


def _fixed_step(table: NameTable, position: str) -> Dim | None:
    first = position.split()[0]
    is_fixed = first.isdigit() or first == "-" or first in table.dimensions or first in table.renamed
    return place_written(position, table.renamed) if is_fixed else None


def note_undeclared_families(table: NameTable, uses: Iterable[NameUse]) -> None:
    """The w^l or b^{[l]} that nobody declared is one scalar for each step."""
    for use in uses:
        base, raised = raised_position(use.name)
        if table.step_letter not in raised.split() or use.name.label[-1] == ")":
            continue
        stem, positions = indexed(use.name, table.indices)
        known = (table.steps, table.families, table.declarations, table.implied)
        if not any(name.key in names for name in (base, stem, stem.capital, use.name) for names in known):
            axes = len(positions) - 1 or use.name.is_bold * (1 + stem.letters[0].isupper())
            dims = (0,) * axes  # left open
            table.families[stem.key] = Declaration(stem, dims, use, shared=True), (table.step_letter,)


def note_stacked_matrices(table: NameTable, uses: Iterable[NameUse]) -> None:
    """An array with three axes whose Σ_k stands as a matrix is a family of them."""
    for use in uses:
        base, positions = indexed(use.name, table.indices)
        declaration = table.declarations.get(base.key)
        if (
            declaration
            and len(declaration.dims) == 3
            and len(positions) == 1
            and " " not in positions[0]
            and f"{base.key}[]" not in table.formulas
        ):
            del table.declarations[base.key]
            table.families[base.key] = declaration._replace(dims=declaration.dims[1:]), positions
            table.family_sizes[base.key] = declaration.dims[0]
