"""A result that one condition switches on and off ends as two cases, as it does in the paper."""

from __future__ import annotations

from derivgen.deferred import replace
from derivgen.expr import Expr
from derivgen.expr.build import zeros
from derivgen.expr.fold import factors_of, negative, plus, spread, times
from derivgen.expr.nodes import Add, Compare, Guarded, Kronecker, Neg, Series, Where
from derivgen.expr.traverse import has
from derivgen.records import Chain, Role, Section, Step, phrase


def with_cases(sections: list[Section]) -> list[Section]:
    return [replace(each, chains=tuple(map(ended_as_cases, each.chains))) if each.chains else each for each in sections]


def ended_as_cases(chain: Chain) -> Chain:
    is_indexed = has((Guarded, Kronecker), chain.end)
    cases = _as_cases(chain.end) if chain.answers is not None and not is_indexed else None
    if cases is None:
        return chain
    earlier = [step.value for step in chain.steps]
    if cases in earlier:
        return replace(chain, steps=chain.steps[: earlier.index(cases) + 1])
    if isinstance(chain.end, Compare) and chain.steps:
        return replace(chain, steps=(*chain.steps[:-1], replace(chain.steps[-1], value=cases)))
    return replace(chain, steps=(*chain.steps, Step(cases, (phrase("as-cases", Role.SPLITS_CASES),))))


def _as_cases(value: Expr) -> Expr | None:
    if isinstance(value, Add):
        return _sum_as_cases(value)
    unsigned = value.operand if isinstance(value, Neg) else value
    *outside, last = factors_of(unsigned)
    if isinstance(last, Series) and (inside := _as_cases(last.body)):
        summed = times(*outside, Series(inside, last.index))
        return summed if unsigned is value else negative(summed)
    conditions = [factor for factor in factors_of(unsigned) if isinstance(factor, Compare) and factor.is_scalar]
    if len(conditions) != 1:
        return None
    rest = times(*[factor for factor in factors_of(unsigned) if factor is not conditions[0]])
    return Where(conditions[0], rest if unsigned is value else negative(rest), zeros(value.shape))


def _sum_as_cases(value: Add) -> Expr | None:
    """Where one term is switched, as for a hinge and a penalty."""
    split = [(term, _as_cases(term)) for term in value.terms]
    switched = [cases for _, cases in split if isinstance(cases, Where)]
    rest = [term for term, cases in split if cases is None]
    if len(switched) != 1 or len(rest) != len(split) - 1 or has(Compare, *rest):
        return None
    then = plus(*[cases.then if isinstance(cases, Where) else term for term, cases in split])
    return Where(switched[0].condition, spread(then, value.shape), spread(plus(*rest), value.shape))
