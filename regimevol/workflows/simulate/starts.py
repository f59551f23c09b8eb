"""The two kinds of path: from the model's long run, and from the last observation."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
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
        """The paths take turns among the members of a combination."""
        fitted, starts = self.fitted, []
        for member in fitted.members:
            process = member.process(self.shocks, "simulate.shocks")
            around = surroundings(member.data, process, self.burn_in)
            starts.append((member.spec, member.data, process, process.resting_state(member.frequencies, around)))
        for path in paths:
            own = starts[path % len(starts)]
            for stretch in draw_path(*own, path, self.n, self.burn_in):
                yield stretch if own[0].regimes == fitted.spec.regimes else self._under_own_regimes(stretch)

    def _under_own_regimes(self, stretch: Stretch) -> Stretch:
        """For a member whose regimes are not the combination's."""
        data, steps = self.fitted.data, stretch.first + np.arange(len(stretch.drawn.regimes))
        regimes = data.regimes[steps % len(data), None] if data else 0 * stretch.drawn.regimes
        return replace(stretch, drawn=replace(stretch.drawn, regimes=regimes))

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
        return " and ".join(dict.fromkeys(map(self._shocks_of, self.fitted.members)))

    def _shocks_of(self, member: Fitted) -> str:
        return member.shocks(member.spec.simulate.shocks or member.spec.forecast.shocks)

    @property
    def scenario(self) -> str:
        return self.fitted.spec.simulate.scenario or BASE

    @cached_property
    def _processes(self) -> list[Process]:
        return [each.process(self._shocks_of(each), "simulate.shocks") for each in self.fitted.drawn]

    @cached_property
    def _plan(self) -> tuple[Index, list[Outlook]]:
        pairs = zip(self.fitted.members, self._processes, strict=False)
        planners = [member.planner(process, self.n, self.fitted.spec) for member, process in pairs]
        return planners[0].dates, [each.outlook(self.scenario) for each in planners]

    def __getstate__(self) -> dict[str, Any]:
        """A process holds compiled objects, so a worker makes its own."""
        return {"fitted": self.fitted, "_plan": self._plan}

    def notices(self) -> Iterator[Notice]:
        yield from (notice for outlook in self._plan[1] for notice in outlook.notices)

    def draw(self, paths: range) -> Iterator[Stretch]:
        members, spec, outlooks = self.fitted.drawn, self.fitted.spec, self._plan[1] * self.fitted.sharing
        components = [
            Component(process, member.last_state(process), outlook.future, outlook.shock)
            for member, process, outlook in zip(members, self._processes, outlooks, strict=True)
        ]
        alike = [each.spec.regimes == spec.regimes for each in members]
        for first in paths[::BUNDLE]:
            yield draw_bundle(components, alike, spec.seed, range(first, min(first + BUNDLE, paths.stop)))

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
