"""What an ecosystem file may hold in the place of its patches or routes. The table is read as the file is loaded."""

from typing import Annotated, Literal

from pydantic import Field, WrapValidator

from osiris.schema.base import Fixed, Model


class PatchTable(Model):
    """A table with a row for each patch."""

    # Pydantic would make plain text of the name of a frame, which carries its cells.
    file: Annotated[str, WrapValidator(lambda file, check: file if isinstance(file, str) else check(file))]
    """Its path, relative to the file that names it."""
    sheet: str | None = None


class RouteTable(PatchTable):
    """A table with a row for each route, or a connectivity matrix with the patches' names on both margins."""

    rows: Literal["from", "to", "between"] | None = None
    """Of a matrix: whether its rows are the sources of currents, their destinations, or patches that mix."""
    scale: Annotated[Fixed, Field(gt=0)] | None = None
    """Multiplies the table's numbers, to make them rates a year."""


TABLES = {"patches": PatchTable, "routes": RouteTable}
