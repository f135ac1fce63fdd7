"""The variance of a weighted sum over a sample, by the rule that fits each part of its design."""

from __future__ import annotations

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..common.arrays import groups_of
from ..common.feedback import warn
from .forms import Blend, CentredForm, CertainForm, Form, SenYatesGrundy, SimpleRandomForm
from .local_mean import NEIGHBOURS, LocalMean
from .sites import WeightedSites
from .weighting import Terms

FEWEST_LEGACY = 3
ONE_SITE = "none (one site)"
LARGE_UNITS = "widened for large units without a value"


class Method(IntEnum):
    LOCAL_MEAN = 0
    SIMPLE_RANDOM = 1
    SEN_YATES_GRUNDY = 2
    AUTOMATIC = 3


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


class _Part(NamedTuple):
    """Sites whose variance is estimated together. `unit` numbers their clusters from 0."""

    sites: np.ndarray
    unit: np.ndarray
    form: Form
    name: str

    def summed(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.unit, values[self.sites])

    def averaged(self, values: np.ndarray) -> np.ndarray:
        return self.summed(values) / np.bincount(self.unit)


class _Piece(NamedTuple):
    """One part's share of an `Error`, with the second and third moments of its values."""

    variance: float
    degrees: float
    second: float
    third: float
    name: str


class Variance:
    """Adds up the strata and, within each, its certain units, its legacy or random sites, and the rest.

    For a contrast of occasions: `loose` sites belong to no group large enough to be estimated alone, and `rivals`
    are in panels that are set against other panels. Neighbourhoods are shared through `known`.
    """

    def __init__(
        self,
        sites: WeightedSites,
        method: Method,
        loose: np.ndarray | None = None,
        rivals: np.ndarray | None = None,
        known: dict[bytes, LocalMean] | None = None,
    ) -> None:
        self._sites, self._method, self._rivals = sites, method, rivals
        self._known = {} if known is None else known
        self._parts: list[_Part] = []
        self._part_of = np.zeros(len(sites), int)
        loose = np.zeros(len(sites), bool) if loose is None else loose & ~sites.certain
        for _, members in groups_of(sites.stratum):
            certain, apart = sites.certain[members], loose[members]
            if certain.any():
                self._add(members[certain], CertainForm(int(certain.sum())), "")
            if apart.any():
                self._add(members[apart], CentredForm(int(apart.sum())), "simple random for sites of few visits")
            if not (certain | apart).all():
                self._add_stratum(members[~(certain | apart)])

    def _add(self, members: np.ndarray, form: Form, name: str) -> None:
        unit = self._sites.units(members)
        self._part_of[members] = len(self._parts)
        clustered = bool(name) and unit.max() + 1 < len(unit)
        self._parts.append(_Part(members, unit, form, name + (", cluster totals" if clustered else "")))

    def _add_random(self, members: np.ndarray, name: str) -> None:
        self._add(members, SimpleRandomForm(int(self._sites.units(members).max()) + 1), name)

    def _add_stratum(self, members: np.ndarray) -> None:
        sites, method = self._sites, self._method
        if method == Method.SIMPLE_RANDOM:
            self._add_random(members, "simple random")
        elif method == Method.AUTOMATIC and not sites.spread[members].any():
            self._add_random(members, "simple random (the sample is not known to be well spread)")
        elif method == Method.SEN_YATES_GRUNDY:
            self._add_bas_plus_m(members)
        elif method == Method.AUTOMATIC and sites.at_random[members].any():
            self._add_split(members, sites.at_random[members], "random units")
        else:
            self._add_split(members, sites.legacy[members], "legacy sites")

    def _add_bas_plus_m(self, members: np.ndarray) -> None:
        size, n, m = self._sites.frame[members[0], 1:].tolist()
        if n != len(members) or not m or not self._sites.weight[members].all():
            self._add_random(members, "simple random (Sen-Yates-Grundy needs every unit of the sample)")
        elif 2 * m >= n:
            self._add(members, SenYatesGrundy(self._sites.frame[members, 0], size, n, m), "Sen-Yates-Grundy")
        else:
            warn(
                "Sen-Yates-Grundy swings far above and below the true variance unless half the units or more are "
                "random. The local mean was used for the units in a row, and the simple random variance for the rest."
            )
            self._add_split(members, self._sites.at_random[members], "random units")

    def _add_split(self, members: np.ndarray, random: np.ndarray, noun: str) -> None:
        """Two independent samples, a random and a well-spread one (van Dam-Bates et al. 2018, equation 3)."""
        if random.sum() < FEWEST_LEGACY:
            self._add_local(members, f" (fewer than 3 {noun})" if random.any() else "")
        elif (~random).sum() < NEIGHBOURS:
            self._add_random(members, f"simple random (fewer than 4 sites beside the {noun})")
        else:
            self._add_local(members[~random], "")
            self._add_random(members[random], f"simple random for {noun}")

    def _add_local(self, members: np.ndarray, note: str) -> None:
        sites = self._sites
        unit = sites.units(members)
        count = np.bincount(unit)
        if len(count) < NEIGHBOURS:
            self._add_random(members, "simple random (fewer than 4 sites)")
            return
        weight = sites.weight[members]
        # Lost sites keep their place among the neighbours, and need some weight for it.
        weight = np.where(weight > 0, weight, weight.max() or 1) if not weight.all() else weight
        centres = np.column_stack([np.bincount(unit, each) / count for each in (*sites.xy[members].T, weight)])
        if centres.tobytes() not in self._known:
            self._known[centres.tobytes()] = LocalMean(centres[:, :-1], centres[:, -1])
        form: Form = self._known[centres.tobytes()]
        spread = float(sites.spread[members].mean())
        if self._method == Method.AUTOMATIC and spread < 1:
            form = Blend(form, SimpleRandomForm(len(count)), spread)
            note += "; partly simple random, since the spread is imperfect" if spread < 0.85 else ""
        self._add(members, form, "local mean" + note)

    def of(self, terms: Terms, domain: np.ndarray, second_phase: np.ndarray | None = None) -> Error:
        """For a sum that is 0 in strata that the `domain` does not reach.

        `second_phase` is each site's part in the variance that losses add. By default that is (1 - p) noise², for the
        share p of its part that was not lost.
        """
        sites = self._sites
        reached = np.bincount(sites.stratum, domain | (terms.linear != 0))[sites.stratum] > 0
        pieces, lone = [], np.zeros(len(sites), bool)
        for part in (self._parts[number] for number in np.unique(self._part_of[reached]).tolist()):
            needs_two = not isinstance(part.form, (CertainForm, CentredForm))
            if needs_two and np.count_nonzero(part.summed(~terms.lost)) < 2:
                lone[part.sites] = True
            else:
                pieces.append(self._piece(part, terms, domain, second_phase))
        if (lone & ~terms.lost).any():
            pieces.append(self._borrowed(terms.weighted, np.flatnonzero(reached & ~sites.certain & ~terms.lost), lone))
        return _combined(pieces)

    def _piece(self, part: _Part, terms: Terms, domain: np.ndarray, second_phase: np.ndarray | None) -> _Piece:
        """Σ a q + Σ (1 - a r) s, over the units' shares q of a form whose reach is r, and s of the second phase.

        The form sees the noise of losses along with all else, and the second sum adds what it misses of that. The
        factor a is 1, except that the automatic method has (1 - π) / r, to be right for values without a pattern.
        """
        form, name, z = part.form, part.name, part.summed(terms.linear)
        shares, at_random = form.shares(z), SimpleRandomForm(len(z))
        if shares.sum() < -1e-12 * float(z @ z):
            form, shares, name = at_random, at_random.shares(z), f"simple random ({name} was negative)"
        unsampled, factor = 1 - part.averaged(self._sites.fraction), np.ones(len(z))
        if self._method == Method.AUTOMATIC and form.reach:
            factor = unsampled / form.reach
        variance = max(float(factor @ shares), 0.0)
        if self._method == Method.AUTOMATIC and self._rivals is not None and self._rivals[part.sites].all():
            # Panels avoid each other, which can double the variance between them, but not beyond that of chance.
            variance = min(2 * variance, max(variance, float(unsampled @ at_random.shares(z))))
        lost = terms.lost[part.sites].sum()
        if lost or (second_phase is not None and second_phase[part.sites].any()):
            rate = 1 - lost / max(terms.at_risk[part.sites].sum(), lost, 1)
            own = (1 - rate) * part.summed(terms.noise) ** 2 if second_phase is None else part.summed(second_phase)
            variance += max(float((1 - factor * form.reach) @ own), 0.0)
            name = f"{name}; lost sites" if name else "lost sites"
        # Only the sites that gave a value in the domain tell of the variance, and uneven weights count for fewer.
        weight = part.summed(self._sites.weight * (domain & ~terms.lost))
        telling = weight.sum() ** 2 / (weight @ weight) if weight.any() else len(z)
        centred = (z - z.mean()) * np.sqrt(unsampled if form.reach else float(lost > 0))
        degrees = max((form.degrees + 1) * telling / len(z) - 1, 1.0)
        return _Piece(
            variance, degrees, float((centred**2).sum()), float((centred**3 * np.sqrt(unsampled)).sum()), name
        )

    def _borrowed(self, z: np.ndarray, members: np.ndarray, lone: np.ndarray) -> _Piece:
        """One site shows nothing of its stratum's spread, which is taken to be that of all these `members`."""
        everything = _Part(members, self._sites.units(members), CentredForm(1), "")
        weight, alone = everything.averaged(self._sites.weight), everything.summed(lone) > 0
        values = everything.summed(z) / weight
        variance = float(values.var(ddof=1) * (weight[alone] @ weight[alone])) if len(values) > 1 else math.nan
        return _Piece(variance, max(len(values) - 1.0, 1.0), variance, 0.0, "borrowed for strata of one site")


def _combined(pieces: list[_Piece]) -> Error:
    """Variances add. The degrees of freedom are (Σ V)² / Σ (V² / degrees), after Satterthwaite."""
    variance, second = sum(piece.variance for piece in pieces), sum(piece.second for piece in pieces)
    if math.isnan(variance):
        return NO_ERROR_KNOWN
    degrees = sum(piece.degrees for piece in pieces) or math.inf
    if variance > 1e-150:
        degrees = 1 / sum((piece.variance / variance) ** 2 / piece.degrees for piece in pieces)
    skewness = sum(piece.third for piece in pieces) / second**1.5 if second > 1e-150 else 0.0
    names = dict.fromkeys(phrase for piece in pieces for phrase in piece.name.split("; ") if phrase)
    return Error(variance, degrees, skewness, "; ".join(names) or "none (all units were taken)")
