"""`note on NAME:` finds the lines that it stands above."""

from __future__ import annotations

from difflib import get_close_matches

from derivgen.deferred import replace
from derivgen.errors import DerivgenError
from derivgen.expr import Expr
from derivgen.expr.nodes import Applied, Compare, Differential, Entry, Named, Rate, Row, Transpose
from derivgen.records import Chain, Derivation, Note


def with_notes(whole: Derivation, shown: Derivation) -> Derivation:
    """A note whose lines `detail:` leaves out, or which the problem's statement holds, goes before the working."""
    chains, notes = list(shown.chains), list[Note]()
    for note in whole.problem.options.notes:
        ranks = [(_rank(note.name, chain, shown), at) for at, chain in enumerate(chains) if note.name]
        if found := [(rank, at) for rank, at in ranks if rank is not None]:
            at = min(found)[1]
            chains[at] = replace(chains[at], note=f"{chains[at].note} {note.text}".strip())
        elif note.name:
            _require_lines(note, whole)
            note = replace(note, name="")
        notes.append(note)
    placed = iter(chains)
    sections = [replace(each, chains=tuple([next(placed) for _ in each.chains])) for each in shown.sections]
    problem = replace(shown.problem, options=replace(shown.problem.options, notes=tuple(notes)))
    return replace(shown, problem=problem, sections=tuple(sections))


def _name(node: Expr | None) -> str:
    while isinstance(node, (Entry, Row, Transpose, Differential, Applied)):
        node = node.args[0]
    return node.name if isinstance(node, Named) else ""


def _subjects(chain: Chain, derivation: Derivation) -> list[str]:
    """What a chain is about, the likeliest first: z itself, the gradient by z, a derivative of z, one by z."""
    start = chain.start.args[0] if isinstance(chain.start, (Transpose, Compare)) else chain.start
    if not isinstance(start, Rate):
        return [_name(chain.name) or _name(start)]
    of, by = _name(start.of), _name(start.by)
    is_gradient = of == _name(derivation.problem.target) or chain.answers is not None
    return [_name(chain.name), f"{of}/{by}", by * is_gradient, of, by]


def _rank(name: str, chain: Chain, derivation: Derivation) -> tuple[bool, int] | None:
    subjects = _subjects(chain, derivation)
    return (bool(chain.point) or chain.kind != "equalities", subjects.index(name)) if name in subjects else None


def _require_lines(note: Note, derivation: Derivation) -> None:
    names = [each.head.name for each in derivation.problem.definitions if each.origin != "hidden"]
    names += [each.head.name for section in derivation.sections for each in section.definitions]
    names += [name for chain in derivation.chains for name in _subjects(chain, derivation)]
    if note.name not in names:
        plain = [name for name in dict.fromkeys(names) if name and "/" not in name]
        plain = get_close_matches(note.name, plain, 1) or plain[:12]
        subject = "d" + note.name.replace("/", "/d") if "/" in note.name else note.name
        fix = f"Put it on {' or '.join(f'`{name}`' for name in plain)}, or write" if plain else "Write"
        raise DerivgenError(
            f"no line is about `{subject}`, so the note has no place", note.span, fix=f"{fix} just `note:`"
        )
