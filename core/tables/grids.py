"""From a grid of cells to a table of field results, with its header found wherever the crew put it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ..common.feedback import listed
from ..errors import SamplingError
from . import delimited
from .columns import Table
from .reshaping import stacked
from .values import tidy

Grid = list[list[Any]]


def key_in(grid: Grid, keys: Sequence[str]) -> str:
    """The first of the `keys` that the grid has a column for, or nothing."""
    return next((key for key in keys if delimited.header_row(grid, key) is not None), "")


def no_key(title: str, keys: Sequence[str]) -> SamplingError:
    return SamplingError(f'{title} has no column "{keys[0]}". Add one with the site IDs, or name the Site ID column.')


def table_of(title: str, grid: Grid, key: str, offered: Sequence[str] = (), comma_likely: bool = False) -> Table:
    """The rows below the header that hold anything. `offered` are the names that QGIS gave the columns.

    Blocks that were pasted one below the other are each read by their own header.
    """
    first = delimited.header_row(grid, key) or 0
    words = {tidy(cell) for cell in grid[first]} | {key}
    starts = [
        number
        for number, row in enumerate(grid)
        if number == first
        or (number > first and _may_be_header(row, words) and delimited.key_column(row, key) is not None)
    ]
    captions = [_caption(grid, start, len(starts) > 1) for start in starts]
    ends = [start if caption is None else caption for start, caption in zip(starts[1:], captions[1:])]
    blocks = [_block(title, grid, start, end, key) for start, end in zip(starts, [*ends, len(grid)])]
    names = ["" if row is None else "".join(map(tidy, grid[row])) for row in captions]
    table = blocks[0]
    if len(blocks) > 1:
        table = stacked(title, blocks, names).noting(f"{len(blocks)} blocks, each read by its own header")
    aliases = {name: index for index, name in enumerate(offered[: len(blocks[0].names)])}
    return replace(table, comma_likely=comma_likely, aliases=aliases)


def _may_be_header(row: Sequence[Any], words: set[str]) -> bool:
    """A quick look, which passes over nearly all rows of data."""
    return not words.isdisjoint(cell for cell in row if cell) or not any(map(str.isdigit, "".join(map(str, row))))


def _caption(grid: Grid, header: int, wanted: bool) -> int | None:
    """The row above a block's header, if it is a lone cell that stands apart from the block before."""
    filled = [sum(map(bool, map(tidy, row))) for row in grid[max(header - 2, 0) : header]]
    return header - 1 if wanted and filled in ([1], [0, 1]) else None


def _block(title: str, grid: Grid, header: int, end: int, key: str) -> Table:
    names = [tidy(name) for name in grid[header]]
    rows, numbers = [], []
    for number, row in enumerate(grid[header + 1 : end], header + 2):
        if any(map(tidy, row[len(names) :])):
            raise SamplingError(
                f"{title}, row {number}, has more cells than the header. A decimal comma or a comma in "
                "a remark can do that: put such values in quotation marks."
            )
        row.extend([None] * (len(names) - len(row)))
        if any(map(tidy, row)):
            rows.append(row)
            numbers.append(number)
    cells = [[row[index] for row in rows] for index in range(len(names))]
    return Table(title, names, cells, numbers, "column", delimited.key_column(grid[header], key) or 0)


def of_sheets(title: str, sheets: Mapping[str, Table]) -> Table:
    """One below the other."""
    parts = [replace(each, rows=[f'{row} of sheet "{name}"' for row in each.rows]) for name, each in sheets.items()]
    return stacked(title, parts, list(sheets)).noting(f"the sheets {listed(sheets)}")


def table_in_text(title: str, text: str, keys: Sequence[str], offered: Sequence[str] = ()) -> Table:
    for key in keys:
        grid, delimiter = delimited.split(text, key)
        if grid:
            return table_of(title, grid, key, offered, delimiter == ";")
    raise no_key(title, keys)
