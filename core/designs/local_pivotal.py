"""The local pivotal method (Grafström, Lundström and Schelin 2012): the usual yardstick of spread. It has no order."""

from __future__ import annotations

import numpy as np

from ..geometry.spatial_index import nearest
from ..resources.resource import Points, Resource
from .interface import Chance, Draw, Sampler
from .pools import Pool
from .probabilities import inclusion_probabilities, is_undecided, pivoted
from .sample import Sample

_PLACES_FOR_A_SITE = 30


class LocalPivotal:
    def on(self, resource: Resource) -> PivotalSampler:
        return PivotalSampler(resource)


class PivotalSampler(Sampler):
    """Lines and areas are stood in for by a BAS sample."""

    def __init__(self, resource: Resource) -> None:
        self._resource, self._pool = resource, Pool(resource)

    def draw(self, chance: Chance, count: int, n: int) -> Draw:
        rng, units = chance.stream("pivotal"), self._resource
        if isinstance(units, Points):
            probability = inclusion_probabilities(units.density, n)
            chosen = _local_pivotal(units.vertices, probability, rng)
            return Draw(
                Sample(units.vertices[chosen], np.arange(1, n + 1), units.feature[chosen], probability[chosen], ())
            )

        def chosen_of(xy: np.ndarray, feature: np.ndarray, wanted: int) -> np.ndarray:
            return _local_pivotal(xy, np.full(len(xy), n / len(xy)), rng)

        return Draw(self._pool.sites(chosen_of, rng, n, n, _PLACES_FOR_A_SITE * n))


def _local_pivotal(xy: np.ndarray, probability: np.ndarray, rng: np.random.RandomState) -> np.ndarray:
    """Units that are each other's nearest undecided neighbour compete, until each has probability 0 or 1."""
    left = probability.copy()
    while len(unit := rng.permutation(np.flatnonzero(is_undecided(left)))) > 1:
        near, own = nearest(xy[unit], xy[unit], 2), np.arange(len(unit))
        other = np.where(near[:, 0] == own, near[:, 1], near[:, 0])
        pairs = (other[other] == own) & (own < other)
        first, second = unit[pairs], unit[other[pairs]]
        left[first], left[second] = pivoted(left[first], left[second], rng)
    return np.flatnonzero(left > 0.5)
