"""What tracing makes of a large model, kept on disk so that the next start need not trace it."""

import io
import pickle
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar

import numpy as np
import scipy

from osiris._progress import STARTED
from osiris.engine.fast import native
from osiris.engine.fast.cache import Shelf, digest, of_sources
from osiris.equations.registry import EQUATIONS
from osiris.schema.base import Model
from osiris.schema.experiment import Experiment

T = TypeVar("T")
_TRACED = Shelf("osiris-model", 600)
_WORTH_KEEPING = 0.1
"""Seconds of work. What is kept is what would be made again, so the clock decides no result."""


@cache
def _software() -> str | None:
    """None if a source has changed since the package was loaded, as it may then not be what is running."""
    top = Path(__file__).parents[2]
    folders = ("schema", "readers", "equations", "engine")
    files = [*top.glob("*.py"), *(file for name in folders for file in (top / name).rglob("*.py"))]
    sources = of_sources(files)
    if any(max((status := file.stat()).st_mtime, status.st_ctime) > STARTED for file in files):
        return None
    return digest(sources, sys.version, np.__version__, scipy.__version__, native.target())


class _Speller(pickle.Pickler):
    """Equal models give equal bytes. It refuses any type or function whose source is not among the package's."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.fast, self.kinds = True, dict[type, list[str]]()

    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, Model):
            if (kind := type(item)) not in self.kinds:
                self.kinds[kind] = list(kind.model_fields)
            return list, (kind.__name__, item.__pydantic_private__, *map(vars(item).get, self.kinds[kind]))
        if isinstance(item, partial):
            return list, (item.func, item.args, item.keywords)
        if isinstance(item, type | FunctionType):
            if item.__module__.partition(".")[0] not in ("osiris", "builtins", "copyreg", "numpy"):
                raise pickle.PicklingError
            if isinstance(item, FunctionType) and item.__module__.startswith("osiris"):
                return list, (item.__module__, item.__qualname__, *(c.cell_contents for c in item.__closure__ or ()))
        return NotImplemented


def _key(experiment: Experiment, paths: Sequence[str]) -> str | None:
    """None for a model that is not to be kept, as with a user's own type, whose code may do anything."""
    if software := _software():
        with suppress(pickle.PicklingError, TypeError, AttributeError, ValueError, RecursionError):
            speller = _Speller(spelt := io.BytesIO())
            speller.dump((experiment.ecosystem, experiment.forcing, list(paths)))
            speller.dump([(kind, EQUATIONS.get(kind)) for kind in speller.kinds])
            return digest(software, spelt.getvalue())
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
                began = time.thread_time()
                self._known[name] = make()
                self._unkept.append(name)
                self._spent += time.thread_time() - began
            while self._key and self._unkept and self._spent >= _WORTH_KEEPING:
                made = self._unkept.pop()
                _TRACED.keep(digest(self._key, made), pickle.dumps(self._known[made]))
            return self._known[name]
