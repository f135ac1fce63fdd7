"""Whole programmes, repeated through the algorithms against a known truth.

Each has two strata, unequal probabilities, legacy sites, split panels, ground outside the target, owners who always
refuse, visits lost by chance, replacements and blank cells.
"""

from __future__ import annotations

import csv
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from halton_sampling.core.designs.acceptance.samplers import probes
from layers import Table, X, Y, layer, plot, run
from validation.checks import Rows, against_truth, marked
from validation.surveys import patchy, patternless, resource_of, trend

YEARS, RISE, SIDE = (2021, 2022, 2023), 0.2, 10_000
MEASURES = {
    "Mean": ("status", "mean"),
    "Total": ("status", "total"),
    "Change in mean": ("change", "mean"),
    "Change in total": ("change", "total"),
    "Trend in mean": ("trend", "mean"),
}


def in_target(xy: np.ndarray) -> np.ndarray:
    return patternless(xy[:, ::-1]) > 4


def value(xy: np.ndarray, year: int) -> np.ndarray:
    return trend(xy) + patchy(xy) + 0.5 * patternless((xy + year * 0.137) % 1) + RISE * (year - YEARS[0])


@cache
def truths() -> list[float]:
    """In the order of `MEASURES`: of the last year, and from the first to the last."""
    xy = probes(resource_of("area"), 2**19).xy
    target = in_target(xy)
    first, *_, last = (float(value(xy[target], year).mean()) for year in YEARS)
    size = target.mean() * sum(run("bas", INPUT=layer([plot(0, 0, 10, 10)]), N=1)["weight"])
    return [last, last * size, last - first, (last - first) * size, (last - first) / 2]


def _visit(sites: Table, rows: list[int], year: int, random: np.random.RandomState) -> list[list[Any]]:
    xy, ids = (sites.xy[rows] - [X, Y]) / SIDE, sites["site_id"]
    refused = (patternless((xy + 0.5) % 1) > 6.2) | (random.random_sample(len(xy)) < 0.12)
    status = np.where(in_target(xy), np.where(refused, "no access", "sampled"), "not target")
    blank = (status != "sampled") | (random.random_sample(len(xy)) < 0.05)
    return [
        [ids[row], year, word, "" if empty else y] for row, word, empty, y in zip(rows, status, blank, value(xy, year))
    ]


def programme(algorithm: str, seed: int, folder: Path) -> list[tuple[float, float, float, float]]:
    """Each measure's estimate, standard error and limits."""
    random, table = np.random.RandomState(seed), folder / f"visits{seed}.csv"
    strips = [plot(0, 0, 2, 10), plot(2, 0, 5, 10), plot(5, 0, 7, 10), plot(7, 0, 10, 10)]
    area = layer(strips, zone=["west", "west", "east", "east"], density=[2, 1, 1, 2])
    legacy = layer((random.random_sample((12, 2)) * SIDE + [X, Y]).tolist())
    given = {"STRATUM_FIELD": "zone", "DENSITY_FIELD": "density", "LEGACY": legacy, "SEED": seed}
    sites = run("panels", INPUT=run(algorithm, INPUT=area, N=42, OVERSAMPLE=40, **given), REVISIT="[1-0,(1-1)^2]")
    visits: list[list[Any]] = []

    def visit(rows: list[int], year: int) -> None:
        visits.extend(_visit(sites, rows, year, random) if rows else [])
        with table.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([["site_id", "year", "status", "y"], *visits])

    def adjusted(year: int) -> list[dict[str, Any]]:
        return run("adjust", INPUT=sites, TABLE=str(table), OCCASION_FIELD="year", OCCASION=str(year)).rows()

    for year in YEARS:
        if visits:
            visit([at for at, row in enumerate(adjusted(year)) if row["adj_due"] and row["outcome"] == "pending"], year)
        else:
            visit([at for at, panel in enumerate(sites["panel"]) if panel in (1, 2)], year)
        visit([at for at, row in enumerate(adjusted(year)) if row["call_up"]], year)
    found = {
        (row["measure"], row["statistic"]): (row["estimate"], row["std_error"], row["lower"], row["upper"])
        for row in run("change", INPUT=sites, TABLE=str(table), OCCASION_FIELD="year").rows()
        if row["domain"] == "all" and row["occasion"] == str(YEARS[-1]) and row["baseline"] in (None, str(YEARS[0]))
    }
    return [found[key] for key in MEASURES.values()]


def repeated(algorithm: str, draws: int) -> np.ndarray:
    """Of shape (4, draws, measures): the estimates, their errors, and their limits."""
    with tempfile.TemporaryDirectory() as folder:
        return np.array([programme(algorithm, seed, Path(folder)) for seed in range(draws)]).transpose(2, 0, 1)


def whole_surveys(draws: int = 300) -> Rows:
    yield "Design", *MEASURES
    for algorithm in ("bas", "hip", "grts", "optimised"):
        coverage, ratio = against_truth(repeated(algorithm, draws), truths())
        yield (
            "Optimised" if algorithm == "optimised" else algorithm.upper(),
            *(marked(f"{a:.1%}, {b:.2f}", a < 0.9) for a, b in zip(coverage, ratio)),
        )
