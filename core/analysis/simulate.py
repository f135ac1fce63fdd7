"""Comparing designs by drawing each many times on one resource."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..boxes.box import Box
from ..boxes.resolution import for_extent, for_points
from ..boxes.sequence import BASES, draw_start
from ..common.feedback import checkpoint, warn
from ..common.streams import below, stream
from ..designs.acceptance.samplers import Sampler, mass_points, probes, sampler_for
from ..designs.frames.frame import Frame, halton_frame
from ..designs.frames.frame_sample import frame_entropy, frame_positions, log_choose
from ..designs.interface import default_box
from ..designs.partitioning.hip_sampler import HipSampler
from ..designs.probabilities import inclusion_probabilities
from ..designs.sample import Sample
from ..errors import SamplingError
from ..programmes.ground import Ground
from ..programmes.spacing import Occupied, Queue, fill
from ..resources.resource import Area, Lines, Points, Resource, is_uniform
from ..resources.strata import require_units
from .balance import CellMass, SimpleRandom, scores
from .estimate import Estimator
from .variance import Method, WeightedSites

Pilot = Callable[[np.ndarray, np.ndarray], np.ndarray]
Random = np.random.RandomState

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
        cases = [(design, n) for design in designs for n in sizes if self._applies(design, n)]
        if not cases:
            raise SamplingError("None of the chosen designs can be drawn with these settings. Choose BAS or HIP too.")
        for done, (design, n) in enumerate(cases):
            measure = CellMass(self.resource, n, max(4096, 50 * n))
            visits = np.zeros(len(self.units or self.resource.feature))
            method = Method.SIMPLE_RANDOM if design == Candidate.SIMPLE_RANDOM else Method.LOCAL_MEAN
            found = np.full((replicates, 4), np.nan)
            for replicate in range(replicates):
                checkpoint((done + replicate / replicates) / len(cases))
                sample = self._draw(design, n, replicate)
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
            entropy = self._entropy(design, n)
            yield Outcome(design, n, balance, float(spread), pielou, entropy, bias, rmse, coverage, visits / replicates)

    def _applies(self, design: Candidate, n: int) -> bool:
        if design not in (Candidate.FRAME, Candidate.BAS_PLUS_M):
            return True
        if self.min_distance or not is_uniform(self.resource):
            reason = "it offers neither a density nor a minimum distance"
        elif n > len(self.frame):
            reason = f"the frame has only {len(self.frame):,} boxes"
        else:
            return True
        warn(f"{design.label} was left out at n = {n:,}: {reason}.")
        return False

    def _entropy(self, design: Candidate, n: int) -> float:
        if design in (Candidate.FRAME, Candidate.BAS_PLUS_M):
            return frame_entropy(len(self.frame), n, self._random_units(design, n))
        if design == Candidate.SIMPLE_RANDOM and is_uniform(self.resource) and not self.min_distance:
            size = len(self.resource.feature if isinstance(self.resource, Points) else self.frame)
            return log_choose(size, n) if n <= size else math.nan
        return math.nan

    def _random_units(self, design: Candidate, n: int) -> int:
        return round(self.random_share * n) if design == Candidate.BAS_PLUS_M else 0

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

    @cached_property
    def frame(self) -> Frame:
        xy = self.resource.vertices
        box = Box.around(xy)
        resolution = for_points(box, xy, 1) if isinstance(self.resource, Points) else for_extent(box, xy)
        return halton_frame(self.resource, box, resolution)

    @cached_property
    def _anchors(self) -> np.ndarray:
        return self.frame.anchors()

    @cached_property
    def _bas(self) -> Sampler:
        return sampler_for(self.resource, default_box(self.resource))

    @cached_property
    def _hip(self) -> HipSampler:
        return HipSampler(self.resource, 0.0, boxed=False)

    @cached_property
    def _simple(self) -> tuple[SimpleRandom, np.ndarray | None]:
        """The design, and the density of one draw at each of its places on lines or an area."""
        design = SimpleRandom(self.resource, 1)
        if isinstance(self.resource, Points):
            return design, None
        return design, probes(self.resource, len(design.xy)).incl_prob / len(design.xy)

    def _draw(self, design: Candidate, n: int, replicate: int) -> Sample:
        def sites(count: int) -> Sample:
            return self._sites(design, stream(self.seed, f"{design.name} {n} {replicate}"), count, n)

        if not self.min_distance:
            return sites(n)
        available = len(self.resource.feature) if isinstance(self.resource, Points) else math.inf
        queue = Queue(None, sites, self.ground.metres, n, available)
        fill([queue], [n], Occupied(self.min_distance, np.empty((0, 2))))
        return sites(queue.taken[-1] + 1)[np.array(queue.taken)]

    def _sites(self, design: Candidate, rng: Random, count: int, n: int) -> Sample:
        index = np.arange(1, count + 1)
        if design == Candidate.HIP:
            return self._hip.draw(rng, None, count, n)[0]
        if design in (Candidate.BAS, Candidate.UNMODIFIED_BAS):
            start = self._bas.modified_start(rng) if design == Candidate.BAS else draw_start(rng, BASES)
            return self._bas.sites(start, count, n)
        if design == Candidate.SIMPLE_RANDOM:
            simple, density = self._simple
            rows = simple.draw(rng, n, count)
            chance = inclusion_probabilities(self.resource.density, n)[rows] if density is None else n * density[rows]
            return Sample(simple.xy[rows], index, simple.feature[rows], chance, ())
        frame = self.frame
        boxes = frame_positions(len(frame), below(rng, len(frame)), n, self._random_units(design, n), 0, rng)
        element = frame.main_element[boxes]
        if isinstance(self.resource, Points):
            # One of a box's coincident points stands for them all.
            element = frame.element[frame.first[boxes] + (rng.random_sample(n) * frame.size[boxes]).astype(int)]
        return Sample(
            self._anchors[boxes], index, frame.resource.feature[element], n / len(frame) / frame.size[boxes], ()
        )
