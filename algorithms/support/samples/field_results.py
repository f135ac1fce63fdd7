"""Field results: columns of the sample itself, or of a spreadsheet joined to it by site ID."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ....core.common.feedback import counted, listed, warn
from ....core.errors import SamplingError
from ....core.resources.strata import as_text
from ....core.tables import delimited
from ....core.tables.values import Advice, numbers, text_of, tidy
from ..reading import inputs
from ..reading.layers import Layer
from ..reading.sources import VectorSource
from ..running import parameters as p
from ..running.compat import tr
from ..running.settings import Setting, Settings


def results_table(help_text: str) -> Setting[VectorSource | str | None]:
    return inputs.table("TABLE", tr("Field results table"), help_text)


class FieldTable(Settings):
    source = results_table(tr("A spreadsheet with a site_id column and one row of measurements for each site."))
    key = p.text("TABLE_ID", tr("Site ID column"), tr("The table's column of site IDs."), "site_id").advanced()
    encoding = p.text(
        "ENCODING",
        tr("Encoding of a CSV table"),
        tr("Needed only for a file that is not Unicode or Windows-1252. For example windows-1250."),
    ).advanced()


class Results:
    """Columns with one entry for each row of the sample.

    A name is looked for in the table first, unless it is among those chosen `from_sample`.
    """

    def __init__(
        self, table: FieldTable, sample: Layer, from_sample: Sequence[str], decimal: str | None = None
    ) -> None:
        self._own = {name for name in from_sample if sample.has(name)}
        self._sample, self._decimal = sample, decimal
        self.table_columns: list[str] = []
        self._comma_likely = False
        if table.source:
            self._join(table, table.key or "site_id")

    def _read(self, table: FieldTable, key: str) -> list[list[Any]]:
        if isinstance(table.source, VectorSource):
            layer = table.source.read("table")
            self._title, names = layer.title, layer.fields.names()
            return [names, *map(list, zip(*map(layer.column, names)))]
        # Read here rather than by QGIS, which guesses at encodings and decimal marks without saying so.
        path = Path(str(table.source))
        self._title = f'The table "{path.name}"'
        try:
            text = delimited.decode(path.read_bytes(), table.encoding or None)
        except OSError as error:
            raise SamplingError(f"{self._title} cannot be opened: {error.strerror}. Check the path.") from error
        rows, delimiter = delimited.split(text, key)
        self._comma_likely = delimiter == ";"
        return rows

    def _join(self, table: FieldTable, key: str) -> None:
        self._rows = rows = self._read(table, key)
        header = delimited.header_row(rows, key)
        if header is None:
            raise SamplingError(
                f'{self._title} has no column "{key}". Add one with the site IDs, or name the Site ID column.'
            )
        self._header = [tidy(name) for name in rows[header]]
        column = next(index for index, name in enumerate(self._header) if delimited.same_name(name, key))
        self.table_columns = [name for index, name in enumerate(self._header) if name and index != column]
        found = []
        for number, row in enumerate(rows[header + 1 :], header + 1):
            if any(map(tidy, row[len(self._header) :])):
                raise SamplingError(
                    f"{self._title}, row {number + 1}, has more cells than the header. A decimal comma or a comma in "
                    "a remark can do that: put such values in quotation marks."
                )
            row.extend([None] * (len(self._header) - len(row)))
            if any(map(tidy, row)) and not delimited.same_name(row[column], key):
                found.append((as_text(row[column]) if tidy(row[column]) else "", number))
        self._row_of = self._matched(found, key)

    def _matched(self, found: list[tuple[str, int]], key: str) -> list[int | None]:
        """The table's row for each site. Case and spaces do not matter in an ID, where that is unambiguous."""
        sample = self._sample
        name = "site_id" if sample.has("site_id") else key
        sample.require([name], "one of the sampling algorithms, or add a field of site IDs")
        ids = ["" if value is None else as_text(value) for value in sample.column(name)]
        folds: list[Callable[[str], str]] = [lambda text: tidy(text).casefold(), tidy, str]
        fold = next(fold for fold in folds if len(set(map(fold, ids))) == len(set(ids)))
        known = set(map(fold, ids)) - {""}
        for title, names in ((sample.title, ids), (self._title, [each for each, _ in found])):
            counts = Counter(map(fold, names))
            repeated = dict.fromkeys(each for each in names if counts[fold(each)] > 1 and fold(each) in known)
            if repeated:
                raise SamplingError(
                    f"{title} has more than one row for {listed(repeated)}. Keep one row for each site: "
                    "one occasion at a time, or the site's average."
                )
        unmatched = [each or f"(blank, row {number + 1})" for each, number in found if fold(each) not in known]
        if len(unmatched) == len(found):
            raise SamplingError(
                f"No row of {self._title[0].lower()}{self._title[1:]} matches a site. The sample's "
                f"IDs are {listed(ids, 3)}; the table's are {listed(unmatched, 3) or 'absent'}. Check that they "
                "belong together."
            )
        if unmatched:
            warn(f"{self._title}: left out {counted(len(unmatched), 'row')} matching no site: {listed(unmatched)}.")
        row_of = {fold(each): number for each, number in found if each}
        return [row_of.get(fold(each)) for each in ids]

    def _in_table(self, name: str) -> int | None:
        if not self.table_columns:
            return None
        exact = [index for index, each in enumerate(self._header) if each == name]
        alike = exact or [index for index, each in enumerate(self._header) if each and delimited.same_name(each, name)]
        if len(alike) > 1:
            raise SamplingError(f'{self._title} has more than one column "{name}". Rename all but one.')
        if not alike and not self._sample.has(name):
            raise SamplingError(
                f'Neither the sample nor the table has a column "{name}". The table has '
                f"{listed(self.table_columns, 20)}."
            )
        if alike and name in self._own:
            warn(
                f'Both the sample and the table have "{name}", and the sample\'s was used. Choose it as '
                "a table column otherwise."
            )
        return alike[0] if alike and name not in self._own else None

    def values(self, name: str) -> list[Any]:
        index = self._in_table(name)
        if index is None:
            return self._sample.column(name)
        return [None if row is None else self._rows[row][index] for row in self._row_of]

    def cell(self, name: str, site: int) -> str:
        if self._in_table(name) is None:
            return self._sample.cell(name, site)
        return f'{self._title}, column "{name}", row {(self._row_of[site] or 0) + 1},'

    def numbers(self, name: str, rows: np.ndarray) -> np.ndarray:
        values = self.values(name)
        commas = self._comma_likely and self._in_table(name) is not None
        advice = Advice(
            "Correct it, or list the column among the Category fields.",
            "Set the Decimal mark under the advanced parameters.",
        )
        chosen = [values[row] for row in rows]
        return numbers(chosen, lambda at: self.cell(name, rows[at]), advice, self._decimal, commas)

    def texts(self, name: str, rows: np.ndarray) -> np.ndarray:
        """Tidy text, None where missing."""
        values = self.values(name)
        return np.array([text_of(values[row]) for row in rows], object)
