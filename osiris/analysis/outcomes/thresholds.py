"""The value of a node or a number at which a shift becomes likely, or at which a share passes a level."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from osiris._errors import InputError, choose, warn
from osiris._scratch import MEMORY_BYTES
from osiris.analysis.member_statistics.left_out import with_failed
from osiris.analysis.outcomes.endings import Boundary, Ending, column, groups_along, values_of, varied_numbers
from osiris.analysis.outcomes.regression import fit
from osiris.analysis.outcomes.shifts import account_for_starters, fates
from osiris.equations.timeline import Floats
from osiris.store.reader import Run

Block = tuple[slice, Floats, Floats]
_LARGEST_SHARE = 2
"""A cover may pass its capacity for a while. Far beyond that, the node is an amount."""


def predictors(run: Run, against: Sequence[str], level: float) -> list[str]:
    if not 0 < level < 1:
        raise InputError(f"--probability is a probability or a share between 0 and 1, such as 0.05, not {level:g}.")
    if not against:
        raise InputError("Give --against: a node, the path of an uncertain number, or an axis of the sweep.")
    known = [*run.nodes, *varied_numbers(run)]
    return [choose("node or varied number", name, known) for name in dict.fromkeys(against)]


def of_shifts(
    run: Run, boundary: Boundary, ending: Ending, against: list[str], level: float, units: str
) -> list[dict[str, Any]]:
    """One outcome for each member and scenario: whether it shifted. A node is taken as it ends."""
    shifted, started = [], 0
    for scenario in range(len(run.scenarios) or 1):
        fate = fates(run, scenario, boundary, ending, units)
        shifted.append(fate.shifted.astype(np.float16))
        started += fate.started
    account_for_starters(run, boundary, started)

    def blocks(name: str, group: list[int]) -> Iterator[Block]:
        for scenario in group:
            if name in run.nodes:
                x = np.concatenate([part for _, part in ending.of(run, scenario, [column(run, name)], units)])
            else:
                x = values_of(run, scenario, name)[:, np.newaxis]
            yield slice(None), x, shifted[scenario][:, np.newaxis].astype(float)

    return _fits(run, blocks, 1, against, level)


def of_shares(run: Run, node: str, saved: slice, against: list[str], level: float, units: str) -> list[dict[str, Any]]:
    """One outcome for each saved time too: the node itself, against what there was at that time."""
    at = column(run, node)
    _check_share(run, node, saved, units)

    def blocks(name: str, group: list[int]) -> Iterator[Block]:
        for scenario in group:
            fixed = None if name in run.nodes else values_of(run, scenario, name)[:, np.newaxis]
            for members, state in run._blocks(scenario, units):
                y = np.minimum(state[:, saved, at], 1)
                x = state[:, saved, column(run, name)].copy() if fixed is None else fixed[members]
                yield members, np.broadcast_to(x, y.shape), y

    return _fits(run, blocks, len(run.time[saved]), against, level)


def _check_share(run: Run, node: str, saved: slice, units: str) -> None:
    over = count = 0
    for scenario in range(len(run.scenarios) or 1):
        for _, state in run._blocks(scenario, units):
            y = state[:, saved, column(run, node)]
            if (stray := y[(y < 0) | (y > _LARGEST_SHARE)]).size:
                raise InputError(
                    f'--share: "{node}" reaches {stray[0]:.4g}, so it is no share from 0 to 1. Choose a cover, '
                    "try --units relative, or use --below or --above."
                )
            over, count = over + int((y > 1).sum()), count + int((y >= 0).sum())
    if over:
        warn(f'{over:,} of {count:,} values of "{node}" are above 1. They count as 1.')


def _fits(run: Run, blocks: Any, outcomes: int, against: list[str], level: float) -> list[dict[str, Any]]:
    rows, failed = [], []
    for name in against:
        for label, group in groups_along(run, name).items():
            source = partial(blocks, name, group)
            # The fit passes over its data some ten times, so what fits in memory is read once.
            if 16 * run.members * outcomes * len(group) <= MEMORY_BYTES:
                source = partial(iter, list(source()))
            rows.append({"scenario": label, "against": name} | fit(source, run.members, level))
            failed.append(sum(run._failed_in(scenario) for scenario in group))
    return with_failed(rows, failed)
