"""halton:change"""

from __future__ import annotations

from ...core.common.feedback import stage
from ...core.survey.answers import answer
from ...core.survey.tables import changes_table
from ...core.understanding.choices import Purpose
from ..base import HaltonAlgorithm
from ..support.reading import inputs
from ..support.reports.changes import change_report
from ..support.reports.estimates import Subject
from ..support.running import parameters as p
from ..support.running.compat import ANY_LAYER, TABLE, tr
from ..support.running.settings import Definition, group
from ..support.samples.questions import Analysis
from ..support.samples.sample_layer import SampleLayer
from ..support.samples.settings import OccasionSettings
from ..support.writing.outputs import Outputs


class _When(OccasionSettings):
    wanted = p.text("OCCASION", tr("Last occasion"), tr("Leave out the occasions after this one.")).advanced()


class _Settings(Analysis):
    source = inputs.source(
        "INPUT", tr("Sample"), tr("The sample, or a single layer with a row for each visit."), ANY_LAYER
    )
    when = group(_When)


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
        question, sample = settings.question(), SampleLayer(settings.source.read("sample"))
        understood = settings.understood(sample, Purpose.CHANGE)
        found, name = answer(understood, question), sample.layer.name

        stage(100)
        outputs.table("OUTPUT", changes_table(found.findings), tr("Change: {}").format(name), as_text=["occasion"])
        if outputs.wants("REPORT"):
            about, unit = Subject.of(found, question, name), understood.timeline.time_unit
            times = {each.due.round.label: each.due.round.time for each in found.seen}
            outputs.report(change_report(found.findings, about, times, unit, found.methods + ".").html)
        return found.methods
