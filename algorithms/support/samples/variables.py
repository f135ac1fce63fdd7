"""From the columns of field results to variables and domains, read alike on every occasion."""

from __future__ import annotations

import re
from collections.abc import Sequence
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from ....core.analysis.regularity import plainly_differ
from ....core.analysis.summaries import Variable
from ....core.common.feedback import counted, inform, listed, warn
from ....core.errors import SamplingError
from ....core.programmes.losses import NOT_TARGET
from ....core.resources.strata import natural_order, warn_of_lookalikes
from ....core.tables.measurements import (
    BelowLimit,
    Conventions,
    categories,
    is_measured,
    measured,
    without_codes,
    word_for_absence,
)
from ....core.tables.occasions import looks_like_dates
from ....core.tables.values import text_of, tidy
from ..running import parameters as p
from ..running.compat import tr
from ..running.settings import Settings
from ..writing.schema import sample_fields
from .observations import Observations

_MOST_CATEGORIES = 200
_BOOKKEEPING = re.compile(
    r"(.*[ _-])?(status|date|notes?|comments?|remarks?)|(date|notes?|comments?|remarks?)[ _-].*"
    r"|(eval|visit|site)status|time|occasion|year|observers?|crew|recorder|subplot|quadrat|replicate|fid|uuid|gps_name",
    re.IGNORECASE,
)
_DOMAIN = tr("Also estimate for each value of this field, such as a region or habitat.")


def names_in(text: str) -> tuple[str, ...]:
    return tuple(name.strip() for name in re.split("[,;]", text) if name.strip())


class Subplots(IntEnum):
    REFUSE = 0
    MEAN = 1
    SUM = 2


class Measurements(Settings):
    fields = p.fields("FIELDS", tr("Fields to estimate"), tr("Measurements held in the sample's own fields."))
    columns = p.fields(
        "TABLE_FIELDS",
        tr("Table columns to estimate"),
        tr("If no field or column is chosen, all columns are used but those of statuses, dates and notes."),
        "TABLE",
    )
    domain_field = p.field("DOMAIN_FIELD", tr("Domain field"), _DOMAIN)
    domain_column = p.field("TABLE_DOMAIN_FIELD", tr("Domain column of the table"), _DOMAIN, "TABLE").advanced()
    coded = (
        p.text(
            "CATEGORY_FIELDS",
            tr("Category fields"),
            tr("Names of fields or columns whose numbers are codes for categories, separated by commas."),
        )
        .advanced()
        .then(names_in)
    )
    subplots = (
        p.choice(
            "SUBPLOTS",
            tr("Several rows for a site"),
            tr("How a site's subplots make its value. For categories, the site has their shares."),
            [tr("Refuse them"), tr("Take their mean"), tr("Take their sum")],
        )
        .advanced()
        .then(Subplots)
    )
    blank_is_zero = p.flag(
        "BLANK_IS_ZERO",
        tr("Empty cells mean zero"),
        tr("For counts and cover written down only where there was some. NA still means no value."),
    ).advanced()
    below_limit = (
        p.choice(
            "BELOW_LIMIT",
            tr("Values below a limit"),
            tr("What a value such as <0.5 counts as. One such as >100 counts as its limit."),
            [tr("Refuse them"), tr("Half the limit"), tr("Zero"), tr("The limit")],
        )
        .advanced()
        .then(BelowLimit)
    )
    codes = (
        p.text(
            "MISSING_CODES",
            tr("Codes for no value"),
            tr("Separated by commas, such as -1,999. -9999 is found unasked."),
        )
        .advanced()
        .then(names_in)
    )
    decimal = (
        p.choice(
            "DECIMAL",
            tr("Decimal mark"),
            tr("For numbers stored as text, where 1,234 is ambiguous."),
            [tr("Work it out"), tr("Point (1.5)"), tr("Comma (1,5)")],
        )
        .advanced()
        .then([None, ".", ","].__getitem__)
    )

    @property
    def of_sample(self) -> list[str]:
        return [*self.fields, self.domain_field]


class _Cells(NamedTuple):
    """One column's cells at the sampled sites of all occasions: each one's occasion, and its site's position there."""

    name: str
    values: list[Any]
    occasion: np.ndarray
    position: np.ndarray
    where: list[tuple[Any, int]]
    comma_likely: bool

    def cell(self, at: int) -> str:
        column, index = self.where[at]
        return str(column.cell(index))


class _UnusableError(Exception):
    """A column that is no variable, such as an empty one or one of remarks."""


def _gathered(seen: Sequence[Observations], name: str) -> _Cells:
    values, where, occasions, positions = [], [], [], []
    for number, each in enumerate(seen):
        column = each.round.results.column(name)
        position = each.position[column.site]
        counts = (position >= 0) & each.sampled[position]
        kept = np.flatnonzero(counts).tolist()
        values += [column.values[at] for at in kept]
        where += [(column, at) for at in kept]
        occasions.append(np.full(len(kept), number))
        positions.append(position[counts])
    return _Cells(column.name, values, np.concatenate(occasions), np.concatenate(positions), where, column.comma_likely)


def wanted_names(settings: Measurements, seen: Observations, bookkeeping: Sequence[str]) -> list[str]:
    results = seen.round.results
    names = [*settings.fields, *settings.columns]
    if not names:
        # A crew may well record a weight or a life stage. Only a copy of the sample has ours.
        usable = () if results.in_table("incl_prob") else ("stage", "change", "weight")
        ours = [name for name in sample_fields() if name not in usable]
        reserved = {name.casefold() for name in [*bookkeeping, *ours, settings.domain_column]}
        names = [
            name
            for name in results.table_columns
            if not (
                name.casefold() in reserved
                or _BOOKKEEPING.fullmatch(name)
                or looks_like_dates(results.column(name).values)
            )
        ]
        if skipped := [name for name in results.table_columns if name not in names]:
            inform(f"These columns were not taken as measurements: {listed(skipped, 20)}. Choose any that you want.")
    names += [name for name in settings.coded if name.casefold() not in map(str.casefold, names)]
    if not names:
        raise SamplingError(
            "There is nothing to estimate. Choose the Fields to estimate, or a table with measurements."
        )
    return list(dict.fromkeys(names))


def read_variables(settings: Measurements, seen: Sequence[Observations], names: Sequence[str]) -> list[list[Variable]]:
    """For each name that is usable, its variable on each occasion."""
    variables = []
    for name in names:
        try:
            variables.append(_variable(settings, seen, name))
        except _UnusableError as reason:
            if settings.fields or settings.columns:
                raise SamplingError(f'"{name}" {reason}. Choose another field, or check the table.') from None
            warn(f'Left out "{name}", which {reason}.')
    if names and not variables:
        raise SamplingError("No column of the table can be estimated. Check that it has values for the sampled sites.")
    return variables


def _variable(settings: Measurements, seen: Sequence[Observations], name: str) -> list[Variable]:
    cells, conventions = _gathered(seen, name), Conventions(settings.decimal, settings.below_limit, settings.codes)
    values, unit = without_codes(cells.values, settings.codes), ""
    if all(value is None for value in values):
        raise _UnusableError("has no value for any sampled site")
    empty = np.array([not tidy(value) for value in cells.values] if settings.blank_is_zero else [False] * len(values))
    is_coded = name.casefold() in map(str.casefold, settings.coded)
    is_number = not is_coded and is_measured(values, conventions)
    if is_number:
        numbers, unit = measured(cells.name, values, cells.cell, conventions, cells.comma_likely)
        numbers[empty] = 0
        known, series = np.isfinite(numbers), {"": np.nan_to_num(numbers)}
    else:
        labels = np.array(categories_of(cells.name, values), object)
        labels[empty] = word_for_absence(labels.tolist())
        names = sorted(set(labels.tolist()) - {None}, key=natural_order)
        if not is_coded and sum(each[0].isdigit() for each in names) > 12:
            warn(f'"{name}" was read as {len(names)} categories, such as "{names[0]}". For a mean, write bare numbers.')
        if len(names) > _MOST_CATEGORIES:
            raise _UnusableError(f"has more than {_MOST_CATEGORIES} categories")
        known, series = np.array([label is not None for label in labels]), {each: labels == each for each in names}
    variables = []
    for number, each in enumerate(seen):
        here, sites = cells.occasion == number, len(each.rows)
        position, rows = cells.position[here], np.bincount(cells.position[here], minlength=sites)
        if settings.subplots == Subplots.REFUSE and rows.max() > 1:
            raise SamplingError(
                f"The table has more than one row for {listed(each.sample.ids[each.rows[rows > 1]])}. For subplots, "
                f'set "Several rows for a site" under the advanced parameters. For visits in different years, choose '
                f"the Occasion column."
            )
        if here.any() and empty[here].all():
            warn(
                f'"{name}" is empty throughout occasion {each.round.label}, and was taken as zero. If it was not '
                "measured then, write NA."
            )
        count = np.bincount(position, known[here], sites)
        # A sum stands for all the site's subplots, also those without a value.
        scale = (rows if is_number and settings.subplots == Subplots.SUM else 1) / np.maximum(count, 1)
        by_site = {key: np.bincount(position, own[here], sites) * scale for key, own in series.items()}
        blank = each.sampled & (count == 0)
        if is_number and settings.blank_is_zero and each.fieldwork.recorded:
            blank &= rows > 0
        variables.append(
            Variable(cells.name, blank, by_site[""] if is_number else None, {} if is_number else by_site, unit)
        )
        _warn_of_gaps(each, name, variables[-1])
    return variables


def categories_of(name: str, values: Sequence[object]) -> list[str | None]:
    labels = categories(values)
    warn_of_lookalikes(sorted({label for label in labels if label is not None}), name)
    return labels


def _warn_of_gaps(seen: Observations, name: str, variable: Variable) -> None:
    sample, blank = seen.sample, variable.blank
    title = f'"{variable.name}"' + (f" on occasion {seen.round.label}" if seen.round.label else "")
    if blank.any():
        outside = (
            ""
            if seen.fieldwork.recorded
            else ' If some were not in the target population, run "Adjust after fieldwork" first.'
        )
        warn(
            f"{title} is missing for {counted(int(blank.sum()), 'site')} ({listed(sample.ids[seen.rows[blank]], 5)}). "
            f"The other sites of their strata stand in for them, which is right only if they are alike.{outside}"
        )
        empty = set(seen.stratum_names[blank]) - set(seen.stratum_names[seen.sampled & ~blank]) - {None}
        if empty:
            warn(f"{title} has no value in the strata {listed(sorted(empty))}, which its estimates leave out.")
    column = seen.round.results.column(name)
    idle = ~((seen.position >= 0) & seen.sampled[seen.position]) & (seen.fieldwork.outcome != NOT_TARGET)
    idle &= np.isin(np.arange(len(idle)), sample.live)
    unused = list(
        dict.fromkeys(site for site, value in zip(column.site.tolist(), column.values) if idle[site] and text_of(value))
    )
    if unused and (sample.is_ours or seen.fieldwork.recorded):
        state = "spare, unvisited or without access" if seen.fieldwork.recorded else "spare"
        warn(
            f"Left out the values of {title} at {counted(len(unused), 'site')} marked {state} "
            f'({listed(sample.ids[unused], 5)}). If they were sampled, say so in "Adjust after fieldwork" first.'
        )
    if variable.numbers is not None:
        warn_of_odd_legacy(seen, title, variable.numbers, seen.sampled & ~blank)


def warn_of_odd_legacy(seen: Observations, what: str, values: np.ndarray, counted_sites: np.ndarray) -> None:
    sites = seen.sites
    for number in np.unique(sites.stratum[sites.legacy]).tolist():
        own = counted_sites & (sites.stratum == number)
        if plainly_differ(values[own], sites.weight[own], sites.legacy[own]):
            warn(
                f"Legacy and new sites differ in {what} by more than chance allows. The legacy sites were probably "
                "no equal-probability sample of this resource, and then bias the estimates. Draw without them, or "
                "give their ground a stratum of its own."
            )
