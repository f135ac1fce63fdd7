"""halton:estimate"""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ...core.analysis.summaries import (
    Estimate,
    Occasion,
    Thresholds,
    Variable,
    Wanted,
    domains_of,
    estimate_all,
    warn_of_weak,
)
from ...core.common.feedback import counted, listed, stage, warn
from ...core.errors import SamplingError
from ...core.resources.strata import as_text, is_blank, loose, meant_by
from ...core.tables.values import numbers
from ...core.variance.methods import Method
from ...core.variance.weighting import KnownSizes
from ..base import HaltonAlgorithm
from ..support.reading import inputs
from ..support.reports.estimates import Subject, estimates_report
from ..support.running import parameters as p
from ..support.running.compat import ANY_LAYER, TABLE, tr
from ..support.running.settings import Definition, Settings, group
from ..support.samples import analysis
from ..support.samples.domains import outcome_variables, read_domains, site_labels
from ..support.samples.field_results import FieldTable
from ..support.samples.foreign import FieldNames, SampleFields
from ..support.samples.observations import Observations
from ..support.samples.variables import (
    Measurements,
    names_in,
    read_variables,
    wanted_names,
)
from ..support.samples.visits import OccasionSettings, Visits
from ..support.writing.outputs import Outputs, nullable
from ..support.writing.schema import fields_of


class _Settings(Settings):
    source = inputs.source("INPUT", tr("Sample"), tr("The sites, with their weights."), ANY_LAYER)
    table = group(FieldTable)
    measurements = group(Measurements)
    when = group(OccasionSettings)
    fields = group(SampleFields).advanced().then(FieldNames.of)
    method = analysis.variance_method(Method.LOCAL_MEAN)
    confidence = analysis.confidence()
    quantiles = p.text(
        "QUANTILES", tr("Quantiles (%)"), tr("Percentages, such as 10,50,90. 50 is the median."), "50"
    ).advanced()
    thresholds = p.text(
        "THRESHOLDS",
        tr("Thresholds of condition classes"),
        tr('The upper limit of each class but the last, such as "40,60"; or by variable, as in "depth: 2; pH: 6,8".'),
    ).advanced()
    class_names = (
        p.text("CLASS_NAMES", tr("Names of condition classes"), tr("From low to high, such as Poor,Fair,Good."))
        .advanced()
        .then(names_in)
    )
    differences = p.flag(
        "DIFFERENCES", tr("Compare domains"), tr("Estimate the difference of each pair of domains, or else of strata.")
    ).advanced()
    size_field = p.field(
        "KNOWN_FIELD",
        tr("Field of classes of known size"),
        tr("Scale the weights so that each of its classes has its true size."),
    ).advanced()
    known_sizes = p.matrix(
        "KNOWN_SIZES",
        tr("Known sizes"),
        tr("Each class's size in the unit of the weights, target or not. Our own strata need none."),
        [tr("Class"), tr("Size")],
    ).advanced()
    by_resource = analysis.by_resource()


class Estimates(HaltonAlgorithm):
    key, settings, papers = "estimate", _Settings, ("variance", "master", "plus")
    keywords = "estimate,mean,total,proportion,median,CDF,standard error,Horvitz-Thompson,local mean,spsurvey,GRTS"

    def displayName(self) -> str:
        return tr("Estimate from sample")

    def paragraphs(self) -> list[str]:
        return [
            tr("Estimates means, totals, quantiles and proportions, with standard errors and confidence intervals."),
            tr(
                "Choose it after fieldwork, for one occasion. A sample from this plugin or from spsurvey needs no "
                'set-up, nor do the statuses of a field kit; for others, run "Adjust after fieldwork" first. Any other '
                "layer works with a Weight field."
            ),
            tr(
                "Numbers get a mean, a total and quantiles; text gets the proportion and size of each category. "
                "A total is the sum of value times weight, so for an area the value must be per square metre. "
                'Estimate the field "outcome" for the shares of target, non-target and unreachable ground.'
            ),
        ]

    def results(self) -> list[Definition]:
        steps = tr("The share at or below each value, with its band, for each variable and domain.")
        return [
            p.sink("OUTPUT", tr("Estimates"), tr("A row for each variable, statistic and domain."), TABLE),
            p.sink("DISTRIBUTION", tr("Distribution function"), steps, TABLE, optional=True, by_default=False),
            p.report(tr("Report of estimates")),
        ]

    def execute(self, settings: _Settings, outputs: Outputs) -> str:
        percentiles, thresholds = (
            _percentiles(settings.quantiles),
            Thresholds.parse(settings.thresholds, settings.class_names),
        )
        measurements, method, level = settings.measurements, settings.method, settings.confidence / 100
        visits = Visits(settings.source, settings.table, settings.fields, settings.when, measurements.of_sample)
        rounds = visits.up_to_wanted()
        seen = Observations(rounds[-1], analysis.latest_fieldwork(rounds), analysis.needs_places(method))
        sites = analysis.sites_for(seen, method, settings.by_resource)
        names = wanted_names(measurements, seen, [visits.field])
        of_outcomes = {name: own[0] for name in names if (own := outcome_variables([seen], name))}
        variables = [
            each[0]
            for each in read_variables(measurements, [seen], [name for name in names if name not in of_outcomes])
        ]
        _require_variables(thresholds, variables)
        (labels,) = read_domains(measurements, [seen], evaluated=False)
        if settings.differences and not labels:
            raise SamplingError("There are no domains to compare. Choose a Domain field.")
        asked = [field for field in labels if field != seen.sample.fields.stratum]
        compared = (asked or list(labels)) if settings.differences else []
        wanted, known = (
            Wanted(percentiles, thresholds, outputs.wants("DISTRIBUTION"), compared),
            _known_sizes(settings, seen),
        )

        stage(90)
        found = list(
            estimate_all(
                Occasion("", 0, sites, sites.unit, sites.stratum, variables, domains_of(len(sites), labels), known),
                method,
                level,
                wanted,
            )
        )
        if of_outcomes:
            domains = domains_of(len(sites), read_domains(measurements, [seen], evaluated=True)[0])
            found += estimate_all(
                Occasion("", 0, seen.evaluated(sites), sites.unit, sites.stratum, list(of_outcomes.values()), domains),
                method,
                level,
                wanted,
            )
        warn_of_weak(found)

        stage(100)
        subject = seen.round.label or seen.sample.layer.name
        _write(outputs, found, subject)
        summary = (
            f"Horvitz-Thompson estimates with {settings.confidence:g}% confidence intervals were computed from "
            f"{counted(max(each.value.n for each in found), 'site')}"
            f"{', each box weighted by its resource' if settings.by_resource else ''}"
            f"{f', scaled to the known sizes of {settings.size_field}' if known else ''} "
            f"({analysis.variance_in_words([each.value for each in found], method)})"
        )
        if outputs.wants("REPORT"):
            about = Subject(
                {each.name: each for each in [*variables, *of_outcomes.values()]},
                "" if settings.by_resource else seen.sample.descriptions[0].unit,
                settings.confidence,
                {**analysis.facts_of(seen, int(seen.sampled.sum())), tr("Occasion"): seen.round.label},
                *seen.map_places(),
            )
            outputs.report(estimates_report(found, about, summary + ".").html)
        return summary


def _percentiles(text: str) -> list[float]:
    items = [item for item in re.split(r"[,;%\s]+", text) if item]
    if not all(re.fullmatch(r"[0-9]{1,2}(\.[0-9]+)?", item) and float(item) > 0 for item in items):
        raise SamplingError(
            f'The quantiles "{text}" cannot be read. Type percentages between 0 and 100, such as 10,50,90.'
        )
    values = sorted(set(map(float, items)))
    if values and values[-1] < 1:
        warn(f'The quantiles "{text}" were read as percentages. Type 50, not 0.5, for the median.')
    return values


def _require_variables(thresholds: Thresholds, variables: Sequence[Variable]) -> None:
    unknown = set(thresholds.limits) - {"", *(loose(each.name) for each in variables if each.numbers is not None)}
    if unknown:
        raise SamplingError(f"The thresholds name {listed(sorted(unknown))}, which is not among the numbers estimated.")


def _known_sizes(settings: _Settings, seen: Observations) -> KnownSizes | None:
    name, cells, sample = settings.size_field, settings.known_sizes, seen.sample
    if not name:
        if cells:
            raise SamplingError("Known sizes are set, but not their field. Choose the Field of classes of known size.")
        return None
    rows = [(as_text(label), size) for label, size in zip(cells[::2], cells[1::2]) if not is_blank(label)]
    if not rows and name == sample.fields.stratum:
        rows = [(str(stratum), each.size) for stratum, each in zip(sample.names, sample.descriptions)]
    sizes = numbers([size for _, size in rows], lambda row: f'The known size of "{rows[row][0]}"')
    if not rows or len(cells) % 2 or not (sizes > 0).all() or len(dict(rows)) < len(rows):
        raise SamplingError(f'Give the Known sizes a row for each class of "{name}", with a size above 0.')
    weighted, meant, place = (
        seen.sites.weight > 0,
        meant_by(dict(rows)),
        {label: at for at, (label, _) in enumerate(rows)},
    )
    (labels,) = site_labels([seen], name, [weighted])
    unsized = {label or "(empty)" for label in labels[weighted] if label is None or meant(label) is None}
    if unsized:
        raise SamplingError(f'The Known sizes have no row for {listed(sorted(unsized))} of "{name}". Add one for each.')
    number = np.array([place[str(meant(label))] if label else 0 for label in labels])
    few = [label for (label, _), count in zip(rows, np.bincount(number, weighted, len(rows))) if count < 2]
    if few:
        raise SamplingError(f"The classes {listed(few)} have fewer than two sites. Merge each with a class like it.")
    ratio = sizes.sum() / seen.sites.weight.sum()
    if not 0.5 < ratio < 2:
        warn(f"The known sizes add up to {ratio:.3g} times the weights. Totals and sizes are now in the sizes' unit.")
    return KnownSizes(number, sizes)


def _write(outputs: Outputs, found: Sequence[Estimate], subject: str) -> None:
    rows = [(None, analysis.row_of(each)) for each in found if each.statistic != "cdf"]
    outputs.layer(
        "OUTPUT", fields_of(analysis.ESTIMATE_FIELDS), rows, len(rows), title=tr("Estimates: {}").format(subject)
    )
    steps = [
        (
            None,
            [
                each.variable,
                each.domain,
                float(str(each.category)),
                *nullable(np.array(each.value[:4])),
                each.domain_by,
            ],
        )
        for each in found
        if each.statistic == "cdf"
    ]
    fields = fields_of(["variable", "domain", "value", "estimate", "std_error", "lower", "upper", "domain_by"])
    outputs.layer("DISTRIBUTION", fields, steps, len(steps), title=tr("Distribution: {}").format(subject))
