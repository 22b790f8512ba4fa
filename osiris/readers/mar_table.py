"""A MAR matrix, as a table whose first column names the taxon that responds."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from osiris._errors import InputError, suggest, warn
from osiris._files import PathLike
from osiris.readers.tables.table import read_table


def read_mar_links(path: PathLike, taxa: Sequence[str], with_identity: bool) -> list[dict[str, Any]]:
    table = read_table(path, expect=taxa)
    rows = table.text(table.columns[0])
    for line, name in zip(table.lines, rows, strict=True):
        if name not in taxa:
            raise InputError(f'{path}, line {line}: there is no taxon "{name}". {suggest(name, taxa)}')
    if sorted(rows) != sorted(taxa):
        raise InputError(f"{path}: the first column must name each of the {len(taxa)} taxa once. Mend the rows.")
    matrix = np.column_stack([table.numbers(name) for name in taxa])
    for row, column in np.argwhere(np.isnan(matrix)):
        raise InputError(
            f'{path}, line {table.lines[row]}, column "{taxa[column]}": it is empty. Write 0 for no effect.'
        )
    matrix = matrix[[rows.index(name) for name in taxa]] - with_identity * np.eye(len(taxa))
    if (np.diag(matrix) > 0).any() and not with_identity:
        warn(f"{path}: the diagonal has positive entries. If the matrix includes the identity, pass --with-identity.")
    return [
        {"type": "interaction", "source": taxa[column], "target": taxa[row], "mar": float(matrix[row, column])}
        for row, column in np.argwhere(matrix)
    ]
