"""halton:adjust"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.common.feedback import counted, inform, listed, warn
from ...core.programmes.losses import NO_ACCESS, NOT_TARGET, PENDING, SAMPLED, UNKNOWN
from ...core.resources.strata import subject
from ..base import HaltonAlgorithm
from ..support.reading import inputs
from ..support.running import parameters as p
from ..support.running.compat import ANY_LAYER, tr
from ..support.running.settings import Definition, Settings, group
from ..support.samples.field_results import FieldTable, results_table
from ..support.samples.fieldwork import Adjusted, adjusted, warn_of_doubtful_weights
from ..support.samples.foreign import FieldNames, SampleFields
from ..support.samples.statuses import Statuses, meanings
from ..support.samples.visits import OccasionSettings, Visits
from ..support.writing.outputs import Outputs, nullable

_EXCESS_WORTH_A_WARNING = 0.05


class _Table(FieldTable):
    source = results_table(
        tr("A spreadsheet with a column of site IDs and the statuses, if they are not in the sample.")
    )


class _Settings(Settings):
    source = inputs.source("INPUT", tr("Sample"), tr("The whole sample, with its oversample."), ANY_LAYER)
    table = group(_Table)
    when = group(OccasionSettings)
    statuses = group(Statuses)
    fields = group(SampleFields).advanced().then(FieldNames.of)


class Adjust(HaltonAlgorithm):
    key, settings, papers = "adjust", _Settings, ("master",)
    keywords = "weights,non-response,replacement,oversample,status,fieldwork,adjwgt,spsurvey"

    def displayName(self) -> str:
        return tr("Adjust after fieldwork")

    def paragraphs(self) -> list[str]:
        return [
            tr("Lists the spare sites to visit next, and corrects the weights for the sites that were really used."),
            tr(
                "Choose it during the season to call up replacements, and at its end before estimating. Over the "
                "years, keep one table with a row for each visit, and name its Occasion column. A replacement then "
                "joins the panel of the site that it replaces, and a site outside the target is not asked for again."
            ),
            tr(
                "Within each stratum, weights are first scaled to the number of sites used. Sampled sites then also "
                "stand in for those without access, which is right only if those are like the rest of their class. "
                "Sites outside the target population shrink the population instead. Only sampled sites keep a weight."
            ),
        ]

    def results(self) -> list[Definition]:
        return [
            p.sink(
                "OUTPUT", tr("Adjusted sample"), tr("The sample with outcomes, call-ups and new weights."), ANY_LAYER
            ),
            p.number_output("SAMPLED_COUNT", tr("Sites sampled")),
            p.number_output("CALL_UP_COUNT", tr("Replacements to visit next")),
        ]

    def execute(self, settings: _Settings, outputs: Outputs) -> str:
        statuses, meaning = settings.statuses, meanings(settings.statuses.words)
        visits = Visits(settings.source, settings.table, settings.fields, settings.when, [statuses.field])
        status = statuses.named_in([each.results for each in visits.rounds]) or "status"
        (result,) = adjusted(visits.up_to_wanted(may_be_ahead=True), status, meaning, statuses.classes, every=False)
        sample, label = result.round.sample, result.round.label
        warn_of_doubtful_weights(result)
        for number, rows in result.units.strata:
            _report(result, number, rows)
        sample.write(
            outputs, _columns(result, bool(statuses.classes)), tr("Adjusted: {}").format(label or sample.layer.name)
        )
        sampled, not_target, no_access, unknown = (
            int((result.due & (result.outcome == each)).sum()) for each in (SAMPLED, NOT_TARGET, NO_ACCESS, UNKNOWN)
        )
        if no_access and not_target and not unknown:
            _question_eligibility(sampled, not_target, no_access)
        called = result.units.by_row(result.season.call_up) > 0
        outputs.results.update(SAMPLED_COUNT=sampled, CALL_UP_COUNT=int(called.sum()))
        return (
            f"Of {counted(sampled + not_target + no_access + unknown, 'site')} "
            f"evaluated{label and f' on occasion {label}'}, {sampled:,} were sampled, {not_target:,} lay outside the "
            f"target population{f', {unknown:,} were of unknown eligibility' if unknown else ''} and {no_access:,} had "
            f"no access; weights were adjusted for the sites used and for non-response"
        )


def _question_eligibility(sampled: int, not_target: int, no_access: int) -> None:
    """A crew that could not reach a site often cannot tell whether it was in the target either."""
    if not sampled:
        return
    in_target = sampled + no_access * sampled / (sampled + not_target)
    excess = (sampled + no_access) / in_target - 1
    tell = warn if excess >= _EXCESS_WORTH_A_WARNING else inform
    tell(
        "Sites without access all count as part of the target population. If they lie outside it as often as the "
        f"sites that were reached, totals are about {excess:.1%} too high. Move any status that leaves this open from "
        '"No access" to "Unknown eligibility".'
    )


def _columns(result: Adjusted, has_classes: bool) -> dict[str, Sequence[Any]]:
    sample, units, season, weights = result.round.sample, result.units, result.season, result.weights
    evaluated = np.unique(units.of_row[result.due & (result.outcome != PENDING)])
    n_used = np.bincount(sample.stratum[units.first[evaluated]], minlength=len(sample.names)).tolist()

    def of_units(values: Sequence[Any]) -> list[Any]:
        return [values[unit] if unit >= 0 else None for unit in units.of_row.tolist()]

    columns: dict[str, Sequence[Any]] = {
        "incl_prob": nullable(1 / weights.final),
        "weight": nullable(weights.final),
        "outcome": result.outcome.tolist(),
        "call_up": of_units([rank or None for rank in season.call_up.tolist()]),
        "design_wt": nullable(sample.design_weights),
        "used_wt": nullable(weights.used),
        "n_used": of_units([n_used[number] for number in sample.stratum[units.first].tolist()]),
        "adj_due": of_units(season.due.astype(int).tolist()),
        "repl_for": of_units(
            [sample.ids[units.first[unit]] if unit >= 0 else None for unit in season.replaces.tolist()]
        ),
    }
    if units.has_panels:
        panels = [sorted(panel for panel in own if panel > 0) for own in season.panels]
        columns["panel"] = of_units([own[0] if own else None for own in panels])
        if sample.layer.has("panels"):
            columns["panels"] = of_units([",".join(map(str, own)) or None for own in panels])
    if result.round.label or sample.layer.has("adj_occ"):
        columns["adj_occ"] = [result.round.label or None] * len(sample.ids)
    if has_classes or sample.layer.has("adj_class"):
        columns["adj_class"] = [label or None for label in result.label]
    return columns


def _report(result: Adjusted, number: int, rows: np.ndarray) -> None:
    sample, season, unit = result.round.sample, result.season, result.units.of_row[rows]
    name, ids, outcome = subject(sample.names[number], "The sample"), sample.ids[rows], result.outcome[rows]
    if season.call_up[unit].any():
        inform(f"{name} needs these replacements next, in order: {listed(ids[season.call_up[unit] > 0], 50)}.")
    if season.shortfall[number]:
        more = "Draw the sample again with the same seed and a larger oversample."
        warn(
            f"{name} needs {counted(season.shortfall[number], 'more replacement')} than its oversample has left. "
            + ("The weights allow for that." if sample.descriptions[number].is_foreign else more)
        )
    waiting = int((season.expected[unit] & (outcome == PENDING)).sum())
    if waiting:
        inform(f"{name} has {counted(waiting, 'site')} still to visit. Until then, the rest stand in for them.")
    elif not (result.due[rows] & (outcome == SAMPLED)).any() and (outcome[result.due[rows]] != NOT_TARGET).any():
        warn(f"{name} has no sampled site, so estimates will leave it out.")
