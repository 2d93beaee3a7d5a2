"""The order of the passes, as the package's docstring states it."""

import ast
import re
from pathlib import Path

import derivgen.parse

ROOT = Path(derivgen.parse.__file__).parent
PASSES = ["limits", "prose", *re.findall(r"^(\w+)  ", derivgen.parse.__doc__, re.MULTILINE)]
IMPORTS = {
    path.relative_to(ROOT).with_suffix("").parts: {
        tuple(node.module.split(".")[2:])
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("derivgen.parse")
    }
    for path in ROOT.glob("*/**/*.py")
}


def test_a_pass_imports_only_from_earlier_ones():
    assert {module[0] for module in IMPORTS} == set(PASSES[2:])
    for module, imported in IMPORTS.items():
        assert all(PASSES.index(other[0]) <= PASSES.index(module[0]) for other in imported), module
