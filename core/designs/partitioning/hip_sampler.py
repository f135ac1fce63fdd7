"""HIP samples of points, lines and areas."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...boxes.box import Box, rotated
from ...boxes.sequence import Start, draw_start
from ...common.arrays import bounds_of, run_starts
from ...common.streams import below
from ...geometry.spatial_index import BoxTree
from ...resources.resource import Points, Resource, is_uniform
from ..acceptance.samplers import sampler_for
from ..probabilities import inclusion_probabilities, pivotal_sample, pool_size
from ..sample import Sample
from .partition import Boxes, partition

# This fixes users' sites. It has many factors of 2 and 3, so that parts divide evenly.
_POOL = 2**8 * 3**4


class HipSampler:
    """Partitions a *pool* of equally likely places, which makes every prefix of the order an exact sample.

    The pool is all units of a point resource; a pivotal sample of them, where probabilities are unequal;
    or a dense modified BAS sample of lines or an area.
    """

    def __init__(self, resource: Resource, rotation: float, boxed: bool) -> None:
        self._resource, self._rotation, self._boxed = resource, rotation, boxed
        self._bounds = bounds_of(rotated(resource.vertices, -rotation))
        self._dense = None
        if not isinstance(resource, Points):
            self._dense = sampler_for(resource, Box.around(resource.vertices, rotation))

    def draw(self, rng: np.random.RandomState, start: Start | None, count: int, n: int) -> tuple[Sample, Boxes]:
        """The first `count` sites, with the inclusion probabilities of a sample of `n`, and their boxes."""
        drawn, key = draw_start(rng), below(rng, 2**62)
        start = (start or drawn)[:2]

        def ordered(xy: np.ndarray, wanted: int) -> tuple[np.ndarray, Boxes]:
            bounds = self._bounds if self._boxed else None
            return partition(rotated(xy, -self._rotation), bounds, min(wanted, len(xy)), start, key)

        if self._dense is not None:
            dense = self._dense.sites(self._dense.modified_start(rng), max(count, _POOL), n)
            order, boxes = ordered(dense.xy[:_POOL], count)
            # Once the pool is used up, the sample is a BAS sample, and goes on as one.
            sample = dense[np.r_[order, _POOL:count]]
            return replace(sample, halton_idx=np.arange(1, count + 1, dtype=np.int64), start=start), boxes

        xy, size = self._resource.vertices, self._resource.density
        if is_uniform(self._resource):
            unit, boxes = ordered(xy, count)
            probability = np.full(count, n / len(xy))
        else:
            chance = inclusion_probabilities(size, pool_size(size, n))
            pool = pivotal_sample(xy, chance, rng)
            order, boxes = ordered(xy[pool], count)
            unit = pool[order]
            if count > len(pool):
                rest = np.setdiff1d(np.arange(len(xy)), pool)
                rest = rest[ordered(xy[rest], len(rest))[0]]
                # By their odds, so that all probabilities go on growing in proportion until they reach 1.
                turn = (np.arange(len(rest)) + rng.random_sample(len(rest))) * (1 - chance[rest]) / chance[rest]
                unit = np.r_[unit, rest[np.argsort(turn, kind="stable")]][:count]
            probability = inclusion_probabilities(size, n)[unit]
        index = np.arange(1, count + 1, dtype=np.int64)
        return Sample(xy[unit], index, self._resource.feature[unit], probability, start), boxes

    def labels(self, sample: Sample, boxes: Boxes) -> np.ndarray:
        """The label of the box that holds each site: its own turn, unless it was left over by an uneven cut."""
        xmin, ymin, xmax, ymax = self._bounds
        xy = np.clip(rotated(sample.xy, -self._rotation), [xmin, ymin], [xmax, ymax])
        own = np.minimum(np.searchsorted(boxes.label, sample.halton_idx - 1), len(boxes.label) - 1)
        strays = np.flatnonzero(((xy < boxes.bounds[own, :2]) | (xy > boxes.bounds[own, 2:])).any(axis=1))
        if len(strays):
            site, box = BoxTree(boxes.bounds[:, :2], boxes.bounds[:, 2:]).touching(xy[strays], xy[strays])
            own[strays] = np.minimum.reduceat(box, run_starts(site))
        return boxes.label[own]

    def outlines(self, boxes: Boxes) -> np.ndarray:
        """Closed outlines of the boxes, of shape (n, 5, 2)."""
        corners = boxes.bounds[:, [0, 1, 2, 1, 2, 3, 0, 3, 0, 1]]
        return rotated(corners.reshape(-1, 2), self._rotation).reshape(-1, 5, 2)
