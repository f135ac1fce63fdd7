"""Strata and their sample sizes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction

import numpy as np

from .errors import SamplingError
from .feedback import counted, listed, warn
from .limits import MAX_SITES
from .overlay import Overlap

# Neighbouring strata are often drawn with slivers in common. More than this share of one is a real overlap.
_TOLERATED_OVERLAP = 0.001


def as_text(value: object) -> str:
    """A value as users see it, so that 3 and 3.0 name the same thing."""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def is_blank(value: object) -> bool:
    return value is None or value != value or (isinstance(value, str) and not value.strip())


def natural_order(name: str) -> tuple[int, float, str]:
    """A sort key that puts numbers first, by value."""
    is_number = name.removeprefix("-").replace(".", "", 1).isdecimal()
    return (0, float(name), name) if is_number else (1, 0, name)


def warn_of_lookalikes(names: Iterable[str], field: str) -> None:
    alike = defaultdict(list)
    for name in names:
        alike["".join(name.split()).casefold()].append(name)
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


def check_overlaps(overlaps: Sequence[Overlap], names: Sequence[str], stratum: np.ndarray, sizes: np.ndarray) -> None:
    """Refuse strata that share ground, unless only by slivers."""
    shared: dict[tuple[int, int], float] = defaultdict(float)
    for overlap in overlaps:
        one, other = sorted((stratum[overlap.feature], stratum[overlap.earlier]))
        if one != other:
            shared[one, other] += overlap.size
    serious = [pair for pair, size in shared.items() if size > _TOLERATED_OVERLAP * sizes[list(pair)].min()]
    if shared:
        pairs = listed(f'{names[one]}" with "{names[other]}' for one, other in serious or shared)
        if serious:
            raise SamplingError(
                f"Strata overlap: {pairs}. A place can be in one stratum only: remove the overlap, "
                "for instance with the Difference tool."
            )
        warn(f"Strata overlap by slivers, which went to the feature that comes first: {pairs}.")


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


def sizes_from_table(cells: Sequence[object], names: Sequence[str]) -> list[int]:
    """From the cells of a two-column table, row by row: stratum, size, stratum, size ..."""
    source = "The table of sizes"
    if len(cells) % 2:
        raise SamplingError(f"{source} has an odd number of cells. Give a stratum and a size in each row.")
    known = set(names)
    sizes = defaultdict(set)
    for label, value in zip(cells[::2], cells[1::2]):
        if not (is_blank(label) and is_blank(value)):
            name = as_text(label) if as_text(label) in known else as_text(label).strip()
            sizes[name].add(_size(value, name, source))
    unknown, missing = [name for name in sizes if name not in known], [name for name in names if name not in sizes]
    if unknown:
        raise SamplingError(
            f"{source} names {listed(unknown)}, which no feature has. The strata are {listed(names)}. "
            "Correct or delete those rows."
        )
    if missing:
        raise SamplingError(f"{source} has no row for {listed(missing)}. Add one for each; size 0 skips a stratum.")
    agreed = _agreed(sizes, source)
    return [agreed[name] for name in names]
