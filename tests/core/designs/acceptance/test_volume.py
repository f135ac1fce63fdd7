import numpy as np
import pytest

from examples import assert_unbiased, exact_inverse
from halton_sampling import core


def below_plane(points):
    return points.sum(axis=1) < 1


def test_four_dimensions_equal_rejection_sampling():
    start = (5, 6, 7, 8)
    points = np.array([[float(exact_inverse(u + k, b)) for u, b in zip(start, (2, 3, 5, 7))] for k in range(900)])
    sample = core.bas_in_box([0] * 4, [1] * 4, 20, accept=below_plane, start=start)
    assert sample.halton_idx.tolist() == (np.flatnonzero(below_plane(points))[:20] + 1).tolist()
    assert sample.weight.sum() == pytest.approx(1 / 24, rel=0.005)


def test_drawn_starts_are_modified_and_uniform():
    samples = [core.bas_in_box([0] * 3, [1] * 3, 4, accept=below_plane, seed=seed) for seed in range(40)]
    assert {int(sample.halton_idx[0]) for sample in samples} == {1}
    assert_unbiased([sample.xy.mean(axis=0) for sample in samples], 0.25)


@pytest.mark.parametrize(
    ("accept", "message"), [(lambda p: p[:, 0] > 2, "accepts only 0"), (lambda p: True, "one boolean")]
)
def test_a_useless_rule_is_refused(accept, message):
    with pytest.raises(core.SamplingError, match=message):
        core.bas_in_box([0] * 3, [1] * 3, 5, accept=accept)
