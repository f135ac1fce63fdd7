"""The settings that say what a sample's fields and a table's columns mean."""

from __future__ import annotations

from ....core.programmes.losses import NO_ACCESS, NOT_TARGET, PENDING, SAMPLED, UNKNOWN
from ....core.tables.measurements import BelowLimit, Conventions
from ....core.tables.occasions import Dates
from ....core.understanding.choices import (
    USUAL_WORDS,
    Choices,
    FieldNames,
    OccasionChoices,
    Purpose,
    StatusChoices,
    Subplots,
    ValueChoices,
)
from ....core.understanding.understanding import Understanding
from ..reading import inputs
from ..reading.inputs import TableSource
from ..reading.tables import table_reader
from ..running import parameters as p
from ..running.compat import tr
from ..running.settings import Setting, Settings
from .sample_layer import SampleLayer

_HOW = tr("Statuses that mean this, separated by commas. Case, and spaces or dashes between words, do not matter.")


class SampleFields(Settings):
    id = p.field(
        "ID_FIELD", tr("ID field"), tr("The sites' IDs, for a sample drawn elsewhere or a table keyed on them.")
    )
    weight = p.field(
        "WEIGHT_FIELD", tr("Weight field"), tr('The design weights. By default "weight", or spsurvey\'s "wgt".')
    )
    stratum = p.field("STRATUM_FIELD", tr("Stratum field"), tr("The strata, for a sample drawn elsewhere."))
    cluster = p.field(
        "CLUSTER_FIELD",
        tr("Cluster field"),
        tr("Rows with the same value were drawn together, as a site's subplots are."),
    )

    @property
    def chosen(self) -> FieldNames:
        return FieldNames(self.id, self.weight, self.stratum, self.cluster)


def results_table(help_text: str) -> Setting[TableSource | None]:
    return inputs.table("TABLE", tr("Field results table"), help_text)


class FieldTable(Settings):
    source = results_table(tr("A spreadsheet with a column of site IDs, and a row of measurements for each visit."))
    key = p.text(
        "TABLE_ID",
        tr("Site ID column"),
        tr("The table's column of IDs. They may be site IDs, or those of the sample's field of the same name."),
        "site_id",
    ).advanced()
    encoding = p.text(
        "ENCODING",
        tr("Encoding of a CSV table"),
        tr("Needed only for a file that is not Unicode or Windows-1252. For example windows-1250."),
    ).advanced()


class Statuses(Settings):
    field = p.field("STATUS_FIELD", tr("Status field"), tr("The sample's field that says what became of each site."))
    sampled = p.text("SAMPLED_VALUES", tr("Sampled"), _HOW, USUAL_WORDS[SAMPLED])
    not_target = p.text("NOT_TARGET_VALUES", tr("Not in the target population"), _HOW, USUAL_WORDS[NOT_TARGET])
    no_access = p.text("NO_ACCESS_VALUES", tr("No access"), _HOW, USUAL_WORDS[NO_ACCESS])
    column = p.field(
        "TABLE_STATUS_FIELD", tr("Status column of the table"), tr('By default one named like "status".'), "TABLE"
    ).advanced()
    unknown = p.text(
        "UNKNOWN_VALUES",
        tr("Unknown eligibility"),
        tr("Statuses of sites that were not reached, and may or may not be in the target population."),
        USUAL_WORDS[UNKNOWN],
    ).advanced()
    pending = p.text(
        "PENDING_VALUES", tr("Not yet visited"), tr("An empty status means this too."), USUAL_WORDS[PENDING]
    ).advanced()
    classes = p.text(
        "CLASS_FIELD",
        tr("Class field for losses"),
        tr("A field or column, such as land tenure. Lost sites are made up for by sites of their own class."),
    ).advanced()

    @property
    def chosen(self) -> StatusChoices:
        words = dict(zip(USUAL_WORDS, (self.sampled, self.not_target, self.no_access, self.unknown, self.pending)))
        return StatusChoices(self.column or self.field, words, self.classes)


class OccasionSettings(Settings):
    field = p.text(
        "OCCASION_FIELD",
        tr("Occasion column"),
        tr("The column that dates each visit, by year, date or label. It may be in the table or else in the sample."),
    )
    wanted = p.text("OCCASION", tr("Occasion"), tr("The one occasion wanted. By default the latest."))
    dates = (
        p.choice(
            "DATES",
            tr("Dates as occasions"),
            tr("Which dates make one occasion. By default a field season does, unless sites are revisited within it."),
            [tr("Work it out"), tr("Each date"), tr("Each month"), tr("Each calendar year")],
        )
        .advanced()
        .then(Dates)
    )

    @property
    def chosen(self) -> OccasionChoices:
        return OccasionChoices(self.field, self.wanted, self.dates)


class Values(Settings):
    coded = (
        p.text(
            "CATEGORY_FIELDS",
            tr("Category fields"),
            tr("Names of fields or columns whose numbers are codes for categories, separated by commas."),
        )
        .advanced()
        .then(p.names_in)
    )
    subplots = (
        p.choice(
            "SUBPLOTS",
            tr("Several rows for a site"),
            tr("How a site's subplots make its value. For categories, the site has their shares."),
            [tr("Refuse them"), tr("Take their mean"), tr("Take their sum")],
        )
        .advanced()
        .then(Subplots)
    )
    blank_is_zero = p.flag(
        "BLANK_IS_ZERO",
        tr("Empty cells mean zero"),
        tr("For counts and cover written down only where there was some. NA still means no value."),
    ).advanced()
    below_limit = (
        p.choice(
            "BELOW_LIMIT",
            tr("Values below a limit"),
            tr("What a value such as <0.5 counts as. One such as >100 counts as its limit."),
            [tr("Refuse them"), tr("Half the limit"), tr("Zero"), tr("The limit")],
        )
        .advanced()
        .then(BelowLimit)
    )
    codes = (
        p.text(
            "MISSING_CODES",
            tr("Codes for no value"),
            tr("Separated by commas, such as -1,999. -9999 is found unasked."),
        )
        .advanced()
        .then(p.names_in)
    )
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

    @property
    def chosen(self) -> ValueChoices:
        conventions = Conventions(self.decimal, self.below_limit, self.codes)
        return ValueChoices(self.coded, self.subplots, self.blank_is_zero, conventions)


def understand(sample: SampleLayer, table: FieldTable, choices: Choices, purpose: Purpose) -> Understanding:
    reader = table_reader(table.source, table.encoding) if table.source else None
    return Understanding(sample.columns, sample.places, reader, choices._replace(table_id=table.key), purpose)
