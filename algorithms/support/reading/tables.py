"""A table of field results as a grid of cells, with its header found wherever the crew put it."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from osgeo import gdal

from ....core.common.feedback import inform, listed, warn
from ....core.errors import SamplingError
from ....core.tables import delimited
from ....core.tables.columns import Table
from ....core.tables.grids import Grid, key_in, no_key, table_in_text, table_of
from ....core.understanding.results import TableReader
from ..running.compat import plain
from .inputs import TableSource
from .layers import Layer
from .places import gdal_dataset
from .sources import VectorSource

_WORKBOOKS = (".xlsx", ".xls", ".xlsm", ".ods")


def table_reader(source: TableSource, encoding: str) -> TableReader:
    if source.layer is None:
        return partial(_of_text, Path(source.path), encoding, source.offered)
    return partial(_of_layer, source.layer, source.offered)


def _of_text(path: Path, encoding: str, offered: Sequence[str], keys: Sequence[str]) -> Table:
    """Read here rather than by QGIS, which guesses at encodings and decimal marks without saying so."""
    title = f'The table "{path.name}"'
    try:
        text = delimited.decode(path.read_bytes(), encoding or None)
    except OSError as error:
        raise SamplingError(f"{title} cannot be opened: {error.strerror}. Check the path.") from error
    return table_in_text(title, text, keys, offered)


def _of_layer(source: VectorSource, offered: Sequence[str], keys: Sequence[str]) -> Table:
    layer = source.read("table")
    grid = _grid_of(layer)
    if layer.has("kit_role") and "visits" in (kit := sheets_of(source.file)):
        inform(f"{layer.title} is a field kit's sites, so its table of visits was read instead.")
        return table_of('The table "visits"', kit["visits"], "site_id")
    sheets = sheets_of(source.file) if source.file.lower().endswith(_WORKBOOKS) else {}
    found = {name: key for name, each in sheets.items() if (key := key_in(each, keys))}
    if key := key_in(grid, keys):
        if len(found) > 1:
            warn(
                f"{layer.title} is one of the sheets {listed(found)}, which all have site IDs. Only that one was "
                "read. To use them all, put their rows on one sheet, with a column for the occasion."
            )
        # Where QGIS took no row for the header, the names that it made up are no row of the sheet.
        return table_of(layer.title, grid[offered[:1] == ("Field1",) :], key, offered)
    if len(found) > 1:
        raise SamplingError(
            f"{layer.title} has site IDs on the sheets {listed(found)}. Add the one that you mean to the project, "
            "and choose that layer."
        )
    if not found:
        raise no_key(layer.title, keys)
    name, key = found.popitem()
    inform(f'{layer.title}: the results were read from the sheet "{name}".')
    return table_of(f'{layer.title}, sheet "{name}"', sheets[name], key)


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
