"""Problems and expressions from text, so that a test of the checker does not depend on derivgen's own steps."""

from derivgen.check import compare
from derivgen.parse import parse_expression, parse_problem


def read(source, *texts):
    """The problem, and each text as an expression in its names."""
    problem = parse_problem(source)
    return problem, *[parse_expression(text, problem) for text in texts]


def verdict(source, left, right):
    problem, *sides = read(source, left, right)
    return compare(problem, (), *sides)


def network(layers, activation):
    lines = ["h0, y in R^n"]
    for k in range(1, layers + 1):
        lines += [f"W{k} in R^(n x n)", f"b{k} in R^n", f"z{k} = W{k} @ h{k - 1} + b{k}", f"h{k} = {activation}(z{k})"]
    weights = ", ".join(f"W{k}, b{k}" for k in range(layers, 0, -1))
    return "\n".join([*lines, f"L = norm(h{layers} - y)^2/2", f"wrt: {weights}"])
