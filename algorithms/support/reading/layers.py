"""Reading a vector layer, once, into plain data."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from qgis.core import QgsFields, QgsGeometry

from ....core.common.feedback import checkpoint, counted, listed
from ....core.errors import SamplingError
from ....core.geometry import wkb
from ....core.resources.intake import resource_from
from ....core.resources.resource import Resource
from ....core.tables.values import Advice, numbers, tidy
from ..plane.crs import Georeferenced, wgs84
from ..running.compat import GEOMETRY_TYPES, NO_GEOMETRY, POINT_GEOMETRY, geometry_from, plain


@dataclass
class Layer(Georeferenced):
    """Features are numbered by their place in `rows`."""

    fields: QgsFields = field(default_factory=QgsFields)
    wkb_type: Any = NO_GEOMETRY
    rows: list[list[Any]] = field(default_factory=list)
    geometries: list[QgsGeometry] = field(default_factory=list)
    name: str = ""
    row_numbers: Sequence[int] | None = None

    def take(self, rows: Sequence[int]) -> Layer:
        """Some rows, which keep their numbers in messages."""
        taken, shapes = [self.rows[row] for row in rows], [self.geometries[row] for row in rows]
        return replace(self, rows=taken, geometries=shapes, row_numbers=rows)

    def has(self, *names: str) -> bool:
        return all(self._index(name) >= 0 for name in names)

    def _index(self, name: str) -> int:
        """Not `lookupField`, which also matches aliases."""
        names = self.fields.names()
        folded = [each.lower() for each in names]
        return names.index(name) if name in names else folded.index(name.lower()) if name.lower() in folded else -1

    def require(self, names: list[str], made_by: str) -> None:
        if not self.rows:
            raise SamplingError(f"{self.title} has no features. Check its filter and selection.")
        missing = [name for name in names if not self.has(name)]
        if missing:
            raise SamplingError(f"{self.title} has no field {listed(missing)}. Choose a layer made by {made_by}.")

    def column(self, name: str) -> list[Any]:
        index = self._index(name)
        if not len(self.fields):
            raise SamplingError(
                f'{self.title} has no field "{name}", nor any other. Clear that field, or choose a vector layer '
                'that has it. "Polygonize" makes one from the classes of a raster.'
            )
        if index < 0:
            raise SamplingError(f'{self.title} has no field "{name}". Choose one of {listed(self.fields.names(), 20)}.')
        return [plain(row[index]) for row in self.rows]

    def texts(self, name: str) -> np.ndarray:
        """A column as tidy text; all empty if there is no such field."""
        return np.array(
            [tidy(value) for value in self.column(name)] if self.has(name) else [""] * len(self.rows), object
        )

    def cell(self, name: str, row: int) -> str:
        return f'{self.title}, field "{name}", row {(self.row_numbers[row] if self.row_numbers else row) + 1},'

    def numbers(self, name: str, way_out: str = "Correct it, or choose a field of numbers.") -> np.ndarray:
        """A column as floats, NaN where empty. `way_out` is the advice for a cell that is no number."""
        return numbers(self.column(name), lambda row: self.cell(name, row), Advice(way_out))

    def integers(self, name: str, blank: int | None = None, rows: np.ndarray | None = None) -> np.ndarray:
        """A column of whole numbers, exact to 18 digits. Empty cells are refused unless they stand for `blank`."""
        column, values = self.column(name), []
        for row in range(len(column)) if rows is None else rows.tolist():
            text = tidy(column[row])
            if not (text.isdecimal() and len(text) <= 18) and (text or blank is None):
                raise SamplingError(
                    f'{self.cell(name, row)} holds "{text}" where a whole number is needed. Correct or remove that row.'
                )
            values.append(int(text) if text else blank)
        return np.array(values, np.int64)

    def resource(self, kind: int | None = None) -> Resource:
        """The geometries, repaired, in the layer's own coordinates."""
        parts = wkb.Parts()
        for row, geometry in enumerate(self.geometries):
            if row % 256 == 0:
                checkpoint()
            if not geometry.isEmpty():
                data = bytes(geometry.asWkb())
                if wkb.kind_of(data) > wkb.MULTIPOLYGON:
                    curved: Any = geometry.constGet()
                    data = bytes(curved.segmentize().asWkb())
                parts.add(data, row)
        return resource_from(parts, len(self.rows), self.title, kind)

    def places(self, rows: np.ndarray | None = None) -> np.ndarray:
        """One point on each of these features, or on all; NaN for a feature without geometry."""
        geometries = self.geometries if rows is None else [self.geometries[row] for row in rows.tolist()]
        xy = np.full((len(geometries), 2), np.nan)
        for row, geometry in enumerate(geometries):
            if row % 256 == 0:
                checkpoint()
            if not geometry.isEmpty():
                inner = geometry if geometry.type() == POINT_GEOMETRY else geometry.pointOnSurface()
                point = (geometry if inner.isEmpty() else inner).vertexAt(0)
                xy[row] = point.x(), point.y()
        return xy

    def place_by_lonlat(self) -> None:
        """Give a table without geometry, such as a sample that went through a spreadsheet, its points back."""
        names = next((names for names in (("lon", "lat"), ("lon_WGS84", "lat_WGS84")) if self.has(*names)), ())
        if names and all(geometry.isEmpty() for geometry in self.geometries):
            xy = np.column_stack([self.numbers(name) for name in names])
            self.geometries = [geometry_from(wkb.point(each)) for each in xy]
            self.crs, self.wkb_type = wgs84(), GEOMETRY_TYPES[wkb.POINT]

    def site_places(self, rows: np.ndarray) -> np.ndarray:
        """The places of features that must have one."""
        xy = self.places(rows)
        lost = rows[~np.isfinite(xy).all(axis=1)]
        if len(lost):
            raise SamplingError(
                f"{self.title} has no geometry for {counted(len(lost), 'site')} (rows {listed(lost + 1)}). "
                "Give them their places, or remove them."
            )
        return xy
