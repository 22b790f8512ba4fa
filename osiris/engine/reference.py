"""The reference engine: `solve_ivp` over the NumPy right-hand side, one member at a time."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from osiris import _limits
from osiris._progress import through
from osiris.engine.lookout import Watch
from osiris.equations.cohorts import Table
from osiris.equations.signals import EVENT
from osiris.equations.system import System
from osiris.equations.timeline import NO_EVENT, Floats

_PATIENCE = 20_000
_IMPLICIT = ("LSODA", "Radau", "BDF")
_LEAPS = 100
"""A step that is no longer than so many of the shortest leaps may cross a switch."""

Stop = tuple[float, Floats]


class Unfinished(Exception):
    """The member cannot be taken to the end. The message says why."""


def integrate(
    system: System,
    starts: Floats,
    held: Floats,
    times: Floats,
    rtol: float,
    method: str,
    watch: Callable[[Floats], Watch] | None,
    carried: Floats | None = None,
) -> Floats:
    """The outputs (time, output) of one member, from its own row of a timeline.

    If the model has switches, `watch` makes what finds them from a segment's held numbers.

    `carried` holds the states, and then each cohort's numbers and weight in turn. Unless it is NaN the member starts
    from there, and it is overwritten with where the member ends.
    """
    saved, n = np.empty((len(times), len(system.outputs))), system.initial
    table = None if system.month is None else Table(system.cohorts)
    if carried is not None and not np.isnan(carried[0]):
        n = carried[: system.size].copy()
        if table:
            table.rows = carried[system.size :]
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "lsoda", UserWarning)
        segments = zip(starts, np.append(starts[1:], np.inf), held, strict=True)
        for start, end, numbers in through(segments, len(starts), "Running under solve_ivp"):
            if numbers[EVENT] != NO_EVENT:
                due = table and numbers[EVENT] == system.month
                n = system.jump(n, numbers, table.age(system.ageing(n, numbers)) if table and due else None)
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
                *path, n = _Segment(system, start, numbers, watch and watch(numbers)).solve(n, since, rtol, method)
                for index, state in enumerate(path):
                    saved[first + index] = system.observe(since[index], state, numbers)
    if carried is not None:
        carried[:] = np.append(n, table.rows if table else [])
    return saved


def _watchful(method: str, stop_in: Callable[[Any, float, Floats], Stop | None]) -> type:
    """The solver, but it ends where `stop_in` says, given the solver and the time and state before its step."""

    class Watchful(getattr(scipy.integrate, method)):  # type: ignore[misc]
        t: float
        y: Floats
        status: str

        def step(self) -> str | None:
            before, message = (self.t, self.y), super().step()
            if self.status != "failed":
                self.path = super().dense_output()
                if stop := stop_in(self, *before):
                    (self.t, self.y), self.status = stop, "finished"
            return message

        def dense_output(self) -> Any:
            return self.path

    return Watchful


class _Segment:
    """It is solved in legs, which end at an extinction, at a switch, or where a state is better measured otherwise."""

    def __init__(self, system: System, start: float, held: Floats, watch: Watch | None) -> None:
        self.system, self.start, self.held, self.watch = system, start, held, watch
        self.calls, self.checked_at = 0, -np.inf
        # Each leg counts time from its own origin, and holds the extinct at exactly 0, which a solver's
        # numerical Jacobian would not.
        self.origin = 0.0
        self.extinct = np.zeros(system.size, dtype=bool)
        # Near a ceiling it is the room left that decides how soon the state can fall again, so the solver has that.
        self.full, self.filling, self.any_full = self.extinct, self.extinct, False
        self.stop: Stop | None = None
        self.to_switch: float | None = None
        self.at_switch = self.in_layer = False

    def state(self, y: Floats) -> Floats:
        """From the solver's variables, along the last axis; and the reverse."""
        return np.where(self.extinct, 0.0, np.where(self.full, self.system.highest - y, y) if self.any_full else y)

    def rate(self, t: float, y: Floats) -> Floats:
        elapsed, n = self.origin + t, self.state(y)
        if self.any_full:
            # The rate jumps at the ceiling. A leg ends there, and until then the solver is shown no jump.
            n = np.where(self.filling, np.minimum(n, np.nextafter(self.system.highest, 0)), n)
        sliding = self.watch if self.watch and self.watch.slides else None
        rate = sliding.rate(elapsed, n) if sliding else self.system.rate(elapsed, n, self.held)
        if not np.isfinite(rate).all():
            raise Unfinished(self._undefined(int(np.argmin(np.isfinite(rate))), n, self.start + elapsed))
        self.calls += 1
        if self.calls % _PATIENCE == 0:
            if elapsed - self.checked_at < 1e-4 or self.calls > 4 * _limits.STEPS:
                raise Unfinished(f"the steps became too short at time {self.start + elapsed:g}")
            self.checked_at = elapsed
        return np.where(self.full, -rate, rate) if self.any_full else rate

    def _undefined(self, at: int, n: Floats, time: float) -> str:
        system = self.system
        reason = f'the rate of "{system.states[at]}" is not finite at time {time:g}'
        if gone := [f'"{system.states[other]}"' for other in system.reads(at) if n[other] <= 0]:
            reason += f", when {' and '.join(gone)} had died out. Say in its formula what holds then, with where()"
        return reason

    def _jacobian(self, t: float, y: Floats) -> Floats:
        assert self.watch
        sign = np.where(self.extinct, 0.0, np.where(self.full, -1.0, 1.0))
        return self.watch.jacobian(self.origin + t, self.state(y)) * np.outer(sign, sign)

    def _stop_in(self, solver: Any, first: float, before: Floats) -> Stop | None:
        """A step that passed over a switch is taken back, and the next leg leads up to that switch."""
        watch, origin, last = self.watch, self.origin, solver.t
        assert watch
        self.stop = (last, solver.y) if solver.status == "finished" else None
        if watch.slides and not self.in_layer and watch.in_layer(origin + last, self.state(solver.y)):
            self.stop = last, solver.y
        if last - first > _LEAPS * watch.leap(origin + last):
            switch = watch.first_crossing(lambda times: self.state(solver.path(times).T).T, origin, first, last)
            if switch is not None:
                self.stop, self.to_switch = (first, before), switch - first
        return self.stop

    def _plan(self, method: str, n: Floats, span: float) -> tuple[float, dict[str, Any]]:
        """The length of the next leg, at most `span`, and the solver's options for it."""
        watch, longest = self.watch, float(self.system.longest_step(self.held))
        if not watch:
            return span, {"method": method, "max_step": longest}
        self.in_layer = watch.slides and watch.in_layer(self.origin, n)
        # A layer is stiff from its first moment.
        method = "Radau" if self.in_layer else method
        options = {"method": _watchful(method, self._stop_in), "max_step": longest}
        options |= {"jac": self._jacobian} if method in _IMPLICIT else {}
        ahead, self.to_switch, leap = self.to_switch, None, _LEAPS / 2 * watch.leap(self.origin)
        if ahead is not None and ahead > leap:
            # Some solvers look only at the ends of a step, where what lies between two switches may vanish.
            span, self.at_switch = min(span, ahead), True
            return span, options | {"max_step": min(longest, span / 4)}
        leaping, self.at_switch = self.at_switch or ahead is not None, False
        return span, options | ({"first_step": min(leap, span)} if leaping else {})

    def solve(self, n: Floats, times: Floats, rtol: float, method: str) -> Floats:
        """The states at `times`."""
        system = self.system
        mortal, bounded = system.living & (system.extinct_below > 0), np.isfinite(system.highest)

        def margins(state: Floats) -> Floats:
            return np.where(
                mortal & ~self.extinct & ~lingering, system.presence(state) / system.extinct_below - 1, np.inf
            )

        def extinction(t: float, y: Floats) -> float:
            return min(margins(self.state(y)).min(), 1.0)

        def revival(t: float, y: Floats) -> float:
            return np.where(lingering, system.presence(self.state(y)) / system.extinct_below - 2, -1.0).max()

        def far_side(t: float, y: Floats) -> float:
            return (y / system.highest).max() - 0.75

        def ceiling(t: float, y: Floats) -> float:
            return np.where(self.filling, y / system.highest + 1e-15, 1.0).min()

        event: Any
        for event, direction in ((extinction, -1), (revival, 1), (far_side, 1), (ceiling, -1)):
            event.terminal, event.direction = True, direction

        path: list[Floats] = []
        while len(path) < len(times):
            self.extinct = system.living & (system.presence(n) == 0) & (n == 0) & ~system.recruited
            self.full = n > system.highest / 2
            self.filling, self.any_full = self.full & (n < system.highest), self.full.any()
            lingering = mortal & system.recruited & (system.presence(n) <= system.extinct_below)
            ahead = np.maximum(times[len(path) :] - self.origin, 0)
            if ahead[-1] == 0:
                return np.array([*path, *(n for _ in ahead)])
            span, options = self._plan(method, n, ahead[-1])
            leg = scipy.integrate.solve_ivp(
                self.rate,
                (0, span),
                self.state(n),
                t_eval=ahead[ahead <= span],
                events=[extinction, *[revival] * bool(lingering.any()), *[far_side, ceiling] * bool(bounded.any())],
                rtol=rtol,
                atol=rtol * system.smallest + np.where(self.full, 1e-14 * system.highest, 0),
                **options,
            )
            if leg.status < 0:
                raise Unfinished(f"{method} gave up after time {self.start + self.origin:g}: {leg.message}")
            path += [system.bound(self.state(y), n) for y in np.transpose(leg.y)]
            which = next((index for index, found in enumerate(leg.t_events) if len(found)), None)
            if stop := self.stop if which is None else (leg.t_events[which][0], leg.y_events[which][0]):
                self.to_switch = self.to_switch if which is None else None
                self.origin, state = self.origin + stop[0], self.state(stop[1])
                dying = margins(state) <= (max(margins(state).min(), 1e-9) if which == 0 else -np.inf)
                n = system.bound(system.without(dying, state), n)
        return np.array(path)
