import numpy as np
import pytest

from examples import GRID, assert_unbiased, clumps, mean_balance, real_column, real_geometries, voronoi_balance
from halton_sampling import core
from halton_sampling.core.api import as_resource
from halton_sampling.core.designs.interface import Chance
from halton_sampling.core.designs.optimised import annealing
from halton_sampling.core.designs.optimised.optimised import Effort, Optimised
from halton_sampling.core.designs.optimised.space import by_feature
from halton_sampling.core.designs.partitioning.hip import Hip
from halton_sampling.core.resources.resource import Points


def test_the_change_by_a_swap_is_that_of_the_whole_cost():
    random = np.random.RandomState(0)
    runs, position = annealing._runs(np.floor(clumps(30) * 50), 6), random.permutation(30)

    def whole(places):
        return sum((run.likeness * run.overlap[places][:, places]).sum(dtype=float) for run in runs) / 2

    cost = sum(run.likeness @ run.overlap[position] for run in runs)
    change = annealing._change_by_swap(np.array([7]), position, cost, runs)[0]
    for other in range(30):
        swapped = position.copy()
        swapped[[7, other]] = position[[other, 7]]
        assert change[other] == whole(swapped) - whole(position)


def test_every_sum_is_exact_in_single_precision():
    """At the largest job, on the covariates that give the largest likenesses."""
    effort = Effort.of(100, 10**6)
    points = np.floor(np.random.RandomState(0).standard_cauchy((effort.units, 12)).clip(-60, 60) * 4096)
    runs = annealing._runs(points, effort.n)
    assert all((each == np.floor(each)).all() for run in runs for each in run)
    assert max(np.abs(run.likeness).max() * run.overlap[0].sum() for run in runs) < 2**24
    assert annealing._BATCH * sum(2 * np.abs(run.likeness).max() * run.overlap.max() for run in runs) < 2**24


@pytest.mark.parametrize("covariates", [[], [by_feature("odd", np.arange(60) % 2)]], ids=["plain", "covariate"])
def test_every_position_is_uniform_within_the_pool_and_beyond(covariates):
    sampler = Optimised({None: 1}, covariates).on(Points.at(clumps(60)))
    units = np.array([sampler.draw(Chance(seed), 20, 20).sample.feature for seed in range(250)])
    assert_unbiased(clumps(60)[units[:, [0, 5, 19]]].reshape(250, -1), np.tile(clumps(60).mean(axis=0), 3))
    assert_unbiased([np.bincount(each, minlength=60) for each in units], np.full(60, 1 / 3))


def test_the_sites_are_the_same_on_every_machine():
    assert core.optimised(GRID, 10, seed=2026).feature.tolist() == [85, 2, 99, 40, 26, 64, 19, 81, 23, 57]
    assert core.optimised(clumps(900), 40, seed=2026, covariates=[np.arange(900) % 7]).feature[:8].tolist() == [
        577,
        659,
        112,
        405,
        655,
        515,
        181,
        341,
    ]
    assert core.optimised(clumps(3000), 130, seed=2026).feature[:8].tolist() == [
        1196,
        1334,
        2108,
        185,
        29,
        2399,
        188,
        2838,
    ]


def test_a_large_sample_is_tuned_in_parts():
    xy = clumps(4000)
    ours, theirs = core.optimised(xy, 150, seed=1), core.hip(xy, 150, seed=1)
    assert len(set(ours.feature.tolist())) == 150
    assert voronoi_balance(xy, ours.xy) < 0.8 * voronoi_balance(xy, theirs.xy)


@pytest.mark.parametrize(
    ("name", "n", "most"),
    [
        ("washington_towns", 50, 0.09),
        ("illinois_river", 50, 0.095),
        ("washington", 50, 0.045),
        ("northeast_lakes", 30, 0.12),
    ],
)
def test_balance_on_real_layers(name, n, most):
    design = Optimised({None: n})
    assert mean_balance(design, name, n, 40) <= most
    if name == "northeast_lakes":
        assert all(mean_balance(design, name, size, 40) < mean_balance(Hip(), name, size, 40) for size in (15, 60))


def test_elevation_as_a_covariate():
    towns, height = real_geometries("washington_towns"), np.array(real_column("washington_towns", "ELEV_IN_M"))
    sampler = Optimised({}, [by_feature("elevation", height)]).on(as_resource(towns))
    samples = (sampler.draw(Chance(0, None, str(trial)), 50, 50).sample for trial in range(200))
    assert np.sqrt(np.mean([(height[each.feature].mean() - height.mean()) ** 2 for each in samples])) < 8.5
    sample = core.optimised(towns, 50, seed=1, covariates=[height])
    with_it, without = (core.estimate(each, height[sample.feature]).mean for each in (sample, sample.xy))
    assert with_it.std_error < 0.9 * without.std_error


def test_categories_get_their_share():
    kind = np.random.RandomState(0).choice(["a", "b", "c"], 200, p=[0.5, 0.3, 0.2])
    sampler = Optimised({}, [by_feature("kind", kind.tolist())]).on(Points.at(clumps(200)))
    counts = [(kind[sampler.draw(Chance(0, None, str(k)), 20, 20).sample.feature] == "c").sum() for k in range(60)]
    # At random, the deviation would be 1.7.
    assert np.std(counts) < 0.8
