"""Strata and their sample sizes."""

from __future__ import annotations

import math
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from ..common.feedback import counted, listed, warn
from ..errors import SamplingError
from ..geometry.shapes import Shape, polygons_of
from .overlaps import Overlap

# Neighbouring strata are often drawn with slivers in common. Shares are of the smaller stratum's area, and the
# width of the side of a square as large.
_TRIFLING_SHARE, _SLIVER_SHARE, _SLIVER_WIDTH = 0.001, 0.05, 0.02


def as_text(value: object) -> str:
    """A value as users see it, so that 3 and 3.0 name the same thing."""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def is_blank(value: object) -> bool:
    return value is None or value != value or (isinstance(value, str) and not value.strip())


def natural_order(name: str) -> tuple[int, float, str]:
    """A sort key that puts numbers first, by value."""
    is_number = name.removeprefix("-").replace(".", "", 1).isdecimal()
    return (0, float(name), name) if is_number else (1, 0, name)


def loose(name: str) -> str:
    """What is left of a name that a person would type: not its case, spaces or line breaks."""
    return "".join(unicodedata.normalize("NFC", name).replace("\u200b", "").replace("\ufeff", "").split()).casefold()


def meant_by(names: Iterable[str]) -> Callable[[str], str | None]:
    """A look-up of the one name that a text means: exactly, else but for spaces at its ends, else loosely."""
    keys: list[Callable[[str], str]] = [str, str.strip, loose]
    found: list[dict[str, list[str]]] = [defaultdict(list) for _ in keys]
    for name in dict.fromkeys(names):
        for key, table in zip(keys, found):
            table[key(name)].append(name)

    def meant(text: str) -> str | None:
        matches = (table.get(key(text), []) for key, table in zip(keys, found))
        return next((each[0] for each in matches if len(each) == 1), None)

    return meant


def warn_of_lookalikes(names: Iterable[str], field: str) -> None:
    alike = defaultdict(list)
    for name in names:
        alike[loose(name)].append(name)
    doubtful = [name for group in alike.values() if len(group) > 1 for name in group]
    if doubtful:
        warn(
            f'In "{field}", {listed(doubtful)} differ only by case or spaces and were kept apart. '
            "If they mean the same, make them identical and run again."
        )


def stratify(values: Sequence[object], used: np.ndarray, field: str) -> tuple[list[str], np.ndarray]:
    """The names of the strata in order, and each feature's number among them: -1 if it is not `used`."""
    rows = np.unique(used).tolist()
    blank = [row + 1 for row in rows if is_blank(values[row])]
    if blank:
        raise SamplingError(
            f'The stratum field "{field}" is NULL or blank for {counted(len(blank), "feature")} '
            f"(rows {listed(blank)}). Give them a stratum, or filter them out."
        )
    texts = [as_text(values[row]) for row in rows]
    names = sorted(set(texts), key=natural_order)
    warn_of_lookalikes(names, field)
    number = {name: i for i, name in enumerate(names)}
    stratum = np.full(len(values), -1)
    stratum[rows] = [number[text] for text in texts]
    return names, stratum


def check_overlaps(
    overlaps: Sequence[Overlap],
    names: Sequence[str],
    stratum: np.ndarray,
    sizes: np.ndarray,
    area_scale: Callable[[np.ndarray], np.ndarray],
) -> None:
    """Refuse strata that share ground, unless only by slivers. `area_scale` gives the m² in a square unit."""
    shared: dict[tuple[int, ...], list[Shape]] = defaultdict(list)
    for overlap in overlaps:
        if overlap.lost is not None:
            shared[tuple(sorted((stratum[overlap.feature], stratum[overlap.earlier])))] += polygons_of(overlap.lost)
    slivers: list[tuple[float, str]] = []
    serious: list[tuple[float, str]] = []
    for (one, other), pieces in shared.items():
        size, smaller = sum(piece.area for piece in pieces), min(sizes[one], sizes[other])
        place = np.array(max(pieces, key=lambda piece: piece.area).representative_point().coords[:1])
        metres = float(f"{size * area_scale(place)[0]:.3g}")
        text = (
            f'"{names[one]}" with "{names[other]}" by {metres:,.{0 if metres >= 10 else 3}f} m² '
            f"({size / smaller:.2%} of the smaller), near {place[0, 0]:.8g}, {place[0, 1]:.8g}"
        )
        width = max(2 * piece.area / piece.length for piece in pieces)
        thin = width <= _SLIVER_WIDTH * math.sqrt(smaller) and size <= _SLIVER_SHARE * smaller
        (slivers if thin or size <= _TRIFLING_SHARE * smaller else serious).append((size, text))
    texts = [text for _, text in sorted(serious or slivers, reverse=True)]
    pairs = "; ".join(texts[:5]) + (f"; and {len(texts) - 5:,} more" if len(texts) > 5 else "")
    if serious:
        raise SamplingError(
            f"Strata overlap: {pairs}. A place can be in one stratum only: remove the overlap, "
            "for instance with the Difference tool."
        )
    if slivers:
        warn(f"Strata overlap by slivers, which were counted once, for the feature that comes first: {pairs}.")


def subject(stratum: str | None, whole: str = "The input") -> str:
    """How a message refers to a stratum, or to the whole where there are none."""
    return whole if stratum is None else f'Stratum "{stratum}"'


def require_units(stratum: str | None, available: int, n: int, oversample: int, noun: str, nouns: str) -> None:
    """Refuse to draw more from a finite population than it has."""
    if n + oversample > available:
        spare = f" ({n:,} plus an oversample of {oversample:,})" if oversample else ""
        raise SamplingError(
            f"{subject(stratum)} has {counted(available, noun, nouns)} but {n + oversample:,} were requested{spare}. "
            f"Lower its sample size{' and oversample' if oversample else ''} to {available:,} or "
            f"fewer{' together' if oversample else ''}."
        )
