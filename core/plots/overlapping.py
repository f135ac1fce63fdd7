"""How many shapes share some ground with another."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ..common.arrays import batches, groups_of
from ..common.feedback import checkpoint
from ..geometry import shapes, wkb
from ..geometry.spatial_index import BoxTree


def count_overlapping(geometries: Sequence[bytes]) -> int:
    """They are multi-part WKB of one kind."""
    parts = wkb.Parts()
    for number, each in enumerate(geometries):
        parts.add(each, number)
    kind = wkb.kind_of(geometries[0]) - 3
    paths, feature = parts.paths(kind), np.array(parts.feature[kind], int)
    feature = np.repeat(feature, parts.ring_counts) if kind == wkb.POLYGON else feature
    if kind == wkb.LINE:
        path, vertex = paths.edges
        return _meeting(paths.xy[vertex], paths.xy[vertex + 1], feature[path])
    low, high = (each.reduceat(paths.xy, paths.offsets[:-1]) for each in (np.minimum, np.maximum))
    one, other = (feature[each] for each in BoxTree(low, high).touching(low, high))
    loaded, found = lru_cache(None)(lambda number: shapes.from_wkb(geometries[number])), set[int]()
    for site, pairs in groups_of(one):
        checkpoint()
        rivals = (each for each in other[pairs].tolist() if each != site and site not in found)
        met = next(
            (
                each
                for each in rivals
                if loaded(site).intersects(loaded(each)) and not loaded(site).touches(loaded(each))
            ),
            None,
        )
        found.update(() if met is None else (site, met))
    return len(found)


def _meeting(a: np.ndarray, b: np.ndarray, owner: np.ndarray) -> int:
    """How many owners have a segment that crosses another's, or runs along it."""
    low, high = np.minimum(a, b), np.maximum(a, b)
    tree, found = BoxTree(low, high), np.zeros(int(owner.max(initial=0)) + 1, bool)
    for batch in batches(len(a), 256):
        asked = np.r_[batch][~found[owner[batch]]]
        one, other = tree.touching(low[asked], high[asked])
        one = asked[one]
        one, other = one[owner[one] != owner[other]], other[owner[one] != owner[other]]
        (ux, uy), (vx, vy), (wx, wy) = (b[one] - a[one]).T, (b[other] - a[other]).T, (a[other] - a[one]).T
        turn, squared = ux * vy - uy * vx, ux * ux + uy * uy
        with np.errstate(divide="ignore", invalid="ignore"):
            crosses = (np.abs(np.array([wx * vy - wy * vx, wx * uy - wy * ux]) / turn - 0.5) < 0.5 - 1e-9).all(axis=0)
            along = np.array([wx * ux + wy * uy, (wx + vx) * ux + (wy + vy) * uy]) / squared
        in_line = np.maximum(np.abs(turn), np.abs(wx * uy - wy * ux)) <= 1e-7 * squared
        meets = np.where(in_line, (along.min(axis=0) < 1 - 1e-9) & (along.max(axis=0) > 1e-9), crosses)
        found[owner[one[meets]]] = found[owner[other[meets]]] = True
    return int(found.sum())
