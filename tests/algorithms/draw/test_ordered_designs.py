"""Optimised samples, and samples from an ordered list."""

import numpy as np
import pytest

from examples import clumps
from layers import Table, X, Y, by_statistic, csv_file, layer, plot, raster, refusal, run, saved, with_field


def towns():
    height = np.random.RandomState(1).rand(150) * 900
    return layer((clumps(150) * 100 + [X, Y]).tolist(), height=height, soil=["sand", "clay", "peat"] * 50)


@pytest.mark.parametrize("strata", [{}, {"STRATUM_FIELD": "soil"}, {"STRATUM_FIELD": "soil", "ALLOCATION": 2}])
def test_with_its_tuning_fixed_a_larger_sample_keeps_the_sites(strata):
    first, more, other = (
        run("optimised", INPUT=towns(), SEED=1, **strata, **each)
        for each in ({"N": 12}, {"N": 30, "TUNED_FOR": 12}, {"N": 30})
    )
    assert set(zip(first["site_id"], first["height"])) < set(zip(more["site_id"], more["height"]))
    assert not set(first["site_id"]) & set(other["site_id"])
    assert f"tuned={first.results['TUNED_FOR_USED']}" in more["samp_info"][0]


def test_covariates_narrow_the_interval_also_after_saving(tmp_path):
    plain, spread = (
        run("optimised", INPUT=towns(), N=25, SEED=1, SPREAD_FIELDS=each) for each in ([], ["height", "soil"])
    )
    assert not set(plain["site_id"]) & set(spread["site_id"])
    spread = run("optimised", INPUT=towns(), N=25, SEED=1, SPREAD_FIELDS=["height"])
    errors = [
        by_statistic(run("estimate", INPUT=each, FIELDS=["height"], VARIANCE=3))["mean", None]["std_error"]
        for each in (plain, spread, saved(spread, tmp_path / "sites.shp"))
    ]
    assert errors[1] == pytest.approx(errors[2])
    assert errors[1] < 0.75 * errors[0]


def test_a_raster_of_categories_as_a_covariate(tmp_path):
    stripes = raster(tmp_path / "stripes.tif", [[1, 5, 9, 5] * 25], (X, Y, X + 1e4, Y + 1e4))
    given = {"INPUT": layer([plot(0, 0, 10, 10)]), "N": 20, "SPREAD_RASTERS": [stripes], "SPREAD_CATEGORIES": "stripes"}
    for seed in range(4):
        stripe = (run("optimised", SEED=seed, **given).xy[:, 0] - X) // 100 % 4
        assert abs((stripe % 2).sum() - 10) <= 1
    assert "not among the fields" in refusal("optimised", **{**given, "SPREAD_CATEGORIES": "soil"})


def test_the_first_cells_of_a_grid_in_a_study_area():
    order = np.random.RandomState(0).permutation(100) + 1
    grid = layer([plot(k % 10, k // 10, k % 10 + 1, k // 10 + 1) for k in range(100)], grts_id=order.tolist())
    area = layer([plot(0, 0, 3, 10), plot(3, 0, 5, 10)], zone=["a", "b"])
    sample = run("ordered", INPUT=grid, ORDER_FIELD="grts_id", AREA=area, STRATUM_FIELD="zone", N=4, OVERSAMPLE=1)
    columns = order.reshape(10, 10)
    expected = [*np.sort(columns[:, :3], axis=None)[:5], *np.sort(columns[:, 3:5], axis=None)[:5]]
    assert (sample["grts_id"], sample["site_id"]) == (expected, [f"Site{each}" for each in expected])
    assert sample["weight"] == pytest.approx([30 / 4] * 5 + [20 / 4] * 5)
    assert sample.geometries[0].area() == pytest.approx(1e6)
    in_rows = with_field(grid, "row", range(100))
    assert "neighbour to neighbour" in run("ordered", INPUT=in_rows, ORDER_FIELD="row", N=4).warnings
    assert "more than once" in refusal("ordered", INPUT=with_field(grid, "row", [1] * 100), ORDER_FIELD="row", N=4)


def test_a_master_of_ours_keeps_its_ids_and_units():
    master = run("hip", INPUT=layer([f"LINESTRING({X} {Y + 9},{X + 8000} {Y + 9})"]), N=100, OVERSAMPLE=300, SEED=1)
    area = layer([plot(0, 0, 2, 1)])
    sample = run("ordered", INPUT=master, AREA=area, N=10)
    assert sample["site_id"] == [site for site, xy in zip(master["site_id"], master.xy) if xy[0] < X + 2000][:10]
    assert sum(sample["weight"]) == pytest.approx(2000, rel=0.03)
    assert "unit=m;" in sample["samp_info"][0]
    adjusted = run("adjust", INPUT=with_field(sample, "status", ["sampled"] * 8 + ["no access"] * 2))
    assert np.nansum(Table(adjusted.layer).array("weight")) == pytest.approx(sum(sample["weight"]))
    assert sum(run("ordered", INPUT=master, AREA=area, N=10, AREA_WEIGHTS=True)["weight"]) == pytest.approx(
        2e6, rel=1e-3
    )


@pytest.mark.parametrize("options", [{}, {"WEIGHT_FIELD": "weight"}, {"AREA_WEIGHTS": True}])
def test_a_stratified_master_with_spares(options):
    area = layer([plot(0, 0, 3, 10), plot(3, 0, 5, 10)], zone=["a", "b"], spares=[10, 300])
    master = run("bas", INPUT=area, STRATUM_FIELD="zone", N=50, OVERSAMPLE_FIELD="spares")
    sample = run("ordered", INPUT=master, AREA=area, STRATUM_FIELD="stratum", N=5, **options)
    assert (sample["weight"][::5], sample.warnings) == (pytest.approx([3e7 / 5, 2e7 / 5], rel=1e-3), "")
    beyond = {"AREA": layer([plot(0, 0, 12, 10)]), "AREA_WEIGHTS": True}
    assert "has no site near" in run("ordered", INPUT=master, STRATUM_FIELD="stratum", N=5, **beyond).warnings


def test_an_optimised_sample_grows_through_its_table_of_sizes(tmp_path):
    given = {"INPUT": towns(), "STRATUM_FIELD": "soil", "SEED": 1}
    first = run("optimised", N_TABLE=["sand", 4, "clay", 6, "peat", 9], SIZES_USED="TEMPORARY_OUTPUT", **given)
    used = Table(first.results["SIZES_USED"])
    table = csv_file(tmp_path, "stratum,n,tuned_for", zip(used["stratum"], [12] * 3, used["tuned_for"]))
    more = run("optimised", N_LAYER=table, **given)
    assert set(zip(first["site_id"], first["height"])) < set(zip(more["site_id"], more["height"]))


def two_strata():
    return layer([plot(0, 0, 1, 2), plot(1, 0, 3, 2)], zone=["a", "b"])


def test_a_list_is_shared_out_by_what_its_rows_stand_for():
    master = run("bas", INPUT=two_strata(), STRATUM_FIELD="zone", N=60)
    taken = run("ordered", INPUT=master, N=30, STRATUM_FIELD="stratum", ALLOCATION=2)
    assert taken["stratum"] == ["a"] * 10 + ["b"] * 20


def test_a_list_that_runs_through_its_strata_needs_them():
    master = run("bas", INPUT=two_strata(), STRATUM_FIELD="zone", N=60)
    places, ids = master.xy.tolist(), [f"Site-{k}" for k in range(1, 121)]
    assert 'Choose "stratum"' in refusal("ordered", INPUT=layer(places, siteID=ids, stratum=master["stratum"]), N=30)
    assert "no sample of the area" in run("ordered", INPUT=layer(places, siteID=ids), N=30).warnings


def test_the_sizes_used_give_the_same_sample_whether_or_not_tuned_for_is_cleared():
    given = {"INPUT": two_strata(), "STRATUM_FIELD": "zone", "ALLOCATION": 2, "SEED": 5, "TUNED_FOR": 6}
    first = run("optimised", N=6, SIZES_USED="TEMPORARY_OUTPUT", **given)
    assert run("optimised", N_LAYER=first.results["SIZES_USED"], **given).xy.tolist() == first.xy.tolist()
