"""Decisions read the role of a phrase. Its key only finds the words."""

import ast
from collections import defaultdict
from pathlib import Path

import pytest

import derivgen
from derivgen.records import Role, phrase

ROOT = Path(derivgen.__file__).parent
TREES = {path.relative_to(ROOT).as_posix(): ast.parse(path.read_text("utf-8")) for path in sorted(ROOT.rglob("*.py"))}
# There a key is that of a name, an option or the answers of a handout, or that of a numbered line.
WITHOUT_PHRASES = ("parse/", "documents/", "render/formats/latex.py")
# These place a stored record on its page, and a record has no roles.
WITHOUT_ROLES = ("render/view/conventions.py", "render/view/references.py")


def is_phrase(node):
    return isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and node.func.id == "phrase"


def key_comparisons(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Compare):
            tested = [node.left, *node.comparators]
        elif isinstance(node, ast.Match):
            tested = [node.subject]
        elif isinstance(node, ast.Subscript) and isinstance(node.ctx, ast.Load):
            tested = [node.slice]
        elif isinstance(node, ast.Attribute):  # such as key.startswith
            tested = [node.value]
        else:
            continue
        for part in [part for each in tested for part in getattr(each, "elts", [each])]:
            if is_phrase(part) or (isinstance(part, ast.Attribute) and part.attr in ("key", "rule")):
                yield node.lineno


def test_no_source_compares_a_wording_key():
    trees = {name: tree for name, tree in TREES.items() if not name.startswith(WITHOUT_PHRASES + WITHOUT_ROLES)}
    assert not [f"{name}:{line}" for name, tree in trees.items() for line in key_comparisons(tree)]


@pytest.mark.parametrize(
    "source", ["step.rule == 'a'", "r.key in QUIET", "r.key.startswith('a')", "T[r.key]", "t in (phrase('a'), b)"]
)
def test_a_comparison_would_be_found(source):
    assert list(key_comparisons(ast.parse(source)))


def test_a_key_has_the_same_role_wherever_it_is_used():
    roles = defaultdict(set)
    for call in [node for tree in TREES.values() for node in ast.walk(tree) if is_phrase(node)]:
        key, *role = call.args
        for each in [key.body, key.orelse] if isinstance(key, ast.IfExp) else [key]:
            if isinstance(each, ast.Constant):
                roles[each.value].add(frozenset(name for part in role for name in ast.unparse(part).split(" | ")))
    assert len(roles["from-above"]) == 1
    assert not [key for key, found in roles.items() if len(found) > 1]


def test_a_role_is_no_part_of_what_a_phrase_says():
    plain, marked = phrase("cancel"), phrase("cancel", Role.CANCELS)
    assert (plain, hash(plain), repr(plain)) == (marked, hash(marked), repr(marked))
