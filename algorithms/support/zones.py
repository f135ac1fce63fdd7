"""Exclusion zones in any CRS, brought into the plane."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...core import shapes, wkb
from ...core.box import Box
from ...core.errors import SamplingError
from ...core.feedback import checkpoint
from ...core.resource import Area
from .crs import Crs, describe
from .layers import Layer
from .projection import lattice, projected, transformer, wrap_of
from .workspace import Workspace


def zones_in(workspace: Workspace, layer: Layer) -> Area:
    """The layer's polygons, as far as they come near the resource."""
    crs, zones = workspace.crs_of(layer.title, layer.crs), layer.resource(wkb.POLYGON)
    if isinstance(zones, Area) and crs != workspace.crs and len(zones.feature):
        # Far parts of a world-wide layer have no sensible place in a local plane.
        seen = transformer(workspace.crs, crs, workspace.context)(lattice(workspace.resource.vertices, 33, 0.1))
        if np.isfinite(seen).all():
            zones = _clipped(zones, _windows(seen, crs))
    moved = projected(zones, crs, workspace.crs, workspace.context)
    if not isinstance(moved, Area):
        raise SamplingError(f"{layer.title} cannot be brought into {describe(workspace.crs)}. Clip it to the input.")
    return moved


def _windows(seen: np.ndarray, crs: Crs) -> list[Box]:
    """Rectangles that hold these points, wherever a world map may repeat them."""
    box, wrap = Box.around(seen), wrap_of(crs)
    if wrap is None:
        return [box]
    period, (south, north) = wrap
    box = min(box, Box.around(np.column_stack([seen[:, 0] % period, seen[:, 1]])), key=lambda each: each.width)
    if box.width <= period / 2:
        return [replace(box, xmin=box.xmin + turn * period, xmax=box.xmax + turn * period) for turn in (-1, 0, 1)]
    # The points go right round the world, and perhaps over a pole that lies between them.
    low = south if box.ymin - box.height / 8 < south else box.ymin
    high = north if box.ymax + box.height / 8 > north else box.ymax
    return [Box(-period, low, period, high)]


def _clipped(zones: Area, windows: list[Box]) -> Area:
    window = shapes.union([shapes.polygon([each.corners]) for each in windows])
    ready, cut = shapes.prepared(window), {}
    for part in range(len(zones.feature)):
        checkpoint()
        if not ready.contains(zones.shape(part)):
            cut[part] = zones.shape(part).intersection(window)
    return zones.with_shapes(cut)
