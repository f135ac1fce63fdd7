"""Labels of Halton boxes, by the Chinese Remainder Theorem."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .sequence import BASES, Start, mirror


def box_labels(
    cells: Sequence[np.ndarray], exponents: Sequence[int], start: Start, bases: Sequence[int] = BASES
) -> np.ndarray:
    """The first step that lands in each box; later ones follow every B = Π base^exponent steps.

    `cells` holds the boxes' column, row and so on, one array for each axis. B must be below 2^63.
    """
    congruences = [
        (base**digits, (mirror(cell, base, digits) - first % base**digits) % base**digits)
        for cell, digits, first, base in zip(cells, exponents, start, bases)
    ]
    # With the largest modulus first, the others are below √B and no product below can overflow.
    congruences.sort(key=lambda congruence: -congruence[0])
    period, label = congruences[0]
    for modulus, residue in congruences[1:]:
        if modulus > 1:
            label = label + period * ((residue - label) % modulus * pow(period, -1, modulus) % modulus)
            period *= modulus
    return label
