"""QGIS, started, and layers for it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import QgsFeature, QgsVectorLayer

import checkout
from halton_sampling.algorithms.support.running.compat import geometry_from

checkout.start_qgis()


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
