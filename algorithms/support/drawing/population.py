"""The population: an input layer as a clean, projected resource, with its strata, exclusions and density."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from ....core.common.arrays import groups_of
from ....core.common.feedback import checkpoint, counted, inform, warn
from ....core.common.limits import MAX_DENSITY
from ....core.errors import SamplingError
from ....core.resources.intake import KIND_NAMES, require_some
from ....core.resources.overlaps import without_overlaps
from ....core.resources.overlay import excluding
from ....core.resources.raster import Raster, checked_peak, with_raster_density
from ....core.resources.resource import Area, Points, Resource, keep, open_size, sorted_by_place
from ....core.resources.strata import check_overlaps
from ..plane.crs import Crs
from ..plane.plane import Plane
from ..plane.projection import ground_of
from ..reading import inputs
from ..reading.layers import Layer
from ..reading.sources import VectorSource
from ..running import parameters as p
from ..running.compat import POLYGON_LAYER, tr
from ..running.settings import Setting, Settings
from .exclusions import zones_in
from .legacy import LegacySettings, LegacySites
from .strata import Sizes, Strata


def density_field(parent: str) -> Setting[str]:
    help_text = tr("Relative inclusion density, per point, metre or square metre. 0 and NULL mean never.")
    return p.field("DENSITY_FIELD", tr("Density field"), help_text, parent, numeric=True)


class Density(Settings):
    field = density_field("INPUT")
    raster = inputs.raster(
        "DENSITY_RASTER",
        tr("Density raster"),
        tr("Relative inclusion density from a raster in any CRS. 0 and no data mean never."),
    )
    band = p.integer("DENSITY_BAND", tr("Density band"), tr("The band of the Density raster to use."), 1, 65535, 1)


def exclusion_zones() -> Setting[VectorSource | None]:
    help_text = tr("Polygons taken out of the resource. No site falls in them, and the weights leave them out.")
    return inputs.optional_source("EXCLUDE", tr("Exclusion zones"), help_text, POLYGON_LAYER).advanced()


def sampling_crs() -> Setting[Crs | None]:
    help_text = tr(
        "The CRS in which the design is laid out. By default the input's own if that is true to area within 1%, "
        "and otherwise an equal-area projection fitted to the input."
    )
    return inputs.crs("SAMPLING_CRS", tr("Sampling CRS"), help_text).advanced()


class Population:
    """`whole` is all of the resource, in the plane, before exclusions and densities.

    Args:
        source: The input; a density raster stands in for it if there is none.
        kind: The one kind of geometry that is accepted, if only one is.
        strata: The sizes by stratum, or just the stratum field. None if the algorithm offers no strata.
        crs, advice: A plane to work in, and what to do if the input has no place there.
        peak: The density at which every point is accepted.
    """

    def __init__(
        self,
        source: VectorSource | None,
        kind: int | None = None,
        *,
        strata: Sizes | str | None = None,
        density: Density | None = None,
        exclude: VectorSource | None = None,
        legacy: LegacySettings | None = None,
        crs: Crs | None = None,
        advice: str = "Choose another Sampling CRS, or clear it.",
        peak: float | None = None,
    ) -> None:
        self._density, self._exclude, self._strata, self.peak = density, exclude, strata, peak
        self.density_field, self._has_layer = density.field if density else "", source is not None
        self.layer = _read(source, density)
        resource = self.layer.resource()
        require_some(resource, self.layer.title)
        if kind and resource.kind != kind:
            raise SamplingError(
                f"{self.layer.title} holds {KIND_NAMES[resource.kind]}, but this algorithm needs {KIND_NAMES[kind]}. "
                'Choose another layer, or use "BAS sample" or "HIP sample", which take any kind.'
            )
        self.strata = self._stratified(resource)
        if isinstance(resource, Area):
            resource = self._counted_once(resource)
        self.plane = Plane(self.layer, sorted_by_place(resource), crs, advice)
        self.whole, self.ground = self.plane.resource, self.plane.ground
        self.legacy = None
        if legacy and legacy.source:
            self.legacy = LegacySites(legacy.source.read("legacy layer"), self.plane, legacy.tolerance)
        if self.legacy and isinstance(self.whole, Points):
            needed = [self.strata.field, self.density_field, strata.size_field if isinstance(strata, Sizes) else ""]
            self.whole = self.legacy.joined_to(self.whole, self.layer, needed)
            self.strata = self._stratified(self.whole)

    def _stratified(self, resource: Resource) -> Strata:
        if isinstance(self._strata, Sizes):
            return Strata(self.layer, resource.feature, self._strata.field, list(self._strata.table))
        return Strata(self.layer, resource.feature, self._strata or "")

    def _counted_once(self, area: Area) -> Area:
        number = self.strata.number
        sizes = np.bincount(number[area.feature], area.size)
        area, overlaps = without_overlaps(area, number)
        if overlaps:
            check_overlaps(overlaps, self.strata.values, number, sizes, ground_of(self.layer.crs).area_scale)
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
        resource = self.whole
        if self._exclude:
            resource = excluding(resource, zones_in(self.plane, self._exclude.read("exclusion layer")))
            if not len(resource.feature):
                raise SamplingError("The exclusion zones cover the whole input. Remove or shrink them.")
            share = max(1 - resource.size.sum() / self.whole.size.sum(), 0)
            inform(f"The exclusion zones take {share:.2%} of the input.")
        return self._with_density(resource, self.density_field) if self.density_field else resource

    def _with_density(self, resource: Resource, name: str) -> Resource:
        classes = "" if self._strata is None else " To sample classes apart, make it the Stratum field."
        density = self.layer.numbers(name, f"A density must be a number.{classes}")[resource.feature]
        unusable = (density < 0) | (density >= MAX_DENSITY)
        if unusable.any():
            element = unusable.argmax()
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
        density = self._density
        return density.raster.opened(self.plane, density.band) if density and density.raster else None

    def by_stratum(self) -> list[Resource]:
        """Each stratum's part of `resource`, with the density raster applied. A part may be empty."""
        resource = self.resource
        elements = dict(groups_of(self.strata.number[resource.feature]))
        parts = []
        for number in range(len(self.strata.names)):
            checkpoint()
            part = resource if len(self.strata.names) == 1 else resource.take(elements.get(number, np.arange(0)))
            parts.append(with_raster_density(part, self.raster, self.peak) if self.raster else part)
        if self.raster and self._has_layer:
            share = sum(map(open_size, parts)) / resource.size.sum()
            # Along its outline, an area always loses a little to rounding.
            if 0 < share < (1 if isinstance(resource, Points) else 0.999):
                warn(
                    f"The density raster is 0, has no data or is absent on {1 - share:.2%} of the "
                    "input, which cannot be sampled or estimated."
                )
        return parts


def _read(source: VectorSource | None, density: Density | None) -> Layer:
    if density and density.raster and density.field:
        raise SamplingError("Both a density field and a density raster are set. Clear one of them.")
    if source:
        return source.read()
    if density and density.raster:
        return density.raster.footprint()
    raise SamplingError("The layer to sample is not set. Choose a layer.")
