"""Changes of futures contract, across which a move of the price is no return."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from regimevol.arrays import Floats, Index
from regimevol.data.alignment import latest_rows
from regimevol.data.series import Series, is_dated, on_dates, span_of, stamp
from regimevol.errors import DataError, Notice
from regimevol.spec.series import SeriesSpec

MOST_DATES_SHOWN = 5


def with_contracts(series: Series, keys: SeriesSpec) -> Series:
    """Counts the series' own rolls, on top of those of its parts."""
    if keys.roll is None:
        return series
    if keys.roll.column:
        counts, notices = _by_column(series, keys, keys.roll.column)
    else:
        counts, notices = _by_dates(series, keys.roll.dates or [])
    contracts = counts + (0.0 if series.contracts is None else series.contracts)
    return replace(series, contracts=contracts, notices=(*series.notices, *notices))


def _by_dates(series: Series, dates: list[int | str]) -> tuple[Any, list[Notice]]:
    key, notices = f"data.{series.name}.roll.dates", []
    starts = np.sort([span_of(date, series.index, key)[0] for date in dates])
    # A calendar of rolls may run on beyond the data.
    past = [date for date in dates if span_of(date, series.index, key)[0] <= series.index[-1]]
    absent = [str(date) for date, rows in zip(past, on_dates(series.index, past, key), strict=True) if not len(rows)]
    if absent:
        more = f" and {len(absent) - MOST_DATES_SHOWN} more dates" * (len(absent) > MOST_DATES_SHOWN)
        message = (
            f"{series.place} has no value on {', '.join(absent[:MOST_DATES_SHOWN])}{more}, which `roll` lists. "
            "A return that spans such a date is left out. Check that each is the first day of a new contract."
        )
        notices.append(Notice("roll_without_row", message))
    # The running maximum keeps the count from falling in an hour that repeats.
    return np.searchsorted(starts, np.maximum.accumulate(series.index), side="right"), notices


def _by_column(series: Series, keys: SeriesSpec, column: str) -> tuple[Any, list[Notice]]:
    from regimevol.data.reader import read_series

    names = read_series(series.name, keys.model_copy(update={"column": column}), as_labels=True)
    if not is_dated(series.index) and "parts" in series.source and not np.array_equal(names.index, series.index):
        raise DataError(f"{series.place} has no dates, so each row needs both a price and a `{column}`. Fill them in.")
    rows, notices = latest_rows(names, series.index), []
    if (blank := np.flatnonzero(names.index[rows] != series.index)).size:
        message = (
            f"{series.place} has a price and no `{column}` in {len(blank)} of its rows, first on "
            f"{stamp(series.index[blank[0]])}. The contract before stands in."
        )
        notices.append(Notice("filled", message))
    counts = np.cumsum(np.append(True, names.values[1:] != names.values[:-1]))
    return np.where(rows < 0, 0, counts[rows]), notices


def joint_contracts(aligned: Sequence[Series]) -> Floats | None:
    """For series on the same rows. No count ever falls, so their sum moves wherever one of them does."""
    own = [series.contracts for series in aligned if series.contracts is not None]
    return np.sum(own, axis=0) if own else None


def rolled_rows(prices: Series) -> Any:
    """Whether each row is of another contract than the row before it."""
    rolled = np.zeros(len(prices.index), dtype=bool)
    if prices.contracts is not None:
        rolled[1:] = prices.contracts[1:] != prices.contracts[:-1]
    return rolled


def without_rolls(series: Series, prices: Series) -> Series:
    """`series` is what the transform made of `prices`."""
    if prices.contracts is None:
        return series
    rolled = rolled_rows(prices)[len(prices.index) - len(series.index) :]
    if len(rolled) and rolled.all():
        raise DataError(
            f"{series.place}: every return spans a change of contract, so none is left. Check `roll`, or `resample` "
            "to periods that are shorter than a contract."
        )
    return replace(series.rows(~rolled), untransformed=prices)


def trailing_rolls(target: Series, newest: Any, end: int | str | None) -> Index:
    """The dates of the quotes that follow the newest observation up to `end`, if no return is left among them."""
    prices = target.untransformed
    if prices is None or prices.contracts is None:
        return target.index[:0]
    later = prices.index > newest
    if end is not None:
        later &= prices.index <= span_of(end, prices.index, "sample.end")[1]
    return prices.index[later] if rolled_rows(prices)[later].all() else target.index[:0]


def newest_roll_notices(target: Series, newest: Any, end: int | str | None) -> list[Notice]:
    if not len(dates := trailing_rolls(target, newest, end)):
        return []
    message = (
        f"The newest price, of {stamp(dates[-1])}, follows a change of contract and gives no return. The sample "
        f"ends on {stamp(newest)}, and a forecast starts from that date and its price, which is the old contract's."
    )
    return [Notice("newest_row_rolled", message)]
