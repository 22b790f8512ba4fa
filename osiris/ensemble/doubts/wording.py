"""How a doubt is put: a heading, a first sentence that says who and when, and then the cause and the remedy."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextvars import ContextVar
from typing import NamedTuple

from osiris._errors import NOTES, warn

COLLAPSE, RUNAWAY, STEP, STUCK = "Sudden collapse", "Runaway", "Step too long", "Stuck at capacity"
SEASONS, UNITS, IDLE, START = "Seasons", "Units", "No effect", "Event at the start"
REJECTED, GRID, DRIFT, SHORT = "Burn-in", "Coarse grid", "Drift", "Catch not taken"
PATCHES, OVERFLOW = "Patches", "Migrants lost"
HEADINGS = (
    STEP,
    UNITS,
    PATCHES,
    GRID,
    DRIFT,
    SEASONS,
    COLLAPSE,
    RUNAWAY,
    STUCK,
    OVERFLOW,
    SHORT,
    START,
    IDLE,
    REJECTED,
)
_GIVEN: ContextVar[tuple[str, ...]] = ContextVar("doubts")
"""By the command that is under way, or by one that called it."""


class Doubt(NamedTuple):
    heading: str
    gist: str
    """A sentence without its full stop."""
    rest: str
    topic: str = ""
    """Doubts of one heading and topic are given once, for all the scenarios that raise them."""


def quoted(names: Iterable[str], most: int = 3) -> str:
    every = [f'"{name}"' for name in dict.fromkeys(names)]
    *first, last = every if len(every) <= most else [*every[: most - 1], f"{len(every) - most + 1:,} more"]
    return f"{', '.join(first)} and {last}" if first else last


def likewise(names: Sequence[str], verb: str) -> str:
    """What follows the first of `names`, if there are others."""
    return f" (as {verb}{'es' * (len(names) == 2)} {quoted(names[1:])})" if len(names) > 1 else ""


def year(time: float) -> str:
    return f"year {round(float(time), 2) + 0.0:.10g}"


def announce(doubts: Mapping[str, Iterable[Doubt]]) -> None:
    """`doubts` has an entry for every scenario, by its label. The first to raise a doubt gives its details."""
    merged: dict[tuple[str, str], dict[str, Doubt]] = {}
    for label, raised in doubts.items():
        for doubt in raised:
            merged.setdefault((doubt.heading, doubt.topic), {}).setdefault(label, doubt)
    for raising in merged.values():
        (label, doubt), *others = raising.items()
        where = f', in the scenario "{label}"' if label else ""
        if others:
            where += (
                f" and likewise in {'all the others' if len(raising) == len(doubts) else quoted([*raising][1:], 2)}"
            )
        if len(raising) == len(doubts) and len({*raising.values()}) == 1:
            where = ""
        give(doubt.heading, f"{doubt.gist}{where}. {doubt.rest}")


def give(heading: str, text: str) -> None:
    """Warn, unless this command has done so in the same words."""
    if (note := f"{heading}: {text}") not in NOTES.get([]):
        warn(note)
    if NOTES.get(None) is not None:
        _GIVEN.set((*_GIVEN.get(()), note))


def among(notes: Iterable[str]) -> list[tuple[str, str]]:
    """The notes that are doubts, the gravest first, each as its heading and its text."""
    parts = [(heading, text) for heading, _, text in (note.partition(": ") for note in notes) if heading in HEADINGS]
    return sorted(parts, key=lambda part: HEADINGS.index(part[0]))


def recall(notes: Iterable[str], origin: str) -> None:
    """Repeat the gist of a stored run's doubts, unless this command has just given them."""
    doubts = among(note for note in notes if note not in _GIVEN.get(()))
    gists = [(heading, re.match(r'(?:"[^"]*"|[^"])*?\.(?= |$)|.*', text, re.DOTALL)) for heading, text in doubts]
    if gists:
        said = " ".join(f"{heading}: {gist[0]}" for heading, gist in gists if gist)
        warn(f"{origin} was made with warnings, whose remedies are in its report. {said}")
