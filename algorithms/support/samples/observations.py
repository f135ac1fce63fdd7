"""From a sample layer, adjusted or not, to the weighted sites of one occasion."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....core.common.arrays import groups_of
from ....core.common.feedback import counted, inform, listed, warn
from ....core.errors import SamplingError
from ....core.programmes.losses import NO_ACCESS, NOT_TARGET, PENDING, SAMPLED, UNKNOWN, Classes
from ....core.resources.strata import subject
from ....core.variance.sites import WeightedSites
from . import foreign
from .fieldwork import Adjusted, warn_of_excess
from .sample_layer import SampleLayer, is_adjusted, outcomes
from .statuses import without_failed_tries
from .visits import Round


class Fieldwork(NamedTuple):
    """An entry for each row of a sample. `recorded` says that statuses are behind the outcomes.

    `status` is the column of them, if there is one.
    """

    outcome: np.ndarray
    due: np.ndarray
    used: np.ndarray
    final: np.ndarray
    label: np.ndarray
    awaited: np.ndarray  # due and not yet visited, with no replacement from an earlier occasion
    recorded: bool
    status: str = ""

    @classmethod
    def of(cls, result: Adjusted, status: str) -> Fieldwork:
        weights, awaited = result.weights, result.units.by_row(result.season.expected) & (result.outcome == PENDING)
        return cls(result.outcome, result.due, weights.used, weights.final, result.label, awaited, bool(status), status)

    @classmethod
    def in_layer(cls, sample: SampleLayer) -> Fieldwork:
        layer, weight = sample.layer, sample.weights()
        if not is_adjusted(layer):
            outcome = np.full(len(weight), SAMPLED, object)
            return cls(outcome, _counted(sample), weight, weight, layer.texts(""), outcome == PENDING, False)
        if sample.fields.weight.lower() not in ("weight", "used_wt"):
            warn(
                f'The Weight field "{sample.fields.weight}" was used, not the adjusted "weight". Clear it to use that.'
            )
        outcome = outcomes(layer)
        due = layer.texts("adj_due") == "1" if layer.has("adj_due") else sample.in_use & (outcome != PENDING)
        replaced = set(layer.texts("repl_for"))
        awaited = due & (outcome == PENDING) & np.array([each not in replaced for each in sample.ids])
        return cls(outcome, due, layer.numbers("used_wt"), weight, layer.texts("adj_class"), awaited, True)


def _counted(sample: SampleLayer) -> np.ndarray:
    """Spares of a sample from elsewhere count only if weights other than spsurvey's own were made for them."""
    spare = ~sample.in_use
    if sample.is_ours or not spare.any():
        return sample.in_use
    if sample.fields.weight.lower() != "wgt":
        inform(f'Spares with a weight in "{sample.fields.weight}" were taken to have been used.')
        return sample.in_use | (sample.weights() > 0)
    warn(
        f"Left out {counted(int(spare.sum()), 'spare')} marked Over: {listed(sample.ids[spare], 4)}. If some were "
        f'used, run "Adjust after fieldwork" first.'
    )
    return sample.in_use


class Observations:
    """`sites` describes the `rows` of the sample that were due. `unused` are its other rows, less dropped ones."""

    def __init__(self, visits: Round, fieldwork: Fieldwork, needs_places: bool) -> None:
        results = without_failed_tries(visits.results, fieldwork.status, fieldwork.outcome == SAMPLED)
        self.round, self.sample, self.fieldwork = visits._replace(results=results), visits.sample, fieldwork
        sample = self.sample
        self._when = f" on occasion {visits.label}" if visits.label else ""
        # Of equally near neighbours the earlier is taken, and sorting a layer must not change a standard error.
        ordered = [self._without_tail(rows) for _, rows in sample.in_order(np.flatnonzero(fieldwork.due))]
        rows = self.rows = self._with_weight(np.concatenate([np.arange(0), *ordered]))
        self.position = np.full(len(sample.ids), -1)
        self.position[rows] = np.arange(len(rows))
        self.outcome = fieldwork.outcome[rows]
        self.sampled = self.outcome == SAMPLED
        self.stratum_names = np.array(sample.names, object)[sample.stratum[rows]]
        self.sites = self._weighted_sites(needs_places)

    def _without_tail(self, rows: np.ndarray) -> np.ndarray:
        """Sites not yet visited at the end of the order only make the sample shorter. Those before it leave holes.

        A stratum with sites to visit and none sampled has not been surveyed, whatever is remembered of it.
        """
        outcome = self.fieldwork.outcome[rows]
        if (outcome == PENDING).any() and not (outcome == SAMPLED).any():
            return rows[:0]
        visited = np.flatnonzero(outcome != PENDING)
        return rows[: visited.max(initial=-1) + 1]

    def _with_weight(self, rows: np.ndarray) -> np.ndarray:
        layer, sampled, weight = self.sample.layer, self.fieldwork.outcome[rows] == SAMPLED, self.fieldwork.final[rows]
        if (sampled & ~(weight >= 0)).any():
            row = rows[sampled & ~(weight >= 0)][0]
            raise SamplingError(
                f"{layer.cell(self.sample.fields.weight, row)} is empty or negative. Give every site a weight, or 0 to "
                "leave it out."
            )
        weightless = sampled & (weight == 0)
        if weightless.any():
            warn(
                f"Left out {counted(int(weightless.sum()), 'site')} of weight 0: "
                f"{listed(self.sample.ids[rows[weightless]])}."
            )
        if not (sampled & ~weightless).any():
            raise SamplingError(
                f"{layer.title} has no sampled site with a weight{self._when}. Record the visits first, and check the "
                "statuses and the weights."
            )
        return rows[~weightless]

    def _weighted_sites(self, needs_places: bool) -> WeightedSites:
        sample, rows, layer = self.sample, self.rows, self.sample.layer
        stratum, described = sample.stratum[rows], sample.descriptions
        outcome = np.where(self.outcome == PENDING, UNKNOWN, self.outcome)
        used, fraction = np.nan_to_num(self.fieldwork.used[rows]), self._fractions()
        classes = Classes.of(stratum, fraction == 1, sample.design_weights[rows], self.fieldwork.label[rows])
        resolved = np.isin(outcome, [SAMPLED, NOT_TARGET, NO_ACCESS])
        outside = classes.made_up(used, resolved, self.outcome == UNKNOWN)
        weight = np.where(self.sampled, self.fieldwork.final[rows], np.where(outcome == NOT_TARGET, outside, 0))
        placed = np.isfinite(sample.xy[rows]).all()
        if not placed and (needs_places or np.isfinite(sample.xy).any()):
            layer.site_places(rows)
        by_field = sample.is_ours and sample.fields.cluster
        return WeightedSites.simple(
            np.nan_to_num(sample.axes[rows]),
            weight,
            outcome=outcome,
            stratum=stratum,
            unit=foreign.sample_order(layer, sample.fields, sample.stratum, sample.use)[rows]
            if by_field
            else sample.order[rows],
            legacy=(sample.use[rows] == "legacy") & (not described[0].is_foreign),
            at_random=layer.texts("stage" if sample.is_ours else "")[rows] == "random",
            fraction=fraction,
            spread=np.array([each.spread * placed for each in described])[stratum],
            loss_class=classes.number,
            size_share=sample.size_share[rows],
            drawn_certain=sample.drawn_certain[rows],
            sizes_known=described[0].is_foreign,
        )

    def _fractions(self) -> np.ndarray:
        """Each unit's chance of being due. One drawn with certainty stays certain unless panels are resting."""
        sample, rows = self.sample, self.rows
        finite = np.array([each.is_finite for each in sample.descriptions])[sample.stratum[rows]]
        if sample.fields.weight.lower() not in ("weight", "used_wt", "design_wt"):
            return np.zeros(len(rows))
        design, used = sample.design_weights[rows], self.fieldwork.used[rows]
        resting = (~self.fieldwork.due & (sample.use != "over"))[sample.live]
        whole = np.bincount(sample.stratum[sample.live], resting, len(sample.names))[sample.stratum[rows]] == 0
        return finite * np.where(
            (design == 1) & whole & (used < 2), 1, np.minimum(1 / np.where(used > 0, used, np.inf), 1)
        )

    def evaluated(self, sites: WeightedSites) -> WeightedSites:
        """For the shares of the outcomes themselves: every site that has one, with the weight that it had then."""
        waiting = self.outcome == PENDING
        outcome = np.where(waiting, UNKNOWN, SAMPLED).astype(object)
        return replace(sites, outcome=outcome, weight=np.nan_to_num(self.fieldwork.used[self.rows]))

    def map_places(self) -> tuple[np.ndarray, np.ndarray]:
        """Those of the sampled sites, and of the rest, in metres."""
        xy = self.sample.xy[self.rows]
        return xy[self.sampled], xy[~self.sampled]

    def with_frame(self) -> WeightedSites:
        """With each row's position, and its stratum's frame size, sample size and random units."""
        sample, layer = self.sample, self.sample.layer
        random = layer.texts("stage") == "random"
        if not layer.has("frame_pos", "frame_size") or not random.any():
            raise SamplingError(
                'Sen-Yates-Grundy needs a BAS+m sample, from "Sample from Halton frame" with Random units above 0. '
                "Choose the automatic variance for this one."
            )
        frame = np.zeros((len(layer.rows), 4), np.int64)
        frame[:, 0], frame[:, 1] = layer.integers("frame_pos"), layer.integers("frame_size")
        frame[:, 2] = np.round(frame[:, 1] / sample.design_weights)
        for _, rows in groups_of(sample.stratum):
            replaced = (sample.use[np.intersect1d(rows, self.rows)] == "over").any()
            frame[rows, 3] = 0 if replaced else random[rows].sum()
        return replace(self.sites, frame=frame[self.rows])

    def warn_of_gaps(self) -> None:
        sample, fieldwork, described = self.sample, self.fieldwork, self.sample.descriptions[0]
        if described.left:
            sizes = sum(each.size for each in sample.descriptions) + described.left_size
            names = listed(described.left_names) + (" and others" if described.left > len(described.left_names) else "")
            warn(
                f"The draw gave no site to {counted(described.left, 'stratum', 'strata')} ({names}), "
                f"{described.left_size / sizes:.1%} of the resource. The estimates leave that out, even those for all "
                f"sites."
            )
        if described.strata > len(sample.names):
            warn(
                f"The layer holds only {len(sample.names):,} of the sample's {described.strata:,} strata, and the "
                "estimates for all sites are for those alone."
            )
        if fieldwork.awaited.any():
            self._warn_of_awaited()
        for number, rows in sample.in_order(sample.live):
            self._warn_of_stratum(number, rows)

    def _warn_of_awaited(self) -> None:
        sample, fieldwork = self.sample, self.fieldwork
        waiting, due = fieldwork.awaited, np.flatnonzero(fieldwork.due)
        classes = Classes.of(sample.stratum[due], due < 0, sample.design_weights[due], fieldwork.label[due])
        effect = "The rest stand in for them, which is right only if they were not left for being different or far off."
        if classes.orphans(fieldwork.outcome[due] != PENDING, waiting[due]).any():
            effect = "Some are of a class or stratum with no visited site, which the estimates therefore leave out."
        warn(
            f"There is no record{self._when} for {counted(int(waiting.sum()), 'due site')}: "
            f"{listed(sample.ids[waiting], 5)}. {effect}"
        )

    def _warn_of_stratum(self, number: int, rows: np.ndarray) -> None:
        sample, name = self.sample, subject(self.sample.names[number], "The sample")
        from_layer = not self.fieldwork.recorded or (is_adjusted(sample.layer) and not self.round.label)
        if sample.is_ours and from_layer and self._is_filtered(rows):
            warn(
                f"{name} lacks some of its sites, so totals and sizes fall short. For one occasion's panels, run "
                '"Adjust after fieldwork" first. For part of the area, use a Domain field, not a filter.'
            )
        own = self.position[rows][self.position[rows] >= 0]
        if not self.sampled[own].any():
            warn(f"{name} has no sampled site{self._when}. The estimates leave it out, even those for all sites.")
        elif self.fieldwork.recorded and not self.round.label:
            warn_of_excess(name, float(self.sites.weight[own].sum()), sample.descriptions[number].size)

    def _is_filtered(self, rows: np.ndarray) -> bool:
        sample = self.sample
        if not (self.fieldwork.recorded and sample.layer.has("n_used")):
            return not self.round.label and sample.planned(rows)[1] > 0
        visited = len(
            np.unique(sample.order[rows][self.fieldwork.due[rows] & (self.fieldwork.outcome[rows] != PENDING)])
        )
        return bool(visited < sample.layer.integers("n_used", blank=0, rows=rows).max())
