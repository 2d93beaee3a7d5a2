"""Imports run one way, and a plain derivation loads nothing heavy."""

import ast
import subprocess
import sys
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

from derivgen import check

PACKAGE = Path(__file__).parent.parent / "derivgen"
# Each imports only those before it.
PIPELINE = (
    "deferred errors placement expr records parse printing check rules simplify methods symbolic authored"
    " lesson code render reuse api documents proofread cli"
).split()
DERIVING = {"rules", "simplify", "methods", "symbolic", "authored", "lesson"}


def imported_by(part):
    files = [*PACKAGE.glob(f"{part}.py"), *PACKAGE.glob(f"{part}/**/*.py")]
    nodes = [node for file in files for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))]
    names = [f"{node.module}.{each.name}" for node in nodes if isinstance(node, ast.ImportFrom) for each in node.names]
    names += [each.name for node in nodes if isinstance(node, ast.Import) for each in node.names]
    return {name.split(".")[1] for name in names if name.startswith("derivgen.")} & set(PIPELINE)


def test_the_pipeline_lists_every_part():
    parts = {path.stem for path in PACKAGE.iterdir() if path.suffix == ".py" or (path / "__init__.py").exists()}
    assert parts - {"__init__", "__main__"} == set(PIPELINE)


@pytest.mark.parametrize("part", PIPELINE)
def test_each_part_imports_only_those_before_it(part):
    assert imported_by(part) <= set(PIPELINE[: PIPELINE.index(part) + 1])


@pytest.mark.parametrize("part", ["check", "code", "render"])
def test_the_checker_and_the_renderer_know_no_rule(part):
    assert imported_by(part).isdisjoint(DERIVING)


def test_no_imports_run_in_a_circle():
    """A package counts as its `__init__`. The one pair is that of a Call, which holds a Function that builds Calls."""
    modules = {".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path for path in PACKAGE.rglob("*.py")}
    modules = {name.removesuffix(".__init__"): path for name, path in modules.items()}
    imports = {name: set() for name in modules}
    for name, path in modules.items():
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            for each in node.names if isinstance(node, ast.ImportFrom) else ():
                whole = f"{node.module}.{each.name}"
                imports[name].add(whole if whole in modules else node.module)
    imports["derivgen.expr.nodes"].remove("derivgen.expr.functions")
    imports["derivgen"].remove("derivgen.api")  # for type checkers; it loads on first use
    assert set(TopologicalSorter(imports).static_order()) >= set(modules)


def test_no_folder_has_much_over_fifteen_modules():
    counts = Counter(path.parent for path in PACKAGE.rglob("*.py") if path.name != "__init__.py")
    assert [folder for folder, count in counts.items() if count > 18] == []


def test_a_plain_command_loads_nothing_that_it_can_do_without():
    script = "import sys; from derivgen.cli import main; main(['derive', 'd/dx sin(x^2)']); print(*sys.modules)"
    before = subprocess.check_output([sys.executable, "-c", "import sys; print(*sys.modules)"], text=True).split()
    loaded = subprocess.check_output([sys.executable, "-c", script], encoding="utf-8", cwd=PACKAGE.parent).split()
    libraries = (
        "dataclasses hashlib inspect jinja2 json logging markdown_it mkdocs mpmath numpy shutil subprocess sympy"
    )
    parts = (
        "authored code documents.book lesson methods.backprop methods.components methods.recurrence proofread"
        " render.diagrams render.formats.html render.record render.tex reuse symbolic check.expectations documents.site"
        " check.evaluation methods.finishing.orders"
        " parse.meaning.calls.layers parse.meaning.probability parse.meaning.rates"
    )
    heavy = {
        *libraries.split(),
        "tempfile",
        "threading",
        "tomllib",
        "yaml",
        *[f"derivgen.{part}" for part in parts.split()],
    }
    assert "derivgen.api" in loaded
    assert heavy & set(loaded) - set(before) == set()


def test_a_plain_derivation_loads_neither_sympy_nor_mkdocs():
    script = "import sys, derivgen; derivgen.derive('d/dx sin(x^2)').to_latex(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True, cwd=PACKAGE.parent).split()
    assert "derivgen.api" in loaded
    assert {"sympy", "mkdocs", "numpy", "markdown_it", "derivgen.code"}.isdisjoint(loaded)


def test_the_checker_keeps_its_released_names():
    released = ["Evaluation", "check_derivation", "check_expectations", "check_problem", "compare", "evaluate"]
    assert [name for name in released if name in check.__all__ and callable(getattr(check, name))] == released
