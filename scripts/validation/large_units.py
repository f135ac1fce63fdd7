"""Programmes on points of very unequal size, whose certain units are lost or rest, repeated through the algorithms."""

from __future__ import annotations

import csv
import tempfile
from pathlib import Path

import numpy as np

from layers import X, Y, layer, run
from validation.checks import Rows, against_truth, marked

UNITS, YEARS, LOSS = 300, (2021, 2022), 0.25
_RANDOM = np.random.RandomState(3)
XY = _RANDOM.random_sample((UNITS, 2)) * 10_000 + [X, Y]
SIZE = np.exp(1.3 * _RANDOM.standard_normal(UNITS))
# By year and unit.
VALUES = {
    "grows": SIZE * (np.array([[2], [2.4]]) + 0.4 * _RANDOM.standard_normal((2, UNITS))),
    "flat": np.array([[5], [5.5]]) + _RANDOM.standard_normal((2, UNITS)),
}
MEASURES = {
    "Total, by size": ("grows", "status", "total"),
    "Mean, by size": ("grows", "status", "mean"),
    "Change in total, by size": ("grows", "change", "total"),
    "Total, unrelated": ("flat", "status", "total"),
    "Mean, unrelated": ("flat", "status", "mean"),
}


def truths() -> list[float]:
    """In the order of `MEASURES`, of the last year or since the first."""
    sums = [VALUES[name].sum(axis=1) / (UNITS if kind == "mean" else 1) for name, _, kind in MEASURES.values()]
    return [last - first * (key[1] == "change") for (first, last), key in zip(sums, MEASURES.values())]


def programme(revisit: str, legacy: int, seed: int, folder: Path) -> list[list[float]]:
    """Each measure's estimate, standard error and limits."""
    random, table = np.random.RandomState(seed), folder / f"visits{seed}.csv"
    old = layer(XY[random.choice(UNITS, legacy, replace=False)].tolist()) if legacy else None
    units = layer(XY.tolist(), size=SIZE, unit=range(UNITS))
    drawn = run("hip", INPUT=units, N=60, DENSITY_FIELD="size", LEGACY=old, SEED=seed)
    panelled = run("panels", INPUT=drawn, REVISIT=revisit, OCCASIONS=len(YEARS), DUE="TEMPORARY_OUTPUT")
    unit_of = dict(zip(drawn["site_id"], drawn["unit"]))
    with table.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["site_id", "year", "status", *VALUES])
        for due in panelled.results["DUE"].getFeatures():
            site, at = due["site_id"], due["occasion"] - 1
            values = ["sampled", *(each[at, unit_of[site]] for each in VALUES.values())]
            writer.writerow([site, YEARS[at], *(["no access", "", ""] if random.random_sample() < LOSS else values)])
    found = {
        (row["variable"], row["measure"], row["statistic"]): row
        for row in run("change", INPUT=panelled, TABLE=str(table), OCCASION_FIELD="year").rows()
        if row["occasion"] == str(YEARS[-1])
    }
    return [[found[key][name] for name in ("estimate", "std_error", "lower", "upper")] for key in MEASURES.values()]


def coverage(revisit: str, legacy: int, draws: int) -> tuple[np.ndarray, np.ndarray]:
    """For each measure: the coverage, and the standard error over the true one."""
    with tempfile.TemporaryDirectory() as folder:
        found = np.array([programme(revisit, legacy, seed, Path(folder)) for seed in range(draws)])
    return against_truth(found.transpose(2, 0, 1), truths())


def large_units(draws: int = 500) -> Rows:
    yield "Revisits", "Legacy sites", *MEASURES
    for name, revisit in {"Always": "[1-0]", "Split": "[1-0,(1-1)^2]", "Never": "[(1-n)^2]"}.items():
        for legacy in (0, 12):
            cells = zip(*coverage(revisit, legacy, draws))
            yield name, str(legacy), *(marked(f"{share:.1%}, {ratio:.2f}", share < 0.9) for share, ratio in cells)
