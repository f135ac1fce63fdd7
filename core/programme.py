"""A whole sample: any design, run over strata with legacy sites, an oversample and a minimum distance."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .arrays import batches
from .bas_area import AreaSampler, points_at
from .designs import BasDraw, Design, Draw
from .errors import SamplingError
from .feedback import checkpoint, counted, warn
from .ground import Ground
from .legacy import NO_LEGACY, Kernel, Legacy, augmented_units, damped, distinct_units, find_on, gaussian_kernel
from .limits import MAX_SITES
from .probabilities import cap_factors
from .resource import Area, Points, Resource, is_uniform
from .sample import Sample
from .spacing import Occupied, Queue, fill
from .strata import require_units, subject
from .tree import nearest, squared_distance

# Metres: more than coordinates lose in a file. On a small resource, sites could be this close by chance.
_SAME_SITE = 0.05


@dataclass(frozen=True)
class Stratum:
    """`n` includes the legacy sites. It grows, if need be, to take in the sites whose `halton_idx` is in `keep`."""

    name: str | None
    resource: Resource
    n: int
    legacy: Legacy = NO_LEGACY
    keep: frozenset[int] = frozenset()


@dataclass(frozen=True)
class StratumSample:
    """Legacy sites, then new sites up to `n` in all, then the oversample. Probabilities refer to the ground.

    `cap_factor` has an entry for each spare of a point resource of unequal probabilities.
    """

    stratum: Stratum
    n: int
    sample: Sample
    box_label: np.ndarray
    draw: Draw
    cap_factor: np.ndarray

    def uses(self, rows: slice) -> np.ndarray:
        position = np.arange(*rows.indices(len(self.sample)))
        use = (position >= len(self.stratum.legacy.row)).astype(int) + (position >= self.n)
        return np.array(["legacy", "base", "over"], object)[use]


def with_legacy(
    strata: Sequence[Stratum], xy: np.ndarray, ground: Ground, tolerance: float, whole: Resource | None = None
) -> list[Stratum]:
    """Hand each legacy site to the stratum that it lies on. Those on none are left out.

    So is one that belongs to a part of the `whole` resource that is not being sampled, however near the rest.
    """
    placed = np.flatnonzero(np.isfinite(xy).all(axis=1))
    owner, element, best = np.full(len(placed), -1), np.full(len(placed), -1), np.full(len(placed), np.inf)
    if whole is not None and not isinstance(whole, Area):
        best = find_on(whole, xy[placed], ground, tolerance)[1] + 1e-6
    for number, stratum in enumerate(strata):
        checkpoint()
        found, distance = find_on(stratum.resource, xy[placed], ground, tolerance)
        nearer = distance < best
        owner[nearer], element[nearer], best[nearer] = number, found[nearer], distance[nearer]
    return [
        replace(stratum, legacy=Legacy(placed[own], xy[placed[own]], element[own]))
        for stratum, own in ((stratum, owner == number) for number, stratum in enumerate(strata))
    ]


def draw_programme(
    strata: Sequence[Stratum],
    design: Design,
    ground: Ground,
    *,
    oversample: int = 0,
    min_distance: float | None = None,
    legacy_sigma: float | None = None,
) -> list[StratumSample]:
    """Sample each stratum whose size is above 0, in full or not at all."""
    strata = [stratum for stratum in strata if stratum.n]
    require_total([stratum.n for stratum in strata], oversample)
    for stratum in strata:
        _require_feasible(stratum, oversample)
    legacy_xy = np.concatenate([stratum.legacy.xy for stratum in strata])
    kernel = gaussian_kernel(legacy_xy, legacy_sigma, ground) if legacy_sigma and len(legacy_xy) else None
    plans = []
    for number, stratum in enumerate(strata):
        checkpoint(number / len(strata) / 2)
        plans.append(_Plan(stratum, design, ground, kernel, legacy_sigma or 0))
    if min_distance:
        fixed = np.vstack([legacy_xy, *(plan.kept_places() for plan in plans)])
        return _spaced(plans, ground.metres(fixed), min_distance, oversample)
    samples = []
    for number, plan in enumerate(plans):
        checkpoint((1 + number / len(plans)) / 2)
        new = max(plan.new, plan.count_through())
        samples.append(plan.finished(plan.sites(new + oversample, new), new))
    return samples


def require_total(sizes: Sequence[int], oversample: int) -> None:
    total = sum(size + oversample for size in sizes if size)
    if not total:
        raise SamplingError("Every stratum has a sample size of 0. Give at least one of them some sites.")
    if total > MAX_SITES:
        raise SamplingError(f"That makes {total:,} sites in all, and the limit is {MAX_SITES:,}. Ask for fewer.")


def _require_feasible(stratum: Stratum, oversample: int) -> None:
    name, units, legacy = subject(stratum.name), len(stratum.resource.feature), len(stratum.legacy.row)
    if not units:
        raise SamplingError(
            f"{name} has nothing left to sample: all of it is excluded or has no density. "
            "Change the exclusions or the density, or give it a sample size of 0."
        )
    if legacy > stratum.n:
        raise SamplingError(
            f"{name} has {counted(legacy, 'legacy site')} but a sample size of {stratum.n:,}, which includes them. "
            f"Raise its sample size to {legacy:,} or more."
        )
    if isinstance(stratum.resource, Points):
        require_units(stratum.name, units, stratum.n, oversample, "point", "points")


class _Plan:
    """One stratum on its way to a sample."""

    def __init__(self, stratum: Stratum, design: Design, ground: Ground, kernel: Kernel | None, sigma: float) -> None:
        resource = stratum.resource
        self.ground, self.available = ground, math.inf
        self._legacy_probability, self._factor = np.empty(0), 1.0
        if isinstance(resource, Points):
            stratum = replace(stratum, legacy=distinct_units(resource, stratum.legacy))
            self.available = len(resource.feature) - len(stratum.legacy.row)
            if kernel or len(stratum.legacy.row):
                rest, self._legacy_probability, self._factor = augmented_units(
                    resource, stratum.legacy, stratum.n, kernel
                )
                resource = rest if self.available else resource
        elif kernel:
            resource = damped(resource, kernel, sigma)
        self.stratum, self.new = stratum, stratum.n - len(stratum.legacy.row)
        self._drawn_from, self.draw = resource, design.draw(resource, stratum.name)

    def sites(self, count: int, new: int) -> Sample:
        """The first `count` new sites. Legacy sites that came from this very sequence are not drawn again."""
        legacy = self.stratum.legacy.xy
        if not len(legacy) or isinstance(self.stratum.resource, Points):
            return self.draw.sites(count, max(new, 1))
        sample, old = self.draw.sites(count + len(legacy), max(new, 1)), self.ground.metres(legacy)
        places = self.ground.metres(sample.xy)
        twin = nearest(places, old)[:, 0]
        reach = min(_SAME_SITE, 1e-5 * np.ptp(self.stratum.resource.vertices, axis=0).max() * self.ground.unit)
        twin = twin[squared_distance(places[twin], old) < reach**2]
        if len(twin):
            warn("Some legacy sites are sites of this very sequence, and were not drawn a second time.")
        return sample[np.delete(np.arange(len(sample)), twin)[:count]]

    def kept_places(self) -> np.ndarray:
        if not isinstance(self.draw, BasDraw):
            return np.empty((0, 2))
        return points_at(self.draw.sampler.box, self.draw.start, np.array(sorted(self.stratum.keep), np.int64) - 1)

    def count_through(self) -> int:
        """How many new sites it takes to reach the last one that must be kept."""
        draw, keep = self.draw, self.stratum.keep
        if keep and isinstance(draw, BasDraw) and isinstance(draw.sampler, AreaSampler):
            return draw.sampler.count_through(draw.start, max(keep))
        return 0

    def finished(self, sample: Sample, new: int) -> StratumSample:
        resource, legacy = self.stratum.resource, self.stratum.legacy
        n = new + len(legacy.row)
        if isinstance(resource, Points):
            probability = sample.incl_prob / self._factor if new else np.full(len(sample), n / len(resource.feature))
            probability = np.where(sample.incl_prob < 1 if new else True, np.minimum(probability, 1), 1.0)
        else:
            probability = self._on_ground(sample, n / max(new, 1))
        sample = replace(sample, incl_prob=probability)
        if len(legacy.row):
            old = self._legacy_probability if isinstance(resource, Points) else n / self.ground.size(resource)
            sample = Sample(
                np.vstack([legacy.xy, sample.xy]),
                np.r_[0 * legacy.row, sample.halton_idx],
                np.r_[resource.feature[legacy.element], sample.feature],
                np.r_[np.broadcast_to(old, len(legacy.row)), probability],
                sample.start,
            )
        unequal = isinstance(self._drawn_from, Points) and not is_uniform(self._drawn_from)
        capping = cap_factors(self._drawn_from.density, new, len(sample) - n) if unequal and new else np.empty(0)
        return StratumSample(self.stratum, n, sample, self.draw.labels(sample), self.draw, capping)

    def _on_ground(self, sample: Sample, factor: float) -> np.ndarray:
        resource = self.stratum.resource
        if not isinstance(resource, Area):
            return sample.incl_prob * factor
        if not self.ground.distorted:
            return sample.incl_prob * (factor / self.ground.mean_area_scale(resource))
        density = sample.incl_prob * factor
        for rows in batches(len(sample), 2**16):
            density[rows] /= self.ground.area_scale(sample.xy[rows])
        return density


def _spaced(plans: Sequence[_Plan], fixed: np.ndarray, distance: float, oversample: int) -> list[StratumSample]:
    def queue_of(plan: _Plan) -> Queue:
        name, wanted = plan.stratum.name, max(plan.new, plan.count_through()) + oversample
        _require_room(plan, distance, oversample)
        return Queue(
            name,
            lambda count: plan.sites(count, plan.new),
            plan.ground.metres,
            wanted,
            plan.available,
            plan.stratum.keep,
        )

    occupied = Occupied(distance, fixed)
    queues = [queue_of(plan) for plan in plans]
    # All base sites come first, so that no stratum's oversample displaces another's base site.
    fill(queues, [plan.new for plan in plans], occupied)
    sizes = [len(queue.taken) for queue in queues]
    fill(queues, [size + oversample for size in sizes], occupied)
    samples, skipped = [], 0
    for plan, queue, new in zip(plans, queues, sizes):
        examined = queue.taken[-1] + 1 if queue.taken else 0
        skipped += examined - len(queue.taken)
        samples.append(plan.finished(plan.sites(examined, new)[np.array(queue.taken, np.int64)], new))
    warn(
        "A minimum distance shifts inclusion probabilities away from the incl_prob field, towards edges and isolated "
        f'places; "Compare designs" estimates the real ones. Here it skipped {counted(skipped, "site")}.'
    )
    return samples


def _require_room(plan: _Plan, distance: float, oversample: int) -> None:
    """Refuse at once where not even the densest packing would do (the bound of Oler 1961, with room to spare)."""
    area, wanted = plan.stratum.resource, plan.new + oversample
    if isinstance(area, Area) and not plan.ground.distorted:
        a, b, _ = area.edges
        scale = plan.ground.mean_area_scale(area)
        outline = np.hypot(*(b - a).T).sum() * math.sqrt(scale)
        most = int(2 / math.sqrt(3) * area.size.sum() * scale / distance**2 + outline / distance + len(area.size))
        if wanted > most:
            raise SamplingError(
                f"{subject(plan.stratum.name)} cannot hold {wanted:,} sites {distance:g} m apart: fewer than "
                f"{most + 1:,} would fit. Lower the minimum distance or the sample size."
            )
