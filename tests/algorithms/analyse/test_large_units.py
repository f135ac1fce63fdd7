"""Units that were drawn with certainty for their size, and then gave no value."""

import numpy as np
import pytest

from layers import X, Y, by_statistic, csv_file, layer, plot, run
from validation.large_units import coverage

SIZES = [900.0, 60.0, 40.0, *np.linspace(1, 2, 37).tolist()]
PLACES = (np.random.RandomState(0).rand(40, 2) * 9000 + [X, Y]).tolist()


def drawn(algorithm="hip", **options):
    return run(
        algorithm,
        INPUT=layer(PLACES, d=SIZES, side=["n", "s", "s", *"ns" * 18, "n"]),
        DENSITY_FIELD="d",
        N=12,
        SEED=1,
        **options,
    )


def estimated(sample, folder, lost, value=lambda size: 2 * size, **options):
    rows = [
        (row["site_id"], *(("no access", "") if row["d"] == lost else ("sampled", value(row["d"])))) for row in sample
    ]
    return run("estimate", TABLE=csv_file(folder, "site_id,status,y", rows), **{"VARIANCE": 3, **options})


@pytest.mark.parametrize("algorithm", ["bas", "hip", "grts"])
def test_the_draw_records_each_size_against_the_certain_units(algorithm):
    sample = drawn(algorithm, OVERSAMPLE=3, LEGACY=layer([PLACES[1], PLACES[20]]))
    assert sample["size_share"] == pytest.approx(sample.array("d") / 1000)


def test_only_strata_with_certain_units_have_sizes():
    cells = [plot(k, 0, k + 0.5, 20 if k == 0 else 1 + k / 100) for k in range(16)]
    given = {"INPUT": layer(cells, half=["a"] * 8 + ["b"] * 8), "WHOLE_FEATURES": True, "BY_SIZE": True, "SEED": 1}
    rows = run("hip", N=3, STRATUM_FIELD="half", **given).rows()
    assert [row["size_share"] is None for row in rows] == [False] * 3 + [True] * 3
    assert [row["size_share"] for row in rows if row["weight"] == 1] == [1]
    assert "size_share" not in run("hip", N=1, **given).names


def test_the_interval_reaches_the_lost_giant(tmp_path):
    sample = drawn()
    result = estimated(sample.rows(), tmp_path, 900, INPUT=sample)
    total = by_statistic(result)["total", None]
    # The other two certain units stand in with 1.5 times their 100, so 850 of the size is missed.
    assert total["estimate"] == pytest.approx(2 * (sum(SIZES) - 850))
    assert 2 * sum(SIZES) < total["upper"] < 2 * sum(SIZES) + 20 * total["std_error"]
    assert "widened for large units" in total["method"]
    assert "certainty" not in result.warnings


@pytest.mark.parametrize("lost", [None, 40])
def test_nothing_is_widened_while_the_largest_are_there(tmp_path, lost):
    sample = drawn()
    assert "widened" not in "".join(estimated(sample.rows(), tmp_path, lost, INPUT=sample)["method"])


def test_intervals_that_cannot_allow_for_them_are_warned_of(tmp_path):
    sample = drawn()
    assert "shown. Set the Variance" in estimated(sample.rows(), tmp_path, 900, INPUT=sample, VARIANCE=0).warnings
    released = run("native:deletecolumn", INPUT=sample, COLUMN=["size_share", "samp_info"])
    assert "Compare their sizes" in estimated(sample.rows(), tmp_path, 900, INPUT=released).warnings
    assert "certainty" not in estimated(sample.rows(), tmp_path, None, INPUT=released).warnings


def test_domains_are_warned_of_since_the_lost_unit_may_be_in_any(tmp_path):
    sample = drawn()
    result = estimated(sample.rows(), tmp_path, 900, INPUT=sample, DOMAIN_FIELD="side", DIFFERENCES=True)
    assert {row["domain"] for row in result.rows() if "widened" in row["method"]} == {"all"}
    assert "Intervals for domains" in result.warnings
    assert "certainty" not in estimated(sample.rows(), tmp_path, None, INPUT=sample, DOMAIN_FIELD="side").warnings


@pytest.mark.parametrize("cover", [5, 90])
@pytest.mark.parametrize("variance", [0, 3])
def test_a_percentage_is_not_extrapolated(tmp_path, cover, variance):
    sample, given = drawn(), {"value": lambda size: cover if size > 2 else 50 + size, "VARIANCE": variance}
    result = estimated(sample.rows(), tmp_path, 900, INPUT=sample, **given)
    assert "widened" not in "".join(result["method"])
    assert "certainty" not in result.warnings


def test_panels_need_no_weights():
    assert not run("panels", INPUT=run("native:deletecolumn", INPUT=drawn(), COLUMN=["weight"]), PANELS="6,6").warnings


def test_panels_say_when_certain_units_will_rest():
    assert "3 units drawn with certainty" in run("panels", INPUT=drawn(), REVISIT="[(1-1)^2]").warnings
    assert not run("panels", INPUT=drawn(), REVISIT="[1-0]").warnings


def test_intervals_cover_when_certain_units_rest_or_are_lost():
    assert coverage("[1-0,(1-1)^2]", 12, 30)[0][:3].min() >= 0.9
