"""`python -m derivgen`."""

from derivgen.cli import run

raise SystemExit(run())
