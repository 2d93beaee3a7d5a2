"""Warnings about a reading that show only once the whole problem is known."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Mapping, Sequence

from derivgen.expr import Expr
from derivgen.expr.nodes import Member, Symbol
from derivgen.expr.traverse import walk
from derivgen.parse.meaning.name_scope import Scope
from derivgen.parse.meaning.reading import Reading
from derivgen.parse.names.name_table import Formula
from derivgen.parse.shapes.descriptions import shown
from derivgen.parse.statements.questions import Question
from derivgen.parse.text.faults import Place, between, nearest
from derivgen.parse.text.sources import Sources
from derivgen.parse.tokens.decorated_names import Name, whole_name
from derivgen.parse.tokens.spellings import GREEK, OPTION_KEYS
from derivgen.parse.tokens.token import Cursor, outermost

_LABEL_LETTERS = frozenset("yco")


def warn_of_names(
    reading: Reading, asked: Container[str], is_inherited: Callable[[Place], object] = lambda _: False
) -> None:
    """Declarations that nothing uses, and undeclared names that could mean something else."""
    scope = reading.scope
    known = {
        scope.identifiers.of(entry.name): key
        for table in (scope.declarations, scope.formulas)
        for key, entry in table.items()
    }
    unused = {
        key
        for key, entry in scope.declarations.items()
        if key not in scope.values
        and f"{key}[]" not in scope.values
        and not entry.shared
        and not is_inherited(entry.place)
    }
    for key, declaration in scope.declarations.items():
        if key in unused:
            reading.warnings[f"`{declaration.name.identifier}` is declared, but nothing uses it"] = declaration.place
    for symbol, place in scope.inputs.items():
        name = scope.input_names[symbol.name]
        is_usual = name.letters in _LABEL_LETTERS or name.subscript or name.key in scope.table.labels
        if symbol.labels and symbol.is_scalar and not is_usual:
            message = (
                f"nothing binds `{name.identifier}` in `{reading.quote(place)}`, so it is an input that picks one entry"
            )
            reading.warnings[
                f"{message}. Declare `{name.identifier} in {{1, ..., {shown(symbol.labels)}}}` to say so"
            ] = place
    for symbol in scope.undeclared if known else ():
        close = next((other for other, key in known.items() if _nearly(symbol.name, other, key in unused)), None)
        if close:
            message = f"`{symbol.name}` is not declared, so it is a new scalar. Did you mean `{close}`?"
            reading.warnings[message] = scope.inputs[symbol]
    for symbol, undeclared in scope.undeclared.items():
        written, base = reading.quote(scope.inputs[symbol]), undeclared.without_delta.key
        declare = f"Declare `{written} in R` to say so"
        if undeclared.key in asked:
            continue
        if undeclared.is_increment and (base in asked or base in scope.formulas):
            message = f"`{written}` is one name, and a constant. {declare}, or `\\Delta in R` for a product"
            reading.warnings[message] = scope.inputs[symbol]
        elif _is_mean_of_a_variable(scope, undeclared, asked):
            message = f"`{written}` is a constant of its own. {declare}, or define it as `mean({undeclared.letters})`"
            reading.warnings[message] = scope.inputs[symbol]
        elif _holds_a_name(scope, undeclared.key):
            message = f"`{written}` is one name, and a constant. {declare}, or write `{' '.join(base)}` for a product"
            reading.warnings[message] = scope.inputs[symbol]


def _is_mean_of_a_variable(scope: Scope, name: Name, asked: Container[str]) -> bool:
    """Whether it is the x̄ of an array x that is asked by, or defined."""
    if name.accents not in (("bar",), ("overline",)) or name.subscript or name.letters not in scope.values:
        return False
    return not scope.values[name.letters].expr.is_scalar and (name.letters in asked or name.letters in scope.formulas)


def _holds_a_name(scope: Scope, word: str) -> bool:
    """Whether it is two letters, of which one is defined or an array, as the `az` of `z = wx; y = az`."""
    if not (len(word) == 2 and word.isalpha()) or word in GREEK or word == "lr" or word[0] == "d":
        return False
    return any(c in scope.formulas or (c in scope.declarations and scope.declarations[c].dims) for c in word)


def _nearly(name: str, other: str, unused: bool) -> bool:
    a, b = (text.lower().replace("_", "") for text in (name, other))
    if a == b:
        return len(a) > 1 or unused
    return min(len(a), len(b)) > 3 and a.rstrip("0123456789") != b.rstrip("0123456789") and bool(nearest(a, [b], 0.8))


def warn_of_constants(reading: Reading, roots: Sequence[Expr], variables: Mapping[Expr, Place]) -> None:
    """A derivative that is 0 only because the function, as it was read, does not hold the variable."""
    scope = reading.scope
    function = roots[0]
    held = {node.name for node in scope.reached(*roots) if isinstance(node, (Symbol, Member))}
    if not held:  # d/dx 5 is the constant rule
        return
    # `f(x, y) = x^2` says itself that y is a variable.
    heads = [formula for formula in scope.formulas.values() if formula.name.identifier in held]
    stated = {scope.identifiers.of(parameter) for formula in heads for parameter in formula.parameters}
    for variable, place in variables.items():
        for name in [node.name for node in walk(variable) if isinstance(node, (Symbol, Member))]:
            if name not in held and name not in stated:
                subject = f"`{function.name}`" if isinstance(function, (Symbol, Member)) else "the function"
                reading.warnings[f"{subject} does not use `{name}`, so the derivative by it is 0"] = place


def warn_of_operator(reading: Reading, questions: Iterable[Question]) -> None:
    """In `d/dx (x^2) + 1` the brackets look as if they ended what the operator takes."""
    for question in questions:
        cursor = Cursor(question.of, question.place)
        if question.sign and cursor.next.text in ("(", "[", r"\{"):
            bracket = cursor.skip(cursor.group_length())
            # Before a factor, brackets round a sum or a quotient are needed anyway.
            is_needed = any(token.text in ("+", "-", "/") for _, token in outermost(bracket[1:-1]))
            if cursor.next.text in ("+", "-") or (cursor.next.text == "·" and not is_needed):
                rest = between(cursor.next, question.of[-1])
                message = f"the derivative takes `{reading.quote(rest)}` too, and not only the bracket before it"
                reading.warnings[f"{message}. Put brackets round the whole to say so"] = between(bracket[-1], rest)


def warn_of_square_below(reading: Reading, questions: Iterable[Question]) -> None:
    """`dy/dx^2` lacks the 2 above the line more often than it asks by x². A variance is asked by in this way."""
    for question in questions:
        name = whole_name(question.by[0]) if question.sign and question.order == 1 and question.by else None
        if name and name.letters in ("x", "t") and name.label == ("⟪", "2", "⟫"):
            x = name.letters
            fix = f"Write `wrt: {x}^2` to say so, or a second derivative as in `d^2y/d{x}^2`"
            reading.warnings[f"this asks for the first derivative by `{x}^2`. {fix}"] = question.place


def unused_formulas(scope: Scope, sources: Sources) -> list[Formula]:
    """The problem's own definitions that nothing has called on. A file or a site may define more than it needs."""
    used = [
        formula.place for key, formula in scope.formulas.items() if key in scope.used
    ]  # y = f(x) = x^2 is one statement
    return [
        formula
        for formula in scope.formulas.values()
        if not formula.shared and sources.text_at(formula.place) is sources.own and formula.place not in used
    ]


def warn_of_unused_formulas(reading: Reading, sources: Sources) -> None:
    for formula in unused_formulas(reading.scope, sources):
        name = formula.name.identifier
        option = nearest(name, [key for key in OPTION_KEYS if key != "code"], 0.8)  # that is a usual name
        hint = f". For the option, write `{option}:`" if option else ""
        message = f"`{name}` is defined, but nothing uses it{hint}"
        reading.warnings[message], reading.unused[message] = formula.place, name
