"""Variables that are made of two others: ratios, and a response under a stressor."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ..analysis import statistics
from ..analysis.risk import risks
from ..analysis.summaries import Thresholds, Variable
from ..common.feedback import inform, listed
from ..errors import SamplingError
from ..resources.strata import loose
from ..understanding.choices import ValueChoices
from ..understanding.variables import Seen, read_variables
from .questions import Risk

PLOT_SIZE = "plot_size"
_NOT_ASSESSED = re.compile("not ?assessed|no ?data|unknown|missing", re.IGNORECASE)


def _exists(seen: Seen, name: str) -> bool:
    return seen.results.in_table(name) or seen.sample.columns.has(name)


def _species(seen: Seen, name: str, numerator: str) -> list[str]:
    """All of a long table, where the name is `total` or that of the column which they came from."""
    about = seen.results.table.about if seen.results.table else {}
    sources = about[numerator].sources if numerator in about else ()
    if sources and loose(name) in ("total", "all", *map(loose, sources)):
        return [each for each, own in about.items() if own.sources == sources]
    return []


def _parts(seen: Seen, text: str) -> tuple[str, list[str]]:
    """The numerator, and the columns whose sum is the denominator. Their names may have slashes of their own."""
    for slash in re.finditer("/", text):
        above, below = text[: slash.start()].strip(), text[slash.end() :].strip()
        if _exists(seen, above):
            summed = [below] if _exists(seen, below) else _species(seen, below, seen.results.column(above).name)
            summed = summed or [each.strip() for each in below.strip("()").split("+")]
            if all(_exists(seen, each) for each in summed):
                return above, summed
    raise SamplingError(
        f'The ratio "{text}" cannot be read. Name two columns, as in calves/cows. The table has '
        f"{listed(seen.results.table_columns, 20) or 'none'}."
    )


def ratio_variables(choices: ValueChoices, seen: Sequence[Seen], texts: Sequence[str]) -> list[list[Variable]]:
    """For each ratio, its variable on each occasion. A site counts only if it has both values."""
    parts = {text: _parts(seen[0], text) for text in texts}
    names = list(dict.fromkeys(name for above, below in parts.values() for name in (above, *below)))
    read = dict(zip(names, read_variables(choices, seen, names, were_chosen=True)))
    if words := [name for name in names if read[name][0].numbers is None]:
        raise SamplingError(f"A ratio needs numbers, and {listed(words)} holds categories. Choose other columns.")

    def on(at: int, text: str) -> Variable:
        own = [read[name][at] for name in (parts[text][0], *parts[text][1])]
        blank = np.any([each.blank for each in own], axis=0)
        above, *below = (np.where(blank, 0, np.asarray(each.numbers)) for each in own)
        if parts[text][1] == [PLOT_SIZE]:
            return _density(text, seen[at], own[0], np.where(blank, 1, below[0]))._replace(blank=blank)
        unit = "" if own[0].unit == own[1].unit else f"{own[0].unit} per {own[1].unit or own[1].name}".strip()
        return Variable(text, blank, None, {}, unit, own=[statistics.ratio(above, np.sum(below, axis=0))])

    return [[on(at, text) for at in range(len(seen))] for text in parts]


def _density(text: str, seen: Seen, count: Variable, size: np.ndarray) -> Variable:
    """Each site's own count over its own size. A ratio of sums would undercount the edges, where plots are small."""
    design, y = seen.sample.sites.design, np.asarray(count.numbers) / np.where(size > 0, size, np.inf)
    own = [
        statistics.mean(y)._replace(name="ratio"),
        *([statistics.total(y)] if design.plot in ("", design.unit) else []),
    ]
    return Variable(text, count.blank, None, {}, count.unit, is_count=True, own=own)


def risk_variables(choices: ValueChoices, seen: Seen, risk: Risk, thresholds: Thresholds) -> list[Variable]:
    """One for each stressor, named after the response."""
    response, *stressors = (own[0] for own in read_variables(choices, [seen], [risk.response, *risk.stressors], True))
    bad, unassessed = _is_bad(response, risk.bad_values, thresholds)
    variables = []
    for stressor in stressors:
        stressed, unknown = _is_bad(stressor, risk.bad_values, thresholds)
        variables.append(
            Variable(response.name, unassessed | unknown, None, {}, own=risks(stressor.name, bad, stressed))
        )
    return variables


def _is_bad(variable: Variable, words: Sequence[str], thresholds: Thresholds) -> tuple[np.ndarray, np.ndarray]:
    """Also the sites at which that is not known."""
    name, classes = variable.name, variable.shares
    if variable.numbers is not None:
        classes = thresholds.classes(name, variable.numbers)
        if not classes and not variable.yes_or_no:
            raise SamplingError(
                f'"{name}" holds numbers. Give it Thresholds and Names of condition classes, such as Poor,Good.'
            )
        if not classes:
            inform(f'In "{name}", 1 was taken as bad.')
            return variable.numbers, variable.blank
    bad = [own for label, own in classes.items() if loose(label) in map(loose, words)]
    if not bad:
        raise SamplingError(
            f'No site has {listed(words)} for "{name}". List the bad ones of {listed(classes)} under Bad values.'
        )
    unassessed = np.sum(
        [variable.blank, *(own for label, own in classes.items() if _NOT_ASSESSED.fullmatch(label))], axis=0
    )
    return np.sum(bad, axis=0), unassessed > 0
