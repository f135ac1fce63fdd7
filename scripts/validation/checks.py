"""The claims that a validation run found not to hold."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

Rows = Iterator[Sequence[object]]
failures: list[str] = []


def expect(holds: bool, claim: str) -> None:
    if not holds:
        failures.append(claim)


def marked(text: str, missed: bool) -> str:
    """A figure that misses its target is set in bold."""
    return f"**{text}**" if missed else text
