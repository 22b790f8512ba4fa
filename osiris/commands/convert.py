"""`convert`: an ecosystem between JSON, a workbook and a folder of CSV files."""

import os
from pathlib import Path
from typing import Annotated, Unpack

from osiris._errors import InputError
from osiris._files import PathLike
from osiris.commands import Output, command, shared
from osiris.commands._saving import is_for_tables, write_ecosystem
from osiris.readers.models import as_written, load_ecosystem
from osiris.results import ConvertResult


@command()
def convert(
    ecosystem: shared.Ecosystem,
    output: Annotated[
        PathLike | None,
        Output("A .json or .xlsx file, or a folder. Without one, JSON is printed.", "FILE", placed=True, folder=True),
    ] = None,
    *,
    force: shared.Force = False,
    **options: Unpack[shared.Encoding],
) -> ConvertResult:
    """Write an ecosystem as a workbook, a folder of CSV files or JSON.

    What is written stands alone: it has the numbers of a file that it extends, and of each table that it names.
    """
    if output is not None and not Path(output).suffix:
        output = os.fspath(output) + os.sep
    if output is not None and not is_for_tables(output) and Path(output).suffix.lower() != ".json":
        raise InputError(f"{output}: the name must end in .json or .xlsx, or in / for a folder of CSV files.")
    document = as_written(load_ecosystem(ecosystem))
    if output is not None:
        write_ecosystem(document, output, force)
    return ConvertResult(ecosystem=document)
