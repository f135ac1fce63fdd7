import numpy as np
import pytest

from checkout import ROOT, country, south_island
from examples import reference
from layers import Table, X, Y, layer, plot, raster, real, rectangle, refusal, reprojected, run, saved, unseeded

PRESETS = {"South": 1, "North": 2}


@pytest.mark.parametrize(
    ("preset", "crs", "site", "name"),
    [
        (1, "EPSG:2193", (1235673.317, 5075613.084), "South1"),
        (2, "EPSG:2193", (1794824.207, 5801167.084), "North1"),
        (3, "EPSG:3788", (3506300.039, 4365274.741), "AucklandIslands1"),
        (4, "EPSG:3005", (347488.543, 704713.558), "BC1"),
    ],
)
def test_site_1_of_each_published_master(preset, crs, site, name):
    area = layer([rectangle(*np.subtract(site, 900), *np.add(site, 700))], crs)
    sample = run("clipmaster", INPUT=area, PRESET=preset, N=1)
    assert sample["site_id"] == [name]
    np.testing.assert_allclose(sample.xy[0], site, atol=1e-3, rtol=0)


def test_every_case_computed_with_spbal():
    for case in reference("sites")["cases"]:
        area = layer([case["wkt"]], case["crs"]) if "wkt" in case else real(case["layer"].removesuffix(".gpkg"))
        sites = case["sites"]
        if "master" in case:
            sample = run("clipmaster", INPUT=area, N=len(sites["x"]), PRESET=PRESETS[case["master"]])
        else:
            sample = run("bas", INPUT=area, N=len(sites["x"]), START=",".join(map(str, case["start"])))
        assert sample["halton_idx"] == sites["halton_idx"], case["name"]
        np.testing.assert_allclose(sample.xy.T, [sites["x"], sites["y"]], atol=0.01, rtol=0)


@pytest.mark.parametrize("crs", ["EPSG:2193", "EPSG:4326", "EPSG:3857"])
def test_a_sub_area_in_any_crs_has_the_larger_areas_sites(crs):
    whole = run("clipmaster", INPUT=south_island(), PRESET=1, N=3000)
    inside = ((whole.xy >= [X, Y]) & (whole.xy <= [X + 4e4, Y + 5e4])).all(axis=1)
    part = run("native:densifygeometries", INPUT=layer([plot(0, 0, 40, 50)]), VERTICES=100)
    sample = run("clipmaster", INPUT=reprojected(part, crs), PRESET=1, N=int(inside.sum()))
    assert len(sample) > 20
    assert sample["site_id"] == np.array(whole["site_id"])[inside].tolist()


def test_an_area_outside_the_box_is_refused_with_its_share():
    straddling = layer([rectangle(1721164 - 3000, Y, 1721164 + 1000, Y + 1000)])
    assert '25% of the input lies outside the box of the master sample "South"' in refusal(
        "clipmaster", INPUT=straddling, PRESET=1
    )
    for name in ("New Zealand", "Norway", "Brazil"):
        assert "outside" in refusal("clipmaster", INPUT=country(name), PRESET=1)


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson", "csv"])
@pytest.mark.parametrize("case", ["plain", "degrees", "rotated", "strata", "custom", "no crs"])
def test_a_design_replays_and_extends_its_sample(tmp_path, suffix, case):
    shapes = [
        plot(0, 0, 4, 9),
        f"POLYGON(({X + 5000} {Y},{X + 19000} {Y + 9000},{X + 9000} {Y + 7000},{X + 5000} {Y}))",
    ]
    area = layer(shapes, "" if case == "no crs" else "EPSG:2193", zone=["a 1", "2"])
    if case in ("degrees", "custom"):
        area = reprojected(
            area, "EPSG:4326" if case == "degrees" else "PROJ:+proj=aea +lat_1=-40 +lat_2=-47 +lon_0=171 +ellps=GRS80"
        )
    shared = {"INPUT": area, "STRATUM_FIELD": "zone" if case == "strata" else None}
    first = run("bas", N=12, SEED=3, ROTATE=case == "rotated", DESIGN="TEMPORARY_OUTPUT", **shared)
    design = first.results["DESIGN"] if case == "no crs" else reprojected(first.results["DESIGN"], "EPSG:3857")
    master = saved(design, tmp_path / f"design.{suffix}")
    assert run("clipmaster", MASTER=master, N=12, **shared).rows() == unseeded(first)
    larger = run("bas", N=30, SEED=3, ROTATE=case == "rotated", **shared)
    np.testing.assert_array_equal(run("clipmaster", MASTER=master, N=30, **shared).xy, larger.xy)


def test_defining_the_south_island_master_anew():
    box = "1089354,1721164,4747979,5516919 [EPSG:2193]"
    master = run("definemaster", INPUT=south_island(), NAME="South", START="4887260,18041662", BOX=box)
    area = layer([plot(0, 0, 5, 5)])
    assert len(master) == 1
    assert run("clipmaster", INPUT=area, MASTER=master).rows() == run("clipmaster", INPUT=area, PRESET=1).rows()


def test_a_defined_master_opens_inside_its_region_and_serves_a_frame():
    region = country("Iceland")
    master = run("definemaster", INPUT=region, NAME="IS", SEED=4)
    sites = run("clipmaster", INPUT=region, MASTER=master, N=20, J1=4, J2=2)
    assert sites["site_id"][0] == "IS1"
    frame = run("frame", INPUT=region, MASTER=master, J1=4, J2=2)
    outline = dict(zip(frame["box_label"], frame.geometries))
    assert all(outline[label].contains(site) for label, site in zip(sites["box_label"], sites.geometries))


def test_a_definition_in_format_1_still_gives_its_sites():
    folder = ROOT / "tests" / "saved"
    expected = Table(folder / "sample-1.geojson")
    area = layer([rectangle(171, -44, 171.5, -43.6)], "EPSG:4326")
    sample = run("clipmaster", INPUT=area, MASTER=str(folder / "master-1.geojson"), N=5, PREVIOUS=expected)
    assert (sample["site_id"], sample["change"]) == (expected["site_id"], ["kept"] * 5)
    np.testing.assert_allclose(sample.xy, expected.xy, atol=1e-7, rtol=0)


def test_the_third_start_is_reported_and_can_be_given():
    given = {"INPUT": layer([plot(0, 0, 5, 5), plot(5, 0, 9, 5)], d=[1.0, 4.0]), "PRESET": 1, "DENSITY_FIELD": "d"}
    drawn = run("clipmaster", SEED=1, **given)
    start = drawn.results["START_USED"]
    assert start.startswith("4887260,18041662,")
    for text in (start, start.split(",")[2]):
        assert run("clipmaster", START=text, **given)["site_id"] == drawn["site_id"]
    assert "cannot be changed" in refusal("clipmaster", START="1,2,3", **given)


@pytest.mark.parametrize("source", ["field", "raster"])
def test_a_fixed_largest_density_keeps_a_sub_areas_sites(tmp_path, source):
    density = (
        {"DENSITY_FIELD": "d"}
        if source == "field"
        else {"DENSITY_RASTER": raster(tmp_path / "d.tif", [[1, 4]], (X, Y, X + 1e4, Y + 5e3))}
    )
    given = {"PRESET": 1, "START": "5", "DENSITY_MAX": 4, **density}
    whole = run("clipmaster", INPUT=layer([plot(0, 0, 5, 5), plot(5, 0, 9, 5)], d=[1.0, 4.0]), N=80, **given)
    west = [site for site, d in zip(whole["site_id"], whole["d"]) if d == 1]
    assert run("clipmaster", INPUT=layer([plot(0, 0, 5, 5)], d=[1.0]), N=len(west), **given)["site_id"] == west


@pytest.fixture
def earlier():
    return run("clipmaster", INPUT=layer([plot(0, 0, 10, 10)]), PRESET=1, N=20, OVERSAMPLE=5)


def test_a_changed_boundary_marks_kept_added_and_dropped_sites(earlier):
    area = layer([plot(3, 0, 18, 10)])
    fresh = run("clipmaster", INPUT=area, PRESET=1, N=20)
    sample = run("clipmaster", INPUT=area, PRESET=1, N=20, PREVIOUS=reprojected(earlier, "EPSG:4326"))
    old, new = set(earlier["site_id"]), set(fresh["site_id"])
    expected = {**dict.fromkeys(old, "dropped"), **dict.fromkeys(new, "added"), **dict.fromkeys(old & new, "kept")}
    assert dict(zip(sample["site_id"], sample["change"])) == expected
    assert sample["weight"] == fresh["weight"] + [None] * len(old - new)
    assert sample.results["KEPT_COUNT"] == len(old & new) > 0


@pytest.mark.parametrize("distance", [None, 1])
def test_keeping_previous_sites_raises_the_size_just_enough(earlier, distance):
    given = {"INPUT": layer([plot(3, 0, 18, 10)]), "PRESET": 1, "MIN_DISTANCE": distance}
    sample = run("clipmaster", N=10, PREVIOUS=earlier, KEEP_PREVIOUS=True, **given)
    inside = [site for site, (x, _) in zip(earlier["site_id"][:20], earlier.xy) if x > X + 3000]
    live = [row for row in sample.rows() if row["change"] != "dropped"]
    assert set(inside) <= {row["site_id"] for row in live}
    assert live[-1]["site_id"] == inside[-1]
    assert [row["weight"] for row in live] == run("clipmaster", N=len(live), **given)["weight"]


def test_a_previous_sample_from_another_master_is_refused(earlier):
    area = layer([plot(0, 0, 10, 10)])
    impostor = run("definemaster", INPUT=area, NAME="South", SEED=1)
    assert "not from the master" in refusal("clipmaster", INPUT=area, MASTER=impostor, PREVIOUS=earlier)


def test_masters_that_are_missing_doubled_or_something_else():
    area = layer([plot(0, 0, 1, 1)], code=[1])
    assert "No master sample is set" in refusal("clipmaster", INPUT=area)
    assert "not a whole master definition" in refusal("clipmaster", INPUT=area, MASTER=area)
    assert "Choose one" in refusal("clipmaster", INPUT=area, MASTER=area, PRESET=1)
    assert "needs polygons" in refusal("clipmaster", INPUT=layer([(X, Y)]), PRESET=1)


def test_the_northern_shelf_in_its_own_projection():
    sample = run("clipmaster", INPUT=real("northern_shelf"), PRESET=4, N=100)
    (shelf,) = Table(real("northern_shelf")).geometries
    assert all(shelf.intersects(site) for site in sample.geometries)
    assert sum(sample["weight"]) == pytest.approx(shelf.area(), rel=1e-4)


def test_a_minimum_distance_never_displaces_a_site_that_is_to_be_kept():
    given = {"PRESET": 1, "N": 40, "MIN_DISTANCE": 1000}
    earlier = run("clipmaster", INPUT=layer([plot(0, 0, 10, 10)]), **given)
    sample = run("clipmaster", INPUT=layer([plot(-2, -2, 12, 12)]), PREVIOUS=earlier, KEEP_PREVIOUS=True, **given)
    assert (sample.results["KEPT_COUNT"], sample.results["DROPPED_COUNT"]) == (40, 0)
    assert np.sort(np.linalg.norm(sample.xy[:, None] - sample.xy, axis=2))[:, 1].min() > 999


def test_legacy_sites_keep_their_ids_when_their_layer_changes():
    a, b, c, d = ((X + 1000 * k, Y + 500) for k in range(1, 5))
    given = {"INPUT": layer([plot(0, 0, 10, 10)]), "PRESET": 1, "N": 3}
    sample = run(
        "clipmaster", LEGACY=layer([d, b, c]), PREVIOUS=run("clipmaster", LEGACY=layer([a, b, c]), **given), **given
    )
    assert list(zip(sample["site_id"], sample["change"], map(tuple, sample.xy))) == [
        ("Legacy-1-2", "added", d), ("Legacy-2", "kept", b), ("Legacy-3", "kept", c), ("Legacy-1", "dropped", a),
    ]  # fmt: skip


def test_only_a_rasters_empty_margin_may_overhang_the_box(tmp_path):
    bounds = (1721164 - 2000, Y, 1721164 + 1000, Y + 1000)
    sample = run("clipmaster", PRESET=1, DENSITY_RASTER=raster(tmp_path / "a.tif", [[1, 1, 0]], bounds))
    assert sum(sample["weight"]) == pytest.approx(2e6, rel=1e-3)
    assert "50% of" in refusal("clipmaster", PRESET=1, DENSITY_RASTER=raster(tmp_path / "b.tif", [[0, 1, 1]], bounds))


@pytest.mark.parametrize(("ids", "shift"), [({"site_id": ["A", "B", "C"]}, 15), ({}, 0)])
def test_coincident_or_moved_legacy_sites_stay_themselves(ids, shift):
    xy = np.array([(X + 500, Y + 500), (X + 500, Y + 500), (X + 506, Y + 500)])
    given = {"INPUT": layer([plot(0, 0, 10, 10)]), "PRESET": 1, "N": 3}
    first = run("clipmaster", LEGACY=layer(xy.tolist(), **ids), **given)
    second = run("clipmaster", LEGACY=layer((xy + shift).tolist(), **ids), PREVIOUS=first, **given)
    assert (second["site_id"], second["change"]) == (first["site_id"], ["kept"] * 3)
