"""One run of an algorithm: its parameters, log, progress and results."""

from __future__ import annotations

from functools import cached_property
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterRasterLayer,
    QgsRectangle,
)

from ...core.errors import CancelledError, SamplingError
from ...core.feedback import Listener
from ...core.sequence import Start, parse_start
from ...core.streams import resolve_seed
from .compat import INTEGER, field_names, plain
from .destinations import require_own_destinations
from .layers import Layer
from .outputs import Written
from .projection import Crs
from .rasters import RasterSource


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
        self.written: list[Written] = []
        self.warnings: list[str] = []
        self.rasters: dict[str, RasterSource] = {}
        self.files: dict[str, str] = {}
        self._sources: dict[str, Any] = {}
        self._extent: tuple[QgsRectangle, Crs | None] | None = None
        self._span, self._progress = (0.0, 15.0), 0.0

    def open_inputs(self) -> None:
        """Take hold of the layers, which only the main thread may do."""
        algorithm, arguments = self.algorithm, self._arguments
        for definition in algorithm.parameterDefinitions():
            name, label = definition.name(), definition.description()
            if plain(self.parameters.get(name)) in (None, ""):
                continue
            if isinstance(definition, QgsProcessingParameterFeatureSource):
                opened = self._sources[name] = algorithm.parameterAsSource(*arguments(name))
                if name == "TABLE":
                    self._note_file(name)
            elif isinstance(definition, QgsProcessingParameterRasterLayer):
                opened = algorithm.parameterAsRasterLayer(*arguments(name))
                if opened is not None:
                    self.rasters[name] = RasterSource(opened, "raster")
            else:
                continue
            if opened is None and name not in self.files:
                raise SamplingError(
                    f'"{label}" cannot be opened: {self.parameters[name]}. Check the name and the file.'
                )
        require_own_destinations(self, [*self._sources, *self.rasters])
        if self.is_set("BOX"):
            extent, raw = algorithm.parameterAsExtent(*arguments("BOX")), self.parameters["BOX"]
            # QGIS would put the project's CRS on bare numbers, which makes a script depend on what is open.
            bare = type(raw) is QgsRectangle or (isinstance(raw, str) and raw.count(",") == 3 and "[" not in raw)
            self._extent = extent, None if bare else algorithm.parameterAsExtentCrs(*arguments("BOX"))

    def _note_file(self, name: str) -> None:
        """Remember the path of a plain text table, unless it is filtered or edited in QGIS."""
        raw, layer = self.parameters[name], self.algorithm.parameterAsVectorLayer(*self._arguments(name))
        path = raw if isinstance(raw, str) else ""
        if layer is not None:
            whole = not (layer.subsetString() or layer.isModified() or self._is_selection(name))
            path = layer.source().split("|")[0] if whole and layer.providerType() == "ogr" else ""
        if is_text_table(path):
            self.files[name] = path

    def _is_selection(self, name: str) -> bool:
        return bool(getattr(self.parameters[name], "selectedFeaturesOnly", False))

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
        return self.is_set(output) or not self.definition(output).checkValueIsAcceptable(None)

    def is_temporary(self, output: str) -> bool:
        return bool(self._raw(output) == "TEMPORARY_OUTPUT")

    def destination(self, output: str) -> str:
        # In a context of its own, so that nothing is yet listed for loading.
        return str(self.algorithm.parameterAsOutputLayer(self.parameters, output, QgsProcessingContext()))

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
        crs = self.algorithm.parameterAsCrs(*self._arguments(name)) if self.is_set(name) else Crs()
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
        return Layer.read(self._sources[name], role, self._is_selection(name))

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
