from collections import Counter

import numpy as np
import pytest

from examples import clumps
from layers import Table, X, Y, ground_size, layer, plot, rectangle, refusal, reprojected, run

POINTS = (clumps(150) * 100 + [X, Y]).tolist()


@pytest.fixture
def five_boxes():
    """Figure 1 of Robertson et al. (2017), without box 3."""
    area = layer([plot(0, 0, 1, 3), plot(1, 1, 2, 3)], side=["west", "east"])
    return run("frame", INPUT=area, J1=1, J2=1)


def test_the_five_box_frame_and_its_samples(five_boxes):
    assert (five_boxes["box_label"], five_boxes["frame_pos"]) == ([0, 1, 2, 4, 5], [1, 2, 3, 4, 5])
    assert five_boxes["side"] == ["west", "east", "west", "west", "east"]
    samples = [run("framesample", INPUT=five_boxes, N=2, START_LABEL=label) for label in five_boxes["box_label"]]
    assert [each["box_label"] for each in samples] == [[0, 1], [1, 2], [2, 4], [4, 5], [5, 0]]
    assert {value for each in samples for value in each["incl_prob"]} == {2 / 5}
    assert len({run("framesample", INPUT=five_boxes, N=1, SEED=seed)["site_id"][0] for seed in range(30)}) == 5


def test_a_frame_sample_with_strata_and_spares(five_boxes):
    sample = run("framesample", INPUT=five_boxes, N=1, OVERSAMPLE=1, STRATUM_FIELD="side", START_LABEL=3)
    assert list(zip(sample["stratum"], sample["box_label"], sample["site_use"], sample["weight"])) == [
        ("east", 5, "base", 2), ("east", 1, "over", 2), ("west", 4, "base", 3), ("west", 0, "over", 3),
    ]  # fmt: skip


def test_bas_plus_m_marks_its_stages():
    frame = run("frame", INPUT=layer([plot(0, 0, 8, 9)]), J1=3, J2=2)
    sample = run("framesample", INPUT=frame, N=10, RANDOM_UNITS=3, START_LABEL=70, SEED=1)
    assert sample["stage"] == ["bas"] * 7 + ["random"] * 3
    assert sample["box_label"][:7] == [70, 71, 0, 1, 2, 3, 4]
    assert (len(set(sample["box_label"])), set(sample["incl_prob"])) == (10, {10 / 72})


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"N": 6}, "has 5 boxes but 6"),
        ({"START_LABEL": 3}, "the next one is 4"),
        ({"START_LABEL": "x"}, "not a box label"),
        ({"RANDOM_UNITS": 3}, "Lower the random units"),
    ],
)
def test_frame_sample_refusals(five_boxes, parameters, message):
    assert message in refusal("framesample", INPUT=five_boxes, **{"N": 2, **parameters})


def test_a_layer_that_is_no_frame_is_refused():
    assert 'no field "box_label"' in refusal("framesample", INPUT=layer([(0, 0)]))
    assert "more than once" in refusal("framesample", INPUT=layer([(0, 0), (1, 1)], box_label=[4, 4]), N=1)


@pytest.mark.parametrize("crs", ["EPSG:2193", "EPSG:4326"])
@pytest.mark.parametrize("rotate", [False, True])
@pytest.mark.parametrize("kind", ["POLYGON(({}))", "LINESTRING({})"])
def test_the_three_geometries(crs, rotate, kind):
    source = reprojected(layer([kind.format(f"{X} {Y},{X + 9000} {Y + 4000},{X + 5000} {Y + 7000},{X} {Y}")]), crs)
    boxes, cut, points = (run("frame", INPUT=source, BOX_SIZE=800, ROTATE=rotate, GEOMETRY=shape) for shape in range(3))
    assert boxes["box_label"] == cut["box_label"] == points["box_label"]
    assert ground_size(cut.layer) == pytest.approx(ground_size(source), rel=1e-4)
    assert sum(boxes["res_size"]) == pytest.approx(ground_size(source), rel=1e-4)
    assert np.sqrt(ground_size(boxes.layer) / len(boxes)) == pytest.approx(800, rel=0.45)
    (whole,), near = Table(source).geometries, 1e-6 if crs == "EPSG:4326" else 0.01
    assert all(
        max(box.distance(point), whole.distance(point)) < near
        for box, point in zip(boxes.geometries, points.geometries)
    )


@pytest.mark.parametrize("bounds", [(170, -20, 190, -5), (-180, 75, 180, 90), (-180, -90, 180, 90)])
def test_boxes_in_degrees_stay_whole_at_180_and_the_poles(bounds):
    source = layer([rectangle(*bounds)], "EPSG:4326")
    frame = run("frame", INPUT=source, J1=3, J2=2, GEOMETRY=1)
    assert sum(each.area() for each in frame.geometries) == pytest.approx(Table(source).geometries[0].area(), rel=0.01)


def test_a_frame_of_points_holds_one_location_in_each_box():
    frame = run("frame", INPUT=layer(POINTS + POINTS[:2], code=range(152)), GEOMETRY=2)
    assert Counter(frame["n_points"]) == {1: 148, 2: 2}
    np.testing.assert_array_equal(frame.xy, np.array(POINTS)[frame["code"]])
    assert "halton:hip" in frame.warnings


def test_a_cluster_sample_returns_every_point_of_its_boxes():
    source = layer(POINTS, code=range(150))
    sample = run("cluster", INPUT=source, N=6, OVERSAMPLE=2, MAX_POINTS=7, SEED=1, CLUSTERS="TEMPORARY_OUTPUT")
    clusters = Table(sample.results["CLUSTERS"])
    assert (sum(clusters["n_points"]), len(clusters)) == (150, sample.results["CLUSTER_COUNT"])
    assert 1 < max(clusters["n_points"]) <= 7
    assert set(sample["incl_prob"]) == {6 / len(clusters)}
    assert len(set(sample["site_id"])) == len(sample)
    everything = Table(source).geometries
    expected = {
        (row["samp_order"], row["box_label"], row["site_use"], code)
        for row, outline in zip(clusters.rows(), clusters.geometries)
        for code, point in enumerate(everything)
        if row["samp_order"] and outline.distance(point) < 1e-6
    }
    assert set(zip(sample["samp_order"], sample["box_label"], sample["site_use"], sample["code"])) == expected
    assert set(sample["samp_order"]) == set(range(1, 9))


def test_stratified_clusters_at_a_given_resolution():
    source = layer(POINTS, half=[row % 2 for row in range(150)])
    sample = run("cluster", INPUT=source, N=3, J1=2, J2=2, STRATUM_FIELD="half")
    assert set(zip(sample["stratum"], sample["samp_order"])) == {(half, order) for half in "01" for order in (1, 2, 3)}
    assert sample["stratum"] == list(map(str, sample["half"]))
    assert "clusters but 37 were requested" in refusal("cluster", INPUT=source, N=37, J1=2, J2=2)
