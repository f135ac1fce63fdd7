"""An input layer, taken hold of on the main thread so that a worker can read it without touching the layer."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from qgis.core import QgsFeature, QgsFeatureRequest, QgsFields, QgsVectorLayer, QgsVectorLayerFeatureSource

from ....core.common.feedback import checkpoint, listed, warn
from ....core.tables.formulas import restored
from ..plane.crs import Context, lasting
from ..running.compat import TEXT, new_field
from .layers import Layer
from .places import file_of

_GUARDED_FORMATS = (".csv", ".ods")


class VectorSource:
    """`options` is the parameter's value, which may ask for the selection, a filter or a limit.

    `file` is the user's own, and `readable` the same or the copy of it that can be read without a change.
    """

    def __init__(self, layer: QgsVectorLayer, options: Any, context: Context, copies: Mapping[str, str]) -> None:
        self._context = context
        self.name, self._crs, self._wkb_type = layer.name(), lasting(layer.crs()), layer.wkbType()
        self.field_names = layer.fields().names()
        self._fields, self._count = QgsFields(layer.fields()), layer.featureCount()
        self._snapshot, self._request = QgsVectorLayerFeatureSource(layer), QgsFeatureRequest()
        self._selected = set(layer.selectedFeatureIds()) if getattr(options, "selectedFeaturesOnly", False) else None
        self._limit, expression = getattr(options, "featureLimit", -1), getattr(options, "filterExpression", "")
        if expression:
            self._request.setFilterExpression(expression).setExpressionContext(layer.createExpressionContext())
        elif self._selected is not None:
            self._request.setFilterFids(list(self._selected))
        self.readable = file_of(layer.providerType(), layer.source())
        self.file, self.names_its_table = copies.get(self.readable, self.readable), "|layer" in layer.source()
        self.methods = str(layer.metadata().abstract())
        narrowed = layer.subsetString() or expression or self._selected is not None or self._limit >= 0
        self.is_whole_file = layer.providerType() == "ogr" and not (narrowed or layer.isModified())

    def _features(self) -> Iterator[QgsFeature]:
        taken = 0
        for feature in self._snapshot.getFeatures(self._request):
            if taken == self._limit:
                return
            if self._selected is None or feature.id() in self._selected:
                taken += 1
                yield feature

    def read(self, role: str = "layer") -> Layer:
        layer = Layer(f'The {role} "{self.name}"', self._crs, self._context, QgsFields(self._fields), self._wkb_type)
        layer.name = self.name
        ids: list[int] = []
        for feature in self._features():
            if len(ids) % 256 == 0:
                checkpoint(len(ids) / self._count / 2 if self._count > 0 else None)
            layer.rows.append(feature.attributes())
            layer.geometries.append(feature.geometry())
            ids.append(feature.id())
        _clear_placeholders(layer, [row for row, number in zip(layer.rows, ids) if number < 0])
        if self._selected is not None:
            # A selection can come in another order each time QGIS starts. Unsaved features count down from -1.
            order = np.lexsort((np.abs(ids), np.less(ids, 0))).tolist()
            layer.rows, layer.geometries = [layer.rows[at] for at in order], [layer.geometries[at] for at in order]
        if self.file.lower().endswith(_GUARDED_FORMATS):
            _restore_text(layer)
        _widen_fields(layer)
        return layer


def _clear_placeholders(layer: Layer, unsaved: list[list[Any]]) -> None:
    """Until it is saved, a new feature holds text such as "Autogenerate" where the provider will put a value."""
    text, cleared = new_field("text", TEXT).type(), {}
    for index, field in enumerate(layer.fields):
        for row in unsaved:
            value = row[index]
            unset = type(value).__name__ == "QgsUnsetAttributeValue"
            if unset or (isinstance(value, str) and field.type() != text and not _fits(field, value)):
                row[index], cleared[field.name()] = None, True
    if cleared:
        warn(f"{layer.title} has unsaved features with no value yet for {listed(cleared)}, which was left empty.")


def _fits(field: Any, value: str) -> bool:
    try:
        field.convertCompatible(value)
    except ValueError:
        return False
    return True


def _restore_text(layer: Layer) -> None:
    for row in layer.rows:
        row[:] = [restored(value) if isinstance(value, str) else value for value in row]
    for index, name in enumerate(layer.fields.names()):
        layer.fields.rename(index, restored(name))


def _widen_fields(layer: Layer) -> None:
    """A GeoPackage may hold text longer than its field's length, which a temporary layer would refuse."""
    fields = QgsFields()
    for index, field in enumerate(list(layer.fields)):
        if field.length() > 0 and not field.isNumeric():
            # Qt counts a character beyond the basic plane as two.
            lengths = (
                len(row[index].encode("utf-16-le", "replace")) // 2 for row in layer.rows if isinstance(row[index], str)
            )
            field.setLength(max(field.length(), max(lengths, default=0)))
        fields.append(field)
    layer.fields = fields
