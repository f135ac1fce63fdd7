"""Named columns of plain values, from wherever they came."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..common.feedback import listed
from ..errors import SamplingError
from .delimited import plain_name
from .values import Advice, numbers, tidy


class Columns:
    """What a layer and a table have in common. `title` names it in messages, and the case of a name does not matter."""

    title: str

    @property
    def names(self) -> Sequence[str]:
        raise NotImplementedError

    @property
    def count(self) -> int:
        raise NotImplementedError

    def values(self, index: int) -> list[Any]:
        raise NotImplementedError

    def cell(self, name: str, row: int) -> str:
        """How a message names a cell."""
        raise NotImplementedError

    def index_of(self, name: str) -> int:
        names = self.names
        folded = [each.lower() for each in names]
        return names.index(name) if name in names else folded.index(name.lower()) if name.lower() in folded else -1

    def has(self, *names: str) -> bool:
        return all(name and self.index_of(name) >= 0 for name in names)

    def first_of(self, *names: str) -> str:
        """The first of these names that it has, or nothing."""
        return next(filter(self.has, names), "")

    def require(self, names: Sequence[str] = (), made_by: str = "") -> None:
        if not self.count:
            raise SamplingError(f"{self.title} has no features. Check its filter and selection.")
        missing = [name for name in names if not self.has(name)]
        if missing:
            raise SamplingError(f"{self.title} has no field {listed(missing)}. Choose a layer made by {made_by}.")

    def column(self, name: str) -> list[Any]:
        if not self.names:
            raise SamplingError(
                f'{self.title} has no field "{name}", nor any other. Clear that field, or choose a vector layer '
                'that has it. "Polygonize" makes one from the classes of a raster.'
            )
        if not self.has(name):
            raise SamplingError(f'{self.title} has no field "{name}". Choose one of {listed(self.names, 20)}.')
        return self.values(self.index_of(name))

    def blanks(self) -> np.ndarray:
        return np.full(self.count, "", object)

    def texts(self, name: str) -> np.ndarray:
        """A column as tidy text; all empty if there is no such field."""
        return np.array(list(map(tidy, self.column(name))), object) if self.has(name) else self.blanks()

    def numbers(self, name: str, way_out: str = "Correct it, or choose a field of numbers.") -> np.ndarray:
        """A column as floats, NaN where empty. `way_out` is the advice for a cell that is no number."""
        return numbers(self.column(name), lambda row: self.cell(name, row), Advice(way_out))

    def integers(self, name: str, blank: int | None = None, rows: np.ndarray | None = None) -> np.ndarray:
        """A column of whole numbers, exact to 18 digits. Empty cells are refused unless they stand for `blank`."""
        column, values = self.column(name), []
        for row in range(len(column)) if rows is None else rows.tolist():
            if type(column[row]) is int and 0 <= column[row] < 10**18:
                values.append(column[row])
                continue
            text = tidy(column[row])
            if not (text.isdecimal() and len(text) <= 18) and (text or blank is None):
                raise SamplingError(
                    f'{self.cell(name, row)} holds "{text}" where a whole number is needed. Correct or remove that row.'
                )
            values.append(int(text) if text else blank)
        return np.array(values, np.int64)


class About(NamedTuple):
    """What is known of a column beside its cells.

    Attributes:
        sources: The columns that it was made from, when the table had another shape.
        unlisted_is_zero: It counts a species, so that a sampled site without a value has none.
        rows: What a message calls its cells' rows, where they are not those of the table.
        is_measurement: Whether it is estimated unasked. None leaves that to be worked out.
        is_category, is_count: What its numbers are, if that is known.
    """

    sources: Sequence[str] = ()
    unit: str = ""
    unlisted_is_zero: bool = False
    rows: Mapping[int, object] = {}
    is_measurement: bool | None = None
    is_category: bool = False
    is_count: bool = False


@dataclass(frozen=True, eq=False)
class Table(Columns):
    """`rows` says what a message calls each row, and `noun` a column. In field results, `key` is the column of IDs.

    `aliases` are other names for columns, such as those that a dialog offered. `notes` say how it was read.
    """

    title: str
    header: Sequence[str]
    cells: Sequence[list[Any]]
    rows: Sequence[object]
    noun: str = "field"
    key: int = 0
    comma_likely: bool = False
    aliases: Mapping[str, int] = field(default_factory=dict)
    about: Mapping[str, About] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @property
    def names(self) -> Sequence[str]:
        return self.header

    @property
    def count(self) -> int:
        return len(self.rows)

    def values(self, index: int) -> list[Any]:
        return self.cells[index]

    def cell(self, name: str, row: int) -> str:
        return f'{self.title}, {self.noun} "{name}", row {self.row_of(name, row)},'

    def row_of(self, name: str, row: int) -> object:
        return self.about.get(name, About()).rows.get(row, self.rows[row])

    @cached_property
    def _alike(self) -> dict[str, list[int]]:
        found: dict[str, list[int]] = defaultdict(list)
        for index, name in enumerate(self.header):
            found[plain_name(name)] += [index] if name else []
        return dict(found)

    def index_of(self, name: str) -> int:
        alike = self._alike.get(plain_name(name), [])
        exact = [index for index in alike if self.header[index] == name]
        return next(iter(exact or [index for index in alike if self.header[index].lower() == name.lower()]), -1)

    def find(self, name: str) -> int | None:
        """The column that someone who typed this name means, whatever its spaces, dashes and underscores."""
        alike = self._alike.get(plain_name(name), [])
        alike = [index for index in alike if self.header[index] == name] or alike
        if len(alike) > 1:
            raise SamplingError(f'{self.title} has more than one column "{name}". Rename all but one.')
        return alike[0] if alike else self.aliases.get(name)

    def with_column(self, name: str, values: list[Any]) -> Table:
        return replace(self, header=[*self.header, name], cells=[*self.cells, values])

    def noting(self, note: str) -> Table:
        return replace(self, notes=(*self.notes, note))

    def take(self, rows: Sequence[int]) -> Table:
        cells = [[column[row] for row in rows] for column in self.cells]
        return replace(self, cells=cells, rows=[self.rows[row] for row in rows])
