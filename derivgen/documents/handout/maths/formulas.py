"""The author's own formulas, read with their macros and given their numbers."""

from __future__ import annotations

from collections import ChainMap, defaultdict
from collections.abc import Callable
from itertools import count
from pathlib import Path

from derivgen.deferred import replace
from derivgen.documents.handout.maths.site_macros import SiteMacros
from derivgen.documents.notices import Log
from derivgen.documents.problems import Settings
from derivgen.render.tex import Macros
from derivgen.render.tex.formula import Formula, read
from derivgen.render.tex.tree import Row, Text


class Formulas:
    """Reads the formulas of a handout in order. A definition holds from its formula on, and a label everywhere."""

    def __init__(self, settings: Settings, log: Log) -> None:
        self._own = str(settings.defaults.get("macros", ""))
        self._macros, self._sites = Macros(self._own), SiteMacros(log)
        self._numbers: dict[Path, dict[str, str]] = defaultdict(dict)  # by page and label
        self._tags: dict[Path, set[str | None]] = defaultdict(set)
        self._untagged: list[tuple[Path, Row]] = []

    def read(self, latex: str, page: Path, *, display: bool) -> Callable[[], Formula] | None:
        """What gives the formula once every page has been read. None if it only defines something."""
        if self._sites.define(page, self._macros):
            self._macros.expand(self._own)
        before = self._macros.copy()
        formula = read(latex, self._macros, {}, display=display)
        for row, line in zip(formula.table.rows, formula.rows, strict=True):
            self._tags[page].add(line.tag)
            if line.tag is not None:
                self._numbers[page] |= dict.fromkeys(line.labels, line.tag)
            elif line.labels:
                self._untagged.append((page, row))

        def finished() -> Formula:
            self._number_untagged()
            if not formula.cited:
                return formula
            numbers = ChainMap(self._numbers[page], *self._numbers.values())
            final = read(latex, before.copy(), numbers, display=display)
            for row, first in zip(final.table.rows, formula.table.rows, strict=True):
                row.tags = row.tags or first.tags
            return replace(final, cited=[label for label in final.cited if label not in numbers])

        return finished if formula.nodes or formula.table.rows[0].tags else None

    def _number_untagged(self) -> None:
        for page, row in self._untagged:
            number = next(str(number) for number in count(1) if str(number) not in self._tags[page])
            self._tags[page].add(number)
            self._numbers[page] |= dict.fromkeys(row.labels, number)
            row.tags = [[Text(f"({number})")]]
        self._untagged.clear()
