"""A programme over the years: panels, its memory, and change."""

from collections import Counter

import numpy as np
import pytest

from examples import assert_unbiased, reference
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
    assert "The mean of &lt;b&gt; rose between 2020 and 2022" in (tmp_path / "r.html").read_text()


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
