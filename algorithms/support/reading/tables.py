"""A table of field results as a grid of cells, with its header found wherever the crew put it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from osgeo import gdal

from ....core.common.feedback import listed, warn
from ....core.errors import SamplingError
from ....core.tables import delimited
from ....core.tables.columns import Table
from ....core.tables.grids import Grid, key_in, no_key, of_sheets, table_in_text, table_of
from ....core.understanding.results import TableReader
from ..running.compat import plain
from .inputs import TableSource
from .layers import Layer
from .places import gdal_dataset
from .sources import VectorSource

Together = Callable[[Mapping[str, Table]], bool]
_WORKBOOKS = (".xlsx", ".xls", ".xlsm", ".ods")


def is_workbook(source: TableSource) -> bool:
    return bool(source.layer and source.layer.file.lower().endswith(_WORKBOOKS))


def table_reader(source: TableSource, encoding: str, together: Together = lambda sheets: False) -> TableReader:
    """`together` says whether several sheets with site IDs are all to be read."""
    if source.layer is None:
        return partial(_of_text, Path(source.path), encoding, source.offered)
    return partial(_of_layer, source.layer, source.offered, together)


def _of_text(path: Path, encoding: str, offered: Sequence[str], keys: Sequence[str]) -> Table:
    """Read here rather than by QGIS, which guesses at encodings and decimal marks without saying so."""
    title = f'The table "{path.name}"'
    try:
        text = delimited.decode(path.read_bytes(), encoding or None)
    except OSError as error:
        raise SamplingError(f"{title} cannot be opened: {error.strerror}. Check the path.") from error
    return table_in_text(title, text, keys, offered)


def _of_layer(source: VectorSource, offered: Sequence[str], together: Together, keys: Sequence[str]) -> Table:
    layer = source.read("table")
    grid = _grid_of(layer)
    if layer.has("kit_role") and "visits" in (kit := sheets_of(source.readable)):
        return _of_sheets(
            f'The kit "{Path(source.file).name}"',
            {name: kit[name] for name in ("visits", "details") if name in kit},
            keys,
        )
    sheets = sheets_of(source.readable) if source.file.lower().endswith(_WORKBOOKS) else {}
    found = {name: each for name, each in sheets.items() if key_in(each, keys)}
    key = key_in(grid, keys)
    all_sheets = len(found) > 1 and together(
        {name: table_of(layer.title, each, key_in(each, keys)) for name, each in found.items()}
    )
    if key and not (all_sheets and source.is_whole_file):
        if len(found) > 1:
            warn(
                f"{layer.title} is one of the sheets {listed(found)}, which all have site IDs. Only that one was "
                'read. To read them all, set "Sheets of a workbook" under the advanced parameters.'
            )
        # Where QGIS took no row for the header, the names that it made up are no row of the sheet.
        return table_of(layer.title, grid[offered[:1] == ("Field1",) :], key, offered)
    if not found:
        raise no_key(layer.title, keys)
    if len(found) > 1 and not all_sheets:
        raise SamplingError(
            f"{layer.title} has site IDs on the sheets {listed(found)}. Choose one of those, or set "
            '"Sheets of a workbook" to all.'
        )
    return _of_sheets(f'The table "{Path(source.file).name}"', found, keys)


def _of_sheets(title: str, sheets: Mapping[str, Grid], keys: Sequence[str]) -> Table:
    tables = {name: table_of(f'{title}, sheet "{name}"', grid, key_in(grid, keys)) for name, grid in sheets.items()}
    tables = {name: each for name, each in tables.items() if each.count} or dict([next(iter(tables.items()))])
    if len(tables) > 1:
        return of_sheets(title, tables)
    ((name, table),) = tables.items()
    return table.noting(f'the sheet "{name}"')


def _grid_of(layer: Layer) -> Grid:
    return [layer.fields.names(), *([plain(value) for value in row] for row in layer.rows)]


def sheets_of(path: str) -> dict[str, Grid]:
    book: Any = gdal_dataset(path, gdal.OF_VECTOR) if path else None
    sheets = {}
    for sheet in (book.GetLayer(number) for number in range(book.GetLayerCount() if book else 0)):
        names = [field.GetName() for field in sheet.schema]
        rows = [[feature.GetField(index) for index in range(len(names))] for feature in sheet]
        sheets[sheet.GetName()] = rows if names[:1] == ["Field1"] else [names, *rows]
    return sheets
