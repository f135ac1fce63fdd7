"""From a grid of cells to a table of field results, with its header found wherever the crew put it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ..errors import SamplingError
from . import delimited
from .columns import Table
from .values import tidy

Grid = list[list[Any]]


def key_in(grid: Grid, keys: Sequence[str]) -> str:
    """The first of the `keys` that the grid has a column for, or nothing."""
    return next((key for key in keys if delimited.header_row(grid, key) is not None), "")


def no_key(title: str, keys: Sequence[str]) -> SamplingError:
    return SamplingError(f'{title} has no column "{keys[0]}". Add one with the site IDs, or name the Site ID column.')


def table_of(title: str, grid: Grid, key: str, offered: Sequence[str] = (), comma_likely: bool = False) -> Table:
    """The rows below the header that hold anything. `offered` are the names that QGIS gave the columns."""
    header = delimited.header_row(grid, key) or 0
    names = [tidy(name) for name in grid[header]]
    at = next(index for index, name in enumerate(names) if delimited.same_name(name, key))
    rows, numbers = [], []
    for number, row in enumerate(grid[header + 1 :], header + 2):
        if any(map(tidy, row[len(names) :])):
            raise SamplingError(
                f"{title}, row {number}, has more cells than the header. A decimal comma or a comma in "
                "a remark can do that: put such values in quotation marks."
            )
        row.extend([None] * (len(names) - len(row)))
        if any(map(tidy, row)) and not delimited.same_name(row[at], key):
            rows.append(row)
            numbers.append(number)
    cells = [[row[index] for row in rows] for index in range(len(names))]
    aliases = {name: index for index, name in enumerate(offered[: len(names)])}
    return Table(title, names, cells, numbers, "column", at, comma_likely, aliases)


def table_in_text(title: str, text: str, keys: Sequence[str], offered: Sequence[str] = ()) -> Table:
    for key in keys:
        grid, delimiter = delimited.split(text, key)
        if grid:
            return table_of(title, grid, key, offered, delimiter == ";")
    raise no_key(title, keys)
