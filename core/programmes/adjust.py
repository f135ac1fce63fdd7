"""After fieldwork: which spares to call up, and weights for the sites that were really used."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

SAMPLED, NOT_TARGET, NO_ACCESS, PENDING = OUTCOMES = ("sampled", "not_target", "no_access", "pending")


class Adjustment(NamedTuple):
    """Arrays have an entry for each row of one stratum. A weight that does not apply is NaN."""

    used_weight: np.ndarray  # for the number of sites used, whatever their outcome
    weight: np.ndarray  # of sampled sites, standing in also for those without access
    call_up: np.ndarray  # 1, 2, 3 ... for the spares to visit next; otherwise 0
    shortfall: int  # replacements needed beyond the spares that are left
    passed_over: np.ndarray  # not yet visited, though a later site has been


class Visits(NamedTuple):
    """The rows of one stratum. Rows with the same `order` are one cluster, and are used or replaced together."""

    order: np.ndarray
    use: np.ndarray
    outcome: np.ndarray
    design_weight: np.ndarray
    cap_factor: np.ndarray  # 1 where the sample has none


def adjust_stratum(visits: Visits, planned: int) -> Adjustment:
    """Treat the m sites used as a sample of m, in place of the `planned` size.

    Sites without access are taken to be in the target population, and missing at random.
    """
    order, use, outcome, design_weight, cap_factor = visits
    _, first, unit = np.unique(order, return_index=True, return_inverse=True)

    def any_in_unit(rows: np.ndarray) -> np.ndarray:
        return np.bincount(unit, rows) > 0

    sampled, base = outcome == SAMPLED, use[first] != "over"
    used = any_in_unit(outcome != PENDING)
    if (used & base).sum() < planned:
        # Only part of the sample was used, as in one year's panels, and that goes for its certain units too.
        scaled = design_weight * (planned / max(used.sum(), 1))
    else:
        scaled = _grown(visits, used.sum(), first[base], cap_factor[first][used.sum() - 1])
    used_weight = np.where(used[unit], scaled, np.nan)
    target = np.nansum(used_weight[outcome != NOT_TARGET])
    weight = np.where(sampled, used_weight * (target / (used_weight[sampled].sum() or 1)), np.nan)

    may_count = any_in_unit(sampled) | (any_in_unit(outcome == PENDING) & (base | used))
    needed = max(int(base.sum() - may_count.sum()), 0)
    next_up = np.flatnonzero(~base & ~used)[:needed]
    call_up = np.zeros(len(first), np.int64)
    call_up[next_up] = np.arange(1, len(next_up) + 1)
    passed_over = ~used & (np.arange(len(used)) < np.flatnonzero(used).max(initial=-1))
    return Adjustment(used_weight, weight, call_up[unit], needed - len(next_up), passed_over[unit])


def _grown(visits: Visits, used: int, base_rows: np.ndarray, cap_factor: float) -> np.ndarray:
    """Weights once spares have joined the whole base sample. A certain unit still stands for itself alone."""
    weight = visits.design_weight
    certain = int((weight[base_rows] == 1).sum())
    scaled = weight * ((len(base_rows) - certain) / max(used - certain, 1))
    if (visits.cap_factor != 1).any():
        scaled = np.maximum(scaled / np.where(visits.use == "legacy", 1, cap_factor), 1)
    return np.where((weight == 1) & (visits.use != "over"), 1.0, scaled)
