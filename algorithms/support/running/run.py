"""One run of an algorithm: its parameters, log, progress and results."""

from __future__ import annotations

from functools import cached_property
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsRectangle,
)

from ....core.boxes.sequence import Start, parse_start
from ....core.common.feedback import Listener
from ....core.common.streams import resolve_seed
from ....core.errors import CancelledError, SamplingError
from ..plane.crs import Crs, lasting
from ..reading.layers import Layer
from ..reading.places import Place, places_of
from ..reading.rasters import RasterSource
from ..reading.sources import VectorSource
from ..writing.destinations import destination_of, require_own_places
from ..writing.outputs import Outputs
from .compat import INTEGER, field_names, plain


def is_text_table(path: object) -> bool:
    return isinstance(path, str) and path.lower().endswith((".csv", ".tsv", ".txt")) and "://" not in path


class Run(Listener):
    """Unset parameters read as None, or as empty where they are text."""

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[Any, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback | None,
    ) -> None:
        self.algorithm, self.parameters, self.context = algorithm, parameters, context
        self.feedback = feedback or QgsProcessingFeedback()
        self.results: dict[str, Any] = {}
        self._crs = Crs()
        self.warnings: list[str] = []
        self.rasters: dict[str, RasterSource] = {}
        self.files: dict[str, str] = {}
        self._sources: dict[str, VectorSource] = {}
        self._extent: tuple[QgsRectangle, Crs | None] | None = None
        self._span, self._progress = (0.0, 15.0), 0.0

    def open_inputs(self) -> None:
        """Take hold of the layers, which only the main thread may do."""
        algorithm, arguments = self.algorithm, self._arguments
        destinations = {
            each.name(): found
            for each in algorithm.destinationParameterDefinitions()
            if (found := destination_of(each, self.parameters.get(each.name()), self.context))
        }
        self.outputs = Outputs(destinations, self.context)
        self.results = self.outputs.results
        layers = {}
        for definition in algorithm.parameterDefinitions():
            name, raw = definition.name(), self.parameters.get(definition.name())
            if plain(raw) in (None, "") or definition.type() not in ("source", "raster", "extent", "crs"):
                continue
            named = raw.source if isinstance(raw, QgsProcessingFeatureSourceDefinition) else raw
            if definition.type() == "source":
                layer = algorithm.parameterAsVectorLayer({name: named}, name, self.context)
                if layer is not None:
                    source = self._sources[name] = VectorSource(layer, raw)
                    raw = source.file if source.is_whole_file else ""
                if name == "TABLE" and is_text_table(raw):
                    self.files[name] = str(raw)
            elif definition.type() == "raster":
                layer = algorithm.parameterAsRasterLayer(*arguments(name))
                if layer is not None:
                    self.rasters[name] = RasterSource(layer, "raster")
            else:
                layers[name] = algorithm.parameterAsLayer(*arguments(name))
                continue
            layers[name] = layer
            if layer is None and name not in self.files:
                raise SamplingError(
                    f'"{definition.description()}" cannot be opened: {raw}. Check the name and the file.'
                )
        if any(each.place for each in destinations.values()):
            read = [
                (name, place) for name, layer in layers.items() for place in places_of(layer, self.context.project())
            ]
            read += [(name, Place(path)) for name, path in self.files.items()]
            require_own_places(
                destinations.values(), [(self.definition(name).description(), place) for name, place in read]
            )
        if self.is_set("SAMPLING_CRS"):
            self._crs = lasting(algorithm.parameterAsCrs(*arguments("SAMPLING_CRS")))
        if self.is_set("BOX"):
            extent, raw = algorithm.parameterAsExtent(*arguments("BOX")), self.parameters["BOX"]
            # QGIS would put the project's CRS on bare numbers, which makes a script depend on what is open.
            bare = type(raw) is QgsRectangle or (isinstance(raw, str) and raw.count(",") == 3 and "[" not in raw)
            self._extent = extent, None if bare else lasting(algorithm.parameterAsExtentCrs(*arguments("BOX")))

    def _arguments(self, name: str) -> tuple[dict[Any, Any], str, QgsProcessingContext]:
        return self.parameters, name, self.context

    def definition(self, name: str) -> Any:
        return self.algorithm.parameterDefinition(name)

    def offers(self, name: str) -> bool:
        return self.definition(name) is not None

    def _raw(self, name: str) -> Any:
        """A parameter without its wrapping. Batch mode passes a skipped output as a wrapped empty name."""
        raw = self.parameters.get(name)
        if isinstance(raw, QgsProcessingOutputLayerDefinition):
            raw = raw.sink.valueAsString(self.context.expressionContext())[0]
        return plain(raw)

    def is_set(self, name: str) -> bool:
        raw = self._raw(name)
        return self.offers(name) and raw is not None and not (isinstance(raw, str) and not raw.strip())

    def wants(self, output: str) -> bool:
        return self.outputs.wants(output)

    def text(self, name: str) -> str:
        if not self.offers(name):
            return ""
        raw = self.parameters.get(name)
        if isinstance(raw, (list, tuple)):
            return ",".join(map(str, raw))
        return str(self.algorithm.parameterAsString(*self._arguments(name)) or "")

    def number(self, name: str) -> float | None:
        text = self.text(name).strip()
        if not text:
            return None
        definition = self.definition(name)
        try:
            value = float(text)
        except ValueError:
            value = float("nan")
        whole = definition.dataType() == INTEGER
        if not definition.minimum() <= value <= definition.maximum() or (whole and not value.is_integer()):
            low, high = (
                f"{edge:,.0f}" if whole else f"{edge:g}" for edge in (definition.minimum(), definition.maximum())
            )
            kind = "a whole number" if whole else "a number"
            raise SamplingError(f'"{definition.description()}" is {text}. Use {kind} from {low} to {high}.')
        return value

    def distance(self, name: str) -> float | None:
        """Metres; None if unset or too short to matter."""
        metres = self.number(name)
        return metres if metres and metres >= 1e-6 else None

    def integer(self, name: str) -> int | None:
        value = self.number(name)
        return None if value is None else int(value)

    def count(self, name: str) -> int:
        """A whole number that has a default."""
        return self.integer(name) or 0

    def flag(self, name: str) -> bool:
        return self.offers(name) and bool(self.algorithm.parameterAsBoolean(*self._arguments(name)))

    def choice(self, name: str) -> int:
        return int(self.algorithm.parameterAsEnum(*self._arguments(name))) if self.offers(name) else 0

    def choices(self, name: str) -> list[int]:
        return sorted(set(self.algorithm.parameterAsEnums(*self._arguments(name))))

    def fields(self, name: str) -> list[str]:
        return field_names(self.algorithm, *self._arguments(name))

    def matrix(self, name: str) -> list[Any]:
        """The cells, row by row; none if all are blank."""
        rows = self.algorithm.parameterAsMatrix(*self._arguments(name)) if self.is_set(name) else []
        values = [plain(cell) for row in rows for cell in (row if isinstance(row, list) else [row])]
        return values if any(value not in (None, "") for value in values) else []

    def crs(self, name: str) -> Crs | None:
        crs = self._crs
        if not crs.isValid() and self.is_set(name) and isinstance(self.parameters[name], str):
            raise SamplingError(f'"{self.parameters[name]}" is not a CRS. Use a code such as EPSG:2193, or clear it.')
        return crs if crs.isValid() else None

    def extent(self) -> tuple[QgsRectangle, Crs | None] | None:
        """`BOX`, and its CRS if it came with one."""
        return self._extent

    def has_layer(self, name: str) -> bool:
        return self._sources.get(name) is not None

    def layer(self, name: str, role: str = "layer") -> Layer:
        if not self.has_layer(name):
            raise SamplingError(f'"{self.definition(name).description()}" is not set. Choose a layer.')
        return self._sources[name].read(role)

    def start(self) -> Start | None:
        return parse_start(self.text("START")) if self.text("START").strip() else None

    @cached_property
    def seed(self) -> int:
        seed = self.results["SEED_USED"] = resolve_seed(self.integer("SEED"))
        self.inform(f"Seed: {seed}")
        return seed

    def stage(self, until: float) -> None:
        """Let the next steps move the progress bar up to this percentage."""
        self._span = (self._span[1], until)
        self.checkpoint(0)

    def checkpoint(self, fraction: float | None) -> None:
        if self.feedback.isCanceled():
            raise CancelledError
        if fraction is not None:
            progress = self._span[0] + (self._span[1] - self._span[0]) * min(fraction, 1)
            if progress >= self._progress + 0.5:
                self._progress = progress
                self.feedback.setProgress(progress)

    def inform(self, message: str) -> None:
        self.feedback.pushInfo(message)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            self.feedback.pushWarning(message)
