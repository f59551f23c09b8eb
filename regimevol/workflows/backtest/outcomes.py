"""What happened on a backtest's days: the values, their sums, and the gains of the positions."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from regimevol.analysis.forecast.book import Book
from regimevol.arrays import Floats
from regimevol.data.dataset import assemble
from regimevol.data.prices import PriceRule
from regimevol.errors import SpecError
from regimevol.spec import Spec
from regimevol.spec.commands.backtest import Backtest
from regimevol.spec.model import Sample
from regimevol.workflows.backtest.walk_forward import Runner


def _newest(runner: Runner, count: int) -> Floats:
    """By target and row, with outliers left in."""
    return np.array([runner.sources[name].values[-count:] for name in runner.spec.targets])


def _spans(runner: Runner, keys: Backtest) -> Floats:
    """By target, day and step since the day's origin."""
    return sliding_window_view(_newest(runner, keys.last + keys.horizon - 1), keys.horizon, axis=1)


def day_values(runner: Runner, keys: Backtest) -> Floats:
    return runner.weights @ _newest(runner, keys.last)


def scored_values(runner: Runner, keys: Backtest) -> Floats:
    return runner.weights @ _spans(runner, keys).sum(axis=2) if keys.cumulative else day_values(runner, keys)


def books_held(runner: Runner, keys: Backtest) -> list[Book]:
    """At the prices of each day's origin. Empty without positions."""
    if not runner.spec.positions:
        return []
    data, rows = assemble(runner.spec, runner.sources, Sample()), range(-keys.last - keys.horizon, -keys.horizon)
    return [book for row in rows if (book := Book.of(runner.spec, data, row))]


def gains_made(runner: Runner, keys: Backtest, books: Sequence[Book]) -> Floats:
    """From the values, as a forecast's are: two quotes may belong to different contracts."""
    spans = _spans(runner, keys)
    return np.array([book.gains(spans[:, day, :, None])[-1, 0] for day, book in enumerate(books)])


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
