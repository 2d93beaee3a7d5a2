"""The notation of probability: 𝒩, 𝔼, binomials, and the functions that Γ, ψ and Φ name."""

from __future__ import annotations

from derivgen.deferred import replace
from derivgen.parse.statements.functions import draws_in, is_expectation, is_normal
from derivgen.parse.syntax.applications import parse_conditional_arguments
from derivgen.parse.syntax.brackets import parse_bracketed
from derivgen.parse.syntax.grammar import parse_term, parse_whole
from derivgen.parse.syntax.parser import Parser
from derivgen.parse.syntax.tree import Application, BuiltIn, MeanOver, NameUse, Node
from derivgen.parse.text.faults import Fault, between
from derivgen.parse.tokens.decorated_names import plain_name, whole_name
from derivgen.parse.tokens.token import Cursor, Token, outermost, spelling, split_at

_LETTERED = {"Gamma": "gammafn", "psi": "digamma", "psi'": "trigamma", "Phi": "normcdf", "phi": "normpdf"}
_EXAMPLE = r"Write it as in `\mathbb{E}_{x \sim p}[...]`"


def parse_probability(parser: Parser) -> Node | None:
    """What comes next, if it is such notation and the problem gives its letter no other meaning."""
    cursor, vocabulary = parser.cursor, parser.vocabulary
    token = cursor.next
    if token.accents or (plain_name(token).key in vocabulary.own and cursor.peek(1).text != "_"):
        return None
    if is_expectation(cursor):
        return parse_expectation(parser)
    word = token.text + "'" * (cursor.peek(1).text == "'")
    if cursor.peek(1 + (word != token.text)).text != "(":
        return None
    if is_normal(token) and (token.text != "N" or token.style == "mathcal" or _has_bar(cursor)):
        cursor.take()
        arguments, _ = parse_conditional_arguments(parser)
        return BuiltIn(between(token, cursor.last), arguments, "normal")
    if word not in _LETTERED or token.style or token.text in vocabulary.lone:
        return None
    if word == "phi" and not parser.has_normal_cdf:  # by itself it is as often a feature map
        return None
    parser.has_normal_cdf |= word == "Phi"
    cursor.skip(1 + (word != token.text))
    arguments, _ = parse_conditional_arguments(parser)
    return BuiltIn(between(token, cursor.last), arguments, _LETTERED[word], word=token.text)


def _has_bar(cursor: Cursor) -> bool:
    inside = [cursor.peek(distance) for distance in range(2, cursor.group_length(1))]
    return sum(token.text in ("|", ";") for _, token in outermost(inside)) == 1


def parse_binomial(parser: Parser) -> Node:
    command = parser.cursor.take()
    parts = [parse_whole(parser, parser.cursor.argument(command), command) for _ in range(2)]
    return BuiltIn(between(command, parser.cursor.last), parts, "binom")


def parse_expectation(parser: Parser) -> Node:
    cursor = parser.cursor
    sign = cursor.take()
    stated = {spelling(outcome): (outcome, density) for tokens in parser.draws for outcome, density in draws_in(tokens)}
    draws = draws_in(cursor.argument(cursor.take())) if cursor.next.text == "_" else list(stated.values())
    draws = [
        (outcome, density) if density else stated.get(spelling(outcome), (outcome, [])) for outcome, density in draws
    ]
    if not draws or not all(density for _, density in draws):
        raise Fault("this expectation does not say what is drawn, and from which distribution", sign, _EXAMPLE)
    body = (
        parse_bracketed(parser) if cursor.next.text in ("[", r"\{") or _is_whole_bracket(cursor) else parse_term(parser)
    )
    for outcome, density in reversed(draws):
        for drawn, law in reversed(_jointly_drawn(parser, outcome, density, sign)):
            body = MeanOver(between(sign, cursor.last), body, drawn, law)
    return body


def _is_whole_bracket(cursor: Cursor) -> bool:
    return cursor.next.text == "(" and cursor.peek(cursor.group_length()).text != "^"


def _jointly_drawn(parser: Parser, outcomes: list[Token], density: list[Token], sign: Token) -> list[tuple[Node, Node]]:
    """`(s, a) ∼ D` draws s, and then a given s. Each conditional is a function of its own, and prints as D."""
    if not outcomes or outcomes[0].text != "(":
        return [_drawn(parser, outcomes, density, sign)]
    first, *later = split_at(outcomes[1:-1], ",")
    found = [_drawn(parser, first, density, sign)]
    law = found[0][1]
    if not isinstance(law, Application) or not whole_name(density) or law.name.key in parser.vocabulary.defined:
        raise Fault("several outcomes are drawn together only from a distribution that is just named", sign, _EXAMPLE)
    for count, tokens in enumerate(later, 1):
        drawn = parse_whole(parser, tokens, sign)
        name = replace(law.name, label=(*law.name.label, *"⟪⟫" * count))
        found.append((drawn, Application(law, [drawn, *[each for each, _ in found]], name, 0, count)))
    return found


def _drawn(parser: Parser, outcome: list[Token], density: list[Token], sign: Token) -> tuple[Node, Node]:
    """The outcome, and the density at it: `p` is p(x), `𝒩(0, 1)` is 𝒩(x | 0, 1), and `π(· | s)` is π(x | s)."""
    opener = next(
        (at for at, token in enumerate(density) if token.text == "(" and density[-1].text == ")"), len(density)
    )
    head, inside = density[:opener], density[opener + 1 : -1]
    first = split_at(inside, "|", ";", ",")[0]
    outcome = outcome or first
    if not whole_name(outcome) or not whole_name(head):
        raise Fault("expected one outcome and its distribution", between(sign, density[-1]), _EXAMPLE)
    if spelling(first) in ("·", ".", spelling(outcome)):
        inside = [*outcome, *inside[len(first) :]]
    else:
        inside = [*outcome, *([density[opener].sign("|"), *inside] if inside else [])]
    head = [head[0]._replace(style="mathcal")] if is_normal(head[0]) and head[0].text == "N" else head
    node = parse_whole(parser, [*head, head[-1].sign("("), *inside, density[-1].sign(")")], sign)
    drawn = parse_whole(parser, outcome, sign)
    if not isinstance(node, (Application, BuiltIn)) or not isinstance(drawn, NameUse):
        raise Fault("expected one outcome and its distribution", between(sign, density[-1]), _EXAMPLE)
    return drawn, node
