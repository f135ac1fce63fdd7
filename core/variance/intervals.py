"""Confidence intervals and p-values from an estimate and its error."""

from __future__ import annotations

import math
from typing import NamedTuple

from . import student

ONE_SITE = "none (one site)"
LARGE_UNITS = "widened for large units without a value"
# Hall's correction assumes a small skewness. Beyond this it would make an interval absurdly long.
_MOST_SKEW = 0.42
# A sample that has missed the long tail shows too little of it, and is the one whose interval fails.
_UNSEEN_SKEW = 1.75
# With few degrees of freedom, or a high level, the correction runs away. This many times the plain reach is enough.
_MOST_STRETCH = 2


class Error(NamedTuple):
    """A sum's variance, that estimate's degrees of freedom, the sum's skewness, and the method in words.

    `shortfall` is what large units without a value would probably have added to the sum.
    """

    variance: float
    degrees: float
    skewness: float
    method: str
    shortfall: float = 0.0

    def short_by(self, shortfall: float) -> Error:
        """One that is small beside the standard error is left out."""
        if not abs(shortfall) > 0.1 * math.sqrt(self.variance):
            return self
        return self._replace(shortfall=shortfall, method=f"{self.method}; {LARGE_UNITS}")

    def at_least(self, variance: float) -> Error:
        return self._replace(variance=variance) if variance > self.variance else self


NO_ERROR_KNOWN = Error(math.nan, math.nan, 0.0, ONE_SITE)


class Intervals:
    """Normal ones."""

    def __init__(self, confidence: float) -> None:
        self.confidence = confidence

    def critical(self, error: Error) -> float:
        return student.critical(self.confidence, math.inf)

    def around(self, estimate: float, error: Error) -> tuple[float, float]:
        reach = self.critical(error) * math.sqrt(error.variance)
        return estimate - reach, estimate + reach

    def p_value(self, estimate: float, error: Error) -> float:
        """For a true value of 0. It is below 1 - confidence just when the interval leaves out 0."""
        if not error.variance > 0:
            return math.nan if math.isnan(error.variance) else float(estimate == 0)
        return self._both_tails(estimate / math.sqrt(error.variance), error)

    def _both_tails(self, t: float, error: Error) -> float:
        return student.both_tails(t, math.inf)

    def wilson(self, share: float, size: float, error: Error) -> tuple[float, float]:
        """Wilson's score interval for a share of an effective sample `size`. It stays within 0 and 1."""
        return self.score(share, error._replace(variance=share * (1 - share) / size), share, size)

    def score(self, share: float, error: Error, heavy_share: float, size: float) -> tuple[float, float]:
        """Wilson's reasoning for uneven weights, where the heavy sites have a share q of their own.

        Were the truth d away, mostly heavy sites would differ, and the variance would be V + (d (1 - 2q) - d²) / size.
        The limits are where d² is that times the critical value squared.
        """
        squared = self.critical(error) ** 2
        pull = squared / size
        lean = pull * (0.5 - heavy_share)
        half = math.sqrt(lean**2 + (1 + pull) * squared * error.variance)
        return max(share + (lean - half) / (1 + pull), 0.0), min(share + (lean + half) / (1 + pull), 1.0)


class SkewedIntervals(Intervals):
    """With Student's t, a correction for skewness, and room for any shortfall."""

    def critical(self, error: Error) -> float:
        return student.critical(self.confidence, math.inf if math.isnan(error.degrees) else error.degrees)

    def _skewness(self, error: Error) -> float:
        return max(-_MOST_SKEW, min(_UNSEEN_SKEW * error.skewness, _MOST_SKEW))

    def around(self, estimate: float, error: Error) -> tuple[float, float]:
        """Hall (1992): for a sum of skewness g, h(t) = t + g t² / 3 + g² t³ / 27 + g / 6 is nearly symmetric.

        The interval reaches as far as h(t) = ±critical on its long side, and as the plain one on the other. One
        side is then moved out by any shortfall.
        """
        critical, skewness, spread = self.critical(error), self._skewness(error), math.sqrt(error.variance)
        long = min(_long_side(critical, abs(skewness)), _MOST_STRETCH * critical)
        below, above = (critical, long) if skewness > 0 else (long, critical)
        return estimate - below * spread + min(error.shortfall, 0), estimate + above * spread + max(error.shortfall, 0)

    def p_value(self, estimate: float, error: Error) -> float:
        if estimate * error.shortfall < 0:
            estimate = math.copysign(max(abs(estimate) - abs(error.shortfall), 0), estimate)
        return super().p_value(estimate, error)

    def _both_tails(self, t: float, error: Error) -> float:
        skewness = self._skewness(error)
        if t * skewness < 0:
            g, t = abs(skewness), -abs(t)
            t = max(min(t + g * t**2 / 3 + g**2 * t**3 / 27 + g / 6, t / _MOST_STRETCH), t)
        return student.both_tails(t, error.degrees)


def _long_side(critical: float, skewness: float) -> float:
    """The -t at which h(t) = -critical."""
    if skewness < 1e-8:
        return critical
    cubed = 1 - skewness * (critical + skewness / 6)
    return max(3 * (1 - math.copysign(abs(cubed) ** (1 / 3), cubed)) / skewness, critical)
