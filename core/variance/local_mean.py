"""The local mean variance estimator of Stevens and Olsen (2003), in near-linear time and memory."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..common.arrays import expand, offsets_of, run_starts
from ..common.feedback import checkpoint
from ..geometry.spatial_index import nearest, squared_distance

NEIGHBOURS = 4
_TOLERANCE = 1e-12
_COARSEST = 150

Operator = Callable[[np.ndarray], np.ndarray]


class LocalMean:
    """The neighbourhoods and doubly stochastic weights W of four or more sites.

    The estimator is Σi Σj Wij (zj - Σk Wik zk)², which is z'Qz with Q = I - W'W.
    """

    def __init__(self, xy: np.ndarray, weight: np.ndarray) -> None:
        n = len(xy)
        # Step 1: the four nearest sites, made symmetric and ranked by distance.
        near = nearest(xy, xy, NEIGHBOURS)
        # A site belongs to its own neighbourhood, even where four others share its place.
        crowded_out = (near != np.arange(n)[:, None]).all(axis=1)
        near[crowded_out, -1] = np.flatnonzero(crowded_out)
        i, j = np.repeat(np.arange(n, dtype=np.int64), NEIGHBOURS), near.ravel()
        i, j = np.divmod(np.unique(np.r_[i * n + j, j * n + i]), n)
        j = j[np.lexsort((squared_distance(xy[i], xy[j]), i))]
        # Step 2: in a neighbourhood of g, the site of rank r gets (1 - r / g) / π, scaled to sum to 1.
        size = np.bincount(i)
        share = (1 - expand(0, size)[1] / size[i]) * weight[j]
        share /= np.bincount(i, share)[i]
        # Step 3: the least change that makes the columns sum to 1 too.
        self._i, self._j, self._n = i, j, n
        self._share = share + _correction(i, j, 1 - np.bincount(j, share))

    def shares(self, z: np.ndarray) -> np.ndarray:
        """Each site's part in the variance of the sum of `z`, whose entries are already weighted."""
        local = np.bincount(self._i, self._share * z[self._j])
        return np.bincount(self._j, self._share * (z[self._j] - local[self._i]) ** 2)

    def variance(self, z: np.ndarray) -> float:
        return float(self.shares(z).sum())

    @cached_property
    def reach(self) -> float:
        """tr(Q) / n: the share of the variance that it finds where values have no pattern. About three quarters."""
        return 1 - float(self._share @ self._share) / self._n

    @cached_property
    def degrees(self) -> float:
        """Satterthwaite's degrees of freedom, tr(Q)² / tr(Q²), with tr(Q²) = n - 2 |W|² + |W'W|²."""
        size = np.bincount(self._i)
        if size @ size > 200 * self._n:
            # Where many sites coincide the product is too large to form, and the usual figure serves.
            return 0.7 * self._n
        one, other = expand(offsets_of(size)[self._i], size[self._i])
        _, entry = np.unique(self._j[one] * self._n + self._j[other], return_inverse=True)
        product = np.bincount(entry, self._share[one] * self._share[other])
        return (self._n * self.reach) ** 2 / (self._n * (2 * self.reach - 1) + float(product @ product))


def _correction(i: np.ndarray, j: np.ndarray, deficit: np.ndarray) -> np.ndarray:
    """The least-squares change to the pairs' weights that makes up each column's deficit and keeps the rows' sums.

    It has the form row[i] + column[j]. As the pairs are symmetric, the sum and the difference of those two unknowns
    solve separate systems: an easy one, and the Laplacian of the neighbour graph.
    """
    size = np.bincount(i).astype(float)
    total = _solve(lambda x: size * x + np.bincount(i, x[j]), deficit, lambda r: r / size)
    apart = i != j
    laplacian = _Laplacian(i[apart], j[apart], np.ones(int(apart.sum())), len(size))
    difference = _solve(laplacian.times, deficit, laplacian.approximate_solution)
    return ((total - difference)[i] + (total + difference)[j]) / 2


def _solve(times: Operator, target: np.ndarray, precondition: Operator) -> np.ndarray:
    """Conjugate gradients."""
    x, residual = np.zeros(len(target)), target.copy()
    direction, previous = np.zeros(len(target)), 1.0
    for _ in range(10 * len(target) + 100):
        checkpoint()
        if np.abs(residual).max() < _TOLERANCE:
            break
        guess = precondition(residual)
        fit = float(residual @ guess)
        direction, previous = guess + direction * (fit / previous), fit
        change = times(direction)
        step = fit / float(direction @ change)
        x += step * direction
        residual -= step * change
    return x


class _Laplacian:
    """A weighted graph's Laplacian, with a multigrid preconditioner that merges neighbouring nodes level by level."""

    def __init__(self, i: np.ndarray, j: np.ndarray, weight: np.ndarray, nodes: int) -> None:
        self._i, self._j, self._weight, self._nodes = i, j, weight, nodes
        self._degree = np.bincount(i, weight, nodes)
        self._damping = np.divide(0.8, self._degree, out=np.zeros(nodes), where=self._degree > 0)
        self._coarser = None
        if nodes <= _COARSEST:
            dense = np.diag(self._degree)
            dense[i, j] = -weight
            self._inverse = np.linalg.pinv(dense, 1e-10, hermitian=True)
            return
        # Each node joins the neighbour, or itself, that ranks highest. Nodes without neighbours all join node 0.
        rank = np.arange(nodes, dtype=np.int64) * 2654435761 % 2**32 * nodes + np.arange(nodes)
        best = np.where(self._degree > 0, rank, 0)
        starts = run_starts(i)
        best[i[starts]] = np.maximum(best[i[starts]], np.maximum.reduceat(rank[j], starts))
        leaders, self._group = np.unique(best % nodes, return_inverse=True)
        groups = len(leaders)
        between = self._group[i] != self._group[j]
        pairs, pair = np.unique((self._group[i] * groups + self._group[j])[between], return_inverse=True)
        self._coarser = _Laplacian(*np.divmod(pairs, groups), np.bincount(pair, weight[between], len(pairs)), groups)

    def times(self, x: np.ndarray) -> np.ndarray:
        return self._degree * x - np.bincount(self._i, self._weight * x[self._j], self._nodes)

    def approximate_solution(self, target: np.ndarray) -> np.ndarray:
        if self._coarser is None:
            return self._inverse @ target
        x = self._damping * target
        coarse = self._coarser.approximate_solution(np.bincount(self._group, target - self.times(x)))
        x += 1.5 * coarse[self._group]
        return x + self._damping * (target - self.times(x))
