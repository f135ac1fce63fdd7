"""A table of field results as a grid of cells, with its header found wherever the crew put it."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from osgeo import gdal

from ....core.common.feedback import inform, listed, warn
from ....core.errors import SamplingError
from ....core.tables import delimited
from ....core.tables.values import tidy
from ..running.compat import plain
from .inputs import TableSource
from .layers import Layer
from .places import gdal_dataset

Grid = list[list[Any]]

_WORKBOOKS = (".xlsx", ".xls", ".xlsm", ".ods")


class Table:
    """`rows` are those below the header that hold anything, and `key` is the column of site IDs."""

    def __init__(
        self, title: str, grid: Grid, key: str, offered: Sequence[str] = (), comma_likely: bool = False
    ) -> None:
        self.title, self.comma_likely, self._offered = title, comma_likely, list(offered)
        header = delimited.header_row(grid, key) or 0
        self.names = [tidy(name) for name in grid[header]]
        self.key = next(index for index, name in enumerate(self.names) if delimited.same_name(name, key))
        self.rows: Grid = []
        self._numbers: list[int] = []
        for number, row in enumerate(grid[header + 1 :], header + 2):
            if any(map(tidy, row[len(self.names) :])):
                raise SamplingError(
                    f"{title}, row {number}, has more cells than the header. A decimal comma or a comma in "
                    "a remark can do that: put such values in quotation marks."
                )
            row.extend([None] * (len(self.names) - len(row)))
            if any(map(tidy, row)) and not delimited.same_name(row[self.key], key):
                self.rows.append(row)
                self._numbers.append(number)

    @classmethod
    def of_layer(cls, layer: Layer, key: str) -> Table:
        return cls(layer.title, _grid_of(layer), key)

    @classmethod
    def read(cls, source: TableSource, keys: Sequence[str], encoding: str) -> Table:
        """The IDs are in the first of the `keys` that the table has a column for."""
        if source.layer is None:
            return cls._of_text(Path(source.path), keys, encoding, source.offered)
        layer = source.layer.read("table")
        grid = _grid_of(layer)
        if layer.has("kit_role") and "visits" in (kit := sheets_of(source.layer.file)):
            inform(f"{layer.title} is a field kit's sites, so its table of visits was read instead.")
            return cls('The table "visits"', kit["visits"], "site_id")
        sheets = sheets_of(source.layer.file) if source.layer.file.lower().endswith(_WORKBOOKS) else {}
        found = {name: key for name, each in sheets.items() if (key := _key_in(each, keys))}
        if key := _key_in(grid, keys):
            if len(found) > 1:
                warn(
                    f"{layer.title} is one of the sheets {listed(found)}, which all have site IDs. Only that one was "
                    "read. To use them all, put their rows on one sheet, with a column for the occasion."
                )
            # Where QGIS took no row for the header, the names that it made up are no row of the sheet.
            return cls(layer.title, grid[source.offered[:1] == ("Field1",) :], key, source.offered)
        if len(found) > 1:
            raise SamplingError(
                f"{layer.title} has site IDs on the sheets {listed(found)}. Add the one that you mean to the project, "
                "and choose that layer."
            )
        if not found:
            raise _no_key(layer.title, keys)
        name, key = found.popitem()
        inform(f'{layer.title}: the results were read from the sheet "{name}".')
        return cls(f'{layer.title}, sheet "{name}"', sheets[name], key)

    @classmethod
    def _of_text(cls, path: Path, keys: Sequence[str], encoding: str, offered: Sequence[str]) -> Table:
        """Read here rather than by QGIS, which guesses at encodings and decimal marks without saying so."""
        title = f'The table "{path.name}"'
        try:
            text = delimited.decode(path.read_bytes(), encoding or None)
        except OSError as error:
            raise SamplingError(f"{title} cannot be opened: {error.strerror}. Check the path.") from error
        for key in keys:
            grid, delimiter = delimited.split(text, key)
            if grid:
                return cls(title, grid, key, offered, delimiter == ";")
        raise _no_key(title, keys)

    def index(self, name: str) -> int | None:
        exact = [index for index, each in enumerate(self.names) if each == name]
        alike = exact or [index for index, each in enumerate(self.names) if each and delimited.same_name(each, name)]
        if len(alike) > 1:
            raise SamplingError(f'{self.title} has more than one column "{name}". Rename all but one.')
        if not alike and name in self._offered[: len(self.names)]:
            return self._offered.index(name)
        return alike[0] if alike else None

    def cell(self, index: int, row: int) -> str:
        return f'{self.title}, column "{self.names[index]}", row {self._numbers[row]},'

    def row_number(self, row: int) -> int:
        return self._numbers[row]


def _grid_of(layer: Layer) -> Grid:
    return [layer.fields.names(), *([plain(value) for value in row] for row in layer.rows)]


def _key_in(grid: Grid, keys: Sequence[str]) -> str:
    return next((key for key in keys if delimited.header_row(grid, key) is not None), "")


def sheets_of(path: str) -> dict[str, Grid]:
    book: Any = gdal_dataset(path, gdal.OF_VECTOR) if path else None
    sheets = {}
    for sheet in (book.GetLayer(number) for number in range(book.GetLayerCount() if book else 0)):
        names = [field.GetName() for field in sheet.schema]
        rows = [[feature.GetField(index) for index in range(len(names))] for feature in sheet]
        sheets[sheet.GetName()] = rows if names[:1] == ["Field1"] else [names, *rows]
    return sheets


def _no_key(title: str, keys: Sequence[str]) -> SamplingError:
    return SamplingError(f'{title} has no column "{keys[0]}". Add one with the site IDs, or name the Site ID column.')
