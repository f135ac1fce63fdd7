"""halton:panels"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.common.feedback import checkpoint, counted, inform, warn
from ...core.common.limits import MAX_OCCASIONS
from ...core.errors import SamplingError
from ...core.programmes.panels import assign_panels, overlaps_for
from ...core.programmes.revisit import Panel, parse_revisit, parse_sizes
from ..base import HaltonAlgorithm
from ..support.reading import inputs
from ..support.running import parameters as p
from ..support.running.compat import ANY_LAYER, TABLE, tr
from ..support.running.settings import Definition, Settings
from ..support.samples.sample_layer import SampleLayer
from ..support.writing.outputs import Outputs
from ..support.writing.schema import fields_of


class _Settings(Settings):
    source = inputs.source("INPUT", tr("Sample"), tr("A sample from any of the sampling algorithms."), ANY_LAYER)
    sizes = p.text(
        "PANELS",
        tr("Panel sizes"),
        tr(
            "Sites in each panel of every stratum, such as 20,10,10,10 or 20,10x3. If empty, the Revisit "
            "design gets equal panels."
        ),
    )
    revisit = p.text(
        "REVISIT",
        tr("Revisit design"),
        tr(
            "When each panel is visited, such as [1-0,(1-2)^3]. If empty, the panels take turns. "
            "Give this, the sizes or both."
        ),
    )
    occasions = p.integer(
        "OCCASIONS", tr("Occasions"), tr("How many occasions the schedule covers."), 1, MAX_OCCASIONS, 10
    )
    overlap = p.text(
        "OVERLAP",
        tr("Overlap"),
        tr("Sites that each panel shares with the one before: one number, or one for each panel, such as 0,5,5."),
    ).advanced()
    as_shares = p.flag(
        "SHARES",
        tr("Treat the sizes as shares"),
        tr("Scale the Panel sizes to each stratum's number of sites, for strata of different sizes."),
    ).advanced()
    legacy_field = p.field(
        "LEGACY_PANEL_FIELD",
        tr("Legacy panel field"),
        tr("A field with the panel that a legacy site must be in. It counts towards that panel's size."),
    ).advanced()


class Panels(HaltonAlgorithm):
    key, settings, papers = "panels", _Settings, ("master", "revisit")
    keywords = "panel,revisit,rotating,schedule,trend,years,spbal,spsurvey"

    def displayName(self) -> str:
        return tr("Assign panels")

    def paragraphs(self) -> list[str]:
        return [
            tr("Splits a sample into panels that are visited on different occasions, and makes their schedule."),
            tr(
                "Choose it for monitoring over time. Panels are consecutive blocks in sample order within each "
                "stratum, so each is a well-spread sample of its own. Spare sites get no panel."
            ),
            tr(
                "In the Revisit design, 1-0 is a panel visited every time, 1-2 one visited once and then rested twice, "
                "and 1-n one never revisited. (1-2)^3 is three such panels that begin on consecutive occasions."
            ),
            tr('Weights still refer to the whole sample. "Adjust after fieldwork" rescales them to the sites visited.'),
        ]

    def results(self) -> list[Definition]:
        return [
            p.sink("OUTPUT", tr("Sample with panels"), tr("The sample, with the panel of each site."), ANY_LAYER),
            p.sink("SCHEDULE", tr("Schedule"), tr("A row for each visit to a panel."), TABLE, optional=True),
        ]

    def execute(self, settings: _Settings, outputs: Outputs) -> str:
        sizes_text, revisit, occasions = settings.sizes, settings.revisit, settings.occasions
        if not sizes_text and not revisit:
            raise SamplingError("Give the Panel sizes, such as 20,10,10,10, or a Revisit design, or both.")
        sizes = parse_sizes(sizes_text, "The panel sizes") if sizes_text else []
        revisit = revisit or f"[(1-{len(sizes) - 1})^{len(sizes)}]"
        panels = parse_revisit(revisit, occasions, len(sizes) or None)
        as_shares, sizes = settings.as_shares or not sizes, sizes or [1] * len(panels)
        overlap = overlaps_for(parse_sizes(settings.overlap or "0", "The overlap", 0), sizes)

        sample = SampleLayer(settings.source, ["samp_order", "site_use"])
        planned = sample.live[sample.use[sample.live] != "over"]
        membership = _membership(sample, planned, settings.legacy_field, sizes, overlap, as_shares)
        left = sum(not membership[row] for row in planned)
        if left:
            warn(
                f"The panels leave {counted(left, 'base site')} without a panel. Enlarge them, or "
                "treat the sizes as shares."
            )
        columns: dict[str, list[object]] = {"panel": [own[0] if own else None for own in membership]}
        if any(overlap) or sample.layer.has("panels"):
            columns["panels"] = [",".join(map(str, own)) or None for own in membership]
        described = [replace(each, panels=len(panels), revisit=revisit).text() for each in sample.descriptions]
        columns["samp_info"] = [described[number] if number >= 0 else None for number in sample.stratum.tolist()]
        sample.write(outputs, columns, tr("Sample with panels"))

        counts = np.bincount([panel for own in membership for panel in own], minlength=len(panels) + 1).tolist()
        visits = [
            (None, [occasion, number, counts[number]])
            for occasion in range(1, occasions + 1)
            for number, panel in enumerate(panels, 1)
            if panel.is_visited(occasion)
        ]
        outputs.layer(
            "SCHEDULE", fields_of(["occasion", "panel", "n_sites"]), visits, len(visits), title=tr("Schedule")
        )
        _log_schedule(panels, counts, occasions)
        return (
            f"The sample was split in sample order into {counted(len(panels), 'panel')} with the revisit design "
            f"{revisit} (McDonald 2003; van Dam-Bates et al. 2018)"
        )


def _membership(
    sample: SampleLayer, planned: np.ndarray, legacy_field: str, sizes: list[int], overlap: list[int], as_shares: bool
) -> list[list[int]]:
    """The panels of each row. The points of a cluster stay together."""
    if not len(planned):
        raise SamplingError(f"{sample.layer.title} holds only spare sites. Check its filter and selection.")
    wishes = np.zeros(len(sample.use), np.int64)
    if legacy_field:
        legacy = np.flatnonzero(sample.use == "legacy")
        wishes[legacy] = sample.layer.integers(legacy_field, blank=0, rows=legacy)
    membership: list[list[int]] = [[] for _ in sample.use]
    for stratum, rows, order in sample.in_order(planned):
        checkpoint()
        first = np.unique(order, return_index=True)[1]
        units = np.split(rows, first[1:])
        for number, members in enumerate(assign_panels(wishes[rows[first]], sizes, overlap, stratum, as_shares), 1):
            for row in (row for unit in members for row in units[unit]):
                membership[row].append(number)
    return membership


def _log_schedule(panels: Sequence[Panel], counts: Sequence[int], occasions: int) -> None:
    for number, panel in enumerate(panels[:30], 1):
        visits = [str(occasion) for occasion in range(1, occasions + 1) if panel.is_visited(occasion)]
        when = f"occasions {', '.join(visits)}" if visits else "none of these occasions"
        inform(f"Panel {number} has {counted(counts[number], 'site')}, visited on {when}.")
