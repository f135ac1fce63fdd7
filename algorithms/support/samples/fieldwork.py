"""From statuses to outcomes, call-ups and weights, occasion by occasion."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ....core.common.feedback import checkpoint, counted, inform, listed, warn
from ....core.errors import SamplingError
from ....core.programmes.adjust import Visits, Weights, adjust_stratum
from ....core.programmes.history import EVERY_TIME, History, Panels, Roster, Season
from ....core.programmes.losses import NO_ACCESS, NOT_TARGET, PENDING, SAMPLED, UNKNOWN
from ....core.programmes.revisit import parse_revisit
from ....core.resources.strata import subject
from ....core.tables.occasions import year_of
from ....core.tables.values import tidy
from .sample_layer import SampleLayer, is_adjusted, outcomes
from .statuses import read_outcomes
from .visits import Round

# The panel of base sites that were left without one.
_UNASSIGNED: Panels = frozenset([-1])


class Adjusted(NamedTuple):
    """One occasion, with an entry for each row of its sample. `season` has one for each of the `Units`."""

    round: Round
    outcome: np.ndarray
    due: np.ndarray
    weights: Weights
    label: np.ndarray
    units: Units
    season: Season


class Units:
    """A sample's sites or clusters, stratum by stratum in sample order. `of_row` is -1 for a dropped site."""

    def __init__(self, sample: SampleLayer) -> None:
        self.sample, self.strata = sample, list(sample.in_order(sample.live))
        rows = np.concatenate([rows for _, rows in self.strata])
        begins = (np.diff(sample.order[rows], prepend=-1) != 0) | (np.diff(sample.stratum[rows], prepend=-1) != 0)
        self.first, self.of_row = rows[begins], np.full(len(sample.ids), -1)
        self.of_row[rows] = np.cumsum(begins) - 1
        self.is_spare = sample.use[self.first] == "over"
        self.panels = _panels(sample, self.first)
        self.has_panels = any(each for each, spare in zip(self.panels, self.is_spare) if not spare)

    def by_row(self, values: np.ndarray) -> np.ndarray:
        return np.where(self.of_row >= 0, values[self.of_row], np.zeros(1, values.dtype))

    def outcomes(self, outcome: np.ndarray) -> np.ndarray:
        """A cluster counts as sampled if any of it was, else as pending while any of it is, and so on down."""
        result, live = outcome[self.first], self.of_row >= 0
        for each in (UNKNOWN, NO_ACCESS, PENDING, SAMPLED):
            result[self.of_row[live & (outcome == each)]] = each
        return result

    def roster(self, forget: np.ndarray) -> Roster:
        """An adjusted layer remembers the panels that its spares have joined, except those that it is to `forget`."""
        layer, count = self.sample.layer, len(self.first)
        remembered = self.is_spare & ~forget & self.has_panels & (layer.texts("call_up")[self.first] == "")
        unit_of = dict(zip(self.sample.ids[self.first].tolist(), range(count)))
        replaces = np.array([unit_of.get(text, -1) for text in layer.texts("repl_for")[self.first]], int)
        base = _UNASSIGNED if self.has_panels else EVERY_TIME
        panels = [
            own if kept else frozenset() if spare else own or base
            for own, kept, spare in zip(self.panels, remembered, self.is_spare)
        ]
        # A spare replaces only what comes before it, which keeps an edited field from making a loop.
        replaces = np.where(remembered & (replaces < np.arange(count)), replaces, -1)
        return Roster(self.sample.stratum[self.first], self.is_spare, panels, replaces)


def _panels(sample: SampleLayer, rows: np.ndarray) -> list[Panels]:
    layer = sample.layer
    texts = [several or one for several, one in zip(layer.texts("panels")[rows], layer.texts("panel")[rows])]
    if all(re.fullmatch(r"[0-9]{1,9}(,[0-9]{1,9})*|", text) for text in texts):
        return [frozenset(map(int, filter(None, text.split(",")))) for text in texts]
    number = {name: at for at, name in enumerate(dict.fromkeys(filter(None, texts)), 1)}
    return [frozenset([number[text]] if text and sample.use[row] != "over" else []) for text, row in zip(texts, rows)]


def adjusted(
    rounds: Sequence[Round], status: str, meaning: Mapping[str, str], classes: str, every: bool
) -> Iterator[Adjusted]:
    """Of `every` round, or just of the last. Without a `status` column, each site with a record was sampled."""
    if status.lower() not in ("", "status"):
        inform(f'The statuses were read from "{status}".')
    shared = rounds[0].sample is rounds[-1].sample
    for group in [rounds] if shared else [[each] for each in (rounds if every else rounds[-1:])]:
        units = Units(group[0].sample)
        found = [_row_outcomes(each, status, meaning) for each in group]
        history = _history(units, found if group[0].label else [])
        labels = _class_labels(group, classes)
        # The points of a cluster each have a past of their own.
        excluded, eligible = np.zeros((2, len(units.of_row)), bool)
        for number, (each, outcome) in enumerate(zip(group, found)):
            checkpoint(number / len(group))
            listed_units = np.isin(np.arange(len(units.first)), units.of_row[each.results.site]) & bool(each.label)
            excluded = np.where(outcome == PENDING, excluded, outcome == NOT_TARGET)
            touched = np.isin(units.of_row, units.of_row[outcome != PENDING])
            known = np.where(excluded, NOT_TARGET, outcome)
            scheduled = _scheduled(units, group, number)
            season = history.next_season(units.outcomes(np.where(touched, known, outcome)), listed_units, scheduled)
            if every or each is group[-1]:
                yield _weighted(each, units, season, known, eligible, labels[number], classes)
            eligible = eligible | (outcome == SAMPLED) | (outcome == NO_ACCESS)


def season_ahead(units: Units, scheduled: Collection[int] | None) -> Season:
    """From the layer alone: an occasion with these panels, or else the one that the layer was adjusted for."""
    layer, count = units.sample.layer, len(units.first)
    history, recorded = _history(units, []), outcomes(layer)
    found, unlisted = units.outcomes(np.where(recorded == "", PENDING, recorded)), np.zeros(count, bool)
    if scheduled is None:
        due = layer.texts("adj_due")[units.first] != "0"
        panels = {panel for own, each in zip(units.panels, due) if each for panel in own or _UNASSIGNED}
        return history.next_season(found, unlisted, panels if units.has_panels else ())
    if not units.has_panels:
        history.next_season(found, unlisted)
    return history.next_season(np.full(count, PENDING, object), unlisted, scheduled)


def panels_due(sample: SampleLayer, occasion: int) -> list[int]:
    described = sample.descriptions[0]
    panels = parse_revisit(described.revisit, described.panels, described.panels)
    return [at for at, panel in enumerate(panels, 1) if panel.is_visited(occasion)]


def _row_outcomes(visits: Round, status: str, meaning: Mapping[str, str]) -> np.ndarray:
    sample, results = visits.sample, visits.results
    rows = np.arange(len(sample.ids))
    if status:
        live = np.isin(rows, sample.live)
        return read_outcomes(results.column(status), meaning, live, sample.ids, dated=bool(visits.label))
    return np.where(np.isin(rows, results.site if results.table else rows), SAMPLED, PENDING).astype(object)


def _history(units: Units, dated: Sequence[np.ndarray]) -> History:
    """What a table of occasions says of a unit overrules what the layer remembers of it."""
    in_table = np.zeros(len(units.first), bool)
    for outcome in dated:
        in_table |= units.outcomes(outcome) != PENDING
    history = History(units.roster(in_table))
    if (units.has_panels or dated) and is_adjusted(units.sample.layer):
        excluded = (units.outcomes(outcomes(units.sample.layer)) == NOT_TARGET) & ~in_table
        history.remember(np.where(excluded, NOT_TARGET, PENDING).astype(object))
    return history


def _scheduled(units: Units, rounds: Sequence[Round], number: int) -> list[int]:
    """The panels that the revisit design has due. Without one, or without occasions, all are."""
    described, this = units.sample.descriptions[0], rounds[number]
    if not units.has_panels:
        return []
    if not (described.revisit and this.label):
        return [panel for own in units.panels for panel in own or _UNASSIGNED]
    years = [year_of(each.label) or (int(each.time) if 1800 < each.time < 2500 else 0) for each in rounds]
    if all(years) and (described.first_year or min(np.diff(years), default=1) == 1):
        occasion = years[number] - (described.first_year or years[0]) + 1
    elif not any(years) and all(each.label.isdecimal() for each in rounds):
        occasion = int(this.label) + (int(rounds[0].label) == 0)
    else:
        occasion = number + 1
    return panels_due(units.sample, occasion)


def _weighted(
    visits: Round,
    units: Units,
    season: Season,
    found: np.ndarray,
    eligible: np.ndarray,
    label: np.ndarray,
    classes: str,
) -> Adjusted:
    sample, layer = visits.sample, visits.sample.layer
    design = sample.design_weights
    unweighted = sample.live[~(design[sample.live] > 0)]
    if len(unweighted):
        raise SamplingError(
            f"{layer.cell(sample.fields.weight, unweighted[0])} is not above 0. Use the weights as drawn."
        )
    due = units.by_row(season.due)
    outcome = np.where((found == PENDING) & units.by_row(season.excluded), NOT_TARGET, found)
    unclassed = sample.ids[due & (outcome != PENDING) & (label == "")]
    if classes and len(unclassed):
        warn(f'"{classes}" is empty for {listed(unclassed)}, which form a class of their own. Lost sites need one too.')
    capping = np.nan_to_num(layer.numbers("cap_factor"), nan=1) if layer.has("cap_factor") else np.ones(len(design))
    columns = (sample.order, sample.use, design, capping, outcome, due, eligible, label)
    weights = Weights(*np.full((2, len(design)), np.nan), *np.zeros((2, len(design)), bool))
    for number, rows in units.strata:
        planned = _planned(units, number, rows)
        own = adjust_stratum(Visits(*(each[rows] for each in columns)), planned, sample.descriptions[number].is_finite)
        for whole, part in zip(weights, own):
            whole[rows] = part
    outcome[units.of_row < 0] = None
    return Adjusted(visits, outcome, due, weights, label, units, season)


def _planned(units: Units, number: int, rows: np.ndarray) -> int:
    (planned, absent), name = units.sample.planned(rows), subject(units.sample.names[number], "The sample")
    if absent and not (units.has_panels and absent < planned):
        raise SamplingError(
            f"{name} lacks some of its sites, so its weights cannot be corrected. Use the whole sample, without a "
            "filter or selection, and leave the status of unvisited sites empty."
        )
    if absent:
        warn(f"{name} lacks {counted(absent, 'site')}, taken to be in panels that were not visited.")
    return planned


def _class_labels(rounds: Sequence[Round], name: str) -> list[np.ndarray]:
    """For each round. A site without one keeps the last that it had, or else takes the first that it gets."""
    labels = np.full((len(rounds), len(rounds[0].sample.ids)), "", object)
    for own, visits in zip(labels, rounds) if name else []:
        column = visits.results.column(name)
        for site, value in zip(column.site.tolist(), column.values):
            own[site] = own[site] or tidy(value)
    for source, own in [*zip(labels, labels[1:]), *zip(labels[::-1], labels[-2::-1])]:
        own[own == ""] = source[own == ""]
    return list(labels)


def warn_of_doubtful_weights(result: Adjusted) -> None:
    """What both Adjust, and any step that adjusts for itself, must say."""
    sample, weights = result.round.sample, result.weights
    when = f"On occasion {result.round.label}, " if result.round.label else ""
    stray = ~result.due & np.isin(result.outcome, [SAMPLED])
    if stray.any():
        warn(
            f"{when}{listed(sample.ids[stray])} were sampled though their panels were resting. They get no weight: "
            "a site counts only together with its panel."
        )
    for number, rows in result.units.strata:
        name = subject(sample.names[number], "The sample")
        name = when + name[0].lower() + name[1:] if when else name
        passed_over = sample.ids[rows][result.season.passed_over[result.units.of_row[rows]]]
        if len(passed_over):
            warn(
                f"{name} has spares used out of order: {listed(passed_over)} were passed over for later ones. Visit "
                "them or record why not; choosing among sites biases the estimates."
            )
        if not (result.outcome[rows] == SAMPLED).any():
            continue
        if weights.unvisited[rows].any():
            warn(
                f"{name} has a class of which no site has been visited: "
                f"{listed(sample.ids[rows][weights.unvisited[rows]], 4)}. Nothing can stand in for it, so the weights "
                f"leave that part of the resource out."
            )
        if weights.adopted[rows].any():
            warn(
                f"{name} has a class of which no site was sampled: "
                f"{listed(sample.ids[rows][weights.adopted[rows]], 4)}. Other classes stand in for it where they can, "
                f"which biases the estimates if it differs from them."
            )
        lost_or_not = np.where(result.outcome[rows] == NOT_TARGET, weights.used[rows], weights.final[rows])
        warn_of_excess(name, float(np.nansum(lost_or_not)), sample.descriptions[number].size)


def warn_of_excess(name: str, total: float, size: float) -> None:
    if total > 1.1 * size:
        warn(
            f"{name} has weights that add up to {total / size:.0%} of its true size. With unequal probabilities that "
            "can be chance, and totals are still unbiased. If sites were lost or skipped unevenly, choose a Class "
            'field for losses in "Adjust after fieldwork".'
        )
