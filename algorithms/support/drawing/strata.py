"""The strata of a layer, and their sample sizes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ....core.common.feedback import inform, listed
from ....core.common.limits import MAX_SITES
from ....core.errors import SamplingError
from ....core.programmes import allocation
from ....core.programmes.drawing import require_total
from ....core.resources.strata import stratify
from ..reading.layers import Layer
from ..running import parameters as p
from ..running.compat import tr
from ..running.settings import Setting, Settings

_EACH, _PROPORTIONAL = range(2)


def sample_size(label: str) -> Setting[int]:
    help_text = tr("How many to draw, not counting the oversample. With strata, see Allocation.")
    return p.integer("N", label, help_text, 1, MAX_SITES, 50)


class Sizes(Settings):
    n = sample_size(tr("Sample size"))
    oversample = p.integer(
        "OVERSAMPLE",
        tr("Oversample"),
        tr("Spares for each stratum. They follow the base sample, and replace unusable sites in order."),
        0,
        MAX_SITES,
        0,
    )
    field = p.field("STRATUM_FIELD", tr("Stratum field"), tr("Draw a separate sample for each value of this field."))
    rule = p.choice(
        "ALLOCATION",
        tr("Allocation"),
        tr("How the sample size is shared among strata. A field or table of sizes takes its place."),
        [tr("The sample size in each stratum"), tr("The sample size in all, in proportion to area, length or count")],
    )
    size_field = p.field(
        "N_FIELD", tr("Sample size field"), tr("A field with each stratum's sample size. 0 skips it.")
    ).advanced()
    table = (
        p.matrix(
            "N_TABLE",
            tr("Sample sizes by stratum"),
            tr("A row for each stratum, with its value and its sample size. 0 skips it."),
            [tr("Stratum"), tr("Sample size")],
        )
        .advanced()
        .then(allocation.sizes_by_label)
    )


class Strata:
    """`names` holds a single None without a stratum field. `number` gives each feature's place among the names.

    Values that one of the `labels` of a table of sizes stands for are one stratum.
    """

    def __init__(self, layer: Layer, used: np.ndarray, field: str = "", labels: Sequence[str] = ()) -> None:
        self._layer, self.field = layer, field
        self.values: list[str] = []
        self.number = np.zeros(len(layer.rows), int)
        if field:
            self.values, self.number = stratify(allocation.as_labelled(layer.column(field), labels), used, field)
        self.names: list[str | None] = [*self.values] or [None]

    def sizes(self, settings: Sizes, measures: Sequence[float]) -> list[int]:
        """Each stratum's sample size, given its area, length or count."""
        sizes = self._allocated(settings, measures)
        require_total(sizes, settings.oversample)
        if not all(sizes):
            skipped = (name for name, n in zip(self.names, sizes) if not n)
            inform(f"Strata with a sample size of 0, which were skipped: {listed(skipped)}.")
        return sizes

    def _allocated(self, settings: Sizes, measures: Sequence[float]) -> list[int]:
        if settings.size_field and settings.table:
            raise SamplingError("Both a field and a table of sample sizes are set. Clear one of them.")
        if not self.field:
            if settings.size_field or settings.table:
                raise SamplingError("Sample sizes by stratum are set, but no stratum field. Choose the stratum field.")
            return [settings.n]
        if settings.size_field:
            column = self._layer.column(settings.size_field)
            return allocation.sizes_from_field(column, self.values, self.number, settings.size_field)
        if settings.table:
            return allocation.sizes_from_table(settings.table, self.values)
        if settings.rule == _PROPORTIONAL and any(measures):
            return allocation.proportional_sizes(settings.n, self.values, measures)
        return [settings.n] * len(self.names)
