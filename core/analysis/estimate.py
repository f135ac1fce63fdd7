"""Design-based estimates: Horvitz-Thompson totals, and means, proportions and quantiles as ratios of them."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..common.feedback import warn
from .intervals import Intervals
from .local_mean import NEIGHBOURS
from .sites import WeightedSites
from .variance import FEWEST_LEGACY, NO_ERROR_KNOWN, Error, Method, Variance
from .weighting import LARGE_UNITS_MISSING, KnownSizes, Terms, Weighting

BEYOND_THE_SAMPLE = "a limit lies beyond the sample"


class Value(NamedTuple):
    """An estimate from `n` sites. What cannot be known is NaN. `method` says how the variance was estimated."""

    estimate: float
    std_error: float
    lower: float
    upper: float
    n: int
    method: str


class Linear(NamedTuple):
    """An estimate, what each site adds to its error, the sites of its domain, and its likely shortfall."""

    estimate: float
    terms: Terms
    domain: np.ndarray
    shortfall: float


class Estimator:
    """Estimates for any domain, given as a mask. Sites outside it count as zeros, since its size is random too.

    Sampled sites that are `blank` have no value. Estimators of one sample can share a `variance`.
    """

    def __init__(
        self,
        sites: WeightedSites,
        method: Method = Method.LOCAL_MEAN,
        confidence: float = 0.95,
        blank: np.ndarray | None = None,
        known: KnownSizes | None = None,
        variance: Variance | None = None,
    ) -> None:
        self.sites, self.variance = sites, variance or Variance(sites, method)
        self._automatic = method == Method.AUTOMATIC
        self.intervals = Intervals(confidence, self._automatic)
        self._weighting = Weighting(sites, np.zeros(len(sites), bool) if blank is None else blank, known)
        self.observed, self._weight = self._weighting.observed, self._weighting.weight
        self._sizes_known = sites.sizes_known and not self._automatic
        self._sized_by = sites.stratum if known is None else known.number
        self._size_variances: dict[bytes, float] = {}
        self._group, self._ratio_weight = 3 * sites.stratum, self._weight
        if sites.legacy.any() and known is None:
            self._weight_by_numbers()

    def _weight_by_numbers(self) -> None:
        """In a mean, legacy and new sites share their stratum as their numbers do (van Dam-Bates et al. 2018, eq. 2).

        `_group` is three times a site's stratum, plus 1 for legacy sites and 2 for new ones where they are kept apart.
        """
        sites = self.sites
        counted = (self._weight > 0) & ~sites.certain

        def in_stratum(values: np.ndarray) -> np.ndarray:
            return np.bincount(sites.stratum, values * counted)[sites.stratum]

        apart = counted & (in_stratum(sites.legacy) >= FEWEST_LEGACY) & (in_stratum(~sites.legacy) >= NEIGHBOURS)
        self._group = 3 * sites.stratum + apart * np.where(sites.legacy, 1, 2)
        count, mass = (np.bincount(self._group, each)[self._group][apart] for each in (counted, self._weight))
        self._ratio_weight = self._weight.copy()
        self._ratio_weight[apart] *= count / in_stratum(counted)[apart] * in_stratum(self._weight)[apart] / mass

    def linear_total(self, y: np.ndarray, domain: np.ndarray) -> Linear:
        """Σ w y."""
        domain = domain & self.observed
        z = self._weight * np.where(domain, y, 0)
        return Linear(float(z.sum()), self._weighting.terms(z), domain, self._shortfall(y, domain))

    def linear_mean(self, y: np.ndarray, domain: np.ndarray, sizes_known: bool | None = None) -> Linear:
        """Σ w y / Σ w. To first order, its error is that of the total of (y - mean) / Σ w."""
        domain, weight = domain & self.observed, self._ratio_weight
        size = weight[domain].sum()
        mean = float(weight[domain] @ y[domain] / size)
        residual = np.where(domain, y - mean, 0)
        if self._automatic:
            residual = residual * self._leverage_factor(domain)

        def centre(group: np.ndarray) -> np.ndarray:
            return (np.bincount(group, weight * residual) / np.maximum(np.bincount(group, weight), 1e-300))[group]

        # Legacy and new sites have fixed shares of the weight that they hold together, so each varies about its own
        # mean. That weight itself is an estimate, unlike that of the stratum's certain units.
        together = 2 * self.sites.stratum + (self._group % 3 > 0)
        departure = residual - centre(self._group) + centre(together)
        if self._sizes_known if sizes_known is None else sizes_known:
            departure = departure - centre(self.sites.stratum)
        return Linear(mean, self._weighting.terms(weight * departure / size), domain, self._shortfall(y, domain) / size)

    def _shortfall(self, y: np.ndarray, domain: np.ndarray) -> float:
        """Of the total. Where the values are 0 or 1, a larger unit cannot have a far larger one."""
        if not self.sites.size_share.any() or _are_zero_or_one(y[domain]):
            return 0.0
        shortfall = self._weighting.shortfall(y, domain)
        if self._automatic:
            return shortfall
        if abs(shortfall) > 0.02 * float(self._weight[domain] @ np.abs(y[domain])):
            warn(
                f"{LARGE_UNITS_MISSING} Estimates can be too low by more than is shown. Set the Variance to Automatic."
            )
        return 0.0

    def _leverage_factor(self, domain: np.ndarray) -> np.ndarray:
        """A unit with the share h of the weight pulls the mean towards itself, which hides that share of its variance.

        The forms already allow for an equal share in the whole sample.
        """
        members = np.flatnonzero(domain)
        unit, factor = self.sites.units(members), np.ones(len(domain))
        share = np.bincount(unit, self._ratio_weight[members]) / self._ratio_weight[members].sum()
        equal = 1 / max(self.sites.units(np.flatnonzero(self.observed)).max() + 1, 2)
        factor[members] = np.sqrt((1 - equal) / np.maximum(1 - share[unit], 0.25))
        return factor

    def is_one_site(self, domain: np.ndarray) -> bool:
        """Whether a domain shows nothing of its variation. One site taken with certainty, and none lost, is exact."""
        members = np.flatnonzero(domain)
        exact = self.sites.certain.all() and not self._weighting.lost.any()
        return not exact and not self.sites.units(members).any()

    def _error(self, linear: Linear) -> Error:
        if self.is_one_site(linear.domain):
            return NO_ERROR_KNOWN
        return self.variance.of(linear.terms, linear.domain).short_by(linear.shortfall)

    def _value(self, linear: Linear, error: Error, limits: tuple[float, float] | None = None) -> Value:
        lower, upper = limits or self.intervals.around(linear.estimate, error)
        return Value(linear.estimate, math.sqrt(error.variance), lower, upper, int(linear.domain.sum()), error.method)

    def _is_indicator(self, y: np.ndarray, domain: np.ndarray) -> bool:
        return self._automatic and _are_zero_or_one(y[domain & self.observed])

    def total(self, y: np.ndarray, domain: np.ndarray) -> Value:
        linear = self.linear_total(y, domain)
        error = self._error(linear)
        is_size = self._is_indicator(y, domain)
        return self._value(linear, error, self._limits_of_size(y, linear, error) if is_size else None)

    def _limits_of_size(self, y: np.ndarray, linear: Linear, error: Error) -> tuple[float, float]:
        """A size is the share of its strata that has the 1s, so it has an interval even if none were seen.

        Where the strata's own size is an estimate, as with clusters, the usual interval must be covered too.
        """
        ground = np.isin(self._sized_by, self._sized_by[linear.domain])
        whole = float(self._weight[ground].sum())
        shrunk = error._replace(variance=error.variance / whole**2)
        lower, upper = self._limits_of_share(
            np.where(linear.domain, y, 0), linear.estimate / whole, shrunk, ground & (self._weight > 0)
        )
        if self._size_variance(ground) < (1e-6 * whole) ** 2:
            return lower * whole, upper * whole
        low, high = self.intervals.around(linear.estimate, error)
        return max(min(lower * whole, low), 0.0), max(upper * whole, high)

    def _size_variance(self, ground: np.ndarray) -> float:
        """Of the sum of these sites' weights, which every category and most domains ask about."""
        key = np.packbits(ground).tobytes()
        if key not in self._size_variances:
            self._size_variances[key] = self.variance.of(self._weighting.terms(self._weight * ground), ground).variance
        return self._size_variances[key]

    def least_variance(self, y: np.ndarray, domain: np.ndarray, of_total: bool) -> float:
        """What values of 0 and 1 add to the variance of a difference, even if no site differs.

        It is that of one unit among n + 2, as in the interval of Bonett and Price (2012) for paired proportions.
        """
        domain = domain & self.observed
        if not (domain.any() and self._is_indicator(y, domain)):
            return 0.0
        one_unit = (self._weight[domain].sum() if of_total else 1) / (self._effective_size(domain) + 2)
        return float(one_unit**2 * (1 - self.sites.fraction[domain].mean()))

    def mean(self, y: np.ndarray, domain: np.ndarray) -> Value:
        if self._is_indicator(y, domain):
            return self.proportion(y, domain)
        linear = self.linear_mean(y, domain)
        return self._value(linear, self._mean_error(linear, y))

    def _mean_error(self, linear: Linear, y: np.ndarray) -> Error:
        error = self._error(linear)
        if self._sizes_known and self.sites.stratum.any():
            full = self._error(self.linear_mean(y, linear.domain, sizes_known=False))
            if full.variance > 1.5**2 * error.variance > (1e-9 * linear.estimate) ** 2:
                warn(
                    "Standard errors of means and proportions take each stratum's total weight as exact, as spsurvey "
                    "does. If the weights were not scaled to known stratum sizes, some are too small by a third or "
                    "more."
                )
        return error

    def proportion(self, member: np.ndarray, domain: np.ndarray) -> Value:
        """`member` is 0 or 1, or the share of a site's subplots."""
        y = member.astype(float)
        linear = self.linear_mean(y, domain)
        linear = linear._replace(estimate=min(max(linear.estimate, 0.0), 1.0))
        error = self._mean_error(linear, y)
        return self._value(linear, error, self._limits_of_share(y, linear.estimate, error, linear.domain))

    def _limits_of_share(self, y: np.ndarray, share: float, error: Error, domain: np.ndarray) -> tuple[float, float]:
        share = min(share, 1.0)
        if error.method.startswith("none"):
            return (share, share) if error.variance == 0 else (math.nan, math.nan)
        informative = error.variance > 1e-24 and 0 < share < 1
        size = share * (1 - share) / error.variance if informative else self._effective_size(domain)
        lower, upper = self.intervals.wilson(share, size, error)
        if not self._automatic:
            return lower, upper
        # Where the few heavy sites happen to agree, the variance hides how little they show.
        pull = self._weight[domain] ** 2 * (1 - self.sites.fraction[domain])
        if not pull.any():
            return lower, upper
        size = self._effective_size(domain) * (self._weight[domain] ** 2).sum() / pull.sum()
        low, high = self.intervals.score(share, error, float(pull @ y[domain] / pull.sum()), size)
        return min(lower, low), max(upper, high)

    def _effective_size(self, domain: np.ndarray) -> float:
        """Kish's (Σ w)² / Σ w². The automatic method counts clusters, not their sites."""
        weight = self._weight[domain]
        if self._automatic:
            weight = np.bincount(self.sites.units(np.flatnonzero(domain)), weight)
        return float(weight.sum() ** 2 / (weight @ weight))

    def difference(self, y: np.ndarray, first: np.ndarray, second: np.ndarray) -> Value:
        """Of two domains' means, which share a sample and so are not independent."""
        one, other = self.linear_mean(y, first), self.linear_mean(y, second)
        terms = one.terms._replace(
            weighted=one.terms.weighted - other.terms.weighted,
            linear=one.terms.linear - other.terms.linear,
            noise=one.terms.noise - other.terms.noise,
        )
        linear = Linear(
            one.estimate - other.estimate, terms, one.domain | other.domain, one.shortfall - other.shortfall
        )
        errors = [self._error(each) for each in (one, other)]
        if any(math.isnan(each.variance) for each in errors):
            return self._value(linear, NO_ERROR_KNOWN)
        error, variance = self._error(linear), sum(each.variance for each in errors)
        if variance > 0:
            # The smaller domain limits what is known of the variance.
            degrees = 1 / sum((each.variance / variance) ** 2 / each.degrees for each in errors)
            error = error._replace(degrees=min(error.degrees, degrees))
        least = [self.least_variance(y, each, of_total=False) for each in (first, second)]
        cautious = error.at_least(sum(least)) if all(least) else error
        return self._value(linear, error, self.intervals.around(linear.estimate, cautious))

    def quantile(self, y: np.ndarray, domain: np.ndarray, share: float) -> Value:
        """With the interval of Woodruff (1952): that of the share below the estimate, read off the distribution.

        The standard error is the one that its width implies.
        """
        domain = domain & self.observed
        order = np.argsort(y[domain], kind="stable")
        values, below = y[domain][order], np.cumsum(self._ratio_weight[domain][order])

        def at(p: float) -> float:
            sides = np.searchsorted(below / below[-1], [p - 1e-12, p + 1e-12])
            return math.nan if math.isnan(p) else float(values[np.minimum(sides, len(values) - 1)].mean())

        estimate = at(share)
        # At the largest value no site lies above, so the spread is taken from just below it.
        indicator = (y <= estimate if estimate < values[-1] else y < estimate).astype(float)
        linear = self.linear_mean(indicator, domain)
        error = self._mean_error(linear, indicator)
        critical, method = self.intervals.critical(error), error.method
        low, high = share - critical * math.sqrt(error.variance), share + critical * math.sqrt(error.variance)
        if self._automatic and error.variance > 0:
            size = linear.estimate * (1 - linear.estimate) / error.variance
            wilson = self.intervals.wilson(share, size, error)
            low, high = min(low, wilson[0]), max(high, wilson[1])
        lower, upper = at(low), at(high)
        if not method.startswith("none"):
            # All n sites fall below the true quantile with probability share^n, and the largest is then no limit.
            n, tail = self._effective_size(domain), (1 - self.intervals.confidence) / 2
            n /= max(1 - float(self.sites.fraction[domain].mean()), 0.05)
            lower = math.nan if (1 - share) ** n > tail else lower
            upper = math.nan if share**n > tail else upper
            method += f"; {BEYOND_THE_SAMPLE}" if math.isnan(lower + upper) else ""
        return Value(estimate, (upper - lower) / (2 * critical), lower, upper, int(domain.sum()), method)


def _are_zero_or_one(values: np.ndarray) -> bool:
    return bool(((values == 0) | (values == 1)).all())
