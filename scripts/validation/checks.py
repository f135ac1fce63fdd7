"""Setting results against the truth, and the claims that a validation run found not to hold."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

Rows = Iterator[Sequence[object]]
failures: list[str] = []


def expect(holds: bool, claim: str) -> None:
    if not holds:
        failures.append(claim)


def marked(text: str, missed: bool) -> str:
    """A figure that misses its target is set in bold."""
    return f"**{text}**" if missed else text


def against_truth(found: np.ndarray, truth: float | Sequence[float]) -> tuple[np.ndarray, np.ndarray]:
    """Each measure's coverage, and its standard error over the true one.

    `found` has the shape (4, draws, measures): the estimates, their errors, and their limits.
    """
    estimate, error, lower, upper = found
    ratio = np.sqrt((error**2).mean(axis=0) / ((estimate - truth) ** 2).mean(axis=0))
    return ((lower <= truth) & (truth <= upper)).mean(axis=0), ratio
