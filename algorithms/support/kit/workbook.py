"""The kit's workbook. GDAL's writer could give it neither lists to pick from nor columns of dates."""

from __future__ import annotations

import math
import re
import zipfile
from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import Any

from ..running.compat import LONG, TEXT
from ..writing.formats import xml_safe
from .contents import DATE, GIVEN, SPARE, Column, Kit, cells_of

_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN, _RELATED = f"{_SCHEMAS}/spreadsheetml/2006/main", f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_FONT = '<sz val="11"/><name val="Calibri"/>'
_PLAIN, _BOLD, _DATE, _TEXT = range(4)
_LONGEST_LIST, _LONGEST_TEXT = 255, 32_767


def _relationships(*targets: tuple[str, str]) -> str:
    links = (
        f'<Relationship Id="r{at}" Type="{_RELATED}/{kind}" Target="{path}"/>'
        for at, (kind, path) in enumerate(targets)
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{"".join(links)}</Relationships>'


def _style(number_format: int, font: int) -> str:
    parts = f'numFmtId="{number_format}" fontId="{font}" fillId="0" borderId="0" xfId="0"'
    return f'<xf {parts} applyNumberFormat="1" applyFont="1"/>'


def _book(names: Sequence[str]) -> dict[str, str]:
    """The parts that list these sheets."""
    paths = [f"worksheets/sheet{number}.xml" for number in range(1, len(names) + 1)]
    types = "".join(f'<Override PartName="/xl/{path}" ContentType="{_TYPE}.worksheet+xml"/>' for path in paths)
    sheets = "".join(f'<sheet name="{name}" sheetId="{at + 1}" r:id="r{at}"/>' for at, name in enumerate(names))
    return {
        "[Content_Types].xml": f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
        '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        '<Default Extension="xml" ContentType="application/xml"/>'
        f'<Override PartName="/xl/workbook.xml" ContentType="{_TYPE}.sheet.main+xml"/>'
        f'{types}<Override PartName="/xl/styles.xml" ContentType="{_TYPE}.styles+xml"/></Types>',
        "_rels/.rels": _relationships(("officeDocument", "xl/workbook.xml")),
        "xl/_rels/workbook.xml.rels": _relationships(
            *(("worksheet", path) for path in paths), ("styles", "styles.xml")
        ),
        "xl/workbook.xml": f'<workbook xmlns="{_MAIN}" xmlns:r="{_RELATED}">'
        '<bookViews><workbookView activeTab="0"/></bookViews>'
        f"<sheets>{sheets}</sheets></workbook>",
    }


_STYLES = (
    f'<styleSheet xmlns="{_MAIN}"><numFmts count="1"><numFmt numFmtId="164" formatCode="yyyy-mm-dd"/></numFmts><fonts '
    f'count="2"><font>{_FONT}</font><font><b/>{_FONT}</font></fonts>'
    # Excel reserves the first two fills.
    '<fills count="2"><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill>'
    '</fills><borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>'
    '<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>'
    f'<cellXfs count="4">{_style(0, 0)}{_style(0, 1)}{_style(164, 0)}{_style(49, 0)}</cellXfs>'
    '<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>'
)


def _letters(index: int) -> str:
    return (_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def _text(value: str) -> str:
    """Excel reads `_x0041_` as a letter, and calls a workbook with too long a cell damaged."""
    fitting = xml_safe(value).encode("utf-16-le", "replace")[: 2 * _LONGEST_TEXT].decode("utf-16-le", "ignore")
    return escape(re.sub("_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", fitting), False)


def _row(number: int, values: Sequence[Any], style: int) -> str:
    """Text goes in as text, so that none can become a formula."""
    cells = []
    for index, value in enumerate(values):
        place = f'r="{_letters(index)}{number}"'
        if isinstance(value, str):
            cells.append(f'<c {place} s="{style}" t="inlineStr"><is><t>{_text(value)}</t></is></c>')
        elif value is not None and math.isfinite(value):
            cells.append(f"<c {place}><v>{value!r}</v></c>")
    return f'<row r="{number}">{"".join(cells)}</row>'


def _validation(column: Column, span: str) -> str:
    """A list to pick from, or a range. A value outside that is queried, and can be kept."""
    choices = ",".join(column.choices).replace('"', '""')
    if 0 < len(choices) <= _LONGEST_LIST:
        formula = f'<formula1>"{escape(xml_safe(choices), False)}"</formula1>'
        return f'<dataValidation type="list" allowBlank="1" sqref="{span}">{formula}</dataValidation>'
    if not column.limits:
        return ""
    low, high = (max(min(each, 1e300), -1e300) for each in column.limits)
    hint, kind = escape(xml_safe(column.hint[:200])), "whole" if column.kind == LONG else "decimal"
    return (
        f'<dataValidation type="{kind}" errorStyle="warning" allowBlank="1" showInputMessage="1" showErrorMessage="1" '
        f'error="{hint}" prompt="{hint}" sqref="{span}"><formula1>{low!r}</formula1><formula2>{high!r}</formula2>'
        "</dataValidation>"
    )


def _sheet(columns: Sequence[Column], rows: Sequence[Sequence[Any]]) -> str:
    widths, lists = [], list[str]()
    for index, column in enumerate(columns):
        longest = max(len(str(each or "")) for each in [column.name, *(row[index] for row in rows)])
        style = {DATE: _DATE, TEXT: _TEXT}.get(column.kind, _PLAIN)
        widths.append(
            f'<col min="{index + 1}" max="{index + 1}" width="{min(max(longest + 3, 12), 40)}" style="{style}" '
            f'customWidth="1"/>'
        )
        lists += filter(None, [_validation(column, f"{_letters(index)}2:{_letters(index)}{len(rows) + 5000}")])
    lines = [_row(1, [each.name for each in columns], _BOLD), *(_row(at, row, _TEXT) for at, row in enumerate(rows, 2))]
    frozen = '<pane xSplit="1" ySplit="1" topLeftCell="B2" activePane="bottomRight" state="frozen"/>'
    frozen += '<selection pane="bottomRight" activeCell="B2" sqref="B2"/>'
    return (
        f'<worksheet xmlns="{_MAIN}"><sheetViews><sheetView workbookViewId="0">{frozen}</sheetView></sheetViews>'
        f"<cols>{''.join(widths)}</cols><sheetData>{''.join(lines)}</sheetData>"
        + f'<dataValidations count="{len(lists)}">{"".join(lists)}</dataValidations>' * bool(lists)
        + "</worksheet>"
    )


def write_workbook(path: Path, kit: Kit) -> None:
    """A row for each site, and the earlier visits. Repeated rows have a sheet of their own."""
    rows = [
        {
            "site_id": site.id,
            "occasion": kit.occasion or None,
            "stratum": site.stratum,
            "site_use": site.use,
            "lon": round(site.lon, 6),
            "lat": round(site.lat, 6),
            "gps_name": site.waypoint if kit.has_short_names else None,
        }
        for site in kit.sites
    ]
    given = [Column(name, "" if name in ("lon", "lat") else TEXT) for name in GIVEN if rows[0][name] is not None]
    blank = [None] * len(kit.columns)
    table = [[*(row[each.name] for each in given), *blank] for row in rows]
    earlier = [[*(visit.get(each.name) for each in given), *cells_of(visit, kit.columns)] for visit in kit.earlier]
    # Occasions that are only names take their order from the rows.
    table = table + earlier if any(map(str.isdigit, kit.occasion)) else earlier + table
    sheets = {"visits": _sheet([*given, *kit.columns], table)}
    if kit.repeated:
        keys, due = (
            [each for each in given if each.name in GIVEN[:2]],
            [row for row, site in zip(rows, kit.sites) if site.role != SPARE],
        )
        sheets["details"] = _sheet(
            [*keys, *kit.repeated], [[*(row[each.name] for each in keys), *[None] * len(kit.repeated)] for row in due]
        )
    parts = {f"xl/worksheets/sheet{number}.xml": text for number, text in enumerate(sheets.values(), 1)}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as book:
        for name, text in {**_book(list(sheets)), "xl/styles.xml": _STYLES, **parts}.items():
            book.writestr(name, f'<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n{text}')
