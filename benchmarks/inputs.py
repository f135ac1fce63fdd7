"""Shapes to measure on."""

from __future__ import annotations

import sys

import numpy as np
from shapely.geometry import LineString, MultiPolygon, Polygon, box

from checkout import ROOT

SOUTH = {"box": (1089354, 4747979, 1721164, 5516919), "start": (4887260, 18041662)}
CENTRE = np.array([1.4e6, 5.1e6])


def coast(vertices: int, radius: float = 2e5) -> Polygon:
    """An island whose outline has bays at every scale down to a few vertices."""
    waves = np.arange(1, vertices // 2 + 1)
    spectrum = np.exp(2j * np.pi * np.random.RandomState(0).rand(len(waves))) / (waves + 2.0) ** 1.5
    wiggle = np.fft.irfft(np.r_[0, spectrum], vertices)
    angle = np.linspace(0, 2 * np.pi, vertices, endpoint=False)
    reach = radius * (1 + 0.25 * wiggle / np.abs(wiggle).max())
    return Polygon(CENTRE + reach[:, None] * np.column_stack([np.cos(angle), np.sin(angle)]))


def washington() -> tuple[str, MultiPolygon]:
    """The real outline if it is at hand, or else a made one with as many vertices."""
    if not (ROOT.parent / "shared" / "data" / "washington.gpkg").exists():
        return "a coast of 16,000 vertices", MultiPolygon([coast(16_000)])
    sys.path.append(str(ROOT / "tests"))
    from examples import real_geometries

    return "washington", MultiPolygon(real_geometries("washington"))


def plots(count: int) -> list[Polygon]:
    """One-hectare plots strewn along the South Island."""
    # On a lattice of hectares, so that none overlap.
    along, across = np.divmod(np.random.RandomState(0).choice(6000 * 1000, count, replace=False), 1000)
    return [box(x, y, x + 100, y + 100) for x, y in zip(1.15e6 + 70 * along + 100 * across, 4.85e6 + 100 * along)]


def corridor(vertices: int) -> Polygon:
    """20 m wide and 700 km long."""
    return LineString(np.linspace([1.2e6, 4.9e6], [1.65e6, 5.44e6], vertices // 2)).buffer(
        10, cap_style=2, join_style=3
    )


def compact(vertices: int) -> Polygon:
    angle = np.linspace(0, 2 * np.pi, vertices, endpoint=False)
    return Polygon(CENTRE + 1e4 * np.column_stack([np.cos(angle), np.sin(angle)]))


def sparse_areas() -> list[tuple[str, list[Polygon], Polygon]]:
    """Each with one compact polygon of as many vertices."""
    return [("1,000 one-hectare plots", plots(1000), compact(4000)), ("a 20 m corridor", [corridor(4)], compact(4))]


def parcels(count: int) -> list[Polygon]:
    """A coverage of crooked quadrilaterals that share their edges."""
    side = round(count**0.5)
    nodes = (
        np.dstack(np.meshgrid(*[np.arange(side + 1.0)] * 2)) + np.random.RandomState(0).rand(side + 1, side + 1, 2) / 2
    )
    nodes = CENTRE + 500 * nodes
    return [Polygon(nodes[[i, i, i + 1, i + 1], [j, j + 1, j + 1, j]]) for i in range(side) for j in range(side)]
