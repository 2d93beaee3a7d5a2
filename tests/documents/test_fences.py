import random

import pytest

from derivgen.documents.fences import find_fences, split_lines
from derivgen.errors import DerivgenError, Span
from tests.documents.nesting import FENCE, indented, inside

FOUND = {
    "top level": FENCE,
    "tildes": FENCE.replace("`", "~"),
    "longer marker": FENCE.replace("```", "`````"),
    "no colon": FENCE.replace("derive:", "derive"),
    "space before": FENCE.replace("derive:", " derive :"),
    "own line": "```derive:\ny = x^2\nwrt: x\n```",
    "after text": "Text\n" + FENCE,
    "crlf": ("Text\n\n" + FENCE).replace("\n", "\r\n"),
    "byte order mark": "\ufeff" + FENCE,
    "after front matter": "---\ntitle: a\n---\n" + FENCE,
    "between rules": "---\n\n" + FENCE + "\n---\n",
    "list marker": inside("1. ", "   "),
    "list, two spaces": "- a\n\n" + indented(by=2),
    "list, tab": "- a\n\n" + inside("\t", "\t"),
    "nested list": "- a\n    - b\n\n" + indented(by=8),
    "quote": inside("> ", "> "),
    "list in quote": inside("> - ", ">   "),
    "admonition": '!!! note "A"\n\n' + indented(),
    "details": "???+ tip\n" + indented(),
    "tab in admonition in list": '- a\n\n    !!! note\n\n        === "b"\n\n' + indented(by=12),
    "footnote": "[^a]: Text.\n\n" + indented(),
    "footnote label": inside("[^long]: ", "    "),
    "definition": "Term\n" + inside(":   ", "    "),
    "html": '<div markdown="1">\n' + FENCE + "</div>",
    "after a comment": "<!-- a\nb -->\n" + FENCE + "<!-- c -->",
    "after a quoted comment sign": "`<!--` opens one\n" + FENCE + "-->",
    "after an indented marker": "    ```\n\n" + FENCE,
    "after a comment sign in code": "```html\n<!--\n```\n" + FENCE + "-->",
}
LITERAL = {
    "longer fence": f"````markdown\n{FENCE}````",
    "tilde fence": f"~~~\n{FENCE}~~~",
    "indented in a fence": f"```markdown\n!!! note\n{indented()}{indented()}```",
    "indented code": "Text\n\n" + indented(),
    "indented code in a list": "- a\n\n" + indented(by=8),
    "indented code in an admonition": "!!! note\n\n" + indented(by=8),
    "admonition in indented code": "    !!! note\n\n" + indented(by=8),
    "after an admonition": "!!! note\n    a\n\nText\n\n" + indented(),
    "comment": f"<!--\n\n{FENCE}\n-->",
    "comment after text": f"Text <!--\n{FENCE}-->",
    "comment in an admonition": "!!! note\n" + indented(f"<!--\n{FENCE}-->"),
    "pre": f"<pre>\n{FENCE}</pre>",
    "front matter": "---\nexample: |\n" + indented(by=2) + "---\n",
    "other language": FENCE.replace("derive", "derived"),
    "inline code": "```derive: d/dx x^2```",
}


@pytest.mark.parametrize("page", FOUND.values(), ids=FOUND)
def test_finds_the_source_and_its_place(page):
    (fence,) = find_fences(page)
    assert fence.source == "y = x^2\nwrt: x"
    lines = split_lines(page.removeprefix("\ufeff"))
    assert lines[fence.start].removeprefix(fence.prefix)[:3] == lines[fence.end - 1].strip()[-3:]
    for span, character in [(Span(1, 6), "^"), (Span(2, 4), ":")]:
        place = fence.locate(span)
        assert lines[place.line - 1][place.column - 1] == character


@pytest.mark.parametrize("page", LITERAL.values(), ids=LITERAL)
def test_leaves_literal_fences(page):
    assert find_fences(page) == []


def test_keeps_indented_fences_on_request():
    assert [fence.indented for fence in find_fences(FENCE + "\n" + indented(), keep_indented=True)] == [False, True]


@pytest.mark.parametrize(("first", "rest"), [("> 1. ", ">    "), ("[^long]: ", "    "), ("- > ", "  > ")])
def test_continuation_stays_in_the_container(first, rest):
    assert find_fences(inside(first, rest))[0].continuation == rest


def test_an_unclosed_fence_is_an_error_and_hides_nothing():
    unclosed, closed = find_fences("> ```derive: d/dx x\n\n" + FENCE)
    closed.require_closed()
    assert (unclosed.start, unclosed.end) == (0, 1)
    with pytest.raises(DerivgenError, match="never closed"):
        unclosed.require_closed()


@pytest.mark.parametrize(
    ("rest", "advice"),
    [
        ("\n\nSome prose.", "Another fence opens first"),
        ("\n\n```python\nprint(1)\n```", "Another fence opens first"),
        ("\n\n## Next\n\n```\npip install x\n```", "Another fence opens first"),
        ("\n``", "End it with ```"),
        ("\n~~~", "End it with ```"),
        ("\n    ```", "indented as far as its first line"),
        ("\ntitle: Last```", "on a line of its own"),
    ],
)
def test_a_fence_that_is_left_open_does_not_end_at_the_marker_of_another(rest, advice):
    unclosed, closed = find_fences(f"```derive: d/dx x{rest}\n\n{FENCE}")
    closed.require_closed()
    with pytest.raises(DerivgenError, match=f"never closed.*{advice}"):
        unclosed.require_closed()


def test_a_blank_last_line_does_not_leave_a_fence_open():
    [fence] = find_fences("```derive: d/dx x\n\n```\nSo:\n\n```\ncode\n```\n")
    assert fence.closed


def test_any_page_gives_ordered_fences_inside_it():
    pieces = ["```derive: x", "```", "~~~", "> ", "- ", "    ", "\t", "!!! a", "[^a]:", ": ", "<!--", "-->", *"\n" * 7]
    generator = random.Random(0)
    for _ in range(3000):
        page = "".join(generator.choices(pieces, k=generator.randint(1, 25)))
        bounds = [bound for fence in find_fences(page, keep_indented=True) for bound in (fence.start, fence.end)]
        assert [*bounds, len(split_lines(page))] == sorted([*bounds, len(split_lines(page))]), page
