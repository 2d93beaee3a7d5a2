"""`@pytest.mark.needs(NAME, ...)` marks a test that needs more than the `test` extra installs.

A name is a program on PATH, a Python module, or `npm:PACKAGE`. Where one is missing the test skips, unless
DERIVGEN_NO_SKIPS is set. `.ci/run` sets it, and then a skip of any kind is a failure.
"""

import importlib.util
import os
import shutil
from functools import cache
from pathlib import Path
from typing import NamedTuple

import pytest

NODE_MODULES = Path(__file__).parent.parent / "node_modules"


@cache
def is_installed(name):
    if name.startswith("npm:"):
        return (NODE_MODULES / name.removeprefix("npm:")).is_dir()
    if name.startswith("font:"):
        return (
            is_installed("typst") and name.removeprefix("font:") in importlib.import_module("typst").Fonts().families()
        )
    return bool(shutil.which(name) or importlib.util.find_spec(name))


def pytest_addoption(parser):
    parser.addoption("--rewrite", action="store_true", help="write today's output into tests/methods/derivations/")


def pytest_configure(config):
    config.addinivalue_line(
        "markers", "needs(*names): programs, Python modules, npm:packages or font:families that the test needs"
    )


def pytest_runtest_setup(item):
    missing = [name for mark in item.iter_markers("needs") for name in mark.args if not is_installed(name)]
    if missing:
        pytest.skip(f"not installed: {', '.join(missing)}")


def forbid_skip(report):
    if report.skipped and not hasattr(report, "wasxfail") and os.environ.get("DERIVGEN_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"{report.longrepr[2]} (DERIVGEN_NO_SKIPS forbids skipping)"
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport():
    return forbid_skip((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return forbid_skip((yield))


@pytest.fixture(scope="session")
def node_modules():
    return NODE_MODULES


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Runs the command line in this process."""
    from derivgen.cli import main

    def run(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        return Outcome(status, *capsys.readouterr())

    return run
