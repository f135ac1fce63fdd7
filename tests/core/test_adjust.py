import numpy as np

from examples import assert_unbiased
from halton_sampling.core.adjust import OUTCOMES, adjust_stratum


def adjusted(codes, base, weight=10.0, order=None):
    """Codes: Sampled, Not in the target, no Access, Pending."""
    order = np.arange(1, len(codes) + 1) if order is None else np.array(order)
    outcome = np.array([OUTCOMES["SNAP".index(code)] for code in codes], object)
    return adjust_stratum(order, order > base, outcome, np.broadcast_to(weight, len(codes)))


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
