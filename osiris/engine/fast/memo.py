"""What tracing makes of a large model, kept on disk so that the next start need not trace it."""

import marshal
import pickle
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, partial
from types import FunctionType
from typing import Any, TypeVar

import numpy as np
import scipy

from osiris._cache import Shelf, digest, own_software
from osiris.engine.fast import integrator, native
from osiris.equations.registry import EQUATIONS
from osiris.schema.base import Model
from osiris.schema.experiment import Experiment
from osiris.schema.values import Value

T = TypeVar("T")
_TRACED = Shelf("osiris-model", 600)
_WORTH_KEEPING = 0.1
"""Seconds of work. What is kept is what would be made again, so the clock decides no result."""


@cache
def _software() -> str | None:
    own = own_software()
    return own and digest(own, np.__version__, scipy.__version__, native.target(), integrator.compiler())


class _Foreign(Exception):
    """Its source is not among the package's, so it may do anything."""


def _spelt(item: Any, kinds: dict[type, list[str]]) -> Any:
    """In plain values, which are equal only for equal models. `kinds` gains the types of object that are met."""
    if item is None or (kind := type(item)) in (str, float, int, bool):
        return item
    if kind is Value:
        return float(item), item.distribution and tuple(vars(item.distribution).values())
    if kind in (dict, list, tuple):
        return [_spelt(part, kinds) for part in ([*item, *item.values()] if kind is dict else item)]
    if kind in kinds or isinstance(item, Model):
        fields = kinds.get(kind) or kinds.setdefault(kind, list(kind.model_fields))
        return kind.__name__, *(
            _spelt(part, kinds) for part in (item.__pydantic_private__, *map(vars(item).get, fields))
        )
    if kind is partial:
        return _spelt((item.func, item.args, item.keywords), kinds)
    if isinstance(item, type | FunctionType) and item.__module__.startswith("osiris."):
        enclosed = [cell.cell_contents for cell in getattr(item, "__closure__", None) or ()]
        return item.__module__, item.__qualname__, _spelt(enclosed, kinds)
    raise _Foreign


def _key(experiment: Experiment, paths: Sequence[str]) -> str | None:
    """None for a model that is not to be kept, as with a user's own type."""
    if software := _software():
        with suppress(_Foreign, ValueError):
            kinds: dict[type, list[str]] = {}
            model = _spelt((experiment.ecosystem, experiment.forcing, list(paths)), kinds)
            equations = _spelt([(kind, EQUATIONS.get(kind)) for kind in kinds], {})
            # This version of the format does not tell which objects are shared.
            return digest(software, marshal.dumps((model, equations), 2))
    return None


class Memo:
    """Things that follow from an experiment and its `paths` alone."""

    def __init__(self, experiment: Experiment, paths: Sequence[str]) -> None:
        self._key, self._known, self._lock = _key(experiment, paths), dict[str, Any](), threading.RLock()
        self._unkept, self._spent = list[str](), 0.0

    def __call__(self, name: str, make: Callable[[], T]) -> T:
        with self._lock:
            if name not in self._known and self._key and (kept := _TRACED.recall(digest(self._key, name))):
                # A program's machine code may have been cleared away.
                with suppress(LookupError):
                    self._known[name], self._spent = pickle.loads(kept), _WORTH_KEEPING
            if name not in self._known:
                began, before = time.thread_time(), self._spent
                self._known[name] = make()
                self._unkept.append(name)
                self._spent = max(self._spent, before + time.thread_time() - began)
            while self._key and self._unkept and self._spent >= _WORTH_KEEPING:
                made = self._unkept.pop()
                _TRACED.keep(digest(self._key, made), pickle.dumps(self._known[made]))
            return self._known[name]
