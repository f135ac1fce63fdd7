"""How many sites each stratum gets."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction

import numpy as np

from ..common.feedback import listed, warn
from ..common.limits import MAX_SITES
from ..errors import SamplingError
from ..resources.strata import as_text, is_blank, meant_by

_TABLE = "The table of sizes"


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
