"""What the manual and the README show is true."""

import re
import shlex
import subprocess
import sys
import textwrap
from importlib import import_module
from pathlib import Path

import pytest

import derivgen
from derivgen.documents.fences import find_fences
from derivgen.expr import fold, functions, nodes
from derivgen.parse import limits
from derivgen.parse.tokens.spellings import OPTION_KEYS
from derivgen.records import phrase
from derivgen.simplify import simplifier
from derivgen.simplify.rewrites import context

ROOT = Path(__file__).parent.parent
DOCS = ROOT / "site" / "docs"


def page(name):
    return (DOCS / name).read_text(encoding="utf-8")


def blocks(text, language):
    return re.findall(rf"^```{language}\n(.*?)^```$", text, re.MULTILINE | re.DOTALL)


@pytest.mark.needs("numpy")
@pytest.mark.parametrize("code", blocks(page("reference/python.md") + page("reference/records.md"), "python"))
def test_the_python_examples(code):
    assert "assert" in code
    exec(code, {})


def test_the_message_shown_for_a_wrong_answer(cli):
    command, message = blocks(page("reference/options.md"), "console")[0].splitlines()
    assert cli(*shlex.split(command)[2:]).err.splitlines()[0] == message


@pytest.mark.parametrize("session", blocks((ROOT / "README.md").read_text(encoding="utf-8"), "console"))
def test_the_sessions_of_the_readme(session, cli, tmp_path, monkeypatch):
    """Dots stand for what is left out."""
    name, text, command, shown = re.fullmatch(r"\$ cat (\S+)\n(.*)\$ derivgen (.*?)\n(.*)", session, re.DOTALL).groups()
    monkeypatch.chdir(tmp_path)
    Path(name).write_text(text, encoding="utf-8")
    assert re.fullmatch(".*".join(map(re.escape, shown.split("..."))), cli(*command.split()).out, re.DOTALL)


def test_every_derivation_of_the_gallery_has_a_title():
    fences = [fence for path in (DOCS / "gallery").glob("*.md") for fence in find_fences(path.read_text("utf-8"))]
    assert fences
    assert [fence.source for fence in fences if "\ntitle: " not in fence.source] == []


def test_every_option_is_in_the_reference():
    reference = page("reference/options.md") + page("reference/language.md")
    assert [key for key in OPTION_KEYS if not re.search(rf"`{key}[`:]", reference)] == []


# Each section of limits.md, with the constants of its table in order, by module.
LIMITS = {
    "A problem": {
        "parse.limits": """MAX_CHARACTERS MAX_TOKENS MAX_MACRO_CALLS MAX_NESTING MAX_DEPTH MAX_OPERATIONS
            MAX_DEFINITIONS MAX_OWN_STEPS MAX_NOTES MAX_ASIDES MAX_USED MAX_NAME_LENGTH MAX_NUMBER_DIGITS MAX_DIMENSION
            MAX_SIZE_TERMS MAX_AXES MAX_BOUND_INDICES MAX_CONDITIONS MAX_EXPECTATIONS MAX_CONSTRAINTS MAX_JOINED
            MAX_FAMILIES MAX_LOOK_BACK MAX_WORKED_SIZE MAX_MATRIX_POWER MAX_ORDER MAX_DIGITS""",
        "symbolic.scalar_bridge": "_MOST_TERMS",
        "methods.workspace": "LONGEST_LINE",
        "check.running.budget": "WORK_LIMIT",
    },
    "A page": {
        "render.tex.reading": "_LONGEST _MOST_STEPS _DEEPEST _MOST_CELLS",
        "documents.handout.pictures": "_MOST_PIXELS",
        "documents.markdown.block_rules": "DEEPEST",
        "documents.handout.pages": "_DEEPEST",
        "documents.files": "_MOST_LINES",
        "documents.markdown.includes": "_MOST_FILES _MOST_CHARACTERS _DEEPEST",
        "documents.handout.course": "_MOST_PARTS _DEEPEST",
        "documents.handout.maths.site_macros": "_LARGEST",
    },
    "Proofreading": {
        "documents.files": "_MOST_LINES",
        "proofread.context.sentences": "LONGEST_FORMULA",
        "proofread.files.pieces": "MOST_EXPANSION",
        "proofread.judging.notation.tokens": "MAX_SIDE_TOKENS",
        "proofread.judging.evaluation.rates": "MAX_LEVEL",
        "proofread.judging.evaluation.machine": "MAX_WORK MAX_SLOPES",
        "proofread.context.knowledge": "MOST_KEPT",
        "proofread.files.preambles": "MOST_FILES _LARGEST_FILE",
    },
}


@pytest.mark.parametrize("heading", LIMITS)
def test_the_stated_limits_are_the_real_ones(heading):
    section = page("limits.md").split(f"\n## {heading}\n")[1].split("\n## ")[0]
    stated = re.findall(r"(?m)^\| .* \| (.*) \|$", section)[1:]
    named = [(module, name) for module, names in LIMITS[heading].items() for name in names.split()]
    assert stated == [f"{getattr(import_module(f'derivgen.{module}'), name):,}" for module, name in named]


def test_every_limit_of_the_parser_is_stated():
    """But for its budget of steps, which no author can count."""
    stated = LIMITS["A problem"]["parse.limits"].split()
    assert {name for name in vars(limits) if name.startswith("MAX_")} == {*stated, "MAX_READING_STEPS"}


def test_the_function_that_the_architecture_page_adds():
    """In a process of its own, since other modules copy the table's names when they load."""
    script = f"""
from derivgen.expr.functions import *
from derivgen.expr.functions import _named
{blocks(page("architecture.md"), "python")[0]}
import derivgen
print(derivgen.derive("d/dx expc(2x)").to_dict()["results"][0]["text"])"""
    assert "expc" not in functions.FUNCTIONS
    assert subprocess.check_output([sys.executable, "-c", script], text=True, cwd=ROOT) == "2*exp(2*x)\n"


def test_the_operation_that_the_architecture_page_adds():
    text = page("architecture.md")
    kind = textwrap.dedent(re.search(r"^    class Flip.*?(?=^    ```)", text, re.MULTILINE | re.DOTALL)[0])
    value, rule = re.findall(r"`(\w+\(Flip, [^`]+)`", text)
    script = f"""
from derivgen.expr import nodes
exec("from __future__ import annotations\\n" + {kind!r}, vars(nodes))
nodes.NAMED_OPERATIONS["flip"] = nodes.Flip
from derivgen.check.running import kernels
from derivgen.rules import arrays
kernels.KERNELS.update([eval({value!r}, vars(kernels) | vars(nodes))])
arrays.ARRAY_RULES[nodes.Flip] = eval({rule!r}, vars(arrays) | vars(nodes))
import derivgen
for method in "auto", "rules", "chain", "backprop", "differentials", "components":
    made = derivgen.derive("w, x in R^n; L = dot(w, tanh(flip(x))); ∇_x L", method=method)
    assert {{step.check for chain in made.chains for step in chain.steps}} == {{"verified"}}
    assert derivgen.Derivation.from_json(made.to_json()).to_latex() == made.to_latex()
print(derivgen.derive("w, x in R^n; L = dot(w, flip(x)); wrt: x; method: backprop").to_dict()["results"][0]["text"])"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True, cwd=ROOT) == "flip(w)\n"


def test_the_rewrite_that_the_architecture_page_adds(monkeypatch):
    names = {**vars(context), **vars(fold), **vars(functions), **vars(nodes), "phrase": phrase}
    exec(blocks(page("architecture.md"), "python")[1], names)
    monkeypatch.setitem(simplifier.REWRITES, nodes.Mul, (names["double_angle"],))
    assert derivgen.derive("d/dx sin(x)^2").answering_chains[0].steps[-1].rule == "double-angle"


def test_ci_runs_the_test_command_of_the_readme():
    command = blocks((ROOT / "README.md").read_text(encoding="utf-8"), "sh")[0].splitlines()[1]
    assert command in (ROOT / ".ci" / "run").read_text().splitlines()


def test_every_fence_in_the_manual_derives_with_no_warning(cli):
    status, _, err = cli("check", DOCS, "--strict")
    assert status == 0, err
