"""The reference engine: `solve_ivp` over the NumPy right-hand side, one member at a time."""

import warnings
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

from osiris import _limits
from osiris.equations.signals import EVENT
from osiris.equations.system import System
from osiris.equations.timeline import NO_EVENT, Floats

_PATIENCE = 20_000


class Unfinished(Exception):
    """The member cannot be taken to the end. The message says why."""


def integrate(system: System, starts: Floats, held: Floats, times: Floats, rtol: float, method: str) -> Floats:
    """The outputs (time, output) of one member, from its own row of a timeline."""
    saved, n = np.empty((len(times), len(system.outputs))), system.initial
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "lsoda", UserWarning)
        for start, end, numbers in zip(starts, np.append(starts[1:], np.inf), held, strict=True):
            if numbers[EVENT] != NO_EVENT:
                n = system.jump(n, numbers)
            if not np.isfinite(n).all():
                raise Unfinished(f'"{system.states[int(np.argmin(np.isfinite(n)))]}" is not finite at time {start:g}')
            # A state is saved once all the events of its time are over. In fixed steps, it holds until the next.
            first, last = np.searchsorted(times, [start, end])
            if last > first:
                saved[first:last] = system.observe(0.0, n, numbers)
            if start < end < np.inf and system.step:
                n = system.advance(n, numbers)
            elif start < end < np.inf:
                first = np.searchsorted(times, start, side="right")
                since = np.append(times[first:last], end) - start
                *path, n = _Segment(system, start, numbers).solve(n, since, rtol, method)
                for index, state in enumerate(path):
                    saved[first + index] = system.observe(since[index], state, numbers)
    return saved


class _Segment:
    def __init__(self, system: System, start: float, held: Floats) -> None:
        self.system, self.start, self.held = system, start, held
        self.calls, self.checked_at = 0, -np.inf
        # Each leg counts time from its own origin, and holds the extinct at exactly 0, which a solver's
        # numerical Jacobian would not.
        self.origin = 0.0
        self.extinct = np.zeros(system.size, dtype=bool)

    def rate(self, t: float, n: Floats) -> Floats:
        elapsed = self.origin + t
        rate = self.system.rate(elapsed, np.where(self.extinct, 0.0, n), self.held)
        if not np.isfinite(rate).all():
            node = self.system.states[int(np.argmin(np.isfinite(rate)))]
            raise Unfinished(f'the rate of "{node}" is not finite at time {self.start + elapsed:g}')
        self.calls += 1
        if self.calls % _PATIENCE == 0:
            if elapsed - self.checked_at < 1e-4 or self.calls > 4 * _limits.STEPS:
                raise Unfinished(f"the steps became too short at time {self.start + elapsed:g}")
            self.checked_at = elapsed
        return rate

    def solve(self, n: Floats, times: Floats, rtol: float, method: str) -> Floats:
        """The states at `times`, starting again after each extinction."""
        system = self.system
        mortal = system.living & (system.extinct_below > 0)

        def margins(state: Floats) -> Floats:
            return np.where(mortal & ~self.extinct & ~lingering, state / system.extinct_below - 1, np.inf)

        def extinction(t: float, state: Floats) -> float:
            return min(margins(state).min(), 1.0)

        def revival(t: float, state: Floats) -> float:
            return np.where(lingering, state / system.extinct_below - 2, -1.0).max()

        watch: Any
        for watch, direction in ((extinction, -1), (revival, 1)):
            watch.terminal, watch.direction = True, direction

        path: list[Floats] = []
        while len(path) < len(times):
            self.extinct = system.living & (n == 0) & ~system.recruited
            lingering = mortal & system.recruited & (n <= system.extinct_below)
            ahead = np.maximum(times[len(path) :] - self.origin, 0)
            if ahead[-1] == 0:
                return np.array([*path, *(n for _ in ahead)])
            leg = solve_ivp(
                self.rate,
                (0, ahead[-1]),
                n,
                method,
                ahead,
                events=[extinction, revival] if lingering.any() else [extinction],
                rtol=rtol,
                atol=rtol * system.smallest,
                max_step=float(system.longest_step(self.held)),
            )
            if leg.status < 0:
                raise Unfinished(f"{method} gave up after time {self.start + self.origin:g}: {leg.message}")
            path += [system.bound(np.where(self.extinct, 0.0, state), n) for state in np.transpose(leg.y)]
            if leg.status == 1:
                which = int(len(leg.t_events[0]) == 0)
                self.origin += leg.t_events[which][0]
                state = leg.y_events[which][0]
                dying = margins(state) <= (-np.inf if which else max(margins(state).min(), 1e-9))
                n = system.bound(np.where(self.extinct | dying, 0.0, state), n)
        return np.array(path)
