import tomllib
from collections import Counter

import pytest
from derivgen.templates import FOLDER

from derivgen.errors import DerivgenError
from derivgen.expr import build as b
from derivgen.expr.nodes import Symbol
from derivgen.printing.typeset import Typesetter
from derivgen.records import Assumption, Notation
from derivgen.render.environment import environment
from derivgen.render.escaping import latex_words
from derivgen.render.wording import Wording, _shipped
from derivgen.render.words import as_text

x, y, theta, labels = Symbol("x"), Symbol("y"), Symbol("theta"), Symbol("Y", ("m", "n"))


@pytest.mark.parametrize(
    ("wording", "slot", "text", "tex"),
    [
        ("by {{ a }}", theta, "by θ", r"by $\theta$"),
        ("{{ a }}", (x, y, theta), "x, y and θ", r"$x$, $y$ and $\theta$"),
        ("{{ a|length }} path{{ 's' if a|length > 1 }}", (x, y), "2 paths", "2 paths"),
        ("for {{ a }}", b.compare(x, ">", b.ZERO), "for x > 0", "for $x > 0$"),
        ("{{ a }}", Assumption("one-hot", labels), "each row of Y is one-hot", r"each row of $\mathbf{Y}$ is one-hot"),
        (r"$\sin^2 {{ a }} \le 1$, 5%", theta, "sin² θ ≤ 1, 5%", r"$\sin^2 {\theta} \le 1$, 5\%"),
        ("{% if a == 'row' %}across{% endif %}", "row", "across", "across"),
        ("{{ a }}", "$x$ {{ 7 }}", "$x$ {{ 7 }}", r"\$x\$ \{\{ 7 \}\}"),
    ],
)
def test_slots(tmp_path, wording, slot, text, tex):
    (tmp_path / "wording").mkdir()
    (tmp_path / "wording" / "mine.toml").write_text(f"frame_let = '''{wording}'''")
    words = Wording(Typesetter(Notation()), tmp_path).say("frame_let", a=slot)
    assert (as_text(words), latex_words(words)) == (text, tex)


def test_an_unknown_key_is_an_error():
    with pytest.raises(DerivgenError, match="no_such_key"):
        Wording(Typesetter(Notation())).say("no_such_key")


def test_the_wording_that_ships_compiles_and_defines_no_key_twice():
    tables = [tomllib.loads(path.read_text(encoding="utf-8")) for path in (FOLDER / "wording").glob("*.toml")]
    assert [key for key, count in Counter(key for table in tables for key in table).items() if count > 1] == []
    for text in (text for table in tables for text in table.values()):
        environment().parse(text)
        assert text.count("$") % 2 == 0, text


def test_each_shipped_phrase_is_found_without_parsing_its_whole_file():
    for path in (FOLDER / "wording").glob("*.toml"):
        table = tomllib.loads(path.read_text(encoding="utf-8"))
        assert {key: _shipped(key) for key in table} == table
