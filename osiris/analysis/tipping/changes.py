"""Reading a scan: its shifts, extinctions, onsets of oscillation and hysteresis."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from osiris.analysis.tipping.axis import Axis
from osiris.analysis.tipping.diagram import stretches
from osiris.equations.timeline import Floats

_ABRUPT, _CLEAR, _NEAR = 1 / 3, 4, 8
"""A shift covers this share of a node's range within three steps. A clear change is this many of the usual ones among
so many steps to either side, and a shift is twice that."""
_LOUD, _LOUDER, _LASTING = 0.1, 10, 5
"""Oscillation swings by this share of the mean, and this many times as far as before, for so many levels after
as many quiet ones."""
_MANY = 0.25
"""A point of fewer members than this does not stand for the ensemble."""


class Reader:
    """`means` and `swings` are shaped (member, level, node). They choose the nodes that are read in every member."""

    def __init__(
        self, axis: Axis, steps: int, nodes: list[str], living: list[bool], means: Floats, swings: Floats
    ) -> None:
        self._axis, self._steps, self._nodes, self._living = axis, steps, nodes, np.array(living)
        self._means = means
        shifting, swinging = np.zeros((2, len(nodes)))
        for member, swing in zip(means, swings, strict=True):
            for (_, leg), (_, swung) in zip(self.legs(member), self.legs(swing), strict=True):
                shifting += np.abs(_abruptness(leg, member)).max(axis=0)
                onsets = np.array([_onset(*node) or np.inf for node in zip(leg.T, swung.T, strict=True)])
                swinging += 1 / onsets
        self._shifting, self._swinging = int(shifting.argmax()), int(swinging.argmax())

    def legs(self, values: Floats) -> Iterator[tuple[bool, Floats]]:
        """The way out (True) and any way back, each in the order of its running. Levels are the last axis but one."""
        yield True, values[..., : self._steps + 1, :]
        if values.shape[-2] > self._steps + 1:
            yield False, values[..., self._steps :, :]

    def points(self, means: Floats, swings: Floats) -> list[dict[str, Any]]:
        """On each of one member's legs: the clearest shift, the first oscillation, and every extinction."""
        points = []

        def add(kind: str, onward: bool, step: int, node: int) -> None:
            share = (step + 0.5) / self._steps
            value, direction = float(self._axis.value(share if onward else 1 - share)), self._axis.direction(onward)
            points.append({"kind": kind, "value": value, "node": self._nodes[node], "direction": direction})

        for (onward, leg), (_, swung) in zip(self.legs(means), self.legs(swings), strict=True):
            change = _abruptness(leg, means)[:, self._shifting]
            step = int(np.abs(change).argmax())
            if abs(change[step]) >= 1:
                near = np.arange(max(step - 1, 0), min(step + 2, self._steps))
                steepest = (np.diff(leg[:, self._shifting])[near] * change[step]).argmax()
                add("shift", onward, int(near[steepest]), self._shifting)
            if level := _onset(leg[:, self._swinging], swung[:, self._swinging]):
                add("oscillation", onward, level - 1, self._swinging)
            for node in np.flatnonzero(self._living & (leg[0] > 0) & (leg[-1] == 0)).tolist():
                add("extinction", onward, int(np.flatnonzero(leg[:, node])[-1]), node)
        return points

    def halfway(self, row: dict[str, Any], sound: list[bool]) -> dict[str, Any] | None:
        """From a row of the distribution, the point by which half of all the members have tipped, if they do.

        A member without the point has tipped already if it starts the leg nearer to where the others end.
        """
        values = np.array(row["values"], dtype=float)[sound]
        tips, onward = ~np.isnan(values), row["direction"] == self._axis.direction(True)
        leg = dict(self.legs(self._means))[onward][..., self._nodes.index(row["node"])]
        before, after = np.median(leg[tips][:, [0, -1]], axis=0)
        nearer = np.abs(leg[:, 0] - after) < np.abs(leg[:, 0] - before)
        share = (0.5 - np.mean(~tips & nearer & (row["kind"] != "oscillation"))) / tips.mean()
        if not 0 < share <= 1 or tips.mean() < _MANY:
            return None
        value = float(np.quantile(values[tips], share if row["direction"] == "rising" else 1 - share))
        return {"kind": row["kind"], "value": value, "node": row["node"], "direction": row["direction"]}

    def hysteresis(self, means: Floats) -> list[list[float]]:
        """The stretches on which the two ways differ clearly, and somewhere by as much as a shift."""
        (_, out), (_, back) = self.legs(means)
        clear = np.maximum(_clear_change(out, means), _clear_change(back, means)[::-1])
        gaps = np.abs(out - back[::-1])
        apart = gaps > np.vstack([clear, clear[-1]])
        wide = (apart & (gaps > _ABRUPT * np.ptp(means, axis=0))).any(axis=1)
        spans = [(a, b) for a, b in stretches(map(np.any, apart)) if wide[a : b + 1].sum() > 1]
        shares = [np.clip([a - 0.5, b + 0.5], 0, self._steps) / self._steps for a, b in spans]
        return sorted(sorted(self._axis.value(pair).tolist()) for pair in shares)


def _clear_change(leg: Floats, means: Floats) -> Floats:
    """For each step and node, the smallest change that is neither gradual, nor noise, nor rounding."""
    changes = np.abs(np.diff(leg, axis=0))
    # Levels differ far more where the ecosystem cycles than where it rests.
    windows = np.sort(sliding_window_view(changes, min(2 * _NEAR, len(changes)), axis=0), axis=-1)
    nearby = windows[np.clip(np.arange(len(changes)) - _NEAR, 0, len(windows) - 1), :, -_NEAR // 2 - 1]
    usual = np.maximum(nearby, np.quantile(np.abs(np.diff(means, axis=0)), 0.75, axis=0))
    return np.asarray(np.maximum(_CLEAR * usual, 1e-3 * np.abs(means).max(axis=0) + 1e-300))


def _abruptness(leg: Floats, means: Floats) -> Floats:
    """Each node's change over the three steps about each step, as a multiple of the least that is a shift."""
    # A running median keeps a step that lasts, and drops an excursion of one level.
    padded = np.pad(leg, ((1, 1), (0, 0)), "edge")
    smooth = np.pad(np.median([padded[:-2], leg, padded[2:]], axis=0), ((1, 1), (0, 0)), "edge")
    least = np.maximum(2 * _clear_change(leg, means), _ABRUPT * np.ptp(means, axis=0))
    return np.asarray((smooth[3:] - smooth[:-3]) / least)


def _onset(means: Floats, swings: Floats) -> int | None:
    """The first level of one node's lasting swings. They must grow as a share too, or a mere recovery would pass."""
    sizes = np.abs(means)
    shares = np.divide(swings, sizes, out=np.ones_like(sizes), where=sizes > 0)
    for first, last in stretches(swings > _LOUD * sizes):
        lasting = last - first + 1 >= (3 if last == len(means) - 1 else _LASTING)
        louder = (np.median(x[first : last + 1]) > _LOUDER * np.median(x[:first]) for x in (swings, shares))
        if first >= _LASTING and lasting and all(louder):
            return first
    return None
