from dataclasses import replace

import numpy as np
import pytest

from examples import assert_unbiased, clumps
from halton_sampling.core.designs.acceptance.bas import Bas
from halton_sampling.core.designs.partitioning.hip import Hip
from halton_sampling.core.designs.probabilities import inclusion_probabilities
from halton_sampling.core.programmes.adjust import OUTCOMES, Visits, adjust_stratum
from halton_sampling.core.programmes.drawing import draw_strata
from halton_sampling.core.programmes.ground import Ground
from halton_sampling.core.programmes.stratum import Stratum
from halton_sampling.core.resources.resource import Points


def adjusted(codes, base, weight=10.0, order=None):
    """Codes: Sampled, Not in the target, no Access, Pending."""
    order = np.arange(1, len(codes) + 1) if order is None else np.array(order)
    outcome = np.array([OUTCOMES["SNAP".index(code)] for code in codes], object)
    return adjust_stratum(
        Visits(order, np.where(order > base, "over", "base"), outcome, weight + 0.0 * order, order**0), base
    )


def test_weights_by_hand():
    result = adjusted("SNASSPPP", base=4)
    # Five sites used share 40; three sampled ones then stand in for the one without access.
    np.testing.assert_allclose(result.used_weight, [8] * 5 + [np.nan] * 3)
    np.testing.assert_allclose(result.weight, [32 / 3, np.nan, np.nan, 32 / 3, 32 / 3] + [np.nan] * 3)
    assert result.call_up.tolist() == [0, 0, 0, 0, 0, 1, 0, 0]
    assert not result.passed_over.any()


def test_unvisited_base_sites_are_not_replaced():
    assert adjusted("SNPPPP", base=4).call_up.tolist() == [0, 0, 0, 0, 1, 0]


def test_skipped_spares_and_a_short_oversample():
    result = adjusted("NNNPS", base=3)
    assert (result.passed_over.tolist(), result.shortfall) == ([False, False, False, True, False], 1)


def test_a_certain_unit_keeps_its_weight():
    np.testing.assert_allclose(adjusted("SSNS", 3, np.array([1.0, 6, 6, 6])).weight, [1, 4, np.nan, 4])


def test_clusters_are_replaced_whole():
    result = adjusted("SNNNPP", base=2, order=[1, 1, 2, 2, 3, 3])
    assert result.call_up.tolist() == [0, 0, 0, 0, 1, 1]
    assert result.weight[0] == 10


def test_the_target_total_stays_unbiased():
    random, totals = np.random.RandomState(0), []
    for _ in range(500):
        y = random.rand(50)
        codes = ["N" if value < 0.2 else "A" if random.rand() < 0.25 else "S" for value in y[:40]] + ["P"] * 10
        totals.append(np.nansum(adjusted(codes, base=30, weight=1000 / 30).weight * y))
    assert_unbiased(totals, 1000 * (1 - 0.2**2) / 2)


@pytest.mark.parametrize("design", ["bas", "hip"])
def test_spares_keep_totals_unbiased_when_more_units_become_certain(design):
    size, totals = np.random.RandomState(0).lognormal(0, 1.5, 60), []
    for seed in range(300):
        points = replace(Points.at(clumps(60, seed)), density=size)
        chosen = Hip() if design == "hip" else Bas()
        (drawn,) = draw_strata([Stratum(None, points, 12)], chosen, seed, Ground(), oversample=16)
        order, capping = np.arange(1, 29), np.r_[np.ones(12), drawn.cap_factor]
        outcome = np.where(order <= 26, "sampled", "pending")
        weight = adjust_stratum(
            Visits(order, drawn.uses(slice(None)), outcome, drawn.sample.weight, capping), 12
        ).weight
        np.testing.assert_allclose(1 / weight[:26], inclusion_probabilities(size, 26)[drawn.sample.feature[:26]])
        totals.append(np.nansum(weight))
    assert_unbiased(totals, 60)
