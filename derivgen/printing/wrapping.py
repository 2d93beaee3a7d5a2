"""Chooses where lines break, in any unit of width."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple

from derivgen.printing.boxes import FENCES, Atom, Box, Fence, Joint, Root, Row, Script, literal, row

_LINE_COST = 10
_DEPTH_COST = 5
_RANK_COST = 3
_LAST_RESORT = Joint("", "", 8, "")  # just inside a bracket, or within a long number
_DIGITS_A_RUN = 10


class _Break(NamedTuple):
    joint: Joint
    cost: int


class Wrapper(ABC):
    slack: float  # room for the operator and the brackets around a part that cannot break

    def __init__(self, width: float) -> None:
        self.width = width

    @abstractmethod
    def measure(self, box: Box) -> float: ...

    @abstractmethod
    def restructured(self, box: Box) -> Box:
        """A box that is too wide and has no place to break, as a narrower one or as a Row."""

    def brackets(self, fence: Fence) -> tuple[Atom, Atom]:
        return FENCES[fence.kind]

    @staticmethod
    def carried(joint: Joint) -> Box:
        return Atom(f"{{}}{joint.carried} ", f"{joint.text.strip() or '×'} ")

    def _split(self, box: Box, depth: int, parts: list[Box | _Break]) -> None:
        """Adds the box to `parts`, as pieces that stay whole and the breaks between them."""
        if isinstance(box, Joint):
            parts.append(_Break(box, _LINE_COST + _DEPTH_COST * depth + _RANK_COST * box.rank))
            return
        width = self.measure(box)
        too_wide = width > self.width - self.slack
        if width <= self.width / 3:
            parts.append(box)
        elif isinstance(box, Row):
            for item in box.items:
                self._split(item, depth, parts)
        elif isinstance(box, Fence):
            left, right = self.brackets(box)
            for item in (left, _LAST_RESORT, box.body, _LAST_RESORT, right):
                self._split(item, depth + 1, parts)
        elif isinstance(box, Script) and isinstance(box.base, Fence) and width - self.measure(box.base) <= self.slack:
            self._split(box.base, depth, parts)
            parts[-1] = box._replace(base=self.brackets(box.base)[1] if isinstance(parts[-1], Atom) else box.base)
        elif not too_wide:
            parts.append(box)
        elif isinstance(box, Root):
            self._split(Script(Fence(box.body), None, literal(f"1/{box.degree}")), depth, parts)
        elif isinstance(box, Atom) and box.tex.replace(".", "").isdigit():
            runs = [literal(box.tex[at : at + _DIGITS_A_RUN]) for at in range(0, len(box.tex), _DIGITS_A_RUN)]
            parts += [part for run in runs for part in (_Break(_LAST_RESORT, _LINE_COST), run)][1:]
        elif isinstance(other := self.restructured(box), Row):
            self._split(other, depth, parts)
        else:
            parts.append(other)

    def lines(self, box: Box) -> list[Box]:
        if self.measure(box) <= self.width:
            return [box]
        runs: list[list[Box]] = [[]]
        breaks = [_Break(_LAST_RESORT, 0)]  # breaks[n] stands before runs[n]
        parts: list[Box | _Break] = []
        self._split(box, 0, parts)
        for part in parts:
            if not isinstance(part, _Break):
                runs[-1].append(part)
            elif runs[-1]:
                runs.append([])
                breaks.append(part)
            elif part.joint is not _LAST_RESORT:
                breaks[-1] = part
        starts = self._cheapest_starts([sum(map(self.measure, run)) for run in runs], breaks)
        lines = []
        for start, stop in zip(starts, [*starts[1:], len(runs)], strict=True):
            items: list[Box] = [self.carried(breaks[start].joint)] if breaks[start].joint.carried else []
            for position in range(start, stop):
                items += runs[position] if position == start else [breaks[position].joint, *runs[position]]
            if stop < len(runs) and not breaks[stop].joint.carried:
                items.append(breaks[stop].joint)
            lines.append(row(*items))
        return lines

    def _cheapest_starts(self, widths: list[float], breaks: list[_Break]) -> list[int]:
        """The runs at which lines start: few lines, broken at loose operators outside brackets, the early ones full."""
        joints = [self.measure(point.joint) for point in breaks]
        best = [(0.0, len(widths))] * (len(widths) + 1)
        for start in reversed(range(len(widths))):
            used = (self.measure(self.carried(breaks[start].joint)) if start else 0) - joints[start]
            choices: list[tuple[float, int]] = []
            for stop in range(start + 1, len(widths) + 1):
                used += joints[stop - 1] + widths[stop - 1]
                if used > self.width and choices:
                    break
                slack = max(0.0, 1 - used / self.width)
                choices.append((best[stop][0] + (breaks[stop].cost + 4 * slack**2 if stop < len(widths) else 0), stop))
            best[start] = min(choices)
        starts = [0]
        while best[starts[-1]][1] < len(widths):
            starts.append(best[starts[-1]][1])
        return starts
