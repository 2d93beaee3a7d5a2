"""A second evaluator, which shares no code with the checker: NumPy arrays of 100-digit numbers, entry by entry."""

import operator
from functools import reduce
from itertools import product
from random import Random

import mpmath
import numpy as np

from derivgen.expr.traverse import free_indices, walk

mp = mpmath.MPContext()
mp.dps = 100
mp.trap_complex = True
STEP = mp.mpf(10) ** -22
RANGES = ((-1.5, 1.5), (0.1, 0.9), (-3, 3), (1.1, 2.5), (-0.9, -0.1), (-0.1, 0.1), (-9, 9), (3, 12))

SPECIAL = {
    "ln": mp.log,
    "abs": abs,
    "cbrt": lambda x: mp.sign(x) * mp.cbrt(abs(x)),
    "sigmoid": lambda x: 1 / (1 + mp.exp(-x)),
    "relu": lambda x: max(x, mp.zero),
    "softplus": lambda x: mp.log(1 + mp.exp(x)),
}
RELATIONS = {"<": "lt", "<=": "le", ">": "gt", ">=": "ge", "==": "eq", "!=": "ne"}


class Undefined(Exception):
    pass


def each(function, *arrays):
    return np.frompyfunc(function, len(arrays), 1)(*arrays)


def array(rows):
    return each(mp.mpf, np.array(rows, dtype=object, ndmin=2))


def bounded(function):
    def guarded(*numbers):
        if any(abs(x) > 1e12 for x in numbers):
            raise Undefined
        result = function(*numbers)
        if not isinstance(result, mp.mpf) or not mp.isfinite(result):
            raise Undefined
        return result

    return guarded


def exp(x):
    return each(bounded(mp.exp), x)


def summed(x, axis):
    return x.sum(axis=axis, keepdims=True)


def unknown(x, name, primes):
    rate = mp.mpf(6 + sum(name.encode()) % 5) / 8
    return each(lambda t: rate**primes * mp.sin(rate * t + 1 + primes * mp.pi / 2) + (primes == 0) / 2, x)


# (the node's data, the operands' values) -> its value
OPERATIONS = {
    "number": lambda value: array(value.numerator) / value.denominator,
    "constant": lambda name: array(+getattr(mp, name)),
    "add": lambda _, *terms: reduce(operator.add, terms),
    "neg": lambda _, x: -x,
    "mul": lambda _, *factors: reduce(operator.mul, factors),
    "div": lambda _, a, b: a / b,
    "pow": lambda _, a, b: each(bounded(operator.pow), a, b),
    "call": lambda name, x: each(bounded(SPECIAL.get(name) or getattr(mp, name)), x),
    "unknown": lambda data, x: unknown(x, *data),
    "log": lambda _, x, base: each(bounded(mp.log), x, base),
    "max": lambda _, *operands: each(max, *operands),
    "min": lambda _, *operands: each(min, *operands),
    "compare": lambda sign, a, b: array(getattr(operator, RELATIONS[sign])(a, b).astype(int).tolist()),
    "where": lambda _, condition, a, b: np.where(condition != 0, a, b),
    "matrix": lambda shape, *cells: np.array([cell.item() for cell in cells]).reshape(shape),
    "transpose": lambda _, x: x.T,
    "matmul": lambda _, *factors: reduce(np.dot, factors),
    "dot": lambda _, a, b: summed(a * b, None),
    "sum": lambda axis, x: summed(x, axis),
    "mean": lambda axis, x: summed(x, axis) / (x.size if axis is None else x.shape[axis]),
    "logsumexp": lambda axis, x: each(mp.log, summed(exp(x), axis)),
    "softmax": lambda axis, x: exp(x) / summed(exp(x), axis),
    "norm": lambda p, x: summed(abs(x) ** p, None) ** (mp.one / p),
    "trace": lambda _, x: array(np.trace(x)),
    "det": lambda _, x: array(mp.det(mp.matrix(x.tolist()))),
    "inv": lambda _, x: array(mp.inverse(mp.matrix(x.tolist())).tolist()),
    "matpow": lambda k, x: reduce(np.dot, [x] * k),
    "diag": lambda _, x: array(np.diag(x.ravel())),
    "diagonal": lambda _, x: np.diag(x).reshape(-1, 1),
    "delta": lambda _, i, j: array(int(i.item() == j.item())),
    "dots": lambda _, value, *cells: value,
}


class World:
    """Sizes and values for the inputs. A name that has a value is not recomputed from its definition."""

    def __init__(self, problem, definitions, sizes, values, indices=()):
        self.problem, self.definitions, self.sizes, self.values = problem, definitions, sizes, values
        self.indices, self.known, self.inner = dict(indices), {}, {}

    def given(self, values):
        return World(self.problem, self.definitions, self.sizes, self.values | values, self.indices)

    def at(self, indices):
        key = tuple(indices.items())
        if key not in self.inner:
            self.inner[key] = World(self.problem, self.definitions, self.sizes, self.values, self.indices | indices)
        return self.inner[key]

    def shape(self, shape):
        return tuple(self.sizes.get(dim, dim) for dim in shape)

    def position(self, indices):
        return tuple(int(self.value(index).item()) for index in indices)

    def value(self, node):
        if node not in self.known:
            try:
                self.known[node] = self.compute(node)
            except (ArithmeticError, ValueError) as error:
                raise Undefined from error
        return self.known[node]

    def compute(self, node):
        op, args, shape = node.op, node.args, self.shape(node.shape)
        if op in OPERATIONS:
            return np.broadcast_to(OPERATIONS[op](node.data, *map(self.value, args)), shape)
        if op in ("symbol", "member"):
            return self.named(node)
        if op in ("size", "index"):
            return array(self.sizes[node.data] if op == "size" else self.indices[node.data[0]])
        if op in ("ones", "zeros", "eye"):
            return array(np.eye(shape[0]).tolist() if op == "eye" else getattr(np, op)(shape).tolist())
        if op == "broadcast":
            return np.broadcast_to(self.value(args[0]), shape)
        if op in ("entry", "row"):
            return self.value(args[0])[self.place(node)].reshape(shape)
        if op == "series":
            name, dim = args[1].data
            return sum(self.at({name: k + 1}).value(args[0]) for k in range(self.sizes.get(dim, dim)))
        if op == "differential":
            random, variables = Random(0), self.problem.variables
            return sum(random.uniform(-1, 1) * slope for by in variables for slope in self.slopes(args[0], by))
        return self.derivative(node)

    def place(self, node):
        """Where an entry or a row is in its whole, for NumPy."""
        ranges = [slice(k - 1, k) for k in self.position(node.args[1:])]
        return (slice(None), *ranges) if node.args[0].is_row and len(ranges) == 1 else tuple(ranges)

    def key(self, node):
        return (node.data, *self.position(node.args))

    def named(self, node):
        if self.key(node) in self.values:
            return self.values[self.key(node)]
        name, body = self.definitions[node.data]
        if name.args and not node.args:
            places = product(*[range(1, self.sizes.get(i.data[1], i.data[1]) + 1) for i in name.args])
            members = [self.at({i.data[0]: k for i, k in zip(name.args, at, strict=True)}).value(name) for at in places]
            return np.array(members).reshape(self.shape(node.shape))
        bound = {index.data[0]: k for index, k in zip(name.args, self.position(node.args), strict=True)}
        return (self.at(bound) if bound else self).value(body)

    def slopes(self, of, by):
        """One for each entry of `by`, row after row."""
        if by.op == "matrix":
            return [slope for arg in by.args for slope in self.slopes(of, arg)]
        whole = by.args[0] if by.op in ("entry", "row", "transpose") else by
        start = self.value(whole)
        numbers = np.arange(start.size).reshape(start.shape)
        chosen = numbers if whole is by else numbers.T if by.op == "transpose" else numbers[self.place(by)]
        slopes = []
        for number in chosen.ravel():
            shift = array((numbers == number).astype(int).tolist()) * STEP
            ahead, behind = (self.given({self.key(whole): start + sign * shift}).value(of) for sign in (1, -1))
            slopes.append((ahead - behind) / (2 * STEP))
        return slopes

    def derivative(self, node):
        (of, by), world = node.args, self
        if node.op == "partial":
            name = next(part for part in walk(of) if part.op in ("symbol", "member"))
            world = self.given(self.operands(name))
        slopes = world.slopes(of, by)
        if of.is_scalar:
            numerator = np.array(slopes).reshape(self.shape(by.shape)).T
        else:
            numerator = slopes[0] if by.is_scalar else np.column_stack([slope.ravel() for slope in slopes])
        return numerator if node.data == "numerator" else numerator.T

    def operands(self, name):
        """The values of the names in a definition, by which they are held."""
        held = {}
        for part in walk(self.definitions[name.data][1]):
            if part.op in ("symbol", "member"):
                for world in self.everywhere(part):
                    held[world.key(part)] = world.value(part)
        return held

    def everywhere(self, *nodes):
        """This world, at each position of the free indices."""
        indices = list(dict.fromkeys(index.data for node in nodes for index in free_indices(node)))
        for at in product(*[range(1, self.sizes.get(dim, dim) + 1) for _, dim in indices]):
            yield self.at({name: k for (name, _), k in zip(indices, at, strict=True)}) if at else self


def worlds(problem, definitions, others=(), count=48):
    """Random worlds in which the assumptions hold and the function has a value."""
    random = Random(1)
    named = {each.name.data: (each.name, each.body) for each in (*problem.definitions, *definitions)}
    nodes = list(walk(problem.target, *problem.inputs, *[body for _, body in named.values()], *others))
    dims = [dim for node in nodes for dim in (*node.shape, node.data if node.op == "size" else 1)]
    dims += [node.data[1] for node in nodes if node.op == "index"]
    inputs = [node for node in nodes if node.op == "symbol" and node.data not in named]
    for number in range(count):
        sizes = {dim: random.choice((2, 3, 3, 4)) for dim in dict.fromkeys(dims) if isinstance(dim, str)}
        world = World(problem, named, sizes, {})
        for node in inputs:
            low, high = RANGES[number % len(RANGES)] if number < count // 2 else random.choice(RANGES)
            rows, columns = world.shape(node.shape)
            drawn = array([[random.uniform(low, high) for _ in range(columns)] for _ in range(rows)])
            kinds = [assumption.kind for assumption in problem.assumptions if assumption.subject is node]
            world.values[(node.data,)] = conformed(drawn, kinds)
        try:
            world.value(problem.target)
            if all(world.value(each.subject).all() for each in problem.assumptions if each.kind == "relation"):
                yield world
        except Undefined:
            continue


def conformed(x, kinds):
    axis = 1 if x.shape[1] > 1 else 0
    if "positive definite" in kinds:
        return x.dot(x.T) + array(np.eye(len(x)).tolist())
    if "symmetric" in kinds:
        return x + x.T
    if "one-hot" in kinds:
        return array((x == x.max(axis=axis, keepdims=True)).astype(int).tolist())
    return abs(x) / summed(abs(x), axis) if "sums to 1" in kinds else x


def differ(known_worlds, true, other):
    """Whether, somewhere that `true` has a value, `other` has none or another one."""
    for outer in known_worlds:
        for world in outer.everywhere(true, other):
            try:
                a = world.value(true)
            except Undefined:
                continue
            try:
                if abs(a - world.value(other)).max() > 1e-20 * (1 + abs(a).max()):
                    return True
            except Undefined:
                return True
    return False
