"""What a first spec should say of a file: which column, which rows, and which transform."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from regimevol.data.calendar import calendar_values, occurring
from regimevol.data.files.selection import only_column, refuse_hours_across
from regimevol.data.files.timeline import SeveralSeriesError
from regimevol.data.files.vocabulary import words
from regimevol.data.likeliest import NEVER, likeliest_column, rank
from regimevol.data.pace import step_name
from regimevol.data.reader import Reader, read_series, readers
from regimevol.data.resampling import resampled
from regimevol.data.series import DAY, Series, is_dated, is_intraday, stamp
from regimevol.data.units import typical_price
from regimevol.documents.common import RawSpec
from regimevol.errors import DataError
from regimevol.spec.series import Resample, SeriesSpec

_WEATHER = {"temp", "temperature", "temperatur", "tmean", "tavg", "tmax", "tmin", "tg", "tx", "tn"}
FEWEST_DAYS = 50
MOST_FALSE_ZEROS = 3
RETURNS_AUTOCORRELATION = 0.5
FEWEST_FOR_LEVELS = 20
# Over so many days a random walk's variance ratio is 1, and that of a price that reverts is below this.
REVERTS_WITHIN, REVERTS = 28, 0.6


class Choice(NamedTuple):
    value: Any
    why: str


Choices = dict[str, Choice]


class Suggestion(NamedTuple):
    series: Choices
    model: Choices = {}  # noqa: RUF012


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
                why = "daily means; for the peak product add `hours: peak, days: weekdays`"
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


def suggestions(series: Series, as_modelled: Series, keys: SeriesSpec, transform_given: bool) -> Iterator[Suggestion]:
    """Those that suit a series, best first. `as_modelled` is the series once it is resampled."""
    if transform_given:
        yield from (
            Suggestion({}, model) for model in (_level_models(as_modelled) if keys.transform == "asinh" else [{}])
        )
        return
    weather = is_weather(series, keys)
    found = list(_transforms(series, as_modelled, weather))
    are_returns = found[0]["transform"].value == "none" and not is_intraday(series.index)
    if not (weather or are_returns) and _is_spot_power(series, as_modelled):
        why = "the level of a price that reverts, as spot power does; it may be negative"
        level = {"transform": Choice("asinh", why), "unit": Choice("auto", "the median absolute price")}
        yield from (Suggestion(level, model) for model in _level_models(as_modelled))
    yield from map(Suggestion, found)


def is_weather(series: Series, keys: SeriesSpec) -> bool:
    return bool(_WEATHER & set(words(f"{series.source['column']} {keys.where}")))


def _is_spot_power(series: Series, as_modelled: Series) -> bool:
    """Priced on every day of the week, and reverting: its moves over many steps are far below a random walk's."""
    if not is_dated(series.index) or len(as_modelled.values) < FEWEST_FOR_LEVELS:
        return False
    days = np.unique(series.index.astype(DAY))
    if len(days) >= 7 and calendar_values(days, "weekend").mean() < 0.2:
        return False
    for own in (as_modelled, series):
        levels, steps = np.arcsinh(own.values / typical_price(own.values)), min(REVERTS_WITHIN, len(own.values) // 3)
        if is_intraday(own.index):
            steps = min(REVERTS_WITHIN * _rows_a_day(own), len(own.values) // 3)
        moves = np.diff(levels)
        # Returns revert too, and have no level that lasts for even one step.
        if (
            moves.var() < 1.8 * levels.var()
            and (levels[steps:] - levels[:-steps]).var() < REVERTS * steps * moves.var()
        ):
            return True
    return False


def _rows_a_day(series: Series) -> int:
    return round(86400 / max(float(np.median(np.diff(series.index[-25:]).astype(float))), 60))


def _level_models(series: Series) -> Iterator[Choices]:
    """The whole cycle of the week or the day first, then what a shorter sample can still estimate."""
    tails, means = {"distribution": Choice("t", "heavy tails, for the spikes")}, []
    if is_intraday(series.index) and (rows := _rows_a_day(series)) > 2:
        means += [Choice({"ar": [1, 2, rows], "seasonal": "hour"}, "the last two values, a day before, and the hour")]
    elif step_name(series.index) == "day":
        lags = sorted({1, 2, len(occurring(series.index, "weekday"))})
        means += [Choice({"ar": lags, "seasonal": "weekday"}, "the last two days, a week before, and the weekday")]
        means += [Choice({"ar": [1], "seasonal": "weekend"}, "with more days, use `ar: [1, 2, 7], seasonal: weekday`")]
    yield from ({"mean": mean, **tails} for mean in [*means, Choice({"ar": [1]}, "the last value")])


def _transforms(series: Series, as_modelled: Series, weather: bool) -> Iterator[Choices]:
    values, percent = series.values, Choice(100, "in percent")
    centred = as_modelled.values - as_modelled.values.mean()
    wanders = centred[1:] @ centred[:-1] > RETURNS_AUTOCORRELATION * (centred @ centred)
    falls, rises = (as_modelled.values < 0).sum(), (as_modelled.values > 0).sum()
    if not wanders and 4 * min(falls, rises) > max(falls, rises):
        yield {"transform": Choice("none", "the values look like returns already")}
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
