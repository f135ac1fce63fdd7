"""Shared test material: awkward geometries, slow but obvious implementations, and the optional real data."""

import json
import sqlite3
from contextlib import closing
from fractions import Fraction

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from shapely import wkb, wkt
from shapely.geometry import LineString, MultiLineString, Point, box
from shapely.prepared import prep

from checkout import ROOT
from halton_sampling.core.api import as_resource
from halton_sampling.core.designs.acceptance.samplers import mass_points
from halton_sampling.core.designs.interface import Chance

SHARED = ROOT.parent / "shared"

AWKWARD = {
    "square": box(0, 0, 1, 1),
    "triangle": wkt.loads("POLYGON((0 0,9 0,0 9,0 0))"),
    "hole and island": wkt.loads(
        "MULTIPOLYGON(((0 0,30 0,30 10,12 12,10 30,0 28,0 0),(3 3,3 8,8 8,8 3,3 3)),((24 22,33 24,27 31,24 22)))"
    ),
    "island in a hole": box(0, 0, 8, 9).difference(box(2, 3, 6, 6)).union(box(3, 4, 5, 5)),
    "on box edges": box(0, 0, 8, 3).union(box(0, 0, 2, 9)).union(box(4, 6, 6, 7)),
    "touching at a corner": box(0, 0, 4, 3).union(box(4, 3, 8, 9)),
    "diagonal strip": LineString([(0, 0), (100, 70)]).buffer(1),
    "far from the origin": Point(1.6e6, 5.4e6).buffer(0.5),
}
NETWORK = MultiLineString([[(0, 0), (10, 0), (10, 6)], [(10, 0), (20, -3)], [(2, 5), (6, 8), (2, 9)]])
GRID = np.array([(x, y) for y in range(5, 100, 10) for x in range(5, 100, 10)], float)


def clumps(count, seed=0):
    random = np.random.RandomState(seed)
    return random.rand(6, 2)[random.randint(6, size=count)] * 100 + random.randn(count, 2) * 6


def blob(random):
    """A random valid shape with holes and several parts."""
    shape = Point(*random.rand(2)).buffer(0.2, 2)
    for _ in range(8):
        other = Point(*random.rand(2)).buffer(0.02 + random.rand() / 6, int(random.randint(1, 4)))
        changed = shape.union(other) if random.rand() < 0.6 else shape.difference(other)
        shape = changed if changed.area > 0.02 else shape
    return shape


def exact_inverse(index, base):
    value, scale = Fraction(0), Fraction(1)
    while index:
        index, digit = divmod(index, base)
        scale /= base
        value += digit * scale
    return value


def rejection_sample(shape, n, start, bounds=None, acceptance=None):
    """The indices of BAS as the paper states it: try every point in turn."""
    xmin, ymin, xmax, ymax = bounds or shape.bounds
    ready, found, index = prep(shape), [], 0
    while len(found) < n:
        u, v, *third = (float(exact_inverse(first + index, base)) for first, base in zip(start, (2, 3, 5)))
        x, y = xmin + (xmax - xmin) * u, ymin + (ymax - ymin) * v
        index += 1
        if ready.intersects(Point(x, y)) and (acceptance is None or third[0] < acceptance(x, y)):
            found.append(index)
    return found


def voronoi_balance(population, sites):
    nearest = cdist(population, sites, "sqeuclidean").argmin(axis=1)
    return np.mean((np.bincount(nearest, minlength=len(sites)) * len(sites) / len(population) - 1) ** 2)


def assert_unbiased(estimates, truth, errors=4):
    """The mean of each column is within a few standard errors of the truth."""
    estimates = np.asarray(estimates, float)
    margin = errors * estimates.std(axis=0, ddof=1) / np.sqrt(len(estimates)) + 1e-9 * np.abs(truth)
    assert (np.abs(estimates.mean(axis=0) - truth) <= margin).all(), (estimates.mean(axis=0), truth, margin)


def shared(name):
    path = SHARED / name
    if not path.exists():
        pytest.skip(f"needs the real data in ../shared ({name})")
    return path


def reference(name):
    return json.loads(shared(f"reference/{name}.json").read_text())


def real_column(name, column=None):
    """A column of a GeoPackage, by default its geometry, read without QGIS."""
    with closing(sqlite3.connect(f"file:{shared(f'data/{name}.gpkg')}?immutable=1", uri=True)) as database:
        table, geometry = database.execute("SELECT table_name, column_name FROM gpkg_geometry_columns").fetchone()
        return [row[0] for row in database.execute(f"SELECT {column or geometry} FROM {table}")]


def real_geometries(name):
    return [wkb.loads(blob[8 + (0, 32, 48, 48, 64)[blob[3] >> 1 & 7] :]) for blob in real_column(name)]


def run_balances(design, resource, lengths, draws):
    """The mean balance of a sample's first so many sites."""
    sampler, population, n = design.on(resource), mass_points(resource, 5000)[0], max(lengths)
    samples = (sampler.draw(Chance(0, None, str(trial)), n, n).sample for trial in range(draws))
    return np.mean([[voronoi_balance(population, each.xy[:length]) for length in lengths] for each in samples], axis=0)


def mean_balance(design, name, n, draws):
    """On a real layer."""
    return run_balances(design, as_resource(real_geometries(name)), [n], draws)[0]
