"""The reports' drawings, as inline SVG, which needs neither a plotting package nor a network."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from html import escape

import numpy as np

from ....core.common.arrays import bounds_of, run_starts
from ....core.resources.resource import Area
from ..writing.styles import COLOURS
from .report import figure

_WIDTH = 760
_MOST_INTERVALS = 60


def _svg(height: float, title: str, body: Sequence[str]) -> str:
    size = f'width="{_WIDTH}" height="{height:.0f}" viewBox="0 0 {_WIDTH} {height:.0f}"'
    return f'<svg {size} role="img"><title>{escape(title)}</title>{"".join(body)}</svg>'


def _text(x: float, y: float, text: str, anchor: str = "start") -> str:
    return f'<text x="{x:.1f}" y="{y + 4:.1f}" text-anchor="{anchor}" fill="#333">{escape(text)}</text>'


def _line(x1: float, y1: float, x2: float, y2: float, colour: str = "#e4e4e4", width: float = 1) -> str:
    return f'<path d="M{x1:.1f} {y1:.1f}L{x2:.1f} {y2:.1f}" stroke="{colour}" stroke-width="{width}"/>'


def _dot(x: float, y: float, colour: str, radius: float = 3.5) -> str:
    return f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{radius}" fill="{colour}"/>'


def _legend(x: float, entries: Sequence[tuple[str, str]]) -> list[str]:
    return [
        f'<rect x="{x}" y="{30 + 20 * row}" width="12" height="12" fill="{colour}" stroke="#777"/>'
        + _text(x + 18, 36 + 20 * row, label)
        for row, (label, colour) in enumerate(entries)
    ]


def _axis(values: Sequence[float], first: float, last: float) -> tuple[list[float], Callable[[float], float]]:
    """Round ticks that span the values, and the position of any value between the pixels `first` and `last`."""
    known = [value for value in values if math.isfinite(value)] or [0.0]
    low, high = min(known), max(known)
    if high - low <= 1e-9 * abs(high):
        low, high = low - (abs(low) / 10 or 1), high + (abs(high) / 10 or 1)
    power = 10.0 ** math.floor(math.log10((high - low) / 4))
    step = next(power * factor for factor in (1, 2, 5, 10) if (high - low) / (power * factor) <= 5)
    ticks = [step * each for each in range(math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9) + 1)]
    return ticks, lambda value: first + (last - first) * (value - ticks[0]) / (ticks[-1] - ticks[0])


def intervals(title: str, rows: Sequence[tuple[str, float, float, float]]) -> str:
    """Rows of (label, estimate, lower, upper) on one axis."""
    rows = rows[:_MOST_INTERVALS]
    bottom = 34 + 22 * len(rows)
    ticks, x = _axis([value for row in rows for value in row[1:]], 260, _WIDTH - 50)
    body = [_text(260, 12, title)]
    body += [
        _line(x(tick), 26, x(tick), bottom) + _text(x(tick), bottom + 12, figure(tick), "middle") for tick in ticks
    ]
    for number, (label, estimate, lower, upper) in enumerate(rows):
        y = 42 + 22 * number
        body.append(_text(248, y, label if len(label) <= 38 else label[:37] + "\u2026", "end"))
        if math.isfinite(lower + upper):
            body.append(_line(x(lower), y, x(upper), y, COLOURS[0], 2))
        body.append(_dot(x(estimate), y, COLOURS[0]))
    return _svg(bottom + 26, title, body)


def curves(title: str, x_label: str, series: Mapping[str, Sequence[tuple[float, float]]]) -> str:
    """A line of (x, y) points for each name, over a y axis from 0."""
    points = [point for line in series.values() for point in line]
    _, x = _axis([at for at, _ in points], 80, _WIDTH - 180)
    ticks, y = _axis([0, *(value for _, value in points)], 280, 30)
    body = [_text(80, 12, title), _text((_WIDTH - 100) / 2, 316, x_label, "middle")]
    body += [_line(80, y(tick), _WIDTH - 180, y(tick)) + _text(72, y(tick), figure(tick), "end") for tick in ticks]
    body += [_text(x(at), 294, figure(at), "middle") for at in sorted({at for at, _ in points})]
    for line, colour in zip(series.values(), COLOURS):
        placed = [(x(at), y(value)) for at, value in line]
        body += [_line(*one, *other, colour, 2) for one, other in zip(placed, placed[1:])]
        body += [_dot(*point, colour) for point in placed]
    return _svg(330, title, body + _legend(_WIDTH - 160, list(zip(series, COLOURS))))


def cell_map(
    title: str, cells: Area, fills: Sequence[str], sites: np.ndarray, legend: Sequence[tuple[str, str]]
) -> str:
    """Polygons filled by their feature, with the sites on top."""
    xmin, ymin, xmax, ymax = bounds_of(np.vstack([cells.vertices, sites]))
    scale = min((_WIDTH - 190) / (xmax - xmin), 520 / (ymax - ymin))

    def placed(xy: np.ndarray) -> np.ndarray:
        # Half pixels are fine enough to see, and let most vertices of a detailed coast drop out.
        return np.round(((xy - [xmin, ymax]) * [scale, -scale] + 6) * 2) / 2

    body = []
    for part, feature in enumerate(cells.feature.tolist()):
        rings = (placed(cells.rings[ring]) for ring in range(cells.first_ring[part], cells.first_ring[part + 1]))
        path = "".join("M" + "L".join(f"{x:g} {y:g}" for x, y in ring[run_starts(*ring.T)]) + "Z" for ring in rings)
        body.append(f'<path d="{path}" fill="{fills[feature]}" fill-rule="evenodd" stroke="#666" stroke-width=".5"/>')
    body += [_dot(x, y, "#111", 2.2 if len(sites) < 300 else 0.9) for x, y in placed(sites)]
    return _svg(max((ymax - ymin) * scale + 12, 140), title, body + _legend(_WIDTH - 165, legend))
