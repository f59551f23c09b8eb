"""The average price over a delivery period, which is what a contract settles on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from regimevol.analysis.forecast.exact import Component
from regimevol.analysis.forecast.running import RunningPrice
from regimevol.analysis.forecast.simulated import pooled_steps
from regimevol.analysis.forecast.tails import quantile_figures
from regimevol.arrays import Floats, Index
from regimevol.data.calendar import calendar_values
from regimevol.data.dataset import Dataset
from regimevol.data.pace import step_name
from regimevol.data.prices import PriceRule, quoted
from regimevol.data.resampling import shares_of_the_hour
from regimevol.data.series import DAY, SECOND, is_dated, is_intraday, span_of, stamp
from regimevol.documents.forecast import Delivery
from regimevol.spec import Spec
from regimevol.spec.commands.forecast import DeliveryDays
from regimevol.spec.limits import MAX_FORECAST_DRAWS, MAX_HORIZON
from regimevol.spec.types import seconds_in

KEY = "forecast.delivery"


@dataclass(frozen=True)
class DeliveryPeriod:
    days: DeliveryDays
    known: Floats
    """The prices that are already set."""
    ahead: range
    """The steps after the origin that fall in it."""
    weights: Floats
    """Of the known prices, and then of those steps. An hour weighs the same, whether it has one price or four."""

    @classmethod
    def of(cls, spec: Spec, data: Dataset, next_dates: Callable[[int], Index]) -> "DeliveryPeriod":
        name = spec.targets[0]
        if not is_dated(data.index) or step_name(data.index) in ("week", "month", "quarter"):
            raise spec.error(KEY, f"it averages days or hours, and `{name}` has neither. Remove it, or `resample`.")
        lead = np.timedelta64(seconds_in(spec.data[name].lead or "0d"), "s")
        days = _days(spec, (data.index[-1] + lead).astype(DAY))
        first, last = span_of(days.start, data.index, KEY)[0] - lead, span_of(days.end, data.index, KEY)[1] - lead
        prices = quoted(data, name)
        if first < prices.index[0].astype(DAY):
            raise spec.error(KEY, f"it starts before the first price, of {stamp(prices.index[0])}. Move `start`.")
        known = prices.rows((prices.index >= first) & (prices.index <= min(last, data.index[-1].astype(SECOND))))
        count, most = 64, min(MAX_HORIZON, MAX_FORECAST_DRAWS // spec.forecast.paths)
        while (dates := next_dates(min(count, most + 1)))[-1] <= last:
            if count > most:
                raise spec.error(KEY, f"it ends over {most:,} steps ahead. Choose an earlier end, or fewer `paths`.")
            count *= 4
        steps = np.flatnonzero((dates >= first) & (dates <= last))
        if not len(steps) + len(known.values):
            raise spec.error(KEY, f"`{name}` has no price from {days.start} to {days.end}. Widen the period.")
        moments = np.append(known.index, dates[steps])
        weights = shares_of_the_hour(moments) if is_intraday(dates) else np.ones(len(moments))
        ahead = range(steps[0], steps[-1] + 1) if len(steps) else range(0)
        return cls(days, known.values, ahead, weights / weights.sum())

    def forecast(
        self,
        components: Sequence[Component],
        rule: PriceRule,
        levels: Sequence[float],
        paths: int,
        seed: np.random.SeedSequence,
    ) -> Delivery:
        """The components reach the period's last step."""
        known, running, done = len(self.known), RunningPrice(rule), 0
        means = np.full(paths * max(len(components), 1), self.weights[:known] @ self.known)
        by_step = np.append(np.zeros(self.ahead.start), self.weights[known:])
        for values, *_ in pooled_steps(components, paths, seed, whole=False) if self.ahead else ():
            before, prices = max(self.ahead.start - done, 0), running.over(values[0])
            means += (by_step[done : done + len(prices), None] * prices)[before:].sum(axis=0)
            done += len(prices)
        quantiles, errors = quantile_figures(np.sort(means)[None], [*levels, 0.5])[:, :, 0].tolist()
        return {
            "start": self.days.start,
            "end": self.days.end,
            "steps": len(self.weights),
            "known": len(self.known),
            "median": quantiles[-1],
            "price": dict(zip(map(str, levels), quantiles, strict=False)),
            "std_error": {"median": errors[-1], "price": dict(zip(map(str, levels), errors, strict=False))},
        }


def _days(spec: Spec, newest: np.datetime64) -> DeliveryDays:
    """A named period is the one after that of the newest price."""
    given = spec.forecast.delivery
    if isinstance(given, DeliveryDays):
        return given
    if given == "next_week":
        start = newest + 7 - calendar_values(np.array([newest]), "weekday")[0]
        return DeliveryDays(start=str(start), end=str(start + 6))
    months, month = 3 if given == "next_quarter" else 1, newest.astype("datetime64[M]")
    start = month + months - month.astype(int) % months
    return DeliveryDays(start=str(start.astype(DAY)), end=str((start + months).astype(DAY) - 1))
