"""The report of one occasion's estimates, and the wording that the report of change shares."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ....core.analysis.estimate import Value
from ....core.analysis.summaries import Estimate, Variable
from ....core.common.feedback import counted
from ....core.programmes.description import METRES, SQUARE_METRES
from ....core.survey.answers import Answer
from ....core.survey.questions import Question
from ..running.compat import tr
from . import plots
from .figures import NOTHING, PERCENT, Scale, figure, plain_scale, size_scale
from .report import Report


class Subject(NamedTuple):
    """What was estimated. `weight_unit` is what a weight counts, and `xy` holds the sites in metres."""

    variables: Mapping[str, Variable]
    weight_unit: str
    confidence: float
    facts: Mapping[str, str]
    xy: np.ndarray
    lost_xy: np.ndarray

    @classmethod
    def of(cls, found: Answer, question: Question, layer_name: str) -> Subject:
        first, last = found.seen[0], found.seen[-1]
        sites, labels = first.sample.sites, [each.due.round.label for each in found.seen]
        strata = counted(len(sites.strata), "stratum", "strata") if first.sample.fields.stratum else ""
        panels = counted(sites.design.panels, "panel") if sites.design.panels else ""
        facts = {
            tr("Layer"): layer_name,
            tr("Design"): ", ".join(filter(None, [sites.design.design_name, strata, panels])),
            tr("Sites sampled"): f"{found.sites_sampled:,}",
            tr("Occasions") if len(labels) > 1 else tr("Occasion"): ", ".join(labels),
        }
        mapped = [each.due for each in found.seen if each.sample is last.sample]
        sampled = np.unique(np.concatenate([each.rows[each.sampled] for each in mapped]))
        lost = np.setdiff1d(np.concatenate([each.rows for each in mapped]), sampled)
        variables = {each[0].name: _pooled(each) for each in found.variables}
        unit, xy = "" if question.by_resource else sites.design.unit, last.sample.sites.xy
        return cls(variables, unit, round(100 * question.confidence, 8), facts, xy[sampled], xy[lost])

    def scale(self, rows: Sequence[Estimate]) -> Scale:
        """For rows of one variable and one statistic."""
        first, largest = rows[0], max(abs(each.value.estimate) for each in rows)
        variable = self.variables[first.variable]
        if first.statistic in ("proportion", "cdf") or (first.statistic == "difference" and first.category):
            return PERCENT
        if first.statistic == "size":
            return size_scale(self.weight_unit, largest)
        if first.statistic != "total" or variable.numbers is None:
            return plain_scale(largest, variable.unit)
        # The total of a share of the ground, such as cover, is an area.
        whole = 100 if variable.unit == "%" else 1
        is_share = variable.unit in ("", "%") and 0 <= variable.numbers.min() <= variable.numbers.max() <= whole
        if is_share and (self.weight_unit == SQUARE_METRES or np.isin(variable.numbers, [0, 1]).all()):
            area = size_scale(self.weight_unit, largest / whole)
            return Scale(area.size * whole, area.unit)
        per = {SQUARE_METRES: "m²", METRES: "m"}.get(self.weight_unit)
        return plain_scale(largest, f"{variable.unit or tr('units')} \u00d7 {per}" if per else variable.unit)

    def report(self, title: str, finding: str, method: str) -> Report:
        report = Report(title, finding, self.facts, method, plots.site_map(tr("The sites"), self.xy, self.lost_xy))
        report.method(
            tr(
                "A total is the sum of value times weight, and a size the sum of a category's weights. Weights from "
                "this plugin are square metres for polygons, metres for lines, and counts for points, boxes or whole "
                "features."
            )
        )
        return report


def _pooled(variable: Sequence[Variable]) -> Variable:
    """With the numbers of all occasions, by which the report chooses its units."""
    numbers = [each.numbers for each in variable if each.numbers is not None]
    return variable[0]._replace(numbers=np.concatenate(numbers)) if numbers else variable[0]


def interval(value: Value, scale: Scale) -> str:
    if math.isnan(value.lower) and math.isnan(value.upper):
        return NOTHING
    lower, upper = (scale.number(each, value.std_error) if math.isfinite(each) else "?" for each in value[2:4])
    return tr("{} to {}").format(lower, upper)


def stated(value: Value, scale: Scale, confidence: float) -> str:
    """Such as `12.1 m (95% interval 11.2 to 13.0)`."""
    limits, estimate = interval(value, scale), scale.text(value.estimate, value.std_error)
    return estimate if limits == NOTHING else tr("{} ({:g}% interval {})").format(estimate, confidence, limits)


def domain_name(estimate: Estimate) -> str:
    return f"{estimate.domain_by}: {estimate.domain}" if estimate.domain_by else tr("All sites")


def _finding(rows: Sequence[Estimate], subject: Subject) -> str:
    """One variable's mean, or its commonest category."""
    overall = [each for each in rows if not each.domain_by]
    if overall[0].statistic == "mean":
        mean = stated(overall[0].value, subject.scale(overall[:1]), subject.confidence)
        return tr("The mean of {} is {}.").format(overall[0].variable, mean)
    top = max((each for each in overall if each.statistic == "proportion"), key=lambda each: each.value.estimate)
    return tr('The commonest {} is "{}", at {}.').format(
        top.variable, top.category, stated(top.value, PERCENT, subject.confidence)
    )


def estimates_report(found: Sequence[Estimate], subject: Subject, method: str) -> Report:
    variables = {name: list(rows) for name, rows in groupby(found, lambda each: each.variable)}
    findings = [_finding(rows, subject) for rows in variables.values()]
    report = subject.report(tr("Survey estimates"), " ".join(findings[:3]), method)
    header = [tr("Statistic"), tr("Domain"), tr("Estimate"), tr("{:g}% interval").format(subject.confidence)]
    for (name, rows), finding in zip(variables.items(), findings):
        report.heading(name)
        if len(variables) > 1:
            report.paragraph(finding)
        for statistic, title in (("mean", tr("Mean")), ("proportion", tr("Share"))):
            _plot(report, title, [each for each in rows if each.statistic == statistic], subject)
        steps = [each for each in rows if each.statistic == "cdf" and not each.domain_by]
        if steps:
            points = [
                (float(str(each.category)), 100 * each.value.estimate, 100 * each.value.lower, 100 * each.value.upper)
                for each in steps
            ]
            report.plot(plots.band(tr("Share (%) at or below each value, with its band"), points))
        listed = [each for each in rows if each.statistic != "cdf"]
        kinds = {(each.statistic, bool(each.category)) for each in listed}
        scales = {
            kind: subject.scale([each for each in listed if (each.statistic, bool(each.category)) == kind])
            for kind in kinds
        }
        table = [
            _row(each, scales[each.statistic, bool(each.category)], any(own.domain_by for own in listed))
            for each in listed
        ]
        report.table([*header, tr("Standard error"), tr("Sites")], table, text_columns=2)
    return report


def _row(each: Estimate, scale: Scale, by_domain: bool) -> list[object]:
    value = each.value
    statistic = f"{each.statistic}: {each.category}" if each.category else each.statistic
    numbers = [
        scale.text(value.estimate, value.std_error),
        interval(value, scale),
        figure(value.std_error / scale.size),
    ]
    return [statistic, domain_name(each) if by_domain else "", *numbers, value.n]


def _plot(report: Report, title: str, rows: Sequence[Estimate], subject: Subject) -> None:
    if len(rows) < 2:
        return
    scale, by_domain = subject.scale(rows), any(each.domain_by for each in rows)
    labels = [" \u00b7 ".join(filter(None, [each.category, domain_name(each) if by_domain else ""])) for each in rows]
    values = [
        (each.value.estimate / scale.size, each.value.lower / scale.size, each.value.upper / scale.size)
        for each in rows
    ]
    title = tr("{} with {:g}% interval").format(f"{title} ({scale.unit})" if scale.unit else title, subject.confidence)
    report.plot(plots.intervals(title, [(label, *own) for label, own in zip(labels, values)]))
