from itertools import combinations, product

import numpy as np
import pytest
from shapely import wkb
from shapely.affinity import rotate
from shapely.geometry import LineString, Point, Polygon, box

from examples import AWKWARD, GRID, NETWORK, blob, clumps
from halton_sampling import core
from halton_sampling.core.api import as_resource
from halton_sampling.core.boxes import resolution
from halton_sampling.core.boxes.box import Box, Resolution
from halton_sampling.core.designs.frames.frame import halton_frame
from halton_sampling.core.designs.frames.frame_sample import first_position, frame_positions
from halton_sampling.core.resources.resource import principal_rotation

SHAPES = [*AWKWARD.values(), rotate(NETWORK, 3), *(blob(np.random.RandomState(seed)) for seed in range(4))]


def measure(shape, like):
    return shape.area if like.area else shape.length


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("rotation", [0, 25])
def test_boxes_amounts_and_geometries_equal_brute_force(shape, rotation):
    resource, chosen = as_resource(shape), Resolution(3, 2)
    outer = Box.around(resource.vertices, rotation)
    frame = halton_frame(resource, outer, chosen)
    cells = np.array(list(product(range(8), range(9))))
    amounts = [measure(shape.intersection(Polygon(each)), shape) for each in outer.cell_corners(*cells.T, chosen)]
    expected = {tuple(cell): amount for cell, amount in zip(cells, amounts) if amount > 1e-9}
    assert dict(zip(zip(frame.column, frame.row), frame.size)) == pytest.approx(expected, abs=1e-7)
    assert (np.diff(frame.label) > 0).all()
    assert [measure(wkb.loads(cut), shape) for cut in frame.cut_geometries()] == pytest.approx(frame.size, abs=1e-7)
    for anchor, outline in zip(frame.anchors(), frame.corners(slice(None))):
        assert max(shape.distance(Point(anchor)), Polygon(outline).distance(Point(anchor))) < 1e-8


def test_boxes_that_merely_touch_do_not_belong():
    outer = Box(0.1, 0.1, 0.9, 1.0)
    assert halton_frame(as_resource(box(0.5, 0.4, 0.9, 0.7)), outer, Resolution(1, 1)).label.tolist() == [1]
    diagonal = as_resource(LineString([(0.1, 0.1), (0.5, 0.4), (0.9, 0.7)]))
    assert halton_frame(diagonal, outer, Resolution(1, 1)).label.tolist() == [0, 1]


def test_a_line_along_an_edge_belongs_to_one_side():
    frame = halton_frame(as_resource(LineString([(0, 1), (2, 1)])), Box(0, 0, 2, 3), Resolution(1, 1))
    assert (frame.label.tolist(), frame.size.tolist()) == ([1, 4], [1, 1])


def test_a_speck_in_a_huge_box_belongs():
    frame = halton_frame(as_resource(box(10, 10, 10.01, 10.01)), Box(0, 0, 1e6, 1e6), Resolution(1, 1))
    assert frame.label.tolist() == [0]


def test_default_boxes_are_near_square():
    assert resolution.for_extent(Box(0, 0, 1, 1), np.eye(2)) == (8, 5)
    for width in 10 ** np.linspace(-3, 3, 40):
        outer = Box(0, 0, width, 1)
        columns, rows = resolution.for_extent(outer, outer.corners).shape
        assert 1 / 1.8 < width / columns * rows < 1.8
        assert 15_000 < columns * rows < 250_000


@pytest.mark.parametrize("most", [1, 4])
def test_boxes_are_refined_just_until_few_points_share_one(most):
    xy = clumps(200)
    outer = Box.around(xy)
    j1, j2 = resolution.for_points(outer, xy, most)

    def fullest(*exponents):
        return halton_frame(as_resource(xy), outer, Resolution(*exponents)).size.max()

    assert fullest(j1, j2) <= most < max(fullest(j1 - 1, j2), fullest(j1, j2 - 1))


def test_coincident_points_share_a_box_without_endless_refining():
    xy = np.vstack([GRID, GRID[:1]])
    assert resolution.for_points(Box.around(xy), xy, 1).boxes <= 16 * 27


def test_an_enormous_frame_is_refused():
    with pytest.raises(core.SamplingError, match="limit is 20,000,000"):
        halton_frame(as_resource(box(0, 0, 1, 1)), Box(0, 0, 1, 1), Resolution(20, 13))


@pytest.mark.parametrize("kind", ["area", "line", "points"])
def test_the_principal_axis(kind):
    line = LineString([(5, 5), (9, 8)])
    given = {"area": line.buffer(0.3, cap_style=2), "line": line, "points": np.array(line.coords)}[kind]
    assert principal_rotation(as_resource(given)) == pytest.approx(np.degrees(np.arctan2(3, 4)))


def test_the_five_box_example_has_probabilities_of_two_fifths():
    labels, random = np.array([0, 1, 2, 4, 5]), np.random.RandomState(0)
    samples = [
        labels[frame_positions(5, first_position(labels, label, None, random), 2, 0, 0, random)] for label in labels
    ]
    assert [each.tolist() for each in samples] == [[0, 1], [1, 2], [2, 4], [4, 5], [5, 0]]
    assert np.bincount(np.ravel(samples))[labels].tolist() == [2] * 5
    assert core.frame_probabilities(np.arange(5), np.arange(5), 5, 2).tolist() == [2 / 5] * 5


@pytest.mark.parametrize("size", [1, 2, 5, 6, 8])
def test_bas_plus_m_probabilities_equal_complete_enumeration(size):
    for m, n in [*combinations(range(size + 1), 2), *((each, each) for each in range(1, size + 1))]:
        samples = []
        for first in range(size):
            row = {(first + step) % size for step in range(n - m)}
            samples += [row | set(extra) for extra in combinations(set(range(size)) - row, m)]
        member = np.array([[unit in sample for unit in range(size)] for sample in samples], float)
        found = core.frame_probabilities(np.arange(size)[:, None], np.arange(size), size, n, m)
        np.testing.assert_allclose(found, member.T @ member / len(samples), atol=1e-12)
        share = np.unique(member, axis=0, return_counts=True)[1] / len(samples)
        assert core.frame_entropy(size, n, m) >= -share @ np.log(share) - 1e-9


def test_bas_plus_m_draws_match_their_probabilities():
    random, member = np.random.RandomState(0), np.zeros((6000, 7))
    for row in member:
        positions = frame_positions(7, random.randint(7), 4, 2, 2, random)
        assert len(set(positions.tolist())) == 6
        row[positions[:4]] = 1
    expected = core.frame_probabilities(np.arange(7)[:, None], np.arange(7), 7, 4, 2)
    np.testing.assert_allclose(member.T @ member / len(member), expected, atol=0.025)


def test_the_entropies_of_table_3_of_veisipour_2022():
    found = [core.frame_entropy(5184, n, n * sixths // 6) for n in (30, 90) for sixths in (0, 1, 2, 3, 6)]
    assert found == pytest.approx([8.55, 46.51, 78.93, 108.89, 181.86, 8.55, 108.71, 190.06, 263.74, 450.87], abs=0.01)
