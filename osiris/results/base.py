"""What all results share."""

import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from osiris._errors import InputError, suggest
from osiris.results.display import HEAD, as_html, as_text
from osiris.results.keys import SOMETIMES, nested, own_keys

if TYPE_CHECKING:
    import pandas

Rows = Sequence[Mapping[str, Any]]
Matrix = list[list[float]]
Failed = Annotated[int, "If any member failed: how many this row leaves out."]
Rejected = Annotated[int, "After a burn-in: how many it rejected. No statistic includes them.", SOMETIMES]


class Stored:
    """A run, as the layers below its store see it."""

    path: Path | None
    notes: list[str]


class Declared(dict[str, Any]):
    """A dictionary whose keys are the annotations of its class. `print` shows all of it, and `repr` a summary."""

    __str__ = dict.__repr__

    def __init__(self, *items: Any, **keys: Any) -> None:
        super().__init__(*items, **keys)
        # PyYAML goes by the exact class, and would refuse a result, or tag it as a Python object.
        if representers := sys.modules.get("yaml.representer"):
            for kind in (representers.SafeRepresenter, representers.Representer):
                kind.add_multi_representer(Declared, kind.represent_dict)

    @classmethod
    def _meanings(cls) -> dict[str, str]:
        return {name: key.meaning for name, key in own_keys(cls).items()}

    def __repr__(self) -> str:
        return as_text(type(self).__name__, self)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))

    def _repr_html_(self) -> str:
        rows = self._rows() if isinstance(self, Table) else []
        return as_html(type(self).__name__, self, self._meanings(), rows[:HEAD], len(rows))


class Table(Declared):
    _MAIN: ClassVar[str] = ""
    """The key of the main rows. A class whose table is not simply those rows has its own `_rows`."""

    def _rows(self) -> Rows:
        return self._rows_at(self._MAIN)

    def _rows_at(self, key: str) -> Rows:
        keys = own_keys(type(self))
        tables = [name for name in keys if self.get(name) is not None and all(nested(keys[name].hint))]
        if key not in tables:
            raise InputError(
                f'This result has no rows at "{key}". Leave the key out, for its main table. {suggest(key, tables)}'
            )
        label = key.removesuffix("s") if key in ("nodes", "parameters") else "name"
        return self[key] if isinstance(self[key], list) else [{label: name} | row for name, row in self[key].items()]

    def to_dataframe(self, key: str | None = None) -> "pandas.DataFrame":
        """The main table, which is the one that the command writes, or else the rows at `key`."""
        import pandas

        if rows := self._rows() if key is None else self._rows_at(key):
            return pandas.DataFrame(rows)
        _, row = nested(own_keys(type(self))[key or self._MAIN].hint)
        return pandas.DataFrame(columns=[name for name, column in own_keys(row).items() if column.required])


class Result(Declared):
    """The envelope that every command's result has."""

    command: Annotated[str, "The command line that gives this result again; empty if an input was in memory."]
    seed: Annotated[int | None, "The seed of the random draws, if there are any."]
    output: Annotated[str | None, "The main file that was written."]
    notes: Annotated[list[str], "The warnings that were given: whatever limits the conclusions."]


class OfEcosystem(Result):
    ecosystem: Annotated[str, "The ecosystem's name."]


class OfExperiment(OfEcosystem):
    forcing: Annotated[str, "The forcing's name."]


class OfMembers(Result):
    members: Annotated[int, "Members of the ensemble, in each scenario or treatment."]
    failed: Annotated[int, "Members that failed, over all scenarios or treatments. No statistic includes them."]
    rejected: Rejected


class InUnits(OfMembers):
    units: Annotated[str, "Of states and levels: state (as stored), relative (to the baseline) or absolute."]


def without(rows: Rows, *keys: str) -> Rows:
    return [{key: value for key, value in row.items() if key not in keys} for row in rows]


def by_row(columns: Mapping[str, Any], *keys: str) -> Rows:
    """The rows that the lists at `keys` make, less any that are absent."""
    names = [key for key in keys if key in columns]
    return [dict(zip(names, row, strict=True)) for row in zip(*(columns[name] for name in names), strict=True)]
