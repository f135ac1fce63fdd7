"""The array geometry, against shapely and brute force."""

import numpy as np
import pytest
from shapely import wkb as shapely_wkb
from shapely import wkt
from shapely.geometry import Point, box
from shapely.ops import unary_union

from examples import AWKWARD, NETWORK, blob, clumps
from halton_sampling.core.api import as_resource
from halton_sampling.core.geometry import wkb
from halton_sampling.core.geometry.paths import Paths
from halton_sampling.core.geometry.spatial_index import BoxTree, nearest
from halton_sampling.core.resources.overlay import excluding


@pytest.mark.parametrize("name", AWKWARD)
def test_locating_points_agrees_with_shapely_even_on_the_outline(name):
    shape = AWKWARD[name]
    area = as_resource(shape)
    a, b, _ = area.edges
    low, high = np.reshape(shape.bounds, (2, 2))
    lattice = low + (high - low) * np.array([(x / 16, y / 18) for x in range(-1, 18) for y in range(-1, 20)])
    xy = np.vstack([a, (a + b) / 2, a + (b - a) / 3, np.nextafter(a, np.inf), lattice])
    assert (area.locate(xy) >= 0).tolist() == [shape.intersects(Point(each)) for each in xy]


@pytest.mark.parametrize("count", [1, 3, 4, 5, 17, 300])
def test_the_tree_finds_exactly_the_boxes_that_meet(count):
    random = np.random.RandomState(count)
    low, asked = random.randint(20, size=(count, 2)) * 1.0, random.randint(20, size=(50, 2)) * 1.0
    high = low + random.randint(4, size=low.shape)
    expected = np.argwhere(((low <= asked[:, None] + 2) & (high >= asked[:, None])).all(axis=2))
    assert sorted(zip(*BoxTree(low, high).touching(asked, asked + 2))) == list(map(tuple, expected))


@pytest.mark.parametrize("points", [clumps(40), clumps(700), clumps(700) // 9, np.random.RandomState(0).rand(500, 3)])
@pytest.mark.parametrize("k", [1, 4])
def test_nearest_neighbours_equal_brute_force(points, k):
    queries = np.vstack([points[:60], points[:60] * 3 + 1])
    expected = np.argsort(((queries[:, None] - points) ** 2).sum(axis=2), kind="stable")[:, :k]
    np.testing.assert_array_equal(nearest(points, queries, k), expected)


@pytest.mark.parametrize("big_endian", [False, True])
def test_wkb_with_z_and_collections(big_endian):
    shape = wkt.loads(
        "GEOMETRYCOLLECTION(POINT Z(1 2 3),MULTILINESTRING Z((0 0 1,4 5 1)),POLYGON Z((0 0 9,1 0 9,0 1 9,0 0 9)))"
    )
    parts = wkb.Parts()
    parts.add(shapely_wkb.dumps(shape, big_endian=big_endian), 7)
    found = [parts.paths(kind).xy.tolist() for kind in (wkb.POINT, wkb.LINE, wkb.POLYGON)]
    assert found == [[[1, 2]], [[0, 0], [4, 5]], [[0, 0], [1, 0], [0, 1], [0, 0]]]


@pytest.mark.parametrize("seed", range(5))
def test_overlaps_and_exclusions_agree_with_shapely(seed):
    random = np.random.RandomState(seed)
    shapes, zone = [blob(random) for _ in range(3)], blob(random)
    area = as_resource(shapes)
    assert area.size.sum() == pytest.approx(unary_union(shapes).area)
    assert excluding(area, as_resource(zone)).size.sum() == pytest.approx(unary_union(shapes).difference(zone).area)
    outline = shapes[0].boundary
    assert excluding(as_resource(outline), as_resource(zone)).size.sum() == pytest.approx(
        outline.difference(zone).length
    )


def test_a_line_along_the_edge_of_a_zone_is_excluded_just_there():
    assert excluding(as_resource(NETWORK), as_resource(box(2, -1, 5, 0))).size.sum() == pytest.approx(
        NETWORK.length - 3
    )


def test_rings_are_unwrapped_across_the_seam_and_round_a_pole():
    across = np.array([(170, 0), (-170, 0), (-170, 5), (170, 5), (170, 0)], float)
    polar = np.array([(0, 80), (120, 80), (-120, 80), (0, 80)], float)
    assert np.abs(Paths.of([across, polar]).unwrapped(360, (-90, 90)).signed_areas()).tolist() == [100, 3600]
