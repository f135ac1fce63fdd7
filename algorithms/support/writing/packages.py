"""Writing a layer into a GeoPackage of our own, such as a kit or a programme."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from qgis.core import QgsCoordinateTransformContext, QgsFeature, QgsFields, QgsVectorFileWriter

from ..plane.crs import Crs
from ..reading.layers import Layer
from ..running.compat import FAST_INSERT, NEW_PRIMARY_KEY, NO_GEOMETRY
from .formats import Row, fitted


def write_layer(
    path: Path, name: str, fields: QgsFields, rows: Iterable[Row], like: Layer | None, indexed: bool = True
) -> None:
    """`like` gives the type of geometry and the CRS. Raises OSError if it fails."""
    options: Any = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.layerName, options.fileEncoding = "GPKG", name, "UTF-8"
    options.layerOptions = [] if indexed or like is None else ["SPATIAL_INDEX=NO"]
    if path.exists():
        options.actionOnExistingFile = QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
    fields, rows = fitted(".gpkg", fields, rows)
    shape = (like.wkb_type, like.crs) if like else (NO_GEOMETRY, Crs())
    writer: Any = QgsVectorFileWriter.create(
        str(path), fields, *shape, QgsCoordinateTransformContext(), options, NEW_PRIMARY_KEY
    )
    try:
        for geometry, attributes in rows:
            feature = QgsFeature(fields)
            feature.setAttributes(attributes)
            if geometry is not None:
                feature.setGeometry(geometry)
            if not writer.addFeature(feature, FAST_INSERT):
                raise OSError(writer.errorMessage())
        if writer.errorMessage():
            raise OSError(writer.errorMessage())
    finally:
        # The file closes when the last reference goes.
        del writer
