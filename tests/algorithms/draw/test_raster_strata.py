from collections import Counter

import numpy as np
import pytest
from osgeo import gdal

from layers import Table, X, Y, by_statistic, csv_file, ground_size, layer, plot, raster, rectangle, refusal, run

COVER = np.random.RandomState(0).choice([0, 3, 7, 41], (12, 16), p=[0.1, 0.5, 0.35, 0.05])
BOUNDS = (X, Y, X + 16_000, Y + 12_000)


def pixels(values=COVER, bounds=BOUNDS, crs="EPSG:2193"):
    """The raster, polygonised."""
    width, height = (bounds[2] - bounds[0]) / values.shape[1], (bounds[3] - bounds[1]) / values.shape[0]
    cells = [(bounds[0] + column * width, bounds[3] - row * height) for row, column in np.argwhere(values)]
    return layer([rectangle(x, y - height, x + width, y) for x, y in cells], crs, code=values[values > 0].tolist())


def sizes_of(sample):
    return {name: weight * n for name, weight, n in zip(sample["stratum"], sample["weight"], sample["n_base"])}


@pytest.mark.parametrize("kind", [gdal.GDT_Byte, gdal.GDT_Int16, gdal.GDT_Int32, gdal.GDT_Float32])
def test_the_sites_and_weights_are_those_of_its_polygons(tmp_path, kind):
    cover = raster(tmp_path / "cover.tif", COVER, BOUNDS, nodata=0, kind=kind)
    given = {"PRESET": 1, "N": 6}
    ours, theirs = (
        run("clipmaster", STRATUM_RASTER=cover, **given),
        run("clipmaster", INPUT=pixels(), STRATUM_FIELD="code", **given),
    )
    assert (ours["site_id"], ours["stratum"]) == (theirs["site_id"], theirs["stratum"])
    assert ours["weight"] == pytest.approx(theirs["weight"], rel=1e-4)


def test_class_areas_are_exact_within_a_study_area_and_in_degrees(tmp_path):
    area = layer([f"POLYGON(({X + 500} {Y + 700},{X + 15200} {Y + 2100},{X + 6300} {Y + 11900},{X + 500} {Y + 700}))"])
    sample = run("bas", INPUT=area, STRATUM_RASTER=raster(tmp_path / "a.tif", COVER, BOUNDS, nodata=0), N=3)
    cut = run("native:clip", INPUT=pixels(), OVERLAY=area).layer
    bounds = (100, 40, 116, 64)
    world = run("bas", STRATUM_RASTER=raster(tmp_path / "b.tif", COVER, bounds, 4326, 0, gdal.GDT_Byte), N=3)
    for found, polygons in ((sample, cut), (world, pixels(COVER, bounds, "EPSG:4326"))):
        for name, size in sizes_of(found).items():
            own = run("native:extractbyexpression", INPUT=polygons, EXPRESSION=f"code = {name}").layer
            assert size == pytest.approx(ground_size(own), rel=1e-4)
    assert "has no data on" in sample.warnings


@pytest.mark.parametrize("algorithm", ["bas", "hip", "grts", "optimised"])
def test_a_class_of_three_scattered_pixels(tmp_path, algorithm):
    values = np.ones((1500, 1500))
    values[[3, 700, 1499], [1400, 2, 800]] = 2
    cover = raster(tmp_path / "cover.tif", values, (X, Y, X + 15_000, Y + 15_000), kind=gdal.GDT_Byte)
    sample = run(algorithm, STRATUM_RASTER=cover, N=9, SEED=1)
    rare = np.floor((sample.xy[9:] - [X, Y + 15_000]) / [10, -10]).astype(int)
    assert set(map(tuple, rare.tolist())) == {(1400, 3), (2, 700), (800, 1499)}
    assert sizes_of(sample)["2"] == pytest.approx(300, rel=1e-3)


def test_points_lines_frames_and_densities(tmp_path):
    cover = raster(tmp_path / "cover.tif", [[1, 2, 2, 2]], (X, Y, X + 4000, Y + 1000))
    area, given = layer([plot(0, 0, 2, 1), plot(2, 0, 4, 1)], d=[1, 4]), {"STRATUM_RASTER": cover, "N": 2}
    line = run("hip", INPUT=layer([f"LINESTRING({X + 500} {Y + 9},{X + 3000} {Y + 9})"]), **given)
    assert sizes_of(line) == pytest.approx({"1": 500, "2": 2000}, rel=1e-3)
    points = layer([(X + 100 + 200 * k, Y + 9) for k in range(20)])
    assert sizes_of(run("grts", INPUT=points, **given)) == pytest.approx({"1": 5, "2": 15})
    assert sizes_of(run("framesample", INPUT=run("frame", INPUT=area, J1=3, J2=0), **given)) == {"1": 2, "2": 6}
    dense = run("bas", INPUT=area, DENSITY_FIELD="d", **{**given, "N": 18})
    weights = {(name, d): weight for name, d, weight in zip(dense["stratum"], dense["d"], dense["weight"])}
    assert weights == pytest.approx({("1", 1): 1e6 / 18, ("2", 1): 9e6 / 18, ("2", 4): 9e6 / 72}, rel=2e-3)
    assert "has no data on the input" in refusal("bas", INPUT=layer([plot(9, 9, 10, 10)]), **given)
    assert "cannot describe the classes" in refusal("bas", INPUT=area, N_FIELD="d", **given)
    noise = raster(tmp_path / "noise.tif", np.random.RandomState(0).rand(60, 60), BOUNDS)
    assert "Reclassify" in refusal("bas", STRATUM_RASTER=noise)


def test_the_worked_example_of_olofsson_2014(tmp_path):
    """Each of our pixels stands for 10,000 of theirs."""
    classes = np.repeat([1, 2, 3, 4], [20, 15, 320, 645]).reshape(25, 40)
    cover = raster(tmp_path / "map.tif", classes, (0, 0, 120_000, 75_000), 5070, kind=gdal.GDT_Byte)
    matrix = [[66, 0, 5, 4], [0, 55, 8, 12], [1, 0, 153, 11], [2, 1, 9, 313]]
    sizes = csv_file(tmp_path, "stratum,n", enumerate(np.sum(matrix, axis=1), 1))
    sample = run("bas", STRATUM_RASTER=cover, N_LAYER=sizes, SEED=1)
    assert list(Counter(sample["stratum"]).values()) == [75, 75, 165, 325]
    names = ["deforestation", "gain", "forest", "non-forest"]
    truth = np.concatenate([np.repeat(names, row) for row in matrix])
    right = (truth == np.repeat(names, np.sum(matrix, axis=1))).astype(int)
    table = csv_file(tmp_path, "site_id,truth,right", zip(sample["site_id"], truth, right))
    result = run(
        "estimate", INPUT=sample, TABLE=table, TABLE_DOMAIN_FIELD="truth", TABLE_FIELDS=["truth", "right"], VARIANCE=1
    )
    lost = by_statistic(result)["size", "deforestation"]
    assert (lost["estimate"] / 1e4, 1.96 * lost["std_error"] / 1e4) == pytest.approx((21_158, 6_158), abs=1)
    assert by_statistic(result, "1")["mean", None]["estimate"] == pytest.approx(66 / 75)
    found = 200 * 66 / 75 / (200 * 66 / 75 + 3200 / 165 + 6450 * 2 / 325)
    assert by_statistic(result, "deforestation")["mean", None]["estimate"] == pytest.approx(found, rel=1e-6)
    assert sum(
        Table(run("samplesize", STRATUM_RASTER=cover, PROPORTION=0.9, MARGIN=0.05).layer)["size"]
    ) == pytest.approx(9e9)


@pytest.mark.parametrize("algorithm", ["bas", "grts"])
def test_a_patchy_density_within_classes_is_weighted_exactly(tmp_path, algorithm):
    habitat, bounds = np.zeros((400, 400)), (X, Y, X + 4000, Y + 4000)
    habitat[[5, 100, 250, 399, 7], [3, 199, 200, 390, 301]] = 1
    given = {
        "STRATUM_RASTER": raster(tmp_path / "c.tif", [[1, 2]], bounds),
        "DENSITY_RASTER": raster(tmp_path / "h.tif", habitat, bounds),
    }
    sample = run(algorithm, N=5, **given)
    assert sizes_of(sample) == pytest.approx({"1": 200, "2": 300}, rel=1e-3)
    column, row = np.floor((sample.xy - [X, Y + 4000]) / [10, -10]).astype(int).T
    assert habitat[row, column].all()
