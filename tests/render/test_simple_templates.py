"""What is filled without Jinja is what Jinja would give."""

import random
import tomllib

import pytest
from derivgen.templates import FOLDER
from jinja2.meta import find_undeclared_variables

import derivgen
from derivgen.render.environment import environment
from derivgen.render.simple_templates import filled_simply

NAMES = {"a": ("x", "y", "z"), "n": 2, "none_of": (), "word": "row"}
VALUES = [0, 1, 2, 3, True, "", "row", "sin", "max", (), ("p",), ("p", "q"), ("p", "q", "r")]


@pytest.mark.parametrize(
    "template",
    [
        "",
        "a { b } {{ word }}}\n",
        "  {% if n > 1 %}\n  many\n  {% elif n %}\none\n{% else %}\n{% endif %}\nend\n",
        "a \n {%- if not none_of and n != 1 -%} \n b {% endif %} {% if n < 1 or word %}c{% endif %}",
        "{% for x in a if x != 'y' %}{{ x }}{{ loop.revindex }}{% if not loop.last %}, {% endif %}{% endfor %}",
        '{{ a[1] }} {{ a|length }} {{ a | join("\\\\to") }} {{ {"row": [1]}.get(word, 0) }} {{ 1 if n == 2 else 0 }}',
        "{% if none_of %}{{ a|first }}{% include 'absent' %}{% endif %}",
    ],
)
def test_simple_templates(template):
    assert filled_simply(template, NAMES) == environment().from_string(template).render(NAMES)


@pytest.mark.parametrize(
    "template",
    [
        "{{ absent }}",
        "{{ a.absent }}",
        "{{ a[3] }}",
        "{{ n + a|length }}",
        "{{ 's' if n }}",
        "{{- n }}",
        "{{ n",
        "{# a comment #}",
        "{% set n = 1 %}",
        "{% include 'text/code.txt' %}",
        "{% if n %}",
        "{% endif %}",
        "{% for x in a %}{% else %}{% endfor %}",
        "{% for x in a %}{{ loop.index }}{% endfor %}",
    ],
)
def test_all_else_is_left_to_jinja(template):
    assert filled_simply(template, NAMES) is None


def test_the_shipped_phrases_with_slots_of_every_kind():
    chance, compared = random.Random(0), 0
    for path in sorted((FOLDER / "wording").glob("*.toml")):
        for text in [text for text in tomllib.loads(path.read_text(encoding="utf-8")).values() if "{" in text]:
            template, names = environment().from_string(text), find_undeclared_variables(environment().parse(text))
            for _ in range(20):
                slots = {name: chance.choice(VALUES) for name in sorted(names)}
                try:
                    filled = filled_simply(text, slots)
                except TypeError:  # such as the length of a number
                    continue
                assert filled is None or filled == template.render(slots), text
                compared += filled is not None
    assert compared > 5000


@pytest.mark.parametrize("part", ["both", "question", "solution"])
@pytest.mark.parametrize("problem", ["d/dx sin(x^2)", "w in R^n; L = norm(w)^2; wrt: w; note: A note."])
def test_the_text_format(tmp_path, problem, part):
    """With a folder of overrides, even an empty one, Jinja fills it."""
    derivation = derivgen.derive(problem)
    assert derivation.to_text(part=part) == derivation.to_text(part=part, templates=tmp_path)
