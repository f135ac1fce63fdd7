"""A sample and its field results, sorted into occasions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....core.common.feedback import counted, inform, listed, warn
from ....core.errors import SamplingError
from ....core.tables.occasions import Dates, Occasions, read_occasions, time_after, year_of
from ....core.tables.values import text_of
from ..reading.layers import Layer
from ..reading.sources import VectorSource
from ..reading.tables import Table
from ..running import parameters as p
from ..running.compat import tr
from ..running.settings import Settings
from . import foreign
from .field_results import FieldTable, Results
from .foreign import FieldNames
from .sample_layer import SampleLayer, is_ours
from .statuses import failed_tries, status_column

_USUAL_COLUMNS = ("occasion", "year", "season", "date")


class OccasionSettings(Settings):
    field = p.text(
        "OCCASION_FIELD",
        tr("Occasion column"),
        tr("The column that dates each visit, by year, date or label. It may be in the table or else in the sample."),
    )
    wanted = p.text("OCCASION", tr("Occasion"), tr("The one occasion wanted. By default the latest."))
    dates = (
        p.choice(
            "DATES",
            tr("Dates as occasions"),
            tr("Which dates make one occasion. By default a field season does, unless sites are revisited within it."),
            [tr("Work it out"), tr("Each date"), tr("Each month"), tr("Each calendar year")],
        )
        .advanced()
        .then(Dates)
    )


class Round(NamedTuple):
    """One occasion's sample and results. Without an occasion column, `label` is empty."""

    label: str
    time: float
    sample: SampleLayer
    results: Results


class Visits:
    """`rounds` are in order of time, which counts in `time_unit`s. `own` names the fields chosen from the sample.

    All rounds have one sample, unless a layer from elsewhere has a row, and a weight, for each visit.
    With `all_dated`, a visit with no occasion is refused instead of being left out.
    """

    def __init__(
        self,
        source: VectorSource,
        table: FieldTable,
        chosen: FieldNames,
        when: OccasionSettings,
        own: Sequence[str],
        need_occasions: bool = False,
        all_dated: bool = False,
    ) -> None:
        layer = source.read("sample")
        layer.require([], "")
        id_field = chosen.id or ("site_id" if is_ours(layer) else foreign.recognised(layer, chosen).id)
        self._when, self.time_unit, self._needs_dates = when, "", all_dated
        self._occasions: Occasions | None = None
        results = Results.joined(layer, table.read(layer, id_field), id_field, own)
        self.field = when.field or _usual_column(results, need_occasions or bool(when.wanted))
        if self.field and results.in_table(self.field) and not _worth_dating(results, self.field).any():
            results = results.only(np.arange(0))
            time = read_occasions([when.wanted], [0], "Occasion").times[0] if when.wanted else 0
            self.rounds = [Round(when.wanted, time, SampleLayer(layer, chosen), results)]
        elif not self.field:
            self.rounds = [Round("", 0, SampleLayer(layer, chosen), results)]
        elif results.in_table(self.field) and layer.has(self.field) and _repeats(layer.texts(id_field)):
            # Both have a row for each visit, so they are joined on the occasion too.
            theirs, own = map(text_of, results.column(self.field).values), layer.texts(self.field)[results.site]
            results = results.only(np.array([one == other for one, other in zip(theirs, own)], bool))
            self.rounds = self._of_layer(layer, chosen, results, id_field)
        elif results.in_table(self.field):
            self.rounds = self._of_table(SampleLayer(layer, chosen), results)
        elif results.table is None and is_ours(layer) and layer.has("site_id", self.field):
            # Our sample, joined to its visits: the first row of each site is the sample, and all are its table.
            first = {site: row for row, site in reversed(list(enumerate(layer.texts("site_id"))))}
            sites = layer.take(sorted(first.values()))
            self.rounds = self._of_table(
                SampleLayer(sites, chosen), Results.joined(sites, Table.of_layer(layer, "site_id"), "")
            )
        else:
            self.rounds = self._of_layer(layer, chosen, results, id_field)

    def _read(self, results: Results, sites: Sequence[object]) -> Occasions:
        column = results.column(self.field)
        occasions = self._occasions = read_occasions(column.values, sites, column.name, self._when.dates)
        self.time_unit = occasions.unit
        undated = np.flatnonzero(occasions.number < 0).tolist()
        if undated:
            cell, rows = column.cell(undated[0]), counted(len(undated), "row")
            if self._needs_dates:
                raise SamplingError(f"{cell} is empty. Fill in the {rows} with no occasion, which would be lost.")
            warn(f"{cell} is empty. Left out the {rows} with no occasion.")
        return occasions

    def _of_table(self, sample: SampleLayer, results: Results) -> list[Round]:
        results = results.only(_worth_dating(results, self.field))
        # A second try at a site is no sign of a new occasion.
        sites = np.where(_failed(results), -1 - np.arange(len(results.site)), results.site)
        occasions = self._read(results, sites.tolist())
        return [
            Round(label, time, sample, results.only(occasions.number == number))
            for number, (label, time) in enumerate(zip(occasions.labels, occasions.times))
        ]

    def _of_layer(self, layer: Layer, chosen: FieldNames, results: Results, id_field: str) -> list[Round]:
        sites = [text or tuple(xy) for text, xy in zip(layer.texts(id_field), layer.places().tolist())]
        occasions, rounds = self._read(Results.joined(layer, None, ""), sites), []
        for number, (label, time) in enumerate(zip(occasions.labels, occasions.times)):
            rows = np.flatnonzero(occasions.number == number)
            part, own = layer.take(rows.tolist()), results.only(np.isin(results.site, rows))
            joined = Results(part, own.table, own.rows, np.searchsorted(rows, own.site), own.own)
            rounds.append(Round(label, time, SampleLayer(part, chosen), joined))
        return rounds

    def up_to_wanted(self, may_be_ahead: bool = False) -> list[Round]:
        """The rounds that end with the one wanted. One that is ahead of the table has no results yet."""
        wanted, last = self._when.wanted, self.rounds[-1]
        if not wanted or self._occasions is None:
            if last.label:
                inform(f"The latest occasion is {last.label}.")
            return self.rounds
        number = self._occasions.find(wanted)
        if number is not None:
            return self.rounds[: number + 1]
        time = time_after(wanted, last.label, last.time)
        if time is None or not (may_be_ahead and last.sample is self.rounds[0].sample):
            raise SamplingError(
                f'There is no occasion "{wanted}" in "{self.field}". Choose one of '
                f"{listed(self._occasions.labels, 30)}."
            )
        inform(f'No visit of the occasion "{wanted}" is in the table yet.')
        return [*self.rounds, Round(wanted, time, last.sample, last.results.only(np.arange(0)))]


def _repeats(ids: np.ndarray) -> bool:
    return all(ids) and len(set(ids)) < len(ids)


def _failed(results: Results) -> np.ndarray:
    """A mask of the table's records of sites that were not reached."""
    status = status_column([results])
    if not status or status in results.own:
        return np.zeros(len(results.site), bool)
    return failed_tries(results.column(status))


def _usual_column(results: Results, needed: bool) -> str:
    """Unasked, a column of a usual name gives occasions if sites come back under it: for dates, in another year."""
    if not needed:
        for name in (name for name in _USUAL_COLUMNS if results.in_table(name)):
            names_occasions = name in _USUAL_COLUMNS[:2]
            when: Sequence[object] = [text_of(value) for value in results.column(name).values]
            if not names_occasions:
                # A survey may run into a second summer, to try again what it could not reach.
                when = [0 if failed else year_of(str(text or "")) for text, failed in zip(when, _failed(results))]
            visits = {(site, each) for site, each in zip(results.site.tolist(), when) if each}
            if len(visits) > len({site for site, _ in visits}):
                inform(f'Sites have rows for several values of "{name}", which was taken as the Occasion column.')
                return name
            if len({each for _, each in visits}) > 1 and names_occasions:
                warn(f'All values of "{name}" were taken together. For one of them, make it the Occasion column.')
        return ""
    found = [name for name in _USUAL_COLUMNS if results.in_table(name)]
    found += [name for name in _USUAL_COLUMNS if results.sample.has(name)]
    if not found:
        raise SamplingError("No column says when each visit was made. Name the Occasion column.")
    inform(f'"{found[0]}" was taken as the Occasion column.')
    return found[0]


def _worth_dating(results: Results, field: str) -> np.ndarray:
    """A mask without the records that hold nothing but what the sample told, as those of a blank form do."""
    table, told = results.table, ("stratum", "site_use", "samp_order", "panel", "lon", "lat", "fid", "gps_name")
    if table is None:
        return np.zeros(0, bool)
    columns = [at for at, name in enumerate(table.names) if at != table.key and (name not in told or name == field)]
    return np.array([any(text_of(table.rows[row][at]) for at in columns) for row in results.rows.tolist()], bool)
