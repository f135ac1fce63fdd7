"""What a style needs to know of a layer's rows, noted as they are written."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from operator import itemgetter
from typing import Any

import numpy as np
from qgis.core import QgsFields

from ..plane.crs import Crs
from ..plane.projection import metres_per_unit
from ..running.compat import plain
from .formats import Row

_TELLING = (
    "site_use",
    "stratum",
    "panel",
    "outcome",
    "call_up",
    "change",
    "stage",
    "n_sites",
    "design",
    "n",
    "kit_role",
)
_MEASURED = 200


class Contents:
    """`kinds` are the distinct combinations of the fields that a legend goes by, in order of appearance."""

    def __init__(self, fields: QgsFields, count: int, crs: Crs) -> None:
        self.fields, self.count, self._crs = fields.names(), count, crs
        self._names = [name for name in _TELLING if name in self.fields]
        self._seen: dict[Any, None] = {}
        self._boxes: list[tuple[float, ...]] = []

    def noting(self, rows: Iterable[Row]) -> Iterator[Row]:
        indices, every = [self.fields.index(name) for name in self._names], self.count // _MEASURED + 1
        # A tuple, however few the fields.
        pick = itemgetter(*indices, *indices[:1]) if indices else lambda values: ()
        for number, row in enumerate(rows):
            self._seen[pick(row[1])] = None
            if not number % every and row[0] is not None and not row[0].isEmpty():
                box = row[0].boundingBox()
                self._boxes.append((box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()))
            yield row

    @property
    def kinds(self) -> list[dict[str, Any]]:
        return [dict(zip(self._names, map(plain, values))) for values in self._seen]

    def scale_for(self, millimetres: float) -> float:
        """The denominator of the map scale at which a feature, or the gap between points, is about this wide."""
        if not self._boxes:
            return 0.0
        boxes = np.array(self._boxes)
        extent = boxes[:, 2:].max(axis=0) - boxes[:, :2].min(axis=0)
        width = float(np.median((boxes[:, 2:] - boxes[:, :2]).min(axis=1)))
        width = width or math.sqrt(extent.max() * extent.mean() / self.count)
        return width * metres_per_unit(self._crs) * 1000 / millimetres
