"""Tables of other shapes, brought to a row for each visit and a column for each variable."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from ..common.feedback import checkpoint, listed
from ..errors import SamplingError
from .columns import About, Table
from .delimited import plain_name
from .values import NO_CELL, text_of, tidy

# The column that names the sheet or block that each row came from.
PART = "sheet"


def stacked(title: str, parts: Sequence[Table], names: Sequence[str]) -> Table:
    """Columns are matched by name, in any order."""
    header: list[str] = []
    cells: list[list[Any]] = []
    place: dict[tuple[str, int], int] = {}
    rows: list[object] = []
    for part in parts:
        seen: Counter[str] = Counter()
        for index, name in enumerate(part.names):
            alike = "\0" if index == part.key else plain_name(name)
            seen[alike] += 1
            at = place.setdefault((alike, seen[alike]), len(header))
            if at == len(header):
                header.append(name)
                cells.append([])
            cells[at] += [NO_CELL] * (len(rows) - len(cells[at])) + part.values(index)
        rows += part.rows
    cells = [column + [NO_CELL] * (len(rows) - len(column)) for column in cells]
    table = Table(title, header, cells, rows, "column", parts[0].key, any(each.comma_likely for each in parts))
    if table.has(PART) or not any(names):
        return table
    return table.with_column(PART, [name for name, part in zip(names, parts) for _ in part.rows])


def from_wide(table: Table, dated: Mapping[str, tuple[str, str]], occasion_column: str) -> Table:
    """`dated` has the variable and the occasion of each column that is for one occasion. The others are repeated."""
    by_occasion: dict[str, dict[str, str]] = defaultdict(dict)
    spelling: dict[str, str] = {}
    for name, (variable, occasion) in dated.items():
        by_occasion[occasion][spelling.setdefault(plain_name(variable), variable)] = name
    kept = [index for index, name in enumerate(table.names) if name not in dated and plain_name(name) not in spelling]
    parts = []
    for occasion, own in sorted(by_occasion.items()):
        columns = [table.column(name) for name in own.values()]
        part = replace(
            table,
            header=[*(table.names[index] for index in kept), occasion_column, *own],
            cells=[*map(table.values, kept), [occasion] * table.count, *columns],
            rows=[f"{row} ({occasion})" for row in table.rows],
            key=kept.index(table.key),
        )
        parts.append(part.take([row for row, cells in enumerate(zip(*columns)) if any(map(text_of, cells))]))
    about = {
        variable: About([own[variable] for own in by_occasion.values() if variable in own])
        for variable in spelling.values()
    }
    return replace(stacked(table.title, parts, []), about=about, notes=table.notes)


def groups_in(table: Table, keys: Sequence[str], rows: Iterable[int]) -> list[list[int]]:
    """Those of the rows that agree in their ID and these columns."""
    columns = [table.values(table.key), *map(table.column, keys)]
    found: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for row in rows:
        found[tuple(tidy(column[row]).casefold() for column in columns)].append(row)
    return list(found.values())


class _Row(NamedTuple):
    """A new row, and the old ones behind it. One for a name that `is_repeated` holds nothing else but the keys."""

    sources: Sequence[int]
    is_repeated: bool = False
    lists_all: bool = False


class LongTable:
    """One with a row for each species or analyte, which the column `named_by` names.

    The rows of a visit agree in the columns `when` and `subplots`. Rows that name nothing are kept as they are.
    """

    def __init__(self, table: Table, named_by: str, when: Sequence[str], subplots: Sequence[str]) -> None:
        self.table, self._named_by = table, named_by
        self._keys, self._has_subplots = [*when, *subplots], bool(subplots)
        spelling: dict[str, str] = {}
        texts = map(text_of, table.column(named_by))
        self._names = [text and spelling.setdefault(plain_name(text), text) for text in texts]
        self.variables = list(spelling.values())
        self.visits = groups_in(table, self._keys, (row for row, name in enumerate(self._names) if name))

    @property
    def has_gaps(self) -> bool:
        return any(len({self._names[row] for row in rows}) < len(self.variables) for rows in self.visits)

    @property
    def has_several(self) -> bool:
        """Whether some visit lists more than one."""
        return any(len({self._names[row] for row in rows}) > 1 for rows in self.visits)

    def varies(self, name: str) -> bool:
        """Whether a column differs among the rows of some visit."""
        cells = self.table.column(name)
        return any(len({tidy(cells[row]) for row in rows} - {""}) > 1 for rows in self.visits)

    def widened(self, value_columns: Sequence[str], unit_column: str, unlisted_is_zero: bool) -> Table:
        """Without `value_columns`, what is listed is present. A name that a visit repeats gets a further row."""
        table, dropped = self.table, {self._named_by, unit_column, *value_columns}
        layout, place = self._layout()
        kept = [index for index, name in enumerate(table.names) if name not in dropped or index == table.key]
        repeated = {table.key, *map(table.index_of, self._keys)}
        header = [table.names[index] for index in kept]
        cells = [_carried(table.values(index), layout, index in repeated) for index in kept]
        taken, about = set(map(plain_name, header)), dict(table.about)
        empty = [None if unlisted_is_zero and row.lists_all else NO_CELL for row in layout]
        for column in value_columns or [""]:
            values = table.column(column) if column else [1] * table.count
            own_about = table.about.get(column, About())
            for variable, own in place.items():
                checkpoint()
                name = f"{variable} {column}" if len(value_columns) > 1 else variable
                name = f"{name} ({self._named_by})" if plain_name(name) in taken else name
                header.append(name)
                cells.append(empty.copy())
                for at, row in own.items():
                    cells[-1][at] = values[row] if tidy(values[row]) or not unlisted_is_zero else "NA"
                unit = self._unit(variable, unit_column, own.values())
                rows = {at: table.rows[row] for at, row in own.items()}
                about[name] = About(
                    [column or self._named_by],
                    unit or own_about.unit,
                    unlisted_is_zero,
                    rows,
                    True,
                    is_count=own_about.is_count,
                )
        labels = [table.rows[row.sources[0]] for row in layout]
        return replace(
            table, header=header, cells=cells, rows=labels, key=kept.index(table.key), aliases={}, about=about
        )

    def _layout(self) -> tuple[list[_Row], dict[str, dict[int, int]]]:
        """Also each variable's old row for each new one."""
        layout: list[_Row] = []
        place: dict[str, dict[int, int]] = {variable: {} for variable in self.variables}
        cells = self.table.column(self._named_by)
        for rows in groups_in(self.table, self._keys, range(self.table.count)):
            first, named = len(layout), [row for row in rows if self._names[row]]
            seen: Counter[str] = Counter()
            for row in named:
                name = str(self._names[row])
                if first + seen[name] == len(layout):
                    layout.append(_Row([row], is_repeated=True) if seen[name] else _Row(named, lists_all=True))
                place[name][first + seen[name]] = row
                seen[name] += 1
            for row in (row for row in rows if not self._names[row]):
                is_empty_subplot = self._has_subplots and len(layout) == first and cells[row] is not NO_CELL
                layout.append(_Row([row], lists_all=is_empty_subplot))
        return layout, place

    def _unit(self, variable: str, column: str, rows: Iterable[int]) -> str:
        cells = self.table.column(column) if column else []
        units = {tidy(cells[row]).replace("L", "l"): row for row in (rows if column else ()) if text_of(cells[row])}
        if len(units) > 1:
            raise SamplingError(
                f'{self.table.cell(column, list(units.values())[-1])} gives "{variable}" another unit than other rows '
                f"do: {listed(units)}. Convert them all to one."
            )
        return next((tidy(cells[row]) for row in units.values()), "")


def _carried(cells: Sequence[Any], layout: Sequence[_Row], is_key: bool) -> list[Any]:
    """The first that is filled in among each new row's old ones."""

    def first(rows: Sequence[int]) -> Any:
        return next((cells[row] for row in rows if tidy(cells[row])), cells[rows[0]])

    return [NO_CELL if row.is_repeated and not is_key else first(row.sources) for row in layout]
