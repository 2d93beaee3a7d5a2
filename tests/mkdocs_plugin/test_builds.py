"""The cache, worker processes and `mkdocs serve`: none of them may change a byte of the site."""

import re
import shutil
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from urllib.request import ProxyHandler, build_opener

import pytest
from derivgen.mkdocs_plugin import typesetter

from derivgen.documents import cache


@pytest.fixture(autouse=True)
def fixed_build_date(monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1700000000")


def pages(fences):
    texts = [f"```derive: d/dx sin(x^{number + 2})\n```\n" for number in range(fences)]
    return {"docs/index.md": "".join(texts[::2]), "docs/other.md": "".join(texts[1::2]) + "```derive: d/dx ?\n```"}


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def derived(logged):
    """How many fences the last build derived."""
    return lambda: int(re.search(r"derived (\d+)", logged("DEBUG")[-1])[1])


def test_every_state_of_the_cache_gives_the_same_site(site, derived):
    expected = contents(site.write(pages(4)).configure({"cache": False}).build().out)
    folder = site.folder / ".cache" / "plugin" / "derivgen"
    assert not folder.exists()
    assert (contents(site.configure().build().out), derived()) == (expected, 5)
    assert (contents(site.build().out), derived()) == (expected, 1)  # the faulty one
    for entry in folder.glob("*.entry"):
        entry.write_bytes(entry.read_bytes().replace(b"cos", b"tan"))
    assert (contents(site.build().out), derived()) == (expected, 5)
    shutil.rmtree(folder)
    folder.write_text("nothing can be written below a file, even by root")
    assert (contents(site.build().out), derived()) == (expected, 5)


CHANGES = {
    "fence": lambda site: site.write({"docs/index.md": "```derive: file: a.derive\ntitle: New\n```"}),
    "problem file": lambda site: site.write({"docs/a.derive": "d/dx x^6"}),
    "wording": lambda site: site.write({"own/wording/a.toml": 'power = "second"'}),
    "default": lambda site: site.configure({"templates": "own", "defaults": {"exercise": True}}),
    "declaration": lambda site: site.configure({"templates": "own", "declarations": "x in R^n"}),
    "button": lambda site: site.configure({"templates": "own", "copy_button": False}),
    "renderer": pytest.param(
        lambda site: site.configure({"templates": "own"}, markdown_extensions=["pymdownx.arithmatex"]),
        marks=pytest.mark.needs("pymdownx"),
    ),
}


@pytest.mark.parametrize("change", CHANGES.values(), ids=CHANGES)
def test_what_shapes_the_output_is_in_the_key(site, change):
    files = {"docs/index.md": "```derive: file: a.derive\n```", "docs/a.derive": "d/dx x^5"}
    site.write({**files, "own/wording/a.toml": 'power = "first"'}).configure({"templates": "own"})
    before = site.build().page()
    assert change(site).build().page() != before


def test_new_code_empties_the_cache(site, derived, monkeypatch):
    site.write(pages(2)).build()
    monkeypatch.setattr(typesetter, "code_fingerprint", lambda: "another release")
    site.build()
    assert derived() == 3


def test_the_code_fingerprint_covers_code_and_templates(monkeypatch):
    folders = []
    monkeypatch.setattr(cache, "folder_fingerprint", lambda folder: folders.append(folder) or "")
    cache.code_fingerprint.__wrapped__()
    for name in ("api.py", "html/derivation.html", "extension.py"):
        assert any((folder / name).is_file() for folder in folders)


def test_workers_and_builds_at_once_give_the_same_site(site):
    expected = contents(site.write(pages(48)).configure({"workers": 1, "cache": False}).build().out)
    site.configure({"workers": 3})
    with ThreadPoolExecutor() as pool:
        runs = list(pool.map(lambda name: site.run("mkdocs", "build", "-d", name), ["a", "b"]))
    assert [run.stderr.count("other.md:49:") for run in runs] == [1, 1]
    assert contents(site.folder / "a") == contents(site.folder / "b") == expected


def test_workers_do_the_deriving_beside_threads_too(site, monkeypatch):
    expected = contents(
        site.write({name: text.partition("```derive: d/dx ?")[0] for name, text in pages(32).items()})
        .configure({"workers": 1, "cache": False})
        .build()
        .out
    )
    # In this process only: beside a thread, workers start afresh.
    monkeypatch.setattr("derivgen.api.derive", None)
    with ThreadPoolExecutor() as pool:
        pool.submit(site.configure({"workers": 2}).build).result()
    assert contents(site.out) == expected


def test_serve_follows_problem_files_and_overrides_and_derives_only_what_changed(site):
    page = "```derive: file: a.derive\n```\n\n```derive: d/dx x^3\n```"
    site.write({"docs/index.md": page, "docs/a.derive": "d/dx x^2; title: First", "own/wording/a.toml": ""})
    site.configure({"templates": "own"})
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"127.0.0.1:{free.getsockname()[1]}"
    log = site.folder / "log"

    def wait_until_shown(text, files):
        for attempt in range(600):
            if attempt % 50 == 0:  # again, as the watcher may not have been ready
                site.write(files)
            with suppress(OSError), build_opener(ProxyHandler({})).open(f"http://{address}/", timeout=30) as response:
                if text in response.read().decode():
                    return
            time.sleep(0.1)
        pytest.fail(f"{text} never showed:\n{log.read_text()}")

    command = [sys.executable, "-m", "mkdocs", "serve", "--livereload", "--verbose", "-a", address]
    with log.open("w") as output, subprocess.Popen(command, cwd=site.folder, stderr=output) as server:
        try:
            wait_until_shown("First", {})
            wait_until_shown("Second", {"docs/a.derive": "d/dx x^2; title: Second"})
            assert re.findall(r"derived (\d+)", log.read_text())[:2] == ["2", "1"]
            wait_until_shown("Potenzregel", {"own/wording/a.toml": 'power = "Potenzregel"'})
        finally:
            server.terminate()
