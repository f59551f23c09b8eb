"""Puts a table's rows in time order, on the file's own clock, with one value to a moment."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from regimevol.arrays import Floats, Index
from regimevol.data.files.clocks import may_repeat, with_clock
from regimevol.data.files.dating import Dating, not_a_date
from regimevol.data.files.grid import as_typed, shown
from regimevol.data.files.kinds import DATE, TEXT
from regimevol.data.files.periods import as_period_starts, open_marks
from regimevol.data.files.stamps import DAY_SECONDS, Stamps
from regimevol.data.files.table import Table
from regimevol.data.series import DAY, SECOND
from regimevol.data.zones import HOUR, STEADY, zone_of_heading, zone_of_offsets, zone_offsets
from regimevol.documents.inputs import Reading
from regimevol.errors import DataError, Notice
from regimevol.spec.writing import inline

# Stamps this far apart are days, although they carry a time such as the market's close.
DAILY_STEP = 20 * HOUR


class SeveralSeriesError(DataError):
    """Two values on one date, which the labels of another column tell apart."""

    column: str
    values: list[str]


@dataclass(frozen=True)
class Timeline:
    """Of the rows that `where` keeps, in the file's order."""

    table: Table
    dating: Dating
    rows: Any
    index: Index
    instants: Any
    """What orders the rows: UTC where the file has offsets, else the index itself."""
    valid: Any
    zoned: bool
    columns: list[int]
    reading: Reading
    notices: tuple[Notice, ...]
    zone: str | None

    def ordered(self, values: Floats, position: int) -> tuple[Any, list[Notice], Reading]:
        """The rows that have a value, oldest first and without duplicates."""
        missing = np.isnan(values)
        if not missing.any() and self.valid.all() and (self.instants[1:] > self.instants[:-1]).all():
            return slice(None), [], {"order": "oldest first"}
        kept = np.flatnonzero(~missing)
        if not self.valid[kept].all():
            raise self._undated(int(kept[self.valid[kept].argmin()]))
        steps = np.diff(self.instants[kept])
        if (steps > 0).all():
            return kept, [], {"order": "oldest first"}
        forward, backward = int((steps > 0).sum()), int((steps < 0).sum())
        kept = kept[::-1] if backward > forward else kept
        keys = self._keys(kept, values)
        order = np.argsort(keys, kind="stable")
        repeated = np.flatnonzero(np.diff(keys[order]) == 0)
        first, second = kept[order[repeated]], kept[order[repeated + 1]]
        if (differ := values[first] != values[second]).any():
            earlier, later = sorted((int(first[differ][0]), int(second[differ][0])))
            raise self._clash(earlier, later, position)
        notices = []
        if len(repeated):
            one, other = sorted(self.rows[[first[0], second[0]]].tolist())
            message = (
                f"{self.table.grid.at(self.table.rows[other])} repeats line {self.table.line(one)}. "
                f"Rows that repeat an earlier one are read once; there are {len(repeated)}."
            )
            notices.append(Notice("duplicate_rows", message))
        order = np.delete(order, repeated + 1)
        direction = "newest first" if backward > forward else "oldest first"
        return kept[order], notices, {"order": direction if (np.diff(order) > 0).all() else "unsorted"}

    def _keys(self, kept: Any, values: Floats) -> Any:
        """The instants, with the second pass through a repeated hour placed after the first."""
        instants = self.instants[kept]
        if self.zoned or self.index.dtype == DAY:
            return instants
        keys = instants + instants // HOUR * HOUR
        order = np.argsort(instants, kind="stable")
        moments, starts, counts = np.unique(instants[order], return_index=True, return_counts=True)
        hours = np.unique(moments[counts > 1] // HOUR)
        repeating = [hour for hour in hours.tolist() if may_repeat(hour * HOUR, self.table.keys.timezone)]
        for at in np.flatnonzero((counts > 1) & np.isin(moments // HOUR, repeating)).tolist():
            rows = order[starts[at] : starts[at] + counts[at]]
            differs = values[kept[rows]] != values[kept[rows[0]]]
            # Clocks go back by one hour, so where its neighbours repeat too, these are duplicates.
            if not {moments[at] // HOUR - 1, moments[at] // HOUR + 1} & set(hours.tolist()):
                keys[rows[differs] if differs.any() else rows[1:]] += HOUR
            elif len(rows) > 2:
                keys[rows[differs]] += HOUR
        return keys

    def _undated(self, row: int) -> DataError:
        table, stamps, row = self.table, self.dating.stamps, int(self.rows[row])
        if not stamps.valid[row] and len(self.dating.columns) == 1:
            return not_a_date(table, self.columns[0], row, stamps.form)
        written = shown(" ".join(table.column(position).text(row) for position in self.columns))
        names = ", ".join(f"`{table.names[position]}`" for position in self.columns)
        return table.error(
            row, f"{written} in {names} is no date and time. Mend it or, on a clock change, set `format.timezone`."
        )

    def _clash(self, first: int, second: int, position: int) -> DataError:
        table, (one, other) = self.table, self.rows[[first, second]].tolist()
        cells = [table.grid.row(table.rows[row]) for row in (one, other)]
        apart = [at for at in range(len(table.names)) if at != position and cells[0][at] != cells[1][at]]
        keys = [
            at for at in apart if table.kinds[at] != DATE and len(table.column(at).distinct[1]) <= len(table.rows) / 2
        ]
        cause = (
            f"{table.grid.at(table.rows[other])}: two different values for {self.index[first]}: "
            f"{shown(cells[1][position])} here, and {shown(cells[0][position])} on line {table.line(one)}."
        )
        if not keys:
            unzoned = self.index.dtype == SECOND and not self.zoned
            return DataError(f"{cause} Remove the false one{', or set `format.timezone` if clocks go back' * unzoned}.")
        key = min(keys, key=lambda at: (table.kinds[at] != TEXT, at))
        error = SeveralSeriesError(
            f"{cause} If the file holds several series, keep one, as in "
            f"`where: {{{table.names[key]}: {as_typed(cells[0][key])}}}`. "
            "If a column gives the time, name it too, as in `date: [day, hour]`."
        )
        error.column, error.values = table.names[key], table.cells(key, self.rows).distinct[1][:1000]
        return error


def timeline(table: Table, dating: Dating, rows: Any) -> Timeline:
    stamps, columns, zone = _of_rows(dating.stamps, rows), dating.columns, table.keys.timezone
    notices: tuple[Notice, ...] = ()
    if dating.clock and not stamps.seconds.any() and len(np.unique(stamps.days)) < 0.75 * len(rows):
        stamps, columns = with_clock(table, stamps, dating.clock, rows), [*columns, *dating.clock]
        if dating.clock_assumed:
            names = [table.names[position] for position in columns]
            message = (
                f"{table.grid.place}: `{names[-1]}` is taken to count the periods of each day. To confirm that, set "
                f"`date: {inline(names)}`. If it numbers several series, keep one with `where`."
            )
            notices = (Notice("periods_assumed", message),)
    else:
        stamps = as_period_starts(table, stamps, table.names[columns[0]])
    notices += open_marks(table, stamps, table.names[columns[-1]])
    local = stamps.local
    instants = local if stamps.offsets is None else local - stamps.offsets
    utc = stamps.offsets is not None and not stamps.offsets.any()
    reading: Reading = {"date": [table.names[position] for position in columns], "date_form": stamps.form}
    if stamps.offsets is not None:
        local = instants + zone_offsets(np.where(stamps.valid, instants, 0), zone) if zone else local
        reading["clock"] = zone or ("UTC" if utc else "local, with offsets")
    index = local.view(SECOND)
    if _is_daily(local if stamps.valid.all() else local[stamps.valid]):
        instants = local // DAY_SECONDS
        index = instants.view(DAY)
        if utc and not zone and (stamps.seconds[stamps.valid] >= 22 * HOUR).all():
            message = (
                f"{table.grid.place}: the days are stamped late in the evening, UTC, which is midnight further "
                "east. They are read as written. If they are local days, set `format.timezone`, as in Europe/Berlin."
            )
            notices += (Notice("utc_days", message),)
    zoned = stamps.offsets is not None
    if not zone and index.dtype == SECOND:
        zone = zone_of_heading(table.heading(columns[0]))
        if stamps.offsets is not None and stamps.valid.any():
            zone = STEADY if utc else zone_of_offsets(instants[stamps.valid], stamps.offsets[stamps.valid])
    return Timeline(table, dating, rows, index, instants, stamps.valid, zoned, columns, reading, notices, zone)


def _of_rows(stamps: Stamps, rows: Any) -> Stamps:
    if len(rows) == len(stamps.days):
        return stamps
    offsets = None if stamps.offsets is None else stamps.offsets[rows]
    return replace(
        stamps, days=stamps.days[rows], seconds=stamps.seconds[rows], valid=stamps.valid[rows], offsets=offsets
    )


def _is_daily(local: Any) -> bool:
    if not (local[:1000] % DAY_SECONDS).any() and not (local % DAY_SECONDS).any():
        return True
    for moments in (local[:1000], local):
        moments = np.sort(moments)
        moments = moments[np.diff(moments, prepend=moments[0] - 1) > 0]
        if (np.diff(moments // DAY_SECONDS) == 0).any():
            return False
    return len(moments) > 1 and bool(np.median(np.diff(moments)) >= DAILY_STEP)
