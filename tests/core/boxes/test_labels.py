import numpy as np
import pytest

from examples import exact_inverse
from halton_sampling.core.boxes.box import Box, Resolution
from halton_sampling.core.boxes.labels import box_labels


def grid(j1, j2, start=(0, 0)):
    """Top row first, as printed."""
    return box_labels(np.meshgrid(np.arange(2**j1), np.arange(3**j2)[::-1]), (j1, j2), start).tolist()


def test_figure_1_of_robertson_2017():
    assert grid(1, 1) == [[2, 5], [4, 1], [0, 3]]
    assert grid(2, 1) == [[8, 2, 5, 11], [4, 10, 1, 7], [0, 6, 9, 3]]
    assert grid(2, 2) == [
        [8, 26, 17, 35], [32, 14, 5, 23], [20, 2, 29, 11], [16, 34, 25, 7], [4, 22, 13, 31],
        [28, 10, 1, 19], [24, 6, 33, 15], [12, 30, 21, 3], [0, 18, 9, 27],
    ]  # fmt: skip


def test_figure_2_of_robertson_2017():
    # The figure labels only the boxes that hold a point; dots stand for the others.
    printed = """8 . 26 62 . . . . | 32 68 50 14 41 5 . . | . . 2 38 65 29 11 47 | 16 . 34 70 . . 43 7 |
    40 . 58 22 . . 67 31 | . . 10 46 1 37 19 55 | 24 60 42 6 33 69 51 15 | 48 12 66 30 . . . 39 | 0 36 . . . . . 63"""
    for row, labels in zip(printed.split("|"), grid(3, 2)):
        assert [cell if cell == "." else str(label) for cell, label in zip(row.split(), labels)] == row.split()


def test_the_permutation_for_start_1_0():
    moved = dict(zip(np.ravel(grid(1, 1)), np.ravel(grid(1, 1, (1, 0)))))
    assert [moved[label] for label in range(6)] == [3, 4, 5, 0, 1, 2]


@pytest.mark.parametrize("exponents", [(59, 0), (0, 37), (30, 18), (40, 11), (3, 35), (20, 12, 8), (1, 1, 24)])
def test_labels_are_exact_up_to_18_digits(exponents):
    random, start = np.random.RandomState(0), (2**64 - 1, 2**63 + 5, 12345)
    sizes = [base**digits for base, digits in zip((2, 3, 5), exponents)]
    cells = [random.randint(size, size=20, dtype=np.int64) for size in sizes]
    labels = box_labels(cells, exponents, start).tolist()
    for base, first, size, cell in zip((2, 3, 5), start, sizes, cells):
        assert [int(exact_inverse(first + label, base) * size) for label in labels] == cell.tolist()


def test_points_on_edges_belong_to_the_box_above_and_to_the_right():
    xy = np.array([[0, 0], [0.5, 1 / 3], [1, 1], [0.25, 2 / 3]]) * [0.7, 0.9] + 0.1
    column, row = Box(0.1, 0.1, 0.8, 1.0).cells(xy, Resolution(2, 2))
    assert (column.tolist(), row.tolist()) == ([0, 2, 3, 1], [0, 3, 8, 6])
