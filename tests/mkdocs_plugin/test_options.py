import markdown
import pytest
from derivgen.mkdocs_plugin.config import PluginOptions
from derivgen.templates import FOLDER
from mkdocs.exceptions import Abort

import derivgen


def fence(source):
    return f"```derive:\n{source}\n```\n"


def test_defaults_apply_and_a_fence_overrides_them(site):
    site.write({"docs/index.md": fence("d/dx sin(x^2)") + fence("d/dx cos(x^2); method: chain")})
    html = site.configure({"defaults": {"method": "rules"}, "copy_button": False}).build(strict=True).page()
    assert derivgen.derive("d/dx sin(x^2)", method="rules").to_html() in html
    assert derivgen.derive("d/dx cos(x^2); method: chain").to_html() in html


@pytest.mark.parametrize("form", [list, "\n".join], ids=["list", "text"])
def test_macros_and_declarations_are_shared(site, form):
    options = {
        "macros": form([r"\newcommand{\sq}[1]{{#1}^2}"]),
        "declarations": form(["w, x in R^n", "A in R^(n x n)"]),
    }
    site.write({"docs/index.md": fence(r"y = \sq{dot(w, x)}; wrt: w")}).configure(options).build(strict=True)
    assert "𝐰" in site.page()


def test_overrides_reword_reasons_and_replace_templates(site):
    template = (FOLDER / "html" / "error.html").read_text().replace("</div>", "Ask the lecturer</div>")
    wording = 'power = "Potenzregel <&>"\nweb_copy = "Kopieren"'
    site.write({"docs/index.md": fence("d/dx x^5") + fence("d/dx ?"), "own/html/error.html": template})
    html = site.write({"own/wording/de.toml": wording}).configure({"templates": "own"}).build().page()
    assert all(text in html for text in ("Potenzregel &lt;&amp;&gt;", "Kopieren", "Ask the lecturer"))


@pytest.mark.parametrize("name", ["near.derive", "part/near.derive", "../top.derive", "top.derive"])
def test_a_file_is_found_beside_the_page_or_from_the_top(site, name):
    problem = "d/dx x^2\ntitle: From a file"
    site.write({"docs/part/a.md": fence(f"file: {name}"), "docs/part/near.derive": problem, "docs/top.derive": problem})
    assert "From a file" in site.build(strict=True).page("part/a/index.html")


@pytest.mark.parametrize("name", ["../outside.derive", "link.derive", "missing.derive", "{folder}/outside.derive"])
def test_a_file_outside_the_docs_folder_is_refused(site, logged, name):
    page = fence("file: " + name.format(folder=site.folder))
    site.write({"docs/index.md": page, "outside.derive": "d/dx x^2\ntitle: Private"})
    (site.folder / "docs" / "link.derive").symlink_to(site.folder / "outside.derive")
    assert "Private" not in site.build().page()
    assert [message[:11] for message in logged()] == ["index.md:2:"]


def test_the_extension_alone_reads_files_only_from_its_folder(tmp_path):
    (tmp_path / "a.derive").write_text("d/dx x^2")
    for options, root in [({}, "derivgen-error"), ({"folder": tmp_path}, "derivgen")]:
        html = markdown.markdown(
            fence("file: a.derive"), extensions=["derivgen"], extension_configs={"derivgen": options}
        )
        assert html.startswith(f'<div class="{root}"')


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"defaults": {"method": "magic"}}, "defaults.method"),
        ({"defaults": {"title": "A"}}, "title cannot be set"),
        ({"defaults": ["method"]}, "defaults"),
        ({"declarations": "x in R^("}, "declarations"),
        ({"macros": [1]}, "macros"),
        ({"macros": r"\newcommand{\a}{"}, "macros"),
        ({"templates": "nowhere"}, "there is no folder"),
        ({"math": "png"}, "math"),
        ({"workers": -1}, "workers"),
        ({"cache": "perhaps"}, "cache"),
        ({"cach": True}, "cach"),
    ],
)
def test_a_bad_option_stops_the_build_and_is_named(site, caplog, options, named):
    with pytest.raises(Abort):
        site.write({"docs/index.md": "Text"}).configure(options).build(strict=True)
    assert named in caplog.text
    with pytest.raises(derivgen.DerivgenError, match=named):
        markdown.markdown(fence("d/dx x"), extensions=["derivgen"], extension_configs={"derivgen": options})


def test_the_copy_button_can_be_left_out(site):
    site.write({"docs/index.md": fence("d/dx x^2")})
    assert "copy.js" in site.build().page()
    html = site.configure({"copy_button": False}).build().page()
    assert "copy.js" not in html
    assert "derivgen-copy" not in html


def test_an_option_of_a_fence_is_sent_to_the_defaults():
    options = PluginOptions()
    options.load_dict({"number": True})
    ((key, cause),) = options.validate()[1]
    assert key == "number" and "put it under `defaults:`" in cause
