"""Functions that run on a Dask cluster. Inputs and results travel over the network, so no files are shared."""

import pickle
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError
from functools import lru_cache
from typing import Any

from osiris._errors import InputError, warn
from osiris._version import __version__

MOST_UNDER_WAY = 256
_building = threading.Lock()


@lru_cache(maxsize=32)
def _built(recipe: bytes) -> Any:
    build, arguments = pickle.loads(recipe)
    return build(*arguments)


def _call(version: str, recipe: bytes, arguments: tuple[Any, ...]) -> Any:
    """Sent by name, so that each Dask worker finds the compiled engine in its own cache."""
    if version != __version__:
        raise InputError(f"A Dask worker has OSIRIS {__version__}, and this machine {version}. Install one version.")
    with _building:
        function = _built(recipe)
    return function(*arguments)


class Cluster:
    def __init__(self, address: str) -> None:
        try:
            from distributed import Client, KilledWorker
        except ImportError:
            raise InputError('--scheduler needs Dask. Run: pip install "dask[distributed]"') from None
        try:
            self._client = Client(address, set_as_default=False)
        except (OSError, ValueError) as error:
            problem = f"--scheduler {address}: {error}. Check that `dask scheduler` is running there."
            raise InputError(problem) from None
        self._address, self._lost, self.used = address, (KilledWorker, CancelledError), False
        if not self._client.nthreads():
            warn(f"The scheduler at {address} has no workers yet. The run starts when one joins.")

    def room(self) -> int:
        """How many calls keep the workers busy. Workers may join and leave at any time."""
        return min(3 * sum(self._client.nthreads().values()) + 2, MOST_UNDER_WAY)

    def prepared(self, build: Callable[..., Any], recipe: tuple[Any, ...]) -> Callable[..., Any]:
        # A task rather than scattered data, which would be lost with the worker that held it.
        held, self.used = self._client.submit(bytes, pickle.dumps((build, recipe)), pure=False), True

        def call(*arguments: Any) -> Any:
            try:
                return self._client.submit(_call, __version__, held, arguments, pure=False).result()
            except self._lost as error:
                raise ConnectionError(f"the cluster at {self._address} stopped working ({error})") from None

        return call

    def close(self) -> None:
        self._client.close()
