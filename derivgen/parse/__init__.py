"""Text or LaTeX to a Problem, in passes. Each folder imports only from those above it, `limits` and `prose`.

text        the problem's texts and files, and faults at places in them
tokens      tokens, with macros expanded and markup interpreted
statements  statements, sorted into an outline
syntax      a tree of what each expression says
names       which runs of letters are names, and a table of the definitions, the declared inputs and the sizes
shapes      the inference of the shapes and sizes that nobody declared
meaning     expressions, from syntax and shapes
problem     the question, the options and the warnings
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from derivgen.parse.limits import deep_stack
from derivgen.parse.statements.header import referenced_file, scan
from derivgen.parse.text.faults import Fault, Stretch
from derivgen.parse.text.loading import decode
from derivgen.parse.text.sources import Sources

if TYPE_CHECKING:  # the later passes load on first use, so that `scan` does not wait for them
    from derivgen.expr import Expr
    from derivgen.expr.nodes import Named
    from derivgen.records import Definition, Problem

__all__ = ["decode", "parse_expression", "parse_problem", "referenced_file", "scan"]


@contextmanager
def _reading(text: str) -> Iterator[Sources]:
    sources = Sources(text)
    try:
        with deep_stack():
            yield sources
    except Fault as fault:
        raise sources.error(fault) from None


def parse_problem(
    source: str,
    defaults: Mapping[str, object] = {},
    folder: Path | str | None = None,
    known: Sequence[Problem] = (),
    deltas: Callable[[str], Mapping[str, Named]] = lambda _: {},
) -> Problem:
    """The problem as understood. `defaults` holds options, `macros` and `declarations`; `file:` reads in `folder`.

    `uses:` finds its ids among the `known` problems. For such an id, `deltas` gives the names that its working gave to
    gradients, by their TeX.
    """
    from derivgen.parse.names.learning import learn_names
    from derivgen.parse.problem.assembly import assemble
    from derivgen.parse.problem.strays import refuse_strays
    from derivgen.parse.statements.gathering import gather
    from derivgen.parse.statements.inheritance import inherit
    from derivgen.parse.statements.lineage import Lineage
    from derivgen.parse.statements.outline import outline

    with _reading(source) as sources:
        lineage = Lineage(sources, deltas)
        own, shared = gather(sources, defaults, None if folder is None else Path(folder), lineage, known)
        if all(statement.key == "file" for statement in own):
            raise Fault("the problem is empty", Stretch(0, 1), "Write one such as `d/dx sin(x^2)`")
        refuse_strays(own, sources.quote)
        found = outline(own, shared, lineage, inherit)
        learn_names(found)
        return assemble(found, sources)


def parse_expression(text: str, problem: Problem, definitions: Iterable[Definition] = ()) -> Expr:
    """An expression in the names of the problem and of further definitions, such as the `text` of a step."""
    from derivgen.parse.problem.lone_expression import read_expression

    with _reading(text) as sources:
        return read_expression(sources, problem, (*problem.definitions, *definitions))
