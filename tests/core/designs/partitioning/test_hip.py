from dataclasses import replace

import numpy as np
import pytest
from shapely.geometry import box
from shapely.ops import unary_union

from examples import GRID, assert_unbiased, clumps, real_geometries, voronoi_balance
from halton_sampling import core
from halton_sampling.core.api import as_resource
from halton_sampling.core.designs.acceptance.samplers import mass_points
from halton_sampling.core.designs.interface import Chance
from halton_sampling.core.designs.partitioning.hip import Hip
from halton_sampling.core.designs.probabilities import inclusion_probabilities
from halton_sampling.core.resources.resource import Points


@pytest.mark.parametrize("xy", [clumps(5), clumps(7), clumps(13), GRID[:11] // 30], ids=["5", "7", "13", "tied"])
def test_every_position_is_uniform_over_the_points(xy):
    size, draws = len(xy), 700
    counts = np.zeros((size, size))
    for seed in range(draws):
        counts[np.arange(size), core.hip(xy, size, seed=seed).feature] += 1
    assert (counts.sum(axis=0) == draws).all()
    assert np.abs(counts - draws / size).max() < 4.2 * np.sqrt(draws / size)


def test_any_n_up_to_any_population_size():
    for size in range(1, 40):
        whole = core.hip(clumps(size, size), size, seed=size).feature.tolist()
        assert sorted(whole) == list(range(size))
        assert core.hip(clumps(size, size), size // 2 + 1, seed=size).feature.tolist() == whole[: size // 2 + 1]


def test_probabilities_above_one_are_capped_and_the_rest_rescaled():
    assert inclusion_probabilities(np.array([50.0, 10, 2, 1, 1]), 3).tolist() == [1, 1, 0.5, 0.25, 0.25]


@pytest.mark.parametrize(
    ("n", "expected"), [(2, np.array([9, 5, 3, 2, 1, 1, 1, 1, 1]) / 12), (5, np.r_[1, 1, 0.9, 0.6, [0.3] * 5])]
)
def test_unequal_probabilities_are_exact(n, expected):
    points = replace(Points.at(clumps(9)), density=np.array([9.0, 5, 3, 2, 1, 1, 1, 1, 1]))
    samples = [Hip().on(points).draw(Chance(seed), n + 2, n).sample for seed in range(700)]
    assert_unbiased([np.bincount(each.feature[:n], minlength=9) for each in samples], expected)
    for each in samples:
        assert len(set(each.feature.tolist())) == n + 2
        np.testing.assert_allclose(each.incl_prob, expected[each.feature])


def test_boxes_tile_the_bounds_and_hold_their_sites():
    xy = clumps(500)
    sampler = Hip().on(Points.at(xy))
    (sample, draw, _), (everything, finer, _) = sampler.draw(Chance(3), 40, 40), sampler.draw(Chance(3), 500, 500)
    tiles = [box(*bounds) for bounds in draw.boxes.bounds]
    assert sum(tile.area for tile in tiles) == pytest.approx(np.ptp(xy, axis=0).prod())
    assert unary_union(tiles).area == pytest.approx(np.ptp(xy, axis=0).prod())
    assert draw.labels(sample).tolist() == list(range(40))
    own = finer.boxes.bounds[np.searchsorted(finer.boxes.label, finer.labels(everything))]
    assert ((own[:, :2] <= everything.xy) & (everything.xy <= own[:, 2:])).all()


@pytest.mark.parametrize(("layer", "limit"), [("washington_towns", 0.16), ("illinois_river", 0.15)])
def test_balance_on_real_layers_beats_grts(layer, limit):
    resource = as_resource(real_geometries(layer))
    population = mass_points(resource, 4000)[0]
    samples = (Hip().on(resource).draw(Chance(seed), 50, 50).sample for seed in range(100))
    assert np.mean([voronoi_balance(population, sample.xy) for sample in samples]) <= limit
