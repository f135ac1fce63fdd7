"""Regression estimates, ratios, regions and risks: whole surveys through the algorithms, against a known truth."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from layers import Table, X, Y, csv_file, layer, plot, raster, run
from validation.checks import Rows, expect, marked

PIXELS, SIDE, RISE, _SEED = 200, 10_000, 0.3, 910_000
_RANDOM = np.random.RandomState(_SEED)
_ROW, _COLUMN = np.indices((PIXELS, PIXELS)) / PIXELS


def _field() -> np.ndarray:
    """A quarter of its variance is in patches, and the rest changes from pixel to pixel."""
    patches = sum(np.cos(a * _ROW + b * _COLUMN + 9 * c) for a, b, c in _RANDOM.standard_normal((20, 3)) * 12)
    values = patches / patches.std() / 2 + _RANDOM.standard_normal(_ROW.shape) * 0.75**0.5
    return (values - values.mean()) / values.std()


HELPFUL, USELESS, _REST = _field(), _field(), _field()
_COWS, _STRESSED = _RANDOM.poisson(6 * np.exp(_field() / 2)), _field() > 0.3
_BAD = _RANDOM.random_sample(_ROW.shape) < np.where(_STRESSED, 0.6, 0.25)
# Each has a grid for the first year, and one for the second.
VALUES = {
    "y": [10 + 0.8 * HELPFUL + 0.6 * _REST, 10 + RISE + 0.8 * HELPFUL + 0.6 * (0.7 * _REST + 0.7 * _field())],
    "cows": [_COWS, _COWS],
    "calves": [_RANDOM.binomial(_COWS, share) for share in (0.3, 0.4)],
    "fish": [np.where(_BAD, "Poor", "Good")] * 2,
    "silt": [np.where(_STRESSED, "Poor", "Good")] * 2,
}
CASES = {
    "Plain": ({"N": 50}, 0),
    "Strata, densities, 15% lost": ({"N": 30, "STRATUM_FIELD": "zone", "DENSITY_FIELD": "density"}, 0.15),
}


def truths() -> dict[str, float]:
    first, last = (each.mean() for each in VALUES["y"])
    before, ratio = (each.sum() / _COWS.sum() for each in VALUES["calves"])
    return {
        "Regression": last,
        "Regression, useless covariate": last,
        "Regression, change": last - first,
        "Regression, one region": VALUES["y"][1][: PIXELS // 2].mean(),
        "Ratio": ratio,
        "Ratio, change": ratio - before,
        "Relative risk": _BAD[_STRESSED].mean() / _BAD[~_STRESSED].mean(),
        "Attributable risk": 1 - _BAD[~_STRESSED].mean() / _BAD.mean(),
    }


def _visits(sample: Table, loss: float, seed: int) -> Iterator[list[Any]]:
    random = np.random.RandomState(seed)
    column, row = ((sample.xy - [X, Y + SIDE]) * [1, -1] / SIDE * PIXELS).astype(int).T
    for year in (0, 1):
        for site, pixel in zip(sample["site_id"], zip(row, column)):
            cells = ["sampled", *(each[year][pixel] for each in VALUES.values())]
            yield [site, 2021 + year, *(["no access"] + [""] * len(VALUES) if random.rand() < loss else cells)]


def _survey(draw: dict[str, Any], loss: float, seed: int, folder: Path) -> list[dict[str, Any]]:
    """A row for each of the `truths`, and then the plain mean."""
    strips = [plot(0, 0, 2, 10), plot(2, 0, 5, 10), plot(5, 0, 7, 10), plot(7, 0, 10, 10)]
    area = layer(strips, zone=["west", "west", "east", "east"], density=[2, 1, 1, 2])
    sample = run("hip", INPUT=area, SEED=seed, **draw)
    table = csv_file(folder, ",".join(["site_id,year,status", *VALUES]), _visits(sample, loss, seed))
    given = {"INPUT": sample, "TABLE": table, "VARIANCE": 3}
    regions = {"REGIONS": layer([plot(0, 5, 10, 10)], half=["north"]), "REGION_FIELD": "half"}

    def with_raster(name: str) -> dict[str, Any]:
        return {**given, "TABLE_FIELDS": ["y"], "RESOURCE": area, "COVARIATE_RASTERS": [str(folder / f"{name}.tif")]}

    def pick(found: Table, statistic: str, measure: str = "status", domain: str = "all") -> dict[str, Any]:
        wanted = (statistic, measure, domain, "2022")
        keys = (
            (row["statistic"], row.get("measure", measure), row["domain"], row.get("occasion", "2022"))
            for row in found.rows()
        )
        return found.rows()[list(keys).index(wanted)]

    helped, plain = (
        run("change", **with_raster("helpful"), **regions),
        run("change", **given, TABLE_FIELDS=["y"], RATIOS="calves/cows"),
    )
    risks = run("risk", **given, RESPONSE="fish", STRESSORS="silt")
    return [
        pick(helped, "mean"),
        pick(run("estimate", **with_raster("useless")), "mean"),
        pick(helped, "mean", "change"),
        pick(helped, "mean", domain="north"),
        pick(plain, "ratio"),
        pick(plain, "ratio", "change"),
        pick(risks, "relative_risk"),
        pick(risks, "attributable_risk"),
        pick(plain, "mean"),
    ]


def assisted(draws: int = 400) -> Rows:
    yield "Survey", "Estimate", "Coverage", "Width against the plain mean's"
    most = {"Regression": 0.7, "Regression, useless covariate": 1.1}
    for case, (draw, loss) in CASES.items():
        with tempfile.TemporaryDirectory() as folder:
            for name, values in {"helpful": HELPFUL, "useless": USELESS}.items():
                raster(f"{folder}/{name}.tif", values, (X, Y, X + SIDE, Y + SIDE))
            rows = [_survey(draw, loss, _SEED + seed, Path(folder)) for seed in range(draws)]
        lower, upper = (np.array([[row[side] for row in each] for each in rows], float) for side in ("lower", "upper"))
        for at, (name, truth) in enumerate(truths().items()):
            # A survey that gives no interval counts as a miss.
            covered = float(((lower[:, at] <= truth) & (truth <= upper[:, at])).mean())
            width = float((upper - lower)[:, at].mean() / (upper - lower)[:, -1].mean())
            expect(covered >= 0.92 and not width > most.get(name, np.inf), f"{name}: {case}")
            shown = marked(f"{width:.2f}", width > most[name]) if name in most else ""
            yield case, name, marked(f"{covered:.1%}", covered < 0.92), shown
