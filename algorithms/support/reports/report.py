"""Self-contained HTML reports. All text is escaped here, so callers pass it plain."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from html import escape

from ..running.about import version
from ..running.compat import tr
from .figures import NOTHING, figure

_MOST_ROWS = 500
_CSS = """
body { font: 15px/1.5 sans-serif; color: #222; background: #fff; max-width: 52em; margin: 2em auto; padding: 0 1em; }
h1, h2, p, td { overflow-wrap: anywhere; }
h2 { margin-top: 1.8em; border-bottom: 1px solid #ddd; break-after: avoid; }
table { border-collapse: collapse; margin: 1em 0; font-size: 14px; }
th, td { padding: .25em .7em; border-bottom: 1px solid #e4e4e4; text-align: left; vertical-align: top; }
tr, svg, .warning { break-inside: avoid; }
.finding { font-size: 1.25em; }
.about { display: flex; flex-wrap: wrap; gap: 0 2em; align-items: flex-start; }
.about table { flex: 1 1 20em; }
.about th { white-space: nowrap; }
.number { text-align: right; white-space: nowrap; }
.warning { background: #fff4e0; border-left: 4px solid #e69f00; padding: .4em .8em; }
svg { max-width: 100%; height: auto; font: 12px sans-serif; }
footer { margin-top: 3em; color: #666; font-size: 13px; }
@media print { body { margin: 0; max-width: none; font-size: 11pt; } table { font-size: 9.5pt; } }
"""


class Report:
    """It opens with the `finding`, some `facts` and a drawing, and closes with the `method`."""

    def __init__(self, title: str, finding: str, facts: Mapping[str, str], method: str, drawing: str = "") -> None:
        self._title, self._method = title, [method]
        rows = {**facts, tr("Date"): date.today().isoformat()}
        about = "".join(
            f"<tr><th>{escape(name)}</th><td>{escape(text)}</td></tr>" for name, text in rows.items() if text
        )
        self._opening = [
            f"<h1>{escape(title)}</h1>",
            f'<p class="finding">{escape(finding)}</p>',
            f'<div class="about"><table>{about}</table>{drawing}</div>',
        ]
        self._body: list[str] = []

    def heading(self, text: str) -> None:
        self._body.append(f"<h2>{escape(text)}</h2>")

    def paragraph(self, text: str) -> None:
        self._body.append(f"<p>{escape(text)}</p>")

    def method(self, text: str) -> None:
        self._method.append(text)

    def plot(self, svg: str) -> None:
        """Add a drawing from `plots`, which escapes its own text."""
        self._body.append(f"<div>{svg}</div>")

    def table(self, header: Sequence[str], rows: Sequence[Sequence[object]], text_columns: int = 1) -> None:
        """Columns after the first few hold numbers. Those that are empty throughout are left out."""
        texts = [[_text(each) for each in row] for row in rows[:_MOST_ROWS]]
        shown = [column for column in range(len(header)) if any(row[column] not in ("", NOTHING) for row in texts)]

        def line(tag: str, values: Sequence[str]) -> str:
            kinds = ("" if column < text_columns else ' class="number"' for column in shown)
            cells = (f"<{tag}{kind}>{escape(values[column])}</{tag}>" for kind, column in zip(kinds, shown))
            return f"<tr>{''.join(cells)}</tr>"

        self._body += [f"<table><thead>{line('th', header)}</thead>", *(line("td", row) for row in texts), "</table>"]
        if len(rows) > _MOST_ROWS:
            self.paragraph(tr("The output table has all {} rows.").format(len(rows)))

    def html(self, warnings: Iterable[str]) -> str:
        notes = [f'<p class="warning">{escape(warning)}</p>' for warning in warnings]
        method = [f"<h2>{escape(tr('Method'))}</h2>", *(f"<p>{escape(text)}</p>" for text in self._method)]
        body = "\n".join([*self._opening, *notes, *self._body, *method])
        return (
            f'<!DOCTYPE html>\n<html><head><meta charset="utf-8"><title>{escape(self._title)}</title>'
            f"<style>{_CSS}</style></head>\n<body>\n{body}\n<footer>Halton Sampling "
            f"{version()}</footer></body></html>\n"
        )


def _text(value: object) -> str:
    if isinstance(value, float):
        return figure(value)
    return "" if value is None else f"{value:,}" if isinstance(value, int) else str(value)
