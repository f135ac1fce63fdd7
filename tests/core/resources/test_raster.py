from dataclasses import replace

import numpy as np
import pytest
from shapely.geometry import LineString, box

from examples import blob, rejection_sample
from halton_sampling import core
from halton_sampling.core.api import as_resource
from halton_sampling.core.boxes.box import Box
from halton_sampling.core.common.streams import stream
from halton_sampling.core.designs.acceptance.bas_area import AreaSampler
from halton_sampling.core.resources.raster import Raster, with_raster_density


def raster_of(values, pixel=1.0, origin=0.0):
    def read(column, row, columns, rows):
        return values[row : row + rows, column : column + columns].astype(float)

    return Raster(values.shape[::-1], read, lambda xy: (xy - origin) / pixel, lambda uv: uv * pixel + origin)


@pytest.mark.parametrize("seed", range(4))
def test_sites_and_probabilities_equal_brute_force(seed):
    random = np.random.RandomState(seed)
    shape, values = blob(random), random.rand(9, 11) ** 4 * (random.rand(9, 11) > 0.2)
    values[4, 4] = np.nan
    known = np.nan_to_num(values)
    covered = np.array(
        [
            [shape.intersection(box(c / 10, r / 10, (c + 1) / 10, (r + 1) / 10)).area for c in range(11)]
            for r in range(9)
        ]
    )

    def value(x, y):
        return known[int(y * 10), int(x * 10)] if 0 <= x < 1.1 and 0 <= y < 0.9 else 0

    area = with_raster_density(as_resource(shape), raster_of(values, 0.1))
    sample = AreaSampler(area, Box(*shape.bounds)).sites((3, 4, 5), 5000, 60)[:60]
    peak = known[covered > 0].max()
    assert sample.halton_idx.tolist() == rejection_sample(shape, 60, (3, 4, 5), None, lambda x, y: value(x, y) / peak)
    np.testing.assert_allclose(sample.incl_prob, [60 * value(*xy) / (covered * known).sum() for xy in sample.xy])
    assert area.varying.support == pytest.approx(covered[known > 0].sum() / shape.area)


def test_one_hot_pixel_among_millions_is_read_in_blocks_and_does_not_crawl():
    values, largest = np.full((3000, 3000), 1e-7, np.float32), [0]
    values[1234, 2345] = 0.9
    plain = raster_of(values)

    def read(*window):
        largest[0] = max(largest[0], window[2] * window[3])
        return plain.read(*window)

    sampler = AreaSampler(
        with_raster_density(as_resource(box(0, 0, 3000, 3000)), replace(plain, read=read)), Box(0, 0, 3000, 3000)
    )
    sample = sampler.sites(sampler.modified_start(stream(0, "test")), 400, 400)
    assert (np.floor(sample.xy) == [2345, 1234]).all(axis=1).mean() == pytest.approx(0.5, abs=0.04)
    assert largest[0] < values.size / 4


def test_lines_are_cut_at_pixels_and_points_take_their_pixels_value():
    raster = raster_of(np.array([[1, 0, 3.0]]))
    lines = with_raster_density(as_resource(LineString([(0.5, 0.5), (4, 0.5)])), raster)
    assert (lines.size.tolist(), lines.density.tolist()) == (pytest.approx([0.5, 1]), [1, 3])
    points = with_raster_density(as_resource(np.array([[0.5, 0.5], [1.5, 0.5], [3, 1], [9, 9]])), raster)
    assert (points.feature.tolist(), points.density.tolist()) == ([0, 2], [1, 3])


def test_a_negative_density_is_an_error_only_inside_the_area():
    raster = raster_of(np.array([[1, -2.0]]))
    assert with_raster_density(as_resource(box(0, 0, 1, 1)), raster).varying.mean == pytest.approx(1)
    with pytest.raises(core.SamplingError, match="holds -2 inside"):
        with_raster_density(as_resource(box(0, 0, 1.1, 1)), raster)
