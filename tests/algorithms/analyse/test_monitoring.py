"""A programme over the years: panels, its memory, and change."""

from collections import Counter

import numpy as np
import pytest

from examples import assert_unbiased, clumps, reference
from layers import Table, X, Y, csv_file, layer, plot, real, refusal, run, sample_of
from validation.whole_surveys import repeated, truths


def findings(result):
    return {(row["measure"], row["statistic"], row["category"], row["occasion"]): row for row in result.rows()}


def test_the_plains_rivers_match_spsurvey():
    case = reference("change")["change"]
    given = {"OCCASION_FIELD": "YEAR", "FIELDS": ["BMMI", "NITR_COND"], "VARIANCE": 0}
    found = findings(run("change", INPUT=real("plains_river_survey"), **given))
    expected = {("mean", None): case["BMMI_mean"]}
    expected.update({("proportion", each["category"]): each for each in case["NITR_COND_proportion"]})
    for key, each in expected.items():
        row = found[("change", *key, "2013-14")]
        assert (row["estimate"], row["std_error"]) == pytest.approx((each["estimate"], each["std_error"]), rel=1e-6)
    assert found["trend", "mean", None, "2013-14"]["estimate"] == pytest.approx(case["BMMI_mean"]["estimate"] / 5)


def test_a_rise_at_every_site_is_seen_though_the_yearly_intervals_overlap(tmp_path):
    sample, random = sample_of(20), np.random.RandomState(0)
    level = random.normal(50, 10, 20)
    rows = [
        (site, year, y + year - 2020 + random.normal(0, 0.3))
        for year in (2020, 2021, 2022)
        for site, y in zip(sample["site_id"], level)
    ]
    result = run(
        "change", INPUT=sample, TABLE=csv_file(tmp_path, "site_id,year,<b>", rows), REPORT=str(tmp_path / "r.html")
    )
    found = findings(result)
    assert found["status", "mean", None, "2022"]["lower"] < found["status", "mean", None, "2020"]["upper"]
    assert found["trend", "mean", None, "2022"]["estimate"] == pytest.approx(1, abs=0.15)
    assert found["trend", "mean", None, "2022"]["p_value"] < 1e-6
    report = (tmp_path / "r.html").read_text()
    assert "&lt;b&gt;" in report
    assert "<b>" not in report
    assert "Higher than in 2020" in report or "Rising: a lasting trend" in report


def test_a_programme_remembers(tmp_path):
    sample = run("panels", INPUT=sample_of(8, OVERSAMPLE=4), REVISIT_TYPE=2, CYCLE=2, FIRST_YEAR=2020)
    visits = [(f"BAS{site}", 2020, "not target" if site == 2 else "sampled") for site in (3, 1, 2, 4, 9)]
    visits += [(f"BAS{site}", 2021, "no access" if site == 6 else "sampled") for site in (5, 6, 7, 8)]
    given = {"INPUT": sample, "TABLE": csv_file(tmp_path, "site_id,year,status", visits), "OCCASION_FIELD": "year"}
    area = 8 * sample["weight"][0]
    first, second, ahead = (run("adjust", OCCASION=year, **given) for year in ("2020", "", "2022"))
    assert (first["panel"][8], first["repl_for"][8], first.warnings) == (1, "BAS2", "")
    assert np.nansum(first.array("weight")) == pytest.approx(area * 4 / 5)
    assert (second["call_up"], second["panel"][9]) == ([None] * 9 + [1, None, None], 2)
    assert np.nansum(second.array("weight")) == pytest.approx(area)
    due = [row["site_id"] for row in ahead.rows() if row["adj_due"] and row["outcome"] == "pending"]
    assert due == ["BAS1", "BAS3", "BAS4", "BAS9"]
    assert 'no occasion "1999"' in refusal("adjust", OCCASION="1999", **given)


def test_legacy_sites_are_dealt_whatever_their_order():
    places = sorted((np.random.RandomState(0).rand(30, 2) * 1e4 + [X, Y]).tolist(), key=lambda xy: xy[1])
    panels = run("panels", INPUT=sample_of(60, LEGACY=layer(places)), PANELS="30,30")
    north, panel = panels.xy[:30, 1], panels.array("panel")[:30]
    assert (panel == 1).sum() == 15
    assert abs(north[panel == 1].mean() - north[panel == 2].mean()) < 1200


def test_equal_panels_are_equal_over_all_strata_and_the_sites_due_are_listed():
    area = layer([plot(left, 0, left + 1, 1) for left in range(20)], zone=range(20))
    sample = run("bas", INPUT=area, N=7, STRATUM_FIELD="zone")
    panels = run("panels", INPUT=sample, REVISIT_TYPE=3, CYCLE=4, OCCASIONS=2, FIRST_YEAR=2030, DUE="TEMPORARY_OUTPUT")
    assert Counter(panels["panel"]) == dict.fromkeys(range(1, 6), 28)
    due = Table(panels.results["DUE"])
    assert Counter(zip(due["year"], due["panel"])) == dict.fromkeys([(2030, 1), (2030, 2), (2031, 1), (2031, 3)], 28)


def test_whole_programmes_against_the_truth():
    estimate, _, lower, upper = repeated("bas", 30)
    assert_unbiased(estimate, np.array(truths()))
    assert ((lower <= truths()) & (truths() <= upper)).mean() > 0.9


def changes(folder, sample, header, rows, **options):
    return run("change", INPUT=sample, TABLE=csv_file(folder, header, rows), **options)


def overall(result, measure, statistic, category=None):
    wanted = (measure, statistic, category, "all")
    return [
        row["estimate"]
        for row in result.rows()
        if (row["measure"], row["statistic"], row["category"], row["domain"]) == wanted
    ]


def test_each_point_of_a_cluster_is_remembered(tmp_path):
    sample = run("cluster", INPUT=layer((clumps(200) * 100 + [X, Y]).tolist()), N=12, MAX_POINTS=8, SEED=1)
    wet = [site for at, site in enumerate(sample["site_id"]) if at % 3]
    rows = [(site, 2020, "sampled" if site in wet else "not target", 1.5) for site in sample["site_id"]]
    result = changes(tmp_path, sample, "site_id,year,status,y", rows + [(site, 2021, "sampled", 1.5) for site in wet])
    assert overall(result, "status", "total") == pytest.approx([1.5 * len(wet) * sample["weight"][0]] * 2)


@pytest.mark.parametrize(("year", "panel"), [("2021", 2), ("2022", 3), ("2023", 1), ("3", 3), ("4", 1)])
def test_a_skipped_year_keeps_the_schedule(tmp_path, year, panel):
    first = 2020 if len(year) == 4 else 1
    sample = run("panels", INPUT=sample_of(6), REVISIT_TYPE=2, FIRST_YEAR=2020)
    table = csv_file(tmp_path, "site_id,year,status", [("BAS1", first, "sampled"), ("BAS2", first, "sampled")])
    ahead = run("adjust", INPUT=sample, TABLE=table, OCCASION=year)
    assert {row["panel"] for row in ahead.rows() if row["adj_due"]} == {panel}


def test_spares_screened_at_the_desk_count_only_in_their_turn(tmp_path):
    sample = sample_of(4, OVERSAMPLE=8)
    rows = [
        (f"BAS{k}", 2020, "sampled" if k in (1, 2, 3, 5) else "not target", 1) for k in (1, 2, 3, 4, 5, 7, 9, 10, 12)
    ]
    rows += [(f"BAS{k}", 2021, "not target" if k == 1 else "sampled", 1) for k in (1, 2, 3, 5)]
    rows += [("BAS6", 2021, "no access", ""), ("BAS8", 2021, "sampled", 1)]
    totals = overall(changes(tmp_path, sample, "site_id,year,status,y", rows), "status", "total")
    assert totals == pytest.approx(sum(sample["weight"][:4]) * np.array([4 / 5, 5 / 8]))


def test_the_share_of_a_status_can_change(tmp_path):
    rows = [
        (f"BAS{k}", year, "not target" if k <= dry else "sampled")
        for year, dry in ((1, 1), (2, 4))
        for k in range(1, 11)
    ]
    result = changes(tmp_path, sample_of(10), "site_id,year,status", rows, TABLE_FIELDS=["status"])
    assert overall(result, "change", "proportion", "sampled") == pytest.approx([-0.3])


def test_classes_for_losses_are_remembered(tmp_path):
    rows = [(f"BAS{k}", 2020, "no access" if k > 6 else "sampled", "ab"[k > 4], 10 * (k > 4)) for k in range(1, 9)]
    rows += [(site, 2021, *rest) for site, _, *rest in rows[:6]]
    result = changes(
        tmp_path, sample_of(8), "site_id,year,status,owner,y", rows, CLASS_FIELD="owner", TABLE_FIELDS=["y"]
    )
    assert overall(result, "status", "mean") == pytest.approx([5, 5])


def test_a_missed_stratum_is_no_change_but_a_vanished_domain_is(tmp_path):
    sample = run("bas", INPUT=layer([plot(0, 0, 1, 1), plot(1, 0, 2, 1)], zone=["a", "b"]), STRATUM_FIELD="zone", N=6)
    rows = [
        (site, 2020, "bog" if at < 3 else "fen", 10 * (at > 5) + at % 2) for at, site in enumerate(sample["site_id"])
    ]
    rows += [(site, 2021, "fen", y) for site, _, _, y in rows[:6]]
    result = changes(tmp_path, sample, "site_id,year,cover,y", rows, TABLE_FIELDS=["y"], TABLE_DOMAIN_FIELD="cover")
    assert (overall(result, "change", "mean"), "leave those strata out" in result.warnings) == ([0], True)
    bog = [row["estimate"] for row in result.rows() if (row["domain"], row["statistic"]) == ("bog", "total")]
    assert bog == pytest.approx(np.array([1, 0, -1, -1]) * sample["weight"][0])


def test_an_agencys_layer_of_visits(tmp_path):
    places, ids = (clumps(10) * 100 + [X, Y]).tolist() * 2, [f"S{k}" for k in range(10)] * 2
    visits = layer(
        places, siteID=ids, year=[2020] * 10 + [2021] * 10, wgt=[5.0] * 20, status=["Good"] * 14 + ["Poor"] * 6
    )
    assert overall(run("change", INPUT=visits, FIELDS=["status"]), "change", "proportion", "Poor") == pytest.approx(
        [0.6]
    )
    joined = changes(tmp_path, visits, "siteID,year,y", zip(ids, Table(visits)["year"], [2] * 10 + [3] * 10))
    assert overall(joined, "status", "total") == pytest.approx([100, 150])


def test_dates_of_two_years_are_not_taken_for_subplots(tmp_path):
    rows = [(f"BAS{k}", f"{year}-06-0{k}", year - 2018) for year in (2020, 2021) for k in range(1, 5)]
    result = run("estimate", INPUT=sample_of(4), TABLE=csv_file(tmp_path, "site_id,date,weight", rows), SUBPLOTS=2)
    assert result["estimate"][0] == pytest.approx(3)


def test_a_stratum_that_was_skipped_is_left_out_though_a_site_of_it_is_remembered(tmp_path):
    area = layer([plot(0, 0, 1, 1), plot(1, 0, 2, 1)], zone=["a", "b"])
    sample = run("bas", INPUT=area, N=5, STRATUM_FIELD="zone")
    dry, *ids = sample["site_id"]
    rows = [(dry, 2020, "not target", ""), *((site, 2020, "sampled", 30) for site in ids[:4])]
    rows += [(site, year, "sampled", 10 + at) for year in (2020, 2021) for at, site in enumerate(ids[4:])]
    result = changes(tmp_path, sample, "site_id,year,status,y", rows)
    assert overall(result, "change", "mean") + overall(result, "change", "total") == [0, 0]


@pytest.mark.parametrize("later", [("Y", "N"), ("", "")])
def test_domains_are_the_same_on_every_occasion(tmp_path, later):
    rows = [(f"BAS{k}", year, words[k % 2], k) for year, words in ((1, ("Yes", "No")), (2, later)) for k in range(1, 9)]
    result = changes(tmp_path, sample_of(8), "site_id,year,wet,y", rows, TABLE_DOMAIN_FIELD="wet")
    found = {(row["domain"], row["estimate"]) for row in result.rows() if row["measure"] == "change"}
    assert found == {("all", 0), ("Yes", 0), ("No", 0)}


def test_ground_outside_the_target_keeps_its_share_without_new_rows(tmp_path):
    rows = [("BAS1", 2020, "dry"), *((f"BAS{k}", year, "sampled") for year in (2020, 2021) for k in (2, 3, 4))]
    result = changes(
        tmp_path, sample_of(4), "site_id,year,status", rows, TABLE_FIELDS=["status"], NOT_TARGET_VALUES="dry"
    )
    assert overall(result, "status", "proportion", "dry") == pytest.approx([0.25, 0.25])


def test_a_presence_may_have_changed_though_it_did_at_no_site(tmp_path):
    rows = [(f"BAS{k}", year, k % 2) for year in (2020, 2021) for k in range(1, 31)]
    change = findings(changes(tmp_path, sample_of(30), "site_id,year,y", rows))["change", "mean", None, "2021"]
    # Bonett and Price (2012), with Student's t.
    assert (-change["lower"], change["upper"]) == pytest.approx([2.05 * 2**0.5 / 32] * 2, rel=0.02)


def test_a_second_try_makes_no_new_occasion(tmp_path):
    rows = [(f"BAS{k}", f"2026-07-{k:02}", "sampled" if k < 7 else "no access", 1) for k in range(1, 11)]
    retries = [(f"BAS{k}", "2027-06-01", "sampled", 6) for k in range(7, 11)]
    same_year = [(site, "2026-07-12", *rest) for site, _, *rest in retries]
    for later, given in ((retries, {}), (same_year, {"OCCASION_FIELD": "date"})):
        table = csv_file(tmp_path, "site_id,date,status,y", rows + later)
        assert run("estimate", INPUT=sample_of(10), TABLE=table, **given)["estimate"][0] == pytest.approx(3)


def test_revisits_are_paired_whatever_the_case_of_their_ids():
    xy, ids = clumps(20) * 100 + [X, Y], [f"{name}{k}" for name in ("Lake", "LAKE") for k in range(20)]
    columns = {"siteID": ids, "year": [2020] * 20 + [2021] * 20, "wgt": [5.0] * 40, "y": [*range(20), *range(1, 21)]}
    result = run("change", INPUT=layer([*xy.tolist(), *(xy + 3).tolist()], **columns), FIELDS=["y"])
    assert findings(result)["change", "mean", None, "2021"]["std_error"] == pytest.approx(0, abs=1e-9)
