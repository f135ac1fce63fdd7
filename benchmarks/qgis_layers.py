"""QGIS, started, and layers for it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem, QgsFeature, QgsVectorLayer

import checkout
import inputs
from halton_sampling.algorithms.support.running.compat import geometry_from

checkout.start_qgis()
_SIDE = 20_000


def polygons(shapes: Sequence[Any], crs: str = "EPSG:2193") -> QgsVectorLayer:
    """With a field `code` that numbers them."""
    layer = QgsVectorLayer(f"Polygon?crs={crs}&field=code:integer", "area", "memory")
    features = [QgsFeature(layer.fields()) for _ in shapes]
    for code, (feature, shape) in enumerate(zip(features, shapes)):
        feature.setGeometry(geometry_from(shape.wkb))
        feature.setAttributes([code])
    provider: Any = layer.dataProvider()
    provider.addFeatures(features)
    return layer


def large_raster(folder: str, options: list[str]) -> str:
    """Patches of 19 classes with some speckle, and a twentieth class of 80 lone pixels."""
    path, random, (x, y) = f"{folder}/cover.tif", np.random.RandomState(0), inputs.CENTRE
    raster = gdal.GetDriverByName("GTiff").Create(path, _SIDE, _SIDE, 1, gdal.GDT_Byte, ["TILED=YES", *options])
    raster.SetGeoTransform([x - 1e5, 10, 0, y + 1e5, 0, -10])
    raster.SetProjection(QgsCoordinateReferenceSystem("EPSG:2193").toWkt())
    for row in range(0, _SIDE, 250):
        strip = random.randint(1, 20, (10, _SIDE // 25), np.uint8).repeat(25, axis=0).repeat(25, axis=1)
        strip.flat[random.randint(strip.size, size=strip.size // 20)] = random.randint(1, 20)
        strip.flat[random.randint(strip.size)] = 20
        raster.GetRasterBand(1).WriteRaster(0, row, _SIDE, 250, strip.tobytes())
    return path


def read_raster(path: str) -> None:
    dataset = gdal.Open(path)
    for top in range(0, _SIDE, 1000):
        dataset.GetRasterBand(1).ReadRaster(0, top, _SIDE, 1000)


def washington() -> tuple[str, Any]:
    name, outline = inputs.washington()
    return name, polygons(list(outline.geoms), "EPSG:32610" if name == "washington" else "EPSG:2193")
