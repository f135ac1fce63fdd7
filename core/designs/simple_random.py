"""Random sampling with the resource's inclusion density and no regard to space: the yardstick for the rest."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from ..resources.resource import Points, Resource, is_uniform
from .acceptance.samplers import probes
from .frames.frame_design import default_frame
from .frames.frame_sample import log_choose
from .interface import Chance, Draw, Sampler
from .probabilities import inclusion_probabilities, pareto_order
from .sample import Sample

_PLACES = 2**17


class SimpleRandom:
    def on(self, resource: Resource) -> RandomSampler:
        return RandomSampler(resource)


class RandomSampler(Sampler):
    """Lines and areas are stood in for by evenly spread places, at least `places` of them, drawn with replacement."""

    def __init__(self, resource: Resource, places: int = _PLACES) -> None:
        self._resource = resource
        self._places = None if isinstance(resource, Points) else probes(resource, max(places, _PLACES))

    def draw(self, chance: Chance, count: int, n: int) -> Draw:
        return Draw(self.sites(chance.stream("random"), count, n))

    def sites(self, rng: np.random.RandomState, count: int, n: int) -> Sample:
        index, units, places = np.arange(1, count + 1), self._resource, self._places
        if places is not None:
            rows = rng.randint(0, len(places), count, dtype=np.int64)
            return Sample(places.xy[rows], index, places.feature[rows], n * places.incl_prob[rows] / len(places), ())
        uniform, probability = rng.random_sample(len(units.feature)), inclusion_probabilities(units.density, n)
        rows = (np.argsort(uniform) if is_uniform(units) else pareto_order(uniform, probability))[:count]
        return Sample(units.vertices[rows], index, units.feature[rows], probability[rows], ())

    def spread(self, sites: Sample, n: int) -> float:
        return 0.0

    @cached_property
    def _units(self) -> int:
        return len(self._resource.feature if self._places is None else default_frame(self._resource))

    def entropy(self, n: int) -> float:
        return log_choose(self._units, n) if is_uniform(self._resource) and n <= self._units else math.nan
