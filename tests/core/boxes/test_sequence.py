import numpy as np
import pytest

from examples import exact_inverse
from halton_sampling import core
from halton_sampling.core.boxes.sequence import draw_start, format_start, mirror, parse_start, radical_inverse
from halton_sampling.core.common.streams import stream

# McDonald (2016), Balanced Acceptance Sampling for Points.
VIGNETTE = [
    (0.46864862, 0.36877729), (0.96864862, 0.70211062), (0.06239862, 0.14655507), (0.56239862, 0.47988840),
    (0.31239862, 0.81322173), (0.81239862, 0.25766618), (0.18739862, 0.59099951), (0.68739862, 0.92433284),
    (0.43739862, 0.07248099), (0.93739862, 0.40581432), (0.12489862, 0.73914766), (0.62489862, 0.18359210),
]  # fmt: skip


def test_the_vignettes_twelve_points():
    np.testing.assert_allclose(core.halton(12, (81436654, 5817151)), VIGNETTE, atol=5e-9)


@pytest.mark.parametrize("base", [2, 3, 5, 7, 10, 257, 65521])
@pytest.mark.parametrize("start", [0, 1, 2**31, 2**53 + 1, 2**63 - 1, 2**64 - 1])
def test_every_digit_counts(base, start):
    steps = [0, 1, base**2 - 1, 2**32, 2**53 + 1, 2**63 - 1]
    found = radical_inverse(np.array(steps), base, start)
    np.testing.assert_allclose(found, [float(exact_inverse(start + step, base)) for step in steps], rtol=5e-16)
    assert (found < 1).all()


def test_a_point_does_not_depend_on_its_batch():
    assert radical_inverse(np.array([7]), 3, 5)[0] == radical_inverse(np.array([7, 2**62]), 3, 5)[0]


def test_any_dimension_with_co_prime_bases():
    assert core.halton(2, [0] * 6)[1].tolist() == [1 / 2, 1 / 3, 1 / 5, 1 / 7, 1 / 11, 1 / 13]
    assert core.halton(2, (0, 0), bases=(4, 9))[1].tolist() == [1 / 4, 1 / 9]
    with pytest.raises(core.SamplingError, match="no factor in common"):
        core.halton(2, (0, 0), bases=(4, 6))


@pytest.mark.parametrize(("base", "digits"), [(2, 0), (2, 17), (2, 59), (3, 11), (3, 37), (5, 13)])
def test_mirror_reverses_digits(base, digits):
    values = np.random.RandomState(0).randint(base**digits, size=50, dtype=np.int64)
    assert mirror(values, base, digits).tolist() == [exact_inverse(v, base) * base**digits for v in values.tolist()]


def test_drawn_starts_fill_whole_digit_ranges():
    starts = np.array([draw_start(stream(seed, "test"), (2, 3, 5)) for seed in range(300)]) / [2**30, 3**19, 5**13]
    assert (starts < 1).all()
    assert (starts.max(axis=0) > 0.97).all()


def test_starts_survive_however_they_are_typed():
    random = np.random.RandomState(1)
    for _ in range(300):
        start = tuple(
            int(random.randint(2**32, dtype=np.int64)) ** int(random.randint(3)) for _ in range(random.randint(2, 4))
        )
        text = random.choice([",", ", ", " ", ";", " , "]).join(map(str, start))
        assert parse_start(random.choice(["{}", " {} ", "({})", "[{}]", "c({})"]).format(text)) == start
        assert parse_start(format_start(start)) == start


@pytest.mark.parametrize("text", ["", "1", "1,2,3,4", "-1,2", "1.5,2", "1e3,2", "a,b", "1,,2", "(1,2", f"{2**64},1"])
def test_malformed_starts_are_refused(text):
    with pytest.raises(core.SamplingError, match="start"):
        parse_start(text)


def test_random_text_is_read_or_refused_but_never_crashes():
    random, read = np.random.RandomState(2), 0
    for _ in range(3000):
        text = "".join(random.choice(list("0123456789,,, ;()[]c-.\u00b2\u0663\n"), random.randint(9)))
        try:
            start = parse_start(text)
        except core.SamplingError:
            continue
        read += 1
        assert parse_start(format_start(start)) == start
    assert read > 20
