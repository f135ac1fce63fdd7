"""Designs that put a *pool* of equally likely places in order, so that every prefix is an exact sample.

The pool is all units of a point resource; a pivotal sample of them, where probabilities are unequal; or a dense
modified BAS sample of lines or an area.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..boxes.box import Box
from ..resources.resource import Lines, Points, Resource, is_uniform
from ..resources.space_filling import unrolled
from .acceptance.bas_lines import LineSampler, Unrolling
from .acceptance.samplers import SequenceSampler, sampler_for
from .probabilities import inclusion_probabilities, pivotal_sample, pool_size
from .sample import Sample

# This fixes users' sites. It has many factors of 2 and 3, so that parts divide evenly.
DENSE_POOL = 2**8 * 3**4

# From places, their features and a count, to the first so many places in an order whose every position is uniform.
Ordering = Callable[[np.ndarray, np.ndarray, int], np.ndarray]


# From places and their probabilities to the units of a well-spread sample with those probabilities.
Thinning = Callable[[np.ndarray, np.ndarray, np.random.RandomState], np.ndarray]


class Pool:
    def __init__(
        self,
        resource: Resource,
        rotation: float = 0.0,
        thinning: Thinning = pivotal_sample,
        unroll: Unrolling = unrolled,
    ) -> None:
        self._resource, self._thinning = resource, thinning
        self._dense: SequenceSampler | None = None
        if not isinstance(resource, Points):
            box = Box.around(resource.vertices, rotation)
            self._dense = (
                LineSampler(resource, box, unroll) if isinstance(resource, Lines) else sampler_for(resource, box)
            )

    def sites(
        self, ordering: Ordering, rng: np.random.RandomState, count: int, n: int, size: int = DENSE_POOL
    ) -> Sample:
        """The first `count` sites, numbered from 1. `ordering` gets the pool first, which if dense has this `size`."""
        index = np.arange(1, count + 1, dtype=np.int64)
        if self._dense is not None:
            dense = self._dense.sites(self._dense.modified_start(rng), max(count, size), n)
            order = ordering(dense.xy[:size], dense.feature[:size], min(count, size))
            # Once the pool is used up, the sample is a BAS sample, and goes on as one.
            return replace(dense[np.r_[order, size:count]], halton_idx=index, start=())
        xy, feature = self._resource.vertices, self._resource.feature
        if is_uniform(self._resource):
            unit, probability = ordering(xy, feature, count), np.full(count, n / len(xy))
        else:
            unit = self._unequal_units(ordering, rng, count, n)
            probability = inclusion_probabilities(self._resource.density, n)[unit]
        return Sample(xy[unit], index, feature[unit], probability, ())

    def _unequal_units(self, ordering: Ordering, rng: np.random.RandomState, count: int, n: int) -> np.ndarray:
        xy, feature, size = self._resource.vertices, self._resource.feature, self._resource.density
        chance = inclusion_probabilities(size, pool_size(size, n))
        pool = self._thinning(xy, chance, rng)
        unit = pool[ordering(xy[pool], feature[pool], min(count, len(pool)))]
        if count <= len(pool):
            return unit
        rest = np.setdiff1d(np.arange(len(xy)), pool)
        rest = rest[ordering(xy[rest], feature[rest], len(rest))]
        # By their odds, so that all probabilities go on growing in proportion until they reach 1.
        turn = (np.arange(len(rest)) + rng.random_sample(len(rest))) * (1 - chance[rest]) / chance[rest]
        return np.r_[unit, rest[np.argsort(turn, kind="stable")]][:count]
