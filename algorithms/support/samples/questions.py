"""The settings that say what to estimate. One occasion and several have the same."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ....core.analysis.summaries import Thresholds
from ....core.errors import SamplingError
from ....core.resources.strata import as_text, is_blank
from ....core.survey.questions import Question, parse_percentiles
from ....core.tables.values import numbers
from ....core.understanding.choices import Choices, Purpose
from ....core.understanding.understanding import Understanding
from ....core.variance.methods import Method
from ..reading import inputs
from ..running import parameters as p
from ..running.compat import ANY_LAYER, tr
from ..running.settings import Setting, Settings, fixed, group
from .sample_layer import SampleLayer
from .settings import FieldTable, OccasionSettings, SampleFields, Statuses, Values, understand

_DOMAIN = tr("Also estimate for each value of this field, such as a region or habitat.")


def variance_method(default: Method) -> Setting[Method]:
    options = [tr("Local mean"), tr("Simple random"), tr("Sen-Yates-Grundy (BAS+m)"), tr("Automatic")]
    help_text = tr(
        "Automatic suits the estimator and the interval to the design and the data. Local mean equals spsurvey, and "
        "runs narrow on data with no spatial pattern. Simple random errs on the wide side."
    )
    setting = p.choice("VARIANCE", tr("Variance"), help_text, options, int(default))
    return setting.advanced().starting_on(int(Method.AUTOMATIC)).then(Method)


def confidence() -> Setting[float]:
    return p.number(
        "CONFIDENCE", tr("Confidence level (%)"), tr("The level of the intervals."), 50, 99.99, 95
    ).advanced()


def quantiles(default: str | None) -> Setting[str]:
    help_text = tr("Percentages, such as 10,50,90. 50 is the median.")
    return p.text("QUANTILES", tr("Quantiles (%)"), help_text, default).advanced()


class Analysis(Settings):
    source = inputs.source("INPUT", tr("Sample"), tr("The sites, with their weights."), ANY_LAYER)
    table = group(FieldTable)
    fields = p.fields("FIELDS", tr("Fields to estimate"), tr("Measurements held in the sample's own fields."))
    columns = p.fields(
        "TABLE_FIELDS",
        tr("Table columns to estimate"),
        tr("If no field or column is chosen, all columns are used but those of statuses, dates and notes."),
        "TABLE",
    )
    domain_field = p.field("DOMAIN_FIELD", tr("Domain field"), _DOMAIN)
    domain_column = p.field("TABLE_DOMAIN_FIELD", tr("Domain column of the table"), _DOMAIN, "TABLE").advanced()
    when = group(OccasionSettings)
    values = group(Values)
    statuses = group(Statuses).advanced()
    sample_fields = group(SampleFields).advanced()
    method = variance_method(Method.AUTOMATIC)
    level = confidence()
    percentiles = quantiles(None)
    thresholds = p.text(
        "THRESHOLDS",
        tr("Thresholds of condition classes"),
        tr('The upper limit of each class but the last, such as "40,60"; or by variable, as in "depth: 2; pH: 6,8".'),
    ).advanced()
    class_names = (
        p.text("CLASS_NAMES", tr("Names of condition classes"), tr("From low to high, such as Poor,Fair,Good."))
        .advanced()
        .then(p.names_in)
    )
    differences = fixed(False)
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
    by_resource = p.flag(
        "BY_RESOURCE",
        tr("Weight boxes by their resource"),
        tr(
            "For a sample of boxes: count each by the area, length or points in it, for values that are per unit of "
            "that. Otherwise each box counts once, as suits a box's own total."
        ),
    ).advanced()

    def understood(self, sample: SampleLayer, purpose: Purpose) -> Understanding:
        choices = Choices(
            self.sample_fields.chosen,
            statuses=self.statuses.chosen,
            occasions=self.when.chosen,
            values=self.values.chosen,
            of_sample=[*self.fields, self.domain_field, self.statuses.field],
        )
        return understand(sample, self.table, choices, purpose)

    def question(self) -> Question:
        return Question(
            variables=[*self.fields, *self.columns],
            domains=list(filter(None, [self.domain_field, self.domain_column])),
            method=self.method,
            confidence=self.level / 100,
            percentiles=parse_percentiles(self.percentiles),
            thresholds=Thresholds.parse(self.thresholds, self.class_names),
            differences=self.differences,
            known_field=self.size_field,
            known_sizes=_sizes(self.known_sizes),
            by_resource=self.by_resource,
        )


def _sizes(cells: Sequence[Any]) -> dict[str, float]:
    rows = [(as_text(label), size) for label, size in zip(cells[::2], cells[1::2]) if not is_blank(label)]
    if len(cells) % 2 or len(dict(rows)) < len(rows):
        raise SamplingError("Give the Known sizes one row for each class, with a size above 0.")
    sizes = numbers([size for _, size in rows], lambda row: f'The known size of "{rows[row][0]}"')
    return dict(zip(dict(rows), sizes.tolist()))
