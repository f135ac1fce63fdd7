"""The kit's PDF: a map, and the list of sites."""

from __future__ import annotations

import math
from collections.abc import Sequence
from datetime import date
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsMapRendererCustomPainterJob, QgsMapSettings, QgsRectangle, QgsVectorLayer
from qgis.PyQt.QtCore import QMarginsF, QRectF, QSize, QSizeF, Qt
from qgis.PyQt.QtGui import QColor, QFont, QPageLayout, QPageSize, QPainter, QPdfWriter, QTextDocument

from ....core.common.arrays import bounds_of
from ....core.common.feedback import checkpoint
from ..plane.crs import describe
from ..plane.plane import Plane
from ..plane.projection import transformer
from ..reports.figures import figure
from ..running.compat import PARTIAL_LABELS, tr
from .contents import SPARE, Kit

_DPI = 150
_MM = _DPI / 25.4
_MOST_IN_LEGEND = 24


def write_printout(path: Path, kit: Kit, plane: Plane, layers: Sequence[QgsVectorLayer]) -> None:
    """Raises OSError if it cannot be written."""
    writer, painter = QPdfWriter(str(path)), QPainter()
    writer.setTitle(kit.title)
    writer.setResolution(_DPI)
    writer.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
    writer.setPageMargins(QMarginsF(12, 14, 12, 14), QPageLayout.Unit.Millimeter)
    if not painter.begin(writer):
        raise OSError(f"{path.name} cannot be opened")
    try:
        width, height = writer.width(), writer.height() - 6 * _MM
        heading = _document(_heading(kit), writer)
        heading.drawContents(painter)
        painter.save()
        painter.translate(0, heading.size().height())
        _draw_map(painter, QSize(width, int(height - heading.size().height() - 42 * _MM)), kit, plane, layers)
        painter.restore()
        table = _document(_table(kit), writer, height)
        for page in range(table.pageCount()):
            checkpoint(page / table.pageCount())
            writer.newPage()
            painter.save()
            painter.translate(0, -page * height)
            table.drawContents(painter, QRectF(0, page * height, width, height))
            painter.restore()
            painter.setFont(QFont("sans-serif", 8))
            painter.drawText(
                0, writer.height(), tr("{}: page {} of {}").format(kit.title, page + 2, table.pageCount() + 1)
            )
    finally:
        painter.end()


def _document(html: str, writer: QPdfWriter, height: float | None = None) -> QTextDocument:
    """In pages of this height, or in one piece."""
    document: Any = QTextDocument()
    document.documentLayout().setPaintDevice(writer)
    document.setDefaultFont(QFont("sans-serif", 9))
    document.setHtml(html)
    document.setPageSize(QSizeF(writer.width(), height or -1))
    return document


def _heading(kit: Kit) -> str:
    spares = sum(site.role == SPARE for site in kit.sites)
    counts = tr("{:,} sites to visit and {:,} spares. Made on {}.").format(
        len(kit.sites) - spares, spares, date.today()
    )
    rule = tr(
        "Record a status for every site, also for one that you cannot use. Replace such a site with the next spare of "
        "its stratum, strictly in order, however far away that is."
    )
    return f"<h1>{escape(kit.title)}</h1><p>{escape(counts)} {escape(rule)}</p><p></p>"


def _draw_map(painter: QPainter, size: QSize, kit: Kit, plane: Plane, layers: Sequence[QgsVectorLayer]) -> None:
    layer = kit.sample.layer
    boxes = (layer.geometries[site.row].boundingBox() for site in kit.sites)
    corners = [
        (x, y) for box in boxes for x in (box.xMinimum(), box.xMaximum()) for y in (box.yMinimum(), box.yMaximum())
    ]
    xmin, ymin, xmax, ymax = bounds_of(transformer(layer.crs, plane.crs, plane.context)(np.array(corners)))
    margin = max(xmax - xmin, ymax - ymin) / 8 or 500 / plane.ground.unit
    settings = QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(plane.crs)
    settings.setTransformContext(plane.context)
    settings.setOutputSize(size)
    settings.setOutputDpi(_DPI)
    labelling = settings.labelingEngineSettings()
    labelling.setFlag(PARTIAL_LABELS, False)
    settings.setLabelingEngineSettings(labelling)
    settings.setBackgroundColor(QColor("white"))
    settings.setExtent(QgsRectangle(xmin - margin, ymin - margin, xmax + margin, ymax + margin))
    painter.save()
    painter.setClipRect(0, 0, size.width(), size.height())
    QgsMapRendererCustomPainterJob(settings, painter).renderSynchronously()
    painter.restore()
    painter.drawRect(0, 0, size.width(), size.height())

    painter.translate(0, size.height() + 4 * _MM)
    painter.setFont(QFont("sans-serif", 8))
    centre = np.array([[xmin + xmax, ymin + ymax]]) / 2
    _draw_scale_bar(painter, settings.mapUnitsPerPixel() * math.sqrt(plane.ground.area_scale(centre)[0]))
    renderer: Any = layers[0].renderer()
    for number, category in enumerate(renderer.categories()[:_MOST_IN_LEGEND]):
        x, y, side = number % 4 * size.width() / 4, (8 + number // 4 * 5) * _MM, 5 * _MM
        painter.drawImage(QRectF(x, y, side, side), category.symbol().asImage(QSize(20, 20)))
        text = painter.fontMetrics().elidedText(
            category.label(), Qt.TextElideMode.ElideMiddle, int(size.width() / 4 - 7 * _MM)
        )
        painter.drawText(int(x + 6 * _MM), int(y + 3.5 * _MM), text)


def _draw_scale_bar(painter: QPainter, metres_in_dot: float) -> None:
    longest = 60 * _MM * metres_in_dot
    power = 10.0 ** math.floor(math.log10(longest))
    metres = max(step * power for step in (1, 2, 5) if step * power <= longest)
    part = metres / metres_in_dot / 4
    for number in range(4):
        painter.setBrush(QColor("white" if number % 2 else "black"))
        painter.drawRect(QRectF(number * part, 0, part, 2 * _MM))
    text = f"{figure(metres / 1000)} km" if metres >= 1000 else f"{figure(metres)} m"
    painter.drawText(int(4 * part + 2 * _MM), int(2.2 * _MM), tr("{}. Grid north is up.").format(text))


def _table(kit: Kit) -> str:
    layer, sites = kit.sample.layer, kit.sites
    columns = {tr("Site"): [site.id for site in sites], tr("Use"): [site.use for site in sites]}
    notes = []
    if kit.has_short_names:
        columns[tr("On the GPS")] = [site.waypoint for site in sites]
    if sites[0].stratum is not None:
        columns[tr("Stratum")] = [str(site.stratum) for site in sites]
    if math.isfinite(sites[0].lon):
        columns.update(
            {
                tr("Latitude"): [f"{site.lat:.5f}" for site in sites],
                tr("Longitude"): [f"{site.lon:.5f}" for site in sites],
            }
        )
        notes.append(tr("Latitude and longitude are in WGS 84."))
    if not layer.crs.isGeographic():
        xy = layer.places(np.array([site.row for site in sites]))
        columns.update({name: [f"{each:.1f}" for each in values] for name, values in zip("xy", xy.T.tolist())})
        notes += [tr("x and y are in {}.").format(describe(layer.crs))] if layer.crs.isValid() else []
    header = "".join(f"<th>{escape(name)}</th>" for name in columns) + f'<th width="16%">{escape(tr("Status"))}</th>'
    rows = []
    for site, cells in zip(sites, zip(*columns.values())):
        shade = ' bgcolor="#eeeeee"' if site.role == SPARE else ""
        rows.append(f"<tr{shade}>{''.join(f'<td>{escape(cell)}</td>' for cell in cells)}<td></td></tr>")
    opening = '<table width="100%" border="1" cellspacing="0" cellpadding="3" style="border-collapse: collapse">'
    return f"<p>{escape(' '.join(notes))}</p>{opening}<thead><tr>{header}</tr></thead>{''.join(rows)}</table>"
