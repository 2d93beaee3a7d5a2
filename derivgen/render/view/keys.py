"""What each line is called in its derivation, so that a number or a link can find it."""

from __future__ import annotations

import re
import zlib

from derivgen.expr import Expr
from derivgen.expr.nodes import Compare, Entry, Named, Rate, Row, Transpose
from derivgen.records import Chain, Derivation, Problem

_UNSAFE = re.compile(r"[^A-Za-z0-9_.:-]")


def safe_label(name: str) -> str:
    return _UNSAFE.sub(lambda match: f"-{ord(match[0]):x}", name)


def label_of(problem: Problem) -> str:
    return safe_label(problem.options.id) or f"{zlib.crc32(problem.source.encode(errors='replace')):08x}"


def anchor(label: str, key: str) -> str:
    return f"{safe_label(label)}:{key}"


def is_shown(chain: Chain) -> bool:
    return chain.cites is None or chain.cites.is_printed


def is_result(chain: Chain) -> bool:
    return is_shown(chain) and (chain.boxed or chain.answers is not None)


def name_key(name: str, *, in_model: bool = False) -> str:
    """A model's definitions are its results."""
    return safe_label(name if in_model else f"def-{name}")


def word_for(subject: Expr) -> str:
    while isinstance(subject, (Entry, Row, Transpose, Rate, Compare)):
        subject = subject.by if isinstance(subject, Rate) else subject.args[0]
    return subject.name if isinstance(subject, Named) else "result"


def _result_key(problem: Problem, chain: Chain) -> str:
    if chain.answers is not None:
        return word_for(problem.variables[chain.answers])
    if chain.kind == "equations":
        return f"{word_for(chain.end)}-solution"
    ending = "-update" if chain.kind == "update" else "-value" if chain.point else ""
    return word_for(chain.name or chain.start) + ending


def chain_keys(derivation: Derivation) -> list[str]:
    """For the last line of each chain. A result is called after its variable, as `w` and `w-update` are."""
    chains, keys = derivation.chains, dict[int, str]()
    for position in sorted(range(len(chains)), key=lambda position: chains[position].answers is None):
        if is_result(chains[position]):
            key = stem = safe_label(_result_key(derivation.problem, chains[position]))
            count = 1
            while key in keys.values():
                count += 1
                key = f"{stem}-{count}"
            keys[position] = key
    return [keys.get(position, f"line-{position + 1}") for position in range(len(chains))]
