"""Writes docs/algorithms.md from the algorithms' own definitions."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from qgis.core import QgsApplication

import checkout
from halton_sampling.algorithms.base import PAPERS
from halton_sampling.algorithms.provider import ALGORITHMS
from halton_sampling.algorithms.support.running.compat import ADVANCED

PAGE = checkout.ROOT / "docs" / "algorithms.md"
_KINDS = {
    "source": "layer",
    "sink": "output layer",
    "fileDestination": "output file",
    "string": "text",
    "enum": "choice",
}


def _row(definition: Any) -> str:
    kind, default, help_text = (
        _KINDS.get(definition.type(), definition.type()),
        definition.defaultValue(),
        definition.help(),
    )
    if kind == "choice":
        help_text += " " + "; ".join(f"{number}: {name}" for number, name in enumerate(definition.options())) + "."
    shown = "" if default is None else f"`{default}`"
    shown = shown or ("" if definition.checkValueIsAcceptable(None) else "required")
    label = definition.description() + (" (advanced)" if definition.flags() & ADVANCED else "")
    return f"| `{definition.name()}` | {label} | {kind} | {shown} | {help_text} |"


def _section(algorithm: Any) -> Iterator[str]:
    yield f"## {algorithm.displayName()}"
    yield f"`{algorithm.id()}`, in the group {algorithm.group()}."
    yield from algorithm.paragraphs()
    header = ["| Parameter | Label | Type | Default | Meaning |", "| --- | --- | --- | --- | --- |"]
    yield "\n".join([*header, *map(_row, algorithm.parameterDefinitions())])
    values = [each for each in algorithm.outputDefinitions() if not algorithm.parameterDefinition(each.name())]
    if values:
        yield "Also returns " + ", ".join(f"`{each.name()}` ({each.description()})" for each in values) + "."
    yield "Sources: " + " ".join(PAPERS[key] for key in algorithm.papers)


def page() -> str:
    registry: Any = QgsApplication.processingRegistry()
    algorithms = [registry.algorithmById(f"halton:{each.key}") for each in ALGORITHMS]
    links = (f"- [{each.displayName()}](#{each.displayName().lower().replace(' ', '-')})" for each in algorithms)
    opening = [
        "# Algorithm reference",
        "`make reference` writes this page from the algorithms, and a test keeps it current. "
        "[Fields and files](fields.md) describes the outputs.",
        "\n".join(links),
    ]
    return "\n\n".join([*opening, *(block for each in algorithms for block in _section(each))]) + "\n"


if __name__ == "__main__":
    checkout.start_qgis()
    PAGE.write_text(page(), encoding="utf-8")
