"""What happened on a backtest's days: the values, their sums, and the gains of the positions."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from regimevol.analysis.forecast.book import Book
from regimevol.analysis.forecast.running import RunningPrice
from regimevol.arrays import Floats
from regimevol.data.alignment import latest_rows
from regimevol.data.dataset import assemble
from regimevol.data.prices import PriceRule, quoted
from regimevol.data.sources import Sources
from regimevol.data.units import in_unit
from regimevol.errors import SpecError
from regimevol.spec import Spec
from regimevol.spec.commands.backtest import Backtest
from regimevol.spec.model import Sample
from regimevol.workflows.backtest.walk_forward import Runner


def _spans(sources: Sources, runner: Runner, keys: Backtest) -> Floats:
    """By target, day and step since the day's origin, with outliers left in."""
    newest = np.array([sources[name].values[-(keys.last + keys.horizon - 1) :] for name in runner.spec.targets])
    return sliding_window_view(newest, keys.horizon, axis=1)


def _values(runner: Runner, keys: Backtest, units: Floats | None) -> Floats:
    """`units` is by day and settling target. Without them, such a target is in prices."""
    spans = _spans(runner.sources, runner, keys)
    if units is None or not runner.settling:
        return spans
    spans = spans.copy()
    for name, own in zip(runner.settling, units.T, strict=True):
        row = runner.spec.targets.index(name)
        spans[row] = in_unit(spans[row], own[:, None], runner.spec.data[name].scale)
    return spans


def day_values(runner: Runner, keys: Backtest, units: Floats | None = None) -> Floats:
    return runner.weights @ _values(runner, keys, units)[:, :, -1]


def scored_values(runner: Runner, keys: Backtest, units: Floats | None = None) -> Floats:
    if keys.cumulative:
        return runner.weights @ _values(runner, keys, units).sum(axis=2)
    return day_values(runner, keys, units)


def _origin_rows(keys: Backtest) -> range:
    return range(-keys.last - keys.horizon, -keys.horizon)


def books_and_gains(runner: Runner, keys: Backtest) -> tuple[list[Book], Floats]:
    """At the prices of each day's origin.

    Gains come from the values, as a forecast's do: two quotes may belong to different contracts.
    """
    data = assemble(runner.spec, runner.sources, Sample())
    books = [book for row in _origin_rows(keys) if (book := Book.of(runner.spec, data, row))]
    spans = _spans(data.sources, runner, keys)
    return books, np.array([book.gains(spans[:, day, :, None])[-1, 0] for day, book in enumerate(books)])


def prices_reached(runner: Runner, keys: Backtest) -> Floats:
    """Of its one target. Like gains, they follow the values across a change of contract."""
    data, name = assemble(runner.spec, runner.sources, Sample()), runner.spec.targets[0]
    if (prices := quoted(data, name)).contracts is None or not runner.spec.data[name].is_change:
        return prices.values[latest_rows(prices, runner.index[-keys.last :])]
    rules = [PriceRule.of(runner.spec, data, row) for row in _origin_rows(keys)]
    pairs = zip(rules, _spans(data.sources, runner, keys)[0], strict=True)
    return np.array([RunningPrice(rule).over(values[:, None])[-1, 0] for rule, values in pairs if rule])


def require_summable(spec: Spec) -> None:
    for name in spec.targets:
        keys = spec.data[name]
        # Without a transform or a prefilter, the values may well be returns.
        if not PriceRule(keys, math.nan).cumulates and (keys.transform != "none" or spec.prefilter):
            raise spec.error(
                "backtest.cumulative",
                f"`{name}` is modelled as a level, and a sum of levels means nothing. Remove the key: the level at "
                "the horizon already holds the whole move, and `positions` turns that into a gain.",
            )


def require_same_book(names: Sequence[str], specs: Sequence[Spec]) -> None:
    held = [{series: units for series, units in spec.positions.items() if units} for spec in specs]
    for name, own in zip(names, held, strict=True):
        if own != held[0]:
            raise SpecError(
                f"{names[0]} and {name} have different `positions`, so their VaR cannot be compared. "
                "Give them the same, or use `--set positions.SERIES=UNITS`."
            )
    labels = {spec.currency: name for name, spec in zip(names, specs, strict=True) if spec.currency}
    if held[0] and len(labels) > 1:
        stated = " and ".join(f"{name} has {currency}" for currency, name in labels.items())
        raise SpecError(f"currency: {stated}. All models share one book, so give them the same.")
