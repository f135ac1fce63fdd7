"""Weights that are made to meet what is known of the whole resource, and the error that is then left."""

from __future__ import annotations

from typing import NamedTuple, Protocol, Union

import numpy as np

# A site that decides its own fit has no residual to enlarge.
_MOST_LEVERAGE = 0.75


class Calibrated(Protocol):
    weight: np.ndarray

    def residual(self, weighted: np.ndarray) -> np.ndarray:
        """Of weight times value, the part that the known totals leave free to vary."""


class KnownSizes(NamedTuple):
    """Each site's class, from 0, and each class's true size."""

    number: np.ndarray
    size: np.ndarray

    def calibrate(self, weight: np.ndarray, with_leverage: bool) -> Calibrated:
        return _Scaled(self, weight)


class _Scaled:
    """Once a class's size is met, only departures from its mean are left to vary."""

    def __init__(self, known: KnownSizes, weight: np.ndarray) -> None:
        held = np.bincount(known.number, weight, len(known.size))
        self._number, self.weight = known.number, weight * (known.size / np.where(held > 0, held, np.inf))[known.number]

    def residual(self, weighted: np.ndarray) -> np.ndarray:
        mean = np.bincount(self._number, weighted) / np.maximum(np.bincount(self._number, self.weight), 1e-300)
        return weighted - self.weight * mean[self._number]


class KnownMeans(NamedTuple):
    """Covariates of shape (sites, covariates), their true `means` over the resource, and its true `size`."""

    values: np.ndarray
    means: np.ndarray
    size: float

    @property
    def number(self) -> np.ndarray:
        """The one size that is known is that of all sites together."""
        return np.zeros(len(self.values), int)

    def calibrate(self, weight: np.ndarray, with_leverage: bool) -> Calibrated:
        return _Regression(self, weight, with_leverage)


class _Regression:
    """Σ d y + (X - Σ d x)'B is Σ d g y, with g = 1 + x'(Σ d x x')⁻¹ (X - Σ d x). Its terms are d g e, for residuals e.

    A site with the leverage h pulls the fit towards itself, which dividing its residual by 1 - h undoes.
    """

    def __init__(self, known: KnownMeans, weight: np.ndarray, with_leverage: bool) -> None:
        departures = (known.values - known.means) * (weight > 0)[:, None]
        scale = np.abs(departures).max(axis=0)
        self._x = np.column_stack([np.ones(len(weight)), departures / np.where(scale > 0, scale, 1)])
        self._inverse = np.linalg.pinv(self._x.T @ (self._x * weight[:, None]), 1e-12, hermitian=True)
        # About their true means, the covariates' totals are 0.
        totals = np.r_[known.size, 0 * known.means]
        self._factor = 1 + self._x @ self._inverse @ (totals - weight @ self._x)
        self.weight = weight * self._factor
        leverage = weight * ((self._x @ self._inverse) * self._x).sum(axis=1) * with_leverage
        self._enlarged = 1 / (1 - np.minimum(leverage, _MOST_LEVERAGE))

    def residual(self, weighted: np.ndarray) -> np.ndarray:
        as_drawn = np.divide(weighted, self._factor, out=np.zeros(len(weighted)), where=self._factor != 0)
        return (weighted - self.weight * (self._x @ self._inverse @ (as_drawn @ self._x))) * self._enlarged


Known = Union[KnownSizes, KnownMeans]
