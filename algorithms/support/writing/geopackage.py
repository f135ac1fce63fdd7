"""The record of seed and methods in a GeoPackage, and a layer's style.

They are written to the file itself. QGIS would go through any connection that it still has to an earlier file of that
name, and report success.
"""

from __future__ import annotations

import sqlite3
from contextlib import closing
from typing import Any

from osgeo import gdal, ogr
from qgis.core import Qgis, QgsLayerMetadata, QgsVectorLayer
from qgis.PyQt.QtXml import QDomDocument

from ..reading.places import Place, gdal_dataset

_STANDARD = "http://mrcc.com/qgis.dtd"
_STYLE_NAME = "Halton Sampling"
_FORGET = """
    DELETE FROM gpkg_metadata_reference
    WHERE table_name = ? AND md_file_id IN (SELECT id FROM gpkg_metadata WHERE md_standard_uri = ?)"""
_ADD = "INSERT INTO gpkg_metadata (md_scope, md_standard_uri, mime_type, metadata) VALUES ('dataset', ?, 'text/xml', ?)"
_LINK = "INSERT INTO gpkg_metadata_reference (reference_scope, table_name, md_file_id) VALUES ('table', ?, ?)"
_READ = """
    SELECT metadata FROM gpkg_metadata JOIN gpkg_metadata_reference ON md_file_id = id
    WHERE table_name = ? AND md_standard_uri = ?"""


def save_record(place: Place, metadata: QgsLayerMetadata) -> None:
    """Raises OSError unless the record can be read back."""
    table, record = _prepare(place, metadata.abstract()), _as_xml(metadata)
    try:
        with closing(sqlite3.connect(place.store)) as database, database:
            database.execute(_FORGET, (table, _STANDARD))
            database.execute(_LINK, (table, database.execute(_ADD, (_STANDARD, record)).lastrowid))
        with closing(sqlite3.connect(place.store)) as database:
            saved = database.execute(_READ, (table, _STANDARD)).fetchall()
    except sqlite3.Error as error:
        raise OSError(f"its record of seed and methods was not saved: {error}") from error
    if saved != [(record,)]:
        raise OSError("its record of seed and methods was not saved")


def _opened(place: Place) -> tuple[Any, Any]:
    """The file and the layer, which is valid only while the file is held."""
    dataset = gdal_dataset(place.store, gdal.OF_VECTOR | gdal.OF_UPDATE)
    layer: Any = dataset and (dataset.GetLayerByName(place.table) if place.table else dataset.GetLayer(0))
    if layer is None:
        raise OSError("it cannot be opened again, to save its record of seed and methods")
    return dataset, layer


def _prepare(place: Place, methods: str) -> str:
    """Have GDAL make the tables for metadata, by giving it some that other programs show. Returns the table's name."""
    _dataset, layer = _opened(place)
    layer.SetMetadataItem("METHODS", methods)
    return str(layer.GetName())


def _as_xml(metadata: QgsLayerMetadata) -> str:
    document = QDomDocument()
    root = document.createElement("qgis")
    root.setAttribute("version", Qgis.version())
    document.appendChild(root)
    metadata.writeMetadataXml(root, document)
    return str(document.toString())


def save_style(place: Place, styled: QgsVectorLayer) -> None:
    """As the table's default style, in the table where QGIS looks for one. Raises OSError if that fails."""
    document = QDomDocument()
    styled.exportNamedStyle(document)
    dataset, layer = _opened(place)
    table = layer.GetName()
    row = {
        "f_table_catalog": "",
        "f_table_schema": "",
        "f_table_name": table,
        "f_geometry_column": layer.GetGeometryColumn(),
        "styleName": _STYLE_NAME,
        "styleQML": document.toString(),
        "styleSLD": "",
        "useAsDefault": 1,
        "description": "",
        "owner": "",
        "ui": "",
    }
    if not any(dataset.GetLayer(number).GetName() == "layer_styles" for number in range(dataset.GetLayerCount())):
        styles = dataset.CreateLayer("layer_styles", geom_type=ogr.wkbNone, options=["FID=id"])
        for name in [*row, "update_time"]:
            field = ogr.FieldDefn(
                name, {"useAsDefault": ogr.OFTInteger, "update_time": ogr.OFTDateTime}.get(name, ogr.OFTString)
            )
            field.SetSubType(ogr.OFSTBoolean if name == "useAsDefault" else ogr.OFSTNone)
            styles.CreateField(field)
    styles = dataset.GetLayerByName("layer_styles")
    for earlier in [each for each in styles if each["f_table_name"] == table]:
        if earlier["styleName"] == _STYLE_NAME:
            styles.DeleteFeature(earlier.GetFID())
        else:
            earlier["useAsDefault"] = 0
            styles.SetFeature(earlier)
    feature = ogr.Feature(styles.GetLayerDefn())
    for name, value in row.items():
        feature.SetField(name, value)
    if styles.CreateFeature(feature):
        raise OSError("its style was not saved")
