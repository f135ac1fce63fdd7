"""Measurements as crews write them down: with units, detection limits, codes for no value, and yes or no."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..common.feedback import counted, inform, listed, warn
from ..errors import SamplingError
from .values import Advice, has_numbers, numbers, text_of

_MEASURE = re.compile(
    r"(?P<sign>[<>\u2264\u2265]=?)?\s*(?P<number>[-+\u2212]?[.,]?[0-9](?:[0-9.,' \u2019]*[0-9])?(?:[eE][-+]?[0-9]+)?)"
    r"(?P<gap> ?)(?P<unit>[%\u2030\u00b0]\w?|/?[^\W\d][^\s,;()]{0,14}(?: [^\W\d][^\s,;()]{0,14}){0,2})?"
)
# Without a space, only these count as units: 1a and 2nd are names.
_KNOWN_UNIT = re.compile(
    r"(?:[%\u2030\u00b0]\w?|[kcmd\u00b5\u03bcun]?(?:m|g|l|s)[23\u00b2\u00b3]?|ha|t|h|min|ft|in|lb|ppm|ppb|ppt|ntu|psu)"
    r"(?:/\S+)?|/[^\W\d]\S*",
    re.IGNORECASE,
)
_NOT_DETECTED = re.compile(r"n\.?d\.?|bdl|bld|< ?(?:lod|loq|dl|mdl|rl)|not detected", re.IGNORECASE)
# Nines, other repeated digits, and the limits of 16-bit integers and 32-bit floats.
_CODE = re.compile(r"-?9{2,}(?:\.9+)?|-(\d)\1{3,}|-?3276[78]|65535|-?3\.4\d*e\+38")
_PLAIN_NUMBER = re.compile(r"-?[0-9]{1,15}(?:\.[0-9]+)?")
_RANGE = re.compile(r"[\d.]+ ?[-\u2013] ?[\d.]+ ?%?")
_TRUTHS = {"true": 1, "false": 0}
_YES, _NO = {"yes", "y"}, {"no", "n"}
_ADVICE = Advice(
    "Correct it, or list it under Codes for no value, or list the column among the Category fields.",
    "Set the Decimal mark under the advanced parameters.",
)


class BelowLimit(IntEnum):
    REFUSE = 0
    HALF = 1
    ZERO = 2
    LIMIT = 3


class Conventions(NamedTuple):
    """How a table is to be read. `codes` are further ways of writing that there is no value."""

    decimal: str | None = None
    below_limit: BelowLimit = BelowLimit.REFUSE
    codes: tuple[str, ...] = ()


def without_codes(values: Sequence[object], codes: Sequence[str]) -> list[object]:
    """With Booleans as 0 and 1, and None for each of the codes."""

    def bare(text: str) -> str:
        return re.sub(r"\.0+$", "", text.casefold().replace(",", "."))

    folded = set(map(bare, codes))
    texts = [(text_of(value) or "").casefold() for value in values]
    texts = ["" if folded and bare(text) in folded else text for text in texts]
    return [_TRUTHS.get(text, value) if text else None for value, text in zip(values, texts)]


def _parts(value: object) -> re.Match[str] | None:
    match = _MEASURE.fullmatch(text_of(value) or "") if isinstance(value, str) else None
    return match if match and (not match["unit"] or match["gap"] or _KNOWN_UNIT.fullmatch(match["unit"])) else None


def _are_ranges(values: Sequence[object]) -> bool:
    """Classes such as 0, 1-5 and >25, of which some are plain numbers. A lone range is more likely a slip."""
    texts = [text for text in map(text_of, values) if text]
    ranges = [text for text in texts if _RANGE.fullmatch(text)]
    return len(ranges) > 1 and len(set(texts) - set(ranges)) <= 4


def is_measured(values: Sequence[object], conventions: Conventions) -> bool:
    """Whether a column holds numbers. Classes such as "1 Good" or "<5", "5-10", ">10" are categories."""
    if has_numbers(values):
        return not _are_ranges(values)
    parts = [_parts(value) for value in values if value is not None and not _NOT_DETECTED.fullmatch(str(value).strip())]
    found = [each for each in parts if each]
    units = {each["unit"] or "" for each in found}
    if len(found) < len(parts):
        # Some cells are something else. Where most have a unit, those are slips to be pointed out.
        with_unit = [each for each in found if not each["sign"] and _KNOWN_UNIT.fullmatch(each["unit"] or "")]
        return 2 * len(with_unit) > len(parts)
    if all(each["sign"] for each in found):
        return conventions.below_limit != BelowLimit.REFUSE
    return len(units) == 1 or all(_KNOWN_UNIT.fullmatch(unit) for unit in units)


def measured(
    name: str,
    values: Sequence[object],
    cell: Callable[[int], str],
    conventions: Conventions,
    comma_likely: bool = False,
) -> tuple[np.ndarray, str]:
    """A column as floats, NaN where missing; and its unit, if its cells give one."""
    if conventions.decimal != "," and not comma_likely and _are_plain(values):
        # Most columns are, and reading them cell by cell would be most of a run's time.
        return _without_usual_codes(name, np.array(values, float)), ""
    bare, factor = list(values), np.ones(len(values))
    units: dict[str, list[int]] = {}
    limits = []
    for row, value in enumerate(values):
        if isinstance(value, str) and _NOT_DETECTED.fullmatch(value.strip()):
            if conventions.below_limit != BelowLimit.ZERO:
                raise SamplingError(
                    f'{cell(row)} holds "{value.strip()}", which gives no limit. Write the limit, as in <0.5, or set '
                    '"Values below a limit" to zero. Leaving it empty would bias the estimates upwards.'
                )
            bare[row] = 0
            limits.append(row)
        elif parts := _parts(value):
            bare[row] = parts["number"]
            if parts["unit"]:
                units.setdefault(parts["unit"].replace("L", "l"), []).append(row)
            if parts["sign"]:
                factor[row] = _share_of_limit(parts["sign"], conventions.below_limit, f'{cell(row)} holds "{parts[0]}"')
                limits.append(row)
    result = numbers(bare, cell, _ADVICE, conventions.decimal, comma_likely) * factor
    if limits:
        warn(
            f'"{name}" has {counted(len(limits), "value")} beyond a detection limit. Estimates depend on the value '
            "that you chose for them."
        )
    result = _without_usual_codes(name, result)
    return result, _unit_of(name, units, result, cell)


def _are_plain(values: Sequence[object]) -> bool:
    return all(each is None or (isinstance(each, str) and _PLAIN_NUMBER.fullmatch(each)) for each in values)


def _share_of_limit(sign: str, choice: BelowLimit, where: str) -> float:
    if choice == BelowLimit.REFUSE:
        raise SamplingError(
            f'{where}, which is only a limit. Choose what it counts as, with "Values below a limit" under the advanced '
            "parameters. Leaving it empty would bias the estimates."
        )
    return {BelowLimit.HALF: 0.5, BelowLimit.ZERO: 0.0}.get(choice, 1.0) if sign[0] in "<\u2264" else 1.0


def _unit_of(name: str, units: dict[str, list[int]], values: np.ndarray, cell: Callable[[int], str]) -> str:
    if len(units) > 1:
        rarest = min(units.values(), key=len)[0]
        raise SamplingError(f"{cell(rarest)} is in another unit than others: {listed(units)}. Convert them all to one.")
    if not units:
        return ""
    ((unit, rows),) = units.items()
    bare = np.delete(values, rows)
    bare = bare[np.isfinite(bare) & (bare != 0)]
    if unit == "%" and len(bare) and bare.max() <= 1:
        raise SamplingError(
            f"{cell(rows[0])} is a percentage, but other cells such as {bare[0]:g} may be fractions. Write all alike."
        )
    if len(bare):
        warn(
            f'"{name}" has some numbers in "{unit}" and {len(bare):,} without a unit. All were taken to be in "{unit}".'
        )
    else:
        inform(f'"{name}" was read as numbers in "{unit}". For classes, list it among the Category fields.')
    return unit


def _without_usual_codes(name: str, values: np.ndarray) -> np.ndarray:
    """Loggers and databases write -9999 and the like for no value. It is told by lying far from all the rest."""
    distinct = np.unique(values[np.isfinite(values)]).tolist()
    suspects = [each for each in distinct if _CODE.fullmatch(f"{each:.7g}")]
    rest = [each for each in distinct if each not in suspects] or [0.0]
    largest, unsigned = max(map(abs, rest)), min(rest) >= 0
    codes = [each for each in suspects if each <= -999 and (unsigned or -each > 2 * largest)]
    doubtful = [each for each in suspects if each not in codes and (abs(each) > 5 * largest or (unsigned and each < 0))]
    if codes:
        warn(f'In "{name}", {listed(f"{each:g}" for each in codes)} was taken as a code for no value.')
    if doubtful:
        warn(
            f'In "{name}", {listed(f"{each:g}" for each in doubtful)} was taken as a number, though it lies far from '
            'the rest. If it means no value, list it under "Codes for no value".'
        )
    return np.where(np.isin(values, codes), np.nan, values)


def categories(values: Sequence[object]) -> list[str | None]:
    """Tidy text, None where missing. Yes and no each take their commonest longest spelling."""
    texts = [text_of(value) for value in values]
    counts = Counter(text for text in texts if text is not None and text.casefold() in _YES | _NO)
    ranked = sorted(counts, key=lambda text: (-len(text), -counts[text], text))
    spelling = {text: next(each for each in ranked if each[0].casefold() == text[0].casefold()) for text in counts}
    return [None if text is None else spelling.get(text, text) for text in texts]


def word_for_absence(labels: Sequence[str | None]) -> str | None:
    """What an empty cell stands for in a column of yes and no, or of one mark such as x. Otherwise None."""
    words = set(filter(None, labels))
    if len(words) > 1 and not all(word.casefold() in _YES | _NO for word in words):
        return None
    return next((word for word in words if word.casefold() in _NO), "No")
