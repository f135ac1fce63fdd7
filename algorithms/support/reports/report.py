"""Self-contained HTML reports. All text is escaped here, so callers pass it plain."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from html import escape

from ..running.about import version
from ..running.compat import tr

_MOST_ROWS = 500
_CSS = """
body { font: 15px/1.5 sans-serif; color: #222; background: #fff; max-width: 70em; margin: 2em auto; padding: 0 1em; }
h2 { margin-top: 1.8em; border-bottom: 1px solid #ddd; }
table { border-collapse: collapse; margin: 1em 0; font-size: 14px; }
th, td { padding: .25em .7em; border-bottom: 1px solid #e4e4e4; text-align: left; vertical-align: top; }
.number { text-align: right; white-space: nowrap; }
.warning { background: #fff4e0; border-left: 4px solid #e69f00; padding: .4em .8em; }
svg { max-width: 100%; height: auto; font: 12px sans-serif; }
footer { margin-top: 3em; color: #666; font-size: 13px; }
"""


def figure(value: float) -> str:
    """Four significant digits or so, without an exponent for everyday sizes."""
    if not math.isfinite(value):
        return "\u2013"
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e15 else f"{value:.4g}"


class Report:
    def __init__(self, title: str, summary: str) -> None:
        self._title, self._body = title, [f"<h1>{escape(title)}</h1>"]
        self.paragraph(summary)

    def heading(self, text: str) -> None:
        self._body.append(f"<h2>{escape(text)}</h2>")

    def paragraph(self, text: str) -> None:
        self._body.append(f"<p>{escape(text)}</p>")

    def plot(self, svg: str) -> None:
        """Add a drawing from `plots`, which escapes its own text."""
        self._body.append(f"<div>{svg}</div>")

    def table(self, header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
        numeric = [any(isinstance(row[column], (int, float)) for row in rows) for column in range(len(header))]

        def line(tag: str, values: Sequence[object]) -> str:
            texts = (figure(each) if isinstance(each, float) else "" if each is None else str(each) for each in values)
            kinds = (' class="number"' if each else "" for each in numeric)
            return (
                "<tr>" + "".join(f"<{tag}{kind}>{escape(text)}</{tag}>" for kind, text in zip(kinds, texts)) + "</tr>"
            )

        self._body += ["<table>", line("th", header), *(line("td", row) for row in rows[:_MOST_ROWS]), "</table>"]
        if len(rows) > _MOST_ROWS:
            self.paragraph(tr("The output table has all {} rows.").format(len(rows)))

    def html(self, warnings: Iterable[str]) -> str:
        notes = [f'<p class="warning">{escape(warning)}</p>' for warning in warnings]
        body = "\n".join([*self._body[:2], *notes, *self._body[2:]])
        return (
            f'<!DOCTYPE html>\n<html><head><meta charset="utf-8"><title>{escape(self._title)}</title>'
            f"<style>{_CSS}</style></head>\n<body>\n{body}\n<footer>Halton Sampling "
            f"{version()}</footer></body></html>\n"
        )
