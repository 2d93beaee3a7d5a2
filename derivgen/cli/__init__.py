"""The `derivgen` command."""

from __future__ import annotations

import atexit
import gc
import os
import sys
from collections.abc import Sequence
from contextlib import suppress

from derivgen.cli.arguments import UsageError, parse_arguments
from derivgen.cli.console import Console, use_utf8
from derivgen.documents.inputs import recording_inputs
from derivgen.documents.notices import DocumentError, Notice, describe_bug
from derivgen.errors import DerivgenError

__all__ = ["main", "run"]

_OBJECTS_BETWEEN_COLLECTIONS = 50_000  # more than one derivation makes, with the modules that it loads
_INTERRUPTED = 130  # as a shell reports SIGINT
_PIPE_CLOSED = 141  # and SIGPIPE


def run() -> int:
    """`main`, as a whole process. After other exit handlers, it ends without freeing each object of each module."""
    statuses: list[int] = []
    atexit.register(_leave, statuses)  # before those of the libraries, so that it runs after them
    statuses.append(main())
    return statuses[0]


def _leave(statuses: list[int]) -> None:
    for status in statuses:
        with suppress(OSError, AttributeError):  # Python's own exit deals with a stream that is full or missing
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(status)


def main(words: Sequence[str] | None = None) -> int:
    """Runs a command line and returns its exit status. A wrong call raises SystemExit(2), as argparse does."""
    use_utf8()
    arguments = parse_arguments(sys.argv[1:] if words is None else words)
    console = Console(quiet=arguments.quiet, strict=arguments.strict)
    try:
        gc.disable()  # loading makes no garbage, and looking for some would take a tenth of a short run
        from derivgen.cli.commands import COMMANDS

        gc.freeze()
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        gc.enable()
        with recording_inputs():
            COMMANDS[arguments.command](arguments, console)
    except UsageError as error:
        arguments.parser.error(str(error))
    except DocumentError as error:
        console.add(error.notice)
    except DerivgenError as error:
        console.add(Notice("error", error.message))
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains when it flushes at exit
        return _PIPE_CLOSED
    except OSError as error:
        console.add(Notice("error", ": ".join(str(part) for part in (error.filename, error.strerror or error) if part)))
    except Exception as error:
        console.add(Notice("error", describe_bug(error)))
    finally:
        console.erase_status()
    return 1 if console.failed else 0
