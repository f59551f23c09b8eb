"""The two stages of a backtest: the refits, and then the forecasts from each origin.

A window is cut from the target's series before anything is derived, so no fit can see past its end.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from regimevol.analysis.backtest.origins import Asked, Prediction, Summariser, mixture
from regimevol.analysis.comparison.warm_start import refitter_of
from regimevol.analysis.forecast.book import Book
from regimevol.arrays import Floats, Index
from regimevol.data.dataset import Dataset
from regimevol.data.prices import PriceRule
from regimevol.data.sources import Sources
from regimevol.documents.learned import Learned
from regimevol.errors import DataError, Notice, RegimevolError
from regimevol.fitting.common_sample import as_read
from regimevol.fitting.estimate import estimate
from regimevol.fitting.fitted import Fitted, of_result
from regimevol.fitting.preparation import prepare
from regimevol.models import build_model
from regimevol.models.protocol import Model
from regimevol.spec import Spec
from regimevol.spec.model import Sample
from regimevol.spec.regimes import Bands, Breaks, Markov, Periodic
from regimevol.workflows.backtest.window_member import WindowMember

_WHOLE = Sample()
# Bounds the memory of the fits that are filtered together.
ROWS_AT_ONCE = 200_000

Breakdowns = dict[tuple[str, range], str]
"""By model and window, why a fit first gave no forecast."""


@dataclass(frozen=True)
class Runner:
    """One model and its data. Rows count from the first of the spec's sample."""

    name: str
    spec: Spec
    sources: Sources
    """With the targets cut to the sample."""
    weights: Floats
    cumulative: bool
    priced: bool = False
    """Whether its price is scored too."""

    @property
    def index(self) -> Index:
        return self.sources[self.spec.targets[0]].index

    @property
    def settling(self) -> list[str]:
        """The targets whose unit each window settles. Their sources hold prices."""
        return [name for name in self.spec.targets if self.spec.data[name].unit == "auto"]

    @cached_property
    def _models(self) -> dict[object, Model]:
        return {}

    @cached_property
    def _whole(self) -> Dataset | None:
        """The whole sample, where no row's treatment depends on any other row. Windows are then slices of it."""
        spec, regimes = self.spec, self.spec.regimes
        given = isinstance(regimes, Periodic | Breaks | Markov | None) or (
            isinstance(regimes, Bands) and regimes.edges and not regimes.relative_to
        )
        learns = (
            spec.prefilter
            or spec.mean.seasonal
            or spec.variance.factors
            or spec.transition_by
            or spec.is_combination
            or any(series.outliers or series.unit == "auto" for series in spec.data.values())
        )
        return prepare(spec, self.sources, _WHOLE) if given and not learns else None

    def rows(self, window: range, learned: Learned | None = None) -> Dataset:
        if self._whole is not None:
            return self._whole.rows(slice(window.start, window.stop))
        cut = {name: self.sources[name].rows(slice(window.start, window.stop)) for name in self.spec.targets}
        data = prepare(self.spec, self.sources | cut, _WHOLE, learned)
        if isinstance(self.spec.regimes, Periodic):
            # The pattern keeps the phase that it has in the whole sample, wherever the window starts.
            return data.under(data.rule.assign(data.index, offset=window.stop - len(data)))
        return data

    def model_for(self, data: Dataset) -> Model:
        """The same object for as long as the windows have the same regimes, seasonal dummies and factors."""
        if (shape := data.shape) not in self._models:
            self._models[shape] = build_model(self.spec, data)
        return self._models[shape]

    def __getstate__(self) -> dict[str, Any]:
        """Models are compiled, and a worker makes its own."""
        return {key: value for key, value in vars(self).items() if not key.startswith("_")}

    def problem(self, error: RegimevolError, doing: str) -> RegimevolError:
        return type(error)(f"{self.name}, {doing}: {error}")


@dataclass(frozen=True)
class WindowFit:
    window: range
    values: Floats | None = None
    learned: Learned | None = None
    notices: tuple[Notice, ...] = ()
    error: RegimevolError | None = None
    earlier: tuple["WindowFit", ...] = ()
    """The last fits before it, newest first. They stand in on days on which it gives no forecast."""
    kept: Floats | None = None
    """The draws of a posterior."""


def refit_chain(task: tuple[Runner, Sequence[range]]) -> list[WindowFit]:
    """The first window gets the whole search for an optimum. Each later one starts from the one before."""
    runner, windows = task
    refits: list[WindowFit] = []
    refitter = None
    for window in windows:
        try:
            data = runner.rows(window)
            model, notices, kept = runner.model_for(data), [], None
            values = refitter.refit(data) if refitter and refitter.model is model else None
            if values is None:
                result = estimate(runner.spec, data)
                values, notices = result._estimate.values, result.warnings
                kept = of_result(result).kept
                refitter = refitter_of(model, values) if kept is None else None
        except RegimevolError as error:
            refits.append(WindowFit(window, error=type(error)(str(error))))
            continue
        refits.append(WindowFit(window, values, data.learned, tuple(notices), kept=kept))
    return refits


@dataclass(frozen=True)
class ForecastDays:
    """Consecutive days to forecast. For each runner and day: the rows seen at the origin, and the fit in force."""

    runners: Sequence[Runner]
    origins: Sequence[Sequence[tuple[int, WindowFit]]]
    horizon: int
    levels: Sequence[float]
    combine: bool


class Forecasts(NamedTuple):
    figures: Floats
    """By model, figure and day. The mixture comes last."""
    units: list[Floats]
    """For each runner, by day and settling target, the unit of the fit that made the forecast."""
    broken: Breakdowns


class _Made(NamedTuple):
    prediction: Prediction
    units: list[float]


def forecast_stretch(stretch: ForecastDays) -> Forecasts:
    summariser, figures, units, broken = Summariser(stretch.levels), [], [], Breakdowns()
    pairs = zip(stretch.runners, stretch.origins, strict=True)
    streams = [_predictions(runner, origins, stretch.horizon, broken) for runner, origins in pairs]
    with np.errstate(over="ignore", invalid="ignore"):
        for made in zip(*streams, strict=True):
            day = [each.prediction for each in made]
            figures.append([summariser.figures(each) for each in (*day, *([mixture(day)] if stretch.combine else []))])
            units.append([each.units for each in made])
    return Forecasts(np.array(figures).transpose(1, 2, 0), [np.array(own) for own in zip(*units, strict=True)], broken)


def _predictions(
    runner: Runner, origins: Sequence[tuple[int, WindowFit]], horizon: int, broken: Breakdowns
) -> Iterator[_Made]:
    groups = [list(group) for _, group in groupby(origins, key=lambda origin: origin[1].window)]
    stride = max(ROWS_AT_ONCE // len(groups[0][0][1].window), 1)
    try:
        for first in range(0, len(groups), stride):
            # Stage by stage over many fits, so that each stage's code stays in the CPU's cache.
            fits = [
                _Forecaster(runner, own[0][1], [seen for seen, _ in own], horizon) for own in groups[first:][:stride]
            ]
            for stage in ("filtered", "process"):
                for member in (member for fit in fits for member in fit.members):
                    with suppress(DataError):
                        getattr(member, stage)
            for fit in fits:
                for origin in fit.origins:
                    try:
                        yield fit.prediction(origin)
                    except DataError:
                        yield _day_alone(runner, fit.fit, origin, horizon, broken)
    except RegimevolError as error:
        raise runner.problem(error, "while forecasting") from None


def _day_alone(runner: Runner, fit: WindowFit, origin: int, horizon: int, broken: Breakdowns) -> _Made:
    """From the first fit that gives a forecast: the one in force, an earlier one, or a new one at this origin."""

    def candidates() -> Iterator[WindowFit]:
        yield from (fit, *fit.earlier)
        yield from (each for each in refit_chain((runner, [range(fit.window.start, origin)])) if not each.error)

    for candidate in candidates():
        try:
            return _Forecaster(runner, candidate, [origin], horizon).prediction(origin)
        except DataError as error:
            broken.setdefault((runner.name, fit.window), str(error))
    raise DataError(f"{broken[runner.name, fit.window]} Lower `backtest.horizon`, or change the model.")


class _Forecaster:
    """One fit, and the origins at which it is in force."""

    def __init__(self, runner: Runner, fit: WindowFit, origins: list[int], horizon: int) -> None:
        assert fit.values is not None
        self.runner, self.fit, self.origins, self.horizon = runner, fit, origins, horizon
        self.data = data = runner.rows(range(fit.window.start, origins[-1] + horizon), fit.learned)
        # The rows before the dataset's first: those before the window, and those that start a prefilter's lags.
        self.skipped = origins[-1] + horizon - len(data)
        window, seen = data.rows(slice(fit.window.stop - self.skipped)), origins[-1] - self.skipped
        fitted = Fitted(runner.model_for(data), fit.values, None, window, len(window), kept=fit.kept)
        pairs = zip(fitted.drawn, (data.members or (data,)) * fitted.sharing, strict=True)
        self.paths = math.ceil(runner.spec.forecast.paths / fitted.sharing)
        self.members = [WindowMember(own, whole, seen, horizon, runner.weights) for own, whole in pairs]
        self.values = as_read(runner.spec, data)

    def prediction(self, origin: int) -> _Made:
        runner, spec, data, count = self.runner, self.runner.spec, self.data, origin - self.skipped
        rule = PriceRule.of(spec, data, count - 1, is_price=True) if runner.priced else None
        values = runner.weights @ self.values[:, count : count + self.horizon]
        asked = Asked(
            self.paths, (spec.seed, origin), runner.cumulative, Book.of(spec, data, count - 1), rule,
            float(values.sum() if runner.cumulative else values[-1]),
        )  # fmt: skip
        parts = [
            each.prediction(count, asked._replace(seed=(*asked.seed, *[at] * bool(at))))
            for at, each in enumerate(self.members)
        ]
        return _Made(
            mixture(parts) if parts[1:] else parts[0], [data.learned["units"][name] for name in runner.settling]
        )
