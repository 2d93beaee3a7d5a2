import io
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import derivgen
from derivgen.cli import console, main

SINE = "d/dx sin(x^2)"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def process(*words, stdin=b"", **variables):
    command = [sys.executable, "-m", "derivgen", *words]
    return subprocess.run(command, input=stdin, capture_output=True, env=os.environ | variables)


def results(out):
    return [result["text"] for result in json.loads(out)["results"]]


def test_derive_prints_text_by_default(cli):
    assert cli("derive", SINE) == (0, derivgen.derive(SINE).to_text().rstrip() + "\n", "")


@pytest.mark.parametrize(
    ("name", "sign"),
    [("d.txt", "cos(x²)"), ("d.TEX", r"\boxed"), ("d.md", "$$"), ("d.html", "<math"), ("new/d.json", '"version": 1')],
)
def test_the_format_follows_the_extension(cli, name, sign):
    assert cli("derive", SINE, "-o", name) == (0, "", "")
    assert sign in Path(name).read_text(encoding="utf-8")


def test_the_format_option_wins_over_the_extension(cli):
    cli("derive", SINE, "-o", "d.tex", "--format", "json")
    assert results(Path("d.tex").read_bytes()) == ["2*x*cos(x^2)"]


def test_github_math(cli):
    out = cli("derive", SINE, "-f", "markdown", "--math", "github").out
    assert "```math" in out
    assert "$$" not in out


@pytest.mark.parametrize("words", [["-x^2", "-f", "json"], ["-f", "json", "-x^2"], ["-q", "-x^2", "--format=json"]])
def test_a_problem_may_start_with_a_minus_sign(cli, words):
    assert results(cli("derive", *words).out) == ["-2*x"]


@pytest.mark.parametrize(("problem", "result"), [("-sin(x)", "-cos(x)"), ("-h^2", "-2*h"), ("-x", "-1")])
def test_such_a_problem_may_look_like_a_short_option(cli, problem, result):
    assert results(cli("derive", problem, "-fjson").out) == [result]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_problem_comes_from_a_file(cli, encoding):
    Path("my loss.derive").write_bytes("y = θ^2\r\nwrt: θ\r\n".encode(encoding))
    assert results(cli("derive", "my loss.derive", "-f", "json").out) == ["2*theta"]


@pytest.mark.parametrize("typo", ["los.derive", "loss.deriv", "loss"])
def test_a_mistyped_file_name_is_not_taken_for_a_problem(cli, typo):
    Path("loss.derive").write_text(SINE)
    assert cli("derive", typo) == (1, "", f"{typo}: no such file. Did you mean loss.derive?\n")


@pytest.mark.parametrize("problem", ["x/np.pi", "x/2", "1.5x", "x + " * 100 + "x"])
def test_a_problem_is_not_taken_for_a_file_name(cli, problem):
    assert cli("derive", problem).status == 0


def test_an_error_names_its_place_and_points_at_it(cli):
    Path("bad.derive").write_text("y = x^2\nz = y + )\n")
    status, out, err = cli("derive", "bad.derive")
    assert (status, out) == (1, "")
    assert err.startswith("bad.derive:2:9: ")
    assert err.endswith("\n    z = y + )\n            ^\n")
    assert cli("derive", "x + )").err.startswith("derivgen: line 1, column 5: ")


def test_a_failed_run_leaves_the_earlier_output(cli):
    Path("d.tex").write_text("earlier")
    assert cli("derive", "x + )", "-o", "d.tex").status == 1
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("d.tex", "earlier")]


def test_warnings_go_to_stderr_and_strict_makes_them_fail(cli):
    problem = "v in R^n; d/dx x^2"
    status, out, err = cli("derive", problem)
    assert status == 0
    assert "warning: " in err
    assert "warning" not in out
    assert cli("derive", problem, "-q") == (0, out, "")
    assert cli("derive", problem, "--strict", "-q") == (1, "", err)


def test_defaults_apply_and_the_problem_wins(cli):
    def method(*words):
        return json.loads(cli("derive", "-f", "json", *words).out)["method"]

    assert method(SINE, "--method", "rules") == "rules"
    assert method(SINE, "--set", "method=rules") == "rules"
    assert method(f"{SINE}; method: chain", "--method", "rules") == "chain"


def test_macros_and_declarations(cli):
    Path("macros.tex").write_text("% ours\n\\newcommand{\\sq}[1]{#1^2}\n")
    words = ["--macros", "macros.tex", "--macros", r"\newcommand{\x}{t}"]
    assert results(cli("derive", r"d/dt \sq{\x}", "-f", "json", *words).out) == ["2*t"]
    assert results(cli("derive", "d/dw dot(w, x)", "-f", "json", "--declare", "w, x in R^n").out) == ["x.T"]


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ([], "required: COMMAND"),
        (["derive"], "required: PROBLEM"),
        (["derive", "d/dx", "x^2"], "in quotes"),
        (["derive", SINE, "--format", "rtf"], "invalid choice"),
        (["derive", SINE, "-o", "d.rtf"], "names no format"),
        (["derive", SINE, "-o", "d.pdf"], "derivgen handout"),
        (["derive", SINE, "--set", "graph"], "KEY=VALUE"),
        (["derive", SINE, "--set", "grap=true"], "graph"),
        (["derive", SINE, "--width", "wide"], "width"),
        (["derive", SINE, "--templates", "nowhere"], "not a folder"),
        (["derive", "page.md"], "derivgen expand"),
        (["expand", "page.md", "-o", "./page.md"], "would be overwritten"),
        (["snippets", "page.md"], "--directory"),
        (["handout", "page.md", "-o", "notes.docx"], ".pdf or a .tex"),
        (["handout", "page.md", "-o", "notes.tex", "--engine", "typst"], "--engine latex"),
        (["handout", "page.md", "-o", "notes.pdf", "--timeout", "0"], "above 0"),
    ],
)
def test_a_wrong_call_has_status_2(cli, words, said):
    Path("page.md").write_text("# Page\n")
    status, out, err = cli(*words)
    assert (status, out) == (2, "")
    assert said in err.splitlines()[-1]


@pytest.mark.parametrize("command", ["derive", "expand", "snippets", "handout", "check"])
def test_every_option_has_help_and_is_in_the_manual(cli, command):
    docs = Path(__file__).parent.parent / "site/docs"
    manual = "".join((docs / name).read_text("utf-8") for name in ("reference/command-line.md", "handouts.md"))
    status, out, _ = cli(command, "--help")
    options = {word.strip("[],") for word in out.split() if word.lstrip("[").startswith("--")}
    assert status == 0
    assert "--macros" in options
    assert [option for option in options if option not in manual] == []


def test_a_file_that_cannot_be_written_is_reported(cli):
    Path("taken").write_text("")
    status, _, err = cli("derive", SINE, "-o", "taken/d.tex")
    assert status == 1
    assert "cannot write it" in err


def test_a_bug_gives_a_message_and_no_traceback(cli, monkeypatch):
    monkeypatch.setattr("derivgen.api.derive", lambda *_, **__: 1 / 0)
    status, _, err = cli("derive", SINE)
    assert status == 1
    assert "Traceback" not in err
    assert "ZeroDivisionError" in err


def test_progress_shows_on_a_terminal_alone(cli, monkeypatch):
    Path("a.derive").write_text(SINE)
    monkeypatch.setattr(console, "_SECONDS_BEFORE_PROGRESS", 0)
    assert "checking" not in cli("check", ".").err
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    main(["check", "."])
    assert terminal.getvalue() == "checking 1/1\r\x1b[K1 problem checked: 0 errors, 0 warnings\n"


def test_input_and_output_are_utf8_in_any_locale():
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "PYTHONIOENCODING": "ascii"}
    expected = derivgen.derive("d/dθ θ³").to_text().rstrip().encode() + b"\n"
    assert process("derive", "d/dθ θ³", **ascii_only).stdout == expected
    assert process("derive", "-", stdin="d/dθ θ³".encode(), **ascii_only).stdout == expected
    assert "θ + )".encode() in process("derive", "θ + )", **ascii_only).stderr


def test_a_closed_pipe_ends_the_run_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([sys.executable, "-m", "derivgen", "derive", SINE], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def test_derive_loads_no_heavy_package():
    lines = process("derive", SINE, PYTHONPROFILEIMPORTTIME="1").stderr.decode().splitlines()
    loaded = {line.rpartition("|")[2].strip() for line in lines}
    assert "derivgen.api" in loaded
    assert loaded & {"sympy", "numpy", "mkdocs", "markdown", "markdown_it", "typst", "yaml", "math_core"} == set()
