"""Reaches along lines. One ends early where its line ends, forks or leaves the stratum."""

from __future__ import annotations

import numpy as np

from ..common.arrays import locations
from ..common.feedback import checkpoint
from ..geometry import wkb
from ..geometry.grid import between
from ..geometry.spatial_index import squared_distance
from ..resources.resource import Lines
from .clipping import ALONG_LINE, Plots, density_ratios
from .layout import Layout


class _Unrolled:
    """The lines as unbranched chains, laid end to end. `ends` has the metres at which each segment ends."""

    def __init__(self, lines: Lines) -> None:
        order, is_turned, chain = _chained(lines)
        self.a, self.b = (
            np.where(is_turned[:, None], one[order], other[order])
            for one, other in ((lines.b, lines.a), (lines.a, lines.b))
        )
        self.size, self.density, self.place = lines.size[order], lines.density[order], np.argsort(order)
        self.ends = np.cumsum(self.size)
        first, last = np.searchsorted(chain, chain), np.searchsorted(chain, chain, "right") - 1
        self.first, self.last = first, last

    def position(self, segment: np.ndarray, xy: np.ndarray) -> np.ndarray:
        a, b = self.a[segment], self.b[segment]
        share = np.clip(((xy - a) * (b - a)).sum(axis=1) / np.maximum(squared_distance(a, b), 1e-300), 0, 1)
        return self.ends[segment] - (1 - share) * self.size[segment]

    def at(self, metres: np.ndarray, beside: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The segments and places at these positions, each in the chain of a segment `beside` it."""
        segment = np.clip(np.searchsorted(self.ends, metres), self.first[beside], self.last[beside])
        share = np.clip(1 - (self.ends[segment] - metres) / self.size[segment], 0, 1)
        return segment, between(self.a[segment], self.b[segment], share)


def _chained(lines: Lines) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The segments in order along their chains, whether each is turned round, and each one's chain."""
    count, node = len(lines.a), locations(np.vstack([lines.a, lines.b]))[0]
    # An end is a segment's number, plus `count` for its far end. Where just two ends meet, each is the other's partner.
    by_node = np.argsort(node, kind="stable")
    pairs = by_node[np.bincount(node)[node[by_node]] == 2].reshape(-1, 2)
    partners = np.full(2 * count, -1)
    partners[pairs[:, 0]], partners[pairs[:, 1]] = pairs[:, 1], pairs[:, 0]
    partner, is_done, walked = partners.tolist(), [False] * count, []
    # Loose ends first. What is left are loops, which are cut open anywhere.
    for chain, first in enumerate([*np.flatnonzero(partners < 0).tolist(), *range(count)]):
        end = first
        if not chain % 4096:
            checkpoint()
        while end >= 0 and not is_done[end % count]:
            is_done[end % count] = True
            walked.append((end, chain))
            end = partner[(end + count) % (2 * count)]
    ends, chains = np.array(walked).T
    return ends % count, ends >= count, chains


def on_lines(lines: Lines, element: np.ndarray, xy: np.ndarray, site: np.ndarray, layout: Layout) -> Plots:
    """Each site is on the segment `element`, and `site` is its local place in its reach."""
    unrolled = _Unrolled(lines)
    own = unrolled.place[element]
    centre = unrolled.position(own, xy) - site[:, 0]
    lowest, highest = (
        unrolled.ends[unrolled.first[own]] - unrolled.size[unrolled.first[own]],
        unrolled.ends[unrolled.last[own]],
    )
    begin, stop = np.maximum(centre - layout.length / 2, lowest), np.minimum(centre + layout.length / 2, highest)
    (first, start), (last, end) = unrolled.at(begin, own), unrolled.at(stop, own)
    made = [
        wkb.multi(wkb.LINE, [wkb.line(np.vstack([start[at], unrolled.b[first[at] : last[at]], end[at]]))])
        for at in range(len(xy))
    ]
    owner, local = layout.points(site, (layout.length / ALONG_LINE, 0))
    metres = centre[owner] + local[:, 0]
    inside = (metres >= lowest[owner] - 1e-6) & (metres <= highest[owner] + 1e-6)
    owner, (segment, points) = owner[inside], unrolled.at(metres[inside], own[owner[inside]])
    ratio = (
        np.ones(len(xy)) if layout.centred else density_ratios(lines.density[element], owner, unrolled.density[segment])
    )
    kept = slice(None) if layout.spacing else slice(0)
    return Plots(made, stop - begin, stop - begin, start, end, ratio, points[kept], owner[kept])
