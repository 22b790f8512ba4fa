"""Progress bars and notices of a wait, on standard error."""

import sys
import threading
import time
import weakref
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from typing import Any, Self, TypeVar

T = TypeVar("T")
QUIET = ContextVar("quiet", default=False)
"""Whether the command line asked for no progress at all."""
STARTED = time.time()
"""When the package began to load."""
_PATIENCE = 1.5
"""Seconds of silence, after which a wait is explained. A log, where the words stay, is given half a second more."""
_REMINDER = 30
"""Seconds after which a log is told of the same wait again."""
_LOCK = threading.RLock()


def say(message: str) -> None:
    """Above any bar."""
    with _LOCK:
        if "tqdm" in sys.modules:
            _bar_class().write(message, file=sys.stderr)
        elif sys.stderr:
            print(message, file=sys.stderr)


def announce(message: str) -> None:
    if not QUIET.get():
        say(message)


def _is_redrawn() -> bool:
    """On a terminal or in a notebook. In a log, each redraw stays."""
    return bool(sys.stderr and sys.stderr.isatty()) or "ipykernel" in sys.modules


@cache
def _bar_class() -> Any:
    """A short command shows no bar, and need not wait for tqdm."""
    from tqdm import tqdm

    return type("Bar", (tqdm,), {"monitor_interval": 0, "_lock": _LOCK})


class _NoBar:
    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        pass

    def update(self, done: int = 1) -> None:
        pass

    def set_postfix_str(self, text: str, refresh: bool = True) -> None:
        pass

    def get_lock(self) -> Any:
        return _LOCK


class _Stage:
    def __init__(self, what: str, since: float) -> None:
        self.what, self.since, self.share = what, since, 0.0

    def described(self, now: float) -> str:
        if not self.share or now - self.since < 1:
            return self.what
        left = (now - self.since) * (1 - self.share) / self.share
        return f"{self.what}: {self.share:.0%}, about {_bar_class().format_interval(left + 1)} left"


_stages: list[_Stage] = []
_bars: "weakref.WeakValueDictionary[int, Any]" = weakref.WeakValueDictionary()


@contextmanager
def doing(what: str) -> Iterator[_Stage]:
    """Name a stage of the work. It is shown only if it is waited for."""
    _stages.append(stage := _Stage(what, time.time()))
    try:
        yield stage
    finally:
        _stages.remove(stage)


def through(items: Iterable[T], count: int, what: str) -> Iterator[T]:
    """A stage of `count` like steps, so that the time that is left is known."""
    with doing(what) as stage:
        for done, item in enumerate(items):
            stage.share = done / count
            yield item


class _Herald(threading.Thread):
    """Whenever no bar moves, it says what is going on: beside that bar, or else on a line of its own."""

    def __init__(self, whole: _Stage) -> None:
        super().__init__(daemon=True)
        self.done, self._whole, self._spoke = threading.Event(), whole, whole.since
        self._line: Any = None
        self._logged = set[str]()

    def run(self) -> None:
        # Standard error may have been closed, which is no reason to disturb the work.
        with suppress(OSError, ValueError):
            while not self.done.wait(0.2):
                with _LOCK:
                    self._look(time.time(), [self._whole, *_stages][-1])

    def _look(self, now: float, stage: _Stage) -> None:
        bars = [bar for bar in _bars.values() if not bar.disable]
        self._spoke = max([self._spoke, *(bar.last_print_t for bar in bars)])
        silent = now - self._spoke > _PATIENCE + 0.5 * (not _is_redrawn())
        if not (silent or bars or self._line is not None):
            return
        line = f"{stage.described(now)} [{_bar_class().format_interval(now - self._whole.since)}]"
        if not _is_redrawn():
            is_news = stage.what not in self._logged and not (bars and stage is self._whole)
            if silent and (is_news or now - self._spoke > _REMINDER):
                print("\n" * bool(bars) + line, file=sys.stderr, flush=True)
                self._logged.add(stage.what)
                self._spoke = now
        elif bars:
            if silent or bars[-1].postfix:
                bars[-1].set_postfix_str(stage.described(now) * (silent and stage is not self._whole))
        elif self._line is not None:
            self._line.set_description_str(line)
        elif silent:
            self._line = _bar_class()(desc=line, bar_format="{desc}", leave=False, dynamic_ncols=True)

    def make_room(self) -> None:
        with _LOCK:
            if self._line is not None:
                self._line.close()
                self._line = None


_HERALD: ContextVar[_Herald | None] = ContextVar("herald", default=None)


@contextmanager
def waiting(what: str, shown: bool, since: float | None = None) -> Iterator[None]:
    """If progress is `shown`, no wait in here goes unexplained. It is put down to `what` unless a stage is named."""
    if not shown or _HERALD.get() or not sys.stderr:
        yield
        return
    token = _HERALD.set(herald := _Herald(_Stage(what, since or time.time())))
    herald.start()
    try:
        yield
    finally:
        _HERALD.reset(token)
        herald.done.set()
        herald.join()
        herald.make_room()


def progress_bar(total: int | None, unit: str, shown: bool, done: int = 0) -> Any:
    if not shown:
        return _NoBar()
    with _LOCK:
        if herald := _HERALD.get():
            herald.make_room()
        interval = 0.2 if _is_redrawn() else 5
        bar = _bar_class()(total=total, initial=done, unit=f" {unit}", mininterval=interval, miniters=1)
        _bars[id(bar)] = bar
    return bar
