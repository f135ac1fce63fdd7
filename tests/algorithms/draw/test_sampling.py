"""BAS and HIP on layers as they really come."""

import numpy as np
import pytest
from qgis.core import QgsProcessingFeatureSourceDefinition
from shapely import wkt

from checkout import country
from examples import GRID, clumps, rejection_sample
from halton_sampling import core
from layers import Table, X, Y, ground_size, layer, plot, real, rectangle, refusal, reprojected, run, unseeded

FIELDS = [
    "site_id",
    "samp_order",
    "halton_idx",
    "box_label",
    "site_use",
    "incl_prob",
    "weight",
    "lon",
    "lat",
    "n_base",
    "name",
]
DESIGNS = pytest.mark.parametrize("design", ["bas", "hip"])
KINDS = {
    "area": [plot(0, 0, 4, 9), plot(5, 2, 9, 3)],
    "lines": [f"LINESTRING({X} {Y},{X + 5000} {Y + 3000})", f"LINESTRING({X} {Y + 4000},{X + 900} {Y + 9000})"],
    "points": (clumps(80) * 100 + [X, Y]).tolist(),
}


@DESIGNS
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("crs", ["EPSG:2193", "EPSG:4326", "EPSG:3857"])
def test_the_contract_of_a_sample_layer(design, kind, crs):
    source = reprojected(layer(KINDS[kind], code=range(len(KINDS[kind]))), crs)
    sample, larger = run(design, INPUT=source, N=20, SEED=0), run(design, INPUT=source, N=35, SEED=0)
    assert (sample.names, sample.layer.crs().authid()) == ([*FIELDS, "code", "samp_info"], crs)
    assert (sample["samp_order"], sample["site_use"]) == (list(range(1, 21)), ["base"] * 20)
    assert (sample.results["SEED_USED"], sample.results["SITE_COUNT"]) == (0, 20)
    assert len(set(sample["site_id"])) == 20
    assert larger["site_id"][:20] == sample["site_id"]
    np.testing.assert_array_equal(larger.xy[:20], sample.xy)
    shapes, centimetre = Table(source).geometries, 1e-7 if crs == "EPSG:4326" else 0.01
    gaps = [shapes[code].distance(site) for code, site in zip(sample["code"], sample.geometries)]
    assert max(gaps) <= (centimetre if kind == "lines" else 0)
    assert sum(sample["weight"]) == pytest.approx(80 if kind == "points" else ground_size(source), rel=1e-4)
    np.testing.assert_allclose(sample.array("weight") * sample.array("incl_prob"), 1)
    np.testing.assert_allclose(Table(reprojected(sample, "EPSG:4326")).xy.T, [sample["lon"], sample["lat"]], atol=1e-9)
    assert "seed 0, using Halton Sampling" in sample.info


def test_sites_and_labels_for_a_given_start_and_box():
    bounds = (X - 500, Y - 700, X + 9000, Y + 9900)
    box = f"{bounds[0]},{bounds[2]},{bounds[1]},{bounds[3]}"
    sample = run("bas", INPUT=layer(KINDS["area"][:1]), N=30, START=f"{2**64 - 1}, 7", BOX=box, J1=2, J2=1)
    assert sample["halton_idx"] == rejection_sample(wkt.loads(KINDS["area"][0]), 30, (2**64 - 1, 7), bounds)
    assert sample["box_label"] == [(index - 1) % 12 for index in sample["halton_idx"]]
    assert sample.results["START_USED"] == f"{2**64 - 1},7"


def test_a_drawn_seed_and_start_replay():
    source = layer(KINDS["area"])
    first = run("bas", INPUT=source, N=9)
    assert first["halton_idx"][0] == 1
    assert run("bas", INPUT=source, N=9, SEED=first.results["SEED_USED"]).rows() == first.rows()
    assert run("bas", INPUT=source, N=9, START=first.results["START_USED"]).rows() == unseeded(first)
    assert run("bas", INPUT=source, N=9).results["SEED_USED"] != first.results["SEED_USED"]


def test_the_vignettes_grid():
    sample = run("bas", INPUT=layer(GRID.tolist()), N=12, START="81436654,5817151")
    np.testing.assert_array_equal(sample.xy, core.halton(12, (81436654, 5817151)) * 10 // 1 * 10 + 5)
    assert sample.warnings == ""


def zone_share(south, north):
    return np.sin(np.radians(north)) - np.sin(np.radians(south))


@DESIGNS
@pytest.mark.parametrize(
    ("shapes", "turns", "south", "north"),
    [
        ([rectangle(0, 40, 30, 80)], 1 / 12, 40, 80),
        ([rectangle(170, -50, 180, -10), rectangle(-180, -50, -170, -10)], 1 / 18, -50, -10),
        ([rectangle(170, -50, 190, -10)], 1 / 18, -50, -10),
        ([rectangle(-180, 70, 180, 90)], 1, 70, 90),
        ([rectangle(-180, -90, 180, 90)], 1, -90, 90),
        ([rectangle(0, -60, 360, 70)], 1, -60, 70),
        ([rectangle(60, -5, 300, 25)], 2 / 3, -5, 25),
    ],
    ids=["north", "split at 180", "over 180", "pole", "world", "0 to 360", "Pacific"],
)
def test_degrees_are_sampled_uniformly_on_the_ground(design, shapes, turns, south, north):
    source = layer(shapes, "EPSG:4326")
    sample = run(design, INPUT=source, N=2000, SEED=1)
    assert sum(sample["weight"]) == pytest.approx(turns * 2 * np.pi * 6371007**2 * zone_share(south, north), rel=0.01)
    middle = (3 * south + north) / 4
    assert (sample.array("lat") < middle).mean() == pytest.approx(
        zone_share(south, middle) / zone_share(south, north), abs=0.012
    )
    parts = Table(source).geometries
    assert all(any(part.intersects(site) for part in parts) for site in sample.geometries)
    assert np.abs(sample["lon"]).max() <= 180
    assert "equal-area" in sample.info


def test_the_world_has_the_area_of_the_ellipsoid():
    sample = run("bas", INPUT=layer([rectangle(-180, -90, 180, 90)], "EPSG:4326"), N=5)
    assert sum(sample["weight"]) == pytest.approx(510_065_621.724e6, rel=1e-6)


@pytest.mark.parametrize("name", ["Norway", "Fiji", "Russia", "Chile"])
def test_real_countries_have_their_true_area(name):
    assert sum(run("bas", INPUT=country(name), N=50)["weight"]) == pytest.approx(ground_size(country(name)), rel=1e-3)


@pytest.mark.parametrize(
    ("shape", "crs"),
    [
        (rectangle(6e6, 2e6, 6.1e6, 2.1e6), "EPSG:2227"),
        ("LINESTRING(6e6 2e6,6.1e6 2.1e6)", "EPSG:2227"),
        (rectangle(1e6, 8e6, 3e6, 1.1e7), "EPSG:3857"),
        ("LINESTRING(-100 10,0 70,170 -30)", "EPSG:4326"),
    ],
)
def test_feet_mercator_and_long_lines_are_weighted_in_ground_metres(shape, crs):
    source = layer([shape], crs)
    assert sum(run("bas", INPUT=source, N=10)["weight"]) == pytest.approx(ground_size(source), rel=1e-3)


def test_a_polar_projection_round_the_pole():
    sample = run("bas", INPUT=layer([rectangle(-2e6, -2e6, 2e6, 2e6)], "EPSG:3031"), N=400, SEED=1)
    assert np.histogram(sample["lon"], 4, (-180, 180))[0] == pytest.approx([100] * 4, abs=5)


def test_a_distorting_crs_warns_and_its_weights_make_up_for_it():
    source = layer([rectangle(0, 40, 30, 80)], "EPSG:4326")
    sample = run("bas", INPUT=source, N=2000, SEED=1, SAMPLING_CRS="EPSG:4326")
    assert "area scale" in sample.warnings
    assert (sample.array("lat") < 60).mean() == pytest.approx(0.5, abs=0.01)
    assert sum(sample["weight"]) == pytest.approx(ground_size(source), rel=0.005)


def test_a_layer_without_a_crs_is_flat():
    sample = run("bas", INPUT=layer([rectangle(0, 0, 3, 2)], ""), N=6)
    assert (sample["weight"], sample["lon"]) == (pytest.approx([1] * 6), [None] * 6)
    assert "has no CRS" in sample.warnings


@DESIGNS
@pytest.mark.parametrize(
    ("kind", "shapes", "size", "warning"),
    [
        ("Polygon", ["POLYGON((0 0,2 2,2 0,0 2,0 0))"], 2, "repaired the invalid polygons of 1 feature"),
        (
            "Polygon",
            [rectangle(0, 0, 2, 2), None, "POLYGON EMPTY", "POLYGON((0 0,1 1,2 2,0 0))"],
            4,
            "skipped 3 features",
        ),
        ("Polygon", [rectangle(0, 0, 2, 2), rectangle(1, 1, 3, 3)], 7, "counted once"),
        ("CurvePolygon", ["CURVEPOLYGON(CIRCULARSTRING(0 0,2 0,0 0))"], np.pi, "no CRS"),
        ("CompoundCurve", ["COMPOUNDCURVE((0 -1,0 0),CIRCULARSTRING(0 0,1 1,2 0))"], 1 + np.pi, "no CRS"),
        ("PolygonZM", ["POLYGON ZM((0 0 1 2,4 0 9 2,0 3 1 2,0 0 1 2))"], 6, "no CRS"),
        ("LineStringM", ["LINESTRING M(0 0 5,3 4 6)", "LINESTRING M(1 1 1,1 1 1)"], 5, "skipped 1 feature"),
        ("MultiPointZ", ["MULTIPOINT Z((0 0 1),(1 5 2))", "MULTIPOINT Z((3 3 3))"], 3, "no CRS"),
        ("Point", [(5, 5)], 1, "no CRS"),
        ("Point", [(5, 0), (5, 1), (5, 7)], 3, "no CRS"),
        (
            "GeometryCollection",
            [f"GEOMETRYCOLLECTION(POINT(9 9),{rectangle(0, 0, 2, 1)})"],
            2,
            "used only the polygons",
        ),
    ],
)
def test_awkward_geometries(design, kind, shapes, size, warning):
    sample = run(design, INPUT=layer(shapes, "", kind), N=1)
    assert sample["weight"] == pytest.approx([size], rel=1e-3)
    assert warning in sample.warnings


def test_selected_features_and_filters(project):
    source = layer(KINDS["area"], code=[0, 1])
    project.addMapLayer(source)
    source.selectByExpression("code = 1")
    assert set(run("bas", INPUT=QgsProcessingFeatureSourceDefinition(source.id(), True), N=9)["code"]) == {1}
    source.setSubsetString("code = 0")
    assert set(run("bas", INPUT=source, N=9)["code"]) == {0}


def test_clashing_attributes_are_renamed_and_kept(tmp_path):
    source = layer([plot(0, 0, 1, 1)], fid=[7], WEIGHT=[2.5], src_weight=["x"], NAME=["Park"], panel=[3])
    sample = run("bas", INPUT=source, N=3, OUTPUT=str(tmp_path / "sites.gpkg"))
    kept = {name: value for name, value in sample.rows()[2].items() if name not in (*FIELDS, "fid", "samp_info")}
    assert kept == {"src_fid": 7, "src2_WEIGHT": 2.5, "src_weight": "x", "src_NAME": "Park", "src_panel": 3}


def test_rotation_fits_a_diagonal_strip():
    strip = layer([f"POLYGON(({X} {Y},{X + 9000} {Y + 7000},{X + 8993} {Y + 7009},{X - 7} {Y + 9},{X} {Y}))"])
    assert "rotating the box" in run("bas", INPUT=strip, N=32).warnings
    turned = run("bas", INPUT=strip, N=32, SEED=1, ROTATE=True)
    assert turned["halton_idx"] == list(range(1, 33))
    assert np.diff(np.sort(turned.xy[:, 0])).min() > 9000 / 32 / 3


def test_scattered_points_are_pointed_to_hip():
    assert "halton:hip" in run("bas", INPUT=layer(KINDS["points"]), N=10).warnings


@pytest.mark.parametrize("crs", ["EPSG:2193", "EPSG:4326"])
def test_hip_boxes_hold_their_sites(crs):
    sample = run("hip", INPUT=reprojected(layer(KINDS["area"]), crs), N=15, BOXES="TEMPORARY_OUTPUT")
    boxes = Table(sample.results["BOXES"])
    outline = dict(zip(boxes["box_label"], boxes.geometries))
    assert all(outline[label].distance(site) < 1e-6 for label, site in zip(sample["box_label"], sample.geometries))
    assert (sum(boxes["n_sites"]), max(boxes["n_sites"])) == (15, 1)


@DESIGNS
def test_the_invalid_shore_of_lake_ontario(design):
    shore = real("lake_ontario")
    sample = run(design, INPUT=shore, N=60, SEED=1)
    assert "repaired the invalid polygons of 12 features" in sample.warnings
    assert sum(sample["weight"]) == pytest.approx(ground_size(shore), rel=0.005)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"INPUT": None}, "is not set"),
        ({"INPUT": lambda: layer([], kind="Polygon")}, "is empty"),
        ({"INPUT": lambda: layer(["POLYGON((0 0,1 1,2 2,0 0))"])}, "is empty"),
        ({"INPUT": lambda: layer([(0, 0), (1, 1)])}, "has 2 points but 50 were requested"),
        ({"INPUT": lambda: layer([plot(0, 0, 1, 1)], "EPSG:4326")}, "claims to be in degrees"),
        ({"INPUT": lambda: layer([(0, 0)]), "N": 1, "DESIGN": "TEMPORARY_OUTPUT"}, "polygons only"),
        ({"N": 0}, "from 1 to 20,000,000"),
        ({"N": 2**31}, "from 1 to 20,000,000"),
        ({"N": 2.5}, "whole number"),
        ({"N": 20_000_000, "OVERSAMPLE": 1}, "limit is 20,000,000"),
        ({"SEED": 2**31}, "from 0 to 2,147,483,647"),
        ({"START": "1;x"}, "cannot be read"),
        ({"BOX": f"{X},{X + 4000},{Y},{Y + 9000}"}, "10% of the input lies outside the box"),
        ({"J1": 59, "J2": 37}, "too small"),
        ({"J1": 3, "BOX_SIZE": 10}, "Clear one"),
        ({"STRATUM_FIELD": "nothing"}, 'no field "nothing"'),
        ({"OUTPUT": "/nowhere/at/all/sites.gpkg"}, "cannot be written"),
    ],
)
def test_refusals(parameters, message):
    given = {name: value() if callable(value) else value for name, value in parameters.items()}
    assert message in refusal("bas", **{"INPUT": layer(KINDS["area"]), **given})
