"""Drawing and writing a sample, as BAS, HIP and master samples all do."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import chain, repeat
from typing import Any

import numpy as np

from ....core.boxes.sequence import Start, format_start
from ....core.common.arrays import batches
from ....core.common.feedback import counted, inform, listed, warn
from ....core.designs.interface import Design
from ....core.geometry.wkb import POINT
from ....core.programmes.drawing import draw_strata, require_total, with_legacy
from ....core.programmes.stratum import Stratum, StratumSample
from ..running.compat import GEOMETRY_TYPES
from ..running.run import Run
from ..writing import styles
from ..writing.formats import Row
from ..writing.outputs import nullable, points
from ..writing.schema import fields_of
from .population import Population

Prefix = Callable[[Any], str]


def sized_strata(run: Run, population: Population) -> list[Stratum]:
    """The strata with their sample sizes and legacy sites."""
    run.stage(25)
    resources = population.by_stratum()
    sizes = population.strata.sizes(
        [population.ground.size(each) for each in resources] if population.strata.is_proportional else None
    )
    require_total(sizes, run.count("OVERSAMPLE"))
    strata = [Stratum(*each) for each in zip(population.strata.names, resources, sizes)]
    skipped = [stratum.name for stratum in strata if not stratum.n]
    if skipped:
        inform(f"Strata with a sample size of 0, which were skipped: {listed(skipped)}.")
    strata = [stratum for stratum in strata if stratum.n]
    if population.legacy is None:
        if run.distance("LEGACY_SIGMA"):
            warn("The Legacy radius has no effect without legacy sites.")
        return strata
    strata = with_legacy(strata, population.legacy.xy, population.ground, population.legacy.tolerance, population.whole)
    outside = np.setdiff1d(population.legacy.rows, np.concatenate([each.legacy.row for each in strata]))
    if len(outside):
        warn(
            f"{population.legacy.layer.title}: left out {counted(len(outside), 'site')} outside the "
            f"resource being sampled, or without geometry (rows {listed(outside + 1)})."
        )
    return strata


def draw(run: Run, population: Population, strata: Sequence[Stratum], design: Design) -> list[StratumSample]:
    run.stage(40)
    samples = draw_strata(
        strata,
        design,
        population.ground,
        oversample=run.count("OVERSAMPLE"),
        min_distance=run.distance("MIN_DISTANCE"),
        legacy_sigma=run.distance("LEGACY_SIGMA"),
    )
    report_starts(run, {each.stratum.name: each.sample.start for each in samples})
    run.stage(100)
    return samples


def by_stratum(texts: dict[str | None, str]) -> str:
    """One text if all strata share it, and otherwise each stratum's."""
    distinct = set(texts.values())
    return distinct.pop() if len(distinct) == 1 else "; ".join(f"{name}: {text}" for name, text in texts.items())


def report_starts(run: Run, starts: dict[str | None, Start]) -> None:
    run.results["START_USED"] = by_stratum({name: format_start(start) for name, start in starts.items()})
    inform(f"Start: {run.results['START_USED']}")


def site_fields(stratified: bool, *extra: str) -> list[str]:
    stratum = ["stratum"] if stratified else []
    return [
        "site_id",
        "samp_order",
        "halton_idx",
        "box_label",
        "site_use",
        *stratum,
        "incl_prob",
        "weight",
        "lon",
        "lat",
        "n_base",
        *extra,
        "name",
    ]


class SiteWriter:
    """Turns samples into rows. Legacy sites bring their own attributes, after those of the source."""

    def __init__(
        self, population: Population, samples: Sequence[StratumSample], prefix: Prefix, extra: Sequence[str] = ()
    ) -> None:
        self._population, self._prefix = population, prefix
        self._capped = any((each.cap_factor > 1 + 1e-9).any() for each in samples)
        self.own = site_fields(bool(population.strata.field), *(["cap_factor"] if self._capped else []), *extra)
        self.fields = fields_of(
            self.own, population.layer.fields, population.legacy.layer.fields if population.legacy else []
        )

    def ids(self, drawn: StratumSample, rows: slice) -> list[str]:
        prefix = self._prefix(drawn.stratum.name)
        ids = [f"{prefix}{index}" for index in drawn.sample.halton_idx[rows].tolist()]
        legacy = drawn.stratum.legacy.row[rows].tolist()
        ids[: len(legacy)] = [self._population.legacy.ids[row] for row in legacy] if self._population.legacy else []
        return ids

    def rows(self, drawn: StratumSample, extra: Sequence[Sequence[Any]] = ()) -> Iterator[Row]:
        return chain.from_iterable(self._batch(drawn, rows, extra) for rows in batches(len(drawn.sample), 2**13))

    def _batch(self, drawn: StratumSample, rows: slice, extra: Sequence[Sequence[Any]]) -> Iterator[Row]:
        population, sample = self._population, drawn.sample[rows]
        xy = population.plane.to_layer(sample.xy)
        ids, legacy = self.ids(drawn, rows), drawn.stratum.legacy.row[rows].tolist()
        columns = [
            ids,
            range(rows.start + 1, rows.stop + 1),
            [None] * len(legacy) + sample.halton_idx[len(legacy) :].tolist(),
            drawn.box_label[rows].tolist(),
            drawn.uses(rows).tolist(),
            *([repeat(drawn.stratum.name)] if population.strata.field else []),
            *map(nullable, (sample.incl_prob, sample.weight, *population.plane.lonlat(xy).T)),
            repeat(drawn.n),
            *([chain(([None] * drawn.n + drawn.cap_factor.tolist())[rows], repeat(None))] if self._capped else []),
            *(column[rows] for column in extra),
            ids,
        ]
        inherited = list(map(population.layer.rows.__getitem__, sample.feature.tolist()))
        if population.legacy:
            blank = [None] * len(population.legacy.layer.fields)
            own = [population.legacy.layer.rows[row] for row in legacy]
            inherited = [source + more for source, more in zip(inherited, chain(own, repeat(blank)))]
        return zip(points(xy), map(list.__add__, map(list, zip(*columns)), inherited))

    def write(self, run: Run, rows: Iterator[Row], count: int, title: str) -> None:
        crs = self._population.plane.layer_crs
        run.outputs.layer(
            "OUTPUT",
            self.fields,
            rows,
            count,
            title=title,
            wkb_type=GEOMETRY_TYPES[POINT],
            crs=crs,
            style=styles.sites,
        )
        run.results["SITE_COUNT"] = count


def write_sites(run: Run, population: Population, samples: Sequence[StratumSample], prefix: Prefix, title: str) -> None:
    writer = SiteWriter(population, samples, prefix)
    writer.write(run, chain.from_iterable(map(writer.rows, samples)), sum(len(each.sample) for each in samples), title)


def describe_sample(
    run: Run, population: Population, samples: Sequence[StratumSample], how: str, given: Start = ()
) -> str:
    """The start of a sentence for a methods section. The seed goes unsaid if the `given` start left it no part."""
    base = sum(each.n for each in samples)
    legacy = sum(len(each.stratum.legacy.row) for each in samples)
    starts = run.results["START_USED"]
    details = {
        f"in {counted(len(samples), 'stratum', 'strata')}": population.strata.field,
        f"including {counted(legacy, 'legacy site')}": legacy,
        f"with an oversample of {run.count('OVERSAMPLE'):,}{' in each' if population.strata.field else ''}": run.count(
            "OVERSAMPLE"
        ),
    }
    settings = {
        f'inclusion density proportional to "{run.text("DENSITY_FIELD")}"': run.text("DENSITY_FIELD"),
        "inclusion density proportional to a raster": population.raster,
        f"a legacy radius of {run.distance('LEGACY_SIGMA') or 0:g} m": legacy and run.distance("LEGACY_SIGMA"),
        f"a minimum distance of {run.distance('MIN_DISTANCE') or 0:g} m": run.distance("MIN_DISTANCE"),
        f"start {starts}" if ";" not in starts else "a start for each stratum": True,
        f"seed {run.seed}": any(len(each.sample.start) > len(given) for each in samples),
    }
    what, settled = ([text for text, applies in each.items() if applies] for each in (details, settings))
    return (
        "A spatially balanced sample of "
        f"{counted(base, 'site')}{''.join(f', {text}' for text in what)}{',' if what else ''} was drawn {how}, with "
        f"{', '.join(settled[:-1])}{' and ' if len(settled) > 1 else ''}{settled[-1]}"
    )
