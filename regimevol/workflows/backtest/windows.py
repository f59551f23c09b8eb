"""Which days a backtest forecasts, and from which windows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from pydantic import ValidationError

from regimevol.analysis.forecast.book import Book
from regimevol.analysis.forecast.portfolio import portfolio_weights
from regimevol.arrays import Floats, Index
from regimevol.data.alignment import sample_rows
from regimevol.data.dataset import assemble
from regimevol.data.in_memory import InMemory
from regimevol.data.series import row_keys, stamp
from regimevol.data.sources import load_sources
from regimevol.documents.common import RawSpec
from regimevol.errors import DataError, Notice, SpecError
from regimevol.fitting.naming import distinct_names, named_notices
from regimevol.models.traits import Traits
from regimevol.spec import Spec
from regimevol.spec.commands.backtest import Backtest
from regimevol.workflows.backtest import outcomes
from regimevol.workflows.backtest.walk_forward import Runner

SHORTEST_WINDOW = 20


@dataclass(frozen=True)
class BacktestWindows:
    keys: Backtest
    runners: list[Runner]
    """Their targets all end on the last day."""
    days: Index
    gains: Floats | None
    prices: Floats | None
    """Where all the models forecast one price."""
    books: list[Book]
    """At each day's origin; empty without positions."""
    notices: list[Notice]

    def origins(self, runner: Runner) -> range:
        """For each day, the number of rows that its forecast has seen."""
        stop = len(runner.index) - self.keys.horizon + 1
        return range(stop - self.keys.last, stop)

    def windows(self, runner: Runner) -> list[range]:
        length, ends = self.keys.window, self.origins(runner)[:: self.keys.refit_every or self.keys.last]
        return [range(end - length if isinstance(length, int) else 0, end) for end in ends]


def plan_backtest(specs: Sequence[Spec], in_memory: InMemory, taken: Sequence[str]) -> BacktestWindows:
    names, notices = distinct_names(specs, taken), list[Notice]()
    keys = _shared_keys(names, specs)
    outcomes.require_same_book(names, specs)
    runners = [_runner(name, spec, keys, in_memory, notices) for name, spec in zip(names, specs, strict=True)]
    for runner in runners if keys.horizon > 1 else ():
        causes = (Traits(each).no_variance_ahead for each in runner.spec.members or [runner.spec])
        if (cause := next(filter(None, causes), None)) and runner.spec.forecast.shocks != "empirical":
            notices.append(Notice("infinite_variance", f"{runner.name}: {cause}, so trust only its VaR tests."))
    if len({runner.index.dtype for runner in runners}) > 1:
        raise SpecError("The models' targets are not all daily, all intraday or all undated. Give them one target.")
    shortest = min(runners, key=lambda runner: runner.index[-1])
    if any(runner.index[-1] != shortest.index[-1] for runner in runners):
        message = f"The backtest ends on {stamp(shortest.index[-1])}, where the sample of {shortest.name} does."
        notices.append(Notice("common_days", message))
    last = row_keys(shortest.index)[-1]
    runners = [_cut(runner, slice(int((row_keys(runner.index) <= last).sum()))) for runner in runners]
    for runner in runners:
        _require_history(runner, keys)
        _require_same_days(runners[0], runner, keys)
    first, prices = runners[0], _shared_prices(runners, keys)
    for other in runners[1:] if prices is None else ():
        _require_same_values(first, other, keys)
    books, gains = outcomes.books_and_gains(first, keys) if first.spec.positions else ([], None)
    if gains is not None:
        for other in runners[1:]:
            _require_same_gains(first, other, keys, gains)
    runners = [replace(runner, priced=prices is not None) for runner in runners]
    return BacktestWindows(keys, runners, first.index[-keys.last :], gains, prices, books, notices)


def _shared_prices(runners: Sequence[Runner], keys: Backtest) -> Floats | None:
    """Values without a transform count as a price where they are another model's."""
    specs = [runner.spec for runner in runners]
    if any(Traits(spec).series or spec.data[spec.targets[0]].lag for spec in specs):
        return None
    if all(spec.why_no_price(spec.targets[0]) for spec in specs):
        return None
    first, *others = (outcomes.prices_reached(runner, keys) for runner in runners)
    return first if all(np.allclose(first, own, rtol=0, atol=1e-9 * np.abs(first).max()) for own in others) else None


def _shared_keys(names: Sequence[str], specs: Sequence[Spec]) -> Backtest:
    """A key that one spec sets holds for all."""
    given: RawSpec = {}
    owners: dict[str, str] = {}
    for name, spec in zip(names, specs, strict=True):
        for key, value in spec.backtest.model_dump(exclude_unset=True).items():
            if given.setdefault(key, value) != value:
                cause = f"it is {value} here, and {given[key]} for {owners[key]}. All models share one backtest."
                raise spec.error(f"backtest.{key}", f"{cause} Match them, or use `--set backtest.{key}=VALUE`.")
            owners.setdefault(key, name)
    try:
        return Backtest(**given)
    except ValidationError:
        cause = f"{owners['window']} has a `fixed` window, and {owners['refit_every']} has `refit_every`. Remove one."
        raise SpecError(f"backtest: {cause}") from None


def _runner(name: str, spec: Spec, keys: Backtest, in_memory: InMemory, notices: list[Notice]) -> Runner:
    if isinstance(spec.estimation.start, str):
        # A stored fit may have seen the days that are to be forecast.
        spec = spec.model_copy(update={"estimation": spec.estimation.model_copy(update={"start": None})})
    sources = load_sources(spec, in_memory)
    if keys.cumulative:
        outcomes.require_summable(spec)
    # Only for its errors and warnings: nothing that the whole sample gives is used.
    notices += named_notices(
        name, (each for each in assemble(spec, sources).notices if each.code != "outliers_replaced")
    )
    others = [sources[other] for other in (*spec.targets[1:], *spec.companions)]
    rows = sample_rows(sources[spec.targets[0]], others, spec.sample, [])
    return _cut(Runner(name, spec, sources, portfolio_weights(spec), keys.cumulative), rows)


def _cut(runner: Runner, rows: slice) -> Runner:
    """To those rows of the first target. Another may start a row earlier or later, as a level does beside a return."""
    first, *others = runner.spec.targets
    targets = {first: runner.sources[first].rows(rows)}
    for name in others:
        own = runner.sources[name]
        targets[name] = own.rows(np.isin(row_keys(own.index), row_keys(runner.index)[rows]))
    return replace(runner, sources=runner.sources | targets)


def _require_history(runner: Runner, keys: Backtest) -> None:
    before = len(runner.index) - keys.last - keys.horizon + 1
    needed = keys.window if isinstance(keys.window, int) else SHORTEST_WINDOW
    if before < needed:
        remedy = "Lower `backtest.last`" + " or `backtest.window`" * isinstance(keys.window, int)
        raise DataError(
            f"{runner.name}: forecasting the last {keys.last} of {len(runner.index)} observations leaves "
            f"{max(before, 0)} for the first fit, which needs {needed} or more. {remedy}, or widen `sample`."
        )


def _require_same_days(first: Runner, other: Runner, keys: Backtest) -> None:
    ours, theirs = (runner.index[-keys.last - keys.horizon :] for runner in (first, other))
    if not np.array_equal(ours, theirs):
        raise SpecError(
            f"{first.name} and {other.name} do not have the same days: only one has "
            f"{stamp(max(ours[ours != theirs][-1], theirs[ours != theirs][-1]))}. Give them the same target and `drop`."
        )


def _require_same_values(first: Runner, other: Runner, keys: Backtest) -> None:
    if not np.allclose(outcomes.scored_values(first, keys), outcomes.scored_values(other, keys), rtol=1e-9, atol=0):
        raise SpecError(
            f"{first.name} and {other.name} forecast different values, and no one price, so their losses cannot be "
            "compared. Give them the same target, `transform`, `scale` and `forecast.weights`."
        )


def _require_same_gains(first: Runner, other: Runner, keys: Backtest, gains: Floats) -> None:
    theirs = outcomes.books_and_gains(other, keys)[1]
    if not np.allclose(gains, theirs, rtol=0, atol=1e-9 * np.abs(gains).max()):
        raise SpecError(
            f"{first.name} and {other.name} value their `positions` at different prices. Give them the same series."
        )
