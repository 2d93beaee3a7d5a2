"""A whole problem from a SymPy expression, by way of the plain syntax."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from derivgen.deferred import replace
from derivgen.errors import DerivgenError, Span
from derivgen.expr import Expr
from derivgen.expr.nodes import Size, Symbol
from derivgen.parse import parse_problem
from derivgen.printing import plain
from derivgen.records import Problem, Remark
from derivgen.symbolic.inward import Bound, Importer, NoCounterpartError, require_short
from derivgen.symbolic.symbol_names import Namer, in_order, reads_alike

_SIGNS = {"positive": ">", "negative": "<", "nonnegative": ">=", "nonpositive": "<="}


def problem_of(value: Any, defaults: Mapping[str, object], folder: Path | None) -> tuple[Problem, dict[str, Any]]:
    """The problem, and the symbol or function of SymPy's that each of its names stands for."""
    by = defaults.get("wrt")
    variables, order = ([] if by is None else list(by) if isinstance(by, list | tuple) else [by]), 1
    if isinstance(value, sympy.Derivative) and by is None:
        if len(value.variable_count) > 1:
            raise NoCounterpartError("a Derivative must be by one variable")
        ((variable, order),) = value.variable_count
        value, variables = value.expr, [variable]
    for each in sorted(value.atoms(sympy.Float, sympy.Rational)):
        require_short(each)
    variables = [_meant(each, value.free_symbols) for each in variables]
    namer = _named(value, variables)
    text = _text(value, variables, namer) + (f"\norder: {order}" if order != 1 else "")

    # A table such as `at` may have the caller's symbols as its keys.
    texts = {key: name.text for thing, name in reversed(namer.names.items()) for key in _keys(thing)}
    options = {
        option: {texts.get(key, key): item for key, item in given.items()}
        if isinstance(given, Mapping) and option != "macros"
        else given
        for option, given in defaults.items()
        if option != "wrt"
    }
    problem = parse_problem(text, options, folder)
    remarks = [
        Remark("hint", f"SymPy's {thing} is called {namer.names[thing].text}, to keep it apart from a namesake", Span())
        for thing in namer.numbered
    ]
    originals = {name.identifier: thing for thing, name in namer.names.items() if _keys(thing)}
    return replace(problem, remarks=(*remarks, *problem.remarks)), originals


def _keys(thing: Any) -> tuple[Any, ...]:
    """How the caller can refer to something that has been named."""
    return (thing, thing.name) if isinstance(thing, sympy.Basic | sympy.FunctionClass) else ()


def _meant(variable: Any, symbols: Iterable[Any]) -> Any:
    """The symbol that `wrt` gives, itself or by name. One that only looks like the expression's is surely a slip."""
    if not isinstance(variable, str | sympy.Symbol | sympy.MatrixSymbol):
        if not isinstance(variable, sympy.Basic | sympy.MatrixBase):
            raise DerivgenError(f"wrt is a symbol, its name, or a list of them, and this is {type(variable).__name__}")
        return variable
    namesakes = [each for each in symbols if str(each) == str(variable)]
    if isinstance(variable, str):
        if not namesakes and variable.isidentifier():
            namesakes = [each for each in symbols if reads_alike(each.name, variable)]
        if len(namesakes) > 1:
            raise DerivgenError(f"two different symbols are both called {variable}", fix="Give wrt the symbol itself")
        if not (namesakes or variable.isidentifier()):
            raise DerivgenError(f"the expression has no symbol with the name {variable!r}")
        return namesakes[0] if namesakes else sympy.Symbol(variable)
    if namesakes and variable not in namesakes:
        fix = "Give wrt the one in the expression, with its assumptions"
        raise DerivgenError(f"two different symbols are both called {variable}", fix=fix)
    return variable


def _imported(value: Any, variables: list[Any], importer: Importer) -> list[Expr]:
    """The value, or both sides of an equation, and then the variables."""
    for array in in_order(value.atoms(sympy.MatrixSymbol)):
        importer(array)  # first, so that a symbol that is a size is known as one
    return [importer(each) for each in (*(value.args if isinstance(value, sympy.Equality) else [value]), *variables)]


def _named(value: Any, variables: list[Any]) -> Namer:
    """A trial with numbers for names shows what needs a name, and which words the problem uses for itself."""
    met: dict[Any, str] = {}
    trial = Importer(name_of=lambda thing: met.setdefault(thing, f"#{len(met)}"))
    text = " ".join(map(plain, _imported(value, variables, trial)))
    namer = Namer(re.findall(r"(?<![.\w])[a-z]\w*(?![\w=])", text))
    letters = [thing for thing in met if isinstance(thing, Bound)]
    functions = in_order({each.func for each in value.atoms(AppliedUndef)})
    symbols = in_order(thing for thing in met if isinstance(thing, sympy.Basic))
    sizes = [each for each, node in trial.known.items() if isinstance(node, Size)]
    namer.add(
        [*(each for each in variables if isinstance(each, sympy.Basic) and each in met), *symbols, *functions],
        plain=[*sizes, *functions],
    )
    # An index must not be a subscript of another name, or the x_i of the caller could be read as an entry.
    subscripts = {part for name in namer.names.values() for part in "".join(name.identifier.split("_")[1:])}
    for letter in letters:
        usable = [
            each for each in (letter.name, *"ijklpqrs") if re.fullmatch("[a-df-z]", each) and each not in subscripts
        ]
        namer.unused(*usable or ["t"], thing=letter)
    return namer


def _text(value: Any, variables: list[Any], namer: Namer) -> str:
    importer = Importer(name_of=lambda thing: namer.names[thing].text)
    parts = [plain(node) for node in _imported(value, variables, importer)]
    head, body, *asked = parts if isinstance(value, sympy.Equality) else [namer.unused("f", "g", "h"), *parts]
    inputs = {each: node for each, node in importer.known.items() if isinstance(node, Symbol) and node.name != head}
    lines = [_declaration(node) for node in inputs.values()]
    lines += [f"functions: {name}" for name in importer.functions]
    for each, node in inputs.items():
        sign = next((sign for quality, sign in _SIGNS.items() if getattr(each, f"is_{quality}", None)), None)
        lines += [f"assume: {node.name} {sign} 0"] if sign else []
    return "\n".join([*lines, f"{head} = {body}", *([f"wrt: {', '.join(asked)}"] if asked else [])])


def _declaration(node: Symbol) -> str:
    rows, columns = node.shape
    return f"{node.name} in R" + ("" if node.is_scalar else f"^({rows})" if columns == 1 else f"^({rows} x {columns})")
