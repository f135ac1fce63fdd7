from dataclasses import replace

import numpy as np
import pytest

from examples import assert_unbiased, clumps, exact_inverse, mean_balance
from halton_sampling.core.designs.grts import Grts, Line, reverse_hierarchical
from halton_sampling.core.designs.interface import Chance
from halton_sampling.core.designs.probabilities import inclusion_probabilities
from halton_sampling.core.resources.resource import Points


@pytest.mark.parametrize("size", [1, 2, 5, 16, 100])
def test_reverse_hierarchical_order(size):
    expected = list(dict.fromkeys(int(size * exact_inverse(step, 2)) for step in range(2 * size)))
    for count in range(1, size + 1):
        assert reverse_hierarchical(size, count).tolist() == expected[:count]


@pytest.mark.parametrize("count", [300, 70_000])
def test_parts_of_the_line_are_those_of_the_whole(count):
    line, places = Line(clumps(count), np.random.RandomState(0)), np.array([count - 1, 0, 17, 18, 200])
    whole = line.units(np.arange(count))
    assert sorted(whole) == list(range(count))
    assert line.units(places).tolist() == whole[places].tolist()


def test_unequal_probabilities_are_met():
    size = np.r_[np.arange(1.0, 12), 90]
    sampler = Grts().on(replace(Points.at(clumps(12)), density=size))
    drawn = [np.bincount(sampler.draw(Chance(seed), 4, 4).sample.feature, minlength=12) for seed in range(800)]
    assert_unbiased(drawn, inclusion_probabilities(size, 4))


@pytest.mark.parametrize(
    ("name", "n", "spsurvey"),
    [
        ("washington", 50, 0.124),
        ("washington_towns", 50, 0.183),
        ("northeast_lakes", 30, 0.198),
        ("illinois_river", 50, 0.186),
    ],
)
def test_balance_agrees_with_spsurvey(name, n, spsurvey):
    # Those figures have standard errors of up to 0.016.
    assert mean_balance(Grts(), name, n, 60) == pytest.approx(spsurvey, abs=0.035)
