"""What every kind of workbook gives: sheets, whose cells are read when they are needed."""

import datetime as dt
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from regimevol.data.files.grid import Grid
from regimevol.errors import DataError
from regimevol.spec.limits import MAX_WORKBOOK_CELLS


class Sheet(NamedTuple):
    name: str
    visible: bool
    grid: Callable[[], Grid]


def place_of(path: str, name: str) -> str:
    return f"{path}, sheet `{name}`"


@contextmanager
def refusing_damage(path: str) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        # A panic in calamine is no Exception, and nor is a signal, which must pass.
        is_damage = isinstance(error, Exception) or type(error).__name__ == "PanicException"
        if not is_damage or isinstance(error, DataError | MemoryError):
            raise
        cause = f"the workbook is damaged or has a password ({error})"
        raise DataError(f"{path}: {cause}. Save it again, or as CSV.") from None


def check_size(place: str, rows: int, columns: int) -> None:
    if rows * columns > MAX_WORKBOOK_CELLS:
        raise DataError(
            f"{place}: it fills {rows:,} rows and {columns:,} columns, above the limit of "
            f"{MAX_WORKBOOK_CELLS:,} cells. Delete stray cells, or save it as CSV."
        )


def closed_up(used: set[int], widest_gap: int) -> dict[int, int]:
    """New numbers for the rows or columns in use, from 1, so that a far cell costs no more than a near one."""
    numbers, before, now = {}, 0, 0
    for each in sorted(used):
        now += min(each - before, widest_gap + 1)
        numbers[each], before = now, each
    return numbers


def cell_text(cell: Any) -> str:
    if isinstance(cell, float):
        if cell.is_integer() and abs(cell) < 1e15:
            return str(int(cell))
        # Without a decimal mark, a number reads the same beside cells of text in any locale.
        mantissa, _, exponent = repr(cell).partition("e")
        whole, _, fraction = mantissa.partition(".")
        return f"{whole}{fraction}e{int(exponent or 0) - len(fraction)}"
    if isinstance(cell, dt.datetime):
        # Times are stored as fractions of a day, and so may fall just short of the second.
        return (cell + dt.timedelta(milliseconds=500)).isoformat(timespec="seconds")
    if isinstance(cell, dt.time):
        cell = dt.datetime.combine(dt.date.min, cell) - dt.datetime.min
    if isinstance(cell, dt.timedelta):
        seconds = round(cell.total_seconds())
        return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return str(cell)
