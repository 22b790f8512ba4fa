"""What is kept on disk between runs. A file that is damaged, or that has another's name, is as good as absent."""

import hashlib
import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

from platformdirs import user_cache_path

from osiris._errors import InputError
from osiris._files import replacing
from osiris._progress import STARTED

_MOST_BYTES = 500 * 10**6


def digest(*parts: object) -> str:
    total = hashlib.sha256()
    for part in parts:
        total.update(hashlib.sha256(part if isinstance(part, bytes) else str(part).encode()).digest())
    return total.hexdigest()[:40]


def of_sources(files: Iterable[Path]) -> str:
    return digest(*(file.read_bytes() for file in sorted(files, key=str)))


@cache
def own_software() -> str | None:
    """Of all that reads and traces a model. None if a source is newer than the package as it was loaded."""
    top = Path(__file__).parent
    folders = ("schema", "readers", "equations", "engine")
    files = [*top.glob("*.py"), *(file for name in folders for file in (top / name).rglob("*.py"))]
    sources = of_sources(files)
    if any(max((status := file.stat()).st_mtime, status.st_ctime) > STARTED for file in files):
        return None
    return digest(sources, sys.version)


def user_folder() -> Path:
    return Path(os.environ.get("OSIRIS_CACHE") or user_cache_path("osiris"))


class Shelf(NamedTuple):
    """Files of one kind, in the first of some folders that can be written. Those longest unused make room."""

    suffix: str
    most: int
    folders: tuple[Path, ...] = ()

    def _paths(self, key: str) -> list[Path]:
        return [folder / f"{key}.{self.suffix}" for folder in self.folders or [user_folder()]]

    def recall(self, key: str) -> bytes | None:
        for path in self._paths(key):
            with suppress(OSError):
                kept = path.read_bytes()
                if digest(key, kept[40:]).encode() == kept[:40]:
                    with suppress(OSError):
                        os.utime(path)
                    return kept[40:]
        return None

    def keep(self, key: str, content: bytes) -> None:
        """A full disk is no reason to stop a run that has its code."""
        for path in self._paths(key):
            with suppress(OSError, InputError):
                with replacing(path, force=True) as scratch:
                    scratch.write_bytes(digest(key, content).encode() + content)
                self._make_room(path.parent)
                return

    def _make_room(self, folder: Path) -> None:
        with os.scandir(folder) as entries:
            found, size = {entry.name: entry.stat() for entry in entries if entry.name.endswith(f".{self.suffix}")}, 0
        for count, name in enumerate(sorted(found, key=lambda name: -found[name].st_mtime)):
            size += found[name].st_size
            if count >= self.most or (count and size > _MOST_BYTES):
                (folder / name).unlink(missing_ok=True)
