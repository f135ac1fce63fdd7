"""Ratios, regression estimates and risks, against R's survey and spsurvey, and against arithmetic."""

import numpy as np
import pytest

from examples import real_column, real_geometries, reference
from halton_sampling.core import SamplingError, SamplingWarning, Survey

pytestmark = pytest.mark.filterwarnings("ignore::halton_sampling.core.SamplingWarning")
VARIANCES = {"srs": "simple random", "local": "local mean"}


def whole_layer(name, *columns):
    xy = np.array([(each.x, each.y) for each in real_geometries(name)])
    table = {each: np.array(real_column(name, each), object) for each in columns}
    return {**table, "xkm": xy[:, 0] / 1000 - 2000, "ykm": xy[:, 1] / 1000 - 2300}, xy


def survey_of(case, columns, keep=lambda table: True, **derived):
    """The rows and weights that a case describes in words."""
    stratum, lakes = case["stratum"], case["layer"] == "northeast_lakes"
    own = ["fid", "AREA_CAT"] if lakes else ["WEIGHT", *["YEAR"] * ("YEAR" in case["rows"]), *filter(None, [stratum])]
    table, xy = whole_layer(case["layer"], *own, *columns)
    rows = np.ones(len(xy), bool) & keep(table)
    if lakes:
        large = table["AREA_CAT"] == "large"
        rows = table["fid"] % np.where(large, 3, 7) == 0 if stratum else table["fid"] % 5 == 1
        part = large * int(bool(stratum))
        table["WEIGHT"] = (np.bincount(part) / np.bincount(part, rows))[part]
    elif "YEAR" in table:
        rows &= np.array([year in case["rows"] for year in table.pop("YEAR")])
    table.update({name: make(table) for name, make in derived.items()})
    assert rows.sum() == case["n"]
    sites = {name: values[rows] for name, values in table.items()}
    return Survey(sites, xy=xy[rows], weight_field="WEIGHT", stratum_field=stratum or ""), table


def row_of(found, statistic):
    at = found["statistic"].index(statistic)
    return {name: values[at] for name, values in found.items()}


def assessed(*names):
    return lambda table: np.all([np.isin(table[name].astype(str), ["Poor", "Fair", "Good"]) for name in names], axis=0)


@pytest.mark.parametrize("number", range(8))
@pytest.mark.parametrize("variance", VARIANCES)
def test_risks_equal_rs(number, variance):
    case = reference("assisted")["risk"]["cases"][number]
    names = case["response"], case["stressor"]
    found = survey_of(case, names, assessed(*names))[0].risk(*names, variance=VARIANCES[variance])
    for statistic, error in (("relative_risk", "log_se"), ("attributable_risk", "log_1_minus_ar_se")):
        ours, theirs = row_of(found, statistic), case[statistic]
        assert ours["category"] == case["stressor"]
        assert (ours["estimate"], ours["log_se"]) == pytest.approx(
            (theirs["estimate"], theirs[f"{error}_{variance}"]), rel=1e-6
        )
    theirs = case["spsurvey_5.5.1"]["relrisk"]["SRS" if variance == "srs" else "Local"]
    assert (found["lower"][0], found["upper"][0]) == pytest.approx((theirs["lower95"], theirs["upper95"]), rel=1e-6)


@pytest.mark.parametrize("number", range(5))
@pytest.mark.parametrize("variance", VARIANCES)
def test_ratios_equal_rs(number, variance):
    case = reference("assisted")["ratio"]["cases"][number]
    if case["layer"] == "northeast_lakes":
        survey, _ = survey_of(case, ["AREA", "ELEV"], above=lambda t: t["AREA"] * t["ELEV"], below=lambda t: t["AREA"])
    else:
        names = "PHOS_COND", "NITR_COND"
        poor = {"above": lambda t: 1 * (t[names[0]] == "Poor"), "below": lambda t: 1 * (t[names[1]] == "Poor")}
        survey, _ = survey_of(case, names, **poor)
    ours = row_of(survey.estimate(ratios="above/below", variance=VARIANCES[variance]), "ratio")
    assert (ours["estimate"], ours["std_error"]) == pytest.approx((case["estimate"], case[f"se_{variance}"]), rel=1e-6)


@pytest.mark.parametrize("number", range(8))
@pytest.mark.parametrize("variance", VARIANCES)
def test_regression_estimates_equal_rs(number, variance):
    case = reference("assisted")["regression"]["cases"][number]
    names, y, totals = case["model"][1:].split(" + "), case["response"], case["known_totals"]
    survey, resource = survey_of(case, [y, *(name for name in names if name.isupper())], lambda t: t[y] != None)  # noqa: E711
    size = totals["(Intercept)"]
    if case["layer"] != "northeast_lakes":
        # Two pieces of ground with just the totals that R was given.
        urban = totals.get("URBANUrban", size / 2)
        resource = {name: [totals[name] / size] * 2 for name in names if name in totals}
        resource.update(URBAN=["Urban", "Non-Urban"], size=[urban, size - urban])
    found = survey.estimate(
        y, covariates=names, resource=resource, size_field="size" * ("size" in resource), variance=VARIANCES[variance]
    )
    mean, total = row_of(found, "mean"), row_of(found, "total")
    expected = case["mean"], case[f"mean_se_{variance}"], case["total"], case["plain_mean"]
    assert (mean["estimate"], mean["std_error"], total["estimate"], mean["plain"]) == pytest.approx(expected, rel=1e-6)
    if variance == "srs":
        assert total["std_error"] == pytest.approx(case["total_se_srs"], rel=1e-6)


def test_a_perfect_covariate_gives_the_true_total_despite_losses_and_ground_outside_the_target():
    x = np.arange(400.0) % 37
    y, rows = 3 * x * (x > 0), np.arange(3, 400, 10)
    status = np.where(x[rows] == 0, "not target", np.where(rows % 7 == 0, "no access", "sampled"))
    sites = {"weight": [10] * 40, "x": x[rows], "status": status, "y": np.where(status == "sampled", y[rows], np.nan)}
    found = Survey(sites).estimate("y", covariates="x", resource={"x": x})
    assert {"not target", "no access"} < set(status)
    assert row_of(found, "total")["estimate"] == pytest.approx(y.sum())


def test_covariates_that_cannot_be_trusted():
    random = np.random.RandomState(0)
    resource = {name: random.rand(200) for name in "abcdef"}
    survey = Survey({"weight": [10] * 20, "y": random.rand(20), **{name: own[:20] for name, own in resource.items()}})
    with pytest.raises(SamplingError, match="7 coefficients, and there are 20 sites"):
        survey.estimate("y", covariates=list("abcdef"), resource=resource)
    with pytest.raises(SamplingError, match="not the one that was sampled"):
        survey.estimate("y", covariates="a", resource={"a": resource["a"][:50]})
    with pytest.warns(SamplingWarning, match=r"no value on 25\.0% of the resource"):
        survey.estimate("y", covariates="a", resource={"a": np.r_[resource["a"][:150], [np.nan] * 50]})


@pytest.mark.parametrize(
    ("response", "stressor", "words"),
    [
        ("PPGGGG", "PPPGGG", "only stressed sites are bad"),
        ("GGGPPG", "PPPGGG", "no stressed site is bad"),
        ("PGPGPG", "PPPPPP", "every site is stressed"),
    ],
)
def test_empty_cells_of_a_risk_get_words(response, stressor, words):
    found = Survey({"weight": [5] * 6, "fish": list(response), "silt": list(stressor)}).risk(
        "fish", "silt", bad_values="P"
    )
    assert words in found["method"][0]
    assert found["estimate"][0] in (None, 0)
    assert found["upper"][0] is None


def test_a_species_share_and_its_change():
    ids = [f"S{at}" for at in range(8)]
    rows = [
        (site, year, name, count)
        for year in (2021, 2022)
        for at, site in enumerate(ids)
        for name, count in (("oak", at + year - 2020), ("ash", 4))
    ]
    visits = dict(zip(["site_id", "year", "species", "stems"], zip(*rows)))
    found = Survey({"site_id": ids, "weight": [5] * 8}, visits).change(ratios="oak/total")
    own = {
        (measure, occasion): value
        for name, measure, occasion, value in zip(
            *(found[each] for each in ("variable", "measure", "occasion", "estimate"))
        )
        if name == "oak/total"
    }
    assert own["status", "2021"] == pytest.approx(36 / 68)
    assert own["change", "2022"] == pytest.approx(44 / 76 - 36 / 68)
