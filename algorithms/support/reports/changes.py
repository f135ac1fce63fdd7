"""The report of status, change and trend."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

from ....core.analysis.change import CHANGE, SHARED_STRATA, STATUS, TREND, Finding
from ..running.compat import tr
from . import plots
from .estimates import Subject, domain_name, interval, stated
from .figures import NOTHING, Scale
from .report import Report

_MOST_SERIES = 60


def _p_value(p: float) -> str:
    return NOTHING if math.isnan(p) else "< 0.001" if p < 0.001 else f"{p:.2g}"


def _name(series: Sequence[Finding]) -> str:
    first = series[0].estimate
    name = {
        "mean": tr("The mean of {0}"),
        "total": tr("The total of {0}"),
        "proportion": tr('The share with {0} "{1}"'),
        "size": tr('The amount with {0} "{1}"'),
    }[first.statistic].format(first.variable, first.category)
    return f"{name} ({domain_name(first)})" if first.domain_by else name


def _of_change(scale: Scale) -> Scale:
    return Scale(scale.size, tr("percentage points")) if scale.unit == "%" else scale


def _overall(series: Sequence[Finding]) -> Finding | None:
    """The change from the first occasion to the last."""
    changes = [each for each in series if each.measure == CHANGE and each.baseline == series[0].occasion]
    return changes[-1] if changes else None


def _sentences(series: Sequence[Finding], subject: Subject, time_unit: str) -> str:
    statuses = [each for each in series if each.measure == STATUS]
    scale, change = subject.scale([each.estimate for each in statuses]), _overall(series)
    if change is None:
        status = stated(statuses[0].estimate.value, scale, subject.confidence)
        return tr("{} was {} in {}. It takes a second occasion to show a change.").format(
            _name(series), status, statuses[0].occasion
        )
    value, level = change.estimate.value, 1 - subject.confidence / 100
    if math.isnan(change.p_value):
        verdict = tr("{} changed between {} and {} by {}, but there are too few sites to say how surely.")
    elif change.p_value >= level:
        verdict = tr("{} shows no clear change between {} and {}: the difference of {} could be chance (p {}).")
    elif value.estimate > 0:
        verdict = tr("{} rose between {} and {}: the difference of {} is unlikely to be chance (p {}).")
    else:
        verdict = tr("{} fell between {} and {}: the difference of {} is unlikely to be chance (p {}).")
    p_value = _p_value(change.p_value)
    difference = stated(value, _of_change(scale), subject.confidence)
    text = verdict.format(
        _name(series), change.baseline, change.occasion, difference, p_value if "<" in p_value else f"= {p_value}"
    )
    if SHARED_STRATA in value.method:
        text += " " + tr("That compares only the strata that were surveyed both times.")
    if len(statuses) < 3 or series[-1].measure != TREND:
        return text
    trend = series[-1]
    slope = stated(trend.estimate.value, _of_change(scale), subject.confidence)
    verdict = tr("Over all {} occasions there is a trend of {} per {}.")
    if not trend.p_value < level:
        verdict = tr("Over all {} occasions there is no clear trend: {} per {}.")
    return f"{text} {verdict.format(len(statuses), slope, time_unit)}"


def change_report(
    found: Sequence[Finding], subject: Subject, times: Mapping[str, float], time_unit: str, method: str
) -> Report:
    by_series: dict[tuple[object, ...], list[Finding]] = defaultdict(list)
    for each in found:
        by_series[each.estimate[:5]].append(each)
    every = list(by_series.values())
    report = subject.report(tr("Change over time"), _sentences(every[0], subject, time_unit), method)
    report.method(
        tr(
            "A change allows for the covariance of revisited sites, so it can be clear where the intervals of single "
            "occasions overlap. A trend is the least-squares slope through the occasions. It describes those that "
            "were surveyed, and takes no account of good and bad years to come. No allowance is made for testing "
            "many series at once."
        )
    )
    variable = None
    for series in every[:_MOST_SERIES]:
        if series[0].estimate.variable != variable:
            variable = series[0].estimate.variable
            report.heading(variable)
        report.paragraph(_sentences(series, subject, time_unit))
        _add_series(report, series, subject, times, time_unit)
    if len(every) > _MOST_SERIES:
        report.paragraph(tr("The output table has all {} series.").format(len(every)))
    return report


def _add_series(
    report: Report, series: Sequence[Finding], subject: Subject, times: Mapping[str, float], time_unit: str
) -> None:
    statuses = [each for each in series if each.measure == STATUS]
    scale = subject.scale([each.estimate for each in statuses])
    values = [each.estimate.value for each in statuses]
    rows = [
        (times[each.occasion], own.estimate / scale.size, own.lower / scale.size, own.upper / scale.size)
        for each, own in zip(statuses, values)
    ]
    title = tr("{}, with its {:g}% band").format(
        _name(series) + (f", in {scale.unit}" if scale.unit else ""), subject.confidence
    )
    report.plot(plots.band(title, rows, [each.occasion for each in statuses]))
    table = []
    for each in series:
        what = {
            STATUS: each.occasion,
            CHANGE: tr("Change, {} to {}").format(each.baseline, each.occasion),
            TREND: tr("Trend per {}").format(time_unit),
        }[each.measure]
        value, own = each.estimate.value, scale if each.measure == STATUS else _of_change(scale)
        table.append(
            [what, own.text(value.estimate, value.std_error), interval(value, own), _p_value(each.p_value), value.n]
        )
    report.table(["", tr("Estimate"), tr("{:g}% interval").format(subject.confidence), "p", tr("Sites")], table)
