"""Writing files so that nothing is lost: whole or not at all, and never over another unasked."""

import json
import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from osiris._errors import InputError

PathLike = str | os.PathLike[str]


SUFFIXES = {"table": (".csv", ".tsv", ".parquet"), "figure": (".png", ".svg", ".pdf"), "report": (".html",)}
_ALSO = {"table": ".txt", "report": ".htm"}


def nearest_folder(path: PathLike) -> Path:
    """The one that will hold `path`, or else the nearest above it that exists."""
    return next(parent for parent in Path(path).expanduser().absolute().parents if parent.exists())


def check_suffix(path: PathLike, kind: str) -> str:
    """The suffix in lower case, if it is one that this `kind` of file can have."""
    suffix, (*others, last) = Path(path).suffix.lower(), SUFFIXES[kind]
    if suffix not in (*others, last, _ALSO.get(kind)):
        raise InputError(f"{path}: a {kind}'s name must end in {', '.join(others)}{' or ' * bool(others)}{last}.")
    return suffix


def check_output(path: PathLike, force: bool, inputs: Iterable[object] = ()) -> Path:
    """Refuse, before any work is done, an output path that cannot or must not be written."""
    target = Path(path).expanduser()
    if target.is_dir():
        raise InputError(f"{target}: this is a folder. Give the name of a file.")
    if target.exists():
        # Unlike Path's methods, these do not raise for a text that is no path.
        for source in (os.path.expanduser(x) for x in inputs if isinstance(x, str | os.PathLike)):  # noqa: PTH111
            if os.path.exists(source) and target.samefile(source):  # noqa: PTH110
                raise InputError(f"{target}: this is also an input. Give the output another name.")
        if not target.is_file():
            raise InputError(f"{target}: this is not an ordinary file. Give the output another name.")
        if not force:
            raise InputError(f"{target}: this file exists. Give another name, or pass --force to replace it.")
    folder = nearest_folder(target)
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"{target}: cannot write in {folder}. Choose another folder.")
    return target


@contextmanager
def replacing(path: PathLike, force: bool) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which is renamed to `path` if the block succeeds."""
    target = check_output(path, force)
    target.parent.mkdir(parents=True, exist_ok=True)
    scratch = target.with_name(f".{uuid.uuid4().hex}{target.suffix}")
    try:
        yield scratch
        check_output(target, force)
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


def readable_json(value: Any, indent: int = 0) -> str:
    """JSON for people to edit: what fits on a line stays on one."""
    line = json.dumps(value, ensure_ascii=False, allow_nan=False)
    if len(line) + indent <= 140 or not isinstance(value, dict | list):
        return line
    if isinstance(value, dict):
        items = [f"{readable_json(key)}: {readable_json(item, indent + 2)}" for key, item in value.items()]
    else:
        items = [readable_json(item, indent + 2) for item in value]
    body = ",\n".join(" " * (indent + 2) + item for item in items)
    return f"{line[0]}\n{body}\n{' ' * indent}{line[-1]}"


def write_json(value: Any, path: PathLike, force: bool) -> None:
    with replacing(path, force) as scratch:
        scratch.write_text(readable_json(value) + "\n", encoding="utf-8")
