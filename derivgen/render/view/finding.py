"""What helps a reader find things: where each name was defined, and the words that a search should know."""

from __future__ import annotations

from collections.abc import Sequence

from derivgen.deferred import NamedTuple
from derivgen.expr import Expr
from derivgen.expr.nodes import Call, Det, Inverse, LogSumExp, Named, Norm, Softmax, Trace
from derivgen.expr.traverse import walk
from derivgen.printing.typeset import Typesetter
from derivgen.records import Definition, Problem
from derivgen.render.view.displayed_lines import Line
from derivgen.render.view.keys import anchor, is_shown, name_key
from derivgen.render.view.references import References
from derivgen.render.words import as_text, formula

_OPERATIONS: dict[type[Expr], str] = {
    Softmax: "softmax",
    LogSumExp: "logsumexp",
    Norm: "norm",
    Det: "determinant",
    Trace: "trace",
    Inverse: "inverse",
}


class Finder(NamedTuple):
    problem: Problem
    definitions: tuple[Definition, ...]  # the derivation's
    setter: Typesetter
    references: References

    def names(self, lines: Sequence[Line]) -> tuple[tuple[str, str], ...]:
        problem, references, label = self.problem, self.references, self.references.label
        anchors, links = {line.anchor for line in lines}, dict[Expr, str]()
        for definition in (*problem.definitions, *self.definitions):
            name = definition.head.name
            own = anchor(label, name_key(name, in_model=not problem.variables))
            earlier = [references.definition_link(used, name) for used in problem.used if name in used.names]
            if definition.origin != "hidden":
                links[definition.name] = earlier[0] if earlier else f"#{own}" * (own in anchors)
        for chain, key in references.keyed:
            named = chain.name if chain.kind == "equalities" and is_shown(chain) else None
            if chain.cites and not is_shown(chain):
                named = chain.name or chain.start
                if isinstance(named, Named) and not links.get(named):
                    links[named] = references.link(chain.cites.id, chain.cites.line)
            elif isinstance(named, Named) and not links.get(named):
                links[named] = f"#{anchor(label, key)}"
        return tuple((formula(self.setter, name).tex, link) for name, link in links.items() if link)

    def keywords(self, lines: Sequence[Line]) -> tuple[str, ...]:
        problem = self.problem
        nodes = walk(problem.target, *[each.body for each in problem.definitions])
        called = [node.function.name if isinstance(node, Call) else _OPERATIONS.get(type(node), "") for node in nodes]
        lines = () if problem.options.exercise else lines  # its rules would give the solution away
        reasons = [as_text(line.reason) for line in lines if not any(each.tex or each.link for each in line.reason)]
        return tuple(dict.fromkeys(filter(None, [*called, *[rule for each in reasons for rule in each.split("; ")]])))
