"""The Jinja templates of every output format, and the wording of reasons."""

from pathlib import Path

FOLDER = Path(__file__).parent
