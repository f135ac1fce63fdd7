"""The estimator of the automatic method, which allows for what small and uneven samples hide."""

from __future__ import annotations

import numpy as np

from ..variance.intervals import Error
from ..variance.methods import Method
from ..variance.parts import Variance
from ..variance.sites import WeightedSites
from ..variance.weighting import KnownSizes
from .estimate import Estimator, Linear, Value, are_zero_or_one, kish


class AutomaticEstimator(Estimator):
    _follows_spsurvey = False

    def _shortfall(self, y: np.ndarray, domain: np.ndarray) -> float:
        return self._likely_shortfall(y, domain)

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

    def _is_indicator(self, y: np.ndarray, domain: np.ndarray) -> bool:
        return are_zero_or_one(y[domain & self.observed])

    def mean(self, y: np.ndarray, domain: np.ndarray) -> Value:
        return self.proportion(y, domain) if self._is_indicator(y, domain) else super().mean(y, domain)

    def total(self, y: np.ndarray, domain: np.ndarray) -> Value:
        linear = self.linear_total(y, domain)
        error = self.error(linear)
        is_size = self._is_indicator(y, domain)
        return self.value(linear, error, self._limits_of_size(y, linear, error) if is_size else None)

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

    def _wilson(
        self, y: np.ndarray, share: float, size: float, error: Error, domain: np.ndarray
    ) -> tuple[float, float]:
        """Where the few heavy sites happen to agree, the variance hides how little they show."""
        lower, upper = super()._wilson(y, share, size, error, domain)
        pull = self._weight[domain] ** 2 * (1 - self.sites.fraction[domain])
        if not pull.any():
            return lower, upper
        size = self._effective_size(domain) * (self._weight[domain] ** 2).sum() / pull.sum()
        low, high = self.intervals.score(share, error, float(pull @ y[domain] / pull.sum()), size)
        return min(lower, low), max(upper, high)

    def _effective_size(self, domain: np.ndarray) -> float:
        """Of clusters, not of their sites."""
        return kish(np.bincount(self.sites.units(np.flatnonzero(domain)), self._weight[domain]))

    def _around_share(self, share: float, found: float, error: Error) -> tuple[float, float]:
        low, high = super()._around_share(share, found, error)
        if not error.variance > 0:
            return low, high
        wilson = self.intervals.wilson(share, found * (1 - found) / error.variance, error)
        return min(low, wilson[0]), max(high, wilson[1])


def estimator_for(
    sites: WeightedSites,
    method: Method = Method.LOCAL_MEAN,
    confidence: float = 0.95,
    blank: np.ndarray | None = None,
    known: KnownSizes | None = None,
    variance: Variance | None = None,
) -> Estimator:
    """Estimators of one sample can share a `variance`."""
    kind = AutomaticEstimator if method == Method.AUTOMATIC else Estimator
    blank = np.zeros(len(sites), bool) if blank is None else blank
    return kind(sites, variance or method.variance(sites), confidence, blank, known)
