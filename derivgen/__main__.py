"""`python -m derivgen`."""

from derivgen.cli import main

raise SystemExit(main())
