"""What every design promises on every kind of resource."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from shapely.geometry import MultiPoint, Point, box
from shapely.ops import unary_union

from examples import AWKWARD, GRID, NETWORK, assert_unbiased, clumps, voronoi_balance
from halton_sampling.core import bas, grts, hip, optimised
from halton_sampling.core.api import as_resource
from halton_sampling.core.designs.acceptance.bas import Bas, default_box
from halton_sampling.core.designs.acceptance.samplers import mass_points
from halton_sampling.core.designs.frames.frame_design import FrameDesign
from halton_sampling.core.designs.grts import Grts
from halton_sampling.core.designs.interface import Chance
from halton_sampling.core.designs.local_pivotal import LocalPivotal
from halton_sampling.core.designs.optimised.optimised import Optimised
from halton_sampling.core.designs.partitioning.hip import Hip
from halton_sampling.core.designs.simple_random import SimpleRandom
from halton_sampling.core.resources.resource import Points

GEOMETRIES = {
    "area": list(AWKWARD["hole and island"].geoms),
    "neighbours": [box(0, 0, 1, 3), box(1, 0, 4, 1)],
    "lines": list(NETWORK.geoms),
    "grid": GRID,
    "scattered": clumps(97),
    "coincident": np.repeat(clumps(30), [1, 2, 6] * 10, axis=0),
    "collinear": np.column_stack([np.full(83, 7.0), np.arange(83.0) ** 1.5]),
}


@pytest.fixture(params=GEOMETRIES)
def name(request):
    return request.param


@pytest.fixture(params=["equal", "unequal"])
def resource(request, name):
    resource = as_resource(GEOMETRIES[name])
    return resource if request.param == "equal" else replace(resource, density=1.0 + resource.feature % 3)


DESIGNS = {
    "bas": lambda resource: Bas(),
    "rotated bas": lambda resource: Bas(default_box(resource, rotate=True)),
    "hip": lambda resource: Hip(),
    "grts": lambda resource: Grts(),
    "optimised": lambda resource: Optimised({None: 8}),
    "all lengths": lambda resource: Optimised({None: 8}, all_lengths=True),
}


@pytest.fixture(params=DESIGNS)
def draw(request, resource):
    """All draws of a test come from one sampler, so that any state kept between them would show."""
    sampler = DESIGNS[request.param](resource).on(resource)
    return lambda n, seed: sampler.draw(Chance(seed), n, n).sample


def test_gives_n_distinct_sites_on_the_resource(draw, name):
    sample, given = draw(30, 1), GEOMETRIES[name]
    assert sample.xy.shape == (30, 2)
    assert len(set(sample.halton_idx.tolist())) == 30
    if isinstance(given, np.ndarray):
        assert len(set(sample.feature.tolist())) == 30
        np.testing.assert_array_equal(sample.xy, given[sample.feature])
    else:
        assert max(given[feature].distance(Point(xy)) for feature, xy in zip(sample.feature, sample.xy)) < 1e-9


def test_the_seed_decides_the_sites(draw):
    np.testing.assert_array_equal(draw(12, 0).xy, draw(12, 0).xy)
    assert not np.array_equal(draw(12, 0).xy, draw(12, 1).xy)


@pytest.mark.filterwarnings("ignore::halton_sampling.core.SamplingWarning")
@pytest.mark.parametrize("design", [bas, hip, grts, optimised, partial(optimised, all_lengths=True)])
def test_the_order_of_the_geometries_moves_no_site(design, name):
    given = GEOMETRIES[name]
    one, other = (design(each, 20, seed=5) for each in (given, given[::-1]))
    np.testing.assert_array_equal(one.xy, other.xy)
    assert name == "coincident" or (one.feature + other.feature == len(given) - 1).all()


def test_a_larger_sample_keeps_the_earlier_sites(draw):
    for seed in range(3):
        small, large = draw(7, seed), draw(40, seed)
        np.testing.assert_array_equal(small.xy, large.xy[:7])
        np.testing.assert_array_equal(small.halton_idx, large.halton_idx[:7])


def test_probabilities_follow_the_density_and_sum_to_n(draw, resource):
    sample = draw(20, 2)
    density = dict(zip(resource.feature.tolist(), resource.density))
    expected = [20 * density[feature] / (resource.size @ resource.density) for feature in sample.feature.tolist()]
    np.testing.assert_allclose(sample.incl_prob, expected)


def test_a_sample_cannot_be_changed(draw):
    with pytest.raises(ValueError, match="read-only"):
        draw(3, 0).xy[0] = 0


def test_weighted_totals_are_unbiased(draw, resource, name):
    given = GEOMETRIES[name]
    whole = MultiPoint(given) if isinstance(given, np.ndarray) else unary_union(given)
    size = len(given) if isinstance(given, np.ndarray) else whole.area or whole.length
    samples = [draw(10, seed) for seed in range(60)]
    assert_unbiased([sample.weight @ sample.xy for sample in samples], size * np.array(whole.centroid.coords[0]))


def test_points_can_all_be_taken(draw, resource):
    count = len(resource.feature) if isinstance(resource, Points) else 25_000
    sample = draw(count, 0)
    assert len(set(zip(sample.feature.tolist(), *sample.xy.T.tolist()))) == count
    assert not isinstance(resource, Points) or (sample.incl_prob == 1).all()


@pytest.mark.parametrize(
    ("design", "name"),
    [
        (design, name)
        for design in ("hip", "grts", "optimised", "all lengths")
        for name in ("area", "lines", "grid", "scattered")
    ]
    + [("bas", name) for name in ("area", "lines", "grid")],
)
def test_spreads_much_better_than_random(design, name):
    resource = as_resource(GEOMETRIES[name])
    population, random = mass_points(resource, 2000)[0], np.random.RandomState(0)
    sampler = DESIGNS[design](resource).on(resource)
    assert sampler.spread(sampler.draw(Chance(0), 16, 16).sample, 16) > 0.5
    ours = np.mean([voronoi_balance(population, sampler.draw(Chance(seed), 16, 16).sample.xy) for seed in range(60)])
    theirs = np.mean([voronoi_balance(population, random.permutation(population)[:16]) for _ in range(300)])
    assert ours < 0.62 * theirs


@pytest.mark.parametrize(
    "design",
    [FrameDesign(), FrameDesign(0.2), SimpleRandom(), LocalPivotal()],
    ids=["frame", "bas+m", "random", "pivotal"],
)
@pytest.mark.parametrize("kind", ["area", "lines", "scattered"])
def test_the_yardsticks_are_repeatable_and_unbiased(design, kind):
    resource = as_resource(GEOMETRIES[kind])
    sampler = design.on(resource)
    samples = [sampler.draw(Chance(seed % 60), 10, 10).sample for seed in range(61)]
    np.testing.assert_array_equal(samples[0].xy, samples.pop().xy)
    truth = resource.size.sum() * mass_points(resource, 2**15)[0].mean(axis=0)
    assert_unbiased([sample.weight @ sample.xy for sample in samples], truth)
