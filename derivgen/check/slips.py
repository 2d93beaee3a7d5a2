"""Names the slip that would explain a wrong answer. Each guess is checked before it is offered."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from derivgen.check.claims import Claim, Court
from derivgen.check.report import quoted
from derivgen.check.trial import Counterexample
from derivgen.check.work import WORK_LIMIT, Budget
from derivgen.errors import DerivgenError
from derivgen.expr import Expr, make
from derivgen.expr.build import ZERO, add, compare, diff, div, mul, neg, number
from derivgen.expr.fold import negative, transposed
from derivgen.expr.signatures import with_args
from derivgen.expr.traverse import free_indices, walk
from derivgen.expr.traverse import replace as substitute
from derivgen.records import Assumption, Chain, Derivation, Problem

_MOST_GUESSES = 12  # of each kind

Guess = tuple[str, Expr, tuple[Assumption, ...]]  # the words; the mended answer; what it must assume


def likely_slip(derivation: Derivation, chain: Chain, claim: Claim, found: Counterexample) -> str:
    """A sentence for the author, or nothing if no guess explains the answer."""
    problem, answer, budget = derivation.problem, claim.right, Budget(WORK_LIMIT // 2)
    assert chain.answers is not None
    guesses = [*_layouts(problem, answer), *_factors(answer, found)]
    if answer.shape == claim.left.shape:
        guesses += _inner_derivatives(problem, problem.variables[chain.answers], answer)
        guesses += _assumptions(problem, answer)
    guesses += _parts(answer)
    for words, mended, assumed in guesses:
        if mended.shape == claim.left.shape:
            court = Court(
                replace(problem, assumptions=problem.assumptions + assumed), derivation.definitions, (), budget
            )
            try:
                if court.weigh([replace(claim, right=mended)])[0].verdict == "verified":
                    return words
            except DerivgenError:  # out of budget
                break
    if answer.shape != claim.left.shape and answer.shape[::-1] == claim.left.shape:
        return f"Its shape is that of the other layout, and its transpose is not right either: {quoted(chain.end)} is"
    return ""


def _layouts(problem: Problem, answer: Expr) -> Iterator[Guess]:
    if not answer.is_scalar:
        layout = problem.options.layout
        other = "denominator" if layout == "numerator" else "numerator"
        words = f"It is the transpose of the derivative in {layout} layout: transpose it, or write layout: {other}"
        yield words, transposed(answer), ()


def _factors(answer: Expr, found: Counterexample) -> Iterator[Guess]:
    yield "The sign is wrong", neg(answer), ()
    pairs = [(a, b) for a, b in zip(found.left, found.right, strict=True) if 1e-200 < abs(a * b) < 1e200]
    if not pairs:
        return
    ratio = max(pairs, key=lambda pair: abs(pair[0]))
    factor = Fraction(ratio[0] / ratio[1]).limit_denominator(1000)
    if factor and abs(factor) != 1:
        yield f"It is off by a constant factor: multiply it by {factor}", mul(number(factor), answer), ()
    for dim in list(found.sizes.of)[:_MOST_GUESSES]:
        if isinstance(dim, str):
            count = Expr("size", (), dim, (1, 1))
            yield f"It is off by a constant factor: divide it by {dim}", div(answer, count), ()
            yield f"It is off by a constant factor: multiply it by {dim}", mul(count, answer), ()


def _inner_derivatives(problem: Problem, variable: Expr, answer: Expr) -> Iterator[Guess]:
    """The answer, or one of its terms, times the derivative of something that a function is applied to."""
    varying = set(variable.names)
    for definition in problem.definitions:
        if definition.body.names & varying:
            varying.add(definition.name.data)
    nodes = walk(*[definition.body for definition in problem.definitions], problem.target)
    operands = [arg for node in nodes if node.op in ("call", "unknown", "pow", "log", "div") for arg in node.args]
    inner = [u for u in dict.fromkeys(operands) if u.names & varying and u is not variable and not free_indices(u)]
    layout = problem.options.layout
    for u in inner[:_MOST_GUESSES]:
        words = f"An inner derivative is missing: that of {quoted(u)}"
        if u.is_scalar and variable.is_scalar:
            factor = diff(u, variable, layout)
        elif u.shape == variable.shape and variable.op == "symbol":
            factor = diff(make("sum", (u,)), variable, layout)  # of an element-wise function, entry by entry
        elif u.is_scalar and answer.is_scalar:
            yield words, mul(answer, diff(u, variable, layout)), ()
            continue
        else:
            continue
        if factor.is_scalar or factor.shape == answer.shape:
            yield words, mul(answer, factor), ()
            for term in answer.args[:4] if answer.op == "add" else ():
                yield words, add(*[mul(each, factor) if each is term else each for each in answer.args]), ()
    for name in [each.name for each in problem.definitions if each.name.op == "symbol"][:_MOST_GUESSES]:
        if name.is_scalar and variable.is_scalar and name.data in varying and name not in (*inner, problem.target):
            yield f"An inner derivative is missing: that of {name.data}", mul(answer, diff(name, variable, layout)), ()


def _assumptions(problem: Problem, answer: Expr) -> Iterator[Guess]:
    candidates: list[tuple[str, Assumption]] = []
    for symbol in problem.inputs[:_MOST_GUESSES]:
        name = symbol.data
        if symbol.is_matrix and symbol.shape[0] == symbol.shape[1]:
            candidates.append((f"{name} symmetric", Assumption("symmetric", symbol)))
        if symbol.is_vector:
            candidates.append((f"sum({name}) = 1", Assumption("sums to 1", symbol)))
        if not symbol.is_scalar:
            candidates.append((f"{name} one-hot", Assumption("one-hot", symbol)))
    signed = [node for node in problem.inputs if not node.is_matrix][:_MOST_GUESSES]
    for node in walk(*[each.body for each in problem.definitions], problem.target):
        if node.op in ("max", "min") and ZERO in node.args and len(node.args) == 2:
            signed.append(node.args[node.args[0] is ZERO])
        elif node.op == "call" and node.data in ("abs", "relu"):
            signed.append(node.args[0])
    signs = [
        (f"{quoted(node)} {relation} 0", Assumption("relation", compare(node, relation, ZERO)))
        for relation in "><"
        for node in list(dict.fromkeys(signed))[: 2 * _MOST_GUESSES]
    ]
    for text, assumption in signs:
        stated = f": if that is meant, write assume: {text}" if assumption.subject.args[0] in problem.inputs else ""
        yield f"It holds only on part of the domain, where {text}{stated}", answer, (assumption,)
    for text, assumption in candidates:
        yield f"It would hold with assume: {text}", answer, (assumption,)
    for text, assumption in candidates[:3]:
        words = f"It would hold with assume: {text}, in the other layout"
        yield words, transposed(answer), (assumption,)


def _parts(answer: Expr) -> Iterator[Guess]:
    """One term's sign, or one factor's transpose."""
    nodes = list(walk(answer))
    for total in [node for node in nodes if node.op == "add"][:4]:
        for k, term in enumerate(total.args[:4]):
            flipped = with_args(total, (*total.args[:k], negative(term), *total.args[k + 1 :]))
            unsigned = term.args[0] if term.op == "neg" else term
            yield f"The sign of the term {quoted(unsigned)} is wrong", substitute(answer, {total: flipped}), ()
    for product in [node for node in nodes if node.op == "matmul"][:4]:
        for k, factor in enumerate(product.args[:4]):
            if factor.shape[0] == factor.shape[1]:
                mended = with_args(product, (*product.args[:k], transposed(factor), *product.args[k + 1 :]))
                yield (
                    f"A transpose is wrong: {quoted(factor)} should be {quoted(mended.args[k])}",
                    substitute(answer, {product: mended}),
                    (),
                )
