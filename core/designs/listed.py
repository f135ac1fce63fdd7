"""A design that someone else has drawn: units in a published order."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..resources.resource import Resource
from .interface import Chance, Draw, Sampler
from .sample import Sample
from .spread import spread_of_runs


class Listed(NamedTuple):
    """`order` is each feature's place in the list, of which the resource holds one point for each."""

    order: np.ndarray

    def on(self, resource: Resource) -> ListSampler:
        return ListSampler(self.order, resource)


class ListSampler(Sampler):
    def __init__(self, order: np.ndarray, units: Resource) -> None:
        self._order, self._units = order, units.take(np.argsort(order[units.feature], kind="stable"))

    def draw(self, chance: Chance, count: int, n: int) -> Draw:
        first = self._units.take(np.arange(count))
        probability = np.full(count, n / len(self._units.feature))
        return Draw(Sample(first.vertices, self._order[first.feature], first.feature, probability, ()))

    def spread(self, sites: Sample, n: int) -> float:
        return spread_of_runs(self._units.vertices, n)
