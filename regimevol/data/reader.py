"""Reads series from a file, as their spec asks."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from regimevol.arrays import Floats
from regimevol.data.files.dating import find_dates, is_counter, unread_dates, unread_parts
from regimevol.data.files.error_cells import error_notices
from regimevol.data.files.grid import shown
from regimevol.data.files.kinds import NUMBER
from regimevol.data.files.matching import named_files, shown_files
from regimevol.data.files.notation import is_missing
from regimevol.data.files.numbers import loose_numbers, marked_missing, read_numbers
from regimevol.data.files.opening import Opened, open_tables
from regimevol.data.files.pairs import paired, side_by_side
from regimevol.data.files.selection import matching_rows, only_column, refuse_hours_across, value_columns
from regimevol.data.files.stamps import ORDER_NAMES, OpenOrderError
from regimevol.data.files.table import Table
from regimevol.data.files.timeline import Timeline, timeline
from regimevol.data.joining import Part, joined
from regimevol.data.series import Series
from regimevol.documents.inputs import SeriesSource
from regimevol.errors import DataError, Notice
from regimevol.spec.series import Format, SeriesSpec


def read_series(name: str, spec: SeriesSpec, as_labels: bool = False) -> Series:
    """The rows that match `where` and have a value, sorted by date. With `as_labels`, text is allowed."""
    parts = [Part(each.table.grid.place, each.named_series(as_labels)) for each in readers(name, spec)]
    series = _whole(parts, spec)
    if not len(series.values):
        causes = [notice.message for notice in series.notices if notice.code == "error_cells"]
        remedy = causes[0] if causes else "Name another."
        raise DataError(f"{parts[0].place}: column `{series.source['column']}` has no values. {remedy}")
    return series


def read_columns(name: str, spec: SeriesSpec) -> dict[str, Series]:
    """Every column of numbers, by its header."""
    parts: dict[str, list[Part]] = {}
    for reader in readers(name, spec):
        for position in reader.value_columns():
            column = reader.table.names[position]
            part = Part(reader.table.grid.place, reader.of_column(column).series([position]))
            parts.setdefault(column, []).append(part)
    return {column: _whole(own, spec) for column, own in parts.items()}


def column_names(name: str, spec: SeriesSpec) -> list[str]:
    """The headers of the columns of numbers, in any file. A fault in one of them shows only when that one is read."""
    names = [reader.table.names[position] for reader in readers(name, spec) for position in reader.value_columns()]
    return list(dict.fromkeys(names))


def readers(name: str, spec: SeriesSpec) -> Iterator["Reader"]:
    """One for each file, or for each of its sheets that are joined."""
    columns = [*_listed(spec.column), *_listed(spec.date), *spec.where, *_listed(spec.roll and spec.roll.column)]
    words = [str(value) for wanted in spec.where.values() for value in _listed(wanted)]
    waiting, orders = [], set()
    for path in named_files(spec.files):
        opened = open_tables(path, spec.format or Format(), columns, words)
        for table in opened.tables:
            try:
                reader = Reader(name, spec, opened, table)
            except OpenOrderError as error:
                waiting.append((opened, table, error))
                continue
            orders |= {reader.dating.stamps.form.partition(",")[0]} if reader.dating else set()
            yield reader
    # A month's first days do not show whether the day or the month comes first, but the other months do.
    for opened, table, refusal in waiting:
        if len(orders) != 1 or (order := ORDER_NAMES.get(min(orders))) is None:
            raise refusal
        yield Reader(name, spec, opened, replace(table, memo={}, date_order=order))


def _whole(parts: list[Part], spec: SeriesSpec) -> Series:
    if len(parts) == 1:
        return parts[0].series
    return joined(parts, shown_files(spec.files), spec.format.timezone if spec.format else None)


class Reader:
    """One table's rows under one spec's `where`, `date` and `format`."""

    def __init__(self, name: str, spec: SeriesSpec, opened: Opened, table: Table) -> None:
        self.name, self.spec, self.opened, self.table = name, spec, opened, table
        self.columns, self.dates = paired(table, _listed(spec.column), _listed(spec.date))
        self.contract = spec.roll.column if spec.roll else None
        self.dating = find_dates(table, self.dates, self.contract)
        self.rows, self.timeline = self._selected()

    def of_column(self, column: str) -> "Reader":
        """Where series stand side by side, each has dates of its own."""
        if not side_by_side(self.table):
            return self
        return Reader(self.name, self.spec.model_copy(update={"column": column}), self.opened, self.table)

    def named_series(self, as_labels: bool) -> Series:
        table = self.table
        if not all(map(table.matches, self.columns)):
            refuse_hours_across(table)
        if self.contract:
            table.position(self.contract, "roll.column")
        positions = [table.position(column, "column") for column in self.columns]
        return self.series(positions or [only_column(table, self.value_columns(as_labels))], as_labels)

    def value_columns(self, as_labels: bool = False) -> list[int]:
        taken = [self.table.position(name, "where") for name in (*self.spec.where, *self.dates)]
        if self.contract:
            taken.append(self.table.position(self.contract, "roll.column"))
        for block in side_by_side(self.table):
            others = self.spec.date and self.dating and self.dating.columns[0] not in block
            taken += block if others else block[:1]
        return value_columns(
            self.table, self.dating, taken + (self.timeline.columns if self.timeline else []), as_labels
        )

    def series(self, positions: list[int], as_labels: bool = False) -> Series:
        """Several columns give their average, on the rows where each has a value."""
        table, labels, names = self.table, None, [self.table.names[position] for position in positions]
        if (
            self.timeline
            and (dates := set(positions) & set(self.dating.columns if self.dating else ()))
            and not as_labels
        ):
            raise DataError(
                f"{table.grid.place}: column `{table.names[min(dates)]}` holds the dates. Name one of values."
            )
        notices, reading = [*self.opened.notices, *table.notices], table.reading.copy()
        if as_labels and len(positions) == 1 and table.kinds[positions[0]] != NUMBER:
            values, labels = self._labels(positions[0], notices)
        else:
            columns = [read_numbers(table, position, self.rows) for position in positions]
            values = columns[0].values if len(columns) == 1 else np.mean([each.values for each in columns], axis=0)
            notices += [notice for each in columns for notice in each.notices]
            reading["decimal"] = columns[0].decimal
            if columns[0].unit:
                reading["unit"] = columns[0].unit
        reading |= {"rows": len(values), "missing": int(np.isnan(values).sum())}
        if self.timeline:
            kept, repeats, order = self.timeline.ordered(values, positions[0])
            index = self.timeline.index[kept].copy()
            notices += [*self.timeline.notices, *repeats]
            reading |= self.timeline.reading | order
        else:
            kept = np.flatnonzero(~np.isnan(values))
            index = kept + 1
            notices += self._undated_notices()
        notices += self._error_notices(positions, np.isnan(values)) if reading["missing"] else []
        column = names if names[1:] else names[0]
        source: SeriesSource = {
            "file": self.opened.path,
            "sha256": self.opened.sha256(),
            "column": column,
            "read": reading,
        }
        zone = self.timeline.zone if self.timeline else None
        return Series(self.name, index, values[kept], source, tuple(notices), labels, zone=zone)

    def _selected(self) -> tuple[Any, Timeline | None]:
        """The last selection is kept, since the columns of a wide file share it."""
        key, memo = repr((self.spec.where, self.dates, self.contract)), self.table.memo.get("selection")
        if memo is None or memo[0] != key:
            rows = matching_rows(self.table, self.spec.where)
            memo = self.table.memo["selection"] = key, rows, self.dating and timeline(self.table, self.dating, rows)
        return memo[1:]

    def _error_notices(self, positions: list[int], missing: Any) -> list[Notice]:
        order = self.timeline.instants if self.timeline else np.arange(len(missing))
        newest = order > order[~missing].max() if not missing.all() else missing
        if self.timeline and not self.timeline.valid.all() and not missing.all():
            # A row whose date is lost too is placed by its neighbours.
            first, last = np.flatnonzero(~missing)[[0, -1]]
            rows = np.arange(len(missing))
            newest = np.where(self.timeline.valid, newest, rows > last if order[last] >= order[first] else rows < first)
        return [notice for at in positions for notice in error_notices(self.table, at, self.rows, missing, newest)]

    def _labels(self, position: int, notices: list[Notice]) -> tuple[Floats, tuple[str, ...]]:
        cells = self.table.cells(position, self.rows)
        groups, texts = cells.distinct
        # Among labels, words such as `none` and letters such as `M` are labels too.
        absent = [is_missing(text) and text.strip().lower() not in ("m", "none", "nil", "nd") for text in texts]
        present = ~np.array(absent, dtype=bool)[groups] & ~marked_missing(self.table, cells)
        labels = tuple(sorted({texts[group].strip() for group in np.unique(groups[present]).tolist()}))
        numbers = {label: number for number, label in enumerate(labels)}
        if self.table.reading.get("encoding_assumed") and not "".join(labels).isascii():
            message = (
                f"{self.table.grid.place}: its labels are read as {self.table.reading['encoding']}, which nothing in "
                "the file confirms. If their accents are wrong, set `format.encoding`."
            )
            notices.append(Notice("encoding_assumed", message))
        return np.where(present, np.array([numbers.get(text.strip(), 0) for text in texts])[groups], np.nan), labels

    def _undated_notices(self) -> list[Notice]:
        table = self.table
        if (position := unread_dates(table)) is not None:
            message = (
                f"{table.grid.place}: the rows are taken in the file's order, without dates. If "
                f"{shown(table.samples[position][0])} in `{table.names[position]}` is a date, set `format.date_format`."
            )
            return [Notice("no_dates", message)]
        if parts := unread_parts(table):
            message = (
                f"{table.grid.place}: the rows are taken in the file's order, without dates. If these columns are "
                f"year, month and day, set `date: [{', '.join(table.names[at] for at in parts)}]`."
            )
            return [Notice("no_dates", message)]
        for position in range(min(3, len(table.names))):
            if is_counter(table, position):
                counts = loose_numbers(table.cells(position, self.rows))
                if (again := np.flatnonzero(np.diff(counts) < 0)).size:
                    message = (
                        f"{table.grid.at(table.rows[self.rows[again[0] + 1]])}: `{table.names[position]}` starts "
                        "again, so several series are read end to end. Keep one, as in `where: {path: 1}`."
                    )
                    return [Notice("several_series", message)]
        return []


def _listed(value: Any) -> list[Any]:
    return [] if value is None else value if isinstance(value, list) else [value]
