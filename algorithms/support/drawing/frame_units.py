"""Drawing boxes from a frame, as frame samples and cluster samples both do."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ....core.common.feedback import checkpoint, inform, listed
from ....core.common.streams import stream
from ....core.designs.frames.frame_sample import first_position, frame_positions
from ....core.errors import SamplingError
from ....core.programmes.drawing import require_total
from ....core.programmes.master import site_prefixes
from ....core.resources.strata import require_units
from ..reading.strata import Strata
from ..running.run import Run
from .sites import by_stratum


class DrawnBoxes(NamedTuple):
    """The sample of one stratum, the `number`th. `positions` count from 0 among its ascending `labels`."""

    number: int
    stratum: str | None
    labels: np.ndarray
    positions: np.ndarray
    n: int
    prefix: str

    def box_id(self, order: int) -> str:
        return f"{self.prefix}{self.labels[self.positions[order]]}"

    def values(self, order: int, place: Sequence[Any]) -> list[Any]:
        """The fields from `samp_order` to `n_base` for the box at this place, from 0, in the sample."""
        label, size = int(self.labels[self.positions[order]]), len(self.labels)
        stratum = [] if self.stratum is None else [self.stratum]
        return [
            order + 1,
            label + 1,
            label,
            "base" if order < self.n else "over",
            *stratum,
            self.n / size,
            size / self.n,
            *place,
            self.n,
        ]


def draw_boxes(run: Run, strata: Strata, frames: Sequence[np.ndarray], noun: str, nouns: str) -> list[DrawnBoxes]:
    """Sample each stratum's frame, given as its labels in ascending order."""
    text, oversample, m = run.text("START_LABEL").strip(), run.count("OVERSAMPLE"), run.count("RANDOM_UNITS")
    if text and not (text.isdecimal() and len(text) <= 18):
        raise SamplingError(f'The start label "{text}" is not a box label. Type a whole number, or clear it.')
    sizes = strata.sizes([len(labels) for labels in frames])
    require_total(sizes, oversample)
    drawn, prefixes = [], site_prefixes(noun.capitalize(), strata.names)
    for number, (name, labels, n) in enumerate(zip(strata.names, frames, sizes)):
        checkpoint()
        if n:
            require_units(name, len(labels), n, oversample, noun, nouns)
            rng = stream(run.seed, "frame", name)
            first = first_position(labels, int(text) if text else None, name, rng)
            positions = frame_positions(len(labels), first, n, m, oversample, rng, name)
            drawn.append(DrawnBoxes(number, name, labels, positions, n, prefixes[name]))
    if len(drawn) < len(sizes):
        inform(
            "Strata with a sample size of 0, which were skipped: "
            f"{listed(name for name, n in zip(strata.names, sizes) if not n)}."
        )
    run.results["START_LABEL_USED"] = by_stratum({each.stratum: str(each.labels[each.positions[0]]) for each in drawn})
    inform(f"Start label: {run.results['START_LABEL_USED']}")
    return drawn
