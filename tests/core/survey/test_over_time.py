"""Populations that come and go, good and bad years, and limits that must stay possible."""

import numpy as np
import pytest
from scipy import stats

from halton_sampling.core import SamplingWarning, Survey

pytestmark = pytest.mark.filterwarnings("ignore::halton_sampling.core.SamplingWarning")
IDS = [f"S{at}" for at in range(20)]
SITES = {"site_id": IDS, "weight": [10.0] * 20}


def changes(rows, header="site_id year status y", sites=SITES, **options):
    found = Survey(sites, dict(zip(header.split(), zip(*rows)))).change("y", **options)
    rows = (dict(zip(found, values)) for values in zip(*found.values()))
    return {(row["measure"], row["statistic"], row["occasion"]): row for row in rows if row["domain"] == "all"}


def test_a_lake_that_was_dry_counts_again_when_it_is_wet():
    def visits(word):
        first = [(site, 2021, *((word, None) if at < 5 else ("sampled", 2))) for at, site in enumerate(IDS)]
        return first + [(site, 2022, *((word, None) if at > 14 else ("sampled", 2))) for at, site in enumerate(IDS)]

    assert changes(visits("absent"))["change", "total", "2022"]["estimate"] == 0
    with pytest.warns(SamplingWarning, match="25% of the resource.*nobody checked again"):
        assert (
            changes(visits("not target")[:20] + visits("not target")[25:])["change", "total", "2022"]["estimate"]
            == -100
        )


def test_ground_that_was_refused_long_ago_declines_with_the_rest():
    rows = [(site, 2021, *(("no access", None) if at < 10 else ("sampled", 2))) for at, site in enumerate(IDS)]
    rows += [(site, 2022, *(("not target", None) if at < 4 else ("sampled", 2))) for at, site in enumerate(IDS[10:])]
    assert changes(rows)["change", "total", "2022"]["estimate"] == pytest.approx(-0.4 * 400)


def test_surveys_with_other_strata_are_compared_as_wholes():
    random = np.random.RandomState(0)
    sites = {
        "site_id": [f"S{at}" for at in range(40)],
        "year": [2010] * 20 + [2020] * 20,
        "stratum": np.repeat(["north", "south", "east", "west"], 10),
        "weight": [10.0] * 40,
        "y": random.rand(40),
    }
    found = Survey(sites, occasion_field="year").change("y", variance="simple random")
    first, last, change = (
        at
        for at, key in enumerate(zip(found["statistic"], found["domain"], found["measure"]))
        if key[:2] == ("mean", "all") and key[2] in ("status", "change")
    )
    assert found["estimate"][change] == pytest.approx(sites["y"][20:].mean() - sites["y"][:20].mean())
    assert found["std_error"][change] == pytest.approx(np.hypot(found["std_error"][first], found["std_error"][last]))


def test_a_lasting_trend_is_the_regression_of_the_yearly_means():
    random, effects = np.random.RandomState(0), [0, 3, -1, 4, 1, 5]
    y = random.randn(6, 20) / 10 + np.array(effects)[:, None]
    found = changes([(site, 2020 + at, "sampled", value) for at, own in enumerate(y) for site, value in zip(IDS, own)])
    lasting, expected = found["lasting_trend", "mean", "2025"], stats.linregress(range(6), y.mean(axis=1))
    assert (lasting["estimate"], lasting["std_error"], lasting["p_value"]) == pytest.approx(
        (expected.slope, expected.stderr, expected.pvalue)
    )
    assert found["trend", "mean", "2025"]["p_value"] < 1e-9 < 0.05 < lasting["p_value"]


def test_two_years_cannot_show_a_lasting_trend():
    found = changes([(site, year, "sampled", at + year) for year in (2021, 2022) for at, site in enumerate(IDS)])
    assert found["lasting_trend", "mean", "2022"]["p_value"] is None
    assert "cannot tell a trend from a good or bad year" in found["lasting_trend", "mean", "2022"]["method"]


def test_change_has_all_that_an_estimate_has():
    sites = {**SITES, "owner": ["state", "private"] * 10, "side": ["l"] * 10 + ["r"] * 10}
    visits = {"site_id": IDS * 2, "year": [2021] * 20 + [2022] * 20, "y": np.random.RandomState(0).rand(40)}
    options = {
        "domains": ["owner", "side"],
        "thresholds": [0.5],
        "quantiles": [25, 50],
        "known_field": "side",
        "known_sizes": {"l": 150, "r": 50},
    }
    survey = Survey(sites, visits)
    one, both = survey.estimate(**options), survey.change(**options)
    latest = [at for at, key in enumerate(zip(both["measure"], both["occasion"])) if key == ("status", "2022")]
    assert {name: [both[name][at] for at in latest] for name in one} == one
    assert both["measure"].count("change") == len(latest)
