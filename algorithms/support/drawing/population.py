"""From the input layer and the shared parameters to projected, stratified resources."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from ....core.boxes import resolution
from ....core.boxes.box import Box, Resolution
from ....core.common.arrays import groups_of
from ....core.common.feedback import checkpoint, counted, inform, warn
from ....core.common.limits import MAX_DENSITY
from ....core.designs.interface import default_box
from ....core.errors import SamplingError
from ....core.geometry.paths import Paths
from ....core.geometry.spatial_index import squared_distance
from ....core.resources import strata
from ....core.resources.intake import KIND_NAMES, require_some
from ....core.resources.overlaps import without_overlaps
from ....core.resources.overlay import excluding, require_inside
from ....core.resources.raster import Raster, checked_peak, with_raster_density
from ....core.resources.resource import Area, Points, Resource, keep, open_size, principal_rotation, sorted_by_place
from ..plane.crs import Crs, describe
from ..plane.plane import Plane
from ..plane.projection import ground_of, lattice, transformer
from ..reading.strata import Strata
from ..running.run import Run
from .exclusions import zones_in
from .legacy import LegacySites


class Population:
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
        self._run, self.peak = run, run.number("DENSITY_MAX") or None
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
        self.plane = Plane(
            self.layer,
            sorted_by_place(resource),
            run.context.transformContext(),
            crs or run.crs("SAMPLING_CRS"),
            advice,
        )
        self.whole, self.ground = self.plane.resource, self.plane.ground
        self.legacy = LegacySites(run, self.plane) if run.has_layer("LEGACY") else None
        if self.legacy and isinstance(self.whole, Points):
            self.whole = self.legacy.joined_to(self.whole, self.layer)
            self.strata = Strata(run, self.layer, self.whole.feature)

    def _counted_once(self, area: Area) -> Area:
        number = self.strata.number
        sizes = np.bincount(number[area.feature], area.size)
        area, overlaps = without_overlaps(area, number)
        strata.check_overlaps(overlaps, self.strata.values, number, sizes, ground_of(self.layer.crs).area_scale)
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
            resource = excluding(resource, zones_in(self.plane, run.layer("EXCLUDE", "exclusion layer")))
            if not len(resource.feature):
                raise SamplingError("The exclusion zones cover the whole input. Remove or shrink them.")
            inform(
                f"The exclusion zones take {max(1 - resource.size.sum() / self.whole.size.sum(), 0):.2%} of the input."
            )
        name = run.text("DENSITY_FIELD")
        if not name:
            return resource
        strata = " To sample classes apart, make it the Stratum field." if run.offers("STRATUM_FIELD") else ""
        density = self.layer.numbers(name, f"A density must be a number.{strata}")[resource.feature]
        for element in np.flatnonzero((density < 0) | (density >= MAX_DENSITY))[:1]:
            raise SamplingError(
                f"{self.layer.cell(name, resource.feature[element])} holds {density[element]:g}, but a density cannot "
                "be negative or endless. Use 0 for a feature that is never to be sampled."
            )
        never = np.unique(resource.feature[~(density > 0)])
        if len(never):
            warn(f'"{name}" is 0 or NULL for {counted(len(never), "feature")}, which cannot be sampled or estimated.')
        if self.peak:
            self.peak = checked_peak(self.peak, float(np.nan_to_num(density).max()))
        return keep(replace(resource, density=density), density > 0)

    @cached_property
    def raster(self) -> Raster | None:
        return self._raster.opened(self.plane, self._run.count("DENSITY_BAND")) if self._raster else None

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
            left = sum(map(open_size, parts))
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
            crs = self._run.crs("SAMPLING_CRS") or self.plane.layer_crs
        box = Box(extent.xMinimum(), extent.yMinimum(), extent.xMaximum(), extent.yMaximum())
        if crs != self.plane.crs or rotation:
            outline = Paths.of([box.corners]).densified(max(box.width, box.height) / 4000).xy
            outline = np.vstack([outline, lattice(outline, 41)])
            outline = transformer(crs, self.plane.crs, self.plane.context)(outline)
            if not np.isfinite(outline).all():
                raise SamplingError(
                    f"The box has no place in {describe(self.plane.crs)}. Use a smaller one, "
                    "check its CRS, or clear it."
                )
            box = Box.around(outline, rotation)
        self.require_inside(box, "the box", "Enlarge the box, or clear it.")
        return box

    def require_inside(self, box: Box, box_name: str, way_out: str) -> None:
        """Ground where a density raster is empty may lie outside the box, as a raster's margins often do."""
        raster = self.raster if isinstance(self.whole, Area) else None
        require_inside(
            self.whole,
            box,
            box_name,
            way_out,
            lambda part: open_size(with_raster_density(part, raster) if raster else part),
        )

    @cached_property
    def _unit(self) -> float:
        """The metres in a unit of the plane, near the middle of the resource."""
        xy = self.whole.vertices
        middle = squared_distance(xy, np.array(Box.around(xy).centre)).argmin()
        return float(np.sqrt(self.ground.area_scale(xy[middle, None])[0]))

    def resolution(self, box: Box) -> Resolution | None:
        """The resolution that the user asked for, if any."""
        side = self._run.number("BOX_SIZE")
        if side is not None:
            side /= self._unit
        return resolution.requested(box, self._run.integer("J1"), self._run.integer("J2"), side)

    def describe_boxes(self, box: Box, chosen: Resolution) -> str:
        width, height = (
            f"{side:,.0f}" if side > 99 else f"{side:.3g}"
            for side in np.array([box.width, box.height]) * self._unit / chosen.shape
        )
        return f"J = ({chosen.j1}, {chosen.j2}), about {width} m by {height} m"
