"""Ordinary inputs that are not quite clean."""

import re
from collections import Counter

import numpy as np
import pytest
from osgeo import gdal, ogr, osr

from examples import clumps
from layers import X, Y, layer, plot, raster, refusal, run, saved, with_field

SQUARES = [plot(0, 0, 1, 1), plot(1, 0, 2, 1), plot(2, 0, 3, 1)]
BOUNDS = (X, Y, X + 2000, Y + 1000)


@pytest.mark.parametrize(
    ("kind", "cell", "nodata", "scale"),
    [
        (gdal.GDT_Int16, 32767, 32767, 0.1),
        (gdal.GDT_Int16, -32768, -32768, 0.01),
        (gdal.GDT_UInt16, 65535, 65535, 0.0001),
        (gdal.GDT_Int32, 2**31 - 1, 2**31 - 1, 0.5),
        (gdal.GDT_Float32, float(np.finfo("f4").min), -3.40282e38, 1),
        (gdal.GDT_Float32, float(np.finfo("f4").max), 3.402823e38, 1),
    ],
)
def test_cells_that_gdal_masks_are_never_data(tmp_path, kind, cell, nodata, scale):
    raster(tmp_path / "d.tif", [[20, cell]], BOUNDS, kind=kind)
    path = str(tmp_path / "d.vrt")
    gdal.Translate(path, str(tmp_path / "d.tif"), options=f"-of VRT -a_scale {scale} -a_offset 1 -a_nodata {nodata}")
    sample = run("bas", DENSITY_RASTER=path, N=20)
    assert sample.xy[:, 0].max() < X + 1000
    assert sum(sample["weight"]) == pytest.approx(1e6, rel=1e-3)


@pytest.mark.parametrize("nodata", [None, 255])
def test_the_corners_of_a_rotated_raster_are_not_data(tmp_path, nodata):
    path = raster(tmp_path / "d.tif", np.full((100, 100), 4), BOUNDS, nodata=nodata, kind=gdal.GDT_Byte)
    dataset = gdal.Open(path, gdal.GA_Update)
    dataset.SetGeoTransform([X, 8, 6, Y, 6, -8])
    dataset.GetRasterBand(1).SetOffset(3)
    del dataset
    sample = run("bas", DENSITY_RASTER=path, N=100, SEED=1)
    along, across = ((sample.xy - [X, Y]) @ np.array([[0.8, 0.6], [0.6, -0.8]])).T
    assert max(np.abs(along - 500).max(), np.abs(across - 500).max()) < 510
    assert sum(sample["weight"]) == pytest.approx(1e6, rel=0.01)


def test_the_shift_from_a_minimum_distance_is_foretold():
    area = layer([plot(0, 0, 2, 10), plot(2, 0, 10, 10)], d=[8.0, 1.0])
    samples = [run("bas", INPUT=area, N=50, DENSITY_FIELD="d", MIN_DISTANCE=600, SEED=seed) for seed in range(12)]
    shares = [np.average(sample.array("d") == 8, weights=sample["weight"]) for sample in samples]
    pattern = r"fewer sites where the density is 8 or more, which is (\d+)% of .* about (\d+)% too little"
    share, shift = map(int, re.search(pattern, samples[0].warnings).groups())
    assert (share, shift) == pytest.approx((20, 100 * (1 - np.mean(shares) / 0.2)), abs=6)


@pytest.mark.parametrize("name", ["bas", "hip"])
def test_the_way_to_extend_a_sample_with_certain_units_is_safe(name):
    size = np.random.RandomState(3).lognormal(0, 1.5, 100)
    given = {"INPUT": layer((clumps(100) * 100 + [X, Y]).tolist(), d=size.tolist()), "DENSITY_FIELD": "d", "SEED": 1}
    first, extended = run(name, N=20, **given), run(name, N=20, OVERSAMPLE=30, **given)
    assert "raise the Oversample" in first.warnings
    assert (extended["site_id"][:20], extended["d"][:20]) == (first["site_id"], first["d"])
    small = run(name, N=3, **given)
    assert f"above {int(size.sum() / size.max())} makes some point certain" in small.info


def test_a_table_of_sizes_forgives_case_spaces_and_line_breaks():
    given = {"STRATUM_FIELD": "zone", "SEED": 1}
    area = layer(SQUARES, zone=["Reef\r\n", " bank", "Mud\u00a0flat"])
    sample = run("bas", INPUT=area, N_TABLE=["reef", 2, "BANK", 2, "Mud flat", 2], **given)
    assert sample.rows() == run("bas", INPUT=area, N=2, **given).rows()
    area = layer(SQUARES, zone=["Reef", "Reef ", "reef"])
    merged = run("bas", INPUT=area, N_TABLE=["Reef", 3, "reef", 2], **given)
    assert Counter(merged["stratum"]) == {"Reef": 3, "reef": 2}
    assert "one stratum" in merged.warnings
    assert "conflicting" in refusal("bas", INPUT=layer(SQUARES[:1], zone=["a"]), N_TABLE=["a", 1, "A", 2], **given)


def test_ids_stay_distinct_and_on_one_line():
    sample = run("hip", INPUT=layer(SQUARES, zone=["Reef\r\n", "Reef ", "Reef"]), STRATUM_FIELD="zone", N=2)
    assert len({" ".join(each.split()) for each in sample["site_id"]}) == 6
    assert all(each.isprintable() for each in sample["site_id"])
    table = layer([None] * 6, kind="None", site_id=sample["site_id"], status=["sampled"] * 6)
    assert run("adjust", INPUT=sample, TABLE=table)["outcome"] == ["sampled"] * 6


def test_a_sliver_is_counted_once_and_placed():
    given = {"STRATUM_FIELD": "zone", "N": 10}
    sample = run("bas", INPUT=layer([plot(0, 0, 4, 3.5), plot(3.998, 0, 4.848, 0.85)], zone=["a", "b"]), **given)
    assert sum(sample["weight"]) == pytest.approx((14e6 + 848 * 850) / 0.9997**2, rel=1e-4)
    assert f"by 1,700 m² (0.24% of the smaller), near {X + 3999}, {Y + 425}" in sample.warnings
    wide = layer([plot(0, 0, 4, 3.5), plot(3.9, 0, 4.75, 0.85)], zone=["a", "b"])
    assert "(11.76% of the smaller)" in refusal("bas", INPUT=wide, **given)


@pytest.mark.parametrize(
    "text",
    [
        "TIN Z(((0 0 1,30 0 1,0 20 5,0 0 1)),((30 0 1,30 20 1,0 20 5,30 0 1)))",
        "POLYHEDRALSURFACE Z(((0 0 1,30 0 1,30 20 1,0 20 1,0 0 1)),((0 0 1,30 0 1,30 0 9,0 0 9,0 0 1)))",
        "TRIANGLE((0 0,60 0,0 20,0 0))",
    ],
    ids=["tin", "polyhedral", "triangle"],
)
def test_surfaces(tmp_path, text):
    geometry, dataset = (
        ogr.CreateGeometryFromWkt(text),
        ogr.GetDriverByName("GPKG").CreateDataSource(str(tmp_path / "a.gpkg")),
    )
    table = dataset.CreateLayer(
        "a", osr.SpatialReference(osr.GetUserInputAsWKT("EPSG:6933")), geometry.GetGeometryType()
    )
    feature = ogr.Feature(table.GetLayerDefn())
    feature.SetGeometry(geometry)
    table.CreateFeature(feature)
    del feature, table, dataset
    assert sum(run("bas", INPUT=str(tmp_path / "a.gpkg"), N=6)["weight"]) == pytest.approx(600)


def test_a_largest_density_that_was_rounded(tmp_path):
    grid = raster(tmp_path / "d.tif", [[0.1, 1 / 3]], BOUNDS)
    for density in ({"DENSITY_RASTER": grid}, {"DENSITY_FIELD": "d"}):
        given = {"INPUT": layer(SQUARES[:2], d=[0.1, 1 / 3]), "PRESET": 1, "SEED": 1, **density}
        assert run("clipmaster", DENSITY_MAX=0.333333, **given).rows() == run("clipmaster", **given).rows()
        assert "above the Largest density" in refusal("clipmaster", DENSITY_MAX=0.333, **given)


def test_advice_fits_the_algorithm(tmp_path):
    area, grid = layer(SQUARES[:2], kind="Polygon", zone=["wet", "dry"]), raster(tmp_path / "d.tif", [[1, 2]], BOUNDS)
    assert refusal("hip", INPUT=area, DENSITY_FIELD="zone").endswith("make it the Stratum field.")
    assert "Polygonize" in refusal("bas", DENSITY_RASTER=grid, STRATUM_FIELD="class")
    assert "size of 0" not in refusal("bas", INPUT=with_field(area, "d", [0, 0]), DENSITY_FIELD="d")
    design = run("bas", INPUT=area, STRATUM_FIELD="zone", DESIGN="TEMPORARY_OUTPUT").results["DESIGN"]
    assert "Clear the master" in refusal("frame", INPUT=area, MASTER=design)
    weights = with_field(run("bas", INPUT=area, N=2), "w", ["1,234", "5"])
    assert "Decimal mark" not in refusal("estimate", INPUT=saved(weights, tmp_path / "w.gpkg"), WEIGHT_FIELD="w")
