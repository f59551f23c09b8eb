"""The two stages of a backtest: the refits, and then the forecasts from each origin.

A window is cut from the target's series before anything is derived, so no fit can see past its end.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from regimevol.analysis.judging.origins import Prediction, Summariser, mixture, predict
from regimevol.analysis.judging.warm import refit
from regimevol.arrays import Floats, Index, Json
from regimevol.data.dataset import Dataset
from regimevol.data.series import stamp
from regimevol.data.sources import Sources
from regimevol.errors import DataError, Notice, RegimevolError
from regimevol.models import build_model
from regimevol.models.protocol import Future
from regimevol.spec import Spec
from regimevol.spec.model import Sample
from regimevol.spec.regimes import Periodic
from regimevol.workflows.estimating import estimate
from regimevol.workflows.fitted import Fitted
from regimevol.workflows.preparation import prepare

_WHOLE = Sample()


@dataclass(frozen=True)
class Runner:
    """One model and its data. Rows count from the first of the spec's sample."""

    name: str
    spec: Spec
    sources: Sources
    """With the targets cut to the sample."""
    weights: Floats

    @property
    def index(self) -> Index:
        return self.sources[self.spec.targets[0]].index

    def rows(self, window: range, learned: Json | None = None) -> Dataset:
        cut = {name: self.sources[name].rows(slice(window.start, window.stop)) for name in self.spec.targets}
        data = prepare(self.spec, self.sources | cut, _WHOLE, learned)
        if isinstance(self.spec.regimes, Periodic):
            # The pattern keeps the phase that it has in the whole sample, wherever the window starts.
            return replace(data, regimes=data.rule.assign(data.index, offset=window.stop - len(data)))
        return data

    def problem(self, error: RegimevolError, doing: str) -> RegimevolError:
        return type(error)(f"{self.name}, {doing}: {error}")


@dataclass(frozen=True)
class Refit:
    window: range
    values: Floats | None = None
    learned: Json | None = None
    notices: tuple[Notice, ...] = ()
    error: RegimevolError | None = None


def refit_chain(task: tuple[Runner, Sequence[range]]) -> list[Refit]:
    """The first window gets the whole search for an optimum. Each later one starts from the one before."""
    runner, windows = task
    refits: list[Refit] = []
    names, previous = None, None
    for window in windows:
        try:
            data = runner.rows(window)
            model, values, notices = build_model(runner.spec, data), None, []
            if previous is not None and model.table.names == names:
                model.check(data)
                values = refit(model, data, previous)
            if values is None:
                result = estimate(runner.spec, data)
                values, notices = result._estimate.values, result.warnings
        except RegimevolError as error:
            refits.append(Refit(window, error=type(error)(str(error))))
            continue
        names, previous = model.table.names, values
        refits.append(Refit(window, values, data.learned, tuple(notices)))
    return refits


@dataclass(frozen=True)
class Stretch:
    """Consecutive days to forecast. For each runner and day: the rows seen at the origin, and the fit in force."""

    runners: Sequence[Runner]
    origins: Sequence[Sequence[tuple[int, Refit]]]
    horizon: int
    levels: Sequence[float]
    combine: bool


def forecast_stretch(stretch: Stretch) -> Floats:
    """By model, figure and day. The mixture comes last."""
    summariser, figures = Summariser(stretch.levels), []
    streams = [_predictions(*own, stretch.horizon) for own in zip(stretch.runners, stretch.origins, strict=True)]
    for day in zip(*streams, strict=True):
        figures.append([summariser.figures(each) for each in (*day, *([mixture(day)] if stretch.combine else []))])
    return np.array(figures).transpose(1, 2, 0)


def _predictions(runner: Runner, origins: Sequence[tuple[int, Refit]], horizon: int) -> Iterator[Prediction]:
    for _, group in groupby(origins, key=lambda origin: origin[1].window):
        own = list(group)
        try:
            yield from _under_one_fit(runner, own[0][1], [seen for seen, _ in own], horizon)
        except RegimevolError as error:
            ended = stamp(runner.index[own[0][1].window.stop - 1])
            raise runner.problem(error, f"forecasting with the fit up to {ended}") from None


def _under_one_fit(runner: Runner, fit: Refit, origins: list[int], horizon: int) -> Iterator[Prediction]:
    spec, stop = runner.spec, origins[-1] + horizon
    assert fit.values is not None
    data = runner.rows(range(fit.window.start, stop), fit.learned)
    # The rows before the dataset's first: those before the window, and those that start a prefilter's lags.
    skipped = stop - len(data)
    fitted_rows, seen = fit.window.stop - skipped, data.rows(slice(origins[-1] - skipped))
    fitted = Fitted(build_model(spec, data), fit.values, None, data.rows(slice(fitted_rows)), fitted_rows)
    process = fitted.process(fitted.shocks(spec.forecast.shocks), "forecast.shocks")
    filtered = fitted.filtered
    if len(seen) > fitted_rows:
        filtered = fitted.model.filter(fit.values, seen, filtered.startup)
    known = [name for name in (*process.regressors, spec.driver) if name]
    for origin in origins:
        count = origin - skipped
        ahead = slice(count, count + horizon)
        future = Future(data.regimes[ahead, None], {name: data.columns[name][ahead, None] for name in known})
        state = process.state_after(seen, filtered, count)
        with np.errstate(over="ignore", invalid="ignore"):
            found = predict(process, state, future, runner.weights, spec.forecast.paths, (spec.seed, origin))
        if not 0 < found.variance < 1e150:
            raise DataError(
                f"the variance forecast for {stamp(data.index[ahead][-1])} is {found.variance:.3g}. "
                "Lower `backtest.horizon`, or change the model."
            )
        yield found
