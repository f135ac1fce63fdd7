"""From the input layer and the shared parameters to projected, stratified resources."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from ...core import resolution, strata
from ...core.arrays import groups_of
from ...core.box import Box, Resolution
from ...core.designs import default_box
from ...core.errors import SamplingError
from ...core.feedback import checkpoint, counted, inform, warn
from ...core.intake import KIND_NAMES, require_some
from ...core.overlay import excluding, require_inside, without_overlaps
from ...core.paths import Paths
from ...core.raster import Raster, require_peak, with_raster_density
from ...core.resource import Area, Points, Resource, keep, principal_rotation
from .layers import Layer
from .legacy import LegacySites
from .projection import Crs, describe, lattice, transformer
from .run import Run
from .workspace import Workspace


class Strata:
    """`names` holds a single None without a stratum field. `number` gives each feature's place among the names."""

    def __init__(self, run: Run, layer: Layer, used: np.ndarray) -> None:
        self._run, self._layer, self.field = run, layer, run.text("STRATUM_FIELD")
        self.values: list[str] = []
        self.number = np.zeros(len(layer.rows), int)
        if self.field:
            self.values, self.number = strata.stratify(layer.column(self.field), used, self.field)
        self.names: list[str | None] = [*self.values] or [None]

    def sizes(self, measures: list[float] | None) -> list[int]:
        """Each stratum's sample size. `measures` are needed if `is_proportional`."""
        size_field, table, n = self._run.text("N_FIELD"), self._run.matrix("N_TABLE"), self._run.count("N")
        if size_field and table:
            raise SamplingError("Both a field and a table of stratum sizes are set. Clear one of them.")
        if not self.field:
            if size_field or table:
                raise SamplingError("Stratum sizes are set, but no stratum field. Choose the stratum field.")
            return [n]
        if size_field:
            return strata.sizes_from_field(self._layer.column(size_field), self.values, self.number, size_field)
        if table:
            return strata.sizes_from_table(table, self.values)
        if self.is_proportional and measures and any(measures):
            return strata.proportional_sizes(n, self.values, measures)
        return [n] * len(self.names)

    @property
    def is_proportional(self) -> bool:
        return bool(self.field) and self._run.choice("ALLOCATION") == 1


class Study:
    """The resource that a run works on. `whole` is all of it, in the plane, before exclusions and densities."""

    def __init__(
        self,
        run: Run,
        kind: int | None = None,
        *,
        crs: Crs | None = None,
        advice: str = "Choose another Sampling CRS, or clear it.",
        name: str = "INPUT",
    ) -> None:
        self._run = run
        self._raster = run.rasters.get("DENSITY_RASTER")
        if self._raster and run.text("DENSITY_FIELD"):
            raise SamplingError("Both a density field and a density raster are set. Clear one of them.")
        self.layer = self._raster.footprint() if self._raster and not run.has_layer(name) else run.layer(name)
        resource = self.layer.resource()
        require_some(resource, self.layer.title)
        if kind and resource.kind != kind:
            raise SamplingError(
                f"{self.layer.title} holds {KIND_NAMES[resource.kind]}, but this algorithm needs {KIND_NAMES[kind]}. "
                'Choose another layer, or use "BAS sample" or "HIP sample", which take any kind.'
            )
        self.strata = Strata(run, self.layer, resource.feature)
        if isinstance(resource, Area):
            resource = self._counted_once(resource)
        self.workspace = Workspace(
            self.layer, resource, run.context.transformContext(), crs or run.crs("SAMPLING_CRS"), advice
        )
        self.whole, self.ground = self.workspace.resource, self.workspace.ground
        self.legacy = LegacySites(run, self.workspace) if run.has_layer("LEGACY") else None
        if self.legacy and isinstance(self.whole, Points):
            self.whole = self.legacy.joined_to(self.whole, self.layer)
            self.strata = Strata(run, self.layer, self.whole.feature)

    def _counted_once(self, area: Area) -> Area:
        number = self.strata.number
        sizes = np.bincount(number[area.feature], area.size)
        area, overlaps = without_overlaps(area, number)
        strata.check_overlaps(overlaps, self.strata.values, number, sizes)
        features = {each.feature for each in overlaps if number[each.feature] == number[each.earlier]}
        if features:
            warn(
                f"{self.layer.title}: ground that {counted(len(features), 'feature')} shared with earlier polygons "
                "was counted once, with the attributes of the first."
            )
        return area

    @cached_property
    def resource(self) -> Resource:
        """Without the exclusion zones, and with the density field applied."""
        run, resource = self._run, self.whole
        if run.has_layer("EXCLUDE"):
            resource = excluding(resource, self.workspace.zones(run.layer("EXCLUDE", "exclusion layer")))
            if not len(resource.feature):
                raise SamplingError("The exclusion zones cover the whole input. Remove or shrink them.")
            inform(
                f"The exclusion zones take {max(1 - resource.size.sum() / self.whole.size.sum(), 0):.2%} of the input."
            )
        name = run.text("DENSITY_FIELD")
        if not name:
            return resource
        density = self.layer.numbers(name)[resource.feature]
        for element in np.flatnonzero(density < 0)[:1]:
            raise SamplingError(
                f"{self.layer.cell(name, resource.feature[element])} holds {density[element]:g}, but a density cannot "
                "be negative. Use 0 for a feature that is never to be sampled."
            )
        never = np.unique(resource.feature[~(density > 0)])
        if len(never):
            warn(f'"{name}" is 0 or NULL for {counted(len(never), "feature")}, which cannot be sampled or estimated.')
        if self.peak:
            require_peak(self.peak, np.nan_to_num(density).max())
        return keep(replace(resource, density=density), density > 0)

    @property
    def peak(self) -> float | None:
        return self._run.number("DENSITY_MAX") or None

    @cached_property
    def raster(self) -> Raster | None:
        return self._raster.opened(self.workspace, self._run.count("DENSITY_BAND")) if self._raster else None

    def by_stratum(self) -> list[Resource]:
        """Each stratum's part of `resource`, with the density raster applied. A part may be empty."""
        resource = self.resource
        elements = dict(groups_of(self.strata.number[resource.feature]))
        parts = []
        for number in range(len(self.strata.names)):
            checkpoint()
            part = resource if len(self.strata.names) == 1 else resource.take(elements.get(number, np.arange(0)))
            parts.append(with_raster_density(part, self.raster, self.peak) if self.raster else part)
        if self.raster and self._run.has_layer("INPUT"):
            left = sum(
                part.size.sum() * (part.surface.support if isinstance(part, Area) and part.surface else 1)
                for part in parts
            )
            if 0 < left < 0.999 * resource.size.sum() or (
                isinstance(resource, Points) and 0 < left < len(resource.size)
            ):
                warn(
                    f"The density raster is 0, has no data or is absent on {1 - left / resource.size.sum():.2%} of the "
                    "input, which cannot be sampled or estimated."
                )
        return parts

    def box(self, for_bas: bool = False) -> Box:
        """The box that the user gave, or the bounding box of the whole resource."""
        rotate, given = self._run.flag("ROTATE"), self._run.extent()
        rotation = principal_rotation(self.whole) if rotate else 0.0
        if given is None:
            return default_box(self.whole, rotate) if for_bas else Box.around(self.whole.vertices, rotation)
        extent, crs = given
        if crs is None or not crs.isValid():
            crs = self._run.crs("SAMPLING_CRS") or self.workspace.layer_crs
        box = Box(extent.xMinimum(), extent.yMinimum(), extent.xMaximum(), extent.yMaximum())
        if crs != self.workspace.crs or rotation:
            outline = Paths.of([box.corners]).densified(max(box.width, box.height) / 4000).xy
            outline = np.vstack([outline, lattice(outline, 41)])
            outline = transformer(crs, self.workspace.crs, self.workspace.context)(outline)
            if not np.isfinite(outline).all():
                raise SamplingError(
                    f"The box has no place in {describe(self.workspace.crs)}. Use a smaller one, "
                    "check its CRS, or clear it."
                )
            box = Box.around(outline, rotation)
        require_inside(self.whole, box, "the box", "Enlarge the box, or clear it.")
        return box

    def resolution(self, box: Box) -> Resolution | None:
        """The resolution that the user asked for, if any."""
        side = self._run.number("BOX_SIZE")
        if side is not None:
            side /= float(np.sqrt(self.ground.area_scale(self.whole.vertices[:1])[0]))
        return resolution.requested(box, self._run.integer("J1"), self._run.integer("J2"), side)

    def describe_boxes(self, box: Box, chosen: Resolution) -> str:
        unit = float(np.sqrt(self.ground.area_scale(self.whole.vertices[:1])[0]))
        width, height = (
            f"{side:,.0f}" if side > 99 else f"{side:.3g}"
            for side in np.array([box.width, box.height]) * unit / chosen.shape
        )
        return f"J = ({chosen.j1}, {chosen.j2}), about {width} m by {height} m"
