"""halton:change"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence

import numpy as np

from ...core.analysis.change import Finding, Monitoring
from ...core.analysis.summaries import Occasion, Variable, domains_of, warn_of_weak
from ...core.common.feedback import counted, inform, listed, stage, warn
from ...core.errors import SamplingError
from ...core.programmes.losses import SAMPLED
from ...core.resources.strata import loose
from ...core.variance.methods import Method
from ..base import HaltonAlgorithm
from ..support.reading import inputs
from ..support.reports.changes import change_report
from ..support.reports.estimates import Subject
from ..support.running import parameters as p
from ..support.running.compat import ANY_LAYER, TABLE, TEXT, new_field, tr
from ..support.running.settings import Definition, Settings, group
from ..support.samples import analysis
from ..support.samples.domains import outcome_variables, read_domains
from ..support.samples.field_results import FieldTable
from ..support.samples.fieldwork import adjusted, warn_of_doubtful_weights
from ..support.samples.foreign import FieldNames, SampleFields
from ..support.samples.observations import Fieldwork, Observations
from ..support.samples.statuses import Statuses, meanings
from ..support.samples.variables import Measurements, read_variables, wanted_names
from ..support.samples.visits import OccasionSettings, Round, Visits
from ..support.writing.outputs import Outputs, nullable
from ..support.writing.schema import as_fields, fields_of, own_field


class _When(OccasionSettings):
    wanted = p.text("OCCASION", tr("Last occasion"), tr("Leave out the occasions after this one.")).advanced()


class _Settings(Settings):
    source = inputs.source(
        "INPUT", tr("Sample"), tr("The sample, or a single layer with a row for each visit."), ANY_LAYER
    )
    table = group(FieldTable)
    when = group(_When)
    measurements = group(Measurements)
    statuses = group(Statuses).advanced()
    fields = group(SampleFields).advanced().then(FieldNames.of)
    method = analysis.variance_method(Method.AUTOMATIC)
    confidence = analysis.confidence()
    by_resource = analysis.by_resource()


class Change(HaltonAlgorithm):
    key, settings, papers = "change", _Settings, ("variance", "master")
    keywords = "change,trend,status,years,revisit,panel,monitoring,change_analysis,trend_analysis,spsurvey"

    def displayName(self) -> str:
        return tr("Change and trend")

    def paragraphs(self) -> list[str]:
        return [
            tr("Estimates the status on each occasion, the change between occasions, and the trend over all of them."),
            tr(
                "Choose it once a sample has been surveyed more than once. Give it the sample as drawn, with its "
                "panels, and one table with a row for each visit. It adjusts the weights for each occasion itself. "
                "An agency's single layer of visits works too, with an ID field and a Weight field."
            ),
            tr(
                "A revisited site cancels its own level, so a change can be clear although the intervals of single "
                "occasions overlap. A trend describes the occasions that were surveyed, not those to come."
            ),
        ]

    def results(self) -> list[Definition]:
        rows = tr("A row for each status, change and trend of each variable, statistic and domain.")
        return [p.sink("OUTPUT", tr("Status, change and trend"), rows, TABLE), p.report(tr("Report of change"))]

    def execute(self, settings: _Settings, outputs: Outputs) -> str:
        measurements, method = settings.measurements, settings.method
        if method == Method.SEN_YATES_GRUNDY:
            raise SamplingError("Sen-Yates-Grundy does not apply to a change. Set the Variance to Automatic.")
        of_sample = [*measurements.of_sample, settings.statuses.field]
        visits = Visits(settings.source, settings.table, settings.fields, settings.when, of_sample, need_occasions=True)
        stage(35)
        seen = _observed(visits.up_to_wanted(), settings)
        bookkeeping = [visits.field, settings.statuses.column, settings.statuses.classes]
        names = wanted_names(measurements, seen[0], bookkeeping)
        of_outcomes = {name: own for name in names if (own := outcome_variables(seen, name))}
        variables = read_variables(measurements, seen, [name for name in names if name not in of_outcomes])
        identities, strata = _identities(seen), _numbered([each.stratum_names.tolist() for each in seen])
        sites = [analysis.sites_for(each, method, settings.by_resource) for each in seen]

        def findings(wanted: Sequence[list[Variable]], of_all: bool) -> Iterator[Finding]:
            """`of_all` sites with an outcome, or just of those sampled."""
            occasions = []
            for at, (each, labels) in enumerate(zip(seen, read_domains(measurements, seen, of_all))):
                weighted, own = (
                    each.evaluated(sites[at]) if of_all else sites[at],
                    [variable[at] for variable in wanted],
                )
                domains = domains_of(len(each.rows), labels)
                occasions.append(
                    Occasion(each.round.label, each.round.time, weighted, identities[at], strata[at], own, domains)
                )
            return Monitoring(occasions, method, settings.confidence / 100).findings()

        stage(95)
        found = list(findings(variables, of_all=False))
        if of_outcomes:
            found += findings(list(of_outcomes.values()), of_all=True)
            variables += of_outcomes.values()
        warn_of_weak([each.estimate for each in found])

        stage(100)
        _write(outputs, found, seen[0].sample.layer.name)
        sampled = np.concatenate([own[each.sampled] for own, each in zip(identities, seen)])
        summary = (
            f"Status, change and least-squares trend, with {settings.confidence:g}% confidence intervals, were "
            f"estimated from {counted(sum(int(each.sampled.sum()) for each in seen), 'visit')} on "
            f"{counted(len(seen), 'occasion')} "
            f"({analysis.variance_in_words([each.estimate.value for each in found], method)})"
        )
        if outputs.wants("REPORT"):
            labels = [each.round.label for each in seen]
            about = Subject(
                {each[0].name: _pooled(each) for each in variables},
                "" if settings.by_resource else seen[0].sample.descriptions[0].unit,
                settings.confidence,
                {**analysis.facts_of(seen[0], len(np.unique(sampled))), tr("Occasions"): ", ".join(labels)},
                *(seen[-1].map_places() if seen[0].sample is not seen[-1].sample else _all_places(seen)),
            )
            times = {each.round.label: each.round.time for each in seen}
            outputs.report(change_report(found, about, times, visits.time_unit, summary + ".").html)
        return summary


def _observed(rounds: Sequence[Round], settings: _Settings) -> list[Observations]:
    statuses, first = settings.statuses, rounds[0]
    in_layer = analysis.layer_has_statuses(
        rounds, statuses.words, "status" in map(str.lower, settings.measurements.fields)
    )
    classes = statuses.classes or ("adj_class" if first.sample.layer.has("adj_class") else "")
    status = statuses.named_in([each.results for each in rounds]) or ("status" if in_layer else "")
    if status or (first.results.table and first.sample is rounds[-1].sample):
        fieldwork = []
        for result in adjusted(rounds, status, meanings(statuses.words), classes, every=True):
            warn_of_doubtful_weights(result)
            fieldwork.append(Fieldwork.of(result, status))
    else:
        fieldwork = [Fieldwork.in_layer(each.sample) for each in rounds]
    done = [bool(((own.outcome == SAMPLED) & own.due).any()) for own in fieldwork]
    if not any(done):
        raise SamplingError("No site has been sampled yet. Record the visits, with their statuses, and run this again.")
    if not all(done):
        empty = [each.label for each, kept in zip(rounds, done) if not kept]
        warn(f"Left out occasions with no sampled site: {listed(empty)}.")
    if sum(done) == 1:
        warn("There is only one occasion, so there is a status but no change.")
    places = analysis.needs_places(settings.method)
    return [Observations(each, own, places) for each, own, kept in zip(rounds, fieldwork, done) if kept]


def _numbered(keys: Sequence[Sequence[Hashable]]) -> list[np.ndarray]:
    """Equal keys get equal numbers, on whichever occasion."""
    number: dict[Hashable, int] = {}
    return [np.array([number.setdefault(key, len(number)) for key in own]) for own in keys]


def _identities(seen: Sequence[Observations]) -> list[np.ndarray]:
    """Which sites, or clusters, are the same on different occasions."""
    if seen[0].sample is seen[-1].sample:
        return _numbered([list(zip(each.sites.stratum.tolist(), each.sites.unit.tolist())) for each in seen])
    places = [list(map(tuple, each.sample.layer.places(each.rows).tolist())) for each in seen]
    keys = []
    for each, own in zip(seen, places):
        named = each.sample.fields.cluster or each.sample.fields.id
        texts = each.sample.layer.texts(named)[each.rows]
        fold = loose if len(set(map(loose, texts))) == len(set(texts)) else str
        names = [fold(text) or place for text, place in zip(texts, own)]
        first: dict[tuple[int, int], Hashable] = {}
        keys.append(
            [first.setdefault(unit, name) for unit, name in zip(zip(each.sites.stratum, each.sites.unit), names)]
        )
    identities = _numbered(keys)
    earlier: dict[Hashable, int] = {}
    renamed = sum(
        earlier.setdefault(place, site) != site
        for own, sites in zip(places, identities)
        for place, site in zip(own, sites)
    )
    if renamed:
        warn(
            f"{counted(renamed, 'visit')} lie where an earlier one did but have another ID, and count as new sites. "
            "If they are revisits, give them the same ID, which makes the change more precise."
        )
    elif sum(len(set(each.tolist())) for each in identities) == len(set(np.concatenate(identities).tolist())):
        tell = inform if named else warn
        tell(f"No site was visited twice, going by its {named or 'place'}. If some were, choose their ID field.")
    sizes = [float(each.sites.weight.sum()) for each in seen]
    if max(sizes) > 1.25 * min(sizes):
        warn(
            f"The weights add up to between {min(sizes):,.0f} and {max(sizes):,.0f} on different occasions. Unless the "
            "resource has changed in size, changes in totals and sizes reflect only that. Means and proportions are "
            "safe."
        )
    return identities


def _pooled(variable: Sequence[Variable]) -> Variable:
    """With the numbers of all occasions, by which the report chooses its units."""
    numbers = [each.numbers for each in variable if each.numbers is not None]
    return variable[0]._replace(numbers=np.concatenate(numbers)) if numbers else variable[0]


def _all_places(seen: Sequence[Observations]) -> tuple[np.ndarray, np.ndarray]:
    sampled = np.unique(np.concatenate([each.rows[each.sampled] for each in seen]))
    lost = np.setdiff1d(np.concatenate([each.rows for each in seen]), sampled)
    return seen[0].sample.xy[sampled], seen[0].sample.xy[lost]


def _write(outputs: Outputs, found: Sequence[Finding], name: str) -> None:
    occasion = new_field("occasion", TEXT)
    occasion.setAlias(own_field("occasion").alias())
    fields = as_fields(
        [*fields_of([*analysis.ESTIMATE_FIELDS, "measure"]), occasion, *fields_of(["baseline", "p_value"])]
    )
    rows = [(None, [*analysis.row_of(each.estimate), *each[:3], *nullable(np.array([each.p_value]))]) for each in found]
    outputs.layer("OUTPUT", fields, rows, len(rows), title=tr("Change: {}").format(name))
