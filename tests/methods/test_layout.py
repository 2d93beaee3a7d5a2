"""One module knows what the layouts mean."""

import ast
from typing import get_args

from derivgen.expr.layouts import Layout
from tests.methods.test_roles import TREES


def test_no_other_module_tests_for_a_layout():
    """The checker and the proofreader read them for themselves, and the parser only chooses one."""
    testing = {
        name
        for name, tree in TREES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Compare) and not name.startswith(("check/", "parse/", "proofread/"))
        for side in (node.left, *node.comparators)
        if isinstance(side, ast.Constant) and side.value in get_args(Layout)
    }
    assert testing == {"expr/layouts.py"}
