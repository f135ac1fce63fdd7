"""Transects, plots and reaches on real layers, repeated through the algorithms, for a value that gathers at edges."""

from __future__ import annotations

import tempfile
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsGeometry
from scipy.spatial import cKDTree

from examples import SHARED
from layers import Table, csv_file, layer, real, rectangle, run
from validation.checks import Rows, expect, marked

_SEED, _POINTS = 920_000, 24
# The layer, the metres over which the value falls away from an edge, the shape in words, and its parameters.
CASES = [
    ("washington", 2500, "Transects of 20 km", {"LENGTH": 20_000}),
    ("washington", 2500, "Circles 15 km across", {"LENGTH": 15_000, "SHAPE": 2}),
    ("lake_ontario", 60, "Strips of 1,000 by 50 m", {"LENGTH": 1000, "WIDTH": 50, "DIRECTION": 30}),
    ("illinois_river", 300, "Reaches of 2 km", {"LENGTH": 2000}),
]


def _zoned(name: str) -> Any:
    """In four bands from west to east: two strata, each with one band three times as dense as the other."""
    whole = run("native:fixgeometries", INPUT=real(name)).layer
    box = whole.extent()
    edges = np.linspace(box.xMinimum() - 1, box.xMaximum() + 1, 5)
    bands = [rectangle(left, box.yMinimum() - 1, right, box.yMaximum() + 1) for left, right in zip(edges, edges[1:])]
    cutter = layer(bands, "", zone=["west", "west", "east", "east"], density=[1, 3, 3, 1])
    cutter.setCrs(whole.crs())
    return run("native:intersection", INPUT=whole, OVERLAY=cutter).layer


def _near_edges(name: str, reach: float) -> Callable[[np.ndarray], np.ndarray]:
    """The edges of lines are their ends and forks."""
    shapes = Table(run("native:fixgeometries", INPUT=real(name)).layer).geometries
    if shapes[0].area():
        # A geometry must outlive the walk over its vertices.
        dense = [shape.densifyByDistance(reach / 2) for shape in shapes]
        places = [(each.x(), each.y()) for shape in dense for each in shape.vertices()]
    else:
        parts = [list(part.vertices()) for shape in shapes for part in shape.constParts()]
        ends = Counter((each.x(), each.y()) for part in parts for each in (part[0], part[-1]))
        places = [place for place, count in ends.items() if count != 2]
    tree = cKDTree(places)
    return lambda xy: 0.1 + np.exp(-tree.query(xy)[0] / reach)


def _random_places(shape: QgsGeometry, random: np.random.RandomState) -> np.ndarray:
    if shape.area():
        points = shape.randomPointsInPolygon(_POINTS, int(random.randint(1, 2**31)))
    else:
        along = (np.arange(_POINTS) + random.rand()) / _POINTS * shape.length()
        points = [shape.interpolate(each).asPoint() for each in along.tolist()]
    return np.array([(each.x(), each.y()) for each in points])


def _density(plots: Table, value_at: Callable[[np.ndarray], np.ndarray], seed: int) -> list[float]:
    """The estimate and its limits, from each shape's own total."""
    random = np.random.RandomState(seed)
    totals = [
        size * value_at(_random_places(shape, random)).mean()
        for shape, size in zip(plots.geometries, plots["plot_size"])
    ]
    with tempfile.TemporaryDirectory() as folder:
        table = csv_file(Path(folder), "site_id,amount", zip(plots["site_id"], totals))
        found = run("estimate", INPUT=plots, TABLE=table, RATIOS="amount/plot_size", VARIANCE=3).rows()
    (row,) = (row for row in found if (row["statistic"], row["domain"]) == ("ratio", "all"))
    return [row[name] for name in ("estimate", "lower", "upper")]


def edges(draws: int = 300) -> Rows:
    if not (SHARED / "data").exists():
        return
    yield "Layer", "Shapes", "Coverage", "Bias", "Its standard error"
    for name, reach, shapes, given in CASES:
        resource, value_at = _zoned(name), _near_edges(name, reach)
        truth, found = float(value_at(run("bas", INPUT=resource, N=200_000, SEED=1).xy).mean()), []
        for seed in range(_SEED, _SEED + draws):
            sample = run("bas", INPUT=resource, N=40, STRATUM_FIELD="zone", DENSITY_FIELD="density", SEED=seed)
            found.append(_density(run("plots", INPUT=sample, RESOURCE=resource, **given), value_at, seed))
        estimate, lower, upper = np.transpose(found) / truth
        covered, bias, noise = ((lower <= 1) & (upper >= 1)).mean(), estimate.mean() - 1, estimate.std() / draws**0.5
        expect(covered >= 0.92 and abs(bias) <= 3 * noise, f"{shapes} on {name}")
        cells = marked(f"{covered:.1%}", covered < 0.92), marked(f"{bias:+.2%}", abs(bias) > 3 * noise), f"{noise:.2%}"
        yield f"`{name}`", shapes, *cells
