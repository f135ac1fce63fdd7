"""The manual as web pages, for the ZIP. It knows just the Markdown that the manual uses."""

from __future__ import annotations

import re
from collections.abc import Iterator
from html import escape
from pathlib import Path

_CSS = """
body { font: 16px/1.5 sans-serif; color: #222; background: #fff; max-width: 56em; margin: 1.5em auto; padding: 0 1em; }
table { border-collapse: collapse; font-size: 14px; display: block; overflow-x: auto; }
th, td { border-bottom: 1px solid #ddd; padding: .3em .6em; text-align: left; vertical-align: top; }
pre { background: #f4f4f4; padding: .7em; overflow-x: auto; }
img { max-width: 100%; }
"""
_INLINE = re.compile(r"`([^`]+)`|(!?)\[([^\]]+)\]\(([^)]+)\)|\*\*(.+?)\*\*|\*([^*\s][^*]*)\*", re.DOTALL)


def anchor(heading: str) -> str:
    return re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-")


def _span(match: re.Match[str]) -> str:
    code, image, text, target, bold, italic = match.groups()
    if code:
        return f"<code>{code}</code>"
    if target:
        target = re.sub(r"\.md(?=#|$)", ".html", target)
        return f'<img src="{target}" alt="{text}">' if image else f'<a href="{target}">{_INLINE.sub(_span, text)}</a>'
    return f"<b>{_INLINE.sub(_span, bold)}</b>" if bold else f"<i>{italic}</i>"


def _inline(text: str) -> str:
    return _INLINE.sub(_span, escape(text.strip()))


def _block(text: str) -> str:
    if heading := re.fullmatch(r"(#+) (.*)", text):
        level = len(heading[1])
        return f'<h{level} id="{anchor(heading[2])}">{_inline(heading[2])}</h{level}>'
    if text.startswith("|"):
        header, _, *rows = (re.split(r"(?<!\\)\|", line)[1:-1] for line in text.splitlines())
        lines = [
            "".join(f"<{tag}>{_inline(cell)}</{tag}>".replace("\\|", "|") for cell in row)
            for tag, row in [("th", header), *(("td", row) for row in rows)]
        ]
        return f"<table><tr>{'</tr><tr>'.join(lines)}</tr></table>"
    if re.match(r"- |1\. ", text):
        tag, items = "ul" if text[0] == "-" else "ol", re.split(r"(?m)^(?:-|\d+\.) ", text)[1:]
        return f"<{tag}>{''.join(f'<li>{_inline(item)}</li>' for item in items)}</{tag}>"
    return f"<p>{_inline(text)}</p>"


def page(markdown: str, home: str) -> str:
    parts = re.split(r"(?ms)^```\w*\n(.*?)^```$", re.sub(r"<!--.*?-->\n", "", markdown))
    body = []
    for prose, code in zip(parts[::2], [*parts[1::2], ""]):
        body += [_block(block.strip()) for block in prose.split("\n\n") if block.strip()]
        body += [f"<pre>{escape(code)}</pre>"] if code else []
    title = escape(markdown.splitlines()[0].lstrip("# "))
    head = f'<head><meta charset="utf-8"><title>{title}</title><style>{_CSS}</style></head>'
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en">',
            head,
            f'<body><a href="{home}">Halton Sampling manual</a>',
            *body,
            "</body></html>\n",
        ]
    )


def files(docs: Path) -> Iterator[tuple[str, bytes]]:
    """Each file's name within the manual, and its content."""
    for path in sorted(each for each in docs.rglob("*") if each.is_file()):
        name = path.relative_to(docs)
        if path.suffix == ".md":
            home = "../" * (len(name.parts) - 1) + "index.html"
            yield name.with_suffix(".html").as_posix(), page(path.read_text(encoding="utf-8"), home).encode()
        else:
            yield name.as_posix(), path.read_bytes()
