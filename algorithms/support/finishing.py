"""Names, aliases, metadata and styles for result layers. All of it happens on the main thread."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from qgis.core import (
    QgsLayerMetadata,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsVectorLayer,
)
from qgis.PyQt import sip

from .outputs import Written


class _Finisher(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, output: Written, metadata: QgsLayerMetadata) -> None:
        super().__init__()
        self._output, self._metadata = output, metadata

    def postProcessLayer(
        self, layer: QgsMapLayer | None, context: QgsProcessingContext, feedback: QgsProcessingFeedback | None
    ) -> None:
        if isinstance(layer, QgsVectorLayer):
            layer.setMetadata(self._metadata)
            for name, alias in self._output.aliases.items():
                layer.setFieldAlias(layer.fields().indexOf(name), alias)
            if (
                self._output.style
                and layer.isSpatial()
                and not layer.source().lower().split("|")[0].endswith((".gpx", ".kml"))
            ):
                self._output.style(layer)
                layer.triggerRepaint()


# QGIS keeps only the C++ half of a post-processor alive.
_waiting: list[_Finisher] = []


def finish(written: Sequence[Written], summary: str, history: Sequence[str], context: QgsProcessingContext) -> None:
    _waiting[:] = [finisher for finisher in _waiting if not sip.isdeleted(finisher)]
    for output in written:
        metadata = QgsLayerMetadata()
        metadata.setTitle(output.title)
        metadata.setAbstract(summary)
        metadata.setHistory(list(history))
        layer = context.getMapLayer(output.destination)
        if layer is not None:
            layer.setMetadata(metadata)
        elif output.destination.lower().split("|")[0].endswith(".gpkg"):
            # Metadata can be saved only through a source that names its layer, which QGIS calls after the file.
            named = "" if "|" in output.destination else f"|layername={Path(output.destination).stem}"
            saved = QgsVectorLayer(output.destination + named, output.title, "ogr")
            saved.setMetadata(metadata)
            saved.saveDefaultMetadata()
        if context.willLoadLayerOnCompletion(output.destination):
            details = context.layerToLoadOnCompletionDetails(output.destination)
            if details.name in ("", output.label):
                details.name = output.title
            _waiting.append(_Finisher(output, metadata))
            details.setPostProcessor(_waiting[-1])
