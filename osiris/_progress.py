"""Progress bars and notices of a wait, on standard error."""

import sys
from contextvars import ContextVar

from tqdm import tqdm

QUIET = ContextVar("quiet", default=False)
"""Whether the command line asked for no progress at all."""


def announce(message: str) -> None:
    if not QUIET.get():
        print(message, file=sys.stderr, flush=True)


def progress_bar(total: int | None, unit: str, shown: bool, done: int = 0) -> tqdm:
    # In a log, where each redraw stays, redraw seldom.
    interval = 0.2 if sys.stderr and sys.stderr.isatty() else 5
    return tqdm(total=total, initial=done, unit=f" {unit}", disable=not shown, mininterval=interval)
