"""Text that a spreadsheet would run as a formula, guarded by an apostrophe in a way that can be undone."""

from __future__ import annotations

import re

# Text that already has apostrophes gets one more, so that taking one off always gives it back.
_FORMULA = re.compile(r"'*(?:\s*[=+\-@\uff1d\uff0b\uff0d\uff20].|of:=)", re.DOTALL)
_NUMBER = re.compile(r"[+-][0-9]+(?:\.[0-9]+)?(?:[eE][+-]?[0-9]+)?")


def guarded(text: str) -> str:
    return "'" + text if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def restored(text: str) -> str:
    return text[1:] if text.startswith("'") and guarded(text[1:]) == text else text
