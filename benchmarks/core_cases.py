"""The core against the best that numpy, scipy and shapely offer for the same job."""

from __future__ import annotations

import importlib
from functools import partial

import numpy as np
import shapely
from scipy.stats import qmc

import inputs
from halton_sampling import core
from halton_sampling.core.variance.local_mean import LocalMean
from measure import compare, measure


def case_bas_million() -> None:
    name, outline = inputs.washington()
    low, high = np.reshape(outline.bounds, (2, 2))
    contains = getattr(shapely, "contains_xy", None) or importlib.import_module("shapely.vectorized").contains
    # The baseline is told how many points it will need, and so generates none in vain.
    needed = int(core.bas(outline, 10**6, start=(0, 0)).halton_idx[-1])

    def baseline() -> np.ndarray:
        xy = low + (high - low) * qmc.Halton(2, scramble=False).random(needed)
        return xy[contains(outline, xy[:, 0], xy[:, 1])]

    compare(
        f"core.bas, 1,000,000 sites in {name}, against scipy and shapely",
        lambda: core.bas(outline, 10**6, seed=1),
        baseline,
        1 / 3,
    )


def case_sparse_areas() -> None:
    for name, sparse, compact in inputs.sparse_areas():
        ours, baseline = (partial(core.bas, area, 1000, **inputs.SOUTH) for area in (sparse, compact))
        compare(f"core.bas, 1,000 sites in {name}, against a compact polygon", ours, baseline, 5, 20)


def case_hip_million() -> None:
    xy = np.random.RandomState(0).rand(10**6, 2)
    compare(
        "core.hip, 1,000 of 1,000,000 points, against np.argsort",
        lambda: core.hip(xy, 1000, seed=1),
        lambda: np.argsort(xy[:, 0]),
        10,
    )


def case_hip_scale() -> None:
    for size in (10**6, 10**7):
        xy = np.random.RandomState(0).rand(size, 2)
        for n in (1000, size):
            print(f"core.hip, {n:,} of {size:,} points: {measure(partial(core.hip, xy, n, seed=1), 1)}", flush=True)


def case_local_mean() -> None:
    def variance(n: int) -> float:
        xy = core.halton(n, (4887260, 18041662))
        return LocalMean(xy, 1 + xy[:, 0]).variance(xy[:, 1])

    compare("Local mean variance, 20,000 sites against 2,000", lambda: variance(20_000), lambda: variance(2000), 15)


def case_grts() -> None:
    points, (name, outline) = np.random.RandomState(0).rand(10**6, 2), inputs.washington()
    for title, resource in (("1,000,000 points", points), (name, outline)):
        ours, theirs = (partial(design, resource, 1000, seed=1) for design in (core.grts, core.hip))
        compare(f"core.grts, 1,000 sites of {title}, against core.hip", ours, theirs, 2)


def case_optimised() -> None:
    points, (name, outline) = np.random.RandomState(0).rand(10**6, 2), inputs.washington()
    for title, resource, n, most in (
        (name, outline, 50, 5),
        (name, outline, 100, 5),
        ("1,000,000 points", points, 100, 5),
        ("1,000,000 points", points, 5000, 60),
    ):
        cost = measure(partial(core.optimised, resource, n, seed=1), 1)
        print(
            f"core.optimised, {n:,} sites of {title}: {cost} (target {most} s, "
            f"{'met' if cost.seconds <= most else 'MISSED'})"
        )


def case_all_lengths() -> None:
    name, outline = inputs.washington()
    wells = np.random.RandomState(0).rand(800, 2)
    for where, resource, n, covariates in (
        (name, outline, 50, ()),
        (name, outline, 100, ()),
        (name, outline, 1000, ()),
        ("800 points", wells, 20, ()),
        ("800 points, with a covariate", wells, 50, [np.sin(9 * wells[:, 0])]),
    ):
        job = partial(core.optimised, resource, n, seed=1, covariates=covariates)
        title = f"core.optimised at all lengths, {n:,} sites of {where}, against the other cycle"
        compare(title, partial(job, all_lengths=True), job, 0.5, 3)
