"""Panels, adjustment and estimates."""

from collections import Counter

import numpy as np
import pytest

from examples import clumps, reference
from layers import Table, X, Y, by_statistic, layer, plot, real, refusal, reprojected, run, sample_of, saved, with_field


def visits(result):
    schedule = Table(result.results["SCHEDULE"])
    return {panel: [row["occasion"] for row in schedule.rows() if row["panel"] == panel] for panel in schedule["panel"]}


def test_table_1_of_van_dam_bates_2018():
    given = {"PANELS": "20,10,10,10", "REVISIT": "[1\u22120,(1\u22122)3]", "SCHEDULE": "TEMPORARY_OUTPUT"}
    panels = run("panels", INPUT=sample_of(50, OVERSAMPLE=2), **given)
    assert panels["panel"] == [1] * 20 + [2] * 10 + [3] * 10 + [4] * 10 + [None] * 2
    assert visits(panels) == {1: list(range(1, 11)), 2: [1, 4, 7, 10], 3: [2, 5, 8], 4: [3, 6, 9]}


def test_abel_tasman_with_legacy_sites_in_panels_of_their_own_choosing():
    legacy = layer([(X + 2000 * k, Y + 1500 * k) for k in range(1, 5)], year=[2, 4, 4, 6])
    given = {"PANELS": "15,10x5", "REVISIT": "[1-0,(1-4)^5]", "LEGACY_PANEL_FIELD": "year", "OCCASIONS": 5}
    panels = run("panels", INPUT=sample_of(65, LEGACY=legacy), SCHEDULE="TEMPORARY_OUTPUT", **given)
    assert panels["panel"][:19] == [2, 4, 4, 6] + [1] * 15
    assert Counter(panels["panel"]) == {1: 15, 2: 10, 3: 10, 4: 10, 5: 10, 6: 10}
    schedule = Table(panels.results["SCHEDULE"])
    assert np.bincount(schedule["occasion"], schedule["n_sites"]).tolist() == [0] + [25] * 5


def test_overlapping_panels_and_strata_of_different_sizes():
    assert run("panels", INPUT=sample_of(5), PANELS="3,3", OVERLAP="0,1")["panels"] == ["1", "1", "1,2", "2", "2"]
    area = layer([plot(0, 0, 1, 1), plot(1, 0, 3, 1)], zone=["a", "b"])
    sample = run("bas", INPUT=area, N=12, STRATUM_FIELD="zone", ALLOCATION=1)
    assert run("panels", INPUT=sample, REVISIT="1-1")["panel"] == [1, 1, 2, 2] + [1] * 4 + [2] * 4
    assert 'Stratum "a" has 4 base or legacy sites but the panels need 8' in refusal(
        "panels", INPUT=sample, PANELS="4,4"
    )
    assert "leave 4 base sites" in run("panels", INPUT=sample, PANELS="2,2").warnings
    assert "has 3 panels, but 2" in refusal("panels", INPUT=sample, PANELS="2,2", REVISIT="(1-2)^3")


STATUSES = ["Sampled", "no-access ", "sampled", "dry", "SAMPLED", "sampled", "sampled", None, "", None]


def test_adjusting_then_estimating():
    sample = sample_of(6, OVERSAMPLE=4)
    area = sample["weight"][0] * 6
    visited = with_field(
        with_field(sample, "status", STATUSES), "y", [1.0, None, 2.0, None, 3.0, 4.0, 5.0, None, None, None]
    )
    assert 'List each of "dry"' in refusal("adjust", INPUT=visited, STATUS_FIELD="status")
    adjusted = run("adjust", INPUT=visited, STATUS_FIELD="status", NOT_TARGET_VALUES="dry")
    each = pytest.approx(area * 6 / 7 / 5)
    assert adjusted["weight"] == [each, None, each, None, each, each, each, None, None, None]
    assert (adjusted["call_up"], adjusted.warnings) == ([None] * 7 + [1, None, None], "")
    assert run("adjust", INPUT=adjusted, NOT_TARGET_VALUES="dry").rows() == adjusted.rows()
    mean, total, median = run("estimate", INPUT=adjusted, FIELDS=["y"], VARIANCE=1).rows()
    assert (mean["estimate"], mean["n"], median["estimate"]) == (pytest.approx(3), 5, 3)
    assert total["estimate"] == pytest.approx(3 * area * 6 / 7)
    # Two phases: five of six target sites gave a value, so each of the six adds their mean, and the five their
    # departures from it times 6/5, with the degree of freedom that the mean took.
    departures = np.array([-2, -1, 0, 1, 2, 0]) * 6 / 5 * np.sqrt((5 - 5 / 6) / 4)
    z = np.r_[3 + departures, 0] * area / 7
    assert total["std_error"] == pytest.approx(np.sqrt(7 * z.var(ddof=1)))
    unadjusted = run("estimate", INPUT=visited, FIELDS=["y"])
    assert "is missing for 2 sites" in unadjusted.warnings
    assert "Left out the values" in unadjusted.warnings


def test_sites_used_out_of_order_are_named(tmp_path):
    sample = sample_of(2, OVERSAMPLE=3)
    table = tmp_path / "status.csv"
    table.write_text("Site ID;Status\nBAS1;sampled\n bas2 ;non-target\nBAS4;sampled\n", "utf-16")
    assert 'out of order: "BAS3"' in run("adjust", INPUT=sample, TABLE=str(table)).warnings
    assert "lacks some of its sites" in refusal(
        "adjust", INPUT=run("native:extractbyexpression", INPUT=sample, EXPRESSION="samp_order != 2"), TABLE=str(table)
    )


def test_the_pnw_lakes_match_spsurvey():
    case, lakes = reference("estimates")["pnw_lakes"], real("pnw_lake_survey")
    for name, stratum in (("BMMI", None), ("BMMI_stratified_by_STATE", "STATE")):
        found = by_statistic(
            run("estimate", INPUT=lakes, FIELDS=["BMMI"], WEIGHT_FIELD="WEIGHT", STRATUM_FIELD=stratum)
        )
        values = [
            found[statistic, None][column] for statistic in ("mean", "total") for column in ("estimate", "std_error")
        ]
        assert values == pytest.approx(list(case[name].values()), rel=1e-6)
    found, case = by_statistic(run("estimate", INPUT=lakes, FIELDS=["NITR_COND"])), case["NITR_COND"]
    for category, proportion, error in zip(*case.values()):
        row = found["proportion", category]
        assert (row["estimate"], row["std_error"]) == pytest.approx((proportion, error), rel=1e-6)


def test_strata_and_domains_add_up_whatever_the_crs():
    area = layer([plot(0, 0, 4, 9), plot(4, 0, 9, 9)], zone=["w", "e"])
    sample = run("hip", INPUT=area, N=20, STRATUM_FIELD="zone", SEED=1)
    sample = with_field(
        with_field(sample, "y", (sample.xy[:, 1] - Y).tolist()), "odd", [order % 2 for order in range(40)]
    )
    result = run("estimate", INPUT=sample, FIELDS=["y"], DOMAIN_FIELD="odd", QUANTILES="25")
    total = {domain: by_statistic(result, domain)["total", None] for domain in ("all", "w", "e", "0", "1")}
    assert total["w"]["estimate"] + total["e"]["estimate"] == pytest.approx(total["all"]["estimate"])
    assert total["0"]["estimate"] + total["1"]["estimate"] == pytest.approx(total["all"]["estimate"])
    assert np.hypot(total["w"]["std_error"], total["e"]["std_error"]) == pytest.approx(total["all"]["std_error"])
    assert (total["w"]["domain_by"], by_statistic(result)["quantile", "25%"]["n"]) == ("stratum", 40)
    in_degrees = run(
        "estimate", INPUT=reprojected(sample, "EPSG:4326"), FIELDS=["y"], DOMAIN_FIELD="odd", QUANTILES="25"
    )
    assert in_degrees["std_error"] == pytest.approx(result["std_error"], rel=1e-3)


def test_each_design_gets_its_own_variance():
    points = layer((clumps(200) * 100 + [X, Y]).tolist(), y=np.random.RandomState(0).rand(200).tolist())
    frame = run("frame", INPUT=points, GEOMETRY=2)
    legacy = layer(Table(points).xy[:5].tolist())
    cases = {
        "local mean, cluster totals": (run("cluster", INPUT=points, N=12, MAX_POINTS=9, SEED=1), 0),
        "Sen-Yates-Grundy": (run("framesample", INPUT=frame, N=20, RANDOM_UNITS=15, SEED=1), 2),
        "local mean; simple random for legacy sites": (run("hip", INPUT=points, N=20, LEGACY=legacy), 0),
        "none (all units were taken)": (run("hip", INPUT=points, N=200), 0),
    }
    for method, (sample, variance) in cases.items():
        total = by_statistic(run("estimate", INPUT=sample, FIELDS=["y"], VARIANCE=variance))["total", None]
        assert (total["method"], total["estimate"]) == (
            method,
            pytest.approx(sample.array("y") @ sample.array("weight")),
        )
    assert "needs a BAS+m sample" in refusal("estimate", INPUT=sample, FIELDS=["y"], VARIANCE=2)


CLEAN = (
    "site_id,cover,habitat\nBAS1,1.5,for\u00eat\nBAS2,20.25,bog\nBAS3,,bog\nBAS4,7,for\u00eat\nBAS5,0.5,\nBAS6,3,bog\n"
)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("cp1252"),
        EUROPEAN.encode(),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode(),
        CLEAN.replace(",", " , ").encode(),
        CLEAN.replace(",,", ",NA,").replace("1.5", '"1,5"').encode(),
        ("Results 2026\n\n" + CLEAN + ",,\n\n").encode(),
    ],
    ids=["bom", "utf-16", "cp1252", "commas", "tabs", "spaces", "NA", "title"],
)
def test_untidy_spreadsheets_give_the_clean_result(tmp_path, content):
    sample = sample_of(6)
    (tmp_path / "table.csv").write_bytes(content)
    joined = with_field(
        with_field(sample, "cover", [1.5, 20.25, None, 7.0, 0.5, 3.0]),
        "habitat",
        ["for\u00eat", "bog", "bog", "for\u00eat", None, "bog"],
    )
    expected = run("estimate", INPUT=joined, FIELDS=["cover", "habitat"]).rows()
    assert run("estimate", INPUT=sample, TABLE=str(tmp_path / "table.csv")).rows() == expected
    assert expected[0]["estimate"] == pytest.approx(32.25 / 5)


def test_a_workbook_and_unmatched_ids(tmp_path):
    table = layer(
        [None] * 5, kind="None", site_id=["BAS1", "BAS2", "BAS3", "BAS4", "BAS9"], cover=["1", "2,5", " 3", "NA", "4"]
    )
    result = run("estimate", INPUT=sample_of(4), TABLE=saved(table, tmp_path / "table.xlsx"), FIELDS=["cover"])
    assert result["estimate"][0] == pytest.approx(6.5 / 3)
    assert 'matching no site: "BAS9"' in result.warnings


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("site_id,y\nBAS1,1\nBAS2,<0.5\n", 'column "y", row 3, holds "<0.5"'),
        ('site_id,y\nBAS1,1\nBAS2,"1,250"\n', "could mean 1.25 or 1250"),
        ("site_id,y\nBAS1,1\nBAS2,1,5\n", "row 3, has more cells"),
        ("site_id,y\nBAS1,1\nBAS1,2\n", 'more than one row for "BAS1"'),
        ("site_id,y\nSouth1,1\n", "matches a site"),
        ("plot,y\nBAS1,1\n", 'no column "site_id"'),
        ("site_id,y,y\nBAS1,1,2\n", 'more than one column "y"'),
        ("site_id,y\nBAS1,NA\n", "No column of the table"),
    ],
)
def test_tables_that_cannot_be_trusted(tmp_path, content, message):
    (tmp_path / "table.csv").write_text(content)
    assert message in refusal("estimate", INPUT=sample_of(3), TABLE=str(tmp_path / "table.csv"))


def test_the_report_escapes_what_users_typed(tmp_path):
    sample = with_field(sample_of(8), "habitat", ["<script>x</script>", "a & b"] * 4)
    run("estimate", INPUT=sample, FIELDS=["habitat"], DOMAIN_FIELD="habitat", REPORT=str(tmp_path / "report.html"))
    page = (tmp_path / "report.html").read_text()
    assert "&lt;script&gt;" in page
    assert "<svg" in page
    assert not any(text in page for text in ("<script", "a & b", "http", "src="))


@pytest.mark.parametrize("panel", [1, 3])
def test_one_occasions_panel_stands_for_the_whole_area_once_adjusted(panel):
    panels = run("panels", INPUT=sample_of(30), PANELS="10,10,10")
    visited = with_field(
        with_field(panels, "y", [1] * 30), "status", ["sampled" * (each == panel) for each in panels["panel"]]
    )
    filtered = run("native:extractbyexpression", INPUT=visited, EXPRESSION=f"panel = {panel}")
    bare = run("native:deletecolumn", INPUT=filtered, COLUMN=["status"])
    assert "lacks some of its sites" in run("estimate", INPUT=bare, FIELDS=["y"]).warnings
    unadjusted = by_statistic(run("estimate", INPUT=filtered, FIELDS=["y"]))["total", None]
    assert unadjusted["estimate"] == pytest.approx(sum(panels["weight"]))
    assert run("adjust", INPUT=visited).warnings == ""
    for source in (visited, filtered):
        total = by_statistic(run("estimate", INPUT=run("adjust", INPUT=source), FIELDS=["y"]))["total", None]
        assert total["estimate"] == pytest.approx(sum(panels["weight"]))


def test_status_codes_keep_their_sign():
    coded = with_field(sample_of(3), "status", [1, -1, 0])
    adjusted = run("adjust", INPUT=coded, SAMPLED_VALUES="1", NOT_TARGET_VALUES="-1", NO_ACCESS_VALUES="0")
    assert adjusted["outcome"] == ["sampled", "not_target", "no_access"]


def test_a_stratum_without_access_is_reported_with_the_estimates():
    sample = run("bas", INPUT=layer([plot(0, 0, 1, 1), plot(1, 0, 2, 1)], y=[1, 2]), N=2, STRATUM_FIELD="y")
    adjusted = run("adjust", INPUT=with_field(sample, "status", ["sampled"] * 2 + ["no access"] * 2))
    assert 'Stratum "2" has no sampled site' in run("estimate", INPUT=adjusted, FIELDS=["y"]).warnings


def test_names_shared_with_the_users_own_data_do_not_mislead(tmp_path):
    sample = with_field(with_field(sample_of(4, OVERSAMPLE=4), "outcome", ["done"] * 8), "depth", [1] * 8)
    (tmp_path / "table.csv").write_text("site_id,Depth\nBAS1,100\n")
    found = by_statistic(run("estimate", INPUT=sample, TABLE=str(tmp_path / "table.csv"), FIELDS=["depth"]))
    assert found["total", None]["estimate"] == pytest.approx(4 * Table(sample)["weight"][0])


def test_a_sample_that_went_through_a_spreadsheet(tmp_path):
    sample = with_field(sample_of(12), "y", range(12))
    from_csv = run("estimate", INPUT=saved(sample, tmp_path / "sample.csv"), FIELDS=["y"])
    assert from_csv["std_error"] == pytest.approx(run("estimate", INPUT=sample, FIELDS=["y"])["std_error"])


def test_a_panel_of_a_census_is_a_sample():
    census = run("hip", INPUT=layer((clumps(40) * 100 + [X, Y]).tolist(), y=range(40)), N=40, SEED=1)
    panels = run("panels", INPUT=census, PANELS="10x4")
    adjusted = run("adjust", INPUT=with_field(panels, "status", ["sampled"] * 10 + [""] * 30))
    assert adjusted["weight"] == [4] * 10 + [None] * 30
    assert by_statistic(run("estimate", INPUT=adjusted, FIELDS=["y"]))["mean", None]["std_error"] > 1


def test_a_filter_after_adjusting_is_noticed():
    panels = with_field(run("panels", INPUT=sample_of(20), PANELS="10,10"), "status", ["sampled"] * 20)
    filtered = run("native:extractbyexpression", INPUT=run("adjust", INPUT=panels), EXPRESSION="panel = 1")
    assert "lacks some of its sites" in run("estimate", INPUT=filtered, FIELDS=["lat"]).warnings


@pytest.mark.parametrize(("lost", "warns"), [("no access", True), ("unknown", False)])
def test_many_sites_without_access_may_inflate_the_target(lost, warns):
    # Were half of the 4 lost sites outside the target, it would hold 6 sites and not 8.
    status = ["sampled", "not target", lost] * 4
    adjusted = run("adjust", INPUT=with_field(sample_of(12), "status", status), STATUS_FIELD="status")
    assert ("about 33.3% too high" in adjusted.warnings) == warns
