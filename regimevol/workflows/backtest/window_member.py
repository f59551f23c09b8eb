"""One model that gives paths, fitted on one window, and its forecasts from the later origins."""

from functools import cached_property

from regimevol.analysis.backtest.origins import Asked, Prediction, predict
from regimevol.analysis.forecast.exact import Component
from regimevol.arrays import Floats
from regimevol.data.dataset import Dataset
from regimevol.data.series import stamp
from regimevol.errors import DataError
from regimevol.fitting.fitted import Fitted
from regimevol.models.protocol import Filtered, Future, Process

# A filter has broken down where it forecasts less than this share of the window's least variance, or for one step
# more than this multiple of its largest square.
COLLAPSED, SOARED = 1e-3, 1e6


class WindowMember:
    def __init__(self, fitted: Fitted, data: Dataset, seen: int, horizon: int, weights: Floats) -> None:
        """`data` runs on to the last day that is forecast, and its first `seen` rows to the last origin."""
        self.fitted, self.data, self.horizon, self.weights = fitted, data, horizon, weights
        self.seen = fitted.sample if seen == fitted.fitted_rows else data.rows(slice(seen))
        self.shocks = fitted.shocks(fitted.spec.forecast.shocks)

    @cached_property
    def filtered(self) -> Filtered:
        """Up to the last origin, from the window's own start-up values."""
        fitted, own = self.fitted, self.fitted.filtered
        return own if self.seen is fitted.data else fitted.model.filter(fitted.values, self.seen, own.startup)

    @cached_property
    def process(self) -> Process:
        return self.fitted.process(self.shocks, "forecast.shocks")

    @cached_property
    def _with_density(self) -> Process | None:
        """Residuals have no density, so the model's own shocks give it. For the normal's no process is needed."""
        if self.shocks == "model":
            return self.process
        return None if self.fitted.model.traits.quasi_likelihood else self.fitted.process("model", "forecast.shocks")

    @cached_property
    def _plausible(self) -> tuple[float, float]:
        """A portfolio's variance may be any small share of its series'."""
        if len(self.weights) > 1:
            return 0.0, 1e150
        weight, y = self.weights.item() ** 2, self.fitted.sample.y
        most = SOARED * weight * max(y.max(), -y.min()) ** 2 if self.horizon == 1 else 1e150
        return COLLAPSED * weight * self.fitted.filtered.variances.min(), most

    def prediction(self, count: int, asked: Asked) -> Prediction:
        """After the first `count` rows."""
        data, process, ahead = self.data, self.process, slice(count, count + self.horizon)
        known = filter(None, (*process.regressors, self.fitted.spec.driver))
        future = Future(data.regimes[ahead, None], {name: data.columns[name][ahead, None] for name in known})
        component = Component(process, process.state_after(self.seen, self.filtered, count), future)
        found = predict(component, self.weights, asked, self._with_density)
        if not self._plausible[0] < found.variance < self._plausible[1]:
            raise DataError(f"The variance forecast for {stamp(data.index[ahead][-1])} is {found.variance:.3g}.")
        return found
