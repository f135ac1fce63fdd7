"""The statistics. Each is one function, and so works for domains, occasions and change alike."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..resources.strata import as_text
from .estimate import Estimator, Linear, Value


class Statistic(NamedTuple):
    """Of one occasion's values. Each function takes that occasion's estimator, and a domain.

    Attributes:
        status: The estimate with its interval.
        linear: The estimate with one term for each site, from which changes get their errors.
        least_variance: What it adds to the variance of a change even if no site differs.
        is_sum: It is 0, not unknown, in a domain without sites.
    """

    name: str
    category: str | None
    status: Callable[[Estimator, np.ndarray], Value]
    linear: Callable[[Estimator, np.ndarray], Linear]
    least_variance: Callable[[Estimator, np.ndarray], float] = lambda estimator, domain: 0.0
    is_sum: bool = False


def mean(y: np.ndarray) -> Statistic:
    return Statistic(
        "mean",
        None,
        lambda estimator, domain: estimator.mean(y, domain),
        lambda estimator, domain: estimator.linear_mean(y, domain),
        lambda estimator, domain: estimator.least_variance(y, domain, of_total=False),
    )


def total(y: np.ndarray) -> Statistic:
    return Statistic(
        "total",
        None,
        lambda estimator, domain: estimator.total(y, domain),
        lambda estimator, domain: estimator.linear_total(y, domain),
        lambda estimator, domain: estimator.least_variance(y, domain, of_total=True),
        is_sum=True,
    )


def proportion(category: str, member: np.ndarray) -> Statistic:
    """`member` is 0 or 1, or the share of a site's subplots."""
    return mean(member)._replace(
        name="proportion", category=category, status=lambda estimator, domain: estimator.proportion(member, domain)
    )


def size(category: str, member: np.ndarray) -> Statistic:
    def status(estimator: Estimator, domain: np.ndarray) -> Value:
        value = estimator.total(member, domain)
        return value._replace(lower=0.0) if value.lower < 0 else value

    return total(member)._replace(name="size", category=category, status=status)


def quantile(y: np.ndarray, percent: float) -> Statistic:
    return Statistic(
        "median" if percent == 50 else "quantile",
        None if percent == 50 else f"{as_text(percent)}%",
        lambda estimator, domain: estimator.quantile(y, domain, percent / 100),
        lambda estimator, domain: estimator.linear_quantile(y, domain, percent / 100),
    )
