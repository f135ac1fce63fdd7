"""Estimates after untidy fieldwork, from samples of ours and of others."""

import numpy as np
import pytest
from osgeo import gdal, ogr

from examples import clumps, reference
from layers import Table, X, Y, by_statistic, csv_file, layer, plot, real, refusal, run, sample_of, with_field

RANDOM_PLACES = (np.random.RandomState(0).rand(40, 2) * 1e4 + [X, Y]).tolist()


def mean_of(result, domain="all"):
    return by_statistic(result, domain)["mean", None]


def from_table(folder, cells, **options):
    rows = [(f"BAS{number}", f'"{cell}"') for number, cell in enumerate(cells, 1)]
    return run("estimate", INPUT=sample_of(len(cells)), TABLE=csv_file(folder, "site_id,y", rows), **options)


@pytest.mark.parametrize("variance", [0, 1, 3])
def test_blanks_are_made_up_for_within_their_stratum(variance):
    area = layer([plot(0, 0, 5, 10), plot(5, 0, 10, 10)], zone=["a", "b"])
    sample = with_field(run("bas", INPUT=area, N=6, STRATUM_FIELD="zone"), "y", [9, 11] * 3 + [19, 21] + [None] * 4)
    found = by_statistic(run("estimate", INPUT=sample, FIELDS=["y"], VARIANCE=variance))
    assert found["mean", None]["estimate"] == pytest.approx(15, rel=1e-4)
    assert found["total", None]["estimate"] == pytest.approx(15 * sum(Table(sample)["weight"]), rel=1e-4)


@pytest.mark.parametrize("variance", [0, 1, 3])
def test_what_the_sample_cannot_show_is_left_empty(variance):
    sample = with_field(with_field(sample_of(20), "y", range(20)), "cover", ["bog"] + ["heath"] * 19)
    result = run("estimate", INPUT=sample, FIELDS=["y"], DOMAIN_FIELD="cover", QUANTILES="99", VARIANCE=variance)
    assert [row["std_error"] for row in by_statistic(result, "bog").values()] == [None] * 3
    assert by_statistic(result)["quantile", "99%"]["upper"] is None
    assert "One site shows nothing" in result.warnings
    assert "too few sites to bound" in result.warnings


def test_zeros_alone_bound_the_share_of_other_values_but_not_their_size(tmp_path):
    zeros = from_table(tmp_path, [0] * 30, VARIANCE=3, THRESHOLDS="0")
    assert mean_of(zeros)["upper"] is None
    assert "no upper limit" in zeros.warnings
    assert 0.05 < by_statistic(zeros)["proportion", "above 0"]["upper"] < 0.2
    assert "have no width" in from_table(tmp_path, [0] * 30).warnings


def test_the_shares_of_the_outcomes():
    statuses = ["sampled"] * 4 + ["not target"] * 3 + ["no access"]
    adjusted = run("adjust", INPUT=with_field(sample_of(8), "status", statuses))
    found = by_statistic(run("estimate", INPUT=adjusted, FIELDS=["outcome"]))
    shares = [found["proportion", each]["estimate"] for each in ("sampled", "not_target", "no_access")]
    assert shares == pytest.approx([4 / 8, 3 / 8, 1 / 8])


def test_boxes_can_count_by_their_resource():
    frame = run("frame", INPUT=layer([f"POLYGON(({X} {Y},{X + 900} {Y},{X} {Y + 900},{X} {Y}))"]), J1=2, J2=1)
    sample = run("framesample", INPUT=frame, N=len(frame))
    y, size = sample.array("lat"), sample.array("res_size")
    plain, weighted = (run("estimate", INPUT=sample, FIELDS=["lat"], BY_RESOURCE=flag) for flag in (False, True))
    assert [mean_of(plain)["estimate"], mean_of(weighted)["estimate"]] == pytest.approx(
        [y.mean(), y @ size / size.sum()], rel=1e-12
    )
    assert "Each box counts once" in plain.warnings


def test_the_automatic_variance_assumes_no_spread_that_the_sample_lacks():
    sample = run("bas", INPUT=layer((clumps(300) * 100 + [X, Y]).tolist()), N=30, SEED=1)
    found = mean_of(run("estimate", INPUT=sample, FIELDS=["lat"], VARIANCE=3))
    assert found["std_error"] == pytest.approx(sample.array("lat").std(ddof=1) * np.sqrt(0.9 / 30))
    assert "Set the Variance to Automatic" in run("estimate", INPUT=sample, FIELDS=["lat"]).warnings


def test_what_is_plainly_unsound_is_refused_or_warned_of():
    twice = run("native:mergevectorlayers", LAYERS=[sample_of(5).layer, sample_of(5).layer])
    assert "missing or repeated" in refusal("estimate", INPUT=twice, FIELDS=["lat"])
    area = layer([plot(0, 0, 1, 1), plot(1, 0, 4, 1)], zone=["a", "b"], n=[5, 0])
    partial = run("bas", INPUT=area, STRATUM_FIELD="zone", N_FIELD="n")
    assert '("b"), 75.0% of the resource' in run("estimate", INPUT=partial, FIELDS=["lat"]).warnings
    corner = sample_of(50, LEGACY=layer(((np.array(RANDOM_PLACES[:20]) - [X, Y]) / 5 + [X, Y]).tolist()))
    assert "crowd into part" in corner.warnings
    assert "no equal-probability sample" in run("estimate", INPUT=corner, FIELDS=["lat"]).warnings
    assert sample_of(50, LEGACY=layer(RANDOM_PLACES[:20])).warnings == ""


def test_a_sample_from_spsurvey_with_its_spares(tmp_path):
    ids = [f"Site-{number:02}" for number in range(40)]
    grts = layer(RANDOM_PLACES, siteID=ids, siteuse=["Base"] * 20 + ["Over"] * 20, wgt=[10.0] * 40, one=[1.0] * 40)
    assert by_statistic(run("estimate", INPUT=grts, FIELDS=["one"]))["total", None]["estimate"] == pytest.approx(200)
    statuses = ["not target"] * 5 + ["sampled"] * 19
    adjusted = run("adjust", INPUT=grts, TABLE=csv_file(tmp_path, "siteID,status", zip(ids, statuses)))
    assert (adjusted["call_up"].index(1), adjusted["weight"][5]) == (24, pytest.approx(200 / 24))
    total = by_statistic(run("estimate", INPUT=adjusted, FIELDS=["one"]))["total", None]
    assert total["estimate"] == pytest.approx(200 * 19 / 24)


def test_rows_at_one_site_are_a_cluster():
    y = np.random.RandomState(1).rand(10, 4) + np.arange(10)[:, None]
    rows = layer(np.repeat(RANDOM_PLACES[:10], 4, axis=0).tolist(), y=y.ravel(), w=[1.0] * 40)
    found = mean_of(run("estimate", INPUT=rows, FIELDS=["y"], WEIGHT_FIELD="w", VARIANCE=1))
    assert found["std_error"] == pytest.approx(y.mean(axis=1).std(ddof=1) / 10**0.5)


def test_a_table_keyed_on_the_users_own_ids(tmp_path):
    sample = run("hip", INPUT=layer(RANDOM_PLACES, lake_id=[f"L{number}" for number in range(40)]), N=6)
    table = csv_file(tmp_path, "lake_id,y", zip(sample["lake_id"], range(6)))
    assert mean_of(run("estimate", INPUT=sample, TABLE=table))["estimate"] == pytest.approx(2.5)


def test_the_distribution_function_matches_spsurvey():
    result = run("estimate", INPUT=real("pnw_lake_survey"), FIELDS=["BMMI"], DISTRIBUTION="TEMPORARY_OUTPUT")
    steps = Table(result.results["DISTRIBUTION"]).rows()
    for case in reference("change")["distribution"]["BMMI_at_or_below"]:
        row = [each for each in steps if each["value"] <= case["value"]][-1]
        assert (row["estimate"], row["std_error"]) == pytest.approx((case["estimate"], case["std_error"]), rel=1e-6)


def test_classes_differences_and_known_sizes():
    sample = with_field(with_field(sample_of(10), "y", range(10)), "cover", ["a"] * 4 + ["b"] * 6)
    given = {"INPUT": sample, "FIELDS": ["y"], "DOMAIN_FIELD": "cover", "VARIANCE": 1}
    result = run("estimate", THRESHOLDS="2,7", CLASS_NAMES="Poor,Fair,Good", DIFFERENCES=True, **given)
    shares = [by_statistic(result)["proportion", name]["estimate"] for name in ("Poor", "Fair", "Good")]
    assert shares == pytest.approx([0.3, 0.5, 0.2])
    difference = by_statistic(result, "a minus b")["difference", None]
    error = np.sqrt(10 / 9 * (np.var(range(4)) / 4 + np.var(range(6)) / 6))
    assert (difference["estimate"], difference["std_error"]) == pytest.approx((-5, error))
    scaled = run("estimate", KNOWN_FIELD="cover", KNOWN_SIZES=["a", 8e7, "b", 2e7], **given)
    assert mean_of(scaled)["estimate"] == pytest.approx(0.8 * 1.5 + 0.2 * 6.5)


@pytest.mark.parametrize(
    ("cells", "options", "mean"),
    [
        (["42%", "10 %", "8%", "0"], {}, 15),
        (["2 m", "3.5 m", "1m", "1.5"], {}, 2),
        (["<0.5", "1", "2", "0.75"], {"BELOW_LIMIT": 1}, 1),
        (["", "4", "NA", "5"], {"BLANK_IS_ZERO": True}, 3),
        (["-9999", "1", "2", "3"], {}, 2),
        (["1/m2", "2/m2", "6 /m2"], {}, 3),
        (["1 mg N/L", "2 mg N/L", "6 mg N/L"], {}, 3),
        (["-32768", "-8888", "1", "3"], {}, 2),
        (["-99,9", "1,5", "2,5"], {"MISSING_CODES": "-99.9"}, 2),
        (["-1", "1", "2", "3"], {"MISSING_CODES": "-1"}, 2),
    ],
)
def test_cells_as_crews_write_them(tmp_path, cells, options, mean):
    assert mean_of(from_table(tmp_path, cells, **options))["estimate"] == pytest.approx(mean)


def test_an_empty_cell_can_mean_no(tmp_path):
    found = by_statistic(from_table(tmp_path, ["Y", "", "", "", "NA"], BLANK_IS_ZERO=True))
    assert found["proportion", "Y"]["estimate"] == pytest.approx(0.25)


def test_spellings_of_yes_are_one_answer(tmp_path):
    found = by_statistic(from_table(tmp_path, ["Yes", "yes", "Y", "unsure", "Yes"]))
    assert found["proportion", "Yes"]["estimate"] == pytest.approx(0.8)


def test_subplots_and_bookkeeping_columns(tmp_path):
    rows = [(f"BAS{site}", "2026-06-01", "ok", site * part) for site in range(1, 5) for part in (1, 3)]
    given = {"INPUT": sample_of(4), "TABLE": csv_file(tmp_path, "site_id,date,notes,y", rows)}
    assert "Several rows for a site" in refusal("estimate", **given)
    means, sums = (run("estimate", SUBPLOTS=choice, **given) for choice in (1, 2))
    assert (mean_of(means)["estimate"], mean_of(sums)["estimate"]) == pytest.approx((5, 10))
    assert set(means["variable"]) == {"y"}


def test_results_on_a_later_sheet(tmp_path):
    book = gdal.GetDriverByName("XLSX").Create(str(tmp_path / "book.xlsx"), 0, 0, 0, gdal.GDT_Unknown)
    for name, rows in (
        ("Read me", [["Notes", "x"]]),
        ("Data", [["Survey", ""], ["site_id", "y"], ["BAS1", "4"], ["BAS2", "6"]]),
    ):
        sheet = book.CreateLayer(name)
        for field in ("Field1", "Field2"):
            sheet.CreateField(ogr.FieldDefn(field))
        for row in rows:
            feature = ogr.Feature(sheet.GetLayerDefn())
            for index, cell in enumerate(row):
                feature.SetField(index, cell)
            sheet.CreateFeature(feature)
    del sheet, book
    assert mean_of(run("estimate", INPUT=sample_of(2), TABLE=str(tmp_path / "book.xlsx")))["estimate"] == pytest.approx(
        5
    )


def test_cover_classes_are_categories_though_one_is_a_number(tmp_path):
    found = by_statistic(from_table(tmp_path, ["0", "1-5", "6-25", ">25", "0"]))
    assert found["proportion", "0"]["estimate"] == pytest.approx(0.4)


@pytest.mark.parametrize("name", ["status", "visit_status", "EvalStatus", "outcome"])
@pytest.mark.parametrize("subplots", [0, 2])
def test_failed_tries_are_neither_zeros_nor_subplots(tmp_path, name, subplots):
    rows = [(f"BAS{k}", "no access", "") for k in (1, 2, 3)] + [(f"BAS{k}", "sampled", 5) for k in range(2, 9)]
    table = csv_file(tmp_path, f"site_id,{name},y", rows)
    assert mean_of(run("estimate", INPUT=sample_of(8), TABLE=table, SUBPLOTS=subplots, BLANK_IS_ZERO=True))[
        "estimate"
    ] == pytest.approx(5)


def test_the_statuses_of_a_layer_from_elsewhere_are_used():
    status, y = ["not target"] * 10 + ["sampled"] * 30, [None] * 10 + [2.0] * 30
    result = run("estimate", INPUT=layer(RANDOM_PLACES, wgt=[10.0] * 40, status=status, y=y), FIELDS=["y"])
    assert by_statistic(result)["total", None]["estimate"] == pytest.approx(600)


def test_spsurveys_spares_are_called_up_by_their_ids_however_the_layer_is_sorted():
    ids = [f"Site-{k}" for k in range(12, 0, -1)]
    columns = {"siteuse": ["Over"] * 4 + ["Base"] * 8, "status": [None] * 4 + ["no access"] + ["sampled"] * 7}
    sample = layer(RANDOM_PLACES[:12], siteID=ids, wgt=[5.0] * 12, **columns)
    adjusted = run("adjust", INPUT=sample, STATUS_FIELD="status")
    assert [row["siteID"] for row in adjusted.rows() if row["call_up"]] == ["Site-9"]
