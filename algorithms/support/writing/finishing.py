"""Names, aliases, metadata and styles for result layers. All of it happens on the main thread."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import (
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsVectorLayer,
)
from qgis.PyQt import sip

from .outputs import Written


class _Finisher(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, output: Written) -> None:
        super().__init__()
        self._output = output

    def postProcessLayer(
        self, layer: QgsMapLayer | None, context: QgsProcessingContext, feedback: QgsProcessingFeedback | None
    ) -> None:
        if isinstance(layer, QgsVectorLayer) and self._output.metadata:
            layer.setMetadata(self._output.metadata)
            for name, alias in self._output.aliases.items():
                layer.setFieldAlias(layer.fields().indexOf(name), alias)
            if self._output.style and layer.isSpatial() and self._output.destination.suffix not in (".gpx", ".kml"):
                self._output.style(layer)
                layer.triggerRepaint()


# QGIS keeps only the C++ half of a post-processor alive.
_waiting: list[_Finisher] = []


def finish(written: Sequence[Written], context: QgsProcessingContext) -> None:
    _waiting[:] = [finisher for finisher in _waiting if not sip.isdeleted(finisher)]
    store: Any = context.temporaryLayerStore()
    for output in (each for each in written if each.source):
        # Not `getMapLayer`, which looks in the project first.
        layer = store.mapLayer(output.source)
        if layer is not None:
            layer.setMetadata(output.metadata)
        if context.willLoadLayerOnCompletion(output.source):
            details = context.layerToLoadOnCompletionDetails(output.source)
            if details.name in ("", output.destination.label):
                details.name = output.title
            _waiting.append(_Finisher(output))
            details.setPostProcessor(_waiting[-1])
