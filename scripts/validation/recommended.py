"""The six steps of the README, repeated through the algorithms on populations in which nothing changes."""

from __future__ import annotations

import csv
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from shapely.geometry import LineString

from examples import SHARED
from halton_sampling.core import Survey
from layers import Table, X, Y, layer, real, run
from programmes import rows_of
from validation.checks import Rows, expect, marked
from validation.monitoring import DESIGNS

YEARS, SITES = range(2021, 2026), 60
VARIABLES = ("smooth", "east", "rough")
# No constant was tuned on these seeds, or on the made-up populations below.
_SEED = 900_000
_RANDOM = np.random.RandomState(_SEED)
_WAVES, _PHASES = _RANDOM.standard_normal((30, 2)) * 7, _RANDOM.random_sample(30) * 2 * np.pi
_NOISE = _RANDOM.standard_normal((2, 900, 900))


class Population(NamedTuple):
    """`draw` has the parameters of the draw beside its size. A `field` takes the place of the smooth surface."""

    name: str
    layer: Any
    draw: dict[str, Any]
    field: str = ""


class Truth:
    """Values by place. Each has a deviation of 1 over the target, which leaves out 8% of the resource."""

    def __init__(self, population: Population) -> None:
        self._population, self._is_finite = population, Table(population.layer).geometries[0].type() == 0
        whole = Table(population.layer) if self._is_finite else run("bas", INPUT=population.layer, N=200_000, SEED=1)
        self._low, self._side = whole.xy.min(axis=0), np.ptp(whole.xy, axis=0).max()
        values, in_target = self._surfaces(whole)
        self._mean, self._deviation = values[in_target].mean(axis=0), values[in_target].std(axis=0)
        self._units, self._in_target = {tuple(xy): at for at, xy in enumerate(whole.xy.round(1).tolist())}, in_target

    def _surfaces(self, sites: Table) -> tuple[np.ndarray, np.ndarray]:
        xy, field = (sites.xy - self._low) / self._side, self._population.field
        rough, luck = (each[tuple(np.clip(xy * 900, 0, 899).astype(int).T)] for each in _NOISE)
        smooth = sites.array(field) if field else np.cos(xy @ _WAVES.T + _PHASES).sum(axis=1)
        return np.column_stack([smooth, xy[:, 0], np.exp(rough / 2)]), luck < 1.4

    def at(self, sites: Table, random: np.random.RandomState) -> tuple[np.ndarray, np.ndarray]:
        """Values of shape (years, sites, variables), whose true mean is 0 in every year; and who is in the target."""
        values, in_target = self._surfaces(sites)
        passing = random.standard_normal((len(YEARS), len(self._in_target) if self._is_finite else len(sites), 3))
        if self._is_finite:
            passing -= passing[:, self._in_target].mean(axis=1, keepdims=True)
            passing = passing[:, [self._units[tuple(xy)] for xy in sites.xy.round(1).tolist()]]
        return (values - self._mean) / self._deviation + passing * [0.1, 0.1, 0.5], in_target


def _populations() -> Iterator[Population]:
    random = np.random.RandomState(_SEED + 1)
    xy = random.random_sample((15, 2))[random.randint(15, size=900)] + random.standard_normal((900, 2)) / 14
    zone, size = np.where(xy[:, 1] > np.median(xy[:, 1]), "north", "south"), np.exp(random.standard_normal(900) / 2)
    lakes = layer((xy * 50_000 + [X, Y]).tolist(), zone=zone, size=size)
    yield Population("Made-up lakes", lakes, {"STRATUM_FIELD": "zone", "DENSITY_FIELD": "size"})
    walks = random.random_sample((60, 1, 2)) + random.standard_normal((60, 9, 2)).cumsum(axis=1) / 50
    rivers = layer([LineString(each * 50_000 + [X, Y]) for each in walks], order=[1, 2] * 30)
    yield Population("Made-up rivers", rivers, {"STRATUM_FIELD": "order"})
    if (SHARED / "data").exists():
        yield Population("`northern_shelf`", real("northern_shelf"), {})
        yield _towns()


def _towns() -> Population:
    return Population("`washington_towns`", real("washington_towns"), {}, "ELEV_IN_M")


def _visits(sites: dict[str, list[Any]], values: np.ndarray, in_target: np.ndarray, seed: int) -> dict[str, list[Any]]:
    """The crew visits what is due, loses one visit in twelve, and calls up the spares."""
    random, table = (
        np.random.RandomState(seed),
        {name: [] for name in ("site_id", "year", "status", *VARIABLES, "years")},
    )
    for year, own, good_or_bad in zip(YEARS, values, random.standard_normal(len(YEARS)) / 4):
        for _ in range(2):
            now = Survey(sites, table, occasion_field="year").adjust(year)
            for at, (due, outcome, call_up) in enumerate(zip(now["adj_due"], now["outcome"], now["call_up"])):
                if call_up or (due and outcome == "pending"):
                    status = "not target" if not in_target[at] else "no access" if random.rand() < 1 / 12 else "sampled"
                    cells = [*own[at], own[at, 0] + good_or_bad] if status == "sampled" else [None] * 4
                    for column, cell in zip(table.values(), [sites["site_id"][at], year, status, *cells]):
                        column.append(cell)
    return table


def _findings(sample: Table, revisit: str, truth: Truth, seed: int) -> list[dict[str, Any]]:
    with tempfile.TemporaryDirectory() as folder:
        path, table = f"{folder}/programme.gpkg", Path(folder, "visits.csv")
        design = {"REVISIT": revisit, "OCCASIONS": len(YEARS), "FIRST_YEAR": YEARS[0]}
        run("programme", INPUT=sample, MEASUREMENTS=",".join([*VARIABLES, "years"]), OUTPUT=path, **design)
        rows = rows_of(path, "sites")
        sites = {name: [row[name] for row in rows] for name in rows[0] if name != "geom"}
        visits = _visits(sites, *truth.at(sample, np.random.RandomState(seed)), seed + 1)
        with table.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([list(visits), *zip(*visits.values())])
        run("addvisits", INPUT=path, TABLE=str(table))
        return [row for row in run("report", INPUT=path).rows() if (row["statistic"], row["domain"]) == ("mean", "all")]


def misses(
    population: Population, designs: list[str], draws: int, all_lengths: bool = True
) -> dict[tuple[str, ...], float]:
    """By revisit design, measure and variable: the share of intervals that leave out the truth, which is 0."""
    truth, found = Truth(population), {}
    strata = 2 if "STRATUM_FIELD" in population.draw else 1
    given = {"N": SITES // strata, "OVERSAMPLE": 50 // strata, "ALL_LENGTHS": all_lengths, **population.draw}
    for seed in range(_SEED, _SEED + 2 * draws, 2):
        sample = run("optimised", INPUT=population.layer, SEED=seed, **given)
        for name in designs:
            for row in _findings(sample, DESIGNS[name].notation(3, len(YEARS)), truth, seed):
                found.setdefault((name, row["measure"], row["variable"]), []).append(
                    not row["lower"] <= 0 <= row["upper"]
                )
    return {key: float(np.mean(each)) for key, each in found.items()}


def _cells(found: dict[tuple[str, ...], float], design: str, where: str) -> Iterator[str]:
    for measure, variables in {
        **dict.fromkeys(("status", "change", "trend"), VARIABLES),
        "lasting_trend": ["years"],
    }.items():
        shares = [found[design, measure, each] for each in variables]
        expect(max(shares) <= 0.08, f"The {measure} of {where}, {design}")
        yield " / ".join(marked(f"{1 - each if measure == 'status' else each:.1%}", each > 0.08) for each in shares)


_MEASURES = ("Coverage of status", "False alarms, change", "False alarms, trend", "False alarms, lasting trend")


def recommended_path(draws: int = 250) -> Rows:
    yield "Population", "Revisits", *_MEASURES
    for population in _populations():
        found = misses(population, list(DESIGNS), draws)
        for design in DESIGNS:
            yield population.name, design, *_cells(found, design, population.name)


def earlier_cycles(draws: int = 250) -> Rows:
    """Those without `ALL_LENGTHS`, whose short panels oppose each other."""
    if not (SHARED / "data").exists():
        return
    yield "Revisits", *_MEASURES
    found = misses(_towns(), ["Rotating", "Split"], draws, all_lengths=False)
    for design in ("Rotating", "Split"):
        yield design, *_cells(found, design, "the earlier cycle")
