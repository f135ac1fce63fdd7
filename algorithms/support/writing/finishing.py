"""Names, aliases, metadata and styles for result layers. All of it happens on the main thread."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from qgis.core import (
    QgsLayerTreeLayer,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsVectorLayer,
)
from qgis.PyQt import sip

from ..reading.places import Place, file_of
from ..running.compat import POINT_GEOMETRY
from .outputs import Written
from .styles import BACKDROPS


class _Finisher(QgsProcessingLayerPostProcessorInterface):
    """`backdrops` gathers the IDs of the run's layers that belong beneath sites."""

    def __init__(self, output: Written, backdrops: list[str]) -> None:
        super().__init__()
        self._output, self._backdrops = output, backdrops

    def postProcessLayer(
        self, layer: QgsMapLayer | None, context: QgsProcessingContext, feedback: QgsProcessingFeedback | None
    ) -> None:
        if not isinstance(layer, QgsVectorLayer):
            return
        self._output.dress(layer)
        layer.triggerRepaint()
        if self._output.style in BACKDROPS:
            self._backdrops.append(layer.id())
        project: Any = context.project()
        for each in self._backdrops if project else []:
            _sink_beneath_sites(project.layerTreeRoot().findLayer(each))


class _SavedStyle(QgsProcessingLayerPostProcessorInterface):
    """Processing loads a layer without the style that its file holds."""

    def postProcessLayer(
        self, layer: QgsMapLayer | None, context: QgsProcessingContext, feedback: QgsProcessingFeedback | None
    ) -> None:
        if layer is not None:
            layer.loadDefaultStyle()
            layer.triggerRepaint()


def _sink_beneath_sites(node: Any) -> None:
    """To just below the last sample of its group that no other area would hide it from."""
    if node is None:
        return
    siblings = node.parent().children()
    target = None
    for index in range(siblings.index(node) + 1, len(siblings)):
        below = siblings[index].layer() if isinstance(siblings[index], QgsLayerTreeLayer) else None
        if isinstance(below, QgsVectorLayer) and below.fields().indexOf("n_base") >= 0:
            target = index + 1
        elif not isinstance(below, QgsVectorLayer) or (below.isSpatial() and below.geometryType() != POINT_GEOMETRY):
            break
    if target:
        node.parent().insertChildNode(target, node.clone())
        node.parent().removeChildNode(node)


# QGIS keeps only the C++ half of a post-processor alive.
_waiting: list[QgsProcessingLayerPostProcessorInterface] = []


def finish(written: Sequence[Written], context: QgsProcessingContext) -> None:
    _waiting[:] = [finisher for finisher in _waiting if not sip.isdeleted(finisher)]
    store: Any = context.temporaryLayerStore()
    backdrops: list[str] = []
    for output in (each for each in written if each.source):
        # Not `getMapLayer`, which looks in the project first.
        layer = store.mapLayer(output.source)
        if layer is not None:
            layer.setMetadata(output.metadata)
        if context.willLoadLayerOnCompletion(output.source):
            details = context.layerToLoadOnCompletionDetails(output.source)
            if details.name in ("", output.destination.label):
                details.name = output.title
            if hasattr(details, "layerSortKey"):
                details.layerSortKey = 0 if output.style in BACKDROPS else 1
            _waiting.append(_Finisher(output, backdrops))
            details.setPostProcessor(_waiting[-1])


def show_changes(files: Sequence[str], to_load: Mapping[str, str], context: QgsProcessingContext) -> None:
    """Have the project's layers of these files read them again, and add the new ones."""
    project = context.project()
    for layer in project.mapLayers().values() if project and files else ():
        own = file_of(layer.providerType(), layer.source())
        if (
            own
            and isinstance(layer, QgsVectorLayer)
            and not layer.isEditable()
            and any(Place(own).shares_store(Place(each)) for each in files)
        ):
            layer.reload()
            layer.updateFields()
            layer.triggerRepaint()
    for source, title in to_load.items():
        details = QgsProcessingContext.LayerDetails(title, project, "SITES")
        details.forceName = True
        context.addLayerToLoadOnCompletion(source, details)
        _waiting.append(_SavedStyle())
        context.layerToLoadOnCompletionDetails(source).setPostProcessor(_waiting[-1])
