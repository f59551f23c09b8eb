"""What happens to a series on its own: `drop`, `lead`, `transform`, `scale` and `lag`."""

from dataclasses import replace

import numpy as np

from regimevol.arrays import Floats, Index
from regimevol.data.rolls import rolled_rows
from regimevol.data.series import DAY, SECOND, Series, is_dated, on_dates, stamp
from regimevol.errors import DataError, Notice, SpecError
from regimevol.spec.series import SeriesSpec
from regimevol.spec.types import seconds_in


def without_dropped(series: Series, spec: SeriesSpec) -> Series:
    if not spec.drop:
        return series
    rows = on_dates(series.index, spec.drop, f"data.{series.name}.drop")
    series = series.rows(np.setdiff1d(np.arange(len(series.index)), np.concatenate(rows)))
    if absent := [str(date) for date, found in zip(spec.drop, rows, strict=True) if not len(found)]:
        message = f"{series.place} has no value on {', '.join(absent)}, which `drop` lists. Check the dates."
        series = replace(series, notices=(*series.notices, Notice("drop_unused", message)))
    return series


def led(series: Series, spec: SeriesSpec) -> Series:
    if spec.lead is None:
        return series
    index = _moved(series, "lead", spec.lead, -1, "Remove it, or use whole days of a dated file.")
    return replace(series, index=index, lead=seconds_in(spec.lead))


def date_to_drop(spec: SeriesSpec, date: int | str) -> int | str:
    """How `drop` names a row, since it comes before `lead`."""
    if spec.lead is None or isinstance(date, int):
        return date
    return str(np.datetime64(date, "s") + np.timedelta64(seconds_in(spec.lead), "s"))[: len(date)]


def transformed(series: Series, spec: SeriesSpec) -> Series:
    """A value that the transform cannot give is NaN: an error only if the sample comes to use it."""
    if spec.price_limits:
        _require_within(series, spec, *spec.price_limits)
    if spec.transform == "none" and spec.scale == 1:
        return series
    if series.labels is not None:
        raise SpecError(f"data.{series.name}: labels cannot be transformed. Remove `transform` and `scale`.")
    with np.errstate(all="ignore"):
        values = series.values if spec.unit == "auto" else transform_prices(series.values, spec) * spec.scale
    index = series.index[len(series.index) - len(values) :]
    values = np.where(np.isfinite(values), values, np.nan)
    return replace(series, index=index, values=values, untransformed=series, contracts=None)


def _require_within(series: Series, spec: SeriesSpec, low: float, high: float) -> None:
    if (beyond := np.flatnonzero((series.values < low) | (series.values > high))).size:
        date = stamp(series.index[beyond[0]])
        raise DataError(
            f"{series.place}: the price on {date} is {series.values[beyond[0]]:g}, outside `price_limits`. "
            f"Widen them or, if the price is false, add `drop: [{date_to_drop(spec, date)}]`."
        )


def transform_prices(prices: Floats, spec: SeriesSpec) -> Floats:
    if spec.transform == "none":
        return prices
    if spec.transform == "diff":
        return np.diff(prices)
    if spec.transform in ("asinh", "asinh_return"):
        levels = np.arcsinh(prices / spec.price_unit)
        return np.diff(levels) if spec.is_change else levels
    positive = np.where(prices > 0, prices, np.nan)
    if spec.transform == "simple_return":
        return prices[1:] / positive[:-1] - 1
    return np.log(positive) if spec.transform == "log" else np.diff(np.log(positive))


def untransformable(series: Series, spec: SeriesSpec, used_on: np.generic) -> DataError:
    """The error for the NaN that `transformed` left for that date."""
    prices = series.untransformed or series
    row = int(np.searchsorted(series.index, used_on, side="right")) - 1
    if len(series.values) + len(series.pending) + spec.is_change < len(prices.values):
        # Rolls have left rows out of the series, and none out of its prices.
        row = int(np.flatnonzero(~rolled_rows(prices))[row + spec.is_change]) - spec.is_change
    suspects = range(row, min(row + 2, len(prices.values)))
    row = next((each for each in suspects if prices.values[each] <= 0), row)
    date = stamp(prices.index[row])
    return DataError(
        f"{series.place}: the value on {date} is {prices.values[row]:g}, which `{spec.transform}` cannot take. "
        f"If it is false, add `drop: [{date_to_drop(spec, date)}]`. If prices do reach zero or less, use "
        "`transform: asinh` for spot power, else `asinh_return` or `diff`, or a `sample` without that date."
    )


def lagged(series: Series, spec: SeriesSpec) -> Series:
    if not spec.lag:
        return series
    if isinstance(spec.lag, int):
        known, pending = series.values[: -spec.lag], series.values[-spec.lag :]
        return replace(series, index=series.index[spec.lag :], values=known, pending=pending, contracts=None)
    return replace(series, index=_moved(series, "lag", spec.lag, 1, "Count rows instead."))


def _moved(series: Series, key: str, duration: str, direction: int, remedy: str) -> Index:
    seconds = seconds_in(duration)
    if not is_dated(series.index) or (series.index.dtype == DAY and seconds % 86400):
        raise SpecError(f"data.{series.name}.{key}: the series' dates cannot move by {duration}. {remedy}")
    return (series.index.astype(SECOND) + np.timedelta64(direction * seconds, "s")).astype(series.index.dtype)
