"""The strata of a layer, and their sizes, from the shared parameters."""

from __future__ import annotations

import numpy as np

from ....core.errors import SamplingError
from ....core.resources import strata
from ..running.run import Run
from .layers import Layer


class Strata:
    """`names` holds a single None without a stratum field. `number` gives each feature's place among the names."""

    def __init__(self, run: Run, layer: Layer, used: np.ndarray) -> None:
        self._run, self._layer, self.field = run, layer, run.text("STRATUM_FIELD")
        self.values: list[str] = []
        self.number = np.zeros(len(layer.rows), int)
        if self.field:
            values = strata.as_labelled(layer.column(self.field), strata.sizes_by_label(run.matrix("N_TABLE")))
            self.values, self.number = strata.stratify(values, used, self.field)
        self.names: list[str | None] = [*self.values] or [None]

    def sizes(self, measures: list[float] | None) -> list[int]:
        """Each stratum's sample size. `measures` are needed if `is_proportional`."""
        size_field, table, n = self._run.text("N_FIELD"), self._run.matrix("N_TABLE"), self._run.count("N")
        if size_field and table:
            raise SamplingError("Both a field and a table of sample sizes are set. Clear one of them.")
        if not self.field:
            if size_field or table:
                raise SamplingError("Sample sizes by stratum are set, but no stratum field. Choose the stratum field.")
            return [n]
        if size_field:
            return strata.sizes_from_field(self._layer.column(size_field), self.values, self.number, size_field)
        if table:
            return strata.sizes_from_table(strata.sizes_by_label(table), self.values)
        if self.is_proportional and measures and any(measures):
            return strata.proportional_sizes(n, self.values, measures)
        return [n] * len(self.names)

    @property
    def is_proportional(self) -> bool:
        return bool(self.field) and self._run.choice("ALLOCATION") == 1
