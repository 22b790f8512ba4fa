"""A DataFrame in the place of a table's path."""

import os
import re
from typing import Any, Protocol, runtime_checkable

from osiris._errors import InputError
from osiris._files import PathLike

_LIKE_THOUSANDS = re.compile(r"^-?[1-9]\d{0,2}\.\d{3}(?!\d)")


@runtime_checkable
class DataFrameLike(Protocol):
    """A pandas DataFrame or Series. To name those classes would import pandas, which is slow."""

    def to_csv(self) -> Any: ...


TableLike = PathLike | DataFrameLike


class Frame(str):
    """The name of an argument, which serves in messages as a path does, with the cells that its CSV would have."""

    rows: list[list[str]]


def as_table(source: Any, argument: str) -> PathLike:
    """A path as it is, and anything else as a `Frame`. Only `read_grid` gets its cells: `Path(frame)` has none."""
    if isinstance(source, str | os.PathLike):
        return source
    import pandas as pd

    try:
        data = pd.DataFrame({"value": source} if isinstance(source, pd.Series) and source.name is None else source)
    except (ValueError, TypeError) as error:
        raise InputError(f"{argument}: give a table's path, or columns of equal length. {error}.") from None
    if data.empty:
        raise InputError(f"{argument}: this table is empty. Give it columns, and at least one row.")
    # Whole numbers without a name only count the rows, and a level that is a column too must not come twice.
    levels = [data.index.get_level_values(level) for level in range(data.index.nlevels)]
    labels = [(x.name, x) for x in levels if (x.inferred_type != "integer" if x.name is None else x.name not in data)]
    frame, columns = Frame(argument), [[_heading(name), *_cells(values)] for name, values in (*labels, *data.items())]
    # A blank row is passed over, but among bare numbers a missing one must keep its place.
    blank = "NA" * all(dtype.kind in "fiu" for dtype in data.dtypes)
    frame.rows = [[*row] if any(row) else [blank] * len(row) for row in zip(*columns, strict=True)]
    return frame


def _heading(name: Any) -> str:
    """The levels of a name are joined. "Unnamed: 0" is how pandas reads a blank heading."""
    parts = name if isinstance(name, tuple) else [name]
    return re.sub(r"Unnamed: \d+\w*", "", " ".join(str(part) for part in parts if part is not None))


def _cells(values: Any) -> list[str]:
    """A fourth decimal keeps a number such as 1.234 from being taken for thousands."""
    cells = zip(values, values.astype(str), values.isna(), strict=True)
    return ["" if gap else x if isinstance(x, str) else _LIKE_THOUSANDS.sub(r"\g<0>0", text) for x, text, gap in cells]
