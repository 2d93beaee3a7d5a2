"""`expect:` and `steps:`: the author's own answers, checked by value."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction

from derivgen.check.derivation import as_written, checker_for, question
from derivgen.check.judging.claims import Claim
from derivgen.check.judging.trial import Evidence
from derivgen.check.reporting.disagreement import disagreement, quoted
from derivgen.check.reporting.padding import unpadded
from derivgen.deferred import replace
from derivgen.errors import DerivgenError, Span
from derivgen.expr import Expr, ShapeError
from derivgen.expr.build import size
from derivgen.expr.fold import is_zero
from derivgen.expr.nodes import Add, Compare, Diff, Entry, Index, Named, Number, Partial, Row, Symbol
from derivgen.expr.traverse import free_indices, transform, walk
from derivgen.expr.traverse import replace as replace_parts
from derivgen.records import Bindings, Chain, Derivation, Link, OwnChain, Problem, Step

_SIDES = ("the left side", "the right side")


def check_expectations(derivation: Derivation) -> None:
    """Raises DerivgenError at the first link of the author's chains that is not the derivative."""
    answering = derivation.answering_chains
    for position, links in enumerate(derivation.problem.options.expect):
        is_answer = position < len(answering)
        for before, link in zip((None, *links), links, strict=False):
            chain = answering[position] if is_answer else _about(derivation, links[0].value)
            _check_link(derivation, chain, before, link, "expect")


def checked_steps(derivation: Derivation, own: OwnChain) -> tuple[Chain, Chain]:
    """A chain of `steps:` with each link in the reading that holds: the lines that always hold, and those for `at:`."""
    problem, links = derivation.problem, own.links
    start = _with_free_indices(problem, links[0].value)
    is_stated = own.answers is None or (isinstance(start, Diff) and len(links) > 1 and _is_of_target(problem, start))
    if is_stated:
        about = replace(_about(derivation, start), case=own.case)
    else:
        about = derivation.answering_chains[own.answers or 0]
        start = _asked(problem, about, start)
        if isinstance(start, Diff) and not start.of.args and start.of.names.isdisjoint(_own_names(problem)):
            start = start.with_args((problem.target, start.by))  # the name that a method gave to the function
    always, at_the_point = list[Step](), list[Step]()
    for before, link in list(zip((None, *links), links, strict=False))[is_stated:]:
        if _asked(problem, about, _with_free_indices(problem, link.value)).shape != start.shape:
            about = Chain(start, ())  # one chain is not about both an array and its entry
        try:
            step, point = _check_link(derivation, about, before, link, "steps")
        except DerivgenError as error:
            is_set_to_zero = before and link is links[-1] and is_zero(link.value) and own.answers is not None
            if is_set_to_zero and problem.options.solve:
                break
            if is_set_to_zero:
                error.fix = "To set the derivative to zero, add `solve: true`"
            error.span = error.span if error.span and error.span != Span() else link.span
            raise
        (at_the_point if point else always).append(step)
    case = _steps_that_fit(derivation, start, always, links[0]) if problem.recurrence else own.case
    general = Chain(start, tuple(always), own.name, boxed=links[-1].boxed, answers=own.answers, case=case)
    numbers = Chain(start, tuple(at_the_point), point=problem.options.at, boxed=own.answers is not None)
    return replace(general, is_authors=True), replace(numbers, is_authors=True)


def _steps_that_fit(derivation: Derivation, start: Expr, steps: Sequence[Step], first: Link) -> tuple[Expr, ...]:
    """The case in which a recurrence's chain has a meaning: one that looks a step ahead has none at the last step."""
    checker, cases = checker_for(as_written(derivation)), list[tuple[Expr, ...]]([()])
    for index in free_indices(start):
        before, after = Compare(index, size(index.last), "<"), Compare(index, size(index.first), ">")
        cases += [(before,), (after,), (after, before)]
    for case in dict.fromkeys([*cases, *[chain.case for chain in derivation.chains]]):
        with suppress(DerivgenError):
            evidence = checker.weigh([Claim(start, step.value, case=case) for step in steps]) if steps else []
            if all(each.verdict == "verified" for each in evidence):
                return case
    cause = "in `steps:`, this chain holds at some steps only, and it is not clear at which"
    raise DerivgenError(cause, first.span, fix="Give it in `expect:`", source=derivation.problem.source)


def _own_names(problem: Problem) -> frozenset[str]:
    return problem.target.names.union(*[each.name.names for each in problem.definitions])


def _is_of_target(problem: Problem, rate: Expr) -> bool:
    while isinstance(rate, Diff):
        rate = rate.of
    rate = rate.array if isinstance(rate, Entry) else rate
    target = problem.target.array if isinstance(problem.target, Entry) else problem.target
    return rate is target or (isinstance(rate, Named) and isinstance(target, Named) and rate.name == target.name)


def _about(derivation: Derivation, first: Expr) -> Chain:
    """A chain that is about its own first link, with derivgen's working of that where it has some."""
    name = first.name if isinstance(first, Named) else None
    worked = [chain for chain in derivation.chains if isinstance(chain.name, Named) and chain.name.name == name]
    alike = [chain for chain in worked if bool(free_indices(chain.end)) == bool(free_indices(first))]
    alike += [chain for chain in derivation.chains if chain.start is first and not (chain.point or chain.case)]
    return Chain(first, alike[-1].steps if alike else ())


def _with_free_indices(problem: Problem, answer: Expr) -> Expr:
    """A subscript that nothing binds is read as a label. If the problem has no such label, it is a free index."""
    used = problem.target.names.union(
        *[each.names for each in (*problem.variables, *[d.body for d in problem.definitions])]
    )
    labels = [node for node in walk(answer) if isinstance(node, Symbol) and node.labels and node.is_scalar]
    return replace_parts(answer, {each: Index(each.name, each.labels) for each in labels if each.name not in used})


def _asked(problem: Problem, chain: Chain, answer: Expr) -> Expr:
    """The question as it was put. But an answer by entries is about an entry, and a whole one about the whole."""
    if chain.answers is None:
        return chain.start
    target, variable, used = problem.target, problem.variables[chain.answers], free_indices(answer)
    if used and set(used) == set(free_indices(chain.start)) and not free_indices(variable):
        return chain.start
    if isinstance(variable, (Entry, Row)) and not used and not answer.is_scalar and answer.shape != chain.start.shape:
        variable = variable.array
    elif used and not free_indices(target) and not free_indices(variable) and problem.options.order == 1:
        entries = _entries((target, variable), used) if answer.is_scalar else None
        if entries is not None:
            return Diff(*entries, problem.options.layout)
    with suppress(ShapeError):
        asked = question(replace(problem, variables=(variable,)), 0)
        is_whole = not used and answer.shape != chain.start.shape
        if is_whole or free_indices(asked) or not free_indices(chain.start):
            return asked
    return chain.start


def _entries(arrays: tuple[Expr, Expr], used: Sequence[Index]) -> tuple[Expr, Expr] | None:
    """Each axis takes the index that has its range. Of several such, the first in the alphabet comes first."""
    free, found = sorted(used, key=lambda index: index.letter), []
    for array in arrays:
        subscripts: list[Expr] = []
        for dim in () if array.is_scalar else (array.length,) if array.is_vector else array.shape:
            index = next((each for each in free if each.covers(dim)), None)
            if index is None:
                return None
            free.remove(index)
            subscripts.append(index)
        found.append(Entry(array, tuple(subscripts)) if subscripts else array)
    return found[0], found[1]


def _check_link(
    derivation: Derivation, chain: Chain, before: Link | None, link: Link, key: str
) -> tuple[Step, Bindings]:
    """The reading of the link that holds, and the point if it holds only there."""
    problem, answer = derivation.problem, _with_free_indices(derivation.problem, link.value)
    asked = _asked(problem, chain, answer)
    derivation = as_written(derivation)
    readings = [link.value, *filter(None, [link.other]), _with_direct_derivatives(problem, link)]
    failures: list[tuple[Claim, Evidence]] = []
    # Beside `at:`, plain numbers are the value at that point.
    for point in dict.fromkeys([(), () if answer.names else problem.options.at]):
        checker, failures = checker_for(derivation, point), []
        for reading in dict.fromkeys(_with_free_indices(problem, each) for each in readings):
            digits, case = _digits(reading) if point else None, chain.case if chain.answers is None else ()
            claim = Claim(asked, reading, True, digits, case, where_it_fits=problem.recurrence is not None)
            (evidence,) = checker.weigh([claim])
            if claim.where_it_fits and not evidence.findings:  # its subscripts fit nowhere
                claim = claim._replace(where_it_fits=False)
                (evidence,) = checker.weigh([claim])
            if evidence.verdict == "verified":
                is_exact = not digits or checker.weigh([claim._replace(digits=None)])[0].verdict == "verified"
                return Step(reading, (), "unchecked", None if is_exact else digits, link.said, link.mark), point
            failures.append((claim, evidence))
    # Among other terms, `d/dx (u) v` is most likely u'v.
    claim, evidence = failures[link.other is not None and isinstance(link.value, Add)]
    answer = claim.right
    written = quoted(unpadded(answer))
    if before is None:
        subject, verdict, names = written, "is not the derivative", ("the derivative", "your answer")
    else:
        subject, verdict, names = f"the link {quoted(unpadded(before.value))} = {written}", "is false", _SIDES
    found, truth = evidence.counterexample, f"The derivative is {quoted(chain.end)}" * bool(chain.steps)
    if found is None:
        cause = f"in `{key}:`, {subject} could not be confirmed by its values"
        raise DerivgenError(cause, link.span, fix=truth, source=problem.source)
    from derivgen.check.reporting.slips import likely_slip  # few runs need it, and start-up counts

    place = " at the point that at: gives" if point else ""
    slip = "" if point else likely_slip(derivation, chain, claim, found)
    raise DerivgenError(
        f"in `{key}:`, {subject} {verdict}{place}: {disagreement(found, asked, answer, names)}",
        link.span,
        fix=slip or truth,
        source=problem.source,
    )


def _with_direct_derivatives(problem: Problem, link: Link) -> Expr:
    """In dy/du = ∂y/∂u + (∂y/∂v)(dv/du), the sign ∂ holds the other operands of y."""
    line = "\n".join(problem.source.splitlines()[link.span.line - 1 :])
    written = line[link.span.column - 1 :][: link.span.length]
    body = next((each.body for each in problem.definitions if each.name is problem.target), None)
    if body is None or not ("∂" in written or "partial" in written):
        return link.value
    operands = set(walk(body))

    def held(node: Expr) -> Expr:
        if isinstance(node, Diff) and node.of is problem.target and node.by in operands:
            return Partial(node.of, node.by, node.layout)
        return node

    return transform(link.value, held)


def _digits(answer: Expr) -> int | None:
    """The most significant digits that a decimal in it has. None if it has no decimal, and so is exact."""
    counts = []
    for node in walk(answer):
        if isinstance(node, Number) and isinstance(node.value, Fraction):
            value = node.value
            while value.denominator != 1:
                value *= 10
            counts.append(len(str(value)))
    return max(counts, default=None)
