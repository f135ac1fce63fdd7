"""Columns that sort sites into groups: domains, and the outcomes themselves."""

from __future__ import annotations

import re

import numpy as np

from ....core.analysis.summaries import Variable
from ....core.common.feedback import counted, inform, warn
from ....core.errors import SamplingError
from ....core.programmes.losses import PENDING
from ....core.resources.strata import natural_order
from ....core.tables.measurements import Conventions, is_measured, without_codes
from .observations import Observations
from .variables import Measurements, categories_of


def site_labels(seen: Observations, name: str, among: np.ndarray) -> np.ndarray:
    """One category for each of the sites `among` those due; None where there is none."""
    column, labels = seen.round.results.column(name), np.full(len(seen.rows), None, object)
    position = seen.position[column.site]
    cells = np.flatnonzero((position >= 0) & among[position]).tolist()
    for at, label in zip(cells, categories_of(column.name, [column.values[at] for at in cells])):
        if None not in (label, labels[position[at]]) and label != labels[position[at]]:
            raise SamplingError(
                f"{column.cell(at)} differs from an earlier row of the same site. Give a site just one."
            )
        labels[position[at]] = label or labels[position[at]]
    return labels


def read_domains(settings: Measurements, seen: Observations, among: np.ndarray) -> dict[str, np.ndarray]:
    """The labels of the strata, and of each domain field."""
    domains = {seen.sample.fields.stratum: seen.stratum_names} if seen.sample.fields.stratum else {}
    for name in filter(None, (settings.domain_field, settings.domain_column)):
        labels = domains[seen.round.results.column(name).name] = site_labels(seen, name, among)
        blank = sum(label is None for label in labels[among])
        if blank:
            warn(f'"{name}" is missing for {counted(blank, "site")}, which count towards no domain of it.')
    return domains


def outcome_variable(seen: Observations, name: str) -> Variable | None:
    """The variable, if this is a column of statuses: its shares are of all the ground, not just of what was sampled."""
    is_status = re.fullmatch(r"(.*[ _-]|eval)?status|outcome", seen.round.results.column(name).name, re.IGNORECASE)
    if not seen.fieldwork.recorded or not (is_status or seen.sample.fields.weight.lower() == "used_wt"):
        return None
    evaluated = seen.outcome != PENDING
    column = seen.round.results.column(name)
    if not is_status and is_measured(without_codes(column.values, ()), Conventions()):
        return None
    labels = site_labels(seen, name, evaluated)
    lost = evaluated & ~seen.sampled
    if lost.any() and all(label is None for label in labels[lost]):
        return None
    # A site that an earlier occasion showed to be outside the target has no row on this one.
    words = dict(zip(seen.outcome.tolist(), labels.tolist()))
    words.update({outcome: label for outcome, label in zip(seen.outcome.tolist(), labels.tolist()) if label})
    labels = np.array(
        [label or (words[outcome] or outcome if is_status else None) for outcome, label in zip(seen.outcome, labels)],
        object,
    )
    names = sorted(set(labels[evaluated].tolist()) - {None}, key=natural_order)
    inform(f'The shares of "{column.name}" are of all the ground that was evaluated, whether or not it was sampled.')
    blank = evaluated & np.array([label is None for label in labels])
    return Variable(column.name, blank, None, {each: ((labels == each) & evaluated).astype(float) for each in names})
