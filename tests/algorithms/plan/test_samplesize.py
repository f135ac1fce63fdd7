import math

import numpy as np
import pytest
from scipy import stats

from layers import X, Y, csv_file, layer, plot, refusal, run, sample_of, with_field


def size_for(**given):
    return run("samplesize", **given).results["SAMPLE_SIZE"]


def test_textbook_sizes():
    assert size_for(PROPORTION=0.5, MARGIN=0.05) == math.ceil(1.959964**2 * 0.25 / 0.05**2)
    assert size_for(PROPORTION=0.5, MARGIN=0.05, POPULATION=1000) == math.ceil(384.146 / (1 + 384.146 / 1000))
    exact = next(n for n in range(2, 999) if stats.t.ppf(0.95, n - 1) * 10 / n**0.5 <= 2)
    assert size_for(SD=10, MARGIN=2, CONFIDENCE=90) == exact
    assert size_for(SD=10, MEAN=40, MARGIN=5, RELATIVE=True, CONFIDENCE=90) == exact


def test_power_under_revisit_designs():
    """By the noncentral t, half a deviation takes 64 sites in each of two samples, or 34 pairs. We allow a few more."""
    assert 2 * 64 <= size_for(SD=2, CHANGE=1, REVISIT_TYPE=4) <= 2 * 66
    assert 34 <= size_for(SD=2, CHANGE=-1, CORRELATION=0.5, POWER=0.8) <= 37
    assert "Revisits were given no credit" in run("samplesize", SD=2, CHANGE=1).warnings


def test_its_table_goes_straight_into_a_draw(tmp_path):
    area = layer([plot(0, 0, 1, 1), plot(1, 0, 4, 1)], zone=["a", "b"], sd=[12.0, 2.0], cost=[4, 1])
    given = {"SD_FIELD": "sd", "COST_FIELD": "cost", "REPORT": str(tmp_path / "r.html")}
    plan = run("samplesize", INPUT=area, STRATUM_FIELD="zone", MARGIN=1, LOSS=20, **given)
    assert abs(plan["n"][0] - plan["n"][1]) <= 1
    assert plan["oversample"] == [stats.nbinom.ppf(0.95, n, 0.8) for n in plan["n"]]
    sample = run("grts", INPUT=area, STRATUM_FIELD="zone", N_LAYER=plan)
    assert [sample["site_use"].count(use) for use in ("base", "over")] == [
        plan.results[k] for k in ("SAMPLE_SIZE", "SPARES")
    ]
    assert plan.results["RECOMMENDATION"] in (tmp_path / "r.html").read_text().replace("&#x27;", "'")
    whole = run("samplesize", SD=1, MARGIN=0.3, LOSS=10)
    assert len(run("bas", INPUT=area, N_LAYER=whole)) == whole["n"][0] + whole["oversample"][0]
    assert run("bas", INPUT=area, N_LAYER=whole, STRATUM_FIELD="zone")["site_use"].count("base") == whole["n"][0]
    table = csv_file(tmp_path, "stratum,size,sd,cost", zip("ab", plan["size"], [12, 2], [4, 1]))
    assert run("samplesize", INPUT=table, MARGIN=1, **given)["n"] == plan["n"]


def test_a_pilot_earns_the_gain_from_spatial_balance():
    pilot = sample_of(40)
    y = (pilot.xy[:, 0] - X) / 1000
    guessed = size_for(SD=float(y.std(ddof=1)), MARGIN=0.25)
    assert size_for(INPUT=with_field(pilot, "y", y.tolist()), VALUE_FIELD="y", MARGIN=0.25) < guessed / 3
    xy = np.random.RandomState(0).rand(40, 2) * 1e4 + [X, Y]
    assert size_for(INPUT=layer(xy.tolist(), y=y), VALUE_FIELD="y", MARGIN=0.25) == pytest.approx(guessed, rel=0.08)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"SD": 1}, "give a Margin of error"),
        ({"MARGIN": 1}, "how values vary"),
        ({"MARGIN": 5, "PROPORTION": 0.3}, "0.05 for five percentage points"),
        ({"MARGIN": 5, "SD": 3, "RELATIVE": True}, "needs a Mean"),
        ({"MARGIN": 1e-6, "SD": 3}, "more than 20,000,000 sites"),
    ],
)
def test_questions_without_an_answer(given, message):
    assert message in refusal("samplesize", **given)


def test_spares_that_a_small_population_cannot_give():
    plan = run("samplesize", PROPORTION=0.5, MARGIN=0.05, POPULATION=100, LOSS=20)
    assert (plan["n"], plan["oversample"]) == ([80], [20])
    assert f"suffice {100 * stats.binom.cdf(20, 100, 0.2):.0f} times" in plan.results["RECOMMENDATION"]
    without_losses = run("samplesize", SD=1, MARGIN=1)
    assert (
        run("bas", INPUT=layer([plot(0, 0, 1, 1)]), N_LAYER=without_losses, OVERSAMPLE=3)["site_use"].count("over") == 3
    )
