"""BAS and HIP behind one interface, so that strata, legacy sites and spacing are written once."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from ..boxes.box import Box, Resolution
from ..boxes.sequence import Start, draw_start
from ..common.streams import stream, trial_seed
from ..resources.resource import Points, Resource, principal_rotation
from .acceptance.bas_area import AreaSampler
from .acceptance.bas_points import pixel_box
from .acceptance.samplers import sampler_for
from .partitioning.hip_sampler import HipSampler
from .partitioning.partition import Boxes
from .sample import Sample

LABEL_RESOLUTION = Resolution(8, 5)


class Draw(Protocol):
    """One stratum's sites, in a fixed order."""

    def sites(self, count: int, n: int) -> Sample:
        """The first `count` sites, with the inclusion probabilities of a sample of `n`."""

    def labels(self, sample: Sample) -> np.ndarray:
        """The box label of each site, including legacy sites, whose `halton_idx` is 0."""


class Design(Protocol):
    def draw(self, resource: Resource, stratum: str | None) -> Draw: ...

    def reseeded(self, trial: int) -> Design:
        """The same design from other random numbers, with any given start drawn afresh."""


def default_box(resource: Resource, rotate: bool = False) -> Box:
    """The resource's bounding box for BAS: round the pixels of points, along the long axis if `rotate`."""
    rotation = principal_rotation(resource) if rotate else 0.0
    return (pixel_box if isinstance(resource, Points) else Box.around)(resource.vertices, rotation)


@dataclass(frozen=True)
class Bas:
    """Balanced acceptance sampling. A stratum takes its own start, the one under `None`, or a modified one."""

    box: Box
    seed: int
    starts: Mapping[str | None, Start] = field(default_factory=dict)
    resolution: Resolution = LABEL_RESOLUTION
    peak: float | None = None

    def draw(self, resource: Resource, stratum: str | None) -> BasDraw:
        return BasDraw(self, resource, stratum)

    def reseeded(self, trial: int) -> Bas:
        return replace(self, seed=trial_seed(self.seed, trial), starts={})


class BasDraw:
    def __init__(self, design: Bas, resource: Resource, stratum: str | None) -> None:
        self._design = design
        self.sampler = sampler_for(resource, design.box, design.peak)
        start = design.starts.get(stratum) or design.starts.get(None)
        if start is None:
            start = self.sampler.modified_start(stream(design.seed, "start", stratum))
        elif len(start) < self.sampler.dimensions:
            start += draw_start(stream(design.seed, "third start"), [5])
        self.start: Start = start

    def sites(self, count: int, n: int) -> Sample:
        return self.sampler.sites(self.start, count, n)

    def labels(self, sample: Sample) -> np.ndarray:
        box, resolution = self._design.box, self._design.resolution
        if not isinstance(self.sampler, AreaSampler):
            return box.labels(sample.xy, resolution, self.start)
        # From the index, not the coordinates: the sequence can land exactly on the edge of a box.
        labels = sample.halton_idx - 1
        labels %= resolution.boxes
        legacy = sample.halton_idx == 0
        labels[legacy] = box.labels(sample.xy[legacy], resolution, self.start)
        return labels


@dataclass(frozen=True)
class Hip:
    """Halton iterative partitioning. Labels need `boxed`."""

    seed: int
    rotation: float = 0.0
    start: Start | None = None
    boxed: bool = True

    def draw(self, resource: Resource, stratum: str | None) -> HipDraw:
        return HipDraw(self, HipSampler(resource, self.rotation, self.boxed), stratum)

    def reseeded(self, trial: int) -> Hip:
        return replace(self, seed=trial_seed(self.seed, trial), start=None)


class HipDraw:
    """`boxes` belongs to the latest call of `sites`."""

    boxes: Boxes

    def __init__(self, design: Hip, sampler: HipSampler, stratum: str | None) -> None:
        self._design, self.sampler, self._stratum = design, sampler, stratum

    def sites(self, count: int, n: int) -> Sample:
        rng = stream(self._design.seed, "hip", self._stratum)
        sample, self.boxes = self.sampler.draw(rng, self._design.start, max(count, 1), n)
        return sample[:count]

    def labels(self, sample: Sample) -> np.ndarray:
        return self.sampler.labels(sample, self.boxes)
