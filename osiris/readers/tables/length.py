"""The refusal of a table that is too long."""

from osiris._errors import InputError
from osiris._files import PathLike


def check_rows(path: PathLike, count: int, most: int, what: str = "rows") -> None:
    if count > most:
        raise InputError(
            f"{path}: this table has more than the limit of {most:,} {what}. Keep only the rows that are needed, "
            "or give means over longer periods."
        )
