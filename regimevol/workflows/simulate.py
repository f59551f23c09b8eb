"""The `simulate` command."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from regimevol.analysis.simulation import Stretch, Tally, draw_path, surroundings
from regimevol.documents.common import header
from regimevol.documents.simulate import SimulateDocument
from regimevol.errors import Notice
from regimevol.fitting.fitted import Fitted, ModelSource, resolve
from regimevol.fitting.guards import check_age, check_warnings
from regimevol.parallel.workers import workers
from regimevol.results.record import Columns, Result, Table
from regimevol.results.store import Out, store
from regimevol.spec import Overrides
from regimevol.spec.limits import MAX_SIMULATED_ROWS
from regimevol.spec.regimes import Periodic

DEFAULT_STEPS = 1000
# The most rows that one worker draws in a task, and that a result without a folder keeps in memory.
TASK_ROWS = 200_000
KEPT_ROWS = 2_000_000


def simulate(
    model: ModelSource, data: Any = None, *, out: Out | None = None, overrides: Overrides | None = None, jobs: int = 1
) -> Result[SimulateDocument]:
    """Draws paths from a spec, a fit.json or a FitResult. `result.table()` gives them as a DataFrame."""
    fitted = resolve(model, data, overrides)
    if fitted.data is not None:
        check_age(fitted.spec, fitted.data.index)
    result = Simulation(fitted, jobs)
    check_warnings([fitted.spec], result)
    if out is None:
        result.run()
    else:
        store(result, out)
    return result


class Simulation(Result[SimulateDocument]):
    """Its rows are drawn while they are written, and its summary is complete once they all are."""

    _keeps_its_tables = False

    def __init__(self, fitted: Fitted, jobs: int) -> None:
        spec, data = fitted.spec, fitted.data
        self._introduce("simulate", spec.name, fitted.notices, spec.ignore_warnings)
        self._fitted, self._jobs = fitted, jobs
        self._n = spec.simulate.n or (fitted.fitted_rows if data else DEFAULT_STEPS)
        if (self._n + _burn_in(fitted)) * spec.simulate.paths > MAX_SIMULATED_ROWS:
            raise spec.error(
                "simulate.paths",
                f"`n` is the sample's length, {self._n:,}, so (n + burn_in) × paths is above the limit of "
                f"{MAX_SIMULATED_ROWS:,}. Lower `paths`, or give `n`.",
            )
        self._kept: Columns = {}
        known = fitted.model.traits.regimes_known
        follows_data = spec.companions or (spec.regimes and known and not isinstance(spec.regimes, Periodic))
        if data and follows_data and self._n > len(data):
            message = f"`n` is {self._n} and the data has {len(data)} rows, so its regimes and regressors repeat."
            self.warnings.append(Notice("regimes_repeat", message))
        if data and fitted.estimate:
            own = fitted.model.describe(fitted.estimate, fitted.sample, fitted.filtered_sample)
            if (persistence := own["persistence"]) is not None and persistence >= 1:
                message = (
                    f"The persistence is {persistence:.4f}, so the variance has no long-run level and long paths "
                    "reach extreme values. Fit with `estimation.stationary: true` to avoid that."
                )
                self.warnings.append(Notice("infinite_variance", message))

    def run(self) -> None:
        """Draws once for the summary. Rows that are few enough are kept, in one piece, for the first reader."""
        total, filled = self._n * self._fitted.spec.simulate.paths, 0
        kept: dict[str, Any] = {}
        for chunk in self._rows():
            for key, column in chunk.items() if total <= KEPT_ROWS else ():
                if key not in kept:
                    kept[key] = np.empty(total, dtype=column.dtype)
                kept[key][filled : filled + len(column)] = column
            filled += len(chunk["t"])
        self._kept = {key: column[:filled] for key, column in kept.items()}

    def _csv_files(self) -> Mapping[str, Table]:
        return {"simulate.csv": self._kept_or_drawn}

    def _kept_or_drawn(self) -> Iterable[Columns]:
        kept, self._kept = self._kept, {}
        return [kept] if kept else self._rows()

    def _stretches(self) -> Iterator[Stretch]:
        fitted, paths = self._fitted, self._fitted.spec.simulate.paths
        tally = Tally(fitted.spec.targets, fitted.model.table.regime_count)
        size = max(min(TASK_ROWS // self._n, -(-paths // self._jobs)), 1)
        in_parallel = self._jobs > 1 and paths > 1 and self._n <= TASK_ROWS
        with workers(self._jobs if in_parallel else 1) as pool:
            # One wave of tasks at a time, so that no more is drawn than can be written.
            for wave in range(0, paths, size * self._jobs):
                firsts = range(wave, min(wave + size * self._jobs, paths), size)
                tasks = [(fitted, range(first, min(first + size, paths)), self._n) for first in firsts]
                for batch in pool.map(_drawn_whole, tasks) if in_parallel else map(_drawn, tasks):
                    for stretch in batch:
                        tally.add(stretch)
                        yield stretch
        self._summarise(tally)

    def _summarise(self, tally: Tally) -> None:
        fitted, keys = self._fitted, self._fitted.spec.simulate
        shares = tally.regime_counts / max(tally.rows, 1)
        self._body = {
            **header("simulate"),
            "name": fitted.spec.name,
            "model": fitted.model.title,
            **fitted.provenance,
            "n": self._n,
            "paths": keys.paths,
            "burn_in": _burn_in(fitted),
            "shocks": keys.shocks,
            "seed": fitted.spec.seed,
            "rows": tally.rows,
            "parameters": fitted.model.table.named(fitted.values),
            "series": tally.series(),
            "regimes": [
                {"label": label, "frequency": share} for label, share in zip(fitted.labels, shares, strict=True)
            ],
            "overflows": tally.overflows,
        }
        if tally.overflows:
            first = min(tally.overflows, key=lambda each: each["t"])
            when = f"at t = {first['t']}" if first["t"] > 0 else "in the burn-in (lower `simulate.burn_in`)"
            message = (
                f"The model is explosive: {len(tally.overflows)} of {keys.paths} paths overflowed and end there, "
                f"first path {first['path']} {when}."
            )
            self.warnings = list(dict.fromkeys([*self.warnings, Notice("overflow", message)]))
            # The rows are only staged so far, so the earlier ones stay.
            check_warnings([fitted.spec], self)

    def _rows(self) -> Iterator[Columns]:
        spec = self._fitted.spec
        prices, summed = self._fitted.prices if spec.prefilter else None, 0.0
        for stretch in self._stretches():
            values, variances = stretch.drawn.values[:, :, 0], stretch.drawn.variances[:, :, 0]
            steps = values.shape[1]
            columns = {
                "path": np.full(steps, stretch.path + 1, dtype=np.int32),
                "t": np.arange(stretch.first + 1, stretch.first + steps + 1),
                "regime": stretch.drawn.regimes[:, 0] + 1,
            }
            for key, rows in (("value", values), ("variance", variances)):
                columns |= self._fitted.model.traits.columns(key, rows)
            if prices:
                terms = prices.terms(values[0])
                if prices.cumulates and steps:
                    terms = np.cumsum(terms) + (summed if stretch.first else 0)
                    summed = terms[-1]
                columns["price"] = prices.price(terms)
            yield columns


def _burn_in(fitted: Fitted) -> int:
    """Prices have no long-run level to settle at, so under a prefilter a path starts from the data."""
    return 0 if fitted.spec.prefilter else fitted.spec.simulate.burn_in


def _drawn(task: tuple[Fitted, range, int]) -> Iterator[Stretch]:
    fitted, paths, n = task
    process = fitted.process(fitted.spec.simulate.shocks, "simulate.shocks")
    state = process.resting_state(fitted.frequencies, surroundings(fitted.data, process, _burn_in(fitted)))
    for path in paths:
        yield from draw_path(fitted.spec, fitted.data, process, state, path, n, _burn_in(fitted))


def _drawn_whole(task: tuple[Fitted, range, int]) -> list[Stretch]:
    return list(_drawn(task))
