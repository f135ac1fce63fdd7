"""Reading a sample layer back in, and writing it out again with further fields."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ...core.adjust import PENDING
from ...core.arrays import groups_of
from ...core.errors import SamplingError
from ...core.feedback import listed
from ...core.strata import stratify, subject
from . import styles
from .outputs import write_layer
from .run import Run
from .schema import as_fields, own_field, sample_fields

MADE_BY = "one of the sampling algorithms"


class SampleLayer:
    """A sample, ours or not. `live` are its rows, less those dropped by a change of boundary."""

    def __init__(self, run: Run, needs: Sequence[str] = (), stratum_field: str = "") -> None:
        self.layer = layer = run.layer("INPUT", "sample")
        layer.require(list(needs), MADE_BY)
        self.is_ours = layer.has("samp_order", "site_use")
        self.use, self.outcome, change = (
            layer.texts(name if self.is_ours else "") for name in ("site_use", "outcome", "change")
        )
        self.live = np.flatnonzero(change != "dropped")
        if not len(self.live):
            raise SamplingError(f"{layer.title} holds only dropped sites. Check its filter and selection.")
        self.stratum_field = stratum_field or ("stratum" if self.is_ours and layer.has("stratum") else "")
        self.names: list[str | None] = [None]
        self.stratum = np.zeros(len(layer.rows), int)
        if self.stratum_field:
            names, self.stratum = stratify(layer.column(self.stratum_field), self.live, self.stratum_field)
            self.names = [*names]

    @property
    def in_use(self) -> np.ndarray:
        """A mask without dropped sites, and without spares unless fieldwork has called them up."""
        live = np.zeros(len(self.use), bool)
        live[self.live] = True
        return live & ((self.use != "over") | ((self.outcome != "") & (self.outcome != PENDING)))

    def in_order(self, rows: np.ndarray) -> Iterator[tuple[str | None, np.ndarray, np.ndarray]]:
        """Each stratum's name, its part of `rows` in sample order, and their `samp_order`."""
        order = self.layer.integers("samp_order", blank=0)
        for number, members in groups_of(self.stratum[rows]):
            own = rows[members][np.argsort(order[rows[members]], kind="stable")]
            wrong = order[own][np.diff(order[own], prepend=0) == 0]
            if len(wrong) and (not wrong.all() or not self.layer.has("cluster_id")):
                raise SamplingError(
                    f"{subject(self.names[number])} has sites whose samp_order is missing or repeated: "
                    f"{listed(np.unique(wrong))}. Use one sample as it was drawn, with one row for each site."
                )
            yield self.names[number], own, order[own]

    def write(self, run: Run, changed: Mapping[str, Sequence[Any]], title: str) -> None:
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

        run.stage(100)
        rows = zip(layer.geometries, map(attributes, range(len(layer.rows))))
        write_layer(
            run,
            "OUTPUT",
            as_fields(fields),
            rows,
            len(layer.rows),
            title=title,
            wkb_type=layer.wkb_type,
            crs=layer.crs,
            style=styles.sites,
        )
