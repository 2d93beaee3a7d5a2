"""A problem up to its shapes: parsed, with its names resolved. Every reading starts from it."""

from __future__ import annotations

from collections.abc import Sequence

from derivgen.parse.limits import MAX_CONSTRAINTS
from derivgen.parse.names.dependencies import reading_order
from derivgen.parse.names.resolution import resolve_names
from derivgen.parse.problem.plain_options import plain_settings
from derivgen.parse.problem.strays import stray_condition, stray_value
from derivgen.parse.statements.outline import Outline
from derivgen.parse.syntax.doubtful_calls import weigh_calls, weigh_functions
from derivgen.parse.syntax.doubtful_factors import weigh_factors
from derivgen.parse.syntax.doubtful_reach import weigh_reach
from derivgen.parse.syntax.doubtful_signs import weigh_signs
from derivgen.parse.syntax.doubtful_words import weigh_words
from derivgen.parse.syntax.grammar import parse_whole
from derivgen.parse.syntax.operands import new_parser
from derivgen.parse.syntax.tree import Application, Comparison, MeanOver, NameUse, Node
from derivgen.parse.text.faults import Fault, PastLimit, Place, Stretch, spanning
from derivgen.parse.text.sources import Sources
from derivgen.parse.tokens.token import Token, outermost, split_at


class Draft:
    def __init__(self, outline: Outline, sources: Sources) -> None:
        self.outline, self.sources, self.questions = outline, sources, outline.questions
        self.settings = plain_settings(outline)
        self.parser = new_parser(outline.vocabulary, sources)
        self._parsed: dict[tuple[tuple[Token, ...], bool], Node] = {}

        self.parser.draws = [statement.tokens for statement in outline.draws]

        self.asked = self._subject()
        relation = outline.relation
        self.sides = [self.parse(side, relation.place) for side in (relation.left, relation.right)] if relation else []
        self.asked_by = [self.parse(by, question.place) for question in self.questions for by in question.by]
        roots = [*filter(None, [self.asked]), *self.sides]
        self.constraints = [self._constraint(item) for item in outline.items("subject to")]
        if too_many := self.constraints[MAX_CONSTRAINTS:]:
            fix = "Write them as one, with an index"
            raise PastLimit("there are too many constraints", MAX_CONSTRAINTS, too_many[0][0], fix)
        sides = [side for pair in self.constraints for side in pair]
        self.table = resolve_names(outline, self.parser, [*roots, *sides], self.asked_by)
        self._require_draws_used(roots)
        self.doubts = self._doubts([*[formula.body for formula in self.table.formulas.values()], *roots, *sides])
        self.formulas_in_order, self.last_formula = reading_order(self.table, roots, sides)

    def parse(self, tokens: Sequence[Token], place: Place, *, narrow: bool = False) -> Node:
        """Options are parsed when they are reached, and only once."""
        key = tuple(tokens), narrow
        if key not in self._parsed:
            self.parser.narrow = narrow
            self._parsed[key] = parse_whole(self.parser, tokens, place)
        return self._parsed[key]

    def _doubts(self, roots: list[Node]) -> dict[str, Place]:
        """The warnings that the syntax alone gives."""
        outline, sources, vocabulary = self.outline, self.sources, self.outline.vocabulary
        arrays = {key for key, declaration in self.table.declarations.items() if declaration.dims}
        openings = {each.place.start for each in outline.expressions}
        openings |= {outline.relation.place.start} if outline.relation else set()
        nodes = [node for root in roots for node in root.walk()]
        return (
            weigh_calls(self.parser, self.table.uses, arrays)
            | weigh_functions(nodes, sources)
            | weigh_factors(roots, openings, vocabulary.own, sources)
            | weigh_words(nodes, vocabulary, sources)
            | weigh_signs(nodes, vocabulary.own, sources)
            | weigh_reach(nodes, sources)
        )

    def _constraint(self, tokens: list[Token]) -> tuple[Node, Node]:
        place = spanning(tokens)
        end = next((at for at, token in outermost(tokens) if token.text in ("for", "∀")), len(tokens))
        sides = split_at(tokens[:end], "=", "==")
        if len(sides) != 2 or not all(sides):
            fix = r"Write it as in `subject to: \sum_k p_k = 1`. For an inequality, write the Lagrangian"
            raise Fault("a constraint is one equation", place, fix)
        return self.parse(sides[0], place), self.parse(sides[1], place)

    def _require_draws_used(self, roots: list[Node]) -> None:
        bodies = [*roots, *[formula.body for formula in self.table.formulas.values()]]
        if self.outline.draws and not any(isinstance(node, MeanOver) for body in bodies for node in body.walk()):
            fix = r"Write the function as in `L = \mathbb{E}[...]`, or write the density out"
            raise Fault(
                "this says how an outcome is drawn, but no expectation uses it", self.outline.draws[0].place, fix
            )

    def _subject(self) -> Node | None:
        """What is to be differentiated, where the author says."""
        stated = [(s.tokens, s.place) for s in self.outline.expressions] + [(q.of, q.place) for q in self.questions]
        self.parser.asking = True
        nodes = [self.parse(tokens, place) for tokens, place in stated if tokens]
        self.parser.asking = False
        has_another = len(nodes) > 1 or any(not equation.shared for equation in self.outline.equations)
        for node in nodes[: len(self.outline.expressions)]:
            if isinstance(node, Comparison) and has_another:
                raise stray_condition(node, self.sources.quote)
        for node in nodes[1:]:
            if subject_key(node) != subject_key(nodes[0]):
                self.refuse_stray_value()
                first, second = self.sources.quote(nodes[0]), self.sources.quote(node)
                fix = "Give each its own problem. A statement goes on to the next line if it ends in an operator"
                raise Fault(f"a problem differentiates one thing, but here are `{first}` and `{second}`", node, fix)
        return nodes[0] if nodes else None

    def refuse_stray_value(self) -> None:
        for statement, option in self.outline.after_option[:1]:
            raise stray_value(statement, option, self.sources.quote)

    @property
    def place(self) -> Place:
        """Of the question, or of what stands in for it."""
        own = [formula.place for formula in self.table.formulas.values() if not formula.shared]
        relation = [self.outline.relation.place] if self.outline.relation else []
        return next(
            iter(
                [*(q.place for q in self.questions), *filter(None, [self.asked]), *relation, *own[::-1], Stretch(0, 1)]
            )
        )


def subject_key(node: Node) -> object:
    """Equal for two spellings of one subject, such as `L` and `L(w)`."""
    node = node.bare
    if isinstance(node, (NameUse, Application)):
        return node.name.key
    return [(type(part), part.settings()) for part in node.walk()]
