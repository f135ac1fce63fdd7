"""Columns that sort sites into groups: domains, and the outcomes themselves."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ....core.analysis.summaries import Variable
from ....core.common.feedback import counted, inform, warn
from ....core.errors import SamplingError
from ....core.programmes.losses import NOT_TARGET, PENDING
from ....core.resources.strata import natural_order
from ....core.tables.delimited import same_name
from ....core.tables.measurements import Conventions, is_measured, without_codes
from .observations import Observations
from .statuses import MAYBE_STATUS
from .variables import Measurements, categories_of


def site_labels(seen: Sequence[Observations], name: str, among: Sequence[np.ndarray]) -> list[np.ndarray]:
    """For each occasion, one category for each of the sites `among` those due; None where there is none."""
    columns, cells = [each.round.results.column(name) for each in seen], []
    for number, (each, column) in enumerate(zip(seen, columns)):
        position = each.position[column.site]
        kept = np.flatnonzero((position >= 0) & among[number][position])
        cells += [(number, at, site) for at, site in zip(kept.tolist(), position[kept].tolist())]
    labels = [np.full(len(each.rows), None, object) for each in seen]
    spelt_alike = categories_of(columns[0].name, [columns[number].values[at] for number, at, _ in cells])
    for (number, at, site), label in zip(cells, spelt_alike):
        earlier = labels[number][site]
        if label and earlier and label != earlier:
            raise SamplingError(
                f"{columns[number].cell(at)} differs from an earlier row of the same site. Give a site just one."
            )
        labels[number][site] = label or earlier
    return labels


def _carry_over(seen: Sequence[Observations], labels: Sequence[np.ndarray], among: Sequence[np.ndarray]) -> None:
    """A site without a label keeps the last that it had, or else takes the first that it gets."""
    if len(seen) == 1 or not (seen[0].sample is seen[-1].sample or seen[0].sample.fields.id):
        return
    occasions = list(zip(seen, labels, among))
    for order in (occasions, occasions[::-1]):
        known: dict[str, str] = {}
        for each, own, wanted in order:
            ids = each.sample.ids[each.rows[wanted]].tolist()
            known.update((site, label) for site, label in zip(ids, own[wanted]) if site and label)
            own[wanted] = [label or known.get(site) for site, label in zip(ids, own[wanted])]


def read_domains(settings: Measurements, seen: Sequence[Observations], evaluated: bool) -> list[dict[str, np.ndarray]]:
    """For each occasion, the labels of the strata and of each domain field: at sites `evaluated`, or sampled."""
    among = [each.outcome != PENDING if evaluated else each.sampled for each in seen]
    domains = [{each.sample.fields.stratum: each.stratum_names} if each.sample.fields.stratum else {} for each in seen]
    for name in filter(None, (settings.domain_field, settings.domain_column)):
        labels = site_labels(seen, name, among)
        _carry_over(seen, labels, among)
        for each, found, own, wanted in zip(seen, domains, labels, among):
            found[each.round.results.column(name).name] = own
            if blank := sum(label is None for label in own[wanted]):
                effect = (
                    f" on occasion {each.round.label}. That can pass for a change in totals" if len(seen) > 1 else ""
                )
                warn(f'"{name}" is missing for {counted(blank, "site")}, which count towards no domain of it{effect}.')
    return domains


def outcome_variables(seen: Sequence[Observations], name: str) -> list[Variable]:
    """Nothing unless this is a column of statuses, whose shares are of all the ground, not just of what was sampled."""
    first, columns = seen[0], [each.round.results.column(name) for each in seen]
    title = columns[0].name
    is_status = same_name(title, first.fieldwork.status) or MAYBE_STATUS.fullmatch(title)
    if not first.fieldwork.recorded or not (is_status or first.sample.fields.weight.lower() == "used_wt"):
        return []
    if not is_status and any(is_measured(without_codes(each.values, ()), Conventions()) for each in columns):
        return []
    evaluated = [each.outcome != PENDING for each in seen]
    labels = site_labels(seen, name, evaluated)
    of_lost = [label for each, own, done in zip(seen, labels, evaluated) for label in own[done & ~each.sampled]]
    if of_lost and not any(of_lost) and not same_name(title, first.fieldwork.status):
        return []
    if is_status:
        _name_remembered(seen, labels, evaluated)
    names = sorted({label for own in labels for label in own if label}, key=natural_order)
    inform(f'The shares of "{title}" are of all the ground that was evaluated, whether or not it was sampled.')
    return [
        Variable(title, done & ~own.astype(bool), None, {each: (own == each).astype(float) for each in names})
        for own, done in zip(labels, evaluated)
    ]


def _name_remembered(seen: Sequence[Observations], labels: Sequence[np.ndarray], among: Sequence[np.ndarray]) -> None:
    """A site that an earlier occasion showed to be outside the target has no row on this one."""
    _carry_over(seen, labels, [each.outcome == NOT_TARGET for each in seen])
    words = {outcome: label for each, own in zip(seen, labels) for outcome, label in zip(each.outcome, own) if label}
    for each, own, wanted in zip(seen, labels, among):
        unnamed = wanted & ~own.astype(bool)
        own[unnamed] = [words.get(outcome, outcome.replace("_", " ")) for outcome in each.outcome[unnamed]]
