"""The sites of a field kit, and the columns that the crew fills in."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ....core.errors import SamplingError
from ....core.programmes.history import Season
from ....core.tables.values import tidy
from ..plane.projection import lonlat_of
from ..running.compat import LONG, REAL, TEXT, tr
from ..samples.fieldwork import Units
from ..samples.sample_layer import SampleLayer
from ..samples.visits import Round

BASE, AGAIN, SPARE = "base", "again", "spare"
DATE = "QDate"
STATUSES = ("sampled", "not target", "no access", "unknown")
MOST_SITES = 10_000
# What a kit's tables hold before the crew has written anything.
GIVEN = ("site_id", "occasion", "stratum", "site_use", "lon", "lat")
_RESERVED = (*GIVEN, "status", "date", "notes", "fid", "uuid")


class Column(NamedTuple):
    name: str
    kind: str
    choices: Sequence[str] = ()


class Site(NamedTuple):
    """`row` is its row of the sample, and `spare` its place among its stratum's spares."""

    row: int
    id: str
    stratum: str | None
    role: str
    spare: int | None
    lon: float
    lat: float

    @property
    def use(self) -> str:
        return {BASE: tr("Visit"), AGAIN: tr("Try again"), SPARE: tr("Spare {}").format(self.spare)}[self.role]


class Kit(NamedTuple):
    """`columns` follow the site's ID and the occasion. `earlier` has the visits so far, by column name."""

    sample: SampleLayer
    occasion: str
    sites: Sequence[Site]
    columns: Sequence[Column]
    earlier: Sequence[dict[str, Any]]

    @property
    def title(self) -> str:
        return ", ".join(filter(None, [self.sample.layer.name, self.occasion]))


def sites_of(units: Units, season: Season) -> list[Site]:
    """Stratum by stratum: those to visit, then the spares that are still free."""
    sample, layer = units.sample, units.sample.layer
    role = np.full(len(units.first), "", object)
    role[units.is_spare & np.array([not each for each in season.panels])] = SPARE
    role[season.due & ~season.excluded] = AGAIN
    role[season.expected | (season.call_up > 0)] = BASE
    sites = []
    for number, rows in units.strata:
        unit = units.of_row[rows]
        spares = {each: place for place, each in enumerate(dict.fromkeys(unit[role[unit] == SPARE].tolist()), 1)}
        for wanted in (BASE, AGAIN, SPARE):
            own = rows[role[unit] == wanted]
            places = lonlat_of(layer.crs, layer.context)(layer.site_places(own)).tolist()
            name = sample.names[number]
            sites += [
                Site(row, sample.ids[row], name, wanted, spares.get(units.of_row[row]), *place)
                for row, place in zip(own.tolist(), places)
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


def carried(rounds: Sequence[Round], skipped: Sequence[str], status: str) -> list[dict[str, Any]]:
    """The table's visits so far, without the `skipped` columns and the rows that were never filled in."""
    visits = []
    for each in rounds:
        names = {
            name: name.lower() if name.lower() in _RESERVED else name
            for name in each.results.table_columns
            if name.lower() not in (*GIVEN, "fid", *map(str.lower, skipped))
        }
        names.update({name: "status" for name in names if name.lower() == status.lower()})
        columns = {own: each.results.column(name).values for name, own in names.items()}
        for at, row in enumerate(each.results.site.tolist()):
            values = {name: cells[at] for name, cells in columns.items() if tidy(cells[at])}
            visits += [{**values, "site_id": each.sample.ids[row], "occasion": each.label}] if values else []
    return visits


def all_columns(asked: Sequence[Column], earlier: Sequence[dict[str, Any]]) -> list[Column]:
    """With those of the earlier visits. A column is text if it has to be, to keep what was written in it."""
    columns = {each.name.lower(): each for each in [Column("status", TEXT, STATUSES), Column("date", DATE), *asked]}
    for name in dict.fromkeys(name for visit in earlier for name in visit if name not in (*GIVEN, "uuid", "notes")):
        columns.setdefault(name.lower(), Column(name, REAL))
    patterns = {REAL: r"-?\d+(\.\d+)?(e[-+]?\d+)?", LONG: r"-?\d{1,18}", DATE: r"\d{4}-\d\d-\d\d", TEXT: r"(?s).*"}
    for key, column in columns.items():
        cells = (tidy(value) for visit in earlier for name, value in visit.items() if name.lower() == key)
        if not all(re.fullmatch(patterns[column.kind], cell) for cell in cells):
            columns[key] = column._replace(kind=TEXT)
    return [*columns.values(), Column("notes", TEXT)]


def cells_of(visit: dict[str, Any], columns: Sequence[Column]) -> list[Any]:
    """An earlier visit's values. Numbers are numbers, and all else is text."""
    texts = {name.lower(): tidy(value) for name, value in visit.items()}
    readers = {REAL: float, LONG: int}
    return [
        readers.get(each.kind, str)(texts[each.name.lower()]) if each.name.lower() in texts else None
        for each in columns
    ]
