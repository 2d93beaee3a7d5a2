import inspect
import re

import pytest

from derivgen.parse.meaning.constructs import meaning_in_two_axes
from derivgen.parse.statements.vocabulary import Vocabulary
from derivgen.parse.syntax.grammar import parse_whole
from derivgen.parse.syntax.operands import new_parser
from derivgen.parse.syntax.tree import Node
from derivgen.parse.text.faults import Stretch
from derivgen.parse.text.sources import Sources
from derivgen.parse.tokens.lexer import tokenize
from derivgen.parse.tokens.markup import interpret


def test_every_kind_of_syntax_has_a_meaning_unless_it_is_a_setting():
    cases = {
        kind
        for line in re.findall(r"case .*", inspect.getsource(meaning_in_two_axes))
        for kind in re.findall(r"\w+", line)
    }
    kinds = {kind.__name__ for kind in Node.__subclasses__() if kind.__module__ == Node.__module__}
    assert kinds - cases == {"Keyword", "Quoted"}


@pytest.mark.parametrize(
    "piece",
    ["f(x, y)", "axis=-1", "'fro'", r"\mathbf{1}_n", r"\mathbf{I}_{n}", "1[x > 0]", "A.shape[0]", "A.T", "x[2]"],
)
def test_a_node_spans_all_of_its_text(piece):
    sources = Sources(f"norm({piece})")
    parser = new_parser(Vocabulary(functions={"f"}), sources)
    call = parse_whole(parser, interpret(tokenize(sources.own)), Stretch(0, 1))
    assert [sources.quote(argument) for argument in call.arguments] == [piece]
