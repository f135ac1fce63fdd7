"""Student's t distribution, which neither numpy nor the standard library has."""

from __future__ import annotations

import math
from functools import lru_cache
from statistics import NormalDist

# Beyond this many degrees of freedom, critical values differ from the normal ones by about 0.1% or less.
_AS_NORMAL = 2000


def both_tails(t: float, degrees: float) -> float:
    """P(|T| > |t|), which is the regularised incomplete beta function I_x(degrees / 2, 1 / 2)."""
    if degrees > _AS_NORMAL or not math.isfinite(t):
        return math.erfc(abs(t) / math.sqrt(2))
    x, a, b = degrees / (degrees + t * t), degrees / 2, 0.5
    return (
        _incomplete_beta(x, a, b)
        if x < (a + 1) / (a + b + 2)
        else 1 - _incomplete_beta(t * t / (degrees + t * t), b, a)
    )


def critical(confidence: float, degrees: float) -> float:
    """The t with P(|T| < t) = `confidence`."""
    if degrees > _AS_NORMAL:
        return NormalDist().inv_cdf((1 + confidence) / 2)
    return _critical(confidence, round(degrees, 6))


@lru_cache(4096)
def _critical(confidence: float, degrees: float) -> float:
    """Newton's method, which from the normal value climbs to the root without overshooting."""
    scale = math.exp(math.lgamma((degrees + 1) / 2) - math.lgamma(degrees / 2)) / math.sqrt(degrees * math.pi)
    t = NormalDist().inv_cdf((1 + confidence) / 2)
    for _ in range(100):
        density = scale * (1 + t * t / degrees) ** (-(degrees + 1) / 2)
        step = (both_tails(t, degrees) - (1 - confidence)) / (2 * density)
        t += step
        if abs(step) < 1e-9 * t:
            break
    return t


def _incomplete_beta(x: float, a: float, b: float) -> float:
    """By its hypergeometric series, whose terms are all positive. It converges for x below the mean or near it."""
    if x <= 0:
        return 0.0
    term, total, k = 1.0, 1.0, 0
    while term > 1e-15 * total:
        term *= (a + b + k) / (a + 1 + k) * x
        total, k = total + term, k + 1
    log_beta = math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)
    return math.exp(a * math.log(x) + b * math.log1p(-x) - log_beta) * total / a
