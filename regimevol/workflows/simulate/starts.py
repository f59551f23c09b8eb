"""The two kinds of path: from the model's long run, and from the last observation."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from regimevol.analysis.forecast.book import Book
from regimevol.analysis.forecast.exact import Component
from regimevol.analysis.forecast.running import RunningPrice
from regimevol.analysis.forecast.scenarios import BASE, Outlook
from regimevol.analysis.simulation import BUNDLE, Stretch, by_path, draw_bundle, draw_path, surroundings
from regimevol.arrays import Index
from regimevol.data.prices import PriceRule
from regimevol.errors import Notice
from regimevol.fitting.fitted import Fitted
from regimevol.models.protocol import Process
from regimevol.spec.regimes import Periodic

DEFAULT_STEPS = 1000


@dataclass
class FromLongRun:
    fitted: Fitted
    bundle: ClassVar[int] = 1
    """How many paths must be drawn by one worker."""

    @property
    def n(self) -> int:
        return self.fitted.spec.simulate.n or (self.fitted.fitted_rows if self.fitted.data else DEFAULT_STEPS)

    @property
    def burn_in(self) -> int:
        """Prices have no long-run level to settle at, so under a prefilter a path starts from the data."""
        return 0 if self.fitted.spec.prefilter else self.fitted.spec.simulate.burn_in

    @property
    def shocks(self) -> str:
        return self.fitted.spec.simulate.shocks or "model"

    def notices(self) -> Iterator[Notice]:
        fitted, spec, data = self.fitted, self.fitted.spec, self.fitted.data
        known = fitted.model.traits.regimes_known
        follows_data = spec.companions or (spec.regimes and known and not isinstance(spec.regimes, Periodic))
        if data and follows_data and self.n > len(data):
            message = f"`n` is {self.n} and the data has {len(data)} rows, so its regimes and regressors repeat."
            yield Notice("regimes_repeat", message)
        if data and fitted.estimate:
            own = fitted.model.describe(fitted.estimate, fitted.sample, fitted.filtered_sample)
            if (persistence := own["persistence"]) is not None and persistence >= 1:
                message = (
                    f"The persistence is {persistence:.4f}, so the variance has no long-run level and long paths "
                    "reach extreme values. Fit with `estimation.stationary: true` to avoid that."
                )
                yield Notice("infinite_variance", message)

    def draw(self, paths: range) -> Iterator[Stretch]:
        fitted, process = self.fitted, self.fitted.process(self.shocks, "simulate.shocks")
        state = process.resting_state(fitted.frequencies, surroundings(fitted.data, process, self.burn_in))
        for path in paths:
            yield from draw_path(fitted.spec, fitted.data, process, state, path, self.n, self.burn_in)

    def further_columns(self, stretch: Stretch) -> dict[str, Any]:
        """A path's stretches must come in their order."""
        if not (self.fitted.spec.prefilter and (rule := self.fitted.prices)):
            return {}
        if not stretch.first:
            self._running = RunningPrice(rule)
        return {"price": rule.price(self._running.summed(stretch.drawn.values[0]))[:, 0]}


@dataclass
class FromLast:
    fitted: Fitted
    bundle: ClassVar[int] = BUNDLE
    burn_in: ClassVar[int] = 0

    @property
    def n(self) -> int:
        return self.fitted.spec.simulate.n or self.fitted.spec.forecast.horizon

    @property
    def shocks(self) -> str:
        """By default the forecast's, so that the paths have its quantiles."""
        return self.fitted.shocks(self.fitted.spec.simulate.shocks or self.fitted.spec.forecast.shocks)

    @property
    def scenario(self) -> str:
        return self.fitted.spec.simulate.scenario or BASE

    @cached_property
    def _process(self) -> Process:
        return self.fitted.process(self.shocks, "simulate.shocks")

    @cached_property
    def _plan(self) -> tuple[Index, Outlook]:
        planner = self.fitted.planner(self._process, self.n)
        return planner.dates, planner.outlook(self.scenario)

    def __getstate__(self) -> dict[str, Any]:
        """A process holds compiled objects, so a worker makes its own."""
        return {"fitted": self.fitted, "_plan": self._plan}

    def notices(self) -> Iterator[Notice]:
        yield from self._plan[1].notices

    def draw(self, paths: range) -> Iterator[Stretch]:
        outlook = self._plan[1]
        component = Component(self._process, self.fitted.last_state(self._process), outlook.future, outlook.shock)
        for first in paths[::BUNDLE]:
            yield draw_bundle(component, self.fitted.spec.seed, range(first, min(first + BUNDLE, paths.stop)))

    def further_columns(self, stretch: Stretch) -> dict[str, Any]:
        spec, data, values = self.fitted.spec, self.fitted.data, stretch.drawn.values
        columns = {"date": np.tile(self._plan[0], values.shape[-1])}
        for key, (name, own) in self.fitted.model.traits.columns(
            "price", zip(spec.targets, values, strict=True)
        ).items():
            if rule := PriceRule.of(spec, data, name=name):
                columns[key] = by_path(RunningPrice(rule).over(own))
        if book := Book.of(spec, data):
            columns["pnl"] = by_path(book.gains(values))
        return columns


Start = FromLongRun | FromLast


def start_of(fitted: Fitted) -> Start:
    return FromLast(fitted) if fitted.spec.simulate.start == "last" else FromLongRun(fitted)
