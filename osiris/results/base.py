"""What all results share."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, get_args, get_type_hints

if TYPE_CHECKING:
    import pandas

Rows = Sequence[Mapping[str, Any]]


class Stored:
    """A run, as the layers below its store see it."""

    path: Path | None
    notes: list[str]


class Declared(dict[str, Any]):
    """A dictionary whose keys are the annotations of its class."""

    @classmethod
    def _meanings(cls) -> dict[str, str]:
        hints = get_type_hints(cls, include_extras=True)
        return {key: get_args(hint)[1] for key, hint in hints.items() if not key.startswith("_")}


class Result(Declared):
    """The envelope that every command's result has."""

    command: Annotated[str, "The command line that gives this result again; empty if an input was in memory."]
    seed: Annotated[int | None, "The seed of the random draws, if there are any."]
    output: Annotated[str | None, "The main file that was written."]
    notes: Annotated[list[str], "The warnings that were given: whatever limits the conclusions."]


class TableResult(Result):
    _COLUMNS: ClassVar[Sequence[str]] = ()
    """Those that head a table with no rows."""

    def _rows(self) -> Rows:
        raise NotImplementedError

    def to_dataframe(self, key: str | None = None) -> "pandas.DataFrame":
        """The table that the command writes, or else the rows at `key`."""
        import pandas

        rows = self._rows() if key is None else self[key]
        return pandas.DataFrame(rows, columns=None if rows else self._COLUMNS)


def without(rows: Rows, *keys: str) -> Rows:
    return [{key: value for key, value in row.items() if key not in keys} for row in rows]
