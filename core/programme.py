"""A whole sample: any design, run over strata with legacy sites, an oversample and a minimum distance."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .designs import Design
from .errors import SamplingError
from .feedback import checkpoint, counted, inform, listed, warn
from .ground import Ground
from .legacy import Legacy, find_on, gaussian_kernel
from .limits import MAX_SITES
from .plan import Plan, Stratum, StratumSample
from .resource import Area, Points, Resource
from .spacing import Occupied, Queue, fill, require_room
from .spacing_shift import likely_shift
from .strata import require_units, subject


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
        plans.append(Plan(stratum, design, ground, kernel, legacy_sigma or 0))
    _advise_on_growing(plans)
    if min_distance:
        fixed = ground.metres(np.vstack([legacy_xy, *(plan.kept_places() for plan in plans)]))
        samples, skipped = _spaced(plans, fixed, min_distance, oversample)

        def replanned(trial: int) -> list[Plan]:
            return [Plan(stratum, design.reseeded(trial), ground, kernel, legacy_sigma or 0) for stratum in strata]

        share = skipped / (skipped + sum(len(each.sample) for each in samples))
        warn(
            "A minimum distance shifts inclusion probabilities, which the weights do not allow for. Here it skipped "
            f"{counted(skipped, 'site')}, {share:.0%} of those tried. "
            + likely_shift(samples, replanned, fixed, min_distance)
        )
        return samples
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
            f"Change the exclusions or the density{'' if stratum.name is None else ', or give it a sample size of 0'}."
        )
    if legacy > stratum.n:
        raise SamplingError(
            f"{name} has {counted(legacy, 'legacy site')} but a sample size of {stratum.n:,}, which includes them. "
            f"Raise its sample size to {legacy:,} or more."
        )
    if isinstance(stratum.resource, Points):
        require_units(stratum.name, units, stratum.n, oversample, "point", "points")


def _advise_on_growing(plans: Sequence[Plan]) -> None:
    """Where units are certain, each sample size has a pool of units of its own."""
    safely = "To extend it later, keep the seed and the Sample size, and raise the Oversample."
    fixed = [plan.stratum.name for plan in plans if plan.stratum.n >= plan.largest_nested]
    limit = min(plan.largest_nested for plan in plans)
    if fixed:
        where = "" if fixed == [None] else f" in {listed(fixed)}"
        warn(
            f"Some points{where} are certain to be drawn, or would be with one more site. Another Sample size then "
            "gives other sites, and with HIP the same site_id names another point, so never join field data from "
            f"a sample of another size to this one. {safely}"
        )
    elif limit < math.inf:
        each = "" if len(plans) == 1 else " in a stratum"
        inform(f"A Sample size above {limit:,}{each} makes some point certain, and would change the sites. {safely}")


def _spaced(
    plans: Sequence[Plan], fixed: np.ndarray, distance: float, oversample: int
) -> tuple[list[StratumSample], int]:
    """The samples, and how many sites were skipped."""

    def queue_of(plan: Plan) -> Queue:
        name, wanted = plan.stratum.name, max(plan.new, plan.count_through()) + oversample
        require_room(name, plan.stratum.resource, plan.ground, plan.new + oversample, distance)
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
    return samples, skipped
