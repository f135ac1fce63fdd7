"""The variance of a weighted sum over a survey, by the rule that fits each part of its design."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..common.arrays import batches, groups_of
from ..designs.frames.frame_sample import frame_probabilities
from .local_mean import NEIGHBOURS, LocalMean

_FEWEST_LEGACY = 3


class Method(IntEnum):
    LOCAL_MEAN = 0
    SIMPLE_RANDOM = 1
    SEN_YATES_GRUNDY = 2


@dataclass(frozen=True, eq=False)
class WeightedSites:
    """The sites of a survey, one entry each. Sites of one stratum with the same `unit` are a cluster.

    For a sample of a frame, `frame` has the columns: position, frame size, sample size, random units.
    `sizes_known` takes the sum of each stratum's weights as free of error in a mean, as spsurvey does.
    """

    xy: np.ndarray
    weight: np.ndarray
    stratum: np.ndarray
    unit: np.ndarray
    legacy: np.ndarray
    certain: np.ndarray
    frame: np.ndarray
    sizes_known: bool = False

    @classmethod
    def simple(cls, xy: np.ndarray, weight: np.ndarray) -> WeightedSites:
        n = len(xy)
        return cls(
            xy, weight, np.zeros(n, int), np.arange(n), np.zeros(n, bool), np.zeros(n, bool), np.zeros((n, 4), int)
        )

    def take(self, sites: np.ndarray) -> WeightedSites:
        return replace(self, **{name: each[sites] for name, each in vars(self).items() if isinstance(each, np.ndarray)})


class _Part(NamedTuple):
    """Sites whose variance is estimated together. `unit` numbers their clusters from 0."""

    sites: np.ndarray
    unit: np.ndarray
    rule: Callable[[np.ndarray], float]
    name: str


def simple_random(z: np.ndarray) -> float:
    return float(len(z) * z.var(ddof=1)) if len(z) > 1 else np.nan


class Variance:
    """Adds up the variances of the strata and, within each, of its legacy and its new sites.

    `group` is three times a site's stratum, plus 1 for legacy sites and 2 for new ones where those are kept apart.
    """

    def __init__(self, survey: WeightedSites, method: Method) -> None:
        self._survey, self._method = survey, method
        self._parts: list[_Part] = []
        self.group = 3 * survey.stratum
        self._part_of = np.full(len(survey.weight), -1)
        uncertain = np.flatnonzero(~survey.certain)
        self._lone = np.zeros(len(survey.weight), bool)
        for _, members in groups_of(survey.stratum[uncertain]):
            sites = uncertain[members]
            if self._units(sites).max():
                self._add_stratum(sites)
            else:
                self._lone[sites] = True

    def _units(self, sites: np.ndarray) -> np.ndarray:
        key = self._survey.stratum[sites] * (int(self._survey.unit[sites].max()) + 1) + self._survey.unit[sites]
        return np.unique(key, return_inverse=True)[1]

    def _add(self, sites: np.ndarray, rule: Callable[[np.ndarray], float], name: str) -> None:
        unit = self._units(sites)
        self._part_of[sites] = len(self._parts)
        self._parts.append(_Part(sites, unit, rule, name + (", cluster totals" if unit.max() + 1 < len(unit) else "")))

    def _add_stratum(self, sites: np.ndarray) -> None:
        survey = self._survey
        legacy, new = sites[survey.legacy[sites]], sites[~survey.legacy[sites]]
        if len(legacy) >= _FEWEST_LEGACY and len(new) >= NEIGHBOURS:
            self.group[legacy] += 1
            self.group[new] += 2
        if self._method == Method.SIMPLE_RANDOM:
            self._add(sites, simple_random, "simple random")
        elif self._method == Method.SEN_YATES_GRUNDY:
            position, (size, n, m) = survey.frame[sites, 0], survey.frame[sites[0], 1:].tolist()
            if n == len(sites) and m:
                self._add(sites, lambda z: _sen_yates_grundy(z, position, size, n, m), "Sen-Yates-Grundy")
            else:
                self._add(sites, simple_random, "simple random (Sen-Yates-Grundy needs every unit of the sample)")
        elif len(legacy) < _FEWEST_LEGACY:
            self._add_local(sites, " (fewer than 3 legacy sites)" if len(legacy) else "")
        elif len(new) < NEIGHBOURS:
            self._add(sites, simple_random, "simple random (fewer than 4 sites beside the legacy sites)")
        else:
            self._add_local(new, "")
            self._add(legacy, simple_random, "simple random for legacy sites")

    def _add_local(self, sites: np.ndarray, note: str) -> None:
        unit = self._units(sites)
        count = np.bincount(unit)
        if len(count) < NEIGHBOURS:
            self._add(sites, simple_random, "simple random (fewer than 4 sites)")
            return
        *centre, weight = (
            np.bincount(unit, each) / count for each in (*self._survey.xy[sites].T, self._survey.weight[sites])
        )
        self._add(sites, LocalMean(np.column_stack(centre), weight).variance, "local mean" + note)

    def of(self, z: np.ndarray, domain: np.ndarray) -> tuple[float, str]:
        """The variance of the sum of `z`, which is 0 in strata that the `domain` does not reach; and its method."""
        total, names = 0.0, {}
        strata = np.zeros(self._survey.stratum.max() + 1, bool)
        strata[self._survey.stratum[domain]] = True
        reached = strata[self._survey.stratum] & ~self._survey.certain
        for number in np.unique(self._part_of[reached & ~self._lone]).tolist():
            part = self._parts[number]
            totals = np.bincount(part.unit, z[part.sites])
            variance, name = part.rule(totals), part.name
            if variance < -1e-12 * float(totals @ totals):
                variance, name = simple_random(totals), f"simple random ({name} was negative)"
            total += 0.0 if variance < 0 else variance
            names[name] = True
        if (reached & self._lone).any():
            total += self._borrowed(z, np.flatnonzero(reached))
            names["borrowed for strata of one site"] = True
        if np.isnan(total):
            return total, "none (one site)"
        return total, "; ".join(names) or "none (all units were taken)"

    def _borrowed(self, z: np.ndarray, sites: np.ndarray) -> float:
        """One site shows nothing of its stratum's spread, which is taken to be that of all these sites."""
        unit = self._units(sites)
        count = np.bincount(unit)
        weight, lone = np.bincount(unit, self._survey.weight[sites]) / count, np.bincount(unit, self._lone[sites]) > 0
        return simple_random(np.bincount(unit, z[sites]) / weight) / len(count) * float(weight[lone] @ weight[lone])


def _sen_yates_grundy(z: np.ndarray, position: np.ndarray, size: int, n: int, m: int) -> float:
    total = 0.0
    for rows in batches(n, max(1, 2**20 // n)):
        joint = frame_probabilities(position[rows, None], position, size, n, m)
        total += float((((n / size) ** 2 / joint - 1) * (z[rows, None] - z) ** 2).sum())
    return total / 2
