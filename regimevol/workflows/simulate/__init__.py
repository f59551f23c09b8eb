"""The `simulate` command."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from regimevol.analysis.simulation import Stretch, Tally, by_path
from regimevol.data.series import stamp
from regimevol.documents.common import header
from regimevol.errors import Notice
from regimevol.fitting.fitted import Fitted, ModelSource, resolve
from regimevol.fitting.guards import check_age, check_warnings, quote_dates
from regimevol.parallel.workers import workers
from regimevol.results.kinds import SimulateResult
from regimevol.results.store import Out, store
from regimevol.results.tables import Columns, Table
from regimevol.spec import Overrides
from regimevol.spec.flags import with_flags
from regimevol.spec.limits import MAX_SIMULATED_ROWS
from regimevol.workflows.simulate.starts import FromLast, Start, start_of

# The most rows that one worker draws in a task, and that a result without a folder keeps in memory.
TASK_ROWS = 200_000
KEPT_ROWS = 2_000_000


def simulate(
    model: ModelSource,
    data: Any = None,
    *,
    n: int | None = None,
    paths: int | None = None,
    seed: int | None = None,
    out: Out | None = None,
    overrides: Overrides | None = None,
    jobs: int = 1,
) -> SimulateResult:
    """Draws paths from a spec, a fit.json or a FitResult. `result.table()` gives them as a DataFrame."""
    overrides = with_flags("simulate", overrides, n=n, paths=paths, seed=seed)
    fitted = resolve(model, data, overrides)
    if fitted.data is not None:
        check_age(fitted.spec, quote_dates(fitted.spec, fitted.data))
    result = Simulation(fitted, jobs)
    check_warnings([fitted.spec], result)
    if out is None:
        result.run()
    else:
        store(result, out)
    return result


class Simulation(SimulateResult):
    """Its rows are drawn while they are written, and its summary is complete once they all are."""

    _keeps_its_tables = False

    def __init__(self, fitted: Fitted, jobs: int) -> None:
        spec, self._start = fitted.spec, start_of(fitted)
        self._introduce("simulate", spec.name, [*fitted.notices, *self._start.notices()], spec.ignore_warnings)
        self._fitted, self._jobs, self._n = fitted, jobs, self._start.n
        if (self._n + self._start.burn_in) * spec.simulate.paths > MAX_SIMULATED_ROWS:
            own = "" if spec.simulate.start == "last" else "the sample's length, "
            raise spec.error(
                "simulate.paths",
                f"`n` is {own}{self._n:,}, so (n + burn_in) × paths is above the limit of {MAX_SIMULATED_ROWS:,}. "
                "Lower `paths`, or give a smaller `n`.",
            )
        self._kept: Columns = {}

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
        size += -size % self._start.bundle
        in_parallel = self._jobs > 1 and paths > 1 and self._n <= TASK_ROWS
        with workers(self._jobs if in_parallel else 1) as pool:
            # One wave of tasks at a time, so that no more is drawn than can be written.
            for wave in range(0, paths, size * self._jobs):
                firsts = range(wave, min(wave + size * self._jobs, paths), size)
                tasks = [(self._start, range(first, min(first + size, paths))) for first in firsts]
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
            "burn_in": self._start.burn_in,
            "shocks": self._start.shocks,
            "seed": fitted.spec.seed,
            "rows": tally.rows,
            "parameters": fitted.model.table.named(fitted.values),
            "series": tally.series(),
            "regimes": [
                {"label": label, "frequency": share} for label, share in zip(fitted.labels, shares, strict=True)
            ],
            "overflows": tally.overflows,
        }
        if isinstance(self._start, FromLast) and fitted.data:
            self._body["origin"], self._body["scenario"] = stamp(fitted.data.index[-1]), self._start.scenario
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
        for stretch in self._stretches():
            drawn, (steps, paths) = stretch.drawn, stretch.drawn.values.shape[1:]
            columns = {
                "path": np.arange(stretch.path + 1, stretch.path + paths + 1, dtype=np.int32).repeat(steps),
                "t": np.tile(np.arange(stretch.first + 1, stretch.first + steps + 1), paths),
                "regime": by_path(drawn.regimes) + 1,
            }
            for key, rows in (("value", drawn.values), ("variance", drawn.variances)):
                columns |= self._fitted.model.traits.columns(key, by_path(rows))
            yield columns | self._start.further_columns(stretch)


def _drawn(task: tuple[Start, range]) -> Iterator[Stretch]:
    return task[0].draw(task[1])


def _drawn_whole(task: tuple[Start, range]) -> list[Stretch]:
    return list(_drawn(task))
