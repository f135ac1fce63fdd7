"""Transects and plots: their shapes on the ground, and the estimates that they give."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsDistanceArea,
    QgsGeometry,
    QgsPointXY,
)

from layers import (
    Table,
    X,
    Y,
    by_statistic,
    csv_file,
    layer,
    plot,
    raster,
    rectangle,
    refusal,
    reprojected,
    run,
    with_field,
)
from programmes import add, due, reported, rows_of, started, study_area


def laid_out(area, n=12, draw=None, **options):
    return run("plots", INPUT=run("bas", INPUT=area, N=n, SEED=1, **(draw or {})), RESOURCE=area, **options)


def geodesy():
    measure = QgsDistanceArea()
    measure.setSourceCrs(QgsCoordinateReferenceSystem("EPSG:4326"), QgsCoordinateTransformContext())
    measure.setEllipsoid("EPSG:7030")
    return measure


@pytest.mark.parametrize(
    ("shape", "crs"),
    [
        (plot(0, 0, 90, 90), "EPSG:2193"),
        (rectangle(10, 69, 14, 71), "EPSG:4326"),
        (rectangle(1e6, 9e6, 1.3e6, 9.3e6), "EPSG:3857"),
        (rectangle(6e6, 2e6, 6.3e6, 2.3e6), "EPSG:2229"),
        (rectangle(179.9, -17, 180.1, -16), "EPSG:4326"),
    ],
)
def test_lengths_and_bearings_are_true(shape, crs):
    made, measure, whole = laid_out(layer([shape], crs), LENGTH=2000, DIRECTION=70), geodesy(), 0
    for row, line in zip(made.rows(), Table(reprojected(made, "EPSG:4326")).geometries):
        start, end = (QgsPointXY(row[f"{side}_lon"], row[f"{side}_lat"]) for side in ("start", "end"))
        assert measure.measureLine(start, end) == pytest.approx(row["plot_size"], rel=1e-3)
        assert measure.measureLength(line) == pytest.approx(row["plot_size"], rel=1e-3)
        assert np.degrees(measure.bearing(start, end)) == pytest.approx(70, abs=0.1)
        whole += row["plot_size"] == pytest.approx(2000)
    assert whole >= 9


@pytest.mark.parametrize(
    ("options", "size"), [({"WIDTH": 50}, 45_000), ({"SHAPE": 1}, 810_000), ({"SHAPE": 2}, np.pi * 450**2)]
)
def test_a_shape_holds_its_site_and_stays_in_its_stratum(options, size):
    area, pond = study_area(), layer([plot(5, 3, 7, 6)])
    sample = run("bas", INPUT=area, N=30, SEED=1, STRATUM_FIELD="zone", EXCLUDE=pond)
    made = run("plots", INPUT=sample, RESOURCE=area, EXCLUDE=pond, LENGTH=900, **options)
    zones = {
        name: each.difference(Table(pond).geometries[0]).buffer(0.01, 2)
        for name, each in zip(Table(area)["zone"], Table(area).geometries)
    }
    for shape, site, row in zip(made.geometries, sample.geometries, made.rows()):
        assert shape.distance(site) < 1e-3
        assert zones[row["stratum"]].contains(shape)
        assert row["plot_size"] == pytest.approx(shape.area(), rel=2e-3)
    assert max(made["plot_size"]) == pytest.approx(size) != min(made["plot_size"])
    assert (made["site_id"], made["weight"]) == (sample["site_id"], sample["weight"])


@pytest.mark.parametrize(
    ("options", "dense"),
    [({}, False), ({"DIRECTION": 90}, True), ({"SHAPE": 2}, False), ({"SHAPE": 1, "WIDTH": 300}, True)],
)
def test_the_edge_gets_its_share(options, dense):
    """A band 500 m wide holds 19% of a square of 10 km. So many sites stand for as many surveys."""
    area, inner = (
        layer([plot(0, 0, 1, 10), plot(1, 0, 10, 10)], d=[5, 1]),
        QgsGeometry.fromWkt(plot(0.5, 0.5, 9.5, 9.5)),
    )

    def share(**more):
        made = laid_out(area, 1500, {"DENSITY_FIELD": "d"} if dense else {}, LENGTH=3000, **options, **more)
        size = QgsGeometry.area if options.get("SHAPE") else QgsGeometry.length
        return np.average(
            [size(each.difference(inner)) / size(each) for each in made.geometries], weights=made["weight"]
        ), made

    assert share()[0] == pytest.approx(0.19, abs=0.012)
    if not options:
        biased, centred = share(CENTRED=True)
        assert biased < 0.17
        assert "under-sampled" in centred.warnings


def test_a_reach_follows_its_line_and_has_stations():
    river = layer([f"LINESTRING({X} {Y},{X + 3000} {Y})", f"LINESTRING({X + 3000} {Y + 2000},{X + 3000} {Y})"])
    made = laid_out(river, 1500, LENGTH=1000, SPACING=250, SUBPLOTS="TEMPORARY_OUTPUT")
    whole, stations = QgsGeometry.unaryUnion(Table(river).geometries).buffer(0.01, 2), Table(made.results["SUBPLOTS"])
    assert all(whole.contains(each) for each in made.geometries)
    assert [each.length() for each in made.geometries] == pytest.approx(made["plot_size"], rel=1e-3)
    headwater = QgsGeometry.fromWkt(plot(-1, -1, 0.5, 1))
    assert np.mean(
        [each.intersection(headwater).length() / each.length() for each in made.geometries]
    ) == pytest.approx(0.1, abs=0.012)
    shape_of = dict(zip(made["site_id"], made.geometries))
    assert all(shape_of[site].distance(each) < 0.01 for site, each in zip(stations["site_id"], stations.geometries))
    assert max(stations["subplot"]) == 4
    assert stations["subplot_id"][0] == f"{made['site_id'][0]}.1"


@pytest.mark.parametrize(("pattern", "count"), [(0, 25), (1, 5), (2, 9)])
def test_subplots(pattern, count):
    given = {"SHAPE": 1, "LENGTH": 50, "SPACING": 10, "PATTERN": pattern, "SPOKES": 4, "SUBPLOTS": "TEMPORARY_OUTPUT"}
    made = laid_out(layer([plot(0, 0, 90, 90)]), 3, **given)
    assert Table(made.results["SUBPLOTS"])["site_id"] == np.repeat(made["site_id"], count).tolist()


def test_a_site_keeps_its_shape_when_the_sample_grows():
    few, many = (laid_out(study_area(), n, LENGTH=2500) for n in (8, 40))
    assert [each.asWkt(2) for each in few.geometries] == [each.asWkt(2) for each in many.geometries[:8]]
    shapes = many.geometries
    crossed = sum(sum(one.intersects(other) for other in shapes) > 1 for one in shapes)
    assert f"{crossed} shapes overlap" in many.info


def test_directions_from_a_slope_or_a_field(tmp_path):
    area, bounds = layer([plot(1, 1, 9, 9)]), (X, Y, X + 10_000, Y + 10_000)
    east = raster(tmp_path / "east.tif", np.tile(np.arange(50), (50, 1)), bounds)
    # Grid east, which here is almost a degree from true east.
    assert laid_out(area, SLOPE_RASTER=east)["bearing"] == pytest.approx([90.83] * 12, abs=0.08)
    bowl = raster(tmp_path / "bowl.tif", np.hypot(*(np.indices((50, 50)) - 25)), bounds)
    assert "Estimates are biased" in laid_out(area, SLOPE_RASTER=bowl).warnings
    sample = with_field(run("bas", INPUT=area, N=6, SEED=1), "heading", [45] * 6)
    made = run("plots", INPUT=sample, RESOURCE=area, DIRECTION_FIELD="heading")
    assert (made["bearing"], made.warnings) == ([45] * 6, "")


def test_what_cannot_be_laid_out():
    area = study_area()
    sample = run("bas", INPUT=area, N=6, SEED=1)
    assert "the whole resource only 14," in refusal("plots", INPUT=sample, RESOURCE=area, LENGTH=100_000)
    assert "Choose that layer as the Resource" in refusal("plots", INPUT=sample)
    assert "times the size of this one" in refusal("plots", INPUT=sample, RESOURCE=layer([plot(0, 0, 20, 20)]))
    assert "has shapes" in refusal("plots", INPUT=run("plots", INPUT=sample, RESOURCE=area), RESOURCE=area)


def test_strips_go_through_a_programme_to_density_and_abundance(tmp_path):
    """There are two nests in every hectare of 100 square kilometres."""
    made = laid_out(study_area(), 12, {"STRATUM_FIELD": "zone", "OVERSAMPLE": 2}, LENGTH=4000, WIDTH=500)
    path = started(tmp_path, made, MEASUREMENTS="nests: count")
    kit = run("fieldkit", INPUT=path).results
    tracks = ElementTree.parse(kit["GPX"]).findall("{*}trk")
    first = next(row for row in made.rows() if row["site_id"] == rows_of(kit["PACKAGE"], "sites")[0]["site_id"])
    ends = [float(point.get(name)) for point in tracks[0].iterfind(".//{*}trkpt") for name in ("lon", "lat")]
    assert ends == pytest.approx([first[name] for name in ("start_lon", "start_lat", "end_lon", "end_lat")], abs=1e-7)
    assert len(tracks) == 20
    size = dict(zip(made["site_id"], made["plot_size"]))
    table = csv_file(
        tmp_path, "site_id,year,nests", [(site, 2021, round(2e-4 * size[site])) for site in due(path, 2021)]
    )
    add(path, table)
    found = by_statistic(reported(path, REPORT=str(tmp_path / "r.html")))
    assert (found["ratio", None]["estimate"], found["total", None]["estimate"]) == pytest.approx(
        (2e-4, 20_000), rel=0.01
    )
    assert all(
        text in Path(tmp_path / "r.html").read_text(encoding="utf-8")
        for text in ("per ha", "detection is not modelled")
    )
    assert "nests/plot_size" in run("estimate", INPUT=made, TABLE=table).warnings


def test_a_plot_is_not_cut_by_a_neighbour_whose_edge_passes_far_off():
    island = plot(0, 6, 4, 10)
    coast = f"POLYGON(({X} {Y},{X + 10_000} {Y},{X + 10_000} {Y + 10_000},{X} {Y}))"
    area = layer([island, coast])
    plots = run("plots", INPUT=run("bas", INPUT=area, N=40, SEED=1), RESOURCE=area, SHAPE=2, LENGTH=10)
    assert plots["plot_size"] == pytest.approx([25 * np.pi] * 40)


def test_a_ratio_in_strips_gives_the_edge_its_share(tmp_path):
    """Within 1 km of the edge, which is 36% of the ground, a cow has 0.8 calves, and elsewhere 0.2."""
    made, inner = (
        laid_out(layer([plot(0, 0, 10, 10)]), 1500, LENGTH=5000, WIDTH=100),
        QgsGeometry.fromWkt(plot(1, 1, 9, 9)),
    )
    rows = [
        (site, 0.8 * shape.area() - 0.6 * shape.intersection(inner).area(), shape.area())
        for site, shape in zip(made["site_id"], made.geometries)
    ]
    table = csv_file(tmp_path, "site_id,calves,cows", rows)
    found = run("estimate", INPUT=made, TABLE=table, RATIOS="calves/cows,(calves+cows)/plot_size").rows()
    ratios = [row["estimate"] for row in found if row["statistic"] == "ratio"]
    assert ratios == pytest.approx([0.416, 1.416], abs=0.012)


def test_a_strip_in_pieces_is_flown_in_pieces(tmp_path):
    area = layer([plot(0, 0, 4, 10), plot(6, 0, 10, 10)])
    made = laid_out(area, 12, LENGTH=6000, WIDTH=2, DIRECTION=90)
    assert made.array("plot_len") == pytest.approx(made.array("plot_size") / 2)
    kit = run("fieldkit", INPUT=made, OUTPUT=str(tmp_path / "kit")).results
    tracks, measure = ElementTree.parse(kit["GPX"]).findall("{*}trk"), QgsDistanceArea()
    measure.setEllipsoid("EPSG:7030")
    for track, length in zip(tracks, made["plot_len"]):
        ends = [QgsPointXY(float(each.get("lon")), float(each.get("lat"))) for each in track.iterfind(".//{*}trkpt")]
        assert sum(map(measure.measureLine, ends[::2], ends[1::2])) == pytest.approx(length, abs=3)
    assert any("by 2 m in 2 pieces, 090" in each.find("{*}desc").text for each in tracks)


def test_subplots_reach_the_crew_and_are_not_divided_by_the_whole_plot(tmp_path, project):
    given = {"SHAPE": 2, "LENGTH": 100, "SPACING": 30, "PATTERN": 1, "SUBPLOTS": "TEMPORARY_OUTPUT"}
    made = laid_out(layer([plot(0, 0, 10, 10)]), 6, {"OVERSAMPLE": 1}, **given)
    path = started(tmp_path, made, MEASUREMENTS="stems: count per subplot, nests: count, snow: in cm", REVISIT="[1-0]")
    kit, subplots = run("fieldkit", INPUT=path).results, Table(made.results["SUBPLOTS"])
    points = {
        each.find("{*}desc").text: float(each.get("lat")) for each in ElementTree.parse(kit["GPX"]).iterfind("{*}wpt")
    }
    assert [points[each] for each in subplots["subplot_id"]] == pytest.approx(subplots["lat"], abs=1e-7)
    project.read(kit["PROJECT"])
    assert Table(project.mapLayersByName("Subplots")[0])["subplot_id"] == subplots["subplot_id"]
    sites = list(enumerate(due(path, 2021)))
    add(path, csv_file(tmp_path, "site_id,year,nests,snow", [(site, 2021, at, at) for at, site in sites]))
    rows = [(site, 2021, part, at + part) for at, site in sites for part in (1, 2, 3, 4)]
    add(path, csv_file(tmp_path, "site_id,year,subplot,stems", rows))
    found = reported(path, MEASUREMENTS="stems,nests,snow")
    means = {row["variable"]: row["estimate"] for row in found.rows() if row["statistic"] in ("mean", "ratio")}
    density = np.mean(np.arange(6) / made.array("plot_size")[:6])
    assert means == pytest.approx({"stems": 5, "snow": 2.5, "nests/plot_size": density})
    assert found.warnings == ""
    assert "size of one subplot" in refusal("report", INPUT=path, RATIOS="stems/plot_size")


def test_a_pilots_cut_plots_are_no_variation(tmp_path):
    made = laid_out(layer([plot(0, 0, 10, 10)]), 40, LENGTH=5000, WIDTH=100)
    rows = [(site, round(size / 100)) for site, size in zip(made["site_id"], made["plot_size"])]
    pilot = {"INPUT": made, "TABLE": csv_file(tmp_path, "site_id,cows", rows), "TABLE_VALUE_FIELD": "cows"}
    assert run("samplesize", **pilot, MARGIN=2, RELATIVE=True).results["SAMPLE_SIZE"] < 5
    path = started(tmp_path, made, MEASUREMENTS="cows: count", REVISIT="[1-0]")
    add(path, pilot["TABLE"], OCCASION="2021")
    pilot.update(INPUT=f"{path}|layername=sites", TABLE=f"{path}|layername=visits")
    assert run("samplesize", **pilot, MARGIN=2, RELATIVE=True).results["SAMPLE_SIZE"] < 5
