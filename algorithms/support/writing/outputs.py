"""Writing a run's results, whole or not at all."""

from __future__ import annotations

import codecs
import os
import re
import shutil
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsFeature,
    QgsFields,
    QgsGeometry,
    QgsLayerMetadata,
    QgsMemoryProviderUtils,
    QgsPointXY,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingParameters,
    QgsVectorLayer,
)

from ....core.common.feedback import checkpoint, inform
from ....core.errors import SamplingError
from ..plane.crs import Crs, crs_from, is_on_earth, operation_between, wgs84
from ..running.compat import FAST_INSERT, NEW_PRIMARY_KEY, NO_GEOMETRY, WKT_PREFERRED
from ..running.log import Log
from . import geopackage
from .destinations import Destination, require_own_places
from .formats import Row, fitted
from .legends import Contents
from .styles import Style

_MOST_INDEXED = 50_000
_JOURNALS = ("", "-wal", "-shm", "-journal")


@dataclass
class Written:
    """An output that has been begun. `source` is QGIS's name for it, and `title` its name in the Layers panel."""

    destination: Destination
    files_before: dict[str, tuple[int, ...] | None]
    source: str = ""
    title: str = ""
    style: Style | None = None
    aliases: dict[str, str] = field(default_factory=dict)
    metadata: QgsLayerMetadata | None = None
    contents: Contents | None = None
    fields: QgsFields = field(default_factory=QgsFields)
    wkb_type: Any = NO_GEOMETRY

    def dress(self, layer: QgsVectorLayer) -> None:
        """Give a layer of this output its metadata, aliases and style."""
        if self.metadata:
            layer.setMetadata(self.metadata)
        for name, alias in self.aliases.items():
            layer.setFieldAlias(layer.fields().indexOf(name), alias)
        if self.style and self.contents and layer.isSpatial() and self.destination.suffix not in (".gpx", ".kml"):
            self.style(layer, self.contents)


def nullable(values: np.ndarray) -> list[Any]:
    """Python numbers, since QGIS silently refuses numpy's, with NULL for NaN."""
    known = np.isfinite(values)
    return values.tolist() if known.all() else np.where(known, values, None).tolist()  # type: ignore[call-overload]


def points(xy: np.ndarray) -> Iterable[QgsGeometry]:
    return map(QgsGeometry.fromPointXY, map(QgsPointXY, *xy.T.tolist()))


class Outputs:
    """`destinations` holds the outputs that are wanted; others are skipped. `results` is what the caller gets."""

    def __init__(self, destinations: Mapping[str, Destination], context: QgsProcessingContext, log: Log) -> None:
        self._destinations, self._context, self._log = destinations, context, log
        self.results: dict[str, Any] = {}
        self.written: list[Written] = []

    def wants(self, name: str) -> bool:
        return name in self._destinations

    def _begin(self, name: str) -> Written:
        destination = self._destinations[name]
        # Only once the first exists can two names be seen to differ by nothing that the disk heeds.
        require_own_places([*(each.destination for each in self.written), destination], [])
        stores = [place.store for place in destination.places()] if destination.is_file else []
        paths = [store + ending for store in stores for ending in _JOURNALS]
        self.written.append(Written(destination, {path: _state(path) for path in paths}))
        return self.written[-1]

    def layer(
        self,
        name: str,
        fields: QgsFields,
        rows: Iterable[Row],
        count: int,
        *,
        title: str,
        wkb_type: Any = NO_GEOMETRY,
        crs: Crs | None = None,
        style: Style | None = None,
    ) -> None:
        """Write `count` rows of (geometry, attributes)."""
        if not self.wants(name):
            return
        destination, crs = self._destinations[name], crs or Crs()
        aliases = {field.name(): field.alias() for field in fields if field.alias()}
        contents = Contents(fields, count, crs)
        rows = contents.noting(rows) if style else rows
        fields, rows = fitted(destination.suffix, fields, rows)
        if destination.suffix in (".gpx", ".kml") and wkb_type != NO_GEOMETRY:
            rows, crs = self._in_wgs84(rows, crs, destination), wgs84()
        output = self._begin(name)
        # A result of a result is named after the first input, not after each step on the way.
        output.title, output.style, output.aliases = re.sub(": .*: ", ": ", title), style, aliases
        output.contents, output.fields, output.wkb_type = contents, fields, wkb_type
        sink, output.source = self._sink(destination, fields, wkb_type, crs, count)
        self.results[name] = output.source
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
                    raise unwritable(destination.label, sink.lastError())
            if not sink.flushBuffer():
                raise unwritable(destination.label, sink.lastError())
        finally:
            # The file closes when the last reference goes, and a traceback would keep these alive.
            del sink, add
        if destination.suffix == ".csv" and destination.place:
            _mark_as_unicode(Path(destination.place.store))

    def _sink(self, destination: Destination, fields: QgsFields, wkb_type: Any, crs: Crs, count: int) -> Any:
        # GPX holds fields outside its schema only as extensions.
        options, layer_options = ["GPX_USE_EXTENSIONS=YES"] if destination.suffix == ".gpx" else [], []
        if count > _MOST_INDEXED and destination.suffix == ".gpkg":
            # Building it can take longer than all the rest, and cannot be cancelled.
            layer_options = ["SPATIAL_INDEX=NO"]
            inform('So large an output gets no spatial index. "Create spatial index" adds one, for faster drawing.')
        if crs.isValid() and destination.place is None:
            # A temporary layer makes its CRS anew. Having it in the cache keeps it from belonging to this thread.
            crs_from(crs.authid() or f"wkt:{crs.toWkt(WKT_PREFERRED)}")
        described = (destination.definition, destination.value, fields, wkb_type, crs, self._context)
        try:
            sink, source = QgsProcessingParameters.parameterAsSink(
                *described, NEW_PRIMARY_KEY, {}, options, layer_options
            )
        except QgsProcessingException as error:
            raise unwritable(destination.label, str(error)) from error
        if sink is None:
            raise unwritable(destination.label, "no destination was given")
        return sink, source

    def _in_wgs84(self, rows: Iterable[Row], crs: Crs, destination: Destination) -> Iterable[Row]:
        if not is_on_earth(crs):
            raise SamplingError(
                f'"{destination.label}" needs longitudes and latitudes for this format, but the input has no CRS on '
                "the Earth. Assign its CRS, or choose a GeoPackage."
            )
        operation = operation_between(crs, wgs84(), self._context.transformContext())

        def moved(geometry: QgsGeometry) -> QgsGeometry:
            # A copy, since another output may be given the same geometry.
            geometry = QgsGeometry(geometry)
            geometry.transform(operation)
            return geometry

        return ((moved(geometry), attributes) for geometry, attributes in rows)

    def report(self, page: Callable[[Sequence[str]], str]) -> None:
        """`page` makes the HTML, given the run's warnings."""
        destination = self._begin("REPORT").destination
        path = QgsProcessingParameters.parameterAsFileOutput(destination.definition, destination.value, self._context)
        self.written[-1].files_before.setdefault(path, _state(path))
        try:
            Path(path).write_text(page(self._log.warnings), encoding="utf-8")
        except OSError as error:
            raise unwritable(destination.label, f"{path}: {error.strerror}") from error
        self.results["REPORT"] = path

    def folder(self, name: str) -> Path:
        """Made if need be. Should the run fail, whichever of its declared files have changed are deleted."""
        destination = self._begin(name).destination
        path = Path(QgsProcessingParameters.parameterAsString(destination.definition, destination.value, self._context))
        try:
            path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise unwritable(destination.label, f"{path}: {error.strerror}") from error
        self.results[name] = str(path)
        return path

    def record(self, methods: str, history: Sequence[str]) -> None:
        """Give each layer its metadata, and save that and its style in each GeoPackage."""
        for output in (each for each in self.written if each.source):
            output.metadata = QgsLayerMetadata()
            output.metadata.setTitle(output.title)
            output.metadata.setAbstract(methods)
            output.metadata.setHistory([*history, *self._log.warnings])
            if output.destination.suffix == ".gpkg" and output.destination.place:
                try:
                    geopackage.save_record(output.destination.place, output.metadata)
                    blank: Any = QgsMemoryProviderUtils.createMemoryLayer("", output.fields, output.wkb_type)
                    output.dress(blank)
                    geopackage.save_style(output.destination.place, blank)
                except OSError as error:
                    raise unwritable(output.destination.label, str(error)) from error

    def discard(self) -> None:
        """Leave nothing that could pass for a result. No layer of the project is touched."""
        store: Any = self._context.temporaryLayerStore()
        for output in reversed(self.written):
            place = output.destination.place
            own = store.mapLayer(output.source)
            if isinstance(own, QgsVectorLayer) and (provider := own.dataProvider()):
                provider.truncate()
            if place and place.table and output.files_before.get(place.store):
                if output.source:
                    geopackage.drop_table(place)
                continue
            for path, before in output.files_before.items():
                if _state(path) != before:
                    with suppress(OSError):
                        os.remove(path)
        sources = {output.source for output in self.written}
        loading = self._context.layersToLoadOnCompletion()
        self._context.setLayersToLoadOnCompletion({key: each for key, each in loading.items() if key not in sources})


def _state(path: str) -> tuple[int, ...] | None:
    """Enough to tell whether the run has touched a file."""
    if not os.path.isfile(path):
        return None
    found = os.stat(path)
    return found.st_ino, found.st_size, found.st_mtime_ns


def _mark_as_unicode(path: Path) -> None:
    """Excel reads a CSV file in the system's encoding unless it begins with this mark. Plain ASCII needs none."""
    with path.open("rb") as file:
        if file.read(3) == codecs.BOM_UTF8:
            return
        file.seek(0)
        if all(block.isascii() for block in iter(lambda: file.read(2**20), b"")):
            return
        marked = path.with_name(path.name + "-journal")
        file.seek(0)
        with marked.open("wb") as copy:
            copy.write(codecs.BOM_UTF8)
            shutil.copyfileobj(file, copy)
    marked.replace(path)


def unwritable(label: str, cause: str) -> SamplingError:
    return SamplingError(
        f'The output "{label}" cannot be written ({cause.strip()}). Choose a folder that you can write '
        "to, with room to spare, and a file that is not open elsewhere. A GeoPackage holds every kind of result."
    )
