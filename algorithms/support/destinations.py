"""Refusing outputs that would replace an input or each other, which QGIS would do without a word."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from qgis.core import (
    QgsDataSourceUri,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProviderRegistry,
)

from ...core.errors import SamplingError

if TYPE_CHECKING:
    from .run import Run


_ONE_LAYER = "ogr:"


class _Place(NamedTuple):
    """The file that a parameter names, and its layer in that file. Without a layer, it takes the whole file."""

    parameter: str
    path: str
    layer: str


def require_own_destinations(run: Run, inputs: Sequence[str]) -> None:
    """`inputs` names the parameters that hold layers."""
    outputs = [_written_to(run, each.name()) for each in run.algorithm.destinationParameterDefinitions()]
    written = [place for place in outputs if place]
    paths = {place.path for place in written}
    taken = [place for name in inputs if paths and (place := _read_from(run, name, paths))]
    for place in written:
        for held in taken:
            if held.path == place.path and (place.layer in ("", held.layer) or not held.layer):
                label, other = (run.definition(each.parameter).description() for each in (place, held))
                raise SamplingError(
                    f'"{label}" would overwrite "{other}" in {place.path}. Choose another file, or give each a layer '
                    'of its own with "Save to GeoPackage".'
                )
        taken.append(place)


def _real(path: str) -> str:
    return os.path.normcase(os.path.realpath(path))


def _written_to(run: Run, name: str) -> _Place | None:
    given = run.parameters.get(name)
    if isinstance(given, QgsProcessingOutputLayerDefinition) and given.useRemapping():
        # Two samples in one layer would pass for one, and a failed run could not take back its part.
        raise SamplingError(f'"{run.definition(name).description()}" cannot be appended to a layer. Save a new one.')
    if not run.is_set(name) or run.is_temporary(name):
        return None
    path = run.destination(name)
    if path.startswith(_ONE_LAYER):
        uri = QgsDataSourceUri(path.removeprefix(_ONE_LAYER))
        return _Place(name, _real(uri.database()), uri.table().lower())
    if not path or re.match(r"\w{3,}:", path):
        return None  # in memory, or in a database
    return _Place(name, _real(path if Path(path).suffix else f"{path}.{run.context.preferredVectorFormat()}"), "")


def _read_from(run: Run, name: str, paths: set[str]) -> _Place | None:
    """Where an input lies, if in one of these files."""
    if name in run.files:
        return _Place(name, _real(run.files[name]), "")
    source: Any = run.parameters[name]
    if isinstance(source, QgsProcessingFeatureSourceDefinition):
        source = source.source
    layer = run.algorithm.parameterAsLayer({name: source}, name, run.context)
    if layer is None:
        return None
    registry: Any = QgsProviderRegistry.instance()
    parts = registry.decodeUri(layer.providerType(), layer.source())
    if not parts.get("path") or _real(parts["path"]) not in paths:
        return None
    # A source that names no layer means the file's first.
    own = parts.get("layerName") or next((each.name() for each in registry.querySublayers(parts["path"])), "")
    return _Place(name, _real(parts["path"]), own.lower())
