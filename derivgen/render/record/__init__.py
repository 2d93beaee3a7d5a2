"""A derivation as JSON: lines for other programs to read, and the whole record for `from_dict` to restore.

`fields` says how each class is stored, in the parts that `codec` defines. `node_table` stores the expressions.
"""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

from derivgen.errors import DerivgenError
from derivgen.expr import Expr
from derivgen.parse.limits import deep_stack
from derivgen.printing import plain
from derivgen.printing.writers import to_latex
from derivgen.records import Chain, Derivation
from derivgen.render.record.codec import pack, unpack
from derivgen.render.record.fields import DERIVATION
from derivgen.render.view import refuse_refuted, typesetter_for
from derivgen.render.view.displayed_lines import reason_of, visible_steps
from derivgen.render.view.own_words import own_words
from derivgen.render.wording import Wording
from derivgen.render.words import as_text

VERSIONS = (1, 2)
SCHEMA = Path(__file__).parent.with_name("derivation.schema.json")
Json = dict[str, Any]


def _shape(expr: Expr) -> list[int | str]:
    shape = [dim if isinstance(dim, int) else str(dim) for dim in expr.shape]
    return [] if expr.is_scalar else shape[:1] if expr.is_column else shape


@deep_stack()
def to_dict(derivation: Derivation, *, templates: Path | None = None) -> Json:
    refuse_refuted(derivation)
    setter = typesetter_for(derivation)
    wording = Wording(setter, templates)

    own = partial(own_words, macros=derivation.problem.macros)

    def line(expr: Expr, *, claim: bool = False) -> Json:
        return {"text": plain(expr), "latex": to_latex(setter.statement(expr) if claim else setter.box(expr)).strip()}

    def chain_of(chain: Chain) -> Json:
        claim = chain.kind == "equations"
        steps = [
            {
                "rule": step.rule,
                "reason": as_text(reason_of(step, wording, own)),
                **line(step.value, claim=claim),
            }
            | {"check": step.check, **({} if step.digits is None else {"digits": step.digits})}
            for step in visible_steps(chain, setter)
        ]
        return {
            "kind": chain.kind,
            **({} if chain.name is None else {"name": line(chain.name)}),
            **({"point": {plain(name): plain(value) for name, value in chain.point}} if chain.point else {}),
            **({} if chain.answers is None else {"answers": chain.answers}),
            **({"case": [line(condition, claim=True) for condition in chain.case]} if chain.case else {}),
            **({} if chain.tag is None else {"tag": chain.tag}),
            **({} if chain.cites is None else {"cites": chain.cites.id}),
            "start": line(chain.start, claim=claim),
            "steps": steps,
        }

    version, record = pack(derivation, DERIVATION)
    functions = [{"name": plain(function), **line(function.value)} for function in derivation.problem.own_functions]
    return {
        "version": version,
        "method": derivation.method,
        "layout": derivation.layout,
        "title": derivation.problem.options.title,
        "conventions": [as_text(wording(convention)) for convention in derivation.conventions],
        "definitions": [{"name": plain(d.name), **line(d.body), "origin": d.origin} for d in derivation.definitions],
        **({"functions": functions} if functions else {}),
        "sections": [
            {
                "title": as_text(wording(section.title)) if section.title else "",
                "notes": [as_text(wording(note)) for note in section.notes],
                "chains": [chain_of(chain) for chain in section.chains],
            }
            for section in derivation.sections
        ],
        "results": [{**line(result), "shape": _shape(result)} for result in derivation.results],
        "record": record,
    }


@deep_stack()
def from_dict(data: object) -> Derivation:
    """The derivation in `data["record"]`. Its verdicts are taken as they stand."""
    if not isinstance(data, dict) or "version" not in data or "record" not in data:
        raise DerivgenError("this is not a derivgen record: it needs the fields version and record")
    version = data["version"]
    if version not in VERSIONS or isinstance(version, bool):
        raise DerivgenError(f"the record has version {version!r}, and this derivgen reads versions 1 and 2")
    derivation = unpack(data["record"], DERIVATION)
    if version == 1 and pack(derivation, DERIVATION)[0] > 1:
        raise DerivgenError("the record is damaged: it has version 1, and holds what only version 2 can")
    return derivation
