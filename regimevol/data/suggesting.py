"""What a first spec should say of a file: which column, which rows, and which transform."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from regimevol.data.files.selection import only_column, refuse_hours_across
from regimevol.data.files.timeline import SeveralSeriesError
from regimevol.data.files.vocabulary import words
from regimevol.data.likeliest import NEVER, likeliest_column, rank
from regimevol.data.reader import Reader, read_series, readers
from regimevol.data.resampling import resampled
from regimevol.data.series import Series, is_dated, is_intraday, stamp
from regimevol.documents.common import RawSpec
from regimevol.errors import DataError
from regimevol.spec.series import Resample, SeriesSpec

_WEATHER = {"temp", "temperature", "temperatur", "tmean", "tavg", "tmax", "tmin", "tg", "tx", "tn"}
FEWEST_DAYS = 50
MOST_FALSE_ZEROS = 3
RETURNS_AUTOCORRELATION = 0.5


class Choice(NamedTuple):
    value: Any
    why: str


Choices = dict[str, Choice]


def chosen_series(given: RawSpec) -> tuple[Choices, Series]:
    """The keys that pick one series out of the file, beyond those given, and that series."""
    choices: Choices = {}
    while True:
        keys = SeriesSpec.model_validate({**given, **{key: choice.value for key, choice in choices.items()}})
        if keys.column is None:
            choices["column"] = _column(next(readers("value", keys)))
            continue
        try:
            series = read_series("value", keys)
        except SeveralSeriesError as error:
            if error.column in keys.where:
                raise
            kept = min(error.values, key=rank)
            others = ", ".join([value for value in error.values if value != kept][:8])
            choices["where"] = Choice({**keys.where, error.column: kept}, f"the file also has {others}")
            continue
        if is_intraday(series.index) and "resample" not in given:
            days = resampled(series, Resample())
            if len(days.values) >= FEWEST_DAYS:
                why = "daily means; add `hours: peak` for 08:00 to 20:00"
                choices["resample"] = Choice({"every": "day", "how": "mean"}, why)
        return choices, series


def _column(reader: Reader) -> Choice:
    table, found = reader.table, reader.value_columns()
    refuse_hours_across(table)
    if not found or (len(found) == 1 and rank(table.names[found[0]]) < NEVER):
        return Choice(table.names[only_column(table, found)], "")
    if (best := likeliest_column(table, found)) is None:
        raise DataError(
            f"{table.grid.place}: no column looks like a price. Name {table.listed(found)} with `--column`."
        )
    others = [table.names[at] for at in found if at != best]
    shown = ", ".join(others[:6]) if sum(map(len, others[:6])) < 60 else others[0]
    return Choice(table.names[best], f"the file also has {shown}{', ...' * (shown != ', '.join(others))}")


def transforms(series: Series, as_modelled: Series, where: RawSpec) -> Iterator[Choices]:
    """The transforms that suit a series, best first. `as_modelled` is the series once it is resampled."""
    values, percent = series.values, Choice(100, "in percent")
    centred = as_modelled.values - as_modelled.values.mean()
    wanders = centred[1:] @ centred[:-1] > RETURNS_AUTOCORRELATION * (centred @ centred)
    falls, rises = (as_modelled.values < 0).sum(), (as_modelled.values > 0).sum()
    if not wanders and 4 * min(falls, rises) > max(falls, rises):
        yield {"transform": Choice("none", "the values look like returns already")}
    weather = _WEATHER & set(words(f"{series.source['column']} {where}"))
    zeros = np.flatnonzero(values == 0)
    returns = {"transform": Choice("log_return", "changes in the logarithm of the price"), "scale": percent}
    if weather:
        yield {"transform": Choice("diff", "a temperature has no returns, so its changes are modelled")}
    elif values.min() > 0 and not is_intraday(series.index):
        yield returns
    elif _false_zeros(series, zeros):
        dates = [stamp(date) for date in series.index[zeros]]
        yield {"drop": Choice(dates, "a price of 0 among far higher ones is taken to be false"), **returns}
    elif len(zeros) < len(values) / 2:
        low = f"prices fall to {values.min():g}" if values.min() <= 0 else "such prices may fall below zero"
        unit = float(f"{np.median(np.abs(values[values != 0])) / 4:.1g}")
        yield {
            "transform": Choice("asinh_return", f"{low}, where log returns fail"),
            "unit": Choice(unit, "well above this price, the changes are log returns"),
            "scale": percent,
        }
    yield {"transform": Choice("diff", "changes in the value")}


def _false_zeros(series: Series, zeros: Any) -> bool:
    others = np.delete(series.values, zeros)
    if is_intraday(series.index) or not is_dated(series.index) or not 0 < len(zeros) <= MOST_FALSE_ZEROS:
        return False
    return len(others) > 0 and bool(others.min() > 0.1 * np.median(others) > 0)
