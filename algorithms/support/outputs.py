"""Writing result layers, whole or not at all."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsFeature,
    QgsFields,
    QgsGeometry,
    QgsPointXY,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingUtils,
    QgsVectorFileWriter,
    QgsVectorLayer,
)

from ...core.errors import SamplingError
from ...core.feedback import checkpoint, inform
from .compat import FAST_INSERT, NEW_PRIMARY_KEY, NO_GEOMETRY
from .projection import wgs84
from .schema import as_fields, for_shapefile, without_alias
from .styles import Style

if TYPE_CHECKING:
    from .run import Run

Row = tuple[Any, list[Any]]

_MOST_INDEXED = 50_000


@dataclass
class Written:
    """An output that has been opened. `title` replaces the dialog's `label` in the Layers panel."""

    destination: str
    label: str
    title: str
    style: Style | None
    aliases: dict[str, str]


def nullable(values: np.ndarray) -> list[Any]:
    """Python numbers, since QGIS silently refuses numpy's, with NULL for NaN."""
    known = np.isfinite(values)
    return values.tolist() if known.all() else np.where(known, values, None).tolist()  # type: ignore[call-overload]


def points(xy: np.ndarray) -> Iterable[QgsGeometry]:
    return map(QgsGeometry.fromPointXY, map(QgsPointXY, *xy.T.tolist()))


def write_layer(
    run: Run,
    name: str,
    fields: QgsFields,
    rows: Iterable[Row],
    count: int,
    *,
    title: str,
    wkb_type: Any = NO_GEOMETRY,
    crs: QgsCoordinateReferenceSystem | None = None,
    style: Style | None = None,
) -> None:
    """Write `count` rows of (geometry, attributes) to the output `name`, unless the user skipped it."""
    algorithm, crs = run.algorithm, crs or QgsCoordinateReferenceSystem()
    if not run.wants(name):
        return
    asked = run.destination(name).lower()
    options, aliases = [], {field.name(): field.alias() for field in fields if field.alias()}
    if asked.endswith(".gpx"):
        # GPX holds WGS 84 only, and fields outside its schema only as extensions.
        rows, crs, options = _in_wgs84(rows, crs, run.context), wgs84(), ["GPX_USE_EXTENSIONS=YES"]
    # Aliases are set when a layer is loaded. Later versions of QGIS warn of each that a format cannot store.
    fields = as_fields(map(without_alias, fields))
    if asked.endswith(".shp") or asked.startswith("memory:") or run.is_temporary(name):
        fields = as_fields(map(for_shapefile, fields))
    layer_options = []
    if count > _MOST_INDEXED and ".gpkg" in asked:
        # Building it can take longer than all the rest, and cannot be cancelled.
        layer_options = ["SPATIAL_INDEX=NO"]
        inform('So large an output gets no spatial index. "Create spatial index" adds one, for faster drawing.')
    label = run.definition(name).description()
    try:
        sink, destination = algorithm.parameterAsSink(
            run.parameters, name, run.context, fields, wkb_type, crs, NEW_PRIMARY_KEY, {}, options, layer_options
        )
    except QgsProcessingException as error:
        raise _unwritable(label, str(error)) from error
    if sink is None:
        raise _unwritable(label, "no destination was given")
    run.results[name] = destination
    run.written.append(Written(destination, label, title, style, aliases))
    feature = QgsFeature(fields)
    set_geometry, set_attributes, add = feature.setGeometry, feature.setAttributes, sink.addFeature
    try:
        for done, (geometry, attributes) in enumerate(rows):
            if not done & 1023:
                checkpoint(done / max(count, 1))
            if geometry is not None:
                set_geometry(geometry)
            set_attributes(attributes)
            if not add(feature, FAST_INSERT):
                raise _unwritable(label, sink.lastError())
        if not sink.flushBuffer():
            raise _unwritable(label, sink.lastError())
    finally:
        # The file closes when the last reference goes, and a traceback would keep these alive.
        del sink, add


def _in_wgs84(rows: Iterable[Row], crs: QgsCoordinateReferenceSystem, context: QgsProcessingContext) -> Iterable[Row]:
    operation = QgsCoordinateTransform(crs, wgs84(), context.transformContext())
    for geometry, attributes in rows:
        if geometry is not None:
            geometry.transform(operation)
        yield geometry, attributes


def _unwritable(label: str, cause: str) -> SamplingError:
    return SamplingError(
        f'The output "{label}" cannot be written ({cause.strip()}). Choose a folder that you can write to, with room '
        "to spare, and a file that is not open elsewhere. A GeoPackage holds every kind of field."
    )


def write_report(run: Run, page: str) -> None:
    path = run.algorithm.parameterAsFileOutput(run.parameters, "REPORT", run.context)
    try:
        Path(path).write_text(page, encoding="utf-8")
    except OSError as error:
        raise _unwritable("Report", f"{path}: {error.strerror}") from error
    run.results["REPORT"] = path


def discard(written: Sequence[Written], context: QgsProcessingContext) -> None:
    """Leave nothing that could pass for a result: delete files, and empty the layers that cannot be deleted."""
    destinations = {output.destination for output in written}
    loading = context.layersToLoadOnCompletion()
    context.setLayersToLoadOnCompletion({key: value for key, value in loading.items() if key not in destinations})
    for destination in destinations:
        if destination.lower().endswith(".shp"):
            QgsVectorFileWriter.deleteShapeFile(destination)
        elif not _deleted(destination):
            layer = QgsProcessingUtils.mapLayerFromString(destination, context)
            if isinstance(layer, QgsVectorLayer) and (provider := layer.dataProvider()):
                provider.truncate()


def _deleted(path: str) -> bool:
    try:
        if not Path(path).is_file():
            return False
        Path(path).unlink()
    except OSError:
        return False
    return True
