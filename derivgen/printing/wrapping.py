"""Chooses where lines break, in any unit of width."""

from __future__ import annotations

from abc import ABC, abstractmethod

from derivgen.deferred import NamedTuple
from derivgen.printing.boxes import Atom, Box, Fence, Joint, Root, Row, Script, height, literal, row

_LINE_COST = 10
_DEPTH_COST = 14
_RANK_COST = 3
_LAST_RESORT = Joint("", "", 8, "")  # just inside a bracket, or within a long number
_DIGITS_A_RUN = 10


class _Break(NamedTuple):
    joint: Joint
    cost: int


def _cost(joint: Joint, depth: int) -> int:
    return _LINE_COST + _DEPTH_COST * depth + _RANK_COST * joint.rank


def _rejoined(items: list[Box]) -> Box:
    """A line, in which the brackets that both open and close on it are pairs again."""
    levels: list[list[Box]] = [[]]  # each but the first starts with a bracket that is still open
    for item in items:
        bracket = item.base if isinstance(item, Script) else item
        if isinstance(bracket, Fence) and bracket.alone == "left":
            levels.append([])
        elif isinstance(bracket, Fence) and bracket.alone == "right" and len(levels) > 1:
            pair = Fence(row(*levels.pop()[1:]), bracket.kind)
            item = item._replace(base=pair) if isinstance(item, Script) else pair
        levels[-1].append(item)
    return row(*(item for level in levels for item in level))


class Wrapper(ABC):
    slack: float  # room for the operator and the brackets around a part that cannot break

    def __init__(self, width: float) -> None:
        self.width = width

    @abstractmethod
    def measure(self, box: Box) -> float: ...

    @abstractmethod
    def restructured(self, box: Box, room: float) -> Box:
        """A box that is wider than its room and has no place to break, as a narrower one or as a Row."""

    def room(self, depth: int) -> float:
        """For a part that stands inside this many brackets."""
        return self.width - self.slack

    @staticmethod
    def carried(joint: Joint) -> Box:
        return Atom(f"{{}}{joint.carried} ", f"{joint.text.strip() or '×'} ")

    def _split(self, box: Box, depth: int, parts: list[Box | _Break]) -> None:
        """Adds the box to `parts`, as pieces that stay whole and the breaks between them."""
        if isinstance(box, Joint):
            parts.append(_Break(box, _cost(box, depth)))
            return
        width = self.measure(box)
        too_wide = width > self.room(depth)
        if width <= self.width / 3:
            parts.append(box)
        elif isinstance(box, Row):
            for item in box.items:
                self._split(item, depth, parts)
        elif isinstance(box, Fence):
            inside: list[Box | _Break] = []
            self._split(box.body, depth + 1, inside)
            tallest = max((part for part in inside if not isinstance(part, _Break)), key=height)
            while isinstance(tallest, Fence) and tallest.alone:
                tallest = tallest.body
            edge = _Break(_LAST_RESORT, _cost(_LAST_RESORT, depth + 1))
            parts += [Fence(tallest, box.kind, "left"), edge, *inside, edge, Fence(tallest, box.kind, "right")]
        elif isinstance(box, Script) and isinstance(box.base, Fence) and width - self.measure(box.base) <= self.slack:
            self._split(box.base, depth, parts)
            parts[-1] = box._replace(base=parts[-1]) if isinstance(parts[-1], Fence) else box
        elif not too_wide:
            parts.append(box)
        elif isinstance(box, Root):
            self._split(Script(Fence(box.body), None, literal(f"1/{box.degree}")), depth, parts)
        elif isinstance(box, Atom) and box.tex.replace(".", "").isdigit():
            runs = [literal(box.tex[at : at + _DIGITS_A_RUN]) for at in range(0, len(box.tex), _DIGITS_A_RUN)]
            parts += [part for run in runs for part in (_Break(_LAST_RESORT, _LINE_COST), run)][1:]
        elif isinstance(other := self.restructured(box, self.room(depth)), Row):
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
            lines.append(_rejoined(items))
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
