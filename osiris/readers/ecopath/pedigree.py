"""A pedigree table, in Rpath's layout: how far each input may be out, as a share of its value."""

import numpy as np

from osiris._errors import InputError
from osiris.readers.ecopath.inputs import PEDIGREE_PARTS, Array
from osiris.readers.ecopath.sheet import Names, Sheet
from osiris.readers.tables.grid import Grid

PEDIGREE = "pedigree"


def recognise(grid: Grid) -> tuple[str, Sheet] | None:
    sheet = Sheet.with_columns(grid, "group", "pb", "qb", "diet")
    return (PEDIGREE, sheet) if sheet else None


def read_pedigree(sheet: Sheet, groups: list[str], by_fleet: Array | None) -> Array:
    """[group, part]. A group's catch has the mean of its fleets' values, weighted by what each takes."""
    name = sheet.needs("group")
    sheet = sheet.of_numbers(name)
    names = Names(groups)
    # Rows for the fleets follow those of the groups.
    last = max((i for i, label in enumerate(sheet.text(name)) if names.find(label) is not None), default=-1)
    sheet = sheet.take(range(last + 1))
    rows = sheet.positions(name, names)
    columns = [sheet.needs("biomass", "b"), *map(sheet.needs, ("pb", "qb", "diet"))]
    basic = sheet.block(columns)
    fleets = sheet.block([c for c, heading in enumerate(sheet.header) if heading and c not in (name, *columns)])
    values = np.hstack([basic, fleets])
    if len(faulty := np.flatnonzero(((values < 0) | (values > 5)).any(axis=1))):
        raise InputError(f"{sheet.place(faulty[0])}: give each pedigree value as a share, 0.3 for ±30%.")
    weights = by_fleet[rows] if by_fleet is not None and by_fleet.shape[1] == fleets.shape[1] else fleets > 0
    pedigree = np.zeros((len(groups), len(PEDIGREE_PARTS)))
    catch = (fleets * weights).sum(axis=1) / np.maximum(weights.sum(axis=1), np.finfo(float).tiny)
    pedigree[rows] = np.column_stack([basic, catch])
    return pedigree
