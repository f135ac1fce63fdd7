"""Reading a sample layer back in, and writing it out again with further fields."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ....core.common.arrays import groups_of
from ....core.common.feedback import listed, stage
from ....core.errors import SamplingError
from ....core.programmes.adjust import PENDING
from ....core.programmes.description import Description
from ....core.resources.strata import stratify, subject
from ..reading.layers import Layer
from ..reading.sources import VectorSource
from ..writing import styles
from ..writing.outputs import Outputs
from ..writing.schema import as_fields, own_field, sample_fields
from .descriptions import descriptions_of, stratum_values

MADE_BY = "one of the sampling algorithms"


def is_ours(layer: Layer) -> bool:
    return layer.has("samp_order", "site_use")


def outcomes(layer: Layer) -> np.ndarray:
    """As `halton:adjust` wrote them. A user's own field of that name means nothing here."""
    return layer.texts("outcome" if is_ours(layer) and layer.has("design_wt", "used_wt") else "")


def is_dropped(layer: Layer) -> np.ndarray:
    return layer.texts("change" if is_ours(layer) else "") == "dropped"


def in_use(layer: Layer) -> np.ndarray:
    """A mask without dropped sites, and without spares unless fieldwork has called them up."""
    spare = layer.texts("site_use" if is_ours(layer) else "") == "over"
    return ~is_dropped(layer) & ~(spare & np.isin(outcomes(layer), ["", PENDING]))


class SampleLayer:
    """A sample, ours or not. `live` are its rows, less those dropped by a change of boundary."""

    def __init__(self, source: VectorSource, needs: Sequence[str] = (), stratum_field: str = "") -> None:
        self.layer = layer = source.read("sample")
        layer.require(list(needs), MADE_BY)
        layer.place_by_lonlat()
        self.is_ours = is_ours(layer)
        self.use, self.outcome = layer.texts("site_use" if self.is_ours else ""), outcomes(layer)
        self.live, self.in_use = np.flatnonzero(~is_dropped(layer)), in_use(layer)
        if not len(self.live):
            raise SamplingError(f"{layer.title} holds only dropped sites. Check its filter and selection.")
        self.stratum_field = stratum_field or ("stratum" if self.is_ours and layer.has("stratum") else "")
        self.names: list[str | None] = [None]
        self.stratum = np.zeros(len(layer.rows), int)
        if self.stratum_field:
            names, self.stratum = stratify(stratum_values(layer, self.stratum_field), self.live, self.stratum_field)
            self.names = [*names]

    @cached_property
    def descriptions(self) -> list[Description]:
        """One for each stratum."""
        if not self.is_ours:
            return [Description()] * len(self.names)
        return descriptions_of(self.layer, [self.live[rows] for _, rows in groups_of(self.stratum[self.live])])

    @cached_property
    def _order(self) -> np.ndarray:
        return self.layer.integers("samp_order", blank=0)

    @cached_property
    def _base_size(self) -> np.ndarray:
        return self.layer.integers("n_base", blank=0) if self.layer.has("n_base") else 0 * self._order

    def design_weights(self) -> np.ndarray:
        """The weights as drawn, whether or not they have been adjusted since."""
        return self.layer.numbers("design_wt" if self.layer.has("design_wt") else "weight")

    def planned(self, rows: np.ndarray) -> tuple[int, int]:
        """The base size of the stratum with these rows, and how many of its sites a filter has hidden."""
        order = np.unique(self._order[rows])
        size = int(max(self._base_size[rows].max(), self._order[rows][self.use[rows] != "over"].max(initial=1)))
        return size, max(size, int(order[-1])) - len(order)

    def in_order(self, rows: np.ndarray) -> Iterator[tuple[str | None, np.ndarray, np.ndarray]]:
        """Each stratum's name, its part of `rows` in sample order, and their `samp_order`."""
        order = self._order
        for number, members in groups_of(self.stratum[rows]):
            own = rows[members][np.argsort(order[rows[members]], kind="stable")]
            wrong = order[own][np.diff(order[own], prepend=0) == 0]
            if len(wrong) and (not wrong.all() or not self.layer.has("cluster_id")):
                raise SamplingError(
                    f"{subject(self.names[number], 'The sample')} has sites whose samp_order is missing or repeated: "
                    f"{listed(np.unique(wrong))}. Keep one row for each site; separate samples need a stratum "
                    "field to tell them apart."
                )
            yield self.names[number], own, order[own]

    def write(self, outputs: Outputs, changed: Mapping[str, Sequence[Any]], title: str) -> None:
        """The layer with some columns replaced or added."""
        layer = self.layer
        fields = list(layer.fields)
        for field in fields if self.is_ours else []:
            if field.name() in sample_fields():
                field.setAlias(own_field(field.name()).alias())
        place = {field.name().lower(): index for index, field in enumerate(fields)}
        for name in changed:
            index = place.setdefault(name, len(fields))
            fields[index : index + 1] = [own_field(name)]

        def attributes(row: int) -> list[Any]:
            values = layer.rows[row] + [None] * (len(fields) - len(layer.fields))
            for name, column in changed.items():
                values[place[name]] = column[row]
            return values

        stage(100)
        rows = zip(layer.geometries, map(attributes, range(len(layer.rows))))
        outputs.layer(
            "OUTPUT",
            as_fields(fields),
            rows,
            len(layer.rows),
            title=title,
            wkb_type=layer.wkb_type,
            crs=layer.crs,
            style=styles.sites,
        )
