"""The normal density, binomial coefficients and expectations."""

from __future__ import annotations

from collections.abc import Mapping

from derivgen.expr import Expr, build
from derivgen.expr.build import ONE, PI, TWO, ZERO
from derivgen.expr.functions import EXP, FACTORIAL, SQRT
from derivgen.expr.nodes import (
    Add,
    Applied,
    Det,
    Div,
    Expectation,
    Eye,
    Inverse,
    MatMul,
    Member,
    Mul,
    Neg,
    Norm,
    Pow,
    Symbol,
    Transpose,
    UnknownMap,
    Zeros,
)
from derivgen.expr.traverse import walk
from derivgen.parse.limits import MAX_EXPECTATIONS
from derivgen.parse.meaning.broadcasting import aligned
from derivgen.parse.meaning.misfits import misfit, says
from derivgen.parse.meaning.name_scope import Scope
from derivgen.parse.meaning.reading import Reading
from derivgen.parse.meaning.value import Value, name_of
from derivgen.parse.shapes.open_sizes import holds_open
from derivgen.parse.syntax.tree import BuiltIn, Filler, MeanOver, NameUse, Node, Product, is_built_in
from derivgen.parse.text.faults import Fault, PastLimit, Place


def binomial(reading: Reading, n: Value, k: Value, node: Node) -> Value:
    top, bottom = aligned(reading, (n, k))
    value = Div(FACTORIAL(top), Mul((FACTORIAL(bottom), FACTORIAL(Add((top, Neg(bottom)))))))
    return Value(Applied(value, (top, bottom), "binom"), node)


def _with_identity(scope: Scope, node: Node) -> Node:
    """The I of a covariance is the identity, even in a problem that has no other matrix."""
    if isinstance(node, NameUse) and node.name.letters == "I" and not scope.is_own(node.name):
        return Filler(node, "eye", "".join(node.name.subscript))
    if isinstance(node, Product):
        return Product(node, [_with_identity(scope, factor) for factor in node.factors], node.signs)
    return node


def read_normal(reading: Reading, node: BuiltIn) -> Value:
    scope = reading.scope
    if len(node.arguments) != 3:
        fix = r"Write it as in `\mathcal{N}(x \mid \mu, \sigma^2)`"
        raise Fault("a normal density takes an outcome, a mean and a variance", node, fix)
    x, mean = map(reading.read, node.arguments[:2])
    variance = reading.read(_with_identity(scope, node.arguments[2]))
    spelled = node.arguments[2].bare
    is_deviation = isinstance(spelled, NameUse) and spelled.name.letters == "sigma" and not spelled.name.label
    if (is_deviation or is_built_in(spelled, "sqrt")) and not scope.closed:
        written = reading.quote(spelled)
        message = f"`{written}` is read as the variance. If it is the standard deviation, write `{written}^2`"
        reading.warnings.setdefault(f"{message}, and otherwise give it another letter", spelled)
    if x.expr.is_scalar and not (mean.expr.is_scalar and variance.expr.is_scalar):
        scope.take_for_sample(x.expr)
        name = scope.undeclared.get(x.expr) if isinstance(x.expr, Symbol) else None
        if name and (mean.expr.is_column or variance.expr.is_matrix):
            length = mean.expr.length if mean.expr.is_column else variance.expr.shape[0]
            scope.survey.note_array(name.key, (None if holds_open(length) else length,), comes_late=True)
        raise misfit(scope, "this density does not fit", x, variance if mean.expr.is_scalar else mean, "")
    if x.expr.shape[1] != 1 or (mean.expr.is_scalar and mean.expr.names and not x.expr.is_scalar):
        raise misfit(scope, "this density does not fit", x, mean, "Give both one shape, that of a scalar or a vector")
    is_square = all(scope.survey.fit(dim, x.expr.length) for dim in variance.expr.shape if not variance.expr.is_scalar)
    if not is_square or variance.expr.is_vector:
        fix = "A covariance is a square matrix, or one scalar. For a vector of variances, write `diag(v)`"
        raise misfit(scope, "this density does not fit", x, variance, fix)
    outcome, centre = aligned(reading, (x, mean))
    spread = reading.up_to_date(variance).expr
    if spread.is_matrix and isinstance(spread, (Symbol, Member)) and scope.is_input(spread):
        reading.covariances.append(spread)
    deviation = outcome if centre is ZERO or isinstance(centre, Zeros) else Add((outcome, Neg(centre)))
    return Value(Applied(_density(deviation, spread), (outcome, centre, spread), "normal", 2), node)


def _density(deviation: Expr, spread: Expr) -> Expr:
    dimension = build.size(deviation.length)
    if isinstance(spread, Eye):
        spread = ONE
    elif isinstance(spread, Mul) and isinstance(spread.factors[-1], Eye):
        spread = build.mul(*spread.factors[:-1])
    if not spread.is_scalar:
        form = MatMul((Transpose(deviation), Inverse(spread), deviation))
        return Div(EXP(Neg(Mul((Div(ONE, TWO), form)))), SQRT(Mul((Pow(Mul((TWO, PI)), dimension), Det(spread)))))
    scale = [] if spread is ONE else [spread]
    square = Pow(deviation if deviation.is_scalar else Norm(deviation, 2), TWO)
    volume = Mul((TWO, PI, *scale))
    below = SQRT(volume) if deviation.is_scalar else Pow(volume, Div(dimension, TWO))
    return Div(EXP(Neg(Div(square, build.mul(TWO, *scale)))), below)


def read_expectation(reading: Reading, node: MeanOver) -> Value:
    scope = reading.scope
    outcome = reading.read(node.outcome)
    if not isinstance(outcome.expr, Symbol) or not (scope.is_input(outcome.expr) or scope.is_verbatim):
        fix = r"Draw what it is defined from, as in `z = \mu + \sigma \epsilon` with `\epsilon \sim \mathcal{N}(0, 1)`"
        raise Fault(f"`{reading.quote(node.outcome)}` cannot be drawn: it is not an input", node.outcome, fix)
    density = reading.read(node.density)
    if not isinstance(density.expr, (Applied, UnknownMap)) or not density.expr.is_scalar:
        raise Fault(f"a density is a named function with a scalar value, but {says(scope, density)}", node.density)
    reading.expectations.add(node)
    if len(reading.expectations) > MAX_EXPECTATIONS:
        raise PastLimit("there are too many expectations", MAX_EXPECTATIONS, node)
    body = reading.read(node.body)
    scope.outcomes.setdefault(outcome.expr.name, node.outcome)
    return Value(Expectation(body.expr, reading.up_to_date(outcome).expr, density.expr), node, body.kept)


def require_outcomes_drawn(scope: Scope, function: Expr, variables: Mapping[Expr, Place]) -> None:
    """An outcome has a value only under its expectation."""
    for variable, place in variables.items():
        if drawn := sorted(variable.names & scope.outcomes.keys()):
            raise Fault(f"`{drawn[0]}` is drawn in an expectation, so it is no variable", place)
    loose: dict[str, frozenset[str]] = {}

    def loose_in(root: Expr) -> frozenset[str]:
        found: dict[Expr, frozenset[str]] = {}
        for node in walk(root):
            found[node] = frozenset().union(*[found[arg] for arg in node.args])
            if isinstance(node, (Symbol, Member)):
                found[node] |= loose.get(node.name, frozenset({node.name} & scope.outcomes.keys()))
            elif isinstance(node, Expectation):
                found[node] -= node.outcome.names
        return found[root]

    for definition in scope.definitions.values():
        loose[name_of(definition.name)] = loose_in(definition.body)
    if names := sorted(loose_in(function)):
        fix = "Put the whole term in the brackets of the expectation, or use another letter outside it"
        raise Fault(
            f"`{names[0]}` is drawn in an expectation, and also stands outside it", scope.outcomes[names[0]], fix
        )
