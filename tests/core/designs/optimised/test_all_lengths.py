from dataclasses import replace

import numpy as np
import pytest
from shapely.geometry import LineString, box

from examples import GRID, assert_unbiased, clumps, real_column, real_geometries, run_balances, voronoi_balance
from halton_sampling import core
from halton_sampling.core.api import as_resource
from halton_sampling.core.designs.grts import Grts
from halton_sampling.core.designs.interface import Chance
from halton_sampling.core.designs.optimised import blocks, costs
from halton_sampling.core.designs.optimised.optimised import Optimised
from halton_sampling.core.designs.optimised.space import by_feature
from halton_sampling.core.designs.optimised.thinning import thinned
from halton_sampling.core.designs.partitioning.hip import Hip
from halton_sampling.core.designs.probabilities import inclusion_probabilities
from halton_sampling.core.resources.resource import Points


def sites(geometry, n, seed=2026, **given):
    return core.optimised(geometry, n, seed=seed, all_lengths=True, **given)


@pytest.mark.parametrize("count", [7, 30])
def test_swaps_change_the_whole_cost_as_foreseen(count):
    random = np.random.RandomState(0)
    likeness = costs.likenesses(np.floor(clumps(30) * 50), 6)
    overlap = costs.overlaps(likeness, count, 6)
    deal = blocks.Deal(random.permutation(30), likeness, overlap)

    def whole(block):
        return (likeness * overlap[block][:, :, block]).sum(dtype=float) / 2

    for units in random.permutation(30).reshape(3, 10):
        before, change = whole(deal.block), deal.change_by_swap(units)
        for other in range(30):
            swapped = deal.block.copy()
            swapped[[units[0], other]] = deal.block[[other, units[0]]]
            assert change[0, other] == whole(swapped) - before
        deal.swap(units, change.argmin(axis=1), -change.min(axis=1))
        assert whole(deal.block) < before


@pytest.mark.parametrize(("axes", "bits"), [(2, 24), (12, 53)])
def test_every_sum_is_exact(axes, bits):
    """At the largest job, on the points that give the largest likenesses."""
    points = np.floor(np.random.RandomState(0).standard_cauchy((1000, axes)).clip(-60, 60) * 4096)
    likeness = costs.likenesses(points, 100)
    overlap = costs.overlaps(likeness, 1000, 100)
    assert np.finfo(likeness.dtype).nmant + 1 == bits
    assert all((each == np.floor(each)).all() for each in (likeness, overlap))
    largest = np.maximum(np.abs(likeness).max(axis=(0, 2)), 2 * costs._LIKENESS).astype(float)
    assert largest @ overlap[0].sum(axis=1) < 2**bits
    assert blocks._BATCH * 2 * largest @ overlap[0].max(axis=1) < 2**bits


def test_the_sites_are_the_same_on_every_machine():
    assert sites(GRID, 10).feature.tolist() == [44, 27, 86, 70, 5, 78, 42, 39, 11, 93]
    assert sites(clumps(900), 30, covariates=[np.arange(900) % 7]).feature[:5].tolist() == [743, 739, 186, 610, 470]
    assert sites(clumps(3000), 130).feature[:5].tolist() == [1044, 2386, 596, 898, 1316]
    uneven = replace(Points.at(clumps(1500)), density=1.0 + np.arange(1500) % 9)
    assert Optimised(all_lengths=True).on(uneven).draw(Chance(2026), 5, 10).sample.feature.tolist() == [
        304,
        1274,
        265,
        571,
        1140,
    ]
    assert sites(STREETS, 10).xy[:2].round(4).tolist() == [[1670.0706, 3000.0], [6665.6761, 8000.0]]


LATTICE = np.array([(x, y) for x in range(41) for y in range(37)]) * 1000.0
STREETS = [LineString(each) for k in range(0, 9000, 1000) for each in ([(k, 0), (k, 8000)], [(0, k), (8000, k)])]
ON_A_GRID = {
    "points": Points.at(LATTICE),
    "unequal points": replace(Points.at(LATTICE), density=1.0 + np.arange(len(LATTICE)) % 5),
    "lines": as_resource(STREETS),
    "polygons": as_resource([box(x, y, x + 1000, y + 500) for x, y in LATTICE[::7]]),
}


@pytest.mark.parametrize("name", ON_A_GRID)
def test_the_last_digit_moves_no_site(name):
    random = np.random.RandomState(0)

    def drawn(error, seed):
        moved = ON_A_GRID[name].projected(lambda xy: (xy + 5e6) * (1 + random.randint(-1, 2, xy.shape) * error), 700)
        # Far enough to pass the end of the cycle.
        return Optimised({None: 12}, all_lengths=True).on(moved).draw(Chance(seed), 1000, 12).sample.xy

    for seed in range(3):
        np.testing.assert_allclose(drawn(2.0**-45, seed), drawn(0, seed), rtol=0, atol=1e-3)


@pytest.mark.parametrize("xy", [GRID[:1], GRID[:3], GRID[:4], GRID[:5], np.zeros((40, 2))], ids=len)
def test_tiny_and_piled_populations(xy):
    for n in (1, len(xy)):
        assert len(set(sites(xy, n, covariates=[np.ones(len(xy))]).feature.tolist())) == n


def test_short_runs_are_well_spread_too():
    units, lengths = Points.at(clumps(400)), [4, 10, 20, 40, 80]
    ours, plain = (run_balances(Optimised({None: 40}, (), 3, each), units, lengths, 150) for each in (True, False))
    assert (ours < run_balances(Grts(), units, lengths, 150)).all()
    assert (ours < run_balances(Hip(), units, lengths, 150))[1:].all()
    assert ours[1] < 0.6 * plain[1]
    assert ours[3] < 1.1 * plain[3]


def test_a_large_sample_is_tuned_in_parts():
    xy = clumps(4000)
    ours, theirs = sites(xy, 150), core.hip(xy, 150, seed=1)
    assert len(set(ours.feature.tolist())) == 150
    assert voronoi_balance(xy, ours.xy) < 0.8 * voronoi_balance(xy, theirs.xy)


def test_elevation_as_a_covariate():
    lakes, height = real_geometries("northeast_lakes"), np.array(real_column("northeast_lakes", "ELEV"))
    sampler = Optimised({}, [by_feature("elevation", height)], all_lengths=True).on(as_resource(lakes))
    samples = (sampler.draw(Chance(0, None, str(trial)), 30, 30).sample for trial in range(200))
    assert np.sqrt(np.mean([(height[each.feature].mean() - height.mean()) ** 2 for each in samples])) < 3.6


def test_covariates_count_where_the_pool_is_the_sample():
    random = np.random.RandomState(1)
    size, cover = np.exp(random.randn(200)), random.randn(200)
    units, errors = replace(Points.at(clumps(200)), density=size), []
    for covariates in ([], [by_feature("cover", cover)]):
        sampler = Optimised({}, covariates, all_lengths=True).on(units)
        errors.append(np.std([cover[sampler.draw(Chance(k), 40, 40).sample.feature].mean() for k in range(60)]))
    assert errors[1] < 0.65 * errors[0]


def test_thinning_keeps_the_probabilities(monkeypatch):
    monkeypatch.setattr("halton_sampling.core.designs.optimised.thinning._FEW", 12)
    random = np.random.RandomState(0)
    points, probability = random.randint(0, 4, (40, 3)), inclusion_probabilities(np.exp(random.randn(40)), 14)
    drawn = np.array([np.bincount(thinned(points, probability, random), minlength=40) for _ in range(1000)])
    assert (drawn.sum(axis=1) == 14).all()
    assert_unbiased(drawn, probability)
