"""How the six relations turn into each other."""

from __future__ import annotations

from derivgen.expr.nodes import Relation

# The same claim with its sides exchanged, and the claim that holds where this one fails.
MIRRORED: dict[Relation, Relation] = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}
OPPOSITE: dict[Relation, Relation] = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}
