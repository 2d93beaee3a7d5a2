"""The free indices of a side, and the sums that repeated ones may imply."""

from __future__ import annotations

from collections import Counter
from collections.abc import Container, Iterator, Sequence
from copy import copy

from derivgen.parse.syntax.tree import Node, Summation, Terms
from derivgen.proofread.judging.notation.nodes import Mention, bare_letter, mentions
from derivgen.proofread.judging.setting.setting import Setting
from derivgen.proofread.judging.setting.survey import subject_of


def free_letters(node: Node, bound: frozenset[str] = frozenset()) -> Iterator[str]:
    if isinstance(node, Mention) and node.is_bare and node.letter not in bound:
        yield node.letter
    for child in node.children():
        yield from free_letters(child, bound | {node.index} if isinstance(node, Summation) else bound)


def have_other_indices(setting: Setting, trees: Sequence[Node]) -> bool:
    """Whether one side has a free index that the other lacks. With one alone, it may be that of a sample."""
    left, right = (setting.indices.intersection(free_letters(tree)) - setting.survey.shifted for tree in trees)
    return bool(left ^ right) and len(left | right) > 1


def crossed_indices(setting: Setting) -> list[tuple[str, str]]:
    """The i and j of ∂p_i/∂z_j."""
    found = []
    for rate in setting.survey.rates:
        subject, by = subject_of(rate), rate.by and rate.by.bare
        above = [subject] if subject else mentions(rate.of)
        lowered = [bare_letter(each.lowered[-1]) for each in above if each.lowered]
        if isinstance(by, Mention) and lowered and by.lowered and lowered[0] not in map(bare_letter, by.children()):
            found.append((lowered[0], bare_letter(by.lowered[-1])))
    return [pair for pair in found if set(pair) <= setting.indices]


def implied_sums(tree: Node, indices: Container[str]) -> dict[Node, Node]:
    """By Einstein's convention: each node in which an index meets itself, with the sum that stands for it."""
    sums: dict[Node, Node] = {}

    def unpaired(node: Node) -> list[str]:
        if bare_letter(node) in indices:
            return [bare_letter(node)]
        parts = [unpaired(child) for child in node.children()]
        parts = sorted(parts, key=len)[-1:] if isinstance(node, Terms) else parts
        counts = Counter(each for part in parts for each in part)
        for letter in (letter for letter, count in counts.items() if count > 1):
            sums[node] = Summation(node, sums.get(node) or copy(node), None, letter)
        return [letter for letter, count in counts.items() if count == 1]

    unpaired(tree)
    return sums
