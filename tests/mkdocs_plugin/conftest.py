import logging
import subprocess
import sys

import pytest
import yaml
from mkdocs.commands.build import build
from mkdocs.config import load_config


class Site:
    """A project in a folder of its own, built by the real tools."""

    def __init__(self, folder):
        self.folder = folder
        self.out = folder / "site"

    def write(self, files):
        for name, text in files.items():
            path = self.folder / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text, "utf-8", newline="")
        return self

    def configure(self, options=None, **config):
        config = {"site_name": "Notes", "plugins": [{"derivgen": options or {}}], **config}
        return self.write({"mkdocs.yml": yaml.safe_dump(config)})

    def build(self, **overrides):
        if not (self.folder / "mkdocs.yml").exists():
            self.configure()
        config = load_config(str(self.folder / "mkdocs.yml"), **overrides)
        config.plugins.on_startup(command="build", dirty=False)
        build(config)
        return self

    def run(self, program, *arguments):
        command = [sys.executable, "-m", program, *arguments]
        return subprocess.run(command, cwd=self.folder, capture_output=True, text=True, timeout=120)

    def page(self, name="index.html"):
        return (self.out / name).read_text("utf-8")


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path)


@pytest.fixture
def logged(caplog):
    """The plugin's messages at one level."""
    caplog.set_level(logging.DEBUG, "mkdocs.plugins.derivgen")

    def messages(level="WARNING"):
        return [r.getMessage() for r in caplog.records if r.name.endswith(".derivgen") and r.levelname == level]

    return messages
