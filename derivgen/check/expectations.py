"""`expect:`: the author's own answers, checked by value."""

from __future__ import annotations

from derivgen.check.claims import Claim, Court
from derivgen.check.derivation import question
from derivgen.check.report import disagreement, quoted
from derivgen.check.slips import likely_slip
from derivgen.errors import DerivgenError
from derivgen.expr.traverse import free_indices
from derivgen.records import Derivation


def check_expectations(derivation: Derivation) -> None:
    """Raises DerivgenError at the first link of the author's chains that is not the derivative."""
    problem = derivation.problem
    for chain, links in zip(derivation.answering_chains, problem.options.expect, strict=False):
        assert chain.answers is not None
        asked = chain.start if free_indices(chain.start) else question(problem, chain.answers)
        for number, link in enumerate(links):
            claim = Claim(asked, link.value, original=True)
            (evidence,) = Court(problem, derivation.definitions).weigh([claim])
            if evidence.verdict == "verified":
                continue
            if number:
                subject = f"link {number} of expect:, {quoted(links[number - 1].value)} = {quoted(link.value)},"
                names = ("the left side", "the right side")
            else:
                subject, names = f"expect: {quoted(link.value)}", ("the derivative", "your answer")
            found = evidence.counterexample
            if found is None:
                raise DerivgenError(f"{subject} could not be confirmed at any point", link.span, source=problem.source)
            verdict = "is false" if number else "is not the derivative"
            raise DerivgenError(
                f"{subject} {verdict}: {disagreement(found, asked, link.value, names)}",
                link.span,
                fix=likely_slip(derivation, chain, claim, found) or f"The derivative is {quoted(chain.end)}",
                source=problem.source,
            )
