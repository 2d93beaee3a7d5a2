"""Fills an outline's vocabulary, so that the parser can tell which runs of letters are names."""

from __future__ import annotations

from itertools import pairwise

from derivgen.deferred import regex
from derivgen.expr.sizes import names_in
from derivgen.parse.statements.equations import with_indices
from derivgen.parse.statements.functions import UnknownFunction, densities, unknown_functions
from derivgen.parse.statements.index_letters import indices_in
from derivgen.parse.statements.outline import Outline
from derivgen.parse.statements.ranges import Range
from derivgen.parse.statements.splitting import Statement
from derivgen.parse.text.faults import Fault
from derivgen.parse.tokens.decorated_names import Name, read_name, whole_name
from derivgen.parse.tokens.token import Cursor, Token, split_at

_UPPER_LIMIT = regex(r"(?:_ (?:\{[^{}]*\}|\w+) )?\^ (?:\{ )?([A-Za-z])\b")


def learn_names(found: Outline) -> None:
    _learn_indices_and_sizes(found)
    _learn_definitions(found)
    _learn_variables(found)


def _learn_indices_and_sizes(found: Outline) -> None:
    vocabulary, tokens = found.vocabulary, found.tokens
    summed, unpaired = indices_in(tokens), indices_in(tokens, paired=False)
    limits = _upper_limits(tokens) - unpaired
    vocabulary.indices = summed | set(found.ranges)
    vocabulary.indices |= {
        index.split()[0] for equation in found.equations for index in equation.indices if not index.isdigit()
    }
    for declaration in found.declarations.values():
        vocabulary.add(declaration.name)
        vocabulary.arrays.update([declaration.name.key] if declaration.dims else [])
        vocabulary.dimensions |= {name for dim in (*declaration.dims, declaration.labels) for name in names_in(dim)}
    vocabulary.dimensions |= {
        name for first, last, _ in found.ranges.values() for name in names_in(first) + names_in(last)
    }
    stated = set(vocabulary.dimensions)
    vocabulary.dimensions |= limits - {e.name.key for e in found.equations if e.name}
    paired = summed - unpaired  # the n of `i<n` is none
    vocabulary.indices -= paired & (vocabulary.dimensions | set(found.declarations))
    found.equations = with_indices(found.equations, found.declarations, vocabulary.indices, tokens)
    vocabulary.dimensions -= (limits - stated) & vocabulary.indices
    for letter in sorted(vocabulary.indices & set(found.declarations)):
        declaration = found.declarations[letter]
        if declaration.labels:  # `i \in \{1, \dots, n\}` is the range of an index
            found.note_ranges({letter: Range(1, found.declarations.pop(letter).labels, declaration.place)})
            vocabulary.own.discard(letter)


def _learn_definitions(found: Outline) -> None:
    vocabulary, tokens = found.vocabulary, found.tokens
    for equation in found.equations:
        assert equation.name
        vocabulary.add(equation.name)
        vocabulary.defined.add(equation.name.key)
        if equation.indices:
            vocabulary.scripted.add(equation.name.letters)
        if equation.written and equation.written.label:
            vocabulary.labelled.add(equation.name.letters)
        if equation.parameters:
            vocabulary.functions.add(equation.name.key)
        for parameter in equation.parameters:
            vocabulary.add(parameter, variable=True)
    for option in found.options.get("functions", ()):
        _unknown_functions(found, option)
    for function in densities(tokens):
        if function.name.key not in vocabulary.own:
            _add_function(found, function)
    vocabulary.lone = {
        token.text for token, after in pairwise([*tokens, Token("end", "", 0, 0)]) if after.text not in ("(", "'", "^")
    }
    for item in found.items("given"):
        if name := whole_name(split_at(item, "=")[-1]):
            vocabulary.add(name)


def _learn_variables(found: Outline) -> None:
    vocabulary, tokens = found.vocabulary, found.tokens
    for question in (*found.questions, *found.earlier_questions):
        asked = [*question.by, *([question.of] if found.relation else [])]
        for variable in (
            part for by in asked for part in split_at(by[1:-1] if by and by[0].text in "[({" else by, ",")
        ):
            if variable and variable[0].is_name:
                vocabulary.add(read_name(Cursor(variable, question.place)), variable=True)
    if not vocabulary.variables:
        letters = {token.text for token in tokens if token.is_name and len(token.text) == 1} - vocabulary.own - {"e"}
        if len(letters) <= 1 and not found.declarations:
            vocabulary.add(Name(letters.pop() if letters else "x"), variable=True)


def _upper_limits(tokens: list[Token]) -> set[str]:
    """The N of `\\sum_{i=1}^N`."""
    signs = [at for at, token in enumerate(tokens) if token.text in ("∑", "∏")]
    limits = [_UPPER_LIMIT.match(" ".join(token.text for token in tokens[at + 1 : at + 12])) for at in signs]
    return {match[1] for match in limits if match}


def _unknown_functions(found: Outline, option: Statement) -> None:
    for function in unknown_functions(option, found.size_names):
        name = function.name
        if name.key in found.vocabulary.defined or name.key in found.declarations:
            if option in found.shared_options:
                continue
            raise Fault(f"`{name.identifier}` is both an unknown function and a value", function.place)
        _add_function(found, function)


def _add_function(found: Outline, function: UnknownFunction) -> None:
    found.functions[function.name.key] = function
    found.vocabulary.add(function.name)
    found.vocabulary.functions.add(function.name.key)
    found.vocabulary.dimensions |= {name for dim in function.sizes for name in names_in(dim)}
