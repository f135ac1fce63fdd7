"""What a programme adds to a question: its condition classes, and densities for the counts in its plots."""

from __future__ import annotations

from ..record.measurements import thresholds_of
from ..record.record import Record
from ..understanding.understanding import Understanding
from ..understanding.variables import measurement_columns
from .pairs import PLOT_SIZE
from .questions import Question


def as_recorded(question: Question, record: Record, understood: Understanding) -> Question:
    question = question._replace(thresholds=thresholds_of(record.plan.measurements, question.thresholds))
    results = understood.last.results
    if question.variables or question.risk or results.table is None or not results.sample.has(PLOT_SIZE):
        return question
    counts = [
        name
        for name in measurement_columns(results, [])
        if name in results.table.about and results.table.about[name].is_count
    ]
    return question._replace(
        ratios=list(dict.fromkeys([*(f"{name}/{PLOT_SIZE}" for name in counts), *question.ratios]))
    )
