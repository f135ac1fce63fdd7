"""Panels: consecutive blocks of a sample, each of which is well spread (van Dam-Bates et al. 2018, section 2.5)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..common.feedback import counted, listed
from ..errors import SamplingError
from ..resources.strata import subject
from .allocation import apportion


def overlaps_for(overlap: Sequence[int], sizes: Sequence[int]) -> list[int]:
    """How many sites each panel shares with the one before, from one number or one for each panel."""
    shared = list(overlap) * (len(sizes) - 1) if len(overlap) == 1 else list(overlap)
    if len(shared) == len(sizes) - 1:
        shared = [0, *shared]
    if len(shared) != len(sizes) or shared[0]:
        raise SamplingError(
            f"The overlap does not fit {counted(len(sizes), 'panel')}. Give one number for all, or one for each "
            "panel, beginning with 0: the first panel has none before it."
        )
    return shared


def assign_panels(
    chosen: np.ndarray, sizes: Sequence[int], overlap: Sequence[int], stratum: str | None, as_shares: bool = False
) -> list[np.ndarray]:
    """The positions, in sample order, of each panel's units.

    `chosen` gives the panel, from 1, that each unit insists on, or 0. Such units count towards their panel's size.
    With `as_shares`, the sizes are scaled to use up all units.
    """
    if as_shares:
        sizes = apportion(len(chosen) + sum(overlap), sizes)
    needed = sum(sizes) - sum(overlap)
    if needed > len(chosen):
        raise SamplingError(
            f"{subject(stratum, 'The sample')} has {counted(len(chosen), 'base or legacy site')} but "
            f"the panels need {needed:,}. Use smaller panels, treat the sizes as shares, or draw a larger sample."
        )
    unknown = np.unique(chosen[(chosen < 0) | (chosen > len(sizes))])
    if len(unknown):
        raise SamplingError(f"Legacy sites ask for panel {listed(unknown)}. Use a number from 1 to {len(sizes)}.")
    free = np.flatnonzero(chosen == 0)
    panels: list[np.ndarray] = []
    taken = before = 0
    for number, (size, shared) in enumerate(zip(sizes, overlap), 1):
        own = np.flatnonzero(chosen == number)
        if shared > before or len(own) + shared > size:
            raise SamplingError(
                f"{subject(stratum, 'The sample')} cannot fit {counted(len(own), 'legacy site')} and "
                f"{shared:,} shared with the panel before into panel {number}, of size {size:,}. Enlarge the panels, "
                "or lower the overlap."
            )
        first, before = taken - shared, size - len(own)
        taken = first + before
        panels.append(np.sort(np.r_[own, free[first:taken]]))
    return panels
