"""Whole runs through Processing, into temporary layers."""

from __future__ import annotations

import tempfile
from functools import partial
from typing import Any

import numpy as np
from qgis.core import (
    QgsFeature,
    QgsFeatureSink,
    QgsGeometry,
    QgsMemoryProviderUtils,
    QgsPointXY,
    QgsRectangle,
)
from shapely.geometry import Point, box

import inputs
from checkout import run
from measure import Work, compare
from qgis_layers import large_raster, polygons, read_raster, washington


def _bare_loop(like: Any, geometry: Any) -> Work:
    """Writes as many features as `like` has, with the same fields, and computes nothing."""
    values, count = next(like.getFeatures()).attributes(), like.featureCount()

    def write() -> None:
        layer: Any = QgsMemoryProviderUtils.createMemoryLayer("bare", like.fields(), like.wkbType(), like.crs())
        add, feature = layer.dataProvider().addFeature, QgsFeature(like.fields())
        for number in range(count):
            feature.setGeometry(geometry(number))
            feature.setAttributes(values)
            add(feature, QgsFeatureSink.Flag.FastInsert)

    return write


def _clip(shapes: list[Any], n: int) -> Work:
    return partial(run, "halton:clipmaster", INPUT=polygons(shapes), PRESET=1, N=n)


def case_small_plot() -> None:
    small, large = (_clip([box(1.6e6, 5.46e6, 1.6e6 + side, 5.46e6 + side)], 65) for side in (10, 15_000))
    compare("halton:clipmaster, 65 sites in a 10 m plot against a 15 km square", small, large, 2, 20)


def case_sparse_areas() -> None:
    for name, sparse, compact in inputs.sparse_areas():
        compare(
            f"halton:clipmaster, 1,000 sites in {name}, against a compact polygon",
            _clip(sparse, 1000),
            _clip([compact], 1000),
            5,
            10,
        )


def case_bas_whole_run() -> None:
    name, area = washington()
    ours = partial(run, "halton:bas", INPUT=area, N=100_000, SEED=1)
    bare = _bare_loop(ours()["OUTPUT"], lambda number: QgsGeometry.fromPointXY(QgsPointXY(number, number)))
    compare(f"halton:bas, 100,000 sites in {name}, against a bare loop", ours, bare, 1.5)
    whole = run("native:dissolve", INPUT=area)["OUTPUT"]
    native = partial(run, "native:randompointsinpolygons", INPUT=whole, POINTS_NUMBER=100_000, SEED=1)
    compare("The same, against native:randompointsinpolygons", ours, native, None, 1)


def case_frame() -> None:
    name, area = washington()
    ours = partial(run, "halton:frame", INPUT=area, J1=8, J2=5)
    bare = _bare_loop(ours()["OUTPUT"], lambda number: QgsGeometry.fromRect(QgsRectangle(number, 0, number + 1, 1)))
    compare(f"halton:frame on {name}, J = (8, 5), against a bare loop", ours, bare, 2)


def case_overlapping_polygons() -> None:
    for name, spread, growth in (("home ranges", 3000, 0), ("ever larger buffers", 0, 1)):
        random = np.random.RandomState(0)
        centres, radii = random.rand(1000, 2) * spread + [1.6e6, 5.4e6], 1000 + 1000 * random.rand(1000)
        discs = [Point(centre).buffer(radius) for centre, radius in zip(centres, np.sort(radii) if growth else radii)]
        many, few = (partial(run, "halton:bas", INPUT=polygons(discs[:count]), SEED=1) for count in (1000, 100))
        compare(f"halton:bas on 1,000 overlapping {name}, against 100", many, few, 15)


def case_stratum_raster() -> None:
    for name, options in (("compressed", ["COMPRESS=LZW"]), ("uncompressed", [])):
        with tempfile.TemporaryDirectory() as folder:
            path = large_raster(folder, options)
            ours = partial(run, "halton:bas", STRATUM_RASTER=path, N=50, SEED=1)
            title = f"halton:bas, 20 classes of 20,000 by 20,000 pixels, {name}, against one read"
            compare(title, ours, partial(read_raster, path), 4, 3)


def case_optimised_strata() -> None:
    given = {"INPUT": polygons(inputs.plots(200)), "STRATUM_FIELD": "code", "N": 20, "SEED": 1}
    ours, theirs = (partial(run, name, **given) for name in ("halton:optimised", "halton:hip"))
    compare("halton:optimised, 200 strata of 20 sites, against halton:hip", ours, theirs, None, 1)
