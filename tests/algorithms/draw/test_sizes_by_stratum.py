"""Sizes by stratum, categories and whole features."""

from collections import Counter

import numpy as np
import pytest

from examples import assert_unbiased, clumps
from layers import Table, X, Y, by_statistic, csv_file, layer, plot, refusal, run

DRAWS = ["bas", "hip", "grts", "optimised"]


def zones(widths, **columns):
    edges = np.r_[0, np.cumsum(widths)]
    return layer([plot(a, 0, b, 1) for a, b in zip(edges, edges[1:])], zone=list("abcdefgh"[: len(widths)]), **columns)


def counts(sample):
    return list(Counter(sample["stratum"]).values())


def test_a_larger_sample_takes_no_site_and_small_strata_get_their_least():
    given = {"INPUT": zones([6.1, 6, 2, 0.01]), "STRATUM_FIELD": "zone", "ALLOCATION": 2, "SEED": 1}
    samples = [set(run("bas", N=n, **given)["site_id"]) for n in range(3, 16)]
    assert all(smaller < larger for smaller, larger in zip(samples, samples[1:]))
    assert counts(run("bas", N=30, MIN_PER_STRATUM=3, **given)) == [12, 11, 4, 3]
    assert "make 12, more than the sample size" in refusal("bas", N=11, MIN_PER_STRATUM=3, **given)


def test_optimal_allocation():
    given = {"INPUT": zones([1, 1, 2], sd=[1, 3, 2], cost=[1, 1, 4]), "STRATUM_FIELD": "zone", "ALLOCATION": 3}
    assert counts(run("hip", N=80, SD_FIELD="sd", **given)) == [10, 30, 40]
    assert counts(run("hip", N=60, SD_FIELD="sd", COST_FIELD="cost", **given)) == [10, 30, 20]
    assert "needs a Standard deviation field" in refusal("hip", **given)


@pytest.mark.parametrize("algorithm", [*DRAWS, "cluster"])
def test_a_small_stratum_does_not_forbid_spares_elsewhere(algorithm):
    ponds = layer((clumps(104) * 100 + [X, Y]).tolist(), pond=["small"] * 100 + ["large"] * 4)
    given = {
        "N_TABLE": ["small", 20, "large", 4],
        "OVERSAMPLE": 10,
        **({"MAX_POINTS": 1} if algorithm == "cluster" else {}),
    }
    sample = run(algorithm, INPUT=ponds, STRATUM_FIELD="pond", **given)
    assert (counts(sample), '"large: 0"' in sample.warnings) == ([4, 30], True)


def test_the_sizes_used_can_be_edited_and_given_back(tmp_path):
    given = {"INPUT": zones([1, 3], spare=[1, 5]), "STRATUM_FIELD": "zone", "SEED": 1}
    first = run("bas", N=8, ALLOCATION=2, OVERSAMPLE_FIELD="spare", SIZES_USED=str(tmp_path / "sizes.csv"), **given)
    assert counts(first) == [2 + 1, 6 + 5]
    assert run("bas", N_LAYER=first.results["SIZES_USED"], **given).rows() == first.rows()
    edited = csv_file(tmp_path, "Stratum,N,oversample", [("A", 4, ""), ("b", 1, 2)])
    assert counts(run("bas", N_LAYER=edited, OVERSAMPLE=7, **given)) == [11, 3]
    assert 'no row for "b"' in refusal("bas", N_LAYER=csv_file(tmp_path, "stratum,n", [("a", 4)]), **given)


@pytest.mark.parametrize("algorithm", DRAWS)
def test_categories_get_their_expected_numbers(algorithm):
    lakes = layer((clumps(100) * 100 + [X, Y]).tolist(), depth=["deep"] * 20 + ["shallow"] * 80)
    sample = run(algorithm, INPUT=lakes, N=12, CATEGORY_FIELD="depth", CATEGORY_N=["deep", 8, "shallow", 4], SEED=1)
    assert dict(zip(sample["depth"], sample["incl_prob"])) == pytest.approx({"deep": 8 / 20, "shallow": 4 / 80})
    assert "has 20 units of the category" in refusal(algorithm, INPUT=lakes, N=60, CATEGORY_FIELD="depth")


def parcels():
    """Of 1 to 5 hectares, the first two overlapping."""
    shapes = [plot(k % 6, k // 6, k % 6 + 0.1 * (1 + k % 5), k // 6 + 0.1) for k in range(30)]
    return layer([plot(1, 0, 1.1, 0.1), *shapes[1:]], code=range(30), hectares=[1 + k % 5 for k in range(30)])


@pytest.mark.parametrize("algorithm", DRAWS)
def test_whole_features_come_back_whole_and_once(algorithm):
    sample = run(algorithm, INPUT=parcels(), N=25, OVERSAMPLE=5, WHOLE_FEATURES=True)
    source = Table(parcels()).geometries
    assert sorted(sample["code"]) == list(range(30))
    assert all(shape.equals(source[code]) for shape, code in zip(sample.geometries, sample["code"]))
    assert sample["weight"] == pytest.approx([30 / 25] * 30)
    by_size = run(algorithm, INPUT=parcels(), N=6, WHOLE_FEATURES=True, BY_SIZE=True)
    assert by_size["incl_prob"] == pytest.approx(6 * by_size.array("hectares") / 90, rel=1e-4)


def test_whole_features_through_to_the_estimates():
    totals = []
    for seed in range(30):
        old = int(np.random.RandomState(seed).randint(2, 30))
        legacy = layer([(X + old % 6 * 1000 + 5, Y + old // 6 * 1000 + 5)])
        sample = run("hip", INPUT=parcels(), N=10, WHOLE_FEATURES=True, LEGACY=legacy, SEED=seed)
        assert (sample["code"][0], sample["site_use"][0]) == (old, "legacy")
        totals.append(by_statistic(run("estimate", INPUT=sample, FIELDS=["hectares"]))["total", None]["estimate"])
    assert_unbiased(totals, 90)


def test_compare_designs_with_strata():
    area = zones([1, 3], y=[0.0, 8.0])
    given = {"INPUT": area, "STRATUM_FIELD": "zone", "VALUE_FIELD": "y", "SIZES": "12", "REPLICATES": 12, "SEED": 1}
    result = run("simulate", DESIGNS=[5, 6, 7, 8], PROBABILITIES="TEMPORARY_OUTPUT", **given)
    assert result["design"] == ["Simple random", "Optimised", "GRTS", "Local pivotal"]
    assert result["rmse"] == pytest.approx([0] * 4, abs=1e-6)
    assert result.results["RECOMMENDATION"].startswith("Use Optimised.")
    assert sum(Table(result.results["PROBABILITIES"])["target"]) == pytest.approx(4 * 12)


def test_a_certain_unit_leaves_its_categorys_number_whole():
    lakes = layer((clumps(40) * 100 + [X, Y]).tolist(), depth=["deep"] * 10 + ["shallow"] * 30, d=[500] + [1] * 39)
    sample = run(
        "hip", INPUT=lakes, N=14, CATEGORY_FIELD="depth", CATEGORY_N=["deep", 7, "shallow", 7], DENSITY_FIELD="d"
    )
    assert sorted(set(np.round(sample["incl_prob"], 6))) == pytest.approx([7 / 30, 6 / 9, 1], abs=1e-6)
