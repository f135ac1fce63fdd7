"""How results look when they arrive in the project."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis.core import (
    QgsExpression,
    QgsFillSymbol,
    QgsGraduatedSymbolRenderer,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsRendererRange,
    QgsRuleBasedRenderer,
    QgsSingleSymbolRenderer,
    QgsTextBufferSettings,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
    QgsWkbTypes,
)
from qgis.PyQt.QtGui import QColor

from ..running.compat import tr

Style = Callable[[QgsVectorLayer], None]

# Okabe and Ito's colours, which people with colour-blindness can tell apart.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442", "#333333")
_BLUE, _ORANGE, _GREEN, _, _, _RED, _YELLOW, _ = COLOURS
_GREY = "#999999"
_MOST_LABELS = 2000


def _symbol(layer: QgsVectorLayer, colour: str, shape: str = "circle") -> Any:
    geometry = QgsWkbTypes.displayString(layer.wkbType())
    if "Point" in geometry:
        outline = "white" if shape in ("circle", "diamond") and colour != "white" else "#444444"
        return QgsMarkerSymbol.createSimple(
            {"name": shape, "color": colour, "outline_color": outline, "size": "2.6" if shape == "circle" else "3.8"}
        )
    if "Polygon" not in geometry:
        return QgsLineSymbol.createSimple({"color": _GREY if colour == "white" else colour, "width": "0.7"})
    outline = "solid" if layer.featureCount() <= _MOST_LABELS else "no"
    fill: dict[Any, str] = {
        "color": colour,
        "outline_color": "#555555",
        "outline_width": "0.15",
        "outline_style": outline,
    }
    symbol: Any = QgsFillSymbol.createSimple(fill)
    symbol.setOpacity(0.75)
    return symbol


def _label(layer: QgsVectorLayer, field: str, spread: int = 1) -> None:
    """Label by a field: always when features are few, otherwise once the map is zoomed in."""
    halo, text, settings = QgsTextBufferSettings(), QgsTextFormat(), QgsPalLayerSettings()
    halo.setEnabled(True)
    halo.setSize(0.7)
    text.setSize(8)
    text.setBuffer(halo)
    settings.setFormat(text)
    settings.dist = spread
    settings.fieldName = field
    if layer.featureCount() > _MOST_LABELS:
        settings.isExpression = True
        # Roughly, when no more than that many features are in view.
        shown = _MOST_LABELS / 4 / layer.featureCount() * layer.extent().area()
        in_view = "coalesce(area(transform(@map_extent, @map_crs, layer_property(@layer, 'crs'))), area(@map_extent))"
        settings.fieldName = f"if({in_view} < {shown!r}, {QgsExpression.quotedColumnRef(field)}, NULL)"
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)


def _present(layer: QgsVectorLayer, field: str) -> set[Any]:
    index = layer.fields().indexOf(field)
    return {value for value in layer.uniqueValues(index) if isinstance(value, (str, int))} if index >= 0 else set()


def sites(layer: QgsVectorLayer) -> None:
    """Each site takes the first rule that fits it."""
    rules: list[tuple[str, Any, str, str, str]] = [("change", "dropped", tr("Dropped"), _GREY, "triangle")]
    if _present(layer, "outcome"):
        rules += [
            ("outcome", "sampled", tr("Sampled"), _GREEN, "circle"),
            ("outcome", "not_target", tr("Not in the target population"), _GREY, "triangle"),
            ("outcome", "no_access", tr("No access"), _RED, "triangle"),
            ("call_up", None, tr("Visit next"), _YELLOW, "star"),
        ]
    rules += [("site_use", "over", tr("Oversample"), "white", "circle")]
    panels = sorted(_present(layer, "panel") - {""}, key=int)
    legacy_rule = ("site_use", "legacy", tr("Legacy"), _ORANGE, "diamond")
    rules += [
        ("panel", panel, tr("Panel {}").format(panel), COLOURS[(int(panel) - 1) % len(COLOURS)], "circle")
        for panel in panels
    ]
    rules += [legacy_rule, ("change", "added", tr("Added"), _GREEN, "circle")]
    rules += [
        ("stage", "random", tr("Random stage"), _GREEN, "circle"),
        ("site_use", "base", tr("Base"), _BLUE, "circle"),
    ]
    root = QgsRuleBasedRenderer.Rule(None)
    earlier: list[str] = []
    is_legacy = "\"site_use\" IS 'legacy'"
    has_legacy = "legacy" in _present(layer, "site_use")
    for field, value, label, colour, shape in rules:
        present = _present(layer, field)
        if not present or (value is not None and value not in present):
            continue
        column = QgsExpression.quotedColumnRef(field)
        test = f"{column} IS NOT NULL" if value is None else f"{column} IS {QgsExpression.quotedValue(value)}"
        variants = [(test, label, shape)]
        if field == "panel" and has_legacy:
            variants.insert(0, (f"{test} AND {is_legacy}", tr("{}, legacy").format(label), "diamond"))
        for condition, text, marker in variants:
            rule = " AND ".join([f"({condition})", *(f"NOT ({other})" for other in earlier)])
            if next(iter(layer.getFeatures(rule)), None) is not None:
                root.appendChild(QgsRuleBasedRenderer.Rule(_symbol(layer, colour, marker), 0, 0, rule, text))
                earlier.append(condition)
    layer.setRenderer(QgsRuleBasedRenderer(root))
    layer.setDisplayExpression('"site_id"')
    _label(layer, "samp_order")


def _graduated(layer: QgsVectorLayer, field: str, edges: list[float], colours: list[str], labels: list[str]) -> None:
    ranges = [
        QgsRendererRange(low, high, _symbol(layer, colour), label)
        for low, high, colour, label in zip(edges, edges[1:], colours, labels)
    ]
    layer.setRenderer(QgsGraduatedSymbolRenderer(field, ranges))


def boxes(layer: QgsVectorLayer) -> None:
    """Darker boxes come earlier in the sequence. The shades are quiet, so that a sample shows on top."""
    top = int(layer.maximumValue(layer.fields().indexOf("box_label")) or 0) + 1
    edges = sorted({top * step // 6 for step in range(7)})
    colours = [QColor.fromHsl(38, 60, 135 + 21 * step).name() for step in range(6)]
    labels = [f"{low:,} \u2013 {high - 1:,}" for low, high in zip(edges, edges[1:])]
    _graduated(layer, "box_label", [edge - 0.5 for edge in edges], colours, labels)
    _label(layer, "box_label", 0)


EXCESS_EDGES = [-1.0, -0.5, -0.15, 0.15, 0.5, 1e9]
EXCESS_COLOURS = ["#2b7bba", "#a6cee3", "#f4f4f4", "#fdbf6f", "#d55e00"]


def excess_labels() -> list[str]:
    middle = [tr("{} to {}").format(low, high) for low, high in zip(EXCESS_EDGES[1:], EXCESS_EDGES[2:-1])]
    return [tr("Below -0.5 (crowded)"), *middle, tr("Above 0.5 (a gap)")]


def cells(layer: QgsVectorLayer) -> None:
    _graduated(layer, "excess", EXCESS_EDGES, EXCESS_COLOURS, excess_labels())


def outline(layer: QgsVectorLayer) -> None:
    dashed: dict[Any, str] = {"style": "no", "outline_color": _BLUE, "outline_width": "0.5", "outline_style": "dash"}
    layer.setRenderer(QgsSingleSymbolRenderer(QgsFillSymbol.createSimple(dashed)))


def probabilities(layer: QgsVectorLayer) -> None:
    outline(layer)
