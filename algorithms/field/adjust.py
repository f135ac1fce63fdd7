"""halton:adjust"""

from __future__ import annotations

import re

import numpy as np

from ...core.common.feedback import checkpoint, counted, inform, listed, warn
from ...core.errors import SamplingError
from ...core.programmes.adjust import (
    NOT_TARGET,
    OUTCOMES,
    PENDING,
    SAMPLED,
    Adjustment,
    Visits,
    adjust_stratum,
)
from ...core.resources.strata import subject
from ...core.tables.values import text_of, tidy
from ..base import HaltonAlgorithm
from ..support.reading import inputs
from ..support.running import parameters as p
from ..support.running.compat import ANY_LAYER, tr
from ..support.running.settings import Definition, Settings, group
from ..support.samples.field_results import FieldTable, Results, results_table
from ..support.samples.sample_layer import SampleLayer
from ..support.writing.outputs import Outputs, nullable

_VALUES = tr("Statuses that mean this, separated by commas. Case, and spaces or dashes between words, do not matter.")


class _Table(FieldTable):
    source = results_table(tr("A spreadsheet with a site_id column and the statuses, if they are not in the sample."))


class _Settings(Settings):
    source = inputs.source("INPUT", tr("Sample"), tr("The whole sample, with its oversample."), ANY_LAYER)
    status_field = p.field("STATUS_FIELD", tr("Status field"), tr("The field that says what became of each site."))
    table = group(_Table)
    status_column = p.field("TABLE_STATUS_FIELD", tr("Status column of the table"), tr('By default "status".'), "TABLE")
    sampled = p.text("SAMPLED_VALUES", tr("Sampled"), _VALUES, "sampled")
    not_target = p.text("NOT_TARGET_VALUES", tr("Not in the target population"), _VALUES, "not target,non-target")
    no_access = p.text("NO_ACCESS_VALUES", tr("No access"), _VALUES, "no access")
    pending = p.text(
        "PENDING_VALUES",
        tr("Not yet visited"),
        tr("As above. An empty status means this too."),
        "not visited,not yet visited,pending",
    )


class Adjust(HaltonAlgorithm):
    key, settings, papers = "adjust", _Settings, ("master",)
    keywords = "weights,non-response,replacement,oversample,status,fieldwork,adjwgt,spsurvey"

    def displayName(self) -> str:
        return tr("Adjust after fieldwork")

    def paragraphs(self) -> list[str]:
        return [
            tr("Lists the spare sites to visit next, and corrects the weights for the sites that were really used."),
            tr(
                "Choose it during the season to call up replacements, and at its end before estimating. "
                "It can be run again on its own output."
            ),
            tr(
                "Within each stratum, weights are first scaled to the number of sites used. Sampled sites then also "
                "stand in for those without access, which is right only if those are like the rest. Sites outside the "
                "target population shrink the population instead. Only sampled sites keep a weight."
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
        sample = SampleLayer(settings.source, ["site_id", "samp_order", "site_use", "weight"])
        layer = sample.layer
        outcome = _outcomes(settings, sample)
        design = sample.design_weights()
        unweighted = sample.live[~(design[sample.live] > 0)]
        if len(unweighted):
            raise SamplingError(
                f"{layer.cell('weight', unweighted[0])} is not above 0. Use the sample as it was drawn."
            )
        ids = layer.texts("site_id")
        used, weight, call_up, n_used = np.full((4, len(design)), np.nan)
        capping = np.nan_to_num(layer.numbers("cap_factor"), nan=1) if layer.has("cap_factor") else np.ones(len(design))
        panel = layer.texts("panel")
        for stratum, rows, order in sample.in_order(sample.live):
            checkpoint()
            planned, absent = sample.planned(rows)
            if absent and not (layer.has("panel") and absent < planned):
                raise SamplingError(
                    f"{subject(stratum, 'The sample')} lacks some of its sites, so its weights cannot be "
                    "corrected. Use the whole sample, without a filter or selection, and leave the status of "
                    "unvisited sites empty."
                )
            if absent:
                warn(
                    f"{subject(stratum, 'The sample')} lacks {counted(absent, 'site')}, taken to be in "
                    "panels that were not visited."
                )
            visits = Visits(order, sample.use[rows], outcome[rows], design[rows], capping[rows])
            result = adjust_stratum(visits, planned)
            used[rows], weight[rows], call_up[rows] = result.used_weight, result.weight, result.call_up
            n_used[rows] = len(np.unique(order[outcome[rows] != PENDING]))
            # A panel of which no site was visited is resting, not passed over.
            due = np.isin(panel[rows], ["", *panel[rows][outcome[rows] != PENDING]])
            _report(subject(stratum, "The sample"), result, ids[rows], visits, due)
        columns = {
            "incl_prob": nullable(1 / weight),
            "weight": nullable(weight),
            "outcome": outcome.tolist(),
            "call_up": [int(rank) if rank > 0 else None for rank in call_up],
            "design_wt": nullable(design),
            "used_wt": nullable(used),
            "n_used": [int(count) if count >= 0 else None for count in n_used],
        }
        sample.write(outputs, columns, tr("Adjusted sample"))
        sampled, not_target, no_access, _ = (int((outcome == each).sum()) for each in OUTCOMES)
        outputs.results.update(SAMPLED_COUNT=sampled, CALL_UP_COUNT=int((call_up > 0).sum()))
        return (
            f"Of {counted(sampled + not_target + no_access, 'site')} evaluated, {sampled:,} were sampled, "
            f"{not_target:,} lay outside the target population and {no_access:,} had no access; "
            "weights were adjusted for the sites used and for non-response"
        )


def _key(status: object) -> str:
    """Without case, or the spaces and dashes that part words. Those in codes such as -1 and 1-2 stay."""
    return re.sub(r"(?<=[^\W\d])[\s_\u2010-\u2015-]+(?=[^\W\d])", "", tidy(status).casefold())


def _outcomes(settings: _Settings, sample: SampleLayer) -> np.ndarray:
    """Each row's outcome; None for a dropped site."""
    meaning: dict[str, str] = {}
    for outcome, text in zip(OUTCOMES, (settings.sampled, settings.not_target, settings.no_access, settings.pending)):
        for value in filter(str.strip, re.split("[,;]", text)):
            if meaning.setdefault(_key(value), outcome) != outcome:
                raise SamplingError(f'The status "{value.strip()}" is listed under two meanings. Keep it under one.')
    results = Results(settings.table, sample.layer, [settings.status_field])
    field = settings.status_column or settings.status_field or "status"
    statuses = results.values(field)
    outcomes = np.full(len(statuses), None, object)
    for row in sample.live.tolist():
        outcomes[row] = meaning.get(_key(statuses[row]), None if text_of(statuses[row]) else PENDING)
    unknown = [row for row in sample.live.tolist() if outcomes[row] is None]
    if unknown:
        values = listed(dict.fromkeys(tidy(statuses[row]) for row in unknown))
        raise SamplingError(
            f'{results.cell(field, unknown[0])} holds "{tidy(statuses[unknown[0]])}", a status with no meaning. '
            f'List each of {values} under "Sampled", "Not in the target population", "No access" or "Not yet visited".'
        )
    return outcomes


def _report(name: str, result: Adjustment, ids: np.ndarray, visits: Visits, due: np.ndarray) -> None:
    outcome, passed_over = visits.outcome, result.passed_over & due
    if result.call_up.any():
        inform(f"{name} needs these replacements next, in order: {listed(ids[result.call_up > 0], 50)}.")
    if result.shortfall:
        warn(
            f"{name} needs {counted(result.shortfall, 'more replacement')} than its oversample has left. "
            "Draw the sample again with the same seed and a larger oversample."
        )
    if passed_over.any():
        warn(
            f"{name} has sites used out of order: {listed(ids[passed_over])} were passed over for later ones. "
            "Visit them or record why not; choosing among sites biases the estimates."
        )
    waiting = int(((outcome == PENDING) & (visits.use != "over") & due).sum())
    if not (outcome == SAMPLED).any() and (outcome != NOT_TARGET).any():
        warn(f"{name} has no sampled site, so estimates will leave it out.")
    elif waiting:
        warn(
            f"{name} has {counted(waiting, 'base site')} not yet visited. The weights stand for the visited sites "
            "alone."
        )
