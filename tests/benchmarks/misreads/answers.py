"""A gradient as a tree, as a student would find it for `expect:`. It is not simplified."""

from functools import reduce

from .tree import Node, Unsuitable, call, entrywise, matmul, number, outer, power, reduction, transpose, walk

ONE = number(1)
SLOPES = {
    "sin": lambda x: call("cos", x),
    "cos": lambda x: entrywise("neg", call("sin", x)),
    "exp": lambda x: call("exp", x),
    "sinh": lambda x: call("cosh", x),
    "cosh": lambda x: call("sinh", x),
    "ln": lambda x: entrywise("div", ONE, x),
    "sqrt": lambda x: entrywise("div", number(0.5), call("sqrt", x)),
    "tanh": lambda x: entrywise("sub", ONE, power(call("tanh", x), 2)),
    "atan": lambda x: entrywise("div", ONE, entrywise("add", ONE, power(x, 2))),
    "sigmoid": lambda x: times(call("sigmoid", x), entrywise("sub", ONE, call("sigmoid", x))),
}


def times(a, b):
    if ONE in (a, b):
        return b if a == ONE else a
    return entrywise("mul", *sorted((a, b), key=lambda factor: len(factor.shape)))


def count(x):
    return reduce(times, [Node("size", data=size) for size in x.shape])


def filled(g, shape):
    return g if g.shape == shape else times(g, Node("ones", shape=shape))


def only_repeats(node):
    """Whether it owes its shape to broadcasting alone, which is not typed."""
    whole = [arg for arg in node.args if arg.shape == node.shape]
    return node.op == "spread" or (bool(whole) and all(map(only_repeats, whole)))


def pulled(node, place, g):
    """The gradient by one operand, from `g` by the node. A scalar `g` stands for an array that is full of it."""
    x, other = node.args[place], node.args[place - 1]
    match node.op, place:
        case ("define" | "add", _) | ("sub", 0):
            return g
        case "neg" | "sub", _:
            return entrywise("neg", g)
        case "mul", _:
            return times(g, other)
        case "div", 0:
            return entrywise("div", g, other)
        case "div", 1:
            return entrywise("neg", entrywise("div", times(g, other), power(x, 2)))
        case "pow", _:
            return times(g, times(number(node.data), x if node.data == 2 else power(x, node.data - 1)))
        case "call", _ if node.data in SLOPES:
            return times(g, SLOPES[node.data](x))
        case "sum" | "mean", _ if node.data is None:
            return entrywise("div", g, count(x)) if node.op == "mean" else g
        case "norm", _ if node.data is None:
            return times(entrywise("div", g, node), x)
        case "transpose", _:
            return transpose(g) if g.shape else g
        case "matmul", _ if not node.shape:
            return times(g, other)
        case "matmul", _ if len(node.args[0].shape) == 2:
            g = filled(g, node.shape)
            if place == 1:
                return matmul(transpose(other), g)
            return outer(g, other) if len(other.shape) == 1 else matmul(g, transpose(other))
    raise Unsuitable


def gradient(node, variable, g=ONE):
    if node == variable:
        return filled(g, node.shape)
    terms = []
    for place, arg in enumerate(node.args):
        if variable in walk(arg):
            local = pulled(node, place, g)
            if node.shape and not arg.shape:
                local = reduction("sum", local) if local.shape else times(count(node), local)
            terms.append(gradient(arg, variable, local))
    return reduce(lambda a, b: entrywise("add", a, b), terms)
