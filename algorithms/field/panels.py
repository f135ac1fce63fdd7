"""halton:panels"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...core.common.feedback import checkpoint, counted, inform, listed, warn
from ...core.errors import SamplingError
from ...core.fieldwork.sites import Sites
from ...core.programmes.panels import assign_panels, dealt, overlaps_for, shared_out
from ...core.programmes.revisit import Panel, canonical, parse_revisit, parse_sizes
from ..base import HaltonAlgorithm
from ..support.reading import inputs
from ..support.reading.layers import Layer
from ..support.running import parameters as p
from ..support.running.compat import ANY_LAYER, TABLE, tr
from ..support.running.settings import Definition, Settings, group
from ..support.samples.revisits import Revisits
from ..support.samples.sample_layer import SampleLayer
from ..support.writing.outputs import Outputs
from ..support.writing.schema import fields_of


class _Settings(Settings):
    source = inputs.source("INPUT", tr("Sample"), tr("A sample from any of the sampling algorithms."), ANY_LAYER)
    revisits = group(Revisits).optional()
    sizes = p.text(
        "PANELS",
        tr("Panel sizes"),
        tr("Sites in each panel of every stratum, such as 20,10,10,10 or 20,10x3. If empty, the panels are equal."),
    )
    first_year = p.optional_integer(
        "FIRST_YEAR", tr("First year"), tr("For yearly occasions: the year of the first."), 1000, 9999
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
    ).advanced().needing("PANELS")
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
                "stratum, so each is a well-spread sample of its own. Legacy sites are dealt evenly among them, and a "
                "spare joins a panel when it is called up."
            ),
            tr(
                "In a design of your own, 1-0 is a panel visited every time, 1-2 one visited once and then rested "
                "twice, and 1-n one never revisited. (1-2)^3 is three such panels that begin on consecutive occasions."
            ),
            tr('Weights still refer to the whole sample. "Adjust after fieldwork" rescales them to the sites visited.'),
        ]

    def results(self) -> list[Definition]:
        due = tr("A row for each site on each occasion that it is due.")
        return [
            p.sink("OUTPUT", tr("Sample with panels"), tr("The sample, with the panel of each site."), ANY_LAYER),
            p.sink("SCHEDULE", tr("Schedule"), tr("A row for each visit to a panel."), TABLE, optional=True),
            p.sink("DUE", tr("Sites due"), due, ANY_LAYER, optional=True, by_default=False),
        ]

    def execute(self, settings: _Settings, outputs: Outputs) -> str:
        sizes = parse_sizes(settings.sizes, "The panel sizes") if settings.sizes else []
        revisit, occasions = settings.revisits.notation(len(sizes)), settings.revisits.occasions
        if not revisit:
            raise SamplingError("Give the Panel sizes, such as 20,10,10,10, or a Revisit design, or both.")
        panels = parse_revisit(revisit, occasions, len(sizes) or None)
        as_shares, sizes = settings.as_shares or not sizes, sizes or [1] * len(panels)
        overlap = overlaps_for(parse_sizes(settings.overlap or "0", "The overlap", 0), sizes)

        source = SampleLayer(settings.source.read("sample"), needs=["samp_order", "site_use"])
        layer, sample = source.layer, source.read().sites
        if "legacy" not in sample.use:
            settings.unused("LEGACY_PANEL_FIELD", because="The sample has no legacy sites.")
        planned = sample.live[sample.use[sample.live] != "over"]
        membership = _membership(
            sample, planned, _wishes(layer, sample, settings.legacy_field), sizes, overlap, as_shares
        )
        left = sum(not membership[row] for row in planned)
        if left:
            warn(
                f"The panels leave {counted(left, 'base site')} without a panel. Enlarge them, or treat the sizes as "
                f"shares."
            )
        members: list[list[int]] = [[] for _ in range(len(panels) + 1)]
        for row, own in enumerate(membership):
            for number in own:
                members[number].append(row)
        schedule = {
            occasion: [number for number, panel in enumerate(panels, 1) if panel.is_visited(occasion)]
            for occasion in range(1, occasions + 1)
        }
        _warn_of_thin_strata(sample, members, schedule)
        _warn_of_resting_certain_units(sample, members, schedule)

        columns: dict[str, list[object]] = {"panel": [own[0] if own else None for own in membership]}
        if any(overlap) or layer.has("panels"):
            columns["panels"] = [",".join(map(str, own)) or None for own in membership]
        described = [
            replace(each, panels=len(panels), revisit=canonical(panels), first_year=settings.first_year or 0).text()
            for each in sample.descriptions
        ]
        columns["samp_info"] = [described[number] if number >= 0 else None for number in sample.stratum.tolist()]
        source.write(outputs, sample, columns, tr("Panels: {}").format(layer.name))
        _write_schedule(outputs, layer, sample, members, schedule, settings.first_year)
        _log_schedule(panels, [len(rows) for rows in members], occasions)
        return (
            f"The sample was split in sample order into {counted(len(panels), 'panel')} with the revisit design "
            f"{revisit} (McDonald 2003; van Dam-Bates et al. 2018)"
        )


def _wishes(layer: Layer, sample: Sites, field: str) -> np.ndarray:
    """The panel that each row must be in, or 0."""
    wishes, legacy = np.zeros(sample.count, np.int64), np.flatnonzero(sample.use == "legacy")
    if field:
        wishes[legacy] = layer.integers(field, blank=0, rows=legacy)
    return wishes


def _membership(
    sample: Sites, planned: np.ndarray, wishes: np.ndarray, sizes: list[int], overlap: list[int], as_shares: bool
) -> list[list[int]]:
    """The panels of each row. The points of a cluster stay together."""
    if not len(planned):
        raise SamplingError(f"{sample.title} holds only spare sites. Check its filter and selection.")
    strata = [
        (number, rows, np.unique(sample.order[rows], return_index=True)[1]) for number, rows in sample.in_order(planned)
    ]
    by_stratum = (
        shared_out([len(first) + sum(overlap) for _, _, first in strata], sizes) if as_shares else [sizes] * len(strata)
    )
    membership: list[list[int]] = [[] for _ in sample.use]
    for (stratum, rows, first), own_sizes in zip(strata, by_stratum):
        checkpoint()
        chosen, units = wishes[rows[first]], np.split(rows, first[1:])
        undealt = (sample.use[rows[first]] == "legacy") & (chosen == 0)
        if undealt.any():
            # Shared sites come from the new ones, so those places are kept for them.
            taken = [
                int((chosen == number).sum()) + sum(overlap[number - 1 : number + 1])
                for number in range(1, len(sizes) + 1)
            ]
            room = [max(size - used, 0) for size, used in zip(own_sizes, taken)]
            chosen[undealt] = dealt(np.nan_to_num(sample.xy[rows[first][undealt]]), room)
        for number, members in enumerate(assign_panels(chosen, own_sizes, overlap, sample.strata[stratum]), 1):
            for row in (row for unit in members for row in units[unit]):
                membership[row].append(number)
    return membership


def _warn_of_thin_strata(sample: Sites, members: Sequence[list[int]], schedule: Mapping[int, list[int]]) -> None:
    absent: set[int] = set()
    for due in {tuple(numbers) for numbers in schedule.values() if numbers}:
        absent |= set(range(len(sample.strata))) - {sample.stratum[row] for number in due for row in members[number]}
    if absent:
        names = listed(sample.strata[number] for number in sorted(absent))
        which = "The sample has" if sample.strata == [None] else f"The strata {names} have"
        warn(
            f"{which} no site on some occasions, whose estimates will leave them out. Use fewer panels, or more sites."
        )


def _warn_of_resting_certain_units(
    sample: Sites, members: Sequence[list[int]], schedule: Mapping[int, list[int]]
) -> None:
    if not sample.size_share.any():
        return
    certain = set(np.flatnonzero(sample.size_share * sample.drawn_certain).tolist())
    # A category that was taken whole has no largest unit.
    if len(certain) > 1 and not np.ptp(sample.size_share[list(certain)]):
        return
    if any(certain.difference(*(members[number] for number in due)) for due in schedule.values() if due):
        warn(
            f"The sample has {counted(len(certain), 'unit')} drawn with certainty, and some rest with their panels. "
            "A total of a value that grows with size will swing as the largest come and go. If such totals matter, "
            "revisit every site on every occasion."
        )


def _write_schedule(
    outputs: Outputs,
    layer: Layer,
    sample: Sites,
    members: Sequence[list[int]],
    schedule: Mapping[int, list[int]],
    first_year: int | None,
) -> None:
    year = ["year"] if first_year else []

    def dated(occasion: int, *values: object) -> list[object]:
        return [occasion, *values, *([first_year + occasion - 1] if first_year else [])]

    visits = [
        (None, dated(occasion, number, len(members[number]))) for occasion, due in schedule.items() for number in due
    ]
    title = tr("Schedule: {}").format(layer.name)
    outputs.layer("SCHEDULE", fields_of(["occasion", "panel", "n_sites", *year]), visits, len(visits), title=title)
    sites = (
        (layer.geometries[row], dated(occasion, number, sample.ids[row], sample.strata[sample.stratum[row]]))
        for occasion, due in schedule.items()
        # A site in two panels that are both due is listed once.
        for row, number in sorted({row: number for number in reversed(due) for row in members[number]}.items())
    )
    outputs.layer(
        "DUE",
        fields_of(["occasion", "panel", "site_id", "stratum", *year]),
        sites,
        sum(len(members[number]) for due in schedule.values() for number in due),
        title=tr("Sites due: {}").format(layer.name),
        wkb_type=layer.wkb_type,
        crs=layer.crs,
    )


def _log_schedule(panels: Sequence[Panel], counts: Sequence[int], occasions: int) -> None:
    for number, panel in enumerate(panels[:30], 1):
        visits = [str(occasion) for occasion in range(1, occasions + 1) if panel.is_visited(occasion)]
        when = f"occasions {', '.join(visits)}" if visits else "none of these occasions"
        inform(f"Panel {number} has {counted(counts[number], 'site')}, visited on {when}.")
