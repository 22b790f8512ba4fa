"""Where members run: on plain threads, which the compiled engine leaves free of Python's lock, or on a cluster."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from pathlib import Path
from typing import Any, Self, TypeVar

from osiris._errors import InputError, warn
from osiris.ensemble.cluster import MOST_UNDER_WAY, Cluster

T = TypeVar("T")
R = TypeVar("R")


class Pool:
    """With a `scheduler`, the threads here only hand work to Dask and wait. Large scratch files go in `folder`."""

    def __init__(
        self,
        workers: int | None = None,
        scheduler: str | None = None,
        progress: bool = False,
        folder: Path | None = None,
    ) -> None:
        self.threads, self.progress, self.folder = _thread_count(workers), progress, folder
        self.cluster = Cluster(scheduler) if scheduler else None
        self.width = max(self.threads, 16) if scheduler else self.threads
        """How many workers to share work out among."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, *error: object) -> None:
        if self.cluster:
            self.cluster.close()
            if kind is None and not self.cluster.used:
                warn("There were no members to run, so --scheduler was not used.")

    def prepared(self, build: Callable[..., Callable[..., R]], *recipe: Any) -> Callable[..., R]:
        """The function that `build` makes of `recipe`: made here and now, or else once on each Dask worker."""
        return self.cluster.prepared(build, recipe) if self.cluster else build(*recipe)

    def map(self, function: Callable[[T], R], items: Iterable[T], spare: int = 0) -> Iterator[R]:
        """In order. Each thread has two results under way or waiting, and there may be `spare` more."""
        if self.cluster:
            return in_order(function, items, MOST_UNDER_WAY, self.cluster.room)
        return in_order(function, items, self.threads, lambda: 2 * self.threads + spare)


def _thread_count(workers: int | None) -> int:
    """By default, the cores that this process may use, which on a cluster are fewer than the machine's."""
    if workers is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not 1 <= workers <= 1024:
        raise InputError(f"--workers must be between 1 and 1024, not {workers}.")
    return workers


def in_order(function: Callable[[T], R], items: Iterable[T], workers: int, ahead: Callable[[], int]) -> Iterator[R]:
    """Like `map`, with at most `ahead()` results under way or waiting."""
    if workers == 1:
        yield from map(function, items)
        return
    pool = ThreadPoolExecutor(workers)
    pending: deque[Future[R]] = deque()
    try:
        for item in items:
            pending.append(pool.submit(copy_context().run, function, item))
            if len(pending) >= ahead():
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
