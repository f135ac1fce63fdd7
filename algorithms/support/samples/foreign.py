"""A sample drawn elsewhere, described in the terms of our own."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....core.common.arrays import groups_of, locations
from ....core.common.feedback import counted, inform, listed, warn
from ..reading.layers import Layer
from ..running import parameters as p
from ..running.compat import tr
from ..running.settings import Settings

_USES = {"base": "base", "over": "over", "legacy": "legacy"}


class SampleFields(Settings):
    id = p.field(
        "ID_FIELD", tr("ID field"), tr("The sites' IDs, for a sample drawn elsewhere or a table keyed on them.")
    )
    weight = p.field(
        "WEIGHT_FIELD", tr("Weight field"), tr('The design weights. By default "weight", or spsurvey\'s "wgt".')
    )
    stratum = p.field("STRATUM_FIELD", tr("Stratum field"), tr("The strata, for a sample drawn elsewhere."))
    cluster = p.field(
        "CLUSTER_FIELD",
        tr("Cluster field"),
        tr("Rows with the same value were drawn together, as a site's subplots are."),
    )


class FieldNames(NamedTuple):
    id: str = ""
    weight: str = ""
    stratum: str = ""
    cluster: str = ""

    @classmethod
    def of(cls, chosen: SampleFields) -> FieldNames:
        return cls(chosen.id, chosen.weight, chosen.stratum, chosen.cluster)


def is_spsurvey(layer: Layer) -> bool:
    return layer.has("siteuse") or layer.has("siteID", "wgt")


def recognised(layer: Layer, chosen: FieldNames) -> FieldNames:
    """With the fields that were not chosen, where the layer has them under our names or spsurvey's."""

    def first(*names: str) -> str:
        return next((name for name in names if layer.has(name)), "")

    stratified = is_spsurvey(layer) and layer.has("stratum") and len(set(layer.texts("stratum"))) > 1
    return FieldNames(
        chosen.id or first("site_id", "siteID"),
        chosen.weight or (first("wgt", "weight") if is_spsurvey(layer) else first("weight", "wgt")),
        chosen.stratum or ("stratum" if stratified else ""),
        chosen.cluster,
    )


def uses(layer: Layer) -> np.ndarray:
    """spsurvey marks its spares as Over, and older versions put them in the panel OverSamp."""
    use = np.array([_USES.get(text.casefold(), "base") for text in layer.texts("siteuse")], object)
    use[[text.casefold() == "oversamp" for text in layer.texts("panel")]] = "over"
    return use


def sample_order(layer: Layer, fields: FieldNames, stratum: np.ndarray, use: np.ndarray) -> np.ndarray:
    """1, 2, 3 ... within each stratum in the order of the rows, then spares by siteID. Rows at one site share one."""
    site, ids = _sites(layer, fields), layer.texts("siteID")
    order = np.zeros(len(site), np.int64)
    for _, rows in groups_of(stratum):
        spares = rows[use[rows] == "over"].tolist()
        ranked = rows[use[rows] != "over"].tolist() + sorted(spares, key=lambda row: (len(ids[row]), ids[row]))
        number = {key: at for at, key in enumerate(dict.fromkeys(site[ranked].tolist()), 1)}
        order[rows] = [number[key] for key in site[rows].tolist()]
    sites = len(set(zip(stratum.tolist(), order.tolist())))
    if sites < len(order):
        say = inform if fields.cluster else warn
        say(
            f"{layer.title} has {len(order):,} rows at {counted(sites, 'site')}. The rows of a site were taken as a "
            "cluster, and each counts with its own weight in a total. Delete any that are there twice, and for "
            "visits in different years choose the Occasion column."
        )
    return order


def _sites(layer: Layer, fields: FieldNames) -> np.ndarray:
    """Equal for rows of one cluster, or else with the same ID or place."""
    if fields.cluster:
        layer.column(fields.cluster)
        texts = layer.texts(fields.cluster)
        if not all(texts):
            warn(f'"{fields.cluster}" is empty in rows {listed(np.flatnonzero(texts == "") + 1)}, which stand alone.')
        return np.array([text or f"row {row}" for row, text in enumerate(texts)], object)
    xy = layer.places()
    place = np.where(np.isfinite(xy).all(axis=1), locations(np.nan_to_num(xy))[0], -1 - np.arange(len(xy)))
    first_place: dict[str, int] = {}
    return np.array(
        [
            first_place.setdefault(text, own) if text else own
            for text, own in zip(layer.texts(fields.id), place.tolist())
        ]
    )
