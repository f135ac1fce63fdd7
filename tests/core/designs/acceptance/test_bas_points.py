from dataclasses import replace

import numpy as np
import pytest

from examples import GRID, assert_unbiased, clumps
from halton_sampling import core
from halton_sampling.core.common.streams import stream
from halton_sampling.core.designs.acceptance.bas_points import PointSampler, pixel_box, pixels
from halton_sampling.core.resources.resource import Points

pytestmark = pytest.mark.filterwarnings("ignore:These units are scattered")


def frequencies(points, n, seeds):
    sampler, hits = PointSampler(points, pixel_box(points.vertices, 0)), np.zeros((len(seeds), len(points.feature)))
    for row, seed in enumerate(seeds):
        hits[row, sampler.sites(sampler.modified_start(stream(seed, "test")), n, n).feature] = 1
    return hits


def test_the_vignettes_grid_gives_its_twelve_points_in_order():
    sample = core.bas(GRID, 12, start=(81436654, 5817151))
    assert sample.xy[:, 0].tolist() == [45, 95, 5, 55, 35, 85, 15, 65, 45, 95, 15, 65]
    assert sample.xy[:, 1].tolist() == [35, 75, 15, 45, 85, 25, 55, 95, 5, 45, 75, 15]
    assert sample.halton_idx.tolist() == list(range(1, 13))


@pytest.mark.parametrize("seed", range(6))
def test_equals_walking_the_sequence(seed):
    random = np.random.RandomState(seed)
    xy = np.unique(random.randint(12, size=(25, 2)), axis=0) + random.rand(1, 2) * 5
    xy[:, 0] += random.rand(len(xy)) / 3
    half = min(np.abs(a - b).max() for i, a in enumerate(xy) for b in xy[:i]) / 2
    low, high, start = xy.min(axis=0) - half, xy.max(axis=0) + half, (seed * 1234567, seed * 7654321 + 1)
    inside = (np.abs((low + (high - low) * core.halton(20_000, start))[:, None] - xy) < half).all(axis=2)
    sample = core.bas(xy, len(xy), start=start)
    assert sample.feature.tolist() == np.argsort(inside.argmax(axis=0)).tolist()
    assert sample.halton_idx.tolist() == sorted(inside.argmax(axis=0) + 1)


def test_a_grid_with_gaps_keeps_its_own_oblong_pixel():
    assert pixels((GRID * [3, 0.1])[5:-17])[1] == pytest.approx([30, 1])


@pytest.mark.parametrize("gap", [0.01, 1e-7])
def test_many_points_with_a_tiny_gap(gap):
    xy = np.random.RandomState(0).rand(20_000, 2) * 1e5
    xy[1] = xy[0] + gap
    sample = core.bas(xy, 500, seed=1)
    assert len(set(sample.feature.tolist())) == 500
    assert sample.halton_idx[0] == 1


def test_a_single_point_and_a_pile_of_them():
    assert core.bas(np.array([[3.0, 4]]), 1).xy.tolist() == [[3, 4]]
    assert sorted(core.bas(np.ones((7, 2)), 7).feature) == list(range(7))


@pytest.mark.parametrize("xy", [GRID[:43], np.repeat(clumps(12), [1, 5, 2] * 4, axis=0)], ids=["grid", "coincident"])
def test_observed_frequencies_match_equal_probabilities(xy):
    assert_unbiased(frequencies(Points.at(xy), 8, range(700)), 8 / len(xy))


@pytest.mark.parametrize(("largest", "n"), [(100, 7), (9, 6)])
def test_observed_frequencies_match_unequal_probabilities(largest, n):
    size = np.r_[largest, 8.0, 6, np.ones(47)]
    expected = np.r_[1, size[1:] * 6 / 61] if largest == 100 else size * 6 / 70
    # Each draw has its own layout: a pixel's place adds an error of its own, which favours no size.
    layouts = [replace(Points.at(clumps(50, seed)), density=size) for seed in range(700)]
    assert_unbiased([frequencies(points, n, [seed])[0] for seed, points in enumerate(layouts)], expected)


def test_scattered_points_are_pointed_to_hip():
    with pytest.warns(core.SamplingWarning, match="halton:hip"):
        core.bas(clumps(100), 10)


def test_more_than_the_population_is_refused():
    with pytest.raises(
        core.SamplingError, match=r"has 100 points but 101 were requested. Lower its sample size to 100"
    ):
        core.bas(GRID, 101)
