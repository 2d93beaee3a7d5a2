"""The verdicts on some files, as text and as JSON."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from derivgen.documents.notices import Notice
from derivgen.proofread.links import Link

_MOST_CAUSES = 8  # of unchecked links, shown for one file
_MOST_LINES = 6  # named for one cause


def advice(link: Link) -> str:
    return f"{link.message.rstrip('.')}. Add before it: {link.comment}" if link.comment else link.message


def as_json(links: Mapping[Path, Sequence[Link]]) -> str:
    items = [
        {
            "file": path.as_posix(),
            "line": link.place.line,
            "verdict": link.verdict,
            "message": advice(link),
        }
        for path, found in links.items()
        for link in found
    ]
    return json.dumps({"links": items}, indent=2, ensure_ascii=False)


def as_text(links: Mapping[Path, Sequence[Link]], texts: Mapping[Path, str], shown: str) -> str:
    """The false links come last, next to the count. `shown` is `false`, `usual` or `all`."""
    lines: list[str] = []
    for path, found in links.items():
        if shown == "all":
            lines += [_line(path, link) for link in found if link.verdict != "false"]
        elif shown == "usual":
            lines += _unchecked(path, found)
    for path, found in links.items():
        for link in (link for link in found if link.verdict == "false"):
            lines.append(str(Notice("error", f"false: {link.message}", path, link.place, texts[path])))
    counts = Counter(link.verdict for found in links.values() for link in found)
    verdicts = f"{counts['confirmed']} confirmed, {counts['false']} false, {counts['unchecked']} unchecked"
    return "\n".join([*lines, f"{_count(counts.total(), 'link')} in {_count(len(links), 'file')}: {verdicts}"])


def _unchecked(path: Path, links: Sequence[Link]) -> Iterator[str]:
    """One line for each cause. Of many, those that a comment mends and those that hold up most links come first."""
    by_cause: dict[str, list[Link]] = {}
    for link in links:
        if link.verdict == "unchecked":
            by_cause.setdefault(advice(link), []).append(link)
    ranked = sorted(by_cause.values(), key=lambda alike: (not alike[0].comment, -len(alike)))
    for first, *others in sorted(ranked[:_MOST_CAUSES], key=lambda alike: alike[0].place.line):
        yield _line(path, first) + (f"\n    likewise {_lines_of(others)}" if others else "")
    if rest := [link for alike in ranked[_MOST_CAUSES:] for link in alike]:
        yield f"{path}: also unchecked: {_lines_of(rest)}. --all says why"


def _line(path: Path, link: Link) -> str:
    return f"{path}:{link.place.line}:{link.place.column}: {link.verdict}: {advice(link)}"


def _lines_of(links: Sequence[Link]) -> str:
    lines = sorted({link.place.line for link in links})
    named = ", ".join(map(str, lines[:_MOST_LINES])) + ", ..." * (len(lines) > _MOST_LINES)
    return f"{_count(len(links), 'link')} on line{'s' * (len(lines) > 1)} {named}"


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"
