import numpy as np
import pytest
from shapely.geometry import Point
from shapely.ops import unary_union

from halton_sampling.core.api import as_resource


@pytest.mark.parametrize("spread", [0.01, 1, 6])
def test_each_of_a_crowd_keeps_the_ground_that_no_earlier_one_covers(spread):
    random = np.random.RandomState(0)
    discs = [Point(*random.rand(2) * spread).buffer(0.5 + random.rand() + at / 50, 4) for at in range(80)]
    area = as_resource(discs)
    expected = [disc.difference(unary_union(discs[:at])).area for at, disc in enumerate(discs)]
    np.testing.assert_allclose(np.bincount(area.feature, area.size, 80), expected, atol=1e-9)
