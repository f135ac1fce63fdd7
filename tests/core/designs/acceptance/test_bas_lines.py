import numpy as np
from shapely.geometry import LineString

from examples import NETWORK, assert_unbiased
from halton_sampling import core
from halton_sampling.core.resources.space_filling import hilbert_order


def test_one_line_is_sampled_along_its_length_however_it_is_cut():
    corners = [(0, 0), (3, 4), (3, 10), (-2, 10)]
    pieces = [LineString(corners[:2]), LineString(corners[:1:-1]), LineString([corners[1], (3, 4.5), corners[2]])]
    expected = [LineString(corners).interpolate(16 * u).coords[0] for u in (0, 1 / 2, 1 / 4, 3 / 4, 1 / 8, 5 / 8)]
    for given in (LineString(corners), pieces):
        np.testing.assert_allclose(core.bas(given, 6, start=(0, 0)).xy, expected, atol=1e-12)


def test_a_network_is_uniform_by_length():
    lengths = np.array([line.length for line in NETWORK.geoms])
    found = [core.bas(list(NETWORK.geoms), 3, seed=seed).feature for seed in range(300)]
    assert_unbiased([np.bincount(each, minlength=3) for each in found], 3 * lengths / lengths.sum())


def test_extra_vertices_do_not_move_sites():
    ends = np.array([[(0, 0), (10, 3)], [(1, 7), (9, 5.3)]])
    dense = [LineString(a + (b - a) * np.linspace(0, 1, 38)[:, None] ** 2) for a, b in ends]
    np.testing.assert_allclose(core.bas(dense, 40, seed=1).xy, core.bas(list(map(LineString, ends)), 40, seed=1).xy)


def test_the_hilbert_curve_moves_one_cell_at_a_time():
    cells = np.array([(x, y) for x in range(16) for y in range(16)], float)
    assert (np.abs(np.diff(cells[hilbert_order(cells, cells, 4)], axis=0)).sum(axis=1) == 1).all()
