"""How far a minimum distance is likely to shift the inclusion probabilities, and where, from trial draws."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from ..errors import SamplingError
from ..resources.resource import is_uniform
from ..resources.strata import subject
from .spacing import Occupied, Queue, fill
from .stratum import ReadyStratum, StratumSample

_TRIAL_SITES, _MOST_TRIALS = 1500, 30
_MOST_STRATA = 3


def likely_shift(
    samples: Sequence[StratumSample], redrawn: Callable[[int], list[ReadyStratum]], fixed: np.ndarray, distance: float
) -> str:
    """Sentences for a warning. `redrawn(trial)` draws the same sample from other random numbers."""
    trials = min(_TRIAL_SITES // sum(each.n for each in samples) + 1, _MOST_TRIALS)
    uneven = [number for number, each in enumerate(samples) if not is_uniform(each.stratum.resource)]
    if not uneven:
        return 'Edges and isolated places gain sites, and crowded ones lose them. "Compare designs" maps by how much.'
    found = [each for trial in range(trials) for each in _trial(redrawn(trial), fixed, distance)]
    shifts: list[tuple[float, str]] = []
    for number in uneven if found else []:
        free, spaced = (np.concatenate(each) for each in zip(*(trial[number] for trial in found)))
        shifts += _shift(samples[number], free, spaced)
    if not shifts:
        return "Places where the density is high lose sites to those where it is low."
    worst = [text for _, text in sorted(shifts, reverse=True)[:_MOST_STRATA]]
    return " ".join([*worst, "To avoid that, lower the minimum distance, or make the density classes strata."])


def _trial(
    ready: Sequence[ReadyStratum], fixed: np.ndarray, distance: float
) -> Iterator[list[tuple[np.ndarray, np.ndarray]]]:
    """Each stratum's inclusion probabilities at its sites, without the distance and with it. None if it has no room."""
    queues = [
        Queue(None, partial(each.sites, new=each.new), each.ground.metres, each.new, each.available) for each in ready
    ]
    try:
        fill(queues, [each.new for each in ready], Occupied(distance, fixed))
    except SamplingError:
        return
    yield [(queue.probability[: len(queue.taken)], queue.probability[queue.taken]) for queue in queues]


def _shift(sample: StratumSample, free: np.ndarray, spaced: np.ndarray) -> Iterator[tuple[float, str]]:
    """The change in the estimated share of the densest ground: the part that holds a third or more of the sites."""
    if not len(free) or free.min() == free.max():
        return
    edge = np.sort(free)[2 * len(free) // 3]
    edge = edge if edge > free.min() else free[free > edge].min()
    dense_free, dense_spaced = free >= edge * (1 - 1e-9), spaced >= edge * (1 - 1e-9)
    sites = dense_spaced.sum() / dense_free.sum() - 1
    intended, estimated = np.average(dense_free, weights=1 / free), np.average(dense_spaced, weights=1 / spaced)
    resource = sample.stratum.resource
    varying = getattr(resource, "varying", None)
    mass = float(resource.size @ resource.density) * (varying.mean * varying.peak if varying else 1)
    density = edge * mass / max(sample.n - len(sample.stratum.legacy.row), 1)
    yield (
        abs(estimated / intended - 1),
        f"{subject(sample.stratum.name, 'The sample')} can expect about {abs(sites):.0%} "
        f"{'more' if sites > 0 else 'fewer'} sites where the density is {density:.3g} or more, which is "
        f"{intended:.0%} of the resource. Estimates will give that part about {abs(estimated / intended - 1):.0%} too "
        f"{'much' if estimated > intended else 'little'} weight.",
    )
