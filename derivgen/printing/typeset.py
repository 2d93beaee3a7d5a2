"""What each operation looks like on the page. LaTeX and Unicode differ only in whether fractions are built up."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import groupby

from derivgen.expr import Expr, make
from derivgen.expr.build import ONE, compare, div, mul, rows_of, size
from derivgen.expr.functions import FUNCTIONS
from derivgen.printing import boxes, precedence
from derivgen.printing.boxes import Atom, Box, Fence, Grid, Root, Row, Script, Stack, height, joined, literal, row
from derivgen.printing.forms import (
    Edge,
    Form,
    applied,
    at_least,
    bracketed,
    closed,
    infixed,
    juxtaposed,
    negated,
    summed,
    superscripted,
)
from derivgen.printing.glyphs import to_unicode
from derivgen.printing.names import Weight, conventional, name_box
from derivgen.printing.precedence import Level
from derivgen.printing.spelling import decimal_digits, in_matrix_notation
from derivgen.printing.writers import to_text
from derivgen.records import Notation

_LONGEST_EXPONENT = 12  # nodes; beyond it, exp(...) is easier to read than e^{...}
_MOST_LEADING_ZEROS = 4
_TRIGONOMETRIC = {"sin", "cos", "tan", "sec", "csc", "cot", "sinh", "cosh", "tanh", "sech", "csch", "coth"}
_TAKE_BARE_ARGUMENT = _TRIGONOMETRIC | {f"a{name}" for name in _TRIGONOMETRIC} | {"ln"}
_COMPLEMENT = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}
_TRANSPOSE = {"top": Atom(r"\top", "T"), "T": Atom(r"\mathsf{T}", "T"), "prime": Atom("'", "′")}
_PARTIAL = Atom(r"\partial ", "∂")
_D = literal("d")


def _operator(name: str) -> Atom:
    return Atom(rf"\operatorname{{{name}}}", name)


def _is_name(node: Expr) -> bool:
    return node.op in ("symbol", "member") or (node.op in ("entry", "row") and _is_name(node.args[0]))


def _flattened(node: Expr, op: str) -> Iterator[Expr]:
    for arg in map(in_matrix_notation, node.args):
        if arg.op == op and not (op == "matmul" and arg.is_scalar):
            yield from _flattened(arg, op)
        else:
            yield arg


class Typesetter:
    """Sets expressions in one notation, and remembers them. With `slashed`, fractions stay on one line."""

    def __init__(self, notation: Notation, *, slashed: bool = False) -> None:
        self.notation = notation
        self.slashed = slashed
        self._names = dict(notation.names)
        self._done: dict[Expr, Form] = {}
        self.small: Typesetter = self if slashed else Typesetter(notation, slashed=True)

    def form(self, node: Expr) -> Form:
        form = self._done.get(node)
        if form is None:
            spelled = in_matrix_notation(node)
            form = self._done[node] = FORMS[spelled.op](self, spelled)
        return form

    def box(self, node: Expr) -> Box:
        return self.form(node).box

    def statement(self, node: Expr) -> Box:
        """As `box`, but a comparison is a claim (z > 0), not a number."""
        if node.op != "compare":
            return self.box(node)
        return row(self.box(node.args[0]), boxes.RELATIONS[node.data], self.box(node.args[1]))

    def name(self, name: str, weight: Weight = "own") -> Script:
        return name_box(self._names.get(name) or conventional(name), weight)

    def weight(self, node: Expr) -> Weight:
        style = self.notation.vectors
        if node.is_scalar or style == "plain" or (style == "arrow" and node.is_matrix):
            return "own"
        return "bold" if style == "bold" else "arrow"

    def _taken(self, name: str, node: Expr) -> bool:
        return name in self._names or name in node.names

    @staticmethod
    def _named(box: Script) -> Form:
        edge: Edge = "word" if sum(map(str.isalpha, to_text(box.base))) > 1 else "letter"
        return Form(box, Level.ATOM, edge, edge)

    def _symbol(self, node: Expr) -> Form:
        return self._named(self.name(node.data[0] if node.op == "index" else node.data, self.weight(node)))

    def _number(self, node: Expr) -> Form:
        digits = decimal_digits(node.data)
        if not digits.startswith("0.0" + "0" * _MOST_LEADING_ZEROS):
            return Form(literal(digits), Level.ATOM, "digit", "digit")
        figures = digits.lstrip("0.")
        scale = Script(literal("10"), None, row(boxes.SIGN, literal(str(len(digits) - len(figures) - 1))))
        mantissa = literal(f"{figures[0]}.{figures[1:]}".rstrip("."))
        return Form(row(mantissa, boxes.TIMES, scale), Level.INFIX, "digit", "script")

    def _constant(self, node: Expr) -> Form:
        if node.data == "pi":
            return Form(Atom(r"\pi", "π"))
        return applied(Atom(r"\exp", "exp"), self.form(ONE)) if "e" in self._names else Form(literal("e"))

    def _subscript(self, indices: tuple[Expr, ...]) -> Box:
        parts = [self.small.box(index) for index in indices]
        return joined(parts, Atom(" ", "") if all(len(to_text(part)) == 1 for part in parts) else literal(","))

    def _indexed(self, name: Script, whole: Box, indices: tuple[Expr, ...]) -> Form:
        """x_i, or (W₁)_ij where the name has a subscript already."""
        if name.below is None:
            return self._named(name._replace(below=self._subscript(indices)))
        return Form(Script(Fence(whole), self._subscript(indices)), Level.ATOM, "bracket", "script")

    def _member(self, node: Expr) -> Form:
        name = self.name(node.data, self.weight(node))
        return self._indexed(name, name, node.args)

    def _entry(self, node: Expr) -> Form:
        whole, indices = node.args[0], node.args[1:]
        if whole.op == "row":
            whole, indices = whole.args[0], (whole.args[1], *indices)
        if whole.op == "symbol":
            return self._indexed(self.name(whole.data, "light"), self.box(whole), indices)
        return Form(Script(Fence(self.box(whole)), self._subscript(indices)), Level.ATOM, "bracket", "script")

    def _row(self, node: Expr) -> Form:
        whole, index = node.args
        if whole.op == "eye" and not self._taken("e", node):
            return self._indexed(name_box("e", self.weight(node)), self.box(whole), (index,))
        if whole.op != "symbol":
            return Form(Script(Fence(self.box(whole)), self.small.box(index)), Level.ATOM, "bracket", "script")
        name = self.name(whole.data, self.weight(whole))
        if len(whole.data) == 1 and not self._taken(whole.data.lower(), node):
            own = self._names.get(whole.data, whole.data)
            if own in (whole.data, rf"\mathbf{{{whole.data}}}"):
                name = name_box(own.lower(), self.weight(node))
        return self._indexed(name, self.box(whole), (index,))

    def _filled(self, node: Expr) -> Form:
        if node.op == "eye":
            name = name_box("I", self.weight(node))
            return Form(name._replace(below=self.small.box(size(node.shape[0]))) if "I" in self._names else name)
        digit, text = ("1", "𝟏") if node.op == "ones" else ("0", "𝟎")
        font = "vec" if self.weight(node) == "arrow" else "mathbf"
        column = Form(Atom(rf"\{font}{{{digit}}}", text))
        flat = superscripted(column, _TRANSPOSE[self.notation.transpose])
        if node.is_matrix and node.op == "ones":
            return juxtaposed([column, flat])
        return flat if node.is_row else column

    def _add(self, node: Expr) -> Form:
        return summed([self.form(term) for term in _flattened(node, "add")])

    def _neg(self, node: Expr) -> Form:
        return negated(self.form(node.args[0]))

    def _signed_product(self, node: Expr) -> Form | None:
        """-ab for a product whose first factor is -a."""
        first, *rest = _flattened(node, node.op)
        if first.op != "neg" or first.args[0].op == "neg":
            return None
        return negated(self.form(make(node.op, (first.args[0], *rest))))

    def _mul(self, node: Expr) -> Form:
        if signed := self._signed_product(node):
            return signed
        factors = list(_flattened(node, "mul"))
        arrays = sum(not factor.is_scalar for factor in factors)
        crowded = arrays + sum(factor.op == "matmul" and factor.is_scalar for factor in factors) > 1
        groups: list[list[Form]] = [[]]
        for factor in factors:
            form = self.form(factor)
            groups[-1].append(bracketed(form) if crowded and factor.op == "matmul" else form)
            if not factor.is_scalar and len(groups) < arrays:
                groups.append([])
        if len(groups) == 1:
            return juxtaposed(groups[0], scalars=True)
        return infixed([juxtaposed(group) for group in groups], boxes.HADAMARD[self.notation.hadamard])

    def _matmul(self, node: Expr) -> Form:
        if signed := self._signed_product(node):
            return signed
        forms: list[Form] = []
        for factor in _flattened(node, "matmul"):
            form = self.form(factor)
            scaled = factor.op in ("mul", "div", "matmul") and bool(forms)
            forms.append(bracketed(form) if scaled else form)
        return juxtaposed(forms)

    def _dot(self, node: Expr) -> Form:
        return infixed([at_least(Level.APPLIED, self.form(arg)) for arg in node.args], boxes.DOT)

    def _fraction(self, top: Form, bottom: Form, edge: Edge) -> Form:
        if not self.slashed:
            return Form(Stack(top.box, bottom.box), Level.APPLIED, edge, edge)
        top = closed(at_least(precedence.SLASH_TOP, top))
        bottom = at_least(precedence.SLASH_BOTTOM, bottom.closed or bottom)
        return Form(row(top.box, boxes.SLASH, bottom.box), Level.SLASHED, top.start, bottom.end)

    def _div(self, node: Expr) -> Form:
        top, bottom = node.args
        if not top.is_scalar and not bottom.is_scalar:
            forms = [self.form(arg) for arg in node.args]
            return infixed([at_least(Level.APPLIED, form) for form in forms], boxes.OSLASH)
        if not top.is_scalar and height(self.box(top)) > 1:
            return self.form(mul(div(ONE, bottom), top))
        return self._fraction(self.form(top), self.form(bottom), "fraction")

    def _pow(self, node: Expr) -> Form:
        base, exponent = node.args
        if base.op == "constant" and base.data == "e":
            return self.form(make("call", (exponent,), "exp"))
        above = self.small.box(exponent)
        if base.is_matrix and base.shape[0] == base.shape[1]:  # A² would be the matrix power
            above = row(Atom(r"\circ ", "∘"), at_least(Level.ATOM, self.small.form(exponent)).box)
        elif base.op == "call" and base.data in _TRIGONOMETRIC and exponent.op == "number":
            return self._function(Script(self._head(base), None, above), base.args[0], Level.APPLIED)
        return superscripted(self.form(base), above)

    def _head(self, node: Expr) -> Atom:
        tex = FUNCTIONS[node.data].latex
        if node.data == "ln":
            tex = f"\\{self.notation.natural_log}"
        elif node.data == "sigmoid" and self._taken("sigma", node):
            return _operator("sigmoid")
        return Atom(tex, to_unicode(tex))

    def _function(self, head: Box, argument: Expr, level: Level = Level.APPLIED) -> Form:
        """sin x for a simple argument, and sin(x²) for any other."""
        form = self.form(argument)
        full = applied(head, form)._replace(level=Level.POWER if isinstance(head, Script) else level)
        simple = _is_name(argument) or argument.op in ("number", "constant", "size", "index")
        simple = simple and form.level == Level.ATOM and form.start in ("letter", "digit")
        if argument.is_scalar and (simple or (argument.op, argument.data) == ("call", "abs")):
            return Form(row(head, boxes.GAP, form.box), Level.APPLIED, "function", "bare", full)
        return full

    def _call(self, node: Expr) -> Form:
        name, (argument,) = node.data, node.args
        if name in ("sqrt", "cbrt"):
            root = Root(self.box(argument), 2 if name == "sqrt" else 3)
            return Form(root, Level.POWER, "letter" if name == "sqrt" else "rate", "call")
        if name == "abs":
            return bracketed(self.form(argument), "|")
        if name == "exp" and node.is_scalar and argument.size <= _LONGEST_EXPONENT and not self._taken("e", node):
            above = self.small.box(argument)
            if height(above) == 1:
                return Form(Script(literal("e"), None, above), Level.POWER, "letter", "script")
        if name in _TAKE_BARE_ARGUMENT:
            return self._function(self._head(node), argument)
        return applied(self._head(node), self.form(argument))

    def _unknown(self, node: Expr) -> Form:
        name, order = node.data
        head = self.name(name)
        if order:
            primes = Atom("'" * order, "′" * order) if order <= 3 else Fence(literal(str(order)))
            head = head._replace(above=primes) if head.above is None else Script(Fence(head), None, primes)
        return applied(head, self.form(node.args[0]))._replace(start="function" if len(name) > 1 else "rate")

    def _log(self, node: Expr) -> Form:
        return self._function(Script(Atom(r"\log", "log"), self.small.box(node.args[1])), node.args[0])

    def _by_name(self, node: Expr) -> Form:
        name = {"trace": "tr", "diagonal": "diag"}.get(node.op, node.op)
        head = Atom(f"\\{name}", name) if name in ("max", "min", "det") else _operator(name)
        return applied(head, *map(self.form, node.args))

    def _compare(self, node: Expr) -> Form:
        # amssymb has no blackboard 1, and a bold 1 is the vector of ones.
        return Form(row(Atom(r"\mathbb{I}", "𝟙"), Fence(self.statement(node), "[")), Level.ATOM, "rate", "call")

    def _where(self, node: Expr) -> Form:
        word = Atom(r"\text{if } ", "if ")
        rows: list[tuple[Box, Box]] = []
        while node.op == "where":
            condition, value, node = node.args
            if condition.op != "compare":
                condition = compare(condition, "!=", size(0))
            rows.append((self.box(value), row(word, self.statement(condition))))
        last: Box = Atom(r"\text{otherwise}", "otherwise")
        if len(rows) == 1 and condition.size <= 5:
            last = row(word, self.statement(make("compare", condition.args, _COMPLEMENT[condition.data])))
        return Form(Grid((*rows, (self.box(node), last)), "cases"), Level.INFIX, "bracket", "greedy")

    def _matrix(self, node: Expr) -> Form:
        rows = tuple(tuple(map(self.box, entries)) for entries in rows_of(node))
        return Form(Grid(rows, "bmatrix"), Level.ATOM, "bracket", "bracket")

    def _dots(self, node: Expr) -> Form:
        count, width = node.data
        across, down, diagonal = Atom(r"\cdots", "⋯"), Atom(r"\vdots", "⋮"), Atom(r"\ddots", "⋱")
        rows = [list(map(self.box, node.args[1 + r * width : 1 + (r + 1) * width])) for r in range(count)]
        if count > 1:
            rows.insert(-1, [down] * width)
        for cells in rows if width > 1 else ():
            cells.insert(-1, diagonal if cells[0] is down else across)
        return Form(Grid(tuple(map(tuple, rows)), "bmatrix"), Level.ATOM, "bracket", "bracket")

    def _transpose(self, node: Expr) -> Form:
        (operand,), mark = node.args, _TRANSPOSE[self.notation.transpose]
        if operand.op == "inv" and self.notation.transpose != "prime":
            return superscripted(self.form(operand.args[0]), row(boxes.SIGN, mark))
        return superscripted(self.form(operand), mark)

    def _matrix_power(self, node: Expr) -> Form:
        above = row(boxes.SIGN, literal("1")) if node.op == "inv" else literal(str(node.data))
        return superscripted(self.form(node.args[0]), above)

    def _norm(self, node: Expr) -> Form:
        bars = bracketed(self.form(node.args[0]), "‖")
        kind = "1" if node.data == 1 else "F" if node.args[0].is_matrix else ""
        return bars._replace(box=Script(bars.box, literal(kind))) if kind else bars

    def _series(self, node: Expr) -> Form:
        term, index = node.args
        start, stop = row(self.box(index), literal("=1")), self.small.box(size(index.data[1]))
        sign = Script(boxes.SIGMA, self.box(index)) if self.slashed else Script(boxes.SIGMA, start, stop)
        body = at_least(precedence.SUMMAND, self.form(term))
        return Form(row(sign, boxes.GAP, body.box), Level.PRODUCT, "function", "greedy")

    def _delta(self, node: Expr) -> Form:
        return Form(Script(Atom(r"\delta", "δ"), self._subscript(node.args)))

    def _variable(self, node: Expr) -> Form:
        if node.op == "matrix":
            return bracketed(Form(joined([self.box(arg) for arg in node.args], boxes.COMMA)))
        return at_least(Level.ATOM, self.form(node))

    def _operated(self, operator: Form, operand: Expr) -> Form:
        body = self.form(operand)
        if body.level < precedence.DIFFERENTIATED or isinstance(body.box, Stack):
            body = bracketed(body, "[" if "(" in to_text(body.box) else "(")
        box = row(operator.box, boxes.GAP, body.box)
        return Form(box, Level.PRODUCT, "rate", "greedy")

    def _derivative(self, node: Expr) -> Form:
        of, variables = node.args[0], [node.args[1]]
        while node.op == "diff" and of.op == "diff" and (of.args[1].is_scalar == variables[0].is_scalar):
            of, variables = of.args[0], [*variables, of.args[1]]
        order = None if len(variables) == 1 else literal(str(len(variables)))
        by_one_array = not variables[0].is_scalar and len(set(variables)) == 1
        if self.notation.nabla and node.op == "diff" and node.data == "denominator" and by_one_array and of.is_scalar:
            below = None if variables[0].op == "matrix" else self.small.box(variables[0])
            nabla = self._operated(Form(Script(Atom(r"\nabla", "∇"), below, order)), of)
            return nabla._replace(level=Level.APPLIED)
        sign = _D if node.op == "diff" and self.notation.total == "d" else _PARTIAL
        bottom: list[Box] = []
        if order and not variables[0].is_scalar:
            first, second = variables[::-1] if node.data == "numerator" else variables
            flat = superscripted(self._variable(second), _TRANSPOSE[self.notation.transpose])
            bottom = [row(sign, self._variable(first).box), row(sign, flat.box)]
        else:
            for variable, run in groupby(variables):
                count, form = len(list(run)), self._variable(variable)
                bottom.append(row(sign, (form if count == 1 else superscripted(form, literal(str(count)))).box))
        top: Box = sign if order is None else Script(sign, None, order)
        if _is_name(of):
            top = row(top, self.box(of))
        rate = self._fraction(Form(top), Form(joined(bottom, Atom(r"\,", ""))), "rate")
        return rate if _is_name(of) else self._operated(rate, of)

    def _differential(self, node: Expr) -> Form:
        (operand,) = node.args
        body = self.form(operand) if _is_name(operand) else bracketed(self.form(operand))
        return Form(Row((_D, body.box)), Level.APPLIED, "rate", "greedy" if _is_name(operand) else "call")


FORMS: dict[str, Callable[[Typesetter, Expr], Form]] = {
    **dict.fromkeys(["symbol", "size", "index"], Typesetter._symbol),
    **dict.fromkeys(["ones", "zeros", "eye"], Typesetter._filled),
    **dict.fromkeys(["max", "min", "sum", "mean", "logsumexp", "softmax"], Typesetter._by_name),
    **dict.fromkeys(["trace", "det", "diag", "diagonal"], Typesetter._by_name),
    **dict.fromkeys(["inv", "matpow"], Typesetter._matrix_power),
    **dict.fromkeys(["diff", "partial"], Typesetter._derivative),
    "number": Typesetter._number,
    "constant": Typesetter._constant,
    "member": Typesetter._member,
    "add": Typesetter._add,
    "neg": Typesetter._neg,
    "mul": Typesetter._mul,
    "div": Typesetter._div,
    "pow": Typesetter._pow,
    "call": Typesetter._call,
    "unknown": Typesetter._unknown,
    "log": Typesetter._log,
    "compare": Typesetter._compare,
    "where": Typesetter._where,
    "matrix": Typesetter._matrix,
    "transpose": Typesetter._transpose,
    "matmul": Typesetter._matmul,
    "dot": Typesetter._dot,
    "norm": Typesetter._norm,
    "entry": Typesetter._entry,
    "row": Typesetter._row,
    "series": Typesetter._series,
    "delta": Typesetter._delta,
    "differential": Typesetter._differential,
    "dots": Typesetter._dots,
}
