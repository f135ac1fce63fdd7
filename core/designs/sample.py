"""The record of arrays that every design returns."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace

import numpy as np

from ..boxes.sequence import Start


@dataclass(frozen=True, eq=False)
class Sample:
    """Sites in sample order. The arrays are read-only.

    Attributes:
        xy: Coordinates, of shape (n, 2), or (n, d) from `bas_in_box`.
        halton_idx: Position in the sequence, from 1, counting rejected points.
        feature: Which of the given geometries each site lies on.
        incl_prob: Inclusion probability of a point, or inclusion density per unit of length or area.
        start: The start of the sequence.
        seed: The seed behind all that was drawn at random, if anything was.
        is_finite: Whether the sites are units of a finite population.
        spread: How well the design spreads this resource, from 0 for no better than chance to 1.
        covariates: Any further axes over which the sites were spread, in the unit of `xy`.
    """

    xy: np.ndarray
    halton_idx: np.ndarray
    feature: np.ndarray
    incl_prob: np.ndarray
    start: Start
    seed: int | None = None
    is_finite: bool = False
    spread: float = 1.0
    covariates: np.ndarray | None = None

    def __post_init__(self) -> None:
        for values in self._arrays().values():
            values.flags.writeable = False

    def _arrays(self) -> dict[str, np.ndarray]:
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        return {name: value for name, value in values.items() if isinstance(value, np.ndarray)}

    def __len__(self) -> int:
        return len(self.xy)

    def __getitem__(self, sites: slice | np.ndarray) -> Sample:
        """The sites at a slice, mask or array of positions."""
        return replace(self, **{name: values[sites] for name, values in self._arrays().items()})  # type: ignore[arg-type]

    @property
    def axes(self) -> np.ndarray:
        """The coordinates and any covariates: the space in which the sites are spread."""
        return self.xy if self.covariates is None else np.hstack([self.xy, self.covariates])

    @property
    def weight(self) -> np.ndarray:
        """1 / `incl_prob`."""
        return 1 / self.incl_prob
