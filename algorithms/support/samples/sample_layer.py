"""A sample layer read back in, ours or not, and written out again with further fields."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from qgis.core import QgsFields

from ....core.analysis.regularity import is_regular
from ....core.common.arrays import groups_of
from ....core.common.feedback import listed, stage
from ....core.errors import SamplingError
from ....core.programmes.description import ELSEWHERE, GRTS_ELSEWHERE, Description, axes_from_texts
from ....core.programmes.losses import PENDING
from ....core.resources.resource import Points
from ....core.resources.strata import stratify, subject
from ..plane.crs import Crs
from ..plane.plane import Plane
from ..reading.layers import Layer
from ..writing import styles
from ..writing.formats import Row
from ..writing.outputs import Outputs
from ..writing.schema import as_fields, own_field, sample_fields
from . import foreign
from .descriptions import descriptions_of, stratum_values
from .foreign import FieldNames

MADE_BY = "one of the sampling algorithms"
_NONE_CHOSEN = FieldNames()


def is_ours(layer: Layer) -> bool:
    return layer.has("samp_order", "site_use")


def is_adjusted(layer: Layer) -> bool:
    return is_ours(layer) and layer.has("design_wt", "used_wt")


def outcomes(layer: Layer) -> np.ndarray:
    """As `halton:adjust` wrote them. A user's own field of that name means nothing here."""
    return layer.texts("outcome" if is_adjusted(layer) else "")


def is_dropped(layer: Layer) -> np.ndarray:
    return layer.texts("change" if is_ours(layer) else "") == "dropped"


def in_use(layer: Layer) -> np.ndarray:
    """A mask without dropped sites, and without spares unless fieldwork has called them up."""
    spare = layer.texts("site_use" if is_ours(layer) else "") == "over"
    return ~is_dropped(layer) & ~(spare & np.isin(outcomes(layer), ["", PENDING]))


class SampleLayer:
    """Arrays have an entry for each row. `live` are the rows, less those dropped by a change of boundary."""

    def __init__(self, layer: Layer, chosen: FieldNames = _NONE_CHOSEN, needs: Sequence[str] = ()) -> None:
        self.layer, self.is_ours, self.chosen = layer, is_ours(layer), chosen
        self._equal_weights = False
        layer.require(list(needs), MADE_BY)
        layer.place_by_lonlat()
        in_degrees = layer.crs.isGeographic() or layer.crs.description().startswith("Undefined")
        if self.is_ours and in_degrees and layer.has("lon") and not any(layer.texts("lon")):
            # It was drawn without a CRS. A temporary layer or a GeoPackage then claims to be in degrees.
            layer.crs = Crs()
        for name in filter(None, chosen):
            layer.column(name)
        self.live = np.flatnonzero(~is_dropped(layer))
        if not len(self.live):
            raise SamplingError(f"{layer.title} holds only dropped sites. Check its filter and selection.")
        if self.is_ours:
            stratum = chosen.stratum or ("stratum" if layer.has("stratum") else "")
            self.fields = FieldNames("site_id", chosen.weight or "weight", stratum, chosen.cluster)
            self.use, self.in_use = layer.texts("site_use"), in_use(layer)
        else:
            self.fields, self.use = foreign.recognised(layer, chosen), foreign.uses(layer)
            self.in_use = self.use != "over"
        self.ids = np.array([text or f"row {row + 1}" for row, text in enumerate(layer.texts(self.fields.id))], object)
        self.names: list[str | None] = [None]
        self.stratum = np.zeros(len(layer.rows), int)
        if self.fields.stratum:
            names, self.stratum = stratify(stratum_values(layer, self.fields.stratum), self.live, self.fields.stratum)
            self.names = [*names]

    @cached_property
    def descriptions(self) -> list[Description]:
        """One for each stratum."""
        if self.is_ours:
            return descriptions_of(self.layer, [self.live[rows] for _, rows in groups_of(self.stratum[self.live])])
        if foreign.is_spsurvey(self.layer):
            return [Description(GRTS_ELSEWHERE)] * len(self.names)
        placed = np.flatnonzero(self.in_use & np.isfinite(self.layer.places()).all(axis=1))
        return [Description(ELSEWHERE, spread=float(len(placed) > 0 and is_regular(self.xy[placed])))] * len(self.names)

    @cached_property
    def plane(self) -> Plane | None:
        """One that is true to the ground. None if no row has a geometry."""
        xy = self.layer.places()
        placed = np.isfinite(xy).all(axis=1)
        return Plane(self.layer, Points.at(xy[placed])) if placed.any() else None

    @cached_property
    def xy(self) -> np.ndarray:
        """Places in that plane, in metres; NaN for a row without geometry."""
        xy = self.layer.places()
        if self.plane:
            xy[np.isfinite(xy).all(axis=1)] = self.plane.resource.vertices * self.plane.ground.unit
        return xy

    @cached_property
    def axes(self) -> np.ndarray:
        """The places, and any covariates over which the sites were spread."""
        if not (self.is_ours and self.layer.has("spread_at")):
            return self.xy
        return np.hstack([self.xy, axes_from_texts(self.layer.texts("spread_at").tolist())])

    @cached_property
    def order(self) -> np.ndarray:
        """The rows of a cluster share their place in the order."""
        if self.is_ours:
            return self.layer.integers("samp_order", blank=0)
        return foreign.sample_order(self.layer, self.fields, self.stratum, self.use)

    @cached_property
    def _base_size(self) -> np.ndarray:
        return self.layer.integers("n_base", blank=0) if self.is_ours and self.layer.has("n_base") else 0 * self.order

    def weigh_equally(self) -> None:
        self._equal_weights = True

    def weights(self, name: str = "") -> np.ndarray:
        if self._equal_weights:
            return np.ones(len(self.ids))
        name = name or self.fields.weight
        if not name or not self.layer.has(name):
            raise SamplingError(
                f'{self.layer.title} has no field "weight". Choose the Weight field under the advanced parameters.'
            )
        return self.layer.numbers(name)

    @cached_property
    def design_weights(self) -> np.ndarray:
        """The weights as drawn, whether or not they have been adjusted since."""
        return self.weights("design_wt" if is_adjusted(self.layer) and self.fields.weight.lower() == "weight" else "")

    @cached_property
    def drawn_certain(self) -> np.ndarray:
        """The units that were too large to be left out, in strata that were not taken whole."""
        finite = np.array([each.is_finite for each in self.descriptions])[self.stratum]
        planned = finite & (self.use != "over") & ~is_dropped(self.layer)
        certain = planned & (self.design_weights == 1)
        return certain & (np.isin(self.stratum, self.stratum[planned & ~certain]) | (self.size_share > 0))

    @cached_property
    def size_share(self) -> np.ndarray:
        """0 where the draw recorded none, or other weights or strata than its own were chosen."""
        is_as_drawn = self.fields.weight.lower() == "weight" and self.fields.stratum.lower() in ("", "stratum")
        if not (self.is_ours and is_as_drawn and self.layer.has("size_share")):
            return np.zeros(len(self.ids))
        return np.nan_to_num(self.layer.numbers("size_share"))

    def planned(self, rows: np.ndarray) -> tuple[int, int]:
        """The base size of the stratum with these rows, and how many of its sites a filter has hidden."""
        order = np.unique(self.order[rows])
        size = int(max(self._base_size[rows].max(), self.order[rows][self.use[rows] != "over"].max(initial=1)))
        return size, max(size, int(order[-1])) - len(order)

    def in_order(self, rows: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
        """Each stratum's number, and its part of `rows` in sample order."""
        for number, members in groups_of(self.stratum[rows]):
            own = rows[members][np.argsort(self.order[rows[members]], kind="stable")]
            if self.is_ours:
                self._require_once(subject(self.names[number], "The sample"), own)
            yield number, own

    def _require_once(self, name: str, rows: np.ndarray) -> None:
        wrong = self.order[rows][np.diff(self.order[rows], prepend=0) == 0]
        if len(wrong) and (not wrong.all() or not self.layer.has("cluster_id")):
            raise SamplingError(
                f"{name} has sites whose samp_order is missing or repeated: {listed(np.unique(wrong))}. Keep one row "
                "for each site; separate samples need a stratum field to tell them apart."
            )
        twice = [each for each, count in Counter(self.ids[rows].tolist()).items() if count > 1]
        if twice and not self.descriptions[0].is_foreign:
            raise SamplingError(
                f"{name} has the same site more than once: {listed(twice)}. Keep one row for each site."
            )

    def _adopted(self) -> dict[str, Sequence[Any]]:
        """The fields that make a sample from elsewhere one of ours, so that later steps need no set-up."""
        base = {number: self.planned(rows)[0] for number, rows in self.in_order(self.live)}
        columns: dict[str, Sequence[Any]] = {
            "site_id": self.ids.tolist(),
            "samp_order": self.order.tolist(),
            "site_use": self.use.tolist(),
            "n_base": [base[number] for number in self.stratum.tolist()],
            "samp_info": [self.descriptions[0].text()] * len(self.ids),
        }
        if self.fields.stratum:
            columns["stratum"] = [self.names[number] for number in self.stratum.tolist()]
        clusters = [f"{number + 1}-{order}" for number, order in zip(self.stratum.tolist(), self.order.tolist())]
        if len(set(clusters)) < len(clusters):
            columns["cluster_id"] = clusters
        return columns

    def with_columns(
        self, changed: Mapping[str, Sequence[Any]], rows: Iterable[int]
    ) -> tuple[QgsFields, Iterator[Row]]:
        """These rows with some columns replaced or added. A foreign field with one of our names is kept, as `src_`."""
        layer = self.layer
        fields = list(layer.fields)
        if self.is_ours:
            for field in (field for field in fields if field.name() in sample_fields()):
                field.setAlias(own_field(field.name()).alias())
        else:
            changed = {**self._adopted(), **changed}
            for field in fields:
                name = field.name().lower()
                while name in sample_fields() and name not in ("lon", "lat", "name") and layer.has(field.name()):
                    field.setName(f"src_{field.name()}")
        place = {field.name().lower(): index for index, field in enumerate(fields)}
        for name in changed:
            index = place.setdefault(name, len(fields))
            fields[index : index + 1] = [own_field(name)]

        def attributes(row: int) -> list[Any]:
            values = layer.rows[row] + [None] * (len(fields) - len(layer.fields))
            for name, column in changed.items():
                values[place[name]] = column[row]
            return values

        return as_fields(fields), ((layer.geometries[row], attributes(row)) for row in rows)

    def write(self, outputs: Outputs, changed: Mapping[str, Sequence[Any]], title: str) -> None:
        stage(100)
        layer = self.layer
        fields, rows = self.with_columns(changed, range(len(layer.rows)))
        outputs.layer(
            "OUTPUT",
            fields,
            rows,
            len(layer.rows),
            title=title,
            wkb_type=layer.wkb_type,
            crs=layer.crs,
            style=styles.sites,
        )
