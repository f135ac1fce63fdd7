"""Covariates from layers and rasters, regions and risks; and that the Python class gives the same."""

import numpy as np
import pytest
from osgeo import gdal

from halton_sampling.core import Survey
from layers import Table, X, Y, by_statistic, csv_file, layer, plot, raster, refusal, run, with_field
from programmes import add, drawn, due, reported, started, study_area

BOUNDS = (X, Y, X + 10_000, Y + 10_000)
HEIGHT = np.random.RandomState(0).rand(20, 20) * 10


def height_at(xy):
    column, row = ((xy - [X, Y]) // 500).astype(int).T
    return HEIGHT[19 - row, column]


def measured(sample):
    return with_field(sample, "y", 5 + 2 * height_at(sample.xy))


@pytest.mark.parametrize("kind", ["polygons", "lines", "points"])
def test_the_true_mean_of_a_raster_is_worked_out_over_the_sampled_ground(tmp_path, kind):
    line = np.column_stack([X + 250 + 500 * np.arange(20), np.full(20, Y + 2200)])
    resource, truth = {
        "polygons": (study_area(), HEIGHT[:, 4:].mean()),
        "lines": (layer([f"LINESTRING({X} {Y + 2200},{X + 10_000} {Y + 2200})"]), height_at(line)[4:].mean()),
        "points": (layer([(x + k, y) for x, y in line.tolist() for k in range(4)]), height_at(line)[4:].mean()),
    }[kind]
    given = {"EXCLUDE": layer([plot(-1, -1, 2, 11)])}
    sample = measured(run("hip", INPUT=resource, N=30, SEED=1, **given))
    given.update(
        INPUT=sample, FIELDS=["y"], RESOURCE=resource, COVARIATE_RASTERS=[raster(tmp_path / "h.tif", HEIGHT, BOUNDS)]
    )
    mean = by_statistic(run("estimate", **given))["mean", None]
    assert mean["estimate"] == pytest.approx(5 + 2 * truth, rel=2e-4)
    assert mean["plain"] == pytest.approx(Table(sample).array("y").mean())
    assert "not the one that was sampled" in refusal("estimate", **{**given, "EXCLUDE": None})


def test_classes_of_a_raster_in_another_crs(tmp_path):
    classes = raster(tmp_path / "c.tif", np.tile(np.arange(400) >= 120, (400, 1)), BOUNDS, kind=gdal.GDT_Byte)
    gdal.Warp(str(tmp_path / "cover.tif"), classes, dstSRS="EPSG:4326", dstNodata=9).FlushCache()
    area = layer([plot(1, 1, 9, 9)])
    sample = run("bas", INPUT=area, N=30, SEED=2)
    given = {
        "INPUT": with_field(sample, "y", np.where(sample.xy[:, 0] > X + 3000, 7.0, 3.0)),
        "FIELDS": ["y"],
        "RESOURCE": area,
    }
    found = run("estimate", **given, COVARIATE_RASTERS=[str(tmp_path / "cover.tif")], COVARIATE_CATEGORIES="cover")
    assert by_statistic(found)["mean", None]["estimate"] == pytest.approx(0.25 * 3 + 0.75 * 7, rel=1e-3)


def test_a_programme_brings_its_own_resource(tmp_path):
    sample = drawn(N=24)
    path, height = started(tmp_path, sample, RESOURCE=study_area()), dict(zip(sample["site_id"], height_at(sample.xy)))
    rows = [(site, year, (year - 2020) * height[site]) for year in (2021, 2022) for site in due(path, year)]
    add(path, csv_file(tmp_path, "site_id,year,depth", rows))
    found = reported(
        path, COVARIATE_RASTERS=[raster(tmp_path / "h.tif", HEIGHT, BOUNDS)], REPORT=str(tmp_path / "r.html")
    )
    means = [row["estimate"] for row in found.rows() if (row["statistic"], row["domain"]) == ("mean", "all")]
    assert means == pytest.approx(HEIGHT.mean() * np.array([1, 2, 1, 1, 1]), rel=2e-4)
    assert "What the covariates gained" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_regions_come_back_with_their_estimates():
    sample = measured(run("bas", INPUT=study_area(), N=40, SEED=1))
    shapes = [plot(0, 0, 9, 10), plot(9, 0, 10, 10), plot(20, 0, 30, 10)]
    regions = run("native:reprojectlayer", INPUT=layer(shapes, county=["Wide", "Thin", "Far"]), TARGET_CRS="EPSG:4326")
    found = run(
        "estimate",
        INPUT=sample,
        FIELDS=["y"],
        REGIONS=regions,
        REGION_FIELD="county",
        REGION_ESTIMATES="TEMPORARY_OUTPUT",
    )
    mapped, table = Table(found.results["REGION_ESTIMATES"]), Table(sample)
    means = {row["domain"]: (row["estimate"], row["few_sites"]) for row in mapped.rows() if row["statistic"] == "mean"}
    y, thin = table.array("y"), table.xy[:, 0] > X + 9000
    assert means == {
        "Wide": (pytest.approx(y[~thin].mean()), 0),
        "Thin": (pytest.approx(y[thin].mean()), 1),
        "Far": (None, 1),
    }
    assert mapped.geometries[0].area() == pytest.approx(regions.geometries[0].area())


def test_risks_are_ranked_and_called_association(tmp_path):
    sample = with_field(
        run("bas", INPUT=study_area(), N=40, SEED=1), "ibi", [10] * 12 + [90] * 8 + [10] * 4 + [90] * 16
    )
    sample = with_field(with_field(sample, "noise", ["Poor", "Good"] * 20), "silt", ["Poor"] * 20 + ["Good"] * 20)
    given = {"RESPONSE": "ibi", "STRESSORS": "noise,silt", "THRESHOLDS": "ibi: 50", "CLASS_NAMES": "Poor,Good"}
    found = by_statistic(run("risk", INPUT=sample, REPORT=str(tmp_path / "r.html"), **given))
    assert {key: row["estimate"] for key, row in found.items()} == pytest.approx(
        {
            ("relative_risk", "noise"): 1,
            ("attributable_risk", "noise"): 0,
            ("relative_risk", "silt"): 3,
            ("attributable_risk", "silt"): 0.5,
        }
    )
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "association" in page
    assert page.index("<td>silt") < page.index("<td>noise")


def test_the_python_class_gives_the_algorithms_numbers(tmp_path):
    sample = run("panels", INPUT=drawn(N=18), REVISIT="[1-0,(1-1)^2]", FIRST_YEAR=2021)
    random, names = np.random.RandomState(0), ["site_id", "year", "status", "calves", "cows"]
    rows = [
        (
            site,
            year,
            *(
                ["no access", None, None]
                if random.rand() < 0.15
                else ["sampled", random.randint(4), random.randint(2, 9)]
            ),
        )
        for year in (2021, 2022, 2023)
        for site, panel in zip(sample["site_id"], sample["panel"])
        if panel in (1, 3 - year % 2)
    ]
    given = {"INPUT": sample, "TABLE": csv_file(tmp_path, ",".join(names), rows), "OCCASION_FIELD": "year"}
    survey = Survey({name: sample[name] for name in sample.names}, dict(zip(names, zip(*rows))))
    for ours, theirs in (
        (survey.adjust(), run("adjust", **given)),
        (survey.estimate(ratios="calves/cows"), run("estimate", **given, RATIOS="calves/cows", VARIANCE=3)),
        (survey.change(ratios="calves/cows"), run("change", **given, RATIOS="calves/cows", YEAR_EFFECTS=True)),
    ):
        for name in theirs.names:
            assert ours[name] == [
                pytest.approx(each, rel=1e-4) if isinstance(each, float) else each for each in theirs[name]
            ]


def test_raster_classes_crossed_with_polygons(tmp_path):
    cover = raster(tmp_path / "c.tif", [[1, 1], [2, 2]], BOUNDS)
    sample = run("bas", INPUT=study_area(), STRATUM_FIELD="zone", STRATUM_RASTER=cover, N=5, SEED=1)
    places = [f"{'west' if x < X + 4000 else 'east'} / {1 if y > Y + 5000 else 2}" for x, y in sample.xy]
    assert sample["stratum"] == places
    assert dict(zip(places, 5 * sample.array("weight"))) == pytest.approx(
        {"west / 1": 2e7, "west / 2": 2e7, "east / 1": 3e7, "east / 2": 3e7}, rel=2e-3
    )


def test_a_covariate_saves_sites_and_a_trend_needs_years():
    plain, assisted = (
        run("samplesize", SD=10, MARGIN=1, COVARIATE_CORRELATION=each).results["SAMPLE_SIZE"] for each in (None, 0.8)
    )
    assert assisted == pytest.approx((1 - 0.8**2) * plain, rel=0.05)
    given = {"SD": 10, "TREND": 0.5, "YEAR_SD": 1}
    assert "It takes at least" in refusal("samplesize", **given, OCCASIONS=5)
    short, long = (run("samplesize", **given, OCCASIONS=each).results["SAMPLE_SIZE"] for each in (10, 15))
    assert short > 3 * long


def test_strata_keep_their_sizes_under_a_covariate(tmp_path):
    area = layer([plot(0, 0, 4, 10), plot(4, 0, 10, 10)], zone=["west", "east"])
    sample = run("bas", INPUT=area, STRATUM_FIELD="zone", N=12, SEED=1)
    noise = raster(tmp_path / "noise.tif", np.random.RandomState(0).rand(50, 50), (X, Y, X + 10_000, Y + 10_000))
    table = csv_file(tmp_path, "site_id,y", [(site, 2) for site in sample["site_id"]])
    found = run("estimate", INPUT=sample, TABLE=table, RESOURCE=area, COVARIATE_RASTERS=[noise], VARIANCE=3)
    totals = [by_statistic(found, name)["total", None]["estimate"] for name in ("west", "east")]
    assert totals == pytest.approx([80e6, 120e6], rel=1e-3)
