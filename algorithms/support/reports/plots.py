"""The reports' drawings, as inline SVG, which needs neither a plotting package nor a network."""

from __future__ import annotations

import math
import textwrap
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from html import escape

import numpy as np

from ....core.common.arrays import bounds_of, run_starts
from ....core.resources.resource import Area
from ..writing.styles import COLOURS
from .figures import figure

_WIDTH = 760
_MOST_INTERVALS, _MOST_MAPPED = 60, 3000


def _svg(height: float, title: str, body: Sequence[str], width: int = _WIDTH) -> str:
    size = f'width="{width}" height="{height:.0f}" viewBox="0 0 {width} {height:.0f}"'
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
    return ticks, _spanning(ticks[0], ticks[-1], first, last)


def _spanning(low: float, high: float, first: float, last: float) -> Callable[[float], float]:
    return lambda value: first + (last - first) * (value - low) / (high - low)


def _wrapped(text: str, letters: int) -> list[str]:
    """East Asian letters are twice as wide as others."""
    wide = any(unicodedata.east_asian_width(letter) == "W" for letter in text)
    return textwrap.wrap(text, letters // 2 if wide else letters) or [""]


def _heading(title: str, x: float) -> tuple[list[str], int]:
    """A title on as many lines as it needs, and their height."""
    lines = _wrapped(title, int((_WIDTH - x) / 7.5))
    return [_text(x, 12 + 15 * row, line) for row, line in enumerate(lines)], 15 * len(lines)


def _tick(value: float, ticks: Sequence[float]) -> str:
    text = figure(value, (ticks[1] - ticks[0]) * 1.001)
    return text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text


def intervals(title: str, rows: Sequence[tuple[str, float, float, float]]) -> str:
    """Rows of (label, estimate, lower, upper) on one axis."""
    rows = rows[:_MOST_INTERVALS]
    ticks, x = _axis([value for row in rows for value in row[1:]], 260, _WIDTH - 50)
    marks, top = _heading(title, 260)
    bottom = top + 16.0
    for label, estimate, lower, upper in rows:
        lines = _wrapped(label, 32)
        marks += [_text(248, bottom + 11 + 14 * row, line, "end") for row, line in enumerate(lines)]
        y = bottom + 4 + 7 * len(lines)
        if math.isfinite(lower + upper):
            marks.append(_line(x(lower), y, x(upper), y, COLOURS[0], 2))
        marks.append(_dot(x(estimate), y, COLOURS[0]))
        bottom += 8 + 14 * len(lines)
    grid = [
        _line(x(at), top + 11, x(at), bottom) + _text(x(at), bottom + 12, _tick(at, ticks), "middle") for at in ticks
    ]
    return _svg(bottom + 26, title, grid + marks)


def band(title: str, rows: Sequence[tuple[float, float, float, float]], labels: Sequence[str] = ()) -> str:
    """Rows of (x, estimate, lower, upper), joined. With `labels` they are occasions, and without them steps."""
    body, top = _heading(title, 80)
    along, bottom = [row[0] for row in rows], top + 200
    x_ticks, x = _axis(along, 80, _WIDTH - 60)
    if labels and len(rows) > 1:
        x = _spanning(along[0], along[-1], 110, _WIDTH - 90)
    ticks, y = _axis([value for row in rows for value in row[1:]], bottom, top + 15)
    body += [_line(80, y(at), _WIDTH - 60, y(at)) + _text(72, y(at), _tick(at, ticks), "end") for at in ticks]
    named = list(zip(along, labels)) or [(at, _tick(at, x_ticks)) for at in x_ticks]
    every = math.ceil(len(named) * (max(len(text) for _, text in named) + 2) / 85)
    body += [_text(x(at), bottom + 14, text, "middle") for at, text in named[::every]]
    if not labels:
        rows = [each for row, after in zip(rows, [*rows[1:], rows[-1]]) for each in (row, (after[0], *row[1:]))]
    bounded = [row for row in rows if math.isfinite(row[2] + row[3])]
    edge = [(row[0], row[2]) for row in bounded] + [(row[0], row[3]) for row in reversed(bounded)]
    outline = " ".join(f"{x(at):.1f},{y(value):.1f}" for at, value in edge)
    body.append(f'<polygon points="{outline}" fill="{COLOURS[0]}" stroke="{COLOURS[0]}" opacity=".2"/>')
    placed = [(x(row[0]), y(row[1])) for row in rows]
    body += [_line(*one, *other, COLOURS[0], 2) for one, other in zip(placed, placed[1:])]
    body += [_dot(*point, COLOURS[0]) for point in placed if labels]
    return _svg(bottom + 30, title, body)


def site_map(title: str, xy: np.ndarray, faint: np.ndarray | None = None) -> str:
    """A small map of places in metres, with a scale bar. `faint` places lie behind them."""
    faint = np.empty((0, 2)) if faint is None else faint
    xy, faint = (each[np.isfinite(each).all(axis=1)][:: len(each) // _MOST_MAPPED + 1] for each in (xy, faint))
    if not len(xy) + len(faint):
        return ""
    xmin, ymin, xmax, ymax = bounds_of(np.vstack([xy, faint]))
    scale = min(260 / max(xmax - xmin, 1e-9), 190 / max(ymax - ymin, 1e-9), 1e3)
    body = [
        _dot(10 + (x - xmin) * scale, 10 + (ymax - y) * scale, colour, radius)
        for places, colour, radius in ((faint, "#c8c8c8", 1.6), (xy, COLOURS[0], 2.4 if len(xy) < 300 else 1.2))
        for x, y in places.tolist()
    ]
    bottom, metres = (ymax - ymin) * scale + 30, 10.0 ** math.floor(math.log10(120 / scale))
    label = f"{figure(metres / 1000)} km" if metres >= 1000 else f"{figure(metres)} m"
    body += [_line(10, bottom, 10 + metres * scale, bottom, "#333", 2), _text(16 + metres * scale, bottom, label)]
    return _svg(bottom + 12, title, body, 280)


def curves(title: str, x_label: str, series: Mapping[str, Sequence[tuple[float, float]]]) -> str:
    """A line of (x, y) points for each name, over a y axis from 0."""
    points = [point for line in series.values() for point in line]
    x_ticks, x = _axis([at for at, _ in points], 80, _WIDTH - 180)
    ticks, y = _axis([0, *(value for _, value in points)], 280, 30)
    marked = sorted({at for at, _ in points})
    body = [_text(80, 12, title), _text((_WIDTH - 100) / 2, 316, x_label, "middle")]
    body += [_line(80, y(tick), _WIDTH - 180, y(tick)) + _text(72, y(tick), figure(tick), "end") for tick in ticks]
    body += [_text(x(at), 294, figure(at), "middle") for at in (marked if len(marked) <= 10 else x_ticks)]
    for line, colour in zip(series.values(), COLOURS):
        placed = [(x(at), y(value)) for at, value in line]
        body += [_line(*one, *other, colour, 2) for one, other in zip(placed, placed[1:])]
        body += [_dot(*point, colour) for point in placed if len(marked) <= 10]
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
