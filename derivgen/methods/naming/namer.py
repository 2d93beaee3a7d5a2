"""Names that derivgen makes up. None clashes with the author's, or looks like one of them."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import count

from derivgen.deferred import regex
from derivgen.expr.nodes import Reduce, Size
from derivgen.expr.sizes import names_in
from derivgen.expr.traverse import free_indices, nodes_of, walk
from derivgen.records import Problem

_MARKUP = regex(r"\\(mathbf|boldsymbol|bm|vec)|[\\{} ]")  # what to drop from the LaTeX of a row, to get its name
_STEM = regex(r"[A-Za-z]*")


class Namer:
    def __init__(self, problem: Problem) -> None:
        roots = [problem.target, *problem.variables, *problem.inputs]
        roots += [part for each in problem.definitions for part in (each.name, each.body)]
        roots += filter(None, (problem.options.update, problem.relation))
        self._taken = {name for root in roots for name in root.names} | {
            *problem.functions,
            *problem.reserved,
            "e",
            "d",
        }
        self._taken |= {name for dim in {dim for node in walk(*roots) for dim in node.shape} for name in names_in(dim)}
        self._taken |= {node.name for node in nodes_of(Size, *roots)}
        self._taken |= {
            _MARKUP.sub("", tex) for each in problem.notation.scripts for tex in (each.row, each.entry) if tex
        }
        self._summed = {node.index.letter for node in nodes_of(Reduce, *roots)}
        self._summed -= {index.letter for root in roots for index in free_indices(root)}
        self._stems = {_stem(name) for name in self._taken}
        self.latex: dict[str, str] = {}  # for the made-up names that the printer's convention would not set well

    def is_free(self, name: str) -> bool:
        return name not in self._taken

    def may_index(self, letter: str) -> bool:
        """Whether it is free, or the author only sums over it."""
        return self.is_free(letter) or letter in self._summed

    def letter(self, candidates: Iterable[str]) -> str:
        """The first candidate that no name is built on, so that it may also take a number."""
        candidates = list(candidates)
        doubled = (candidates[0] * repeats for repeats in count(2))
        chosen = next(name for group in (candidates, doubled) for name in group if name not in self._stems)
        self._stems.add(chosen)
        self._taken.add(chosen)
        return chosen

    def spare(self, candidates: str) -> str:
        """A letter for a sentence that states a general rule. It is not claimed."""
        return next((each for each in candidates if each not in self._stems), candidates[0] * 2)

    def numbered(self, candidates: Iterable[str], how_many: int) -> list[str]:
        """u alone, or u1, u2 and so on."""
        if not how_many:
            return []
        letter = self.letter(candidates)
        return [letter] if how_many == 1 else [self.claim(f"{letter}{k + 1}") for k in range(how_many)]

    def claim(self, wanted: str, latex: str = "") -> str:
        """The name itself if it is free, and otherwise that name with a number."""
        name = wanted if self.is_free(wanted) else next(n for k in count(2) if self.is_free(n := f"{wanted}_{k}"))
        self._taken.add(name)
        self._stems.add(_stem(name))
        if latex and name == wanted:
            self.latex[name] = latex
        return name

    def has_stem(self, stem: str) -> bool:
        return stem in self._stems


def _stem(name: str) -> str:
    match = _STEM.match(name)
    return match[0] if match else name
