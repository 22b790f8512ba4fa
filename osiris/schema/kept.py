"""A large ecosystem that was found sound is kept on disk, so that the next start need not check it again."""

import pickle
from typing import Any

import pydantic

from osiris._cache import Shelf, digest, own_software
from osiris.schema.ecosystem import Ecosystem
from osiris.schema.problems import validate
from osiris.schema.web.traits import KINDS

_CHECKED = Shelf("osiris-ecosystem", 100)
_MANY_LINKS = 500


def _key(data: Any) -> str | None:
    """None for a small one, and where a user's own type may have a say."""
    links = data.get("links") if isinstance(data, dict) else None
    if not isinstance(links, list) or len(links) < _MANY_LINKS or not (software := own_software()):
        return None
    if not all(kind.__module__.startswith("osiris.") for kind in KINDS):
        return None
    try:
        return digest(software, pydantic.VERSION, pickle.dumps(data))
    except Exception:
        # A dictionary from Python may hold anything, which the check will then name.
        return None


def checked_ecosystem(data: Any, origin: str) -> Ecosystem:
    if (key := _key(data)) and (kept := _CHECKED.recall(key)):
        return pickle.loads(kept)
    ecosystem = validate(Ecosystem, data, origin)
    if key:
        _CHECKED.keep(key, pickle.dumps(ecosystem))
    return ecosystem
