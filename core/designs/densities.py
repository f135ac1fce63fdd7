"""Densities for the parts of a resource: within a raster's class, and by category."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..errors import SamplingError
from ..resources.density import VaryingDensity
from ..resources.resource import Area, Points, Resource
from ..resources.strata import subject
from .acceptance.samplers import probes

_PROBES = 2**15


def class_with_density(part: Area, mask: VaryingDensity, density: np.ndarray, varying: VaryingDensity | None) -> Area:
    """The class that `mask` marks in an area, with a `density` for each polygon and one that is `varying`.

    The two grids need not match, so the density is integrated over evenly spread probes of the class.
    """
    xy = probes(part, _PROBES).xy
    factor = density[part.locate(xy)] * (varying.at(xy) if varying else 1)
    if not factor.any():
        return part.take(np.arange(0))
    size = mask.support * part.size.sum()
    weighted = replace(part, density=density).take(np.flatnonzero(density > 0))
    both = replace(
        mask,
        at=(lambda places: mask.at(places) * varying.at(places)) if varying else mask.at,
        mean=size * float(factor.mean()) / float(part.size @ density),
        support=size * float((factor > 0).mean()) / weighted.size.sum(),
        peak=varying.peak if varying else 1.0,
    )
    return replace(weighted, varying=both)


def by_category(
    resource: Resource,
    category: np.ndarray,
    names: Sequence[str],
    expected: Sequence[float],
    stratum: str | None,
    n: int,
) -> Resource:
    """With a density under which a sample of `n` is shared among the categories as the `expected` numbers are.

    `category` numbers each element's. Within a category, densities keep their proportions.
    """
    mass = np.bincount(category, resource.size * resource.density, len(names))
    share = np.where(mass > 0, expected, 0.0)
    if not share.any():
        return resource.take(np.arange(0))
    if isinstance(resource, Points):
        units, wanted = np.bincount(category, minlength=len(names)), n * share / share.sum()
        short = int((wanted - units).argmax())
        if wanted[short] > units[short] + 1e-9:
            raise SamplingError(
                f'{subject(stratum)} has {units[short]:,} units of the category "{names[short]}", and '
                f"{wanted[short]:.3g} are expected in the sample. Lower that category's Expected sites."
            )
    density = resource.density * (share / np.where(mass > 0, mass, 1))[category]
    return replace(resource, density=density).take(np.flatnonzero(density > 0))
