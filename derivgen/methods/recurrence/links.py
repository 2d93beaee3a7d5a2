"""What one definition hands back to one of its operands, and why."""

from __future__ import annotations

from typing import NamedTuple

from derivgen.expr import Expr, Shape
from derivgen.expr.build import ONE, compare, eye
from derivgen.expr.fold import plus, product, substitute, times, transposed, transposed_inside
from derivgen.expr.indices import bound_indices, free_letters
from derivgen.expr.layouts import gradient_fits_variable
from derivgen.expr.nodes import (
    ArgumentRate,
    Call,
    Diff,
    Entry,
    Guarded,
    Index,
    Kronecker,
    Member,
    Mul,
    Partial,
    Row,
    Series,
    Sum,
    Symbol,
    Unknown,
    UnknownMap,
)
from derivgen.expr.traverse import first_letter, free_indices, nodes_of, reindexed, replace, transform, walk
from derivgen.methods.changes import changed_phrase
from derivgen.methods.components.notation.indexer import Indexer
from derivgen.methods.layout import as_gradient, has_matrix_form
from derivgen.methods.recurrence.algebra import Window
from derivgen.methods.recurrence.network import Network, Share
from derivgen.methods.recurrence.reasons import reasons_for
from derivgen.methods.structure import Structure
from derivgen.methods.workspace import names_in
from derivgen.printing import plain
from derivgen.records import Phrase, phrase
from derivgen.rules.jacobians import jacobian
from derivgen.rules.reasons import reasons_between
from derivgen.rules.sweeps import pull, push

_GRADIENT = "\0gradient"


class Link(NamedTuple):
    """`term` is linear in a stand-in for the gradient by `head`, the user at the step in question."""

    head: Expr
    term: Expr
    reasons: tuple[Phrase, ...]
    paths: Expr | None = None  # the same as a sum of products of derivatives


class Links:
    """A scalar target has gradients in the shapes of their variables. Any other has Jacobians, in the layout."""

    def __init__(self, network: Network) -> None:
        self._network, self._target = network, network.problem.target
        self._layout = network.problem.options.layout

    def symbol(self, subject: Expr) -> Expr:
        if not has_matrix_form(self._target, subject):
            cause = f"the derivative of {plain(self._target)} by {plain(subject)} has more than two indices"
            raise self._network.refusal(cause, "Ask about one entry of it, or about a scalar loss")
        rate = Diff(self._target, subject, self._layout)
        return as_gradient(rate, self._layout) if self._target.is_scalar else rate

    def seed(self) -> Expr:
        return ONE if self._target.is_scalar else eye(self._target.length)

    def link(self, share: Share, subject: Expr, window: Window) -> Link:
        network, user = self._network, share.user
        is_by_entry = bool(network.entry_indices(subject)) and subject.is_scalar

        def placed(value: Expr) -> Expr:
            indices = free_indices(subject)[:1] if network.step_index(subject) else ()
            value = value if share.step is None else network.at(value, share.step, *indices)
            return replace(value, network.sums)

        if is_by_entry and not user.head.is_scalar:
            return self._entry_of_whole(share, subject, window)
        if is_by_entry:
            head, body = self._apart(user.head, user.body, subject)
            slope = _with_entries(placed(self._by_entries(head, body, share, subject)), network.entry_indices(subject))
            return self._entry_link(placed(head), placed(body), slope, subject, window)
        use = user.uses[share.use][0]
        if isinstance(subject, Row) and subject.array is placed(use) and self._target.is_scalar:
            term = placed(self._by_row(user.head, user.body, use, subject.index))
            return Link(placed(user.head), window.shortened(term), (phrase("steps-row", row=subject),))
        if network.entry_indices(use) != network.entry_indices(subject):
            raise network.refusal(f"{plain(subject)} is used both whole and by its entries")
        head, reasons = placed(user.head), reasons_for(user, use, is_gradient=self._target.is_scalar)
        reasons = tuple(changed_phrase(each, placed) for each in reasons)
        if head.is_scalar and use.is_scalar and user.is_step and self._target.is_scalar and not head.args[1:]:
            slope = window.simplest(window.shortened(self.laid_out(placed(push(user.body, {use: ONE})))))
            if slope is not ONE and not isinstance(user.body, (Call, Unknown, UnknownMap)):
                reasons = (phrase("steps-slope", slope=compare(Partial(head, placed(use), self._layout), "==", slope)),)
            is_carried = share.step is not None and network.is_running(share.step) and share.step != network.letter
            paths = times(self._stand_in(head), Partial(head, subject, self._layout)) if is_carried else None
            return Link(head, times(self._stand_in(head), slope), reasons, paths)
        term = _summed(placed(self._handed_back(user.head, user.body, use)), network.entry_indices(head))
        return Link(head, window.shortened(transform(self.laid_out(term), _as_dot_product)), reasons)

    def _by_row(self, head: Expr, body: Expr, array: Expr, position: Expr) -> Expr:
        """A row that a label picks counts where the label is the position."""
        gradient, users = self._stand_in(head), [node for node in walk(body) if array in node.args]
        rows = [node for node in users if isinstance(node, Row) and not _is_bound_in(node, body)]
        if len(rows) < len(users) or not rows:
            return Row(pull(body, gradient, array), position)
        return plus(*[Guarded(pull(body, gradient, row), (compare(row.index, "==", position),)) for row in rows])

    def _entry_link(self, head: Expr, body: Expr, slope: Expr, subject: Expr, window: Window) -> Link:
        gradient, own = self._stand_in(head), self._network.entry_indices(head)
        term = window.shortened(window.tidy(_summed(times(gradient, slope), own)))
        if not own or any(_GRADIENT in node.names for node in nodes_of(Series, term)):
            paths = _summed(times(gradient, Diff(head, subject, self._layout)), own) if own else None
            return Link(head, term, (phrase("steps-own-term", entry=subject),), paths)
        reached = [
            self.filled(node, head, head) for node in walk(term) if type(node) is Member and node.name == _GRADIENT
        ]
        rule = reasons_between(body, body.operand) if isinstance(body, Call) else ()
        return Link(head, term, (phrase("steps-one-entry", entry=subject, users=tuple(reached)), *rule))

    def _entry_of_whole(self, share: Share, subject: Expr, window: Window) -> Link:
        """The user is written with whole arrays, and the gradient is wanted by one entry."""
        network, use = self._network, share.user.uses[share.use][0]
        if not self._target.is_scalar or (isinstance(use, Member) and use.is_scalar):
            raise network.refusal(f"{plain(use)} is written by entries, and {plain(share.user.head)} is not")
        whole = self.link(share, subject.array if isinstance(subject, Entry) else use, window)
        indexer = Indexer(Structure(whole.term.names), network.namer.is_free, [subject, whole.term])
        return whole._replace(term=window.tidy(indexer.form(Entry(whole.term, network.entry_indices(subject)))))

    def filled(self, term: Expr, head: Expr, gradient: Expr) -> Expr:
        """The term with a gradient by the head in place of its stand-in."""
        own = self._network.entry_indices(head)
        uses = [node for node in names_in(term) if node.name == _GRADIENT]
        return substitute(term, {use: reindexed(gradient, dict(zip(own, use.args, strict=True))) for use in uses})

    def laid_out(self, value: Expr) -> Expr:
        """The rules give the derivatives of unknown functions in the numerator layout."""
        if not gradient_fits_variable(self._layout):
            return value
        rates = [node for node in nodes_of(ArgumentRate, value) if node.layout != self._layout]
        return substitute(value, {r: transposed(ArgumentRate(r.of, r.position, self._layout)) for r in rates})

    def _stand_in(self, head: Expr) -> Expr:
        entries = self._network.entry_indices(head)
        shape: Shape = head.shape if self._target.is_scalar else self.symbol(head).shape
        return Member(entries, _GRADIENT, shape) if entries else Symbol(_GRADIENT, shape)

    def _handed_back(self, head: Expr, body: Expr, use: Expr) -> Expr:
        gradient = self._stand_in(head)
        if self._target.is_scalar:
            return pull(body, gradient, use)
        self.symbol(use)
        if gradient_fits_variable(self._layout):
            return product(transposed_inside(jacobian(body, use)), gradient)
        return product(gradient, jacobian(body, use))

    def _apart(self, head: Expr, body: Expr, subject: Expr) -> tuple[Expr, Expr]:
        """The definition in letters that the subject does not have."""
        network, taken = self._network, free_letters(subject)
        inner = [each for each in bound_indices(body) if each.letter not in taken]

        def spare() -> str:
            used = taken | head.names | body.names
            return first_letter(lambda name: name not in used and network.namer.is_free(name))

        for index in [*free_indices(head), *bound_indices(body)]:
            if index.letter == network.letter or index.letter not in taken:
                continue
            letter = spare()
            if inner and index in free_indices(head):  # the letter of the sum is the one that a reader expects
                bound = inner.pop(0)
                body, letter = replace(body, {bound: bound.lettered(letter)}), bound.letter
            head, body = (replace(part, {index: index.lettered(letter)}) for part in (head, body))
        return head, body

    def _by_entries(self, head: Expr, body: Expr, share: Share, subject: Expr) -> Expr:
        """The derivative of the body by one entry, whose subscripts have stand-ins until the step is settled."""
        network = self._network
        places = [Symbol(f"\0entry{k}") for k in range(len(network.entry_indices(subject)))]
        uses = network.uses_in(body)[share.use]
        if not all(node.is_scalar or _is_only_picked(node, body) for node in uses):
            body = Indexer(Structure(frozenset([share.use.name])), network.namer.is_free, [head, subject]).form(body)
        entries = [n for n in walk(body) if n.is_scalar and (n in uses or (isinstance(n, Entry) and n.array in uses))]
        return push(body, {node: times(*map(Kronecker, network.entry_indices(node), places)) for node in entries})


def _as_dot_product(node: Expr) -> Expr:
    """A scalar that scales a vector collects aᵀb, and not the sum of the entries of a ⊙ b."""
    if isinstance(node, Sum) and node.operand.is_column and isinstance(node.operand, Mul):
        first = next(factor for factor in node.operand.factors if not factor.is_scalar)
        rest = list(node.operand.factors)
        rest.remove(first)
        if times(*rest).is_column:
            return product(transposed(first), times(*rest))
    return node


def _is_bound_in(node: Expr, body: Expr) -> bool:
    return not free_letters(node) <= free_letters(body)


def _is_only_picked(array: Expr, body: Expr) -> bool:
    return body is not array and all(isinstance(node, Entry) for node in walk(body) if array in node.args)


def _with_entries(term: Expr, indices: tuple[Expr, ...]) -> Expr:
    return replace(term, {Symbol(f"\0entry{k}"): index for k, index in enumerate(indices)})


def _summed(term: Expr, indices: tuple[Expr, ...]) -> Expr:
    for index in reversed(indices):
        term = Series(term, index) if isinstance(index, Index) else term
    return term
