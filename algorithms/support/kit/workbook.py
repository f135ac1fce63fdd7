"""The kit's workbook. GDAL's writer could give it neither lists to pick from nor columns of dates."""

from __future__ import annotations

import math
import zipfile
from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import Any

from ..running.compat import TEXT
from ..writing.formats import xml_safe
from .contents import DATE, GIVEN, Column, Kit, cells_of

_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN, _RELATED = f"{_SCHEMAS}/spreadsheetml/2006/main", f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_PLAIN, _BOLD, _DATE, _TEXT = range(4)
_LONGEST_LIST = 255


def _relationships(*targets: tuple[str, str]) -> str:
    links = (
        f'<Relationship Id="r{at}" Type="{_RELATED}/{kind}" Target="{path}"/>'
        for at, (kind, path) in enumerate(targets)
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{"".join(links)}</Relationships>'


_PARTS = {
    "[Content_Types].xml": f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
    '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
    f'<Override PartName="/xl/workbook.xml" ContentType="{_TYPE}.sheet.main+xml"/>'
    f'<Override PartName="/xl/worksheets/sheet1.xml" ContentType="{_TYPE}.worksheet+xml"/>'
    f'<Override PartName="/xl/styles.xml" ContentType="{_TYPE}.styles+xml"/></Types>',
    "_rels/.rels": _relationships(("officeDocument", "xl/workbook.xml")),
    "xl/_rels/workbook.xml.rels": _relationships(("worksheet", "worksheets/sheet1.xml"), ("styles", "styles.xml")),
    "xl/workbook.xml": f'<workbook xmlns="{_MAIN}" xmlns:r="{_RELATED}">'
    '<sheets><sheet name="visits" sheetId="1" r:id="r0"/></sheets></workbook>',
    "xl/styles.xml": f'<styleSheet xmlns="{_MAIN}"><numFmts><numFmt numFmtId="164" formatCode="yyyy-mm-dd"/></numFmts>'
    '<fonts><font><sz val="11"/></font><font><b/><sz val="11"/></font></fonts>'
    '<fills><fill><patternFill patternType="none"/></fill></fills><borders><border/></borders>'
    '<cellStyleXfs><xf/></cellStyleXfs><cellXfs><xf numFmtId="0"/><xf numFmtId="0" fontId="1" applyFont="1"/>'
    '<xf numFmtId="164" applyNumberFormat="1"/><xf numFmtId="49" applyNumberFormat="1"/></cellXfs></styleSheet>',
}


def _letters(index: int) -> str:
    return (_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def _row(number: int, values: Sequence[Any], style: int) -> str:
    """Text goes in as text, so that none can become a formula."""
    cells = []
    for index, value in enumerate(values):
        place = f'r="{_letters(index)}{number}"'
        if isinstance(value, str):
            cells.append(f'<c {place} s="{style}" t="inlineStr"><is><t>{escape(xml_safe(value), False)}</t></is></c>')
        elif value is not None and math.isfinite(value):
            cells.append(f"<c {place}><v>{value!r}</v></c>")
    return f'<row r="{number}">{"".join(cells)}</row>'


def _sheet(columns: Sequence[Column], rows: Sequence[Sequence[Any]]) -> str:
    widths, lists = [], []
    for index, column in enumerate(columns):
        longest = max(len(str(each or "")) for each in [column.name, *(row[index] for row in rows)])
        style = {DATE: _DATE, TEXT: _TEXT}.get(column.kind, _PLAIN)
        widths.append(
            f'<col min="{index + 1}" max="{index + 1}" width="{min(max(longest + 3, 12), 40)}" style="{style}" '
            f'customWidth="1"/>'
        )
        choices = ",".join(column.choices).replace('"', '""')
        if 0 < len(choices) <= _LONGEST_LIST:
            span = f"{_letters(index)}2:{_letters(index)}{len(rows) + 1000}"
            formula = f'<formula1>"{escape(xml_safe(choices), False)}"</formula1>'
            lists.append(f'<dataValidation type="list" allowBlank="1" sqref="{span}">{formula}</dataValidation>')
    lines = [_row(1, [each.name for each in columns], _BOLD), *(_row(at, row, _TEXT) for at, row in enumerate(rows, 2))]
    frozen = '<pane xSplit="1" ySplit="1" topLeftCell="B2" activePane="bottomRight" state="frozen"/>'
    return (
        f'<worksheet xmlns="{_MAIN}"><sheetViews><sheetView workbookViewId="0">{frozen}</sheetView></sheetViews>'
        f"<cols>{''.join(widths)}</cols><sheetData>{''.join(lines)}</sheetData>"
        f"<dataValidations>{''.join(lists)}</dataValidations></worksheet>"
    )


def write_workbook(path: Path, kit: Kit) -> None:
    """A row for each site, and the earlier visits."""
    rows = [
        dict(
            zip(GIVEN, (each.id, kit.occasion or None, each.stratum, each.use, round(each.lon, 6), round(each.lat, 6)))
        )
        for each in kit.sites
    ]
    given = [Column(name, "" if name in ("lon", "lat") else TEXT) for name in GIVEN if rows[0][name] is not None]
    blank = [None] * len(kit.columns)
    table = [[*(row[each.name] for each in given), *blank] for row in rows]
    earlier = [[*(visit.get(each.name) for each in given), *cells_of(visit, kit.columns)] for visit in kit.earlier]
    # Occasions that are only names take their order from the rows.
    table = table + earlier if any(map(str.isdigit, kit.occasion)) else earlier + table
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as book:
        for name, text in {**_PARTS, "xl/worksheets/sheet1.xml": _sheet([*given, *kit.columns], table)}.items():
            book.writestr(name, f'<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n{text}')
