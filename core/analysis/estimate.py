"""Design-based estimates: Horvitz-Thompson totals, and means, proportions and quantiles as ratios of them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ..common.feedback import checkpoint, warn
from ..resources.strata import as_text, natural_order
from .variance import Method, Variance, WeightedSites

ALL = "all"


class Value(NamedTuple):
    estimate: float
    std_error: float
    lower: float
    upper: float
    n: int
    method: str


class Estimate(NamedTuple):
    variable: str
    statistic: str
    category: str | None
    domain: str
    domain_by: str | None
    value: Value


class Estimator:
    """Estimates for any domain, given as a mask. Sites outside it count as zeros, since its size is random too."""

    def __init__(self, survey: WeightedSites, method: Method = Method.LOCAL_MEAN, confidence: float = 0.95) -> None:
        self._variance, self._weight = Variance(survey, method), survey.weight
        self._sizes_known = survey.sizes_known
        self._z = NormalDist().inv_cdf((1 + confidence) / 2)
        self._ratio_weight = self._weight * self._legacy_shares()

    def _legacy_shares(self) -> np.ndarray:
        """Factors that weight legacy and new sites by their numbers (van Dam-Bates et al. 2018, equation 2)."""
        group = self._variance.group
        slots = 3 * (int(group.max()) // 3 + 1)
        count, mass = (np.bincount(group, each, slots).reshape(-1, 3)[:, 1:] for each in (None, self._weight))
        factor = np.ones((len(count), 3))
        split = count.all(axis=1)
        count, mass = count[split], mass[split]
        factor[split, 1:] = count / count.sum(axis=1, keepdims=True) * mass.sum(axis=1, keepdims=True) / mass
        return factor.ravel()[group]

    def _normal(self, estimate: float, z: np.ndarray, domain: np.ndarray) -> Value:
        variance, method = self._variance.of(z, domain)
        error = math.sqrt(variance)
        return Value(estimate, error, estimate - self._z * error, estimate + self._z * error, int(domain.sum()), method)

    def total(self, y: np.ndarray, domain: np.ndarray) -> Value:
        z = self._weight * np.where(domain, y, 0)
        return self._normal(float(z.sum()), z, domain)

    def mean(self, y: np.ndarray, domain: np.ndarray) -> Value:
        weight, group = self._ratio_weight, self._variance.group
        size = weight[domain].sum()
        mean = float(weight[domain] @ y[domain] / size)
        residual = np.where(domain, y - mean, 0)

        def centre(of: np.ndarray) -> np.ndarray:
            return np.bincount(of, weight * residual)[of] / np.bincount(of, weight)[of]

        # Legacy and new sites have fixed shares of their stratum, so each part varies about its own mean.
        within, between = residual - centre(group), centre(group // 3)
        full = self._normal(mean, weight * (within + between) / size, domain)
        if not self._sizes_known or not group.any():
            return full
        known = self._normal(mean, weight * within / size, domain)
        if full.std_error > 1.5 * known.std_error > 1e-9 * abs(mean):
            warn(
                "Standard errors of means and proportions take each stratum's total weight as exact, as spsurvey does. "
                "If the weights were not scaled to known stratum sizes, some are too small by a third or more."
            )
        return known

    def proportion(self, member: np.ndarray, domain: np.ndarray) -> Value:
        """With a Wilson score interval for the effective sample size, which stays within 0 and 1."""
        value = self.mean(member.astype(float), domain)
        p, weight = min(max(value.estimate, 0.0), 1.0), self._weight[domain]
        if value.method.startswith("none"):
            return value._replace(estimate=p)
        kish = float(weight.sum() ** 2 / (weight @ weight))
        size = p * (1 - p) / value.std_error**2 if value.std_error > 1e-12 else kish
        pull = self._z**2 / size
        centre, half = (p + pull / 2) / (1 + pull), math.sqrt(pull * p * (1 - p) + pull**2 / 4) / (1 + pull)
        return value._replace(estimate=p, lower=max(min(centre - half, p), 0.0), upper=min(max(centre + half, p), 1.0))

    def quantile(self, y: np.ndarray, domain: np.ndarray, share: float) -> Value:
        """With the interval of Woodruff (1952). The standard error is the one that its width implies."""
        order = np.argsort(y[domain], kind="stable")
        values, below = y[domain][order], np.cumsum(self._ratio_weight[domain][order])

        def at(p: float) -> float:
            sides = np.searchsorted(below / below[-1], [p - 1e-12, p + 1e-12])
            return math.nan if math.isnan(p) else float(values[np.minimum(sides, len(values) - 1)].mean())

        estimate = at(share)
        # At the largest value no site lies above, so the spread is taken from just below it.
        spread = self.mean((y <= estimate if estimate < values[-1] else y < estimate).astype(float), domain)
        lower, upper = at(share - self._z * spread.std_error), at(share + self._z * spread.std_error)
        return Value(estimate, (upper - lower) / (2 * self._z), lower, upper, spread.n, spread.method)


def estimate_all(
    survey: WeightedSites,
    variables: Mapping[str, np.ndarray],
    domains: Mapping[str, np.ndarray],
    in_target: np.ndarray,
    *,
    method: Method,
    confidence: float,
    percentiles: Sequence[float],
) -> Iterator[Estimate]:
    """Every statistic of every variable, overall and for each value of each of the `domains`.

    A variable is an array of floats, NaN where missing, or of category names, None where missing. Sites that
    are not `in_target` have no values, and count as zeros.
    """
    estimators: dict[bytes, Estimator] = {}
    groupings = [(None, np.full(len(in_target), ALL, object)), *domains.items()]
    for done, (name, values) in enumerate(variables.items()):
        checkpoint(done / len(variables))
        missing = np.array([value is None for value in values]) if values.dtype == object else np.isnan(values)
        rows = np.flatnonzero(~missing | ~in_target)
        if rows.tobytes() not in estimators:
            estimators[rows.tobytes()] = Estimator(survey.take(rows), method, confidence)
        estimator, target = estimators[rows.tobytes()], in_target[rows]
        observed = values[rows] if values.dtype == object else np.nan_to_num(values[rows])
        for domain_by, labels in groupings:
            for domain, labelled in _masks(labels[rows]):
                inside = labelled & target
                if not inside.any():
                    continue
                checkpoint()
                for statistic, category, value in _statistics(estimator, observed, inside, percentiles):
                    yield Estimate(name, statistic, category, domain, domain_by, value)


def _masks(labels: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    names = sorted(set(labels.tolist()) - {None}, key=natural_order)
    number = {name: i for i, name in enumerate(names)}
    codes = np.array([number.get(label, -1) for label in labels.tolist()])
    return ((name, codes == i) for i, name in enumerate(names))


def _statistics(
    estimator: Estimator, values: np.ndarray, domain: np.ndarray, percentiles: Sequence[float]
) -> Iterator[tuple[str, str | None, Value]]:
    if values.dtype == object:
        for category, member in _masks(values):
            yield "proportion", category, estimator.proportion(member, domain)
            size = estimator.total(member, domain)
            yield "size", category, size._replace(lower=max(size.lower, 0.0))
        return
    yield "mean", None, estimator.mean(values, domain)
    yield "total", None, estimator.total(values, domain)
    for percent in percentiles:
        value = estimator.quantile(values, domain, percent / 100)
        yield ("median", None, value) if percent == 50 else ("quantile", f"{as_text(percent)}%", value)
