"""The command line: argument parsing and printing, nothing else.

Each command is built from the annotations of its function, and only the one that is called is imported.
"""

import atexit
import errno
import gc
import os
import sys
import time
import warnings
from typing import Any

from osiris._errors import InputError, OsirisWarning, suggest
from osiris._version import __version__
from osiris.cli import loading
from osiris.cli.overview import FUNCTIONS, overview


def _show_warning(message: Warning | str, *args: Any, **kwargs: Any) -> None:
    from osiris._progress import say

    say(f"Warning: {message}")


def _dispatch(words: list[str]) -> None:
    if not (words := words[1:] if words[:1] == ["--"] else words):
        raise InputError(overview())
    if words[0] in ("-h", "--help", "--version"):
        print(f"osiris {__version__}" if words[0] == "--version" else overview())
    elif words[0] in FUNCTIONS:
        since = time.time()
        from osiris._progress import waiting

        with waiting("Loading OSIRIS", {"-q", "--quiet"}.isdisjoint(words), since):
            loading.put_off_numpys_tools()
            loading.seek_no_plugins()
            loading.load_special_functions_alone()
            from osiris.cli.building import application

            command = application(FUNCTIONS[words[0]], since)
        command(words[1:], prog_name=f"osiris {words[0]}")
    else:
        raise InputError(
            f'There is no command "{words[0]}". {suggest(words[0], FUNCTIONS)} `osiris --help` lists them.'
        )


def main() -> None:
    # Members run on our own threads; a BLAS pool beside them only competes for the cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # The libraries' imports make millions of objects that last. Searching them for garbage, as they load and again
    # at exit, would take a quarter of a short command's time.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            # Windows would write a file or a pipe in its own code page, which has no χ.
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")
    warnings.showwarning = _show_warning
    warnings.simplefilter("default", OsirisWarning)
    try:
        _dispatch(sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit(130)
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    except BrokenPipeError:
        # The reader has seen enough, as `head` does.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        remedy = "Free some space." if error.errno == errno.ENOSPC else "Check the path and its permissions."
        notes = " ".join(getattr(error, "__notes__", [remedy]))
        print(f"{place}{error.strerror or error}. {notes}", file=sys.stderr)
        sys.exit(2)
