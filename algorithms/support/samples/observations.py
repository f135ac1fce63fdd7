"""From a sample layer to the core's description of a survey."""

from __future__ import annotations

import numpy as np

from ....core.analysis.variance import Method, WeightedSites
from ....core.common.arrays import groups_of
from ....core.common.feedback import counted, listed, warn
from ....core.errors import SamplingError
from ....core.programmes.adjust import NO_ACCESS, NOT_TARGET, PENDING
from ....core.resources.resource import Points
from ....core.resources.strata import subject
from ..plane.plane import Plane
from .sample_layer import SampleLayer


class Observations:
    """`survey` describes the sample's `rows`. Those not `in_target` were visited, and turned out not to belong.

    `unused` are the rows that have no part in the estimates, other than dropped ones.
    """

    def __init__(self, sample: SampleLayer, weight_field: str, method: Method) -> None:
        self.sample = sample
        layer = sample.layer
        numbered = np.array([f"row {row + 1}" for row in range(len(layer.rows))], object)
        self.ids = layer.texts("site_id") if layer.has("site_id") else numbered
        counts = sample.in_use & (sample.outcome != PENDING) & (sample.outcome != NO_ACCESS)
        self.rows, self.unused = np.flatnonzero(counts), sample.live[~counts[sample.live]]
        if sample.is_ours:
            # Of equally near neighbours the earlier is taken, and sorting a layer must not change a standard error.
            self.rows = np.concatenate([self.rows[:0], *(rows for _, rows, _ in sample.in_order(self.rows))])
        self.in_target = sample.outcome[self.rows] != NOT_TARGET
        weight = self._weights(weight_field)
        rows = self.rows
        self.stratum_names = np.array(sample.names, object)[sample.stratum[rows]]
        clustered = sample.is_ours and layer.has("cluster_id")
        unit = layer.integers("samp_order", rows=rows) if clustered else np.arange(len(rows))
        certain = (weight == 1) & (sample.is_ours and weight_field.lower() in ("", "weight"))
        xy = Plane(layer, Points.at(layer.site_places(rows))).resource.vertices
        frame = self._frame() if method == Method.SEN_YATES_GRUNDY else np.zeros((len(rows), 4), int)
        self.survey = WeightedSites(
            xy, weight, sample.stratum[rows], unit, sample.use[rows] == "legacy", certain, frame, not sample.is_ours
        )
        if sample.is_ours:
            self._warn_of_gaps()

    def _weights(self, field: str) -> np.ndarray:
        layer = self.sample.layer
        if not field and not layer.has("weight"):
            raise SamplingError(
                f'{layer.title} has no field "weight". Choose the Weight field under the advanced parameters.'
            )
        field = field or "weight"
        weight = layer.numbers(field)[self.rows]
        if not self.in_target.all():
            weight = np.where(self.in_target, weight, layer.numbers("used_wt")[self.rows])
        if not (weight >= 0).all():
            row = self.rows[~(weight >= 0)][0]
            raise SamplingError(
                f"{layer.cell(field, row)} is empty or negative. Give every site a weight, or 0 to leave it out."
            )
        if not weight.all():
            warn(
                f"Left out {counted(int((weight == 0).sum()), 'site')} of weight 0: "
                f"{listed(self.ids[self.rows[weight == 0]])}."
            )
        self.rows, self.in_target = self.rows[weight > 0], self.in_target[weight > 0]
        if not self.in_target.any():
            raise SamplingError(f"{layer.title} has no sampled site with a weight. Check the statuses and the weights.")
        return weight[weight > 0]

    def _frame(self) -> np.ndarray:
        """Each row's position, and its stratum's frame size, sample size and random units."""
        sample, layer = self.sample, self.sample.layer
        random = layer.texts("stage") == "random"
        if not layer.has("frame_pos", "frame_size") or not random.any():
            raise SamplingError(
                'Sen-Yates-Grundy needs a BAS+m sample, from "Sample from Halton frame" with Random units above 0. '
                "Choose the local mean variance for this one."
            )
        frame = np.zeros((len(layer.rows), 4), np.int64)
        frame[:, 0], frame[:, 1] = layer.integers("frame_pos"), layer.integers("frame_size")
        frame[:, 2] = np.round(frame[:, 1] / sample.design_weights())
        for _, rows in groups_of(sample.stratum):
            replaced = (sample.use[np.intersect1d(rows, self.rows)] == "over").any()
            frame[rows, 3] = 0 if replaced else random[rows].sum()
        return frame[self.rows]

    def _warn_of_gaps(self) -> None:
        sample = self.sample
        used = sample.layer.integers("n_used", blank=0) if sample.layer.has("design_wt", "n_used") else None
        for name, rows, order in sample.in_order(sample.live):
            visited = len(np.unique(order[sample.outcome[rows] != PENDING]))
            if sample.planned(rows)[1] if used is None else visited < used[rows].max():
                warn(
                    f"{subject(name, 'The sample')} lacks some of its sites, so totals and sizes fall "
                    "short. For one occasion's panels, run "
                    '"Adjust after fieldwork" first. For part of the area, use a Domain field, not a filter.'
                )
            if not np.isin(rows, self.rows).any():
                warn(
                    f"{subject(name, 'The sample')} has no sampled site. The estimates leave it out, "
                    "even those for all sites."
                )
