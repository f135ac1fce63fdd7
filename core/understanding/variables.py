"""From the columns of field results to variables and domains, read alike on every occasion."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..analysis.summaries import Variable
from ..common.feedback import inform, listed, warn
from ..errors import SamplingError
from ..fieldwork.cautions import warn_of_values
from ..fieldwork.observations import Observations
from ..programmes.losses import NOT_TARGET
from ..resources.strata import natural_order, warn_of_lookalikes
from ..tables.measurements import (
    categories,
    is_measured,
    measured,
    without_codes,
    word_for_absence,
)
from ..tables.occasions import looks_like_dates
from ..tables.values import text_of, tidy
from .choices import Subplots, ValueChoices
from .results import Results
from .sample import OUR_FIELDS, Sample

_MOST_CATEGORIES = 200
_BOOKKEEPING = re.compile(
    r"(.*[ _-])?(status|date|notes?|comments?|remarks?)|(date|notes?|comments?|remarks?)[ _-].*"
    r"|(eval|visit|site)status|time|occasion|year|observers?|crew|recorder|subplot|quadrat|replicate|fid|uuid|gps_name",
    re.IGNORECASE,
)


class Seen(NamedTuple):
    """An occasion's sample and results, with the sites that were `due` and their weights."""

    sample: Sample
    results: Results
    due: Observations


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


def _gathered(seen: Sequence[Seen], name: str) -> _Cells:
    values, where, occasions, positions = [], [], [], []
    for number, each in enumerate(seen):
        column = each.results.column(name)
        position, counts = each.due.position[column.site], each.due.by_row(each.due.sampled)[column.site]
        kept = np.flatnonzero(counts).tolist()
        values += [column.values[at] for at in kept]
        where += [(column, at) for at in kept]
        occasions.append(np.full(len(kept), number))
        positions.append(position[counts])
    return _Cells(column.name, values, np.concatenate(occasions), np.concatenate(positions), where, column.comma_likely)


def wanted_names(
    chosen: Sequence[str], choices: ValueChoices, results: Results, bookkeeping: Sequence[str]
) -> list[str]:
    names = list(chosen)
    if not names:
        # A crew may well record a weight or a life stage. Only a copy of the sample has ours.
        usable = () if results.in_table("incl_prob") else ("stage", "change", "weight")
        ours = [name for name in OUR_FIELDS if name not in usable]
        reserved = {name.casefold() for name in [*bookkeeping, *ours]}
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
    names += [name for name in choices.coded if name.casefold() not in map(str.casefold, names)]
    if not names:
        raise SamplingError(
            "There is nothing to estimate. Choose the Fields to estimate, or a table with measurements."
        )
    return list(dict.fromkeys(names))


def read_variables(
    choices: ValueChoices, seen: Sequence[Seen], names: Sequence[str], were_chosen: bool
) -> list[list[Variable]]:
    """For each name that is usable, its variable on each occasion."""
    variables = []
    for name in names:
        try:
            variables.append(_variable(choices, seen, name))
        except _UnusableError as reason:
            if were_chosen:
                raise SamplingError(f'"{name}" {reason}. Choose another field, or check the table.') from None
            warn(f'Left out "{name}", which {reason}.')
    if names and not variables:
        raise SamplingError("No column of the table can be estimated. Check that it has values for the sampled sites.")
    return variables


def _variable(choices: ValueChoices, seen: Sequence[Seen], name: str) -> list[Variable]:
    cells, conventions = _gathered(seen, name), choices.conventions
    values, unit = without_codes(cells.values, conventions.codes), ""
    if all(value is None for value in values):
        raise _UnusableError("has no value for any sampled site")
    empty = np.array([not tidy(value) for value in cells.values] if choices.blank_is_zero else [False] * len(values))
    is_coded = name.casefold() in map(str.casefold, choices.coded)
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
    for number, own in enumerate(seen):
        each = own.due
        here, sites = cells.occasion == number, len(each.rows)
        position, rows = cells.position[here], np.bincount(cells.position[here], minlength=sites)
        if choices.subplots == Subplots.REFUSE and rows.max() > 1:
            raise SamplingError(
                f"The table has more than one row for {listed(each.ids[rows > 1])}. For subplots, "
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
        scale = (rows if is_number and choices.subplots == Subplots.SUM else 1) / np.maximum(count, 1)
        by_site = {key: np.bincount(position, part[here], sites) * scale for key, part in series.items()}
        blank = each.sampled & (count == 0)
        if is_number and choices.blank_is_zero and each.round.has_statuses:
            blank &= rows > 0
        variables.append(
            Variable(cells.name, blank, by_site[""] if is_number else None, {} if is_number else by_site, unit)
        )
        warn_of_values(each, variables[-1], _unused(own, name))
    return variables


def categories_of(name: str, values: Sequence[object]) -> list[str | None]:
    labels = categories(values)
    warn_of_lookalikes(sorted({label for label in labels if label is not None}), name)
    return labels


def _unused(seen: Seen, name: str) -> np.ndarray:
    """The rows of the sample that have a value, though they are neither sampled nor outside the target."""
    column, due = seen.results.column(name), seen.due
    idle = ~due.by_row(due.sampled) & (due.fieldwork.outcome != NOT_TARGET) & due.sites.is_live
    written = (column.site[at] for at in np.flatnonzero(idle[column.site]).tolist() if text_of(column.values[at]))
    return np.array(list(dict.fromkeys(written)), int)
