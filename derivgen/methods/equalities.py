"""A chain of equalities while it is being written."""

from __future__ import annotations

from collections.abc import Iterable

from derivgen.expr import Expr
from derivgen.records import Chain, Phrase, Role, Section, Step


def lines_of(sections: Iterable[Section]) -> list[Expr]:
    chains = [chain for section in sections for chain in section.chains]
    return [line for chain in chains for line in (chain.start, *[step.value for step in chain.steps])]


class Lines:
    def __init__(self, start: Expr) -> None:
        self.start = start
        self.steps: list[Step] = []

    @property
    def last(self) -> Expr:
        return self.steps[-1].value if self.steps else self.start

    def add(self, value: Expr, *reasons: Phrase) -> None:
        """Adds a line, unless it repeats the one before."""
        if value is not self.last:
            self.steps.append(Step(value, tuple(dict.fromkeys(reasons))))

    def settle(self, value: Expr, *reasons: Phrase) -> None:
        """Puts the last line in a form that is too close to it to deserve a line of its own."""
        if not self.steps:
            self.add(value, *reasons)
        elif value is not self.last:
            self.add(value, *self.steps.pop().reasons)

    def end_at(self, value: Expr, reason: Phrase) -> None:
        """Adds a last line, or goes back to it if it has been written."""
        earlier = [step.value for step in self.steps]
        if value in earlier:
            del self.steps[earlier.index(value) + 1 :]
        else:
            self.add(value, reason)

    def stop_before(self, role: Role) -> None:
        """Takes back the first line with this role, and all after it."""
        del self.steps[next((k for k, step in enumerate(self.steps) if role in step.role), len(self.steps)) :]

    def extend(self, steps: Iterable[Step]) -> None:
        for step in steps:
            self.add(step.value, *step.reasons)

    def chain(self, *, name: Expr | None = None, answers: int | None = None, continues: bool = False) -> Chain:
        return Chain(self.start, tuple(self.steps), name=name, answers=answers, continues=continues)
