"""Strata and their sample sizes."""

from __future__ import annotations

import math
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction

import numpy as np

from ..common.feedback import counted, listed, warn
from ..common.limits import MAX_SITES
from ..errors import SamplingError
from ..geometry.shapes import Shape, polygons_of
from .overlaps import Overlap

# Neighbouring strata are often drawn with slivers in common. Shares are of the smaller stratum's area, and the
# width of the side of a square as large.
_TRIFLING_SHARE, _SLIVER_SHARE, _SLIVER_WIDTH = 0.001, 0.05, 0.02
_TABLE = "The table of sizes"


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


def apportion(total: int, shares: Sequence[float]) -> list[int]:
    """Whole numbers in proportion to `shares` that sum to `total`, by largest remainders."""
    whole = sum(map(Fraction, shares))
    quotas = [total * Fraction(share) / whole for share in shares]
    sizes = [int(quota) for quota in quotas]
    # Rounded, so that equal strata tie on every machine and the earlier one wins.
    by_remainder = sorted(range(len(sizes)), key=lambda i: -round(float(quotas[i] - sizes[i]), 9))
    for i in by_remainder[: total - sum(sizes)]:
        sizes[i] += 1
    return sizes


def proportional_sizes(n: int, names: Sequence[str], measures: Sequence[float]) -> list[int]:
    sizes = apportion(n, measures)
    missed = [name for name, size, measure in zip(names, sizes, measures) if measure and not size]
    if missed:
        warn(
            f"Too small to get a site in proportion, so estimates will leave them out: {listed(missed)}. "
            "Raise the sample size, or give the sizes in a table."
        )
    return sizes


def _size(value: object, name: str, source: str) -> int:
    try:
        number = float(str(value))
    except ValueError:
        number = -1.0
    if not (number.is_integer() and 0 <= number <= MAX_SITES):
        shown = "NULL" if is_blank(value) else f'"{value}"'
        raise SamplingError(
            f'{source} gives {shown} as the size of stratum "{name}". '
            f"Use a whole number up to {MAX_SITES:,}; 0 skips the stratum."
        )
    return int(number)


def _agreed(sizes: dict[str, set[int]], source: str) -> dict[str, int]:
    for name, found in sizes.items():
        if len(found) > 1:
            raise SamplingError(
                f'{source} gives stratum "{name}" conflicting sizes: {listed(sorted(found))}. Give it just one.'
            )
    return {name: min(found) for name, found in sizes.items()}


def sizes_from_field(values: Sequence[object], names: Sequence[str], stratum: np.ndarray, field: str) -> list[int]:
    source = f'The field "{field}"'
    sizes = defaultdict(set)
    for value, number in zip(values, stratum.tolist()):
        if number >= 0:
            sizes[names[number]].add(_size(value, names[number], source))
    agreed = _agreed(sizes, source)
    return [agreed[name] for name in names]


def sizes_by_label(cells: Sequence[object]) -> dict[str, int]:
    """From the cells of a two-column table, row by row: stratum, size, stratum, size ..."""
    if len(cells) % 2:
        raise SamplingError(f"{_TABLE} has an odd number of cells. Give a stratum and a size in each row.")
    sizes = defaultdict(set)
    for label, value in zip(cells[::2], cells[1::2]):
        if not (is_blank(label) and is_blank(value)):
            sizes[as_text(label)].add(_size(value, as_text(label), _TABLE))
    return _agreed(sizes, _TABLE)


def as_labelled(values: Sequence[object], labels: Iterable[str]) -> list[object]:
    """The values, with those that one row of a table of sizes stands for made the same."""
    meant, spellings = meant_by(labels), defaultdict(list)
    for text in sorted({as_text(value) for value in values if not is_blank(value)}):
        spellings[meant(text)].append(text)
    same = {}
    for label, texts in spellings.items():
        if label is not None and len(texts) > 1:
            warn(f"{_TABLE} has one row for {listed(texts)}, so they were taken as one stratum.")
            same.update(dict.fromkeys(texts, label if label in texts else texts[0]))
    return [same.get(as_text(value), value) for value in values] if same else list(values)


def sizes_from_table(sizes: Mapping[str, int], names: Sequence[str]) -> list[int]:
    label_of, name_of = meant_by(sizes), meant_by(names)
    labels = {name: label_of(name) for name in names}
    found: dict[str, set[int]] = {name: set() if label is None else {sizes[label]} for name, label in labels.items()}
    unknown = []
    for label in sizes.keys() - labels.values():
        name = name_of(label)
        if name is None:
            unknown.append(label)
        else:
            found[name].add(sizes[label])
    if unknown:
        raise SamplingError(
            f"{_TABLE} names {listed(sorted(unknown))}, which no feature has. The strata are {listed(names)}. "
            "Correct or delete those rows."
        )
    missing = [name for name in names if not found[name]]
    if missing:
        raise SamplingError(f"{_TABLE} has no row for {listed(missing)}. Add one for each; size 0 skips a stratum.")
    return list(_agreed(found, _TABLE).values())
