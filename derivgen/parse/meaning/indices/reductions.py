"""Sums, products and maxima over an index."""

from __future__ import annotations

from collections.abc import Hashable

from derivgen.deferred import replace
from derivgen.expr import Expr
from derivgen.expr.nodes import (
    Compare,
    Entry,
    Guarded,
    Index,
    Kronecker,
    Maximum,
    Member,
    Minimum,
    Mul,
    OrderedProduct,
    Product,
    Reduce,
    Row,
    Series,
    Sum,
)
from derivgen.expr.ranges import is_at_most
from derivgen.expr.sizes import sum_of, terms_of_size
from derivgen.expr.subscripts import Affine, affine
from derivgen.expr.traverse import walk
from derivgen.parse.limits import MAX_BOUND_INDICES, MAX_CONDITIONS
from derivgen.parse.meaning.calls.aggregates import reduced
from derivgen.parse.meaning.indices.conditions import read_condition, read_membership
from derivgen.parse.meaning.indices.ranges import ends, inferring, is_shifted, positions_under, stated_range
from derivgen.parse.meaning.indices.subscripts import free_index, from_affine, keep_zero
from derivgen.parse.meaning.misfits import require_array, says
from derivgen.parse.meaning.reading import Reading
from derivgen.parse.meaning.steps.families import step_index
from derivgen.parse.meaning.value import Value
from derivgen.parse.statements.positions import letters_in
from derivgen.parse.statements.written_sizes import SIZE_EXAMPLE, within_limits
from derivgen.parse.syntax import tree
from derivgen.parse.syntax.tree import (
    Items,
    Membership,
    NameUse,
    Node,
    Summation,
)
from derivgen.parse.text.faults import Fault, PastLimit

_INDEXED = (Entry, Row, Member, Kronecker, Reduce)
_KINDS: dict[str, type[Reduce]] = {"sum": Series, "prod": Product, "max": Maximum, "min": Minimum}


def read_summation(reading: Reading, node: Summation) -> Value:
    scope = reading.scope
    if node.partners:
        node = _with_partners(reading, node)
    letter = node.index or next((i for i in "ijk" if i not in scope.indices and _indexes(i, node.term)), "")
    if not letter:
        whole = reading.read(node.term)
        if node.kind != "sum":
            raise Fault("this product names no index", node, r"Write it as in `\prod_{i=1}^n`")
        require_array(scope, whole, "a sum without an index")
        return Value(reduced(Sum, whole.expr, None), node)
    if node.kind in ("max", "min") and not _indexes(letter, node.term) and node.last is None:
        fix = f"Write `{node.kind}(a, b)` for two values. To find a stationary point, add `solve: true`"
        raise Fault(f"`{node.kind}` over a variable is not supported", node, fix)
    if len(scope.indices) >= MAX_BOUND_INDICES:
        raise PastLimit("too many indices are in force here", MAX_BOUND_INDICES, node, "Name an inner sum")
    owner = node.start, letter, len(scope.indices)
    index, limits, is_unranged = _index_of(reading, node, letter, owner)
    outer = scope.indices, scope.conditions
    scope.indices = scope.indices | {letter: index}
    hidden_before = scope.hiding_sums.pop((len(scope.entered), letter), None)
    with inferring(scope, {index: owner} if is_unranged else {}, node):
        pairs = [
            each
            for each in node.conditions
            if isinstance(each, Membership) and (isinstance(each.position, Items) or not each.holds)
        ]
        stated = [part for each in node.conditions if each not in pairs for part in read_condition(reading, each)]
        conditions = (*limits, *stated)
        if len(stated) + len(pairs) > MAX_CONDITIONS:
            raise PastLimit("this index has too many conditions", MAX_CONDITIONS, node)
        scope.conditions += conditions
        term = reading.read(node.term)
        for each in pairs:
            term = term._replace(expr=Mul((_mask(reading, node, each), term.expr)))
    body = Guarded(term.expr, conditions) if conditions else term.expr
    scope.require_indices_seen([letter], body)
    scope.indices, scope.conditions = outer
    if letter in scope.indices:
        scope.hiding_sums[len(scope.entered), letter] = hidden_before or node
    if index in scope.rebased and (
        body is index or any(index in part.args for part in walk(body) if not isinstance(part, _INDEXED))
    ):
        keep_zero(scope)
    return Value(_reduction(reading, node, term._replace(expr=body), index), node, term.kept)


def _mask(reading: Reading, node: Summation, pairs: Membership) -> Expr:
    """The factor that stands for `i ∉ S`, or for a set of pairs, which is a matrix of ones and zeros."""
    if node.kind == "sum" and not isinstance(pairs.position, Items):
        return read_membership(reading, pairs).expr
    subset, letters = pairs.subset.bare, [reading.quote(item) for item in pairs.position.children()]
    if (
        node.kind != "sum"
        or not pairs.holds
        or not isinstance(subset, NameUse)
        or subset.name.key in reading.scope.formulas
    ):
        raise Fault("only a sum can run outside a set, or over a set of pairs that has a name of its own", pairs)
    written = reading.quote(subset)
    message = f"`{written}` is read as a matrix that is 1 at its pairs, and 0 elsewhere"
    reading.warnings.setdefault(f"{message}. Declare such a matrix and multiply by its entry to say so", subset)
    return reading.read(tree.Subscripted(pairs, subset, tuple(letters))).expr


def _with_partners(reading: Reading, node: Summation) -> Summation:
    """`i<j` binds both letters, or the one that is not bound yet."""
    scope = reading.scope
    letters = [
        c for c in (node.index, *node.partners) if c not in scope.indices and c not in (scope.free_indices or ())
    ]
    if scope.free_indices is not None:  # in a question, or in the text of a step, the question's letter is free
        for letter in [letter for letter in letters[1:] if letter in scope.table.asked_letters]:
            letters.remove(free_index(scope, letter).letter)
    *outer, last = letters or [node.index]
    if outer and outer[0] > last:
        message = f"this sum runs over `{last}` too. If `{last}` is one fixed value, declare it, as in"
        reading.warnings[f"{message} `{last} in {{1, ..., n}}`"] = node
    inner = replace(node, index=last, partners=())
    for letter in reversed(outer):
        inner = replace(inner, index=letter, term=inner, conditions=())
    return inner


def _indexes(letter: str, term: Node) -> bool:
    """Whether the letter stands as an index in the term."""
    return any(letter in letters_in(position, [letter]) for position in positions_under(term))


def _limit(reading: Reading, node: Node) -> Affine:
    scope, bare = reading.scope, node.bare
    if isinstance(bare, NameUse) and bare.name.key not in scope.indices:
        written = bare.name.identifier
        if dim := scope.dimensions.get(written) or scope.table.renamed.get(written):
            return Affine(dim)
    form = affine(reading.read(node).expr)
    if form is None:
        raise Fault("a limit is made of sizes, indices and whole numbers", node, SIZE_EXAMPLE)
    within_limits(form.offset, node)
    return form


def _index_of(reading: Reading, node: Summation, letter: str, owner: Hashable) -> tuple[Index, list[Expr], bool]:
    """With the conditions that stand for limits that hold other indices, and whether its range is yet to be found."""
    scope = reading.scope
    low, high = (limit and _limit(reading, limit) for limit in (node.first, node.last))
    stated = stated_range(scope, letter, owner)
    if letter == scope.table.step_letter and not (stated or high):
        stated = step_index(reading).first, step_index(reading).last
    first, last = stated or (1, 1 if high else scope.sizes.of(owner))
    if low:
        first = (
            low.offset if not low.strides else first if is_at_most(first, ends(scope, low)[0]) else ends(scope, low)[0]
        )
    elif high:
        first = 1 if not stated or letter not in scope.table.ranges else first
    if high:  # j ≤ i - 1 stays within the range of i
        is_before = high.strides and isinstance(high.offset, int) and high.offset < 0
        last = ends(scope, high._replace(offset=0) if is_before else high)[1]
    is_backwards = low and isinstance(last, int) and not isinstance(first, int) and is_at_most(1, first)
    if high and not high.strides and (is_at_most(sum_of(last, 1), first) or is_backwards) and not scope.is_verbatim:
        raise Fault("a size cannot be 0" if (first, last) == (1, 0) else "this range is empty", node.last or node)
    shifted = is_shifted(letter, node.term)
    is_whole = high and (((), -1) in terms_of_size(last) or node.is_python_range) and not (high.strides or shifted)
    is_rebased = first == 0 and is_whole and not (scope.survey.findings.counts_from_zero or scope.is_verbatim)
    if is_rebased and letter not in scope.table.ranges and letter != scope.table.step_letter:
        index = scope.bound_index(letter, 1, sum_of(last, 1), node)
        scope.rebased.add(index)
    else:
        index = scope.bound_index(letter, first, last, node)
    if shifted or not index.covers(index.last):
        scope.shifted.add(index)
    elif not (low or high or stated):
        scope.unstated[index] = owner
    scope.compared += [(outer.last, last) for outer, _ in (low.strides if low else ())]
    limits = [_bounded(index, form, side) for form, side in ((low, 1), (high, -1)) if form and form.strides]
    return index, limits, shifted and not (high or stated)


def _bounded(index: Index, limit: Affine, side: int) -> Expr:
    """j ≥ i + 1 as j > i."""
    if limit.offset == side:
        return Compare(index, from_affine(limit._replace(offset=0)), ">" if side > 0 else "<")
    return Compare(index, from_affine(limit), ">=" if side > 0 else "<=")


def _reduction(reading: Reading, node: Summation, body: Value, index: Index) -> Expr:
    scope = reading.scope
    if "matprod" in node.kind or (node.kind == "prod" and body.expr.is_matrix):
        if not body.expr.is_scalar and not scope.survey.fit(*body.expr.shape):
            raise Fault(f"a product of matrices needs square ones, but {says(scope, body)}", node)
        if node.kind == "prod" and not scope.closed:
            fix = "Write a recurrence, as in `h_t = A_t h_{t-1}`"
            raise Fault("the order of the factors in this product of matrices is not stated", node, fix)
        descends = reading.layout == "numerator" if node.kind == "prod" else node.kind != "matprod"
        return OrderedProduct(reading.up_to_date(body).expr, index, descends)
    return _KINDS[node.kind](body.expr, index)
