"""Derives each problem after those that it uses, and once only."""

from __future__ import annotations

import json
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

from derivgen.documents.book.chapters import Entry, Shelf
from derivgen.documents.cache import Store, digest
from derivgen.documents.files import read_bytes, read_text
from derivgen.documents.inputs import note_input
from derivgen.documents.notices import DocumentError, Notice, describe_bug, notice_of
from derivgen.errors import DerivgenError, LimitError, Span
from derivgen.parse.limits import MAX_USED, deep_stack
from derivgen.placement import Numbered, Summary
from derivgen.records import Remark

if TYPE_CHECKING:  # the engine loads on first use, so that a build from the cache does not wait for it
    from derivgen.api import Derivation

_SHOWN_OF_CIRCLE = 6


class Outcome(NamedTuple):
    """What a page needs to know of a problem. It holds no expression, and so is quick to take from the cache."""

    key: str = ""  # a digest of all that its derivation depends on
    summary: Summary = Summary()
    title: str = ""
    wants_numbers: bool = False
    remarks: tuple[Remark, ...] = ()
    error: DerivgenError | None = None


class _CircleError(DerivgenError):
    pass


class Workshop:
    def __init__(self, shelf: Shelf, cache: Store | None = None, salt: str = "") -> None:
        self.derived = 0  # problems that the cache did not have
        self.shelf, self._cache, self._salt = shelf, cache, salt
        self._keys: dict[Entry, str | DerivgenError] = {}
        self._direct: dict[Entry, list[Entry]] = {}
        self._behind: dict[Entry, set[str]] = {}  # the ids that it uses, directly or not
        self._ancestors: dict[Entry, list[Entry]] = {}
        self._outcomes: dict[Entry, Outcome] = {}
        self._by_key: dict[str, Outcome] = {}
        self._derivations: dict[str, Derivation] = {}
        self._records: dict[str, str] = {}  # as the cache has them

    def outcome(self, entry: Entry) -> Outcome:
        self.key(entry)
        self._bottom_up(entry, self._outcomes.__contains__, self._work)
        return self._outcomes[entry]

    def derivation(self, entry: Entry) -> Derivation | None:
        outcome = self.outcome(entry)
        return None if outcome.error else self._loaded(outcome.key)

    def release(self, entry: Entry) -> None:
        """Frees its derivation, if none builds on it. Should it be asked for again, it is read from its record."""
        if (key := self.key(entry)) in self._records and not self.shelf.is_used(entry):
            self._derivations.pop(key, None)

    def ancestors(self, entry: Entry) -> list[Entry]:
        """All that it uses, directly or not, each after those that it uses."""
        return [] if self.outcome(entry).error else self._ancestors[entry]

    def notices(self, entry: Entry) -> list[Notice]:
        """One with no path has its span in the problem."""
        outcome = self.outcome(entry)
        if outcome.error:
            return [notice_of(outcome.error)]
        return [located(Notice(remark.kind, remark.message, span=remark.span), entry) for remark in outcome.remarks]

    def key(self, entry: Entry) -> str:
        """Found without deriving. It is empty where `uses:` leads nowhere."""
        self._bottom_up(entry, self._keys.__contains__, self._make_key)
        return key if isinstance(key := self._keys[entry], str) else ""

    def _bottom_up(self, top: Entry, is_done: Callable[[Entry], bool], do: Callable[[Entry], None]) -> None:
        """Does what is not done, each after those that it uses. A loop, as a chain may be longer than the stack."""
        path = {} if is_done(top) else {top: iter(self._uses(top))}
        while path:
            entry, waiting = next(reversed(path.items()))
            used = next((used for used in waiting if not is_done(used)), None)
            if used is None:
                path.popitem()
                do(entry)
            elif used in path:
                self._break_circle([*path][[*path].index(used) :])
                path[entry] = iter(())
            else:
                path[used] = iter(self._uses(used))

    def _uses(self, entry: Entry) -> list[Entry]:
        if entry not in self._direct:
            try:
                if entry.source.fence:
                    entry.source.fence.require_closed()
                self._direct[entry] = [self.shelf.resolve(mention, entry.chapter) for mention in entry.header.uses]
            except DerivgenError as error:
                self._refuse(entry, error)
        return self._direct[entry]

    def _refuse(self, entry: Entry, error: DerivgenError) -> None:
        self._keys[entry], self._direct[entry] = error, []

    def _break_circle(self, circle: list[Entry]) -> None:
        names = [f"`{entry.id}`" for entry in circle]
        shown = names if len(names) <= _SHOWN_OF_CIRCLE else [*names[:2], "...", names[-1]]
        cause = f"`uses:` runs in a circle: {' → '.join([*shown, names[0]])}"
        span = circle[-1].header.uses[self._direct[circle[-1]].index(circle[0])].span
        self._refuse(circle[-1], _CircleError(cause, span, fix="Remove one of these links"))

    def _make_key(self, entry: Entry) -> None:
        if entry in self._keys:
            return
        parts: list[str | bytes] = [self._salt, repr(self._defaults(entry)), entry.problem]
        behind = self._behind[entry] = set()
        for position, used in enumerate(self._direct[entry]):
            key = self._keys[used]
            if isinstance(key, DerivgenError):
                return self._refuse(entry, _passed_on(key, entry, position, used))
            behind |= {used.id, *self._behind[used]}
            if len(behind) > MAX_USED:  # the parser would say so only once all of them are derived
                cause = f"the problem uses too many others, directly or not: the limit is {MAX_USED}"
                return self._refuse(entry, LimitError(cause, entry.header.uses[position].span))
            parts += [key, str(self.shelf.is_shown(used.chapter))]
            note_input(used.chapter.place or "")
        with suppress(DocumentError):  # the parser says why
            parts.append(read_bytes(entry.file) if entry.file else b"")
        self._keys[entry] = digest(*parts)

    def _defaults(self, entry: Entry) -> dict[str, object]:
        """A problem that asks nothing may be a model, where others can use it."""
        model = True if self.shelf.is_used(entry) else "auto" if entry.chapter.is_page or entry.id else None
        return {**({"model": model} if model else {}), **entry.chapter.settings.defaults}

    def _work(self, entry: Entry) -> None:
        key = self._keys[entry]
        try:
            if isinstance(key, DerivgenError):
                raise key
            self._ancestors[entry] = self._gather(entry)
            if key not in self._by_key:
                self._by_key[key] = self._stored(key) or self._derive(entry, key)
            self._outcomes[entry] = self._by_key[key]
        except DerivgenError as error:
            error.source = error.source or entry.problem
            self._outcomes[entry] = Outcome(error=_in_its_file(error, entry))

    def _gather(self, entry: Entry) -> list[Entry]:
        found: dict[str, Entry] = {}
        for position, used in enumerate(self._direct[entry]):
            if error := self._outcomes[used].error:
                raise _passed_on(error, entry, position, used)
            for each in (*self._ancestors[used], used):
                other = found.setdefault(each.id, each)
                if self._keys[other] != self._keys[each]:
                    pages = " and ".join(one.chapter.name_from(entry.chapter) for one in (other, each))
                    cause = f"this leads to two fences with the id `{each.id}`, in {pages}"
                    raise DerivgenError(cause, entry.header.uses[position].span, fix="Give one of them another id")
        return list(found.values())

    def _derive(self, entry: Entry, key: str) -> Outcome:
        from derivgen.api import derive
        from derivgen.render.view import summary_of

        self.derived += 1
        try:
            used = [self._loaded(self._outcomes[each].key) for each in self._ancestors[entry]]
            unseen = [each.id for each in self._ancestors[entry] if not self.shelf.is_shown(each.chapter)]
            folder, defaults = entry.chapter.folder, self._defaults(entry)
            derivation = derive(entry.problem, folder=folder, uses=used, unseen=unseen, **defaults)
            with deep_stack():
                options = derivation.problem.options
                outcome = Outcome(key, summary_of(derivation), options.title, options.number, derivation.remarks)
                if self._cache:  # an error is not kept, as it may be a time limit on a busy machine
                    self._records[key] = _encoded(outcome, derivation)
                    self._cache.put(key, self._records[key])
        except DerivgenError:
            raise
        except Exception as error:  # one problem must not cost the author the whole book
            raise DerivgenError(describe_bug(error)) from None
        self._derivations[key] = derivation
        return outcome

    def _stored(self, key: str) -> Outcome | None:
        if not (text := self._cache and self._cache.get(key)):
            return None
        self._records[key] = text
        (lines, says, *flags), title, wants_numbers, remarks = json.loads(text[: text.index("\n")])
        summary = Summary(tuple(Numbered(*line) for line in lines), tuple(says), *flags)
        restored = tuple(Remark(kind, message, _span(*place)) for kind, message, place in remarks)
        return Outcome(key, summary, title, wants_numbers, restored)

    def _loaded(self, key: str) -> Derivation:
        from derivgen.api import Derivation

        if key not in self._derivations:
            self._derivations[key] = Derivation.from_json(self._records[key].partition("\n")[2])
        return self._derivations[key]


def located(notice: Notice, entry: Entry) -> Notice:
    """The notice at its place in the file that `file:` names, if that is where it points."""
    if notice.span and notice.span.inside and entry.file:
        with suppress(DocumentError):
            return notice._replace(path=entry.file, span=notice.span.inside, source=read_text(entry.file))
    return notice


def _in_its_file(error: DerivgenError, entry: Entry) -> DerivgenError:
    notice = located(notice_of(error), entry)
    error.path, error.span, error.source = notice.path, notice.span or error.span, notice.source
    return error


def _passed_on(error: DerivgenError, entry: Entry, position: int, used: Entry) -> DerivgenError:
    span = entry.header.uses[position].span
    if isinstance(error, _CircleError):
        return _CircleError(error.cause, span, fix=error.fix)
    where = "" if used.chapter.place == entry.chapter.place else f" in {used.chapter.name_from(entry.chapter)}"
    return DerivgenError(f"this uses `{used.id}`{where}, which has an error", span)


def _encoded(outcome: Outcome, derivation: Derivation) -> str:
    from derivgen.render.record.codec import pack
    from derivgen.render.record.fields import DERIVATION

    version, record = pack(derivation, DERIVATION)
    remarks = [(remark.kind, remark.message, _numbers(remark.span)) for remark in outcome.remarks]
    head = [outcome.summary, outcome.title, outcome.wants_numbers, remarks]
    return f"{json.dumps(head)}\n{json.dumps({'version': version, 'record': record})}"


def _numbers(span: Span) -> list[int]:
    return [span.line, span.column, span.length, *(_numbers(span.inside) if span.inside else ())]


def _span(line: int, column: int, length: int, *inside: int) -> Span:
    return Span(line, column, length, inside=_span(*inside) if inside else None)
