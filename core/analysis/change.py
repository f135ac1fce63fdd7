"""Status, change and trend over several occasions.

Each occasion's estimate is a weighted sum over sites, so any contrast of occasions is one too. Each site's terms are
added over the occasions, and the variance is that of their sum. A revisited site then cancels its own level.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..common.arrays import groups_of, locations
from ..common.feedback import checkpoint
from .estimate import Estimator, Linear, Value
from .local_mean import NEIGHBOURS, LocalMean
from .sites import WeightedSites
from .summaries import Domain, Estimate, Variable, with_caution
from .variance import NO_ERROR_KNOWN, Error, Method, Variance
from .weighting import Terms

STATUS, CHANGE, TREND = "status", "change", "trend"


class Occasion(NamedTuple):
    """`identity` numbers each site, or its cluster, and `stratum` its stratum, alike on all occasions."""

    label: str
    time: float
    sites: WeightedSites
    identity: np.ndarray
    stratum: np.ndarray
    variables: Sequence[Variable]
    domains: Sequence[Domain]


class Finding(NamedTuple):
    """A change is `occasion` minus `baseline`. A trend runs from `baseline` to `occasion`."""

    measure: str
    occasion: str
    baseline: str | None
    p_value: float
    estimate: Estimate


class Contrast:
    """The sum of some occasions' estimates, each times a coefficient.

    Units that were due on the same of these occasions form a *pattern*, such as a panel. Within a stratum, each
    pattern is a sample of its own.
    """

    def __init__(
        self, occasions: Sequence[Occasion], coefficients: np.ndarray, method: Method, known: dict[bytes, LocalMean]
    ) -> None:
        self._occasions, self._coefficients = occasions, coefficients
        # A unit that changes its stratum is two units.
        keys = np.vstack([np.column_stack([each.stratum, each.identity]) for each in occasions])
        unit = locations(keys)[0]
        self._unit = np.split(unit, np.cumsum([len(each.sites) for each in occasions])[:-1])
        self._count = int(unit.max()) + 1
        self._due = self._by_unit([np.ones(len(each.sites)) for each in occasions]) > 0

        def averaged(values: np.ndarray) -> np.ndarray:
            return np.bincount(unit, values) / np.bincount(unit)

        def mean_of(name: str) -> np.ndarray:
            return averaged(np.concatenate([getattr(each.sites, name) for each in occasions]))

        stratum = np.zeros(self._count, int)
        stratum[unit] = keys[:, 0]
        self._pattern = locations(np.column_stack([stratum, np.packbits(self._due, axis=1)]))[0]
        size = np.bincount(self._pattern)[self._pattern]
        largest = np.array([np.bincount(stratum, due) for due in self._due.T]).max(axis=0)[stratum]
        always = self._due.all(axis=1)
        self._loose = (size < 2) | ((size < NEIGHBOURS) & (size < largest))
        # Only what is in the sample on every occasion gains from the population's being finite.
        fraction = mean_of("fraction") * always
        fraction = np.where(fraction == 1, 1, fraction * np.minimum(size / largest, 1))
        units = WeightedSites.simple(
            np.column_stack([averaged(each) for each in np.vstack([own.sites.xy for own in occasions]).T]),
            mean_of("weight"),
            stratum=self._pattern,
            legacy=mean_of("legacy") > 0,
            at_random=mean_of("at_random") > 0,
            fraction=fraction,
            spread=mean_of("spread") == 1,
        )
        rivals = np.abs(self._due @ coefficients) > 1e-9 * np.abs(coefficients).max()
        self._variance = Variance(units, method, self._loose, rivals, known)

    def _by_unit(self, values: Sequence[np.ndarray]) -> np.ndarray:
        """Of shape (units, occasions)."""
        return np.column_stack([np.bincount(unit, each, self._count) for unit, each in zip(self._unit, values)])

    def error(self, linears: Sequence[Linear]) -> tuple[Error, int]:
        """Also the number of units that gave a value."""
        terms = [each.terms for each in linears]
        total = self._by_unit([each.linear for each in terms]) @ self._coefficients
        if self._loose.any():
            centred = [_centred(own.sites, each.linear) for own, each in zip(self._occasions, terms)]
            total = np.where(self._loose, self._by_unit(centred) @ self._coefficients, total)
        domain = self._by_unit([each.domain for each in linears]).sum(axis=1) > 0
        lost = self._by_unit([each.lost for each in terms]) > 0
        nothing = np.zeros(self._count, bool)
        second_phase = self._second_phase(terms, lost) if lost.any() else None
        summed = Terms(total, total, 0 * total, nothing, nothing)
        return self._variance.of(summed, domain, second_phase), int(domain.sum())

    def _second_phase(self, terms: Sequence[Terms], lost: np.ndarray) -> np.ndarray:
        """Each unit's Σs Σt cs ct (1 - ps pt / pst) es et, for response rates p and noises e on occasions s and t.

        The joint rate pst tells sites that refuse every time, which cancel, from those lost by chance, which do not.
        """
        noise = self._by_unit([each.noise for each in terms]) * self._coefficients
        at_risk = self._by_unit([each.at_risk for each in terms]) > 0
        shares = np.zeros(self._count)
        for _, units in groups_of(self._pattern):
            exposed, kept = at_risk[units].astype(float), (at_risk & ~lost)[units].astype(float)
            joint = kept.T @ kept / np.maximum(exposed.T @ exposed, 1)
            rate = np.diag(joint)
            factor = 1 - np.outer(rate, rate) / np.where(joint > 0, joint, np.inf)
            shares[units] = ((noise[units] @ factor) * noise[units]).sum(axis=1)
        return shares


def _centred(sites: WeightedSites, z: np.ndarray) -> np.ndarray:
    """Departures from the stratum's mean, enlarged for what that mean took up. A lone site departs from all sites'."""
    group = 2 * sites.stratum + sites.certain
    count = np.bincount(group)[group]
    within = (z - np.bincount(group, z)[group] / count) * np.sqrt(count / np.maximum(count - 1, 1))
    return np.where(count > 1, within, z - sites.weight * z.sum() / sites.weight.sum())


class Monitoring:
    """Every variable must be on every occasion, in the same order, if only as blanks."""

    def __init__(self, occasions: Sequence[Occasion], method: Method, confidence: float) -> None:
        self._occasions, self._method, self._confidence = occasions, method, confidence
        self._known: dict[bytes, LocalMean] = {}
        self._variances = [Variance(each.sites, method, known=self._known) for each in occasions]
        self._contrasts: dict[tuple[int, ...], Contrast] = {}

    def findings(self) -> Iterator[Finding]:
        occasions = self._occasions
        domains = [{(each.name, each.by): each.inside for each in occasion.domains} for occasion in occasions]
        for number, variable in enumerate(occasions[0].variables):
            checkpoint(number / len(occasions[0].variables))
            own = [each.variables[number] for each in occasions]
            estimators = [
                Estimator(occasion.sites, self._method, self._confidence, each.blank, variance=variance)
                for occasion, each, variance in zip(occasions, own, self._variances)
            ]
            for key in dict.fromkeys(key for each in domains for key in each):
                inside = {
                    at: each[key]
                    for at, each in enumerate(domains)
                    if key in each and (each[key] & estimators[at].observed).any()
                }
                for statistic, category, values in _series(own) if inside else []:
                    for measure, at, since, p_value, value in self._of_series(statistic, values, inside, estimators):
                        estimate = Estimate(variable.name, statistic, category, *key, with_caution(value))
                        yield Finding(
                            measure,
                            occasions[at].label,
                            None if since is None else occasions[since].label,
                            p_value,
                            estimate,
                        )

    def _of_series(
        self,
        statistic: str,
        values: Sequence[np.ndarray],
        inside: Mapping[int, np.ndarray],
        estimators: Sequence[Estimator],
    ) -> Iterator[tuple[str, int, int | None, float, Value]]:
        """On the occasions that have sites `inside` the domain."""
        linears, is_sum = {}, statistic in ("total", "size")
        for at, domain in inside.items():
            checkpoint()
            estimator = estimators[at]
            estimate = estimator.total if is_sum else estimator.mean if statistic == "mean" else estimator.proportion
            value = estimate(values[at], domain)
            yield (
                STATUS,
                at,
                None,
                math.nan,
                value._replace(lower=0.0) if statistic == "size" and value.lower < 0 else value,
            )
            linears[at] = (estimator.linear_total if is_sum else estimator.linear_mean)(values[at], domain)
        present = list(inside)
        for before, at in zip(present, present[1:]):
            for since in dict.fromkeys([present[0], before]):
                yield CHANGE, at, since, *self._contrast((since, at), linears, estimators)
        if len(present) > 1:
            # A slope through two occasions is their change, scaled.
            p_value, value = self._contrast(tuple(present), linears, estimators)
            span = self._occasions[present[1]].time - self._occasions[present[0]].time if len(present) == 2 else 1
            slope, error, lower, upper = (each / span for each in value[:4])
            yield TREND, present[-1], present[0], p_value, Value(slope, error, lower, upper, value.n, value.method)

    def _coefficients(self, which: tuple[int, ...]) -> np.ndarray:
        """Of the difference of two occasions, or of the least-squares slope (t - mean) / Σ (t - mean)² through more."""
        if len(which) == 2:
            return np.array([-1.0, 1.0])
        time = np.array([self._occasions[at].time for at in which])
        return (time - time.mean()) / ((time - time.mean()) ** 2).sum()

    def _contrast(
        self, which: tuple[int, ...], linears: Mapping[int, Linear], estimators: Sequence[Estimator]
    ) -> tuple[float, Value]:
        checkpoint()
        coefficients, own = self._coefficients(which), [linears[at] for at in which]
        if which not in self._contrasts:
            self._contrasts[which] = Contrast(
                [self._occasions[at] for at in which], coefficients, self._method, self._known
            )
        estimate = float(coefficients @ [each.estimate for each in own])
        # What is left of equal estimates is rounding.
        trifle = 1e-12 * float(np.abs(coefficients) @ [abs(each.estimate) for each in own])
        estimate = estimate if abs(estimate) > trifle else 0.0
        error, n = self._contrasts[which].error(own)
        if any(estimators[at].is_one_site(linears[at].domain) for at in which):
            error = NO_ERROR_KNOWN
        intervals = estimators[0].intervals
        value = Value(estimate, math.sqrt(error.variance), *intervals.around(estimate, error), n, error.method)
        return intervals.p_value(estimate, error), value


def _series(variables: Sequence[Variable]) -> Iterator[tuple[str, str | None, list[np.ndarray]]]:
    """Each statistic of one variable, with its values on each occasion."""
    numbers = [each.numbers for each in variables if each.numbers is not None]
    if numbers:
        yield "mean", None, numbers
        yield "total", None, numbers
    for category in variables[0].shares:
        shares = [each.shares[category] for each in variables]
        yield "proportion", category, shares
        yield "size", category, shares
