"""Chains and definitions as the lines that a reader sees."""

from __future__ import annotations

from collections.abc import Callable

from derivgen.deferred import NamedTuple, replace
from derivgen.expr import Expr
from derivgen.expr.nodes import Applied, Compare, Index, Matrix, Symbol
from derivgen.expr.sizes import Polynomial, sum_of
from derivgen.expr.traverse import free_indices
from derivgen.printing import boxes
from derivgen.printing.boxes import Box, Fence, Grid
from derivgen.printing.entry_spelling import stacked_vectors
from derivgen.printing.forms.atoms import bare
from derivgen.printing.typeset import Typesetter
from derivgen.records import Chain, Citation, Definition, Mark, Phrase, Problem, Step
from derivgen.render.view.keys import name_key, word_for
from derivgen.render.view.own_words import own_words
from derivgen.render.view.references import References
from derivgen.render.wording import Wording
from derivgen.render.words import Formula, Piece, Words, as_text, dimensions, formula, inline, join, values_of

EQUALS = Piece("=", "=")
_ROUNDS_TO = Piece("≈", r"\approx")
_UNMARKED = Mark()
_BECOMES = Piece("←", r"\leftarrow")


class Line(NamedTuple):
    """`left relation right`. A line with no left side goes on from the one above; one with no relation stands alone."""

    left: Formula | None
    relation: Piece | None
    right: Formula
    reason: Words = ()
    boxed: bool = False
    shape: Piece | None = None  # (m × n), for a result or a definition that is not a scalar
    inconclusive: bool = False
    remark: Words = ()  # all that stands beside the line: the reason, the mark of an inconclusive check, the shape
    tag: int | str | None = None  # by which later lines of this derivation cite it; the remark starts with it
    number: str = ""  # its equation number on the page, or the author's \tag, without brackets
    anchor: str = ""  # where a link or an equation number can lead to it
    label: str = ""  # the author's \label
    key: str = ""  # where it can have a number, what it is called among its derivation's


def visible_steps(chain: Chain, setter: Typesetter) -> list[Step]:
    """The steps, without those that only regroup and so would print the line before them again."""
    steps: list[Step] = []
    before = setter.latex(setter.box(chain.start))
    for step in chain.steps:
        tex = setter.latex(setter.box(step.value))
        if tex != before or step.said or step.mark != _UNMARKED:
            steps.append(step)
        elif steps:
            check = step.check if steps[-1].check == "verified" else steps[-1].check
            steps[-1] = replace(steps[-1], value=step.value, check=check)
        before = tex
    return steps


def reason_of(step: Step, wording: Callable[[Phrase], Words], own: Callable[[str], Words] = own_words) -> Words:
    if step.said:
        return own(step.said)
    if len(step.reasons) == 1:
        return wording(step.reasons[0])
    return join(list(dict.fromkeys(map(wording, step.reasons))), "; ")


def _needs_saying(index: Index) -> bool:
    """Whether its range is more than a declared size, such as 1 to n - K + 1."""
    return index.first != 1 or isinstance(index.last, Polynomial)


class LineMaker:
    def __init__(self, setter: Typesetter, wording: Wording, problem: Problem, references: References) -> None:
        self.references = references
        self._setter = setter
        self._wording = wording
        self._macros, self._marks = problem.macros, dict(problem.marks)

    def words(self, text: str) -> Words:
        return own_words(text, self._macros, quoted=self.references.quoted)

    def _marked(self, line: Line, mark: Mark | None) -> Line:
        r"""With the author's \tag and \label."""
        if mark is None or mark == _UNMARKED:
            return line
        return line._replace(number=as_text(self.words(mark.tag)), label=mark.label, key=line.key or "?")

    def _line(
        self,
        left: Formula | None,
        relation: Piece | None,
        value: Expr,
        step: Step | None = None,
        *,
        shaped: bool = False,
        cites: Citation | None = None,
    ) -> Line:
        reason = reason_of(step, lambda each: self.references.reason(each, cites), self.words) if step else ()
        doubtful = step is not None and step.check == "inconclusive"
        shape = inline(Fence(dimensions(self._setter, value.shape))) if shaped and not value.is_scalar else None
        mark = self._wording.say("frame_inconclusive") if doubtful else ()
        remark = join([reason, mark], " ") if mark else reason
        if shape and remark:
            sizes = inline(dimensions(self._setter, value.shape))
            remark = join([remark, self._wording.say("frame_shape", shape=sizes)], "; ")
        elif shape:
            remark = (shape,)
        if step and step.digits is not None:
            relation = _ROUNDS_TO
        line = Line(left, relation, formula(self._setter, value), reason, False, shape, doubtful, remark)
        return self._marked(line, step.mark if step else None)

    def alone(self, value: Expr) -> Line:
        return self._line(None, None, value)

    def equation(
        self, claim: Expr, step: Step | None = None, *, shaped: bool = False, cites: Citation | None = None
    ) -> Line:
        if not isinstance(claim, Compare):
            return self._line(None, None, claim, step, shaped=shaped, cites=cites)
        sign = boxes.RELATIONS[claim.relation]
        relation = Piece(sign.text.strip(), sign.carried)
        shaped = shaped and not isinstance(claim.left, Matrix)  # a list of unknowns shows its own length
        return self._line(formula(self._setter, claim.left), relation, claim.right, step, shaped=shaped, cites=cites)

    def function(self, function: Applied) -> Line:
        line = self._line(formula(self._setter, function), EQUALS, function.value)
        return self._marked(line, self._marks.pop(function.name, None))._replace(anchor=name_key(function.name))

    def definition(self, definition: Definition, *, shaped: bool = True, ranged: bool = True) -> Line:
        return self._definition(definition, shaped, ranged)._replace(anchor=name_key(word_for(definition.name)))

    def _definition(self, definition: Definition, shaped: bool, ranged: bool) -> Line:
        def head(setter: Typesetter) -> Box:
            arguments = [setter.box(parameter) for parameter in definition.parameters]
            name = bare(setter, definition.name).box
            return boxes.row(name, Fence(boxes.joined(arguments, boxes.COMMA))) if arguments else name

        if vectors := stacked_vectors(definition):
            whole = formula(self._setter, Symbol(definition.head.name, (sum_of(*[v.length for v in vectors]), 1)))
            return Line(
                whole, EQUALS, Formula(self._setter, lambda s: Grid(tuple((s.box(v),) for v in vectors), "bmatrix"))
            )
        line = self._line(Formula(self._setter, head), EQUALS, definition.body, shaped=shaped)
        line = self._marked(line, self._marks.pop(word_for(definition.name), None))
        ranges = [(inline(values_of(self._setter, at)),) for at in free_indices(definition.name) if _needs_saying(at)]
        if ranged and ranges:
            return line._replace(remark=join([self._wording.say("frame_for", ranges=ranges), line.remark], " "))
        return line

    def chain(self, chain: Chain, key: str) -> list[Line]:
        boxed = chain.boxed or chain.answers is not None
        steps: list[Step | None] = [*visible_steps(chain, self._setter)]
        names = [] if chain.name is None else [chain.name]
        if chain.kind == "equations":
            steps = steps if chain.continues and steps else [None, *steps]
        elif chain.kind == "update" or not steps:
            steps.insert(0, None)
        else:
            names.append(chain.start)
        left = Formula(self._setter, lambda s: boxes.joined([s.box(n) for n in names], boxes.RELATIONS["=="]))
        lines = []
        for position, step in enumerate(steps):
            value, shaped = step.value if step else chain.start, boxed and position == len(steps) - 1
            if chain.kind == "equations":
                lines.append(self.equation(value, step, shaped=shaped, cites=chain.cites))
            elif position:
                lines.append(self._line(None, EQUALS, value, step, shaped=shaped))
            else:
                relation = _BECOMES if chain.kind == "update" else EQUALS
                lines.append(
                    self._line(
                        left if names else None,
                        relation if names else None,
                        value,
                        step,
                        shaped=shaped,
                        cites=chain.cites,
                    )
                )
        lines[-1] = lines[-1]._replace(boxed=boxed, key=key if boxed else lines[-1].key, anchor=key)
        if chain.answers == 0 and not chain.case:
            lines[-1] = self._marked(lines[-1], self._marks.pop("?", None))
        if (mark := self.references.tag(chain)) is not None:
            tex = f"({mark})" if isinstance(mark, int) else rf"(\mathrm{{{mark}}})"
            tag = Piece(f"({mark}) ", rf"{tex}\;") if lines[-1].remark else Piece(f"({mark})", tex)
            lines[-1] = lines[-1]._replace(tag=mark, remark=join([(tag,), lines[-1].remark], " "))
        return lines
