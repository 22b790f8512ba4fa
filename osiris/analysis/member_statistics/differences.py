"""Differences between two scenarios of a sweep, member by member."""

from collections.abc import Iterator

from osiris.equations.timeline import Floats
from osiris.store.reader import Run


def paired_blocks(run: Run, scenario: int, reference: int, units: str = "state") -> Iterator[tuple[slice, Floats]]:
    """Like `Run._blocks`: some members' indices, and `scenario` less `reference`, shaped (member, time, node).

    A member has the same draws in both, so what they share cancels. One that failed in either is NaN.
    """
    pairs = zip(run._blocks(scenario, units), run._blocks(reference, units), strict=True)
    for (members, state), (_, other) in pairs:
        yield members, state - other


def paired_members(run: Run, scenario: int, reference: int) -> int:
    """How many members succeeded in both scenarios."""
    return int((run._succeeded(scenario) & run._succeeded(reference)).sum())
