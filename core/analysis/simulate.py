"""Comparing designs by drawing each many times on one resource."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..common.feedback import checkpoint, warn
from ..designs.acceptance.bas import Bas
from ..designs.acceptance.samplers import mass_points, probes
from ..designs.frames.frame import Frame
from ..designs.frames.frame_design import FrameDesign
from ..designs.interface import Chance, Design, Sampler
from ..designs.partitioning.hip import Hip
from ..designs.probabilities import inclusion_probabilities
from ..designs.sample import Sample
from ..designs.simple_random import SimpleRandom
from ..errors import SamplingError
from ..programmes.ground import Ground
from ..programmes.spacing import Occupied, Queue, fill
from ..resources.resource import Area, Lines, Points, Resource, is_uniform
from ..resources.strata import require_units
from .balance import CellMass, scores
from .estimate import Estimator
from .sites import WeightedSites
from .variance import Method

Pilot = Callable[[np.ndarray, np.ndarray], np.ndarray]

_TRUTH_PROBES = 2**19


class Candidate(IntEnum):
    BAS = 0
    UNMODIFIED_BAS = 1
    FRAME = 2
    BAS_PLUS_M = 3
    HIP = 4
    SIMPLE_RANDOM = 5

    @property
    def label(self) -> str:
        return ("BAS", "Unmodified BAS", "Halton frame", "BAS+m", "HIP", "Simple random")[self]

    def design(self, random_share: float) -> Design:
        designs: list[Design] = [
            Bas(),
            Bas(modified=False),
            FrameDesign(),
            FrameDesign(random_share),
            Hip(boxed=False),
            SimpleRandom(),
        ]
        return designs[self]


class Outcome(NamedTuple):
    """Means over the replicates; NaN where one does not apply. `visits` is the mean number of sites in each unit."""

    design: Candidate
    n: int
    balance: float
    balance_se: float
    pielou: float
    entropy: float
    bias: float
    rmse: float
    coverage: float
    visits: np.ndarray


@dataclass(frozen=True, eq=False)
class Simulation:
    """`pilot(xy, feature)` gives a variable whose mean is estimated. BAS+m draws `random_share` of n at random.

    `units` are boxes in which to count sites; the units of a point resource are its points.
    """

    resource: Resource
    ground: Ground
    seed: int
    pilot: Pilot | None = None
    random_share: float = 0.2
    min_distance: float | None = None
    units: Frame | None = None

    def run(self, designs: Sequence[Candidate], sizes: Sequence[int], replicates: int) -> Iterator[Outcome]:
        if isinstance(self.resource, Points):
            require_units(None, len(self.resource.feature), max(sizes), 0, "point", "points")
        samplers = {design: design.design(self.random_share).on(self.resource) for design in designs}
        cases = [(design, n) for design in designs for n in sizes if self._applies(design, samplers[design], n)]
        if not cases:
            raise SamplingError("None of the chosen designs can be drawn with these settings. Choose BAS or HIP too.")
        for done, (design, n) in enumerate(cases):
            measure = CellMass(self.resource, n, max(4096, 50 * n))
            visits = np.zeros(len(self.units or self.resource.feature))
            method = Method.SIMPLE_RANDOM if design == Candidate.SIMPLE_RANDOM else Method.LOCAL_MEAN
            found = np.full((replicates, 4), np.nan)
            for replicate in range(replicates):
                checkpoint((done + replicate / replicates) / len(cases))
                sample = self._draw(samplers[design], Chance(self.seed, None, f"{design.name} {n} {replicate}"), n)
                found[replicate, :2] = scores(measure(sample.xy))
                if self.pilot:
                    value = Estimator(WeightedSites.simple(sample.xy, sample.weight), method).mean(
                        self._values(self.pilot, sample.xy, sample.feature), np.ones(n, bool)
                    )
                    slack = 1e-9 * abs(self.truth)
                    found[replicate, 2:] = (
                        value.estimate - self.truth,
                        value.lower - slack <= self.truth <= value.upper + slack,
                    )
                if self.units or isinstance(self.resource, Points):
                    np.add.at(visits, self._unit_of(sample.xy, sample.feature), 1)
            balance, pielou, bias, coverage = found.mean(axis=0).tolist()
            spread, rmse = found[:, 0].std(ddof=1) / math.sqrt(replicates), math.sqrt(np.mean(found[:, 2] ** 2))
            entropy = math.nan if self.min_distance else samplers[design].entropy(n)
            yield Outcome(design, n, balance, float(spread), pielou, entropy, bias, rmse, coverage, visits / replicates)

    def _applies(self, design: Candidate, sampler: Sampler, n: int) -> bool:
        of_boxes = design in (Candidate.FRAME, Candidate.BAS_PLUS_M)
        reason = "it offers no minimum distance" if of_boxes and self.min_distance else sampler.obstacle(n)
        if reason:
            warn(f"{design.label} was left out at n = {n:,}: {reason}.")
        return not reason

    @cached_property
    def truth(self) -> float:
        """The pilot variable's mean over all that can be sampled."""
        if self.pilot is None:
            return math.nan
        if isinstance(self.resource, Points):
            return float(self._values(self.pilot, self.resource.vertices, self.resource.feature).mean())
        plain: Area | Lines = replace(self.resource, density=np.ones(len(self.resource.density)))
        if isinstance(plain, Area) and plain.varying:
            varying = plain.varying
            tiles = varying.tiles and (*varying.tiles[:2], np.ones(len(varying.tiles[2])))
            plain = replace(
                plain, varying=replace(varying, at=lambda xy: varying.at(xy) > 0, mean=varying.support, tiles=tiles)
            )
        sample = probes(plain, _TRUTH_PROBES)
        return float(self._values(self.pilot, sample.xy, sample.feature).mean())

    @staticmethod
    def _values(pilot: Pilot, xy: np.ndarray, feature: np.ndarray) -> np.ndarray:
        values = pilot(xy, feature)
        if not np.isfinite(values).all():
            raise SamplingError(
                "The pilot variable has no value on part of the resource. Fill the gaps, or clip the resource to it."
            )
        return values

    def targets(self, n: int) -> np.ndarray:
        """The number of sites that each unit should get on average."""
        if isinstance(self.resource, Points) or self.units is None:
            return inclusion_probabilities(self.resource.density, n)
        if is_uniform(self.resource):
            return n * self.units.size / self.units.size.sum()
        return np.bincount(self._unit_of(*self._dense), minlength=len(self.units)) * (n / _TRUTH_PROBES)

    @cached_property
    def _dense(self) -> tuple[np.ndarray, np.ndarray]:
        return mass_points(self.resource, _TRUTH_PROBES)

    def _unit_of(self, xy: np.ndarray, feature: np.ndarray) -> np.ndarray:
        if self.units is None:
            return np.array([self._unit_at[key] for key in zip(feature.tolist(), *xy.T.tolist())])
        label = self.units.box.labels(xy, self.units.resolution, (0, 0))
        return np.minimum(np.searchsorted(self.units.label, label), len(self.units) - 1)

    @cached_property
    def _unit_at(self) -> dict[tuple[float, ...], int]:
        """Neither alone tells points apart: features may coincide, and a multipoint has many places."""
        keys = zip(self.resource.feature.tolist(), *self.resource.vertices.T.tolist())
        return {key: unit for unit, key in enumerate(keys)}

    def _draw(self, sampler: Sampler, chance: Chance, n: int) -> Sample:
        def sites(count: int) -> Sample:
            return sampler.draw(chance, count, n).sample

        if not self.min_distance:
            return sites(n)
        available = len(self.resource.feature) if isinstance(self.resource, Points) else math.inf
        queue = Queue(None, sites, self.ground.metres, n, available)
        fill([queue], [n], Occupied(self.min_distance, np.empty((0, 2))))
        return sites(queue.taken[-1] + 1)[np.array(queue.taken)]
