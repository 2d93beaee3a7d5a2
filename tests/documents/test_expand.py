from pathlib import Path

import pytest
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

import derivgen

FENCE = "```derive: d/dx x^2\n```"


@pytest.fixture
def worked():
    return derivgen.derive("d/dx x^2").to_markdown().rstrip("\n")


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("encoding", "mark"), [("utf-8", ""), ("utf-8", "\ufeff"), ("utf-16-le", "\ufeff"), ("utf-16-be", "\ufeff")]
)
def test_every_other_byte_is_kept(cli, worked, encoding, mark, end):
    def page(middle):
        literal = f"````\n{FENCE}\n````\n\n<!--\n{FENCE}\n-->"
        text = f"{mark}---\ntitle: é\n---\n#  Odd\tspacing  \n\n{middle}\n\n{literal}\n\n\nno last line end\xa0"
        return text.replace("\n", end).encode(encoding)

    Path("in.md").write_bytes(page(FENCE))
    assert cli("expand", "in.md", "-o", "out.md") == (0, "", "")
    assert Path("out.md").read_bytes() == page(worked)


def test_a_fence_is_set_apart_from_text_that_touches_it(cli, write, worked):
    page = write("a.md", f"Before\n{FENCE}\n{FENCE}\nAfter")
    assert cli("expand", page).out == f"Before\n\n{worked}\n\n\n{worked}\n\nAfter"


@pytest.mark.parametrize(
    ("page", "level"),
    [
        ("- ```derive: d/dx x^2\n  ```\n- Next\n", 2),
        ("1. Text\n   ```derive: d/dx x^2\n   ```\n", 2),
        ("> - Text\n>\n>   ~~~derive\n>   d/dx x^2\n>   ~~~\n", 3),
    ],
)
def test_a_derivation_stays_in_its_list_or_quote(cli, write, page, level):
    tokens = MarkdownIt().use(dollarmath_plugin).parse(cli("expand", write("a.md", page)).out)
    assert {token.level for token in tokens if token.type == "math_block"} == {level}


def test_a_fault_gives_no_output(cli, write):
    status, out, err = cli("expand", write("a.md", f"{FENCE}\n```derive: x + )\n```\n"))
    assert (status, out) == (1, "")
    assert err.startswith("a.md:3:16: ")
