"""The frozen records that pass between the stages: a Problem goes in, and a Derivation comes out."""

from derivgen.expr.layouts import Layout
from derivgen.records.derivation import Chain, Citation, Derivation, Edge, FlowGraph, Section, ShapeBoxes, Step, Verdict
from derivgen.records.phrases import Phrase, Role, Slot, phrase
from derivgen.records.problem import (
    Assumption,
    Bindings,
    Definition,
    Link,
    Mark,
    Notation,
    Note,
    Options,
    OwnChain,
    Problem,
    Recurrence,
    Remark,
    Scripts,
    Used,
)

__all__ = [
    "Assumption",
    "Bindings",
    "Chain",
    "Citation",
    "Definition",
    "Derivation",
    "Edge",
    "FlowGraph",
    "Layout",
    "Link",
    "Mark",
    "Notation",
    "Note",
    "Options",
    "OwnChain",
    "Phrase",
    "Problem",
    "Recurrence",
    "Remark",
    "Role",
    "Scripts",
    "Section",
    "ShapeBoxes",
    "Slot",
    "Step",
    "Used",
    "Verdict",
    "phrase",
]
