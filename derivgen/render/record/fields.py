"""The record: each field's stored name, kind and default, in the stored order. Format 2 adds those marked `later`.

Stored records depend on the strings, the defaults and the order here. When a class or a field is renamed, only the
Python names change. A new field needs a default, so that records without it still open. One that a reader can
ignore without a change of meaning, such as `scripts`, needs no later format.
"""

from __future__ import annotations

from typing import Any, Literal

from derivgen import records
from derivgen.errors import Span
from derivgen.expr.nodes import Applied, Compare, Index
from derivgen.printing.name_styles import is_safe_name
from derivgen.render.record import codec
from derivgen.render.record.codec import (
    FLAG,
    NODE,
    REAL,
    SIZE,
    TEXT,
    WHOLE,
    Codec,
    either,
    later,
    many,
    node_of,
    one_of,
    optional,
    pair,
    record,
    such_that,
)
from derivgen.render.record.node_table import is_condition, is_name, is_size_name

_HIGHEST_ORDER = 100


def _unsafe_names(notation: records.Notation) -> str:
    is_safe = all(is_size_name(name) and is_safe_name(tex) for name, tex in notation.names)
    return "" if is_safe else "has a name whose LaTeX is not allowed"


NAME = such_that(TEXT, is_name)
NODES = many(NODE)
BINDINGS = many(pair(NODE, NODE))
SIGN: Codec[Literal["d", "partial"]] = one_of("d", "partial")
FORM: Codec[Literal["factored", "expanded", "simplified"]] = one_of("factored", "expanded", "simplified")


def _span(inside: Codec[Any]) -> Codec[Span]:
    return record(
        Span,
        lambda field: Span(
            line=field("line", lambda it: it.line, WHOLE, 1),
            column=field("column", lambda it: it.column, WHOLE, 1),
            length=field("length", lambda it: it.length, WHOLE, 1),
            file=field("file", lambda it: it.file, TEXT, ""),
            inside=field("inside", lambda it: it.inside, inside, None),
        ),
    )


SPAN = _span(optional(_span(codec.NOTHING)))  # a file names no other

DEFINITION = record(
    records.Definition,
    lambda field: records.Definition(
        name=field("name", lambda it: it.name, NODE),
        body=field("body", lambda it: it.body, NODE),
        origin=field("origin", lambda it: it.origin, one_of("author", "derivgen", "hidden"), "author"),
        parameters=field("parameters", lambda it: it.parameters, NODES, ()),
    ),
)

ASSUMPTION = record(
    records.Assumption,
    lambda field: records.Assumption(
        kind=field(
            "kind",
            lambda it: it.kind,
            either(
                one_of("symmetric", "positive definite", "one-hot", "sums to 1", "relation"), later(one_of("subset"))
            ),
        ),
        subject=field("subject", lambda it: it.subject, NODE),
        is_stated=field("is_stated", lambda it: it.is_stated, FLAG, True),
    ),
)

LETTER = such_that(TEXT, lambda tex: not tex or is_safe_name(tex))
SCRIPTS = record(
    records.Scripts,
    lambda field: records.Scripts(
        name=field("name", lambda it: it.name, NAME),
        first=field("first", lambda it: it.first, one_of("sub", "super", "round", "square", "angle"), "sub"),
        row=field("row", lambda it: it.row, LETTER, ""),
        entry=field("entry", lambda it: it.entry, LETTER, ""),
        commas=field("commas", lambda it: it.commas, FLAG, False),
        origins=field("origins", lambda it: it.origins, later(many(SIZE)), ()),
    ),
)

NOTATION = record(
    records.Notation,
    lambda field: records.Notation(
        names=field("names", lambda it: it.names, many(pair(TEXT, TEXT)), ()),
        natural_log=field("natural_log", lambda it: it.natural_log, one_of("ln", "log"), "ln"),
        hadamard=field("hadamard", lambda it: it.hadamard, one_of("odot", "otimes", "circ"), "odot"),
        vectors=field("vectors", lambda it: it.vectors, one_of("bold", "arrow", "plain"), "bold"),
        transpose=field("transpose", lambda it: it.transpose, one_of("top", "T", "prime"), "top"),
        total=field("total", lambda it: it.total, SIGN, "d"),
        nabla=field("nabla", lambda it: it.nabla, FLAG, False),
        scripts=field("scripts", lambda it: it.scripts, many(SCRIPTS), ()),
    ),
    fault=_unsafe_names,
)

MARK = record(
    records.Mark,
    lambda field: records.Mark(
        tag=field("tag", lambda it: it.tag, TEXT, ""),
        label=field("label", lambda it: it.label, TEXT, ""),
    ),
)

NOTE = record(
    records.Note,
    lambda field: records.Note(
        text=field("text", lambda it: it.text, TEXT),
        name=field("name", lambda it: it.name, TEXT, ""),
        span=field("span", lambda it: it.span, SPAN, Span()),
    ),
)

LINK = record(
    records.Link,
    lambda field: records.Link(
        value=field("value", lambda it: it.value, NODE),
        span=field("span", lambda it: it.span, SPAN),
        said=field("said", lambda it: it.said, TEXT, ""),
        mark=field("mark", lambda it: it.mark, MARK, records.Mark()),
        boxed=field("boxed", lambda it: it.boxed, FLAG, False),
        other=field("other", lambda it: it.other, optional(NODE), None),
    ),
)

OWN_CHAIN = record(
    records.OwnChain,
    lambda field: records.OwnChain(
        links=field("links", lambda it: it.links, many(LINK)),
        answers=field("answers", lambda it: it.answers, optional(WHOLE), None),
        name=field("name", lambda it: it.name, optional(NODE), None),
        case=field("case", lambda it: it.case, many(such_that(NODE, is_condition)), ()),
    ),
)

OPTIONS = record(
    records.Options,
    lambda field: records.Options(
        method=field(
            "method",
            lambda it: it.method,
            one_of("auto", "rules", "chain", "components", "differentials", "backprop"),
            "auto",
        ),
        layout=field("layout", lambda it: it.layout, one_of("numerator", "denominator"), "numerator"),
        order=field("order", lambda it: it.order, WHOLE, 1),
        expect=field("expect", lambda it: it.expect, many(many(LINK)), ()),
        at=field("at", lambda it: it.at, BINDINGS, ()),
        digits=field("digits", lambda it: it.digits, WHOLE, 4),
        update=field("update", lambda it: it.update, optional(NODE), None),
        solve=field("solve", lambda it: it.solve, FLAG, False),
        form=field("form", lambda it: it.form, optional(either(FORM, NODE)), None),
        keep=field("keep", lambda it: it.keep, many(TEXT), ()),
        write_out=field("write_out", lambda it: it.write_out, many(TEXT), ()),
        title=field("title", lambda it: it.title, TEXT, ""),
        id=field("id", lambda it: it.id, TEXT, ""),
        detail=field("detail", lambda it: it.detail, one_of("result", "brief", "normal", "full"), "normal"),
        graph=field("graph", lambda it: it.graph, FLAG, False),
        exercise=field("exercise", lambda it: it.exercise, FLAG, False),
        width=field("width", lambda it: it.width, optional(REAL), None),
        code=field("code", lambda it: it.code, optional(one_of("numpy", "torch")), None),
        update_rule=field(
            "update_rule", lambda it: it.update_rule, later(one_of("descent", "ascent", "newton")), "descent"
        ),
        number=field("number", lambda it: it.number, FLAG, False),
        steps=field("steps", lambda it: it.steps, many(OWN_CHAIN), ()),
        notes=field("notes", lambda it: it.notes, many(NOTE), ()),
        uses=field("uses", lambda it: it.uses, many(TEXT), ()),
    ),
    fault=lambda it: "" if 1 <= it.order <= _HIGHEST_ORDER else "has an impossible order",
)

REMARK = record(
    records.Remark,
    lambda field: records.Remark(
        kind=field("kind", lambda it: it.kind, one_of("warning", "hint")),
        message=field("message", lambda it: it.message, TEXT),
        span=field("span", lambda it: it.span, SPAN),
    ),
)

RECURRENCE = record(
    records.Recurrence,
    lambda field: records.Recurrence(
        index=field("index", lambda it: it.index, node_of(Index)),
        families=field("families", lambda it: it.families, many(NAME)),
    ),
)

USED = record(
    records.Used,
    lambda field: records.Used(
        id=field("id", lambda it: it.id, TEXT),
        title=field("title", lambda it: it.title, TEXT, ""),
        is_model=field("is_model", lambda it: it.is_model, FLAG, False),
        names=field("names", lambda it: it.names, many(TEXT), ()),
        assumptions=field("assumptions", lambda it: it.assumptions, many(ASSUMPTION), ()),
    ),
)

CONSTRAINT = such_that(NODE, lambda node: isinstance(node, Compare))
PROBLEM = record(
    records.Problem,
    lambda field: records.Problem(
        source=field("source", lambda it: it.source, TEXT),
        target=field("target", lambda it: it.target, NODE),
        variables=field("variables", lambda it: it.variables, NODES),
        inputs=field("inputs", lambda it: it.inputs, NODES, ()),
        definitions=field("definitions", lambda it: it.definitions, many(DEFINITION), ()),
        functions=field("functions", lambda it: it.functions, many(TEXT), ()),
        assumptions=field("assumptions", lambda it: it.assumptions, many(ASSUMPTION), ()),
        given=field("given", lambda it: it.given, BINDINGS, ()),
        relation=field("relation", lambda it: it.relation, optional(NODE), None),
        sign=field("sign", lambda it: it.sign, optional(SIGN), None),
        options=field("options", lambda it: it.options, OPTIONS, codec.at_its_defaults(OPTIONS)),
        notation=field("notation", lambda it: it.notation, NOTATION, codec.at_its_defaults(NOTATION)),
        remarks=field("remarks", lambda it: it.remarks, many(REMARK), ()),
        spans=field("spans", lambda it: it.spans, many(pair(TEXT, SPAN)), ()),
        own_functions=field("own_functions", lambda it: it.own_functions, later(many(node_of(Applied))), ()),
        constraints=field("constraints", lambda it: it.constraints, later(many(CONSTRAINT)), ()),
        recurrence=field("recurrence", lambda it: it.recurrence, later(optional(RECURRENCE)), None),
        macros=field("macros", lambda it: it.macros, TEXT, ""),
        marks=field("marks", lambda it: it.marks, many(pair(TEXT, MARK)), ()),
        texts=field("texts", lambda it: it.texts, many(pair(TEXT, TEXT)), ()),
        used=field("used", lambda it: it.used, many(USED), ()),
        reserved=field("reserved", lambda it: it.reserved, many(TEXT), ()),
        deltas=field("deltas", lambda it: it.deltas, BINDINGS, ()),
    ),
)

SLOT = either(either(NODE, ASSUMPTION), either(either(TEXT, WHOLE), NODES))
PHRASE = record(
    records.Phrase,
    lambda field: records.Phrase(
        key=field("key", lambda it: it.key, TEXT),
        slots=field("slots", lambda it: it.slots, many(pair(TEXT, SLOT)), ()),
    ),
)

STEP = record(
    records.Step,
    lambda field: records.Step(
        value=field("value", lambda it: it.value, NODE),
        reasons=field("reasons", lambda it: it.reasons, many(PHRASE)),
        check=field(
            "check", lambda it: it.check, one_of("unchecked", "verified", "refuted", "inconclusive"), "unchecked"
        ),
        digits=field("digits", lambda it: it.digits, optional(WHOLE), None),
        said=field("said", lambda it: it.said, TEXT, ""),
        mark=field("mark", lambda it: it.mark, MARK, records.Mark()),
    ),
)

CITATION = record(
    records.Citation,
    lambda field: records.Citation(
        id=field("id", lambda it: it.id, TEXT),
        line=field("line", lambda it: it.line, TEXT),
        result=field("result", lambda it: it.result, TEXT),
        is_printed=field("is_printed", lambda it: it.is_printed, FLAG, True),
    ),
)

CHAIN = record(
    records.Chain,
    lambda field: records.Chain(
        start=field("start", lambda it: it.start, NODE),
        steps=field("steps", lambda it: it.steps, many(STEP)),
        name=field("name", lambda it: it.name, optional(NODE), None),
        kind=field("kind", lambda it: it.kind, one_of("equalities", "update", "equations"), "equalities"),
        point=field("point", lambda it: it.point, BINDINGS, ()),
        boxed=field("boxed", lambda it: it.boxed, FLAG, False),
        answers=field("answers", lambda it: it.answers, optional(WHOLE), None),
        continues=field("continues", lambda it: it.continues, FLAG, False),
        case=field("case", lambda it: it.case, later(many(such_that(NODE, is_condition))), ()),
        tag=field("tag", lambda it: it.tag, optional(such_that(WHOLE, lambda tag: tag > 0)), None),
        note=field("note", lambda it: it.note, TEXT, ""),
        cites=field("cites", lambda it: it.cites, later(optional(CITATION)), None),
        is_authors=field("is_authors", lambda it: it.is_authors, FLAG, False),
    ),
)

EDGE = record(
    records.Edge,
    lambda field: records.Edge(
        source=field("source", lambda it: it.source, NODE),
        target=field("target", lambda it: it.target, NODE),
        label=field("label", lambda it: it.label, optional(NODE)),
    ),
)

FLOW_GRAPH = record(
    records.FlowGraph,
    lambda field: records.FlowGraph(
        nodes=field("nodes", lambda it: it.nodes, NODES),
        edges=field("edges", lambda it: it.edges, many(EDGE)),
        values=field("values", lambda it: it.values, BINDINGS, ()),
        gaps=field("gaps", lambda it: it.gaps, NODES, ()),
    ),
)

SHAPE_BOXES = record(
    records.ShapeBoxes,
    lambda field: records.ShapeBoxes(
        product=field("product", lambda it: it.product, NODE),
        factors=field("factors", lambda it: it.factors, NODES),
    ),
)

FIGURE = either(FLOW_GRAPH, SHAPE_BOXES)
SECTION = record(
    records.Section,
    lambda field: records.Section(
        title=field("title", lambda it: it.title, optional(PHRASE)),
        notes=field("notes", lambda it: it.notes, many(PHRASE), ()),
        definitions=field("definitions", lambda it: it.definitions, many(DEFINITION), ()),
        chains=field("chains", lambda it: it.chains, many(CHAIN), ()),
        figures=field("figures", lambda it: it.figures, many(FIGURE), ()),
    ),
)

DERIVATION = record(
    records.Derivation,
    lambda field: records.Derivation(
        problem=field("problem", lambda it: it.problem, PROBLEM),
        method=field("method", lambda it: it.method, TEXT),
        definitions=field("definitions", lambda it: it.definitions, many(DEFINITION)),
        sections=field("sections", lambda it: it.sections, many(SECTION)),
        notation=field("notation", lambda it: it.notation, NOTATION, codec.at_its_defaults(NOTATION)),
        conventions=field("conventions", lambda it: it.conventions, many(PHRASE), ()),
        remarks=field("remarks", lambda it: it.remarks, many(REMARK), ()),
    ),
)
