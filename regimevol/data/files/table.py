"""The rows of a grid that hold data, and the names of their columns."""

from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from regimevol.data.files.decoding import folded
from regimevol.data.files.grid import Cells, Grid, shown, spread
from regimevol.data.files.kinds import DATE, MISSING, NUMBER, TEXT, kinds
from regimevol.data.files.notation import notation
from regimevol.documents.inputs import Reading
from regimevol.errors import DataError, Notice, suggestion
from regimevol.spec.series import Format

SAMPLE = 25


@dataclass(eq=False)
class Table:
    grid: Grid
    keys: Format
    rows: Any
    """The grid's rows that hold data. Everywhere else, a row is a position among these."""
    names: list[str]
    aliases: list[list[str]]
    """What else the header's rows call each column."""
    header_rows: list[int]
    notices: list[Notice] = field(default_factory=list)
    reading: Reading = field(default_factory=Reading)
    """How the file was read, as results state it."""
    memo: dict[Any, Any] = field(default_factory=dict)
    """What has been derived from the table, for the next series that needs the same."""
    date_order: str | None = None
    """As in dmy, where only the files that it is joined with show it."""

    def column(self, position: int) -> Cells:
        return self.grid.column(self.rows, position)

    def cells(self, position: int, rows: Any) -> Cells:
        """`rows` rise, so that as many as the table has are all of them."""
        return self.grid.column(self.rows if len(rows) == len(self.rows) else self.rows[rows], position)

    def error(self, row: int, cause: str) -> DataError:
        return self.grid.error(self.rows[row], cause)

    def line(self, row: int) -> int:
        return int(self.grid.lines[self.rows[row]])

    def heading(self, position: int) -> str:
        """All that the header says of a column."""
        return " ".join(self.aliases[position])

    @cached_property
    def samples(self) -> list[list[str]]:
        """Cells that are not empty, from all along each column."""
        rows, found = np.array(spread(self.rows, SAMPLE)), []
        for position in range(len(self.names)):
            cells = self.grid.column(rows, position)
            if (cells.ends == cells.starts).any():
                cells = self.column(position)
            found.append([cells.text(row) for row in spread(np.flatnonzero(cells.ends > cells.starts), SAMPLE)])
        return found

    @cached_property
    def kinds(self) -> list[str]:
        """What each column mostly holds."""
        markers = {str(marker).lower() for marker in self.keys.missing_markers}
        found = []
        for position, sample in enumerate(self.samples):
            letters = kinds([text for text in sample if text.lower() not in markers]).replace(MISSING, "")
            if not letters:
                letters = kinds(self.column(position).shapes[1]).replace(MISSING, "")
            counts = Counter(letters)
            # Some large volumes look like YYYYMMDD.
            if counts[NUMBER] and counts[DATE] < 3 * counts[NUMBER]:
                counts[NUMBER] += counts.pop(DATE, 0)
            found.append(max((DATE, NUMBER, TEXT, *counts), key=counts.__getitem__) if letters else MISSING)
        return found

    @cached_property
    def decimal_marks(self) -> set[str]:
        """The decimal marks that some column of numbers leaves no doubt about."""
        columns = (self.column(position) for position, kind in enumerate(self.kinds) if kind == NUMBER)
        forms = (notation(example) for column in columns for example in column.shapes[1])
        return {form.decimals for form in forms if form and len(form.decimals) == 1}

    @cached_property
    def _positions(self) -> tuple[dict[str, list[int]], ...]:
        by_name: dict[str, list[int]] = {}
        by_alias: dict[str, list[int]] = {}
        for position, (name, aliases) in enumerate(zip(self.names, self.aliases, strict=True)):
            by_name.setdefault(folded(name), []).append(position)
            for alias in dict.fromkeys(map(folded, aliases)):
                by_alias.setdefault(alias, []).append(position)
        return by_name, by_alias

    def matches(self, name: str) -> list[int]:
        by_name, by_alias = self._positions
        found = by_name.get(folded(name)) or by_alias.get(folded(name), [])
        return [position for position in found if self.names[position] == name.strip()] or found

    def called(self, name: str) -> list[int]:
        """Every column over which the name stands, although it is the own name of one."""
        by_name, by_alias = self._positions
        return sorted({*by_name.get(folded(name), ()), *by_alias.get(folded(name), ())})

    def position(self, name: str, key: str) -> int:
        """Of the column that the spec's `key` names."""
        found = self.matches(name)
        if len(found) == 1:
            return found[0]
        if found:
            raise DataError(
                f"{self.grid.place}: {shown(name)} heads several columns. In `{key}`, name {self.listed(found)}."
            )
        starting = [each for each in self.names if folded(each).startswith(folded(name))]
        remedy = suggestion(name, starting or self.names)
        remedy += "".join(f" {notice.message}" for notice in self.notices if notice.code == "other_table")
        where = f"in the header on line {self.grid.lines[self.header_rows[-1]]}" if self.header_rows else "(no header)"
        raise DataError(
            f"{self.grid.place}: `{key}` names {shown(name)}, and there is no such column {where}. {remedy}"
        )

    def listed(self, positions: list[int]) -> str:
        names = [f"`{self.names[position]}`" for position in positions[:30]]
        return f"one of {', '.join(names)}{', ...' if len(positions) > 30 else ''}"
