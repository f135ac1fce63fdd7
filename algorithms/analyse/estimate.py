"""halton:estimate"""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from ...core.analysis.estimate import Estimate, estimate_all
from ...core.analysis.variance import Method
from ...core.common.feedback import counted, listed, stage, warn
from ...core.errors import SamplingError
from ...core.programmes.adjust import NO_ACCESS, PENDING
from ...core.resources.strata import warn_of_lookalikes
from ...core.tables.values import has_numbers, text_of
from ..base import HaltonAlgorithm
from ..support.reading import inputs
from ..support.reports import plots
from ..support.reports.report import Report
from ..support.running import parameters as p
from ..support.running.compat import ANY_LAYER, TABLE, tr
from ..support.running.settings import Definition, Settings, group
from ..support.samples.field_results import FieldTable, Results
from ..support.samples.observations import Observations
from ..support.samples.sample_layer import SampleLayer
from ..support.writing.outputs import Outputs, nullable
from ..support.writing.schema import fields_of

_FIELDS = [
    "variable",
    "statistic",
    "category",
    "domain",
    "estimate",
    "std_error",
    "lower",
    "upper",
    "n",
    "method",
    "domain_by",
]
_MOST_CATEGORIES = 200


_DOMAIN = tr("Also estimate for each value of this field, such as a region or habitat.")


class _Settings(Settings):
    source = inputs.source("INPUT", tr("Sample"), tr("The sites, with their weights."), ANY_LAYER)
    fields = p.fields("FIELDS", tr("Fields to estimate"), tr("Measurements held in the sample's own fields."))
    table = group(FieldTable)
    columns = p.fields(
        "TABLE_FIELDS",
        tr("Table columns to estimate"),
        tr("The table's columns to estimate. If no field or column is chosen, all are used."),
        "TABLE",
    )
    domain_field = p.field("DOMAIN_FIELD", tr("Domain field"), _DOMAIN)
    domain_column = p.field("TABLE_DOMAIN_FIELD", tr("Domain column of the table"), _DOMAIN, "TABLE").advanced()
    weight_field = p.field(
        "WEIGHT_FIELD", tr("Weight field"), tr('The design weights. By default "weight".')
    ).advanced()
    stratum_field = p.field(
        "STRATUM_FIELD", tr("Stratum field"), tr("The strata, for a sample drawn elsewhere.")
    ).advanced()
    method = (
        p.choice(
            "VARIANCE",
            tr("Variance"),
            tr(
                "Local mean suits spatially balanced samples, and runs narrow on data with no spatial pattern. "
                "Simple random suits other samples, and errs on the wide side."
            ),
            [tr("Local mean"), tr("Simple random"), tr("Sen-Yates-Grundy (BAS+m)")],
        )
        .advanced()
        .then(Method)
    )
    confidence = p.number(
        "CONFIDENCE", tr("Confidence level (%)"), tr("The level of the intervals."), 50, 99.99, 95
    ).advanced()
    quantiles = p.text(
        "QUANTILES", tr("Quantiles (%)"), tr("Percentages, such as 10,50,90. 50 is the median."), "50"
    ).advanced()
    coded = p.text(
        "CATEGORY_FIELDS",
        tr("Category fields"),
        tr("Names of fields or columns whose numbers are codes for categories, separated by commas."),
    ).advanced()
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


class Estimates(HaltonAlgorithm):
    key, settings, papers = "estimate", _Settings, ("variance", "master", "plus")
    keywords = "estimate,mean,total,proportion,median,standard error,Horvitz-Thompson,local mean variance,spsurvey,GRTS"

    def displayName(self) -> str:
        return tr("Estimate from sample")

    def paragraphs(self) -> list[str]:
        return [
            tr("Estimates means, totals, quantiles and proportions, with standard errors and confidence intervals."),
            tr(
                "Choose it after fieldwork. A sample from this plugin needs no set-up: its "
                "weights, strata, clusters and legacy sites are found. If sites were lost or replaced, run "
                '"Adjust after fieldwork" first. Any other point layer works with a Weight field.'
            ),
            tr(
                "Numbers get a mean, a total and quantiles; text gets the proportion and size of each category. "
                "A total is the sum of value times weight, so for an area the value must be per square metre."
            ),
        ]

    def results(self) -> list[Definition]:
        return [
            p.sink("OUTPUT", tr("Estimates"), tr("A row for each variable, statistic and domain."), TABLE),
            p.report(tr("Report of estimates")),
        ]

    def execute(self, settings: _Settings, outputs: Outputs) -> str:
        percentiles, method = _percentiles(settings.quantiles), settings.method
        confidence = settings.confidence
        seen = Observations(
            SampleLayer(settings.source, stratum_field=settings.stratum_field), settings.weight_field, method
        )
        results = Results(
            settings.table, seen.sample.layer, [*settings.fields, settings.domain_field], settings.decimal
        )
        variables = _variables(settings, seen, results)
        domains = {seen.sample.stratum_field: seen.stratum_names} if seen.sample.stratum_field else {}
        for name in filter(None, (settings.domain_field, settings.domain_column)):
            domains[name] = _categories(results, name, seen.rows)
            blank = sum(label is None for label in domains[name][seen.in_target])
            if blank:
                warn(f'"{name}" is missing for {counted(blank, "site")}, which count towards no domain of it.')
        stage(90)
        found = list(
            estimate_all(
                seen.survey,
                variables,
                domains,
                seen.in_target,
                method=method,
                confidence=confidence / 100,
                percentiles=percentiles,
            )
        )
        rows = [
            (None, [*each[:4], *nullable(np.array(each.value[:4])), *each.value[4:], each.domain_by]) for each in found
        ]
        outputs.layer("OUTPUT", fields_of(_FIELDS), rows, len(rows), title=tr("Estimates"))
        used = "; ".join(dict.fromkeys(part for each in found for part in each.value.method.split("; ")))
        cited = "; Stevens and Olsen 2003" if "local mean" in used else ""
        summary = (
            f"Horvitz-Thompson estimates with {confidence:g}% confidence intervals were computed from "
            f"{counted(max(each.value.n for each in found), 'site')} (variance: {used}{cited})"
        )
        if outputs.wants("REPORT"):
            outputs.report(_report(found, summary, confidence).html)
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


def _categories(results: Results, name: str, rows: np.ndarray) -> np.ndarray:
    labels = results.texts(name, rows)
    warn_of_lookalikes(sorted(set(labels.tolist()) - {None}), name)
    return labels


def _variables(settings: _Settings, seen: Observations, results: Results) -> dict[str, np.ndarray]:
    coded = [name.strip() for name in re.split("[,;]", settings.coded) if name.strip()]
    chosen = [*settings.fields, *settings.columns]
    names = chosen or results.table_columns
    names = [*names, *(name for name in coded if name.casefold() not in map(str.casefold, names))]
    if not names:
        raise SamplingError("There is nothing to estimate. Choose the Fields to estimate, or a Field results table.")
    variables = {}
    for name in dict.fromkeys(names):
        try:
            variables[name] = _variable(seen, results, name, name.casefold() in map(str.casefold, coded))
        except _Unusable as reason:
            if chosen:
                raise SamplingError(f'"{name}" {reason}. Choose another field, or check the table.') from None
            warn(f'Left out "{name}", which {reason}.')
    if not variables:
        raise SamplingError("No column of the table can be estimated. Check that it has values for the sampled sites.")
    return variables


class _Unusable(Exception):
    """A column that is no variable, such as an empty one or one of remarks."""


def _variable(seen: Observations, results: Results, name: str, coded: bool) -> np.ndarray:
    raw, target = results.values(name), seen.rows[seen.in_target]
    numeric = not coded and has_numbers([raw[row] for row in target])
    values = np.full(len(seen.rows), np.nan if numeric else None, float if numeric else object)
    values[seen.in_target] = results.numbers(name, target) if numeric else _categories(results, name, target)
    missing = [row for row in target if text_of(raw[row]) is None]
    if len(missing) == len(target):
        raise _Unusable("has no value for any sampled site")
    if not numeric and len(set(values.tolist()) - {None}) > _MOST_CATEGORIES:
        raise _Unusable(f"has more than {_MOST_CATEGORIES} categories")
    if missing:
        warn(
            f'"{name}" is missing for {counted(len(missing), "site")} ({listed(seen.ids[missing], 5)}). Means and '
            'proportions use the rest, but totals and sizes fall short; "Adjust after fieldwork" corrects for lost '
            "sites."
        )
    unused = [row for row in seen.unused if text_of(raw[row]) is not None]
    if unused:
        state = (
            "spare, unvisited or without access" if {PENDING, NO_ACCESS} & set(seen.sample.outcome[unused]) else "spare"
        )
        warn(
            f'Left out the values of "{name}" at {counted(len(unused), "site")} marked {state} '
            f'({listed(seen.ids[unused], 5)}). If they were sampled, say so in "Adjust after fieldwork" first.'
        )
    return values


def _report(found: Sequence[Estimate], summary: str, confidence: float) -> Report:
    report = Report(tr("Survey estimates"), summary + ".")
    report.paragraph(
        tr(
            "A total is the sum of value times weight, and a size the sum of a category's weights. Weights from this "
            "plugin are square metres for polygons, metres for lines, and counts for points or boxes."
        )
    )
    header = [
        tr("Statistic"),
        tr("Domain"),
        tr("Estimate"),
        tr("Standard error"),
        tr("Lower"),
        tr("Upper"),
        tr("Sites"),
        tr("Variance"),
    ]

    def domain(each: Estimate) -> str:
        return f"{each.domain_by}: {each.domain}" if each.domain_by else tr("All sites")

    for variable, rows in groupby(found, lambda each: each.variable):
        own = list(rows)
        report.heading(variable)
        shown = [each for each in own if each.statistic in ("mean", "proportion")]
        title = tr("{} with {:g}% confidence interval").format(shown[0].statistic.capitalize(), confidence)
        labels = [f"{each.category} \u00b7 {domain(each)}" if each.category else domain(each) for each in shown]
        report.plot(
            plots.intervals(
                title, [(label, each.value.estimate, *each.value[2:4]) for label, each in zip(labels, shown)]
            )
        )
        report.table(header, [[f"{each.statistic} {each.category or ''}", domain(each), *each.value] for each in own])
    return report
