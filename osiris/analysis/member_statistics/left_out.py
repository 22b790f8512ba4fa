"""How many failed members a probability leaves out, beside it in a table and in words."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np


def with_failed(rows: Sequence[dict[str, Any]], failed: int | Sequence[int]) -> list[dict[str, Any]]:
    """The rows with a last column `failed`, which holds one count for all or one for each; none if all are 0."""
    if not np.any(failed):
        return list(rows)
    return [row | {"failed": int(n)} for row, n in zip(rows, np.broadcast_to(failed, len(rows)), strict=True)]


def counted(result: Mapping[str, Any], total: str = "members") -> int:
    """How many a result's statistics rest on: neither those that failed nor those that a burn-in rejected."""
    return int(result[total] - result["failed"] - result.get("rejected", 0))


def left_out(failed: int, total: int, before: str = "", noun: str = "members") -> str:
    """A sentence that follows `before`, such as a space. Empty if none failed."""
    if not failed:
        return ""
    return f"{before}Of {total:,} {noun}, {failed:,} failed and {'is' if failed == 1 else 'are'} left out."
