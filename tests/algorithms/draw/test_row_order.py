"""Selecting, sorting or exporting a layer reorders its rows. The same seed must still give the same sites."""

import numpy as np
import pytest
from qgis.core import QgsProcessingFeatureSourceDefinition

from examples import clumps
from layers import Table, X, Y, layer, plot, real, rectangle, run, saved, with_field

CORNERS = (np.array([(0, 0), (900, 100), (2000, 0), (2100, 800), (1900, 2000), (300, 1700)]) + [X, Y]).tolist()
PLACES = clumps(120) * 100 + [X, Y]


def line(*places):
    return f"LINESTRING({','.join(f'{x} {y}' for x, y in places)})"


KINDS = {
    "area": [plot(at, at % 3, at + 1, 4 + at % 2) for at in range(6)],
    "network": [line(place, place + [at % 7 * 9, 40], place + 70) for at, place in enumerate(PLACES)],
    "loop": [line(one, other) for one, other in zip(CORNERS, CORNERS[1:] + CORNERS)],
    "two ends inwards": [line(*CORNERS[:2]), line(*CORNERS[1:3]), line(*CORNERS[4:1:-1])],
    "points": PLACES.tolist(),
    "close pairs": np.vstack([PLACES, PLACES + 0.02]).tolist(),
}


def reordered(shapes, crs="EPSG:2193"):
    rows = np.arange(len(shapes))
    for order in (rows, np.roll(rows, 2)[::-1], np.random.RandomState(1).permutation(rows)):
        yield layer([shapes[row] for row in order], crs, code=order, d=1 + order % 3)


def assert_same(samples):
    first, *others = samples
    for other in others:
        assert (other["box_label"], other["code"]) == (first["box_label"], first["code"])
        np.testing.assert_allclose(other.xy, first.xy, rtol=0, atol=1e-6)


@pytest.mark.parametrize("design", ["bas", "hip"])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("options", [{}, {"DENSITY_FIELD": "d"}, {"STRATUM_FIELD": "d"}, {"ROTATE": True}], ids=str)
def test_sites_do_not_depend_on_the_order_of_rows(design, kind, options):
    assert_same([run(design, INPUT=each, N=20, SEED=3, **options) for each in reordered(KINDS[kind])])


def test_nor_do_the_ids_within_a_cluster():
    samples = [run("cluster", INPUT=each, N=8, MAX_POINTS=9, SEED=3) for each in reordered(KINDS["points"])]
    assert max(samples[0]["n_points"]) > 2
    assert_same(samples)


@pytest.mark.parametrize("kind", ["network", "loop", "points"])
def test_nor_does_the_point_that_stands_for_a_box(kind):
    assert_same([run("frame", INPUT=each, J1=2, GEOMETRY=2) for each in reordered(KINDS[kind])])


def test_nor_does_the_size_of_boxes_in_a_distorting_crs():
    sources = reordered([rectangle(0, south, 9, south + 5) for south in range(0, 75, 15)], "EPSG:4326")
    frames = [run("frame", INPUT=each, SAMPLING_CRS="EPSG:3857", BOX_SIZE=2e5) for each in sources]
    assert len({(each.results["J1_USED"], each.results["J2_USED"]) for each in frames}) == 1


def test_nor_does_a_standard_error_where_neighbours_are_equally_near():
    frame = run("frame", INPUT=layer([plot(0, 0, 8, 9)]), J1=3, J2=2, GEOMETRY=2)
    sample = with_field(run("framesample", INPUT=frame, N=40, SEED=3), "y", np.random.RandomState(1).rand(40))
    by_value = run("native:orderbyexpression", INPUT=sample, EXPRESSION="y")
    one, other = (run("estimate", INPUT=each, FIELDS=["y"]).array("std_error") for each in (sample, by_value))
    np.testing.assert_allclose(one, other, rtol=1e-9)


def test_a_selection_is_read_in_the_order_of_its_layer(project):
    # Only their order tells coincident points apart.
    source = layer([(X, Y)] * 300, code=range(300))
    project.addMapLayer(source)
    source.selectByExpression("code % 3 = 0")
    selected = run("hip", INPUT=QgsProcessingFeatureSourceDefinition(source.id(), True), N=20, SEED=3)
    assert selected["code"] == run("hip", INPUT=layer([(X, Y)] * 100, code=range(0, 300, 3)), N=20, SEED=3)["code"]


@pytest.mark.parametrize("design", ["bas", "hip"])
@pytest.mark.parametrize("name", ["washington_towns", "illinois_river", "lake_ontario"])
def test_a_flatgeobuf_copy_gives_the_same_sites(design, name, tmp_path):
    sources = real(name), saved(real(name), tmp_path / "sorted.fgb")
    one, other = (run(design, INPUT=each, N=200, SEED=3) for each in sources)
    np.testing.assert_allclose(one.xy, other.xy, rtol=0, atol=1e-6)


def test_simulated_probabilities_come_in_the_order_of_the_layer():
    source = layer(PLACES.tolist(), code=range(120), d=1 + np.arange(120) % 3)
    given = {"DENSITY_FIELD": "d", "DESIGNS": [4], "SIZES": "24", "REPLICATES": 2, "PROBABILITIES": "TEMPORARY_OUTPUT"}
    units = Table(run("simulate", INPUT=source, **given).results["PROBABILITIES"])
    assert (units["code"], units["unit"]) == (list(range(120)), list(range(1, 121)))
    np.testing.assert_allclose(units.xy, PLACES)
    np.testing.assert_allclose(units["target"], units.array("d") / 10)
