"""Scores the forecasts that were published against what happened next."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from regimevol.analysis.backtest.coverage import hits_of
from regimevol.analysis.backtest.traffic_light import traffic_light
from regimevol.analysis.forecast.book import Book, Position
from regimevol.arrays import Floats, Index
from regimevol.data.alignment import latest_rows
from regimevol.data.dataset import Dataset
from regimevol.data.prices import PriceRule
from regimevol.data.series import Series, stamp
from regimevol.data.units import in_other_unit
from regimevol.documents.common import Stamp
from regimevol.documents.published import AtLevels, LevelRecord, Publication, TrackRecord
from regimevol.spec import Spec
from regimevol.spec.series import PRICE_LEVELS, SeriesSpec

# Ten years of trading days. Earlier forecasts stay in the file, unscored.
MOST_ROWS = 2520


@dataclass(frozen=True)
class Outcomes:
    """The targets' newest values, with no outlier replaced."""

    index: Index
    values: Floats
    keys: dict[str, SeriesSpec]

    @classmethod
    def of(cls, spec: Spec, data: Dataset) -> "Outcomes":
        # The first forecasts may lie before a rolling sample's start.
        first = data.sources[spec.targets[0]]
        stop = int(np.searchsorted(first.index, data.index[-1], side="right"))
        rows = slice(max(stop - MOST_ROWS, 0), stop)
        values = [_at(data.sources[name], first, rows) for name in spec.targets]
        return cls(first.index[rows], np.array(values), {name: data.keys_of(spec, name) for name in spec.targets})

    def after(self, row: int, line: Publication, steps: int) -> float:
        """The gain of the line's own positions. Without any, its portfolio's level, or the sum of its values."""
        values = self.values[:, row + 1 : row + 1 + steps]
        if not line["positions"]:
            own = [
                in_other_unit(each, keys.price_unit, then.get("unit", keys.price_unit), keys.scale)
                for each, keys, then in zip(values, self.keys.values(), line["transforms"].values(), strict=True)
            ]
            portfolio = line["weights"] @ np.array(own)
            return float(portfolio[-1] if _in_levels(line) else portfolio.sum())
        held = [
            Position(name, list(self.keys).index(name), own["units"], PriceRule(self.keys[name], own["price"]))
            for name, own in line["positions"].items()
        ]
        return float(Book(tuple(held), {}).gains(values[:, :, None])[-1, 0])


def _at(series: Series, first: Series, rows: slice) -> Floats:
    """Targets share their dates, but a transform or a lag may have cost one of them its first rows."""
    found = latest_rows(series, first.index[rows])
    return np.where(found < 0, np.nan, series.values[found])


def track_record(lines: Sequence[Publication], now: Publication, outcomes: Outcomes | None) -> TrackRecord:
    """Of each origin the newest line counts, if it is about the same values as the forecast `now`."""
    record: TrackRecord = {"first": {}, "last": {}}
    alike = {line["origin"]: line for line in lines if line["scenario"] == "base" and _modelled(line) == _modelled(now)}
    if outcomes is None or not alike:
        return record
    stamps = [stamp(each) for each in outcomes.index]
    scored = [
        (row, alike[origin])
        for origin, row in {each: row for row, each in enumerate(stamps)}.items()
        if origin in alike
    ]
    ends: tuple[Literal["first", "last"], ...] = ("first", "last") if now["last"]["step"] > 1 else ("first",)
    for end in ends:
        steps = now[end]["step"]
        days = [
            (stamps[row + steps], outcomes.after(row, line, steps), _limits(line, end))
            for row, line in scored
            if line[end]["step"] == steps and row + steps < len(stamps)
        ]
        for level in now[end]["VaR"]:
            own = [
                (date, value, limits[level])
                for date, value, limits in days
                if limits.get(level) is not None and np.isfinite(value)
            ]
            if own:
                dates, values, quantiles = zip(*own, strict=True)
                record[end][level] = _at_level(dates, np.array(values), np.array(quantiles), float(level), steps)
    return record


def _limits(line: Publication, end: Literal["first", "last"]) -> AtLevels:
    if line["positions"]:
        return line[end]["pnl"]["VaR"]
    return line[end]["VaR" if _in_levels(line) else "cumulative_VaR"]


def _modelled(line: Publication) -> list[tuple[str, str, float]]:
    """Without the unit, which each refit may move."""
    return [(name, own["transform"], own["scale"]) for name, own in line["transforms"].items()]


def _in_levels(line: Publication) -> bool:
    return any(own["transform"] in PRICE_LEVELS for own in line["transforms"].values())


def _at_level(dates: Sequence[Stamp], values: Floats, quantiles: Floats, level: float, steps: int) -> LevelRecord:
    hits = hits_of(values, quantiles, level)
    record: LevelRecord = {
        "n": len(hits),
        "hits": int(hits.sum()),
        "expected": round(min(level, 1 - level) * len(hits), 9),
        "exceptions": [date for date, hit in zip(dates, hits, strict=True) if hit],
    }
    if steps == 1:
        record["traffic_light"] = traffic_light(hits, dates, level)
    return record
