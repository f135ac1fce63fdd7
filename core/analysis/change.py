"""Status, change and trend over several occasions.

Each occasion's estimate is a weighted sum over sites, so any contrast of occasions is one too. Each site's terms are
added over the occasions, and the variance is that of their sum. A revisited site then cancels its own level.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..common.arrays import groups_of, locations
from ..common.feedback import checkpoint, warn
from ..programmes.losses import NOT_TARGET
from .estimate import Estimator, Linear, Value
from .local_mean import NEIGHBOURS, LocalMean
from .sites import WeightedSites
from .summaries import Domain, Estimate, Variable, with_caution
from .variance import NO_ERROR_KNOWN, Error, Method, Variance
from .weighting import Terms

STATUS, CHANGE, TREND = "status", "change", "trend"
SHARED_STRATA = "shared strata only"
_PARTIAL_WARNING = (
    "Some strata have no value on some occasions. Changes and trends leave those strata out on every occasion that "
    "they compare, so they are not the differences of the statuses."
)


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
            spread=mean_of("spread"),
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
        shortfall = float(self._coefficients @ [each.shortfall for each in linears])
        return self._variance.of(summed, domain, second_phase).short_by(shortfall), int(domain.sum())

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


class _Series:
    """One statistic of one variable in one domain. Each sequence has an entry for each occasion."""

    def __init__(
        self,
        statistic: str,
        values: Sequence[np.ndarray],
        inside: Sequence[np.ndarray],
        estimators: Sequence[Estimator],
    ) -> None:
        self._statistic, self._values, self.inside, self.estimators = statistic, values, inside, estimators
        self.is_sum = statistic in ("total", "size")
        self._linears: dict[int, Linear] = {}

    def status(self, at: int) -> Value:
        estimator, domain = self.estimators[at], self.inside[at]
        if not domain.any():
            return Value(0.0, math.nan, math.nan, math.nan, 0, "none (no site)")
        estimate = (
            estimator.total if self.is_sum else estimator.mean if self._statistic == "mean" else estimator.proportion
        )
        value = estimate(self._values[at], domain)
        return value._replace(lower=0.0) if self._statistic == "size" and value.lower < 0 else value

    def linear(self, at: int, domain: np.ndarray) -> Linear:
        linearise = self.estimators[at].linear_total if self.is_sum else self.estimators[at].linear_mean
        if domain is not self.inside[at]:
            return linearise(self._values[at], domain)
        if at not in self._linears:
            self._linears[at] = linearise(self._values[at], domain)
        return self._linears[at]

    def least_variance(self, which: Sequence[int], domains: Sequence[np.ndarray], coefficients: np.ndarray) -> float:
        """0 unless all the values compared are 0 or 1."""
        least = []
        for at, domain in zip(which, domains):
            least.append(self.estimators[at].least_variance(self._values[at], domain, self.is_sum))
            if domain.any() and not least[-1]:
                return 0.0
        return float(coefficients**2 @ least)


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
                inside = [each.get(key, False) & own.observed for each, own in zip(domains, estimators)]
                for statistic, category, values in _series(own) if any(each.any() for each in inside) else []:
                    series = _Series(statistic, values, inside, estimators)
                    for measure, at, since, p_value, value in self._of_series(series):
                        estimate = Estimate(variable.name, statistic, category, *key, with_caution(value))
                        baseline = None if since is None else occasions[since].label
                        yield Finding(measure, occasions[at].label, baseline, p_value, estimate)

    def _surveyed_strata(self, at: int, series: _Series) -> set[int]:
        """Those with a value, and those known to lie wholly outside the target."""
        stratum, outside = self._occasions[at].stratum, self._occasions[at].sites.outcome == NOT_TARGET
        vanished = set(stratum[outside].tolist()) - set(stratum[~outside].tolist())
        return set(stratum[series.estimators[at].observed].tolist()) | vanished

    def _of_series(self, series: _Series) -> Iterator[tuple[str, int, int | None, float, Value]]:
        """Where a domain's strata were surveyed and it had no site, it has no mean, and a total of 0."""
        strata = {each for own, inside in zip(self._occasions, series.inside) for each in own.stratum[inside].tolist()}
        surveyed = [self._surveyed_strata(at, series) & strata for at in range(len(self._occasions))]
        present = [at for at, inside in enumerate(series.inside) if inside.any() or (series.is_sum and surveyed[at])]
        for at in present:
            checkpoint()
            yield STATUS, at, None, math.nan, series.status(at)
        compared = [
            (CHANGE, (since, at))
            for before, at in zip(present, present[1:])
            for since in dict.fromkeys([present[0], before])
        ]
        for measure, which in [*compared, (TREND, tuple(present))] if compared else []:
            # A stratum that one occasion lacks would pass for a change.
            shared = set.intersection(*(surveyed[at] for at in which))
            is_partial = any(surveyed[at] != shared for at in which)
            domains = [
                series.inside[at] & np.isin(self._occasions[at].stratum, list(shared))
                if is_partial
                else series.inside[at]
                for at in which
            ]
            if is_partial:
                warn(_PARTIAL_WARNING)
            if not (any if series.is_sum else all)(each.any() for each in domains):
                continue
            p_value, value = self._contrast(which, series, domains)
            # A slope through two occasions is their change, scaled.
            times = [self._occasions[at].time for at in which]
            span = times[1] - times[0] if measure == TREND and len(which) == 2 else 1
            estimate, error, lower, upper = (each / span for each in value[:4])
            method = f"{value.method}; {SHARED_STRATA}" if is_partial else value.method
            yield measure, which[-1], which[0], p_value, Value(estimate, error, lower, upper, value.n, method)

    def _coefficients(self, which: tuple[int, ...]) -> np.ndarray:
        """Of the difference of two occasions, or of the least-squares slope (t - mean) / Σ (t - mean)² through more."""
        if len(which) == 2:
            return np.array([-1.0, 1.0])
        time = np.array([self._occasions[at].time for at in which])
        return (time - time.mean()) / ((time - time.mean()) ** 2).sum()

    def _contrast(self, which: tuple[int, ...], series: _Series, domains: Sequence[np.ndarray]) -> tuple[float, Value]:
        checkpoint()
        own, estimators = [series.linear(*each) for each in zip(which, domains)], series.estimators
        coefficients = self._coefficients(which)
        if which not in self._contrasts:
            self._contrasts[which] = Contrast(
                [self._occasions[at] for at in which], coefficients, self._method, self._known
            )
        estimate = float(coefficients @ [each.estimate for each in own])
        # What is left of equal estimates is rounding.
        trifle = 1e-12 * float(np.abs(coefficients) @ [abs(each.estimate) for each in own])
        estimate = estimate if abs(estimate) > trifle else 0.0
        error, n = self._contrasts[which].error(own)
        if any(each.domain.any() and estimators[at].is_one_site(each.domain) for at, each in zip(which, own)):
            error = NO_ERROR_KNOWN
        intervals = estimators[0].intervals
        cautious = error.at_least(series.least_variance(which, domains, coefficients))
        value = Value(estimate, math.sqrt(error.variance), *intervals.around(estimate, cautious), n, error.method)
        return intervals.p_value(estimate, cautious), value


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
