"""What the user is told when input is wrong or doubtful."""

import difflib
import sys
import traceback
import warnings
from collections.abc import Iterable
from contextvars import ContextVar
from numbers import Integral


class InputError(ValueError):
    """Input that cannot be used. Each line of the message says where, what, and what to do."""


class OsirisWarning(UserWarning):
    """Something that does not stop the work, but bears on what may be concluded from it."""


NOTES: ContextVar[list[str]] = ContextVar("notes")
"""The warnings of the command that is under way, which its result keeps."""


def warn(message: str) -> None:
    NOTES.get([]).append(message)
    # The warning is laid at the caller's own line, since Python shows a warning only once for each line.
    modules = (frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_stack(sys._getframe()))
    level = 1 + max(depth for depth, name in enumerate(modules, 1) if name.partition(".")[0] == "osiris")
    warnings.warn(message, OsirisWarning, stacklevel=level)


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists the first few."""
    names = list(known)
    folded = {candidate.casefold(): candidate for candidate in names}
    nearest = difflib.get_close_matches(name[:200].casefold(), folded, n=1)
    if nearest:
        return f'Did you mean "{folded[nearest[0]]}"?'
    if not names:
        return "There are none to choose from."
    listed = ", ".join(f'"{candidate}"' for candidate in names[:12])
    return f"Choose from {listed}" + (f" and {len(names) - 12} more." if len(names) > 12 else ".")


def choose(what: str, name: str, known: Iterable[str]) -> str:
    """Return `name` if it is one of the known kinds of `what`."""
    names = list(known)
    if name not in names:
        raise InputError(f'There is no {what} "{name}". {suggest(str(name), names)}')
    return name


def check_whole(option: str, value: object, least: int, most: int | None = None) -> None:
    if not isinstance(value, Integral) or int(value) < least or (most is not None and int(value) > most):
        span = f", {least:,} or more" if most is None else f" from {least:,} to the limit of {most:,}"
        raise InputError(f"{option} must be a whole number{span}, not {value}.")
