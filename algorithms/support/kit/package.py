"""The kit's GeoPackage: its sites, a table for their visits, and any background."""

from __future__ import annotations

import uuid
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from qgis.core import QgsCoordinateTransformContext, QgsFeature, QgsFields, QgsVectorFileWriter
from qgis.PyQt.QtCore import QDate, Qt

from ..plane.crs import Crs
from ..reading.layers import Layer
from ..running.compat import FAST_INSERT, NEW_PRIMARY_KEY, NO_GEOMETRY, TEXT, new_field
from ..writing.formats import Row, fitted
from ..writing.legends import Contents
from ..writing.schema import as_fields
from .contents import DATE, Column, Kit, cells_of

SITES, VISITS, BACKGROUND = "sites", "visits", "background"


def write_package(path: Path, kit: Kit, background: Layer | None) -> Contents:
    """Returns what the style of its sites needs to know."""
    layer = kit.sample.layer
    roles: dict[str, list[Any]] = {name: [None] * len(layer.rows) for name in ("kit_role", "kit_spare")}
    for site in kit.sites:
        roles["kit_role"][site.row], roles["kit_spare"][site.row] = site.role, site.spare
    fields, rows = kit.sample.with_columns(kit.design, roles, (site.row for site in kit.sites))
    contents = Contents(fields, len(kit.sites), layer.crs)
    _write(path, SITES, fields, contents.noting(rows), layer)

    keys = [Column(name, TEXT) for name in ("site_id", "occasion")[: 1 + bool(kit.occasion)]]
    columns = [*keys, *kit.columns, Column("uuid", TEXT)]
    visits = []
    for visit in kit.earlier:
        cells = cells_of({"uuid": str(uuid.uuid4()), **visit}, columns)
        dated = [
            QDate.fromString(cell, Qt.DateFormat.ISODate) if cell and each.kind == DATE else cell
            for each, cell in zip(columns, cells)
        ]
        visits.append((None, dated))
    _write(path, VISITS, as_fields(new_field(each.name, each.kind) for each in columns), visits, None)
    if background:
        _write(path, BACKGROUND, QgsFields(), ((geometry, []) for geometry in background.geometries), background)
    return contents


def _write(path: Path, name: str, fields: QgsFields, rows: Iterable[Row], like: Layer | None) -> None:
    """`like` gives the type of geometry and the CRS. Raises OSError if it fails."""
    options: Any = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.layerName, options.fileEncoding = "GPKG", name, "UTF-8"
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
