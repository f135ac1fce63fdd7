"""The BAS sampler for each kind of resource, and evenly spread probes from it."""

from __future__ import annotations

from typing import Union

import numpy as np

from ...boxes.box import Box
from ...resources.resource import Area, Lines, Points, Resource
from ..sample import Sample
from .bas_area import AreaSampler
from .bas_lines import LineSampler
from .bas_points import PointSampler

SequenceSampler = Union[AreaSampler, LineSampler, PointSampler]

# Any start will do, so long as it is fixed and its points avoid round coordinates.
_PROBE_START = (715827883, 290565367, 610351562)


def sampler_for(resource: Resource, box: Box, peak: float | None = None) -> SequenceSampler:
    if isinstance(resource, Area):
        return AreaSampler(resource, box, peak)
    return LineSampler(resource, box) if isinstance(resource, Lines) else PointSampler(resource, box)


def probes(resource: Area | Lines, count: int) -> Sample:
    """Fixed, evenly spread places that each stand for an equal share of the inclusion density, for integrating."""
    return sampler_for(resource, Box.around(resource.vertices)).sites(_PROBE_START, count, count)


def mass_points(resource: Resource, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The places and features of all units of a point resource, or of `count` probes of any other."""
    if isinstance(resource, Points):
        return resource.vertices, resource.feature
    sample = probes(resource, count)
    return sample.xy, sample.feature
