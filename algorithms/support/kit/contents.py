"""The sites of a field kit, and the columns that the crew fills in."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ....core.common.feedback import listed, warn
from ....core.errors import SamplingError
from ....core.fieldwork.rounds import Units
from ....core.fieldwork.sites import Sites
from ....core.programmes.history import Season
from ....core.tables.values import tidy
from ....core.tables.waypoints import waypoint_names
from ....core.understanding.visits import Visit
from ..plane.projection import lonlat_of
from ..reading.layers import Layer
from ..running.compat import LONG, REAL, TEXT, tr
from ..samples.sample_layer import SampleLayer

FILES = {
    "PROJECT": "project.qgz",
    "PACKAGE": "survey.gpkg",
    "GPX": "sites.gpx",
    "PDF": "sites.pdf",
    "WORKBOOK": "results.xlsx",
}
BASE, AGAIN, SPARE = "base", "again", "spare"
DATE = "QDate"
STATUSES = ("sampled", "not target", "no access", "unknown")
MOST_SITES = 10_000
# What a kit's tables hold before the crew has written anything.
GIVEN = ("site_id", "occasion", "stratum", "site_use", "lon", "lat", "gps_name")
_RESERVED = (*GIVEN, "status", "date", "notes", "fid", "uuid")


class Column(NamedTuple):
    name: str
    kind: str
    choices: Sequence[str] = ()


class Site(NamedTuple):
    """`row` is its row of the sample, `spare` its place among its stratum's spares, and `waypoint` its GPS name."""

    row: int
    id: str
    stratum: str | None
    role: str
    spare: int | None
    lon: float
    lat: float
    waypoint: str

    @property
    def use(self) -> str:
        return {BASE: tr("Visit"), AGAIN: tr("Try again"), SPARE: tr("Spare {}").format(self.spare)}[self.role]


class Kit(NamedTuple):
    """`columns` follow the site's ID and the occasion. `earlier` has the visits so far, by column name."""

    sample: SampleLayer
    design: Sites
    occasion: str
    sites: Sequence[Site]
    columns: Sequence[Column]
    earlier: Sequence[dict[str, Any]]

    @property
    def title(self) -> str:
        return ", ".join(filter(None, [self.sample.layer.name, self.occasion]))

    @property
    def has_short_names(self) -> bool:
        return any(site.waypoint != site.id for site in self.sites)


def sites_of(layer: Layer, units: Units, season: Season) -> list[Site]:
    """Stratum by stratum: those to visit, then the spares that are still free."""
    sample = units.sites
    role = np.full(len(units.first), "", object)
    role[units.is_spare & np.array([not each for each in season.panels])] = SPARE
    role[season.due & ~season.excluded] = AGAIN
    role[season.expected | (season.call_up > 0)] = BASE
    sites, waypoints = [], waypoint_names(sample.ids.tolist())
    for number, rows in units.strata:
        unit = units.of_row[rows]
        spares = {each: place for place, each in enumerate(dict.fromkeys(unit[role[unit] == SPARE].tolist()), 1)}
        for wanted in (BASE, AGAIN, SPARE):
            own = rows[role[unit] == wanted]
            places = lonlat_of(layer.crs, layer.context)(layer.site_places(own)).tolist()
            name = sample.strata[number]
            sites += [
                Site(
                    row,
                    sample.ids[row],
                    name,
                    wanted,
                    spares.get(units.of_row[row]),
                    lon,
                    lat,
                    waypoints[sample.ids[row]],
                )
                for row, (lon, lat) in zip(own.tolist(), places)
            ]
    if len(sites) > MOST_SITES:
        raise SamplingError(
            f"That makes {len(sites):,} sites, and a kit holds at most {MOST_SITES:,}. Make one for each crew's "
            f"strata, by filtering the sample."
        )
    return sites


def measurements(text: str) -> list[Column]:
    """Read `depth, nests: count, habitat: bog|heath, observer: text`."""
    columns: list[Column] = []
    for item in filter(str.strip, re.split("[,;\n]", text)):
        name, _, kind = map(tidy, item.partition(":"))
        kinds = {"": REAL, "number": REAL, "count": LONG, "text": TEXT}
        choices = list(dict.fromkeys(filter(None, map(tidy, kind.split("|"))))) if "|" in kind else []
        if not name or not name.isprintable() or not (choices or kind.lower() in kinds):
            raise SamplingError(
                f'The measurement "{item.strip()}" cannot be read. After a name may come ": count", ": text", or '
                f'choices such as ": bog|heath".'
            )
        if name.lower() in (*_RESERVED, *(each.name.lower() for each in columns)):
            raise SamplingError(
                f'The kit has a column "{name}" already. Give the measurement another name, or remove it.'
            )
        columns.append(Column(name, TEXT if choices else kinds[kind.lower()], choices))
    return columns


def carried(rounds: Sequence[Visit], dated_by: str, status: str) -> list[dict[str, Any]]:
    """The table's visits so far, less the rows that were never filled in and whatever only repeats the sample."""
    visits = []
    for each in rounds:
        layer = each.sample.columns
        columns = {name: each.results.column(name).values for name in each.results.table_columns}
        told = {name: layer.texts(name) for name in ("stratum", "lon", "lat")}
        for at, row in enumerate(each.results.site.tolist()):
            values = {}
            for name, cells in columns.items():
                key, text = name.lower(), tidy(cells[at])
                repeats = key in told and _is_same(text, told[key][row])
                if text and not (
                    repeats
                    or key in ("fid", "site_use", "gps_name")
                    or (key == dated_by.lower() and _is_same(text, each.label))
                ):
                    values[_kit_name(name, status)] = cells[at]
            visits += [{**values, "site_id": each.sample.sites.ids[row], "occasion": each.label}] if values else []
    return visits


def _is_same(text: str, other: str) -> bool:
    """Coordinates may have been rounded."""
    are_numbers = all(re.fullmatch(r"-?\d+(\.\d+)?", each) for each in (text, other))
    return text == other or (are_numbers and abs(float(text) - float(other)) < 1e-6)


def _kit_name(name: str, status: str) -> str:
    key = name.lower()
    if key == status.lower():
        return "status"
    return f"own_{key}" if key in (*GIVEN, "status") else key if key in _RESERVED else name


def _holds(kind: str, value: Any) -> bool:
    """Whether a column of this kind would give the value back as it was written, or with only other trailing zeros."""
    text = tidy(value)
    if kind == REAL and isinstance(value, str):
        return bool(re.fullmatch(r"-?(0|[1-9]\d{0,11})(\.\d+)?", text))
    patterns = {REAL: r"-?[\d.]+(e[-+]?\d+)?", LONG: r"-?(0|[1-9]\d{0,14})", DATE: r"\d{4}-\d\d-\d\d"}
    return kind == TEXT or bool(re.fullmatch(patterns[kind], text))


def all_columns(
    asked: Sequence[Column], earlier: Sequence[dict[str, Any]], in_table: Sequence[str] = ()
) -> list[Column]:
    """With those of the table so far. A column is text if it has to be, to keep what was written in it."""
    columns = {each.name.lower(): each for each in [Column("status", TEXT, STATUSES), Column("date", DATE), *asked]}
    names = dict.fromkeys([*in_table, *(name for visit in earlier for name in visit)])
    unasked = [name for name in names if name.lower() not in (*_RESERVED, *columns)]
    columns.update({name.lower(): Column(name, REAL) for name in unasked})
    for key, column in columns.items():
        cells = [value for visit in earlier for name, value in visit.items() if name.lower() == key]
        if not all(_holds(column.kind, cell) for cell in cells) or (column.name in unasked and not cells):
            columns[key] = column._replace(kind=TEXT)
    if unasked:
        warn(
            f"{listed(unasked)} came from the table, without any list of choices. To keep those, give the Measurements "
            f"again."
        )
    return [*columns.values(), Column("notes", TEXT)]


def cells_of(visit: dict[str, Any], columns: Sequence[Column]) -> list[Any]:
    """An earlier visit's values. Numbers are numbers, and all else is text."""
    texts = {name.lower(): tidy(value) for name, value in visit.items()}
    if "notes" in visit:
        texts["notes"] = "\n".join(map(tidy, str(visit["notes"]).splitlines()))
    readers = {REAL: float, LONG: int}
    return [
        readers.get(each.kind, str)(texts[each.name.lower()]) if each.name.lower() in texts else None
        for each in columns
    ]
