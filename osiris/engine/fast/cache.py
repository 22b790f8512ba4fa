"""Numba's cache, with checksums. Left to itself it fails on a damaged file for ever, or runs the damaged code."""

import hashlib
import io
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from numba.core.caching import IndexDataCacheFile


def _is_whole(path: str) -> bool:
    with suppress(OSError):
        kept = Path(path).read_bytes()
        return hashlib.sha256(kept[:-32]).digest() == kept[-32:]
    return False


class _CheckedFiles(IndexDataCacheFile):
    """Each file ends in its digest, which pickle ignores. One that does not match is as good as absent."""

    @contextmanager
    def _open_for_write(self, path: str) -> Iterator[io.BytesIO]:
        yield (content := io.BytesIO())
        with super()._open_for_write(path) as file:
            file.write(content.getvalue() + hashlib.sha256(content.getvalue()).digest())

    def _load_index(self) -> dict[Any, str]:
        return super()._load_index() if _is_whole(self._index_path) else {}

    def _load_data(self, name: str) -> Any:
        return super()._load_data(name) if _is_whole(self._data_path(name)) else None

    def load(self, key: Any) -> Any:
        """An index that was written afresh may point to the code of another key, so the code is kept with its own."""
        kept = super().load(key)
        return kept[1] if kept and kept[0] == key else None

    def save(self, key: Any, data: Any) -> None:
        # A full disk is no reason to stop a run that has its code.
        with suppress(OSError):
            super().save(key, (key, data))


def with_checked_cache(dispatcher: Any) -> Any:
    """Numba has no setting for this. With NUMBA_DISABLE_JIT the function is plain Python, and has no cache."""
    if hasattr(dispatcher, "_cache"):
        dispatcher._cache._cache_file.__class__ = _CheckedFiles
    return dispatcher
