"""One series' margin under observed regimes, with what all parts of its assessment need."""

import math
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from regimevol.analysis.stability.case import Case
from regimevol.analysis.stability.exponent import expected_log, lyapunov, smooth_lyapunov
from regimevol.analysis.stability.figures import Growth, condition, decided_by, given_exponent, order_key
from regimevol.analysis.stability.growth import RUNS, recurrence_growth
from regimevol.analysis.stability.moments import moment_entry, moment_growth, tails_allow
from regimevol.analysis.stability.regime_process import RegimeProcess, repeated
from regimevol.arrays import Floats, Regimes
from regimevol.documents.stability import FurtherCondition, MomentEntry
from regimevol.models.margin.recursion import Recursion
from regimevol.models.observed.process import ObservedProcess
from regimevol.models.protocol import Future


class ObservedCase:
    def __init__(self, case: Case, series: tuple[str, ObservedProcess, Regimes] | None = None) -> None:
        """`series` is one of several that do not feed each other: its name, its process, and its rows in the table."""
        process = series[1] if series else case.model.process(case.values, case.residuals)
        assert isinstance(process, ObservedProcess)
        self.case, self.seed, self.regime_process = case, case.spec.seed, RegimeProcess.of(case)
        self.process, self.margin, self.matrix = process, process.margin, process.matrix
        self._rows = series[2] if series else slice(None)
        self.y = None if case.data is None else case.data.targets[series[0]] if series else case.data.y

    @cached_property
    def recursion(self) -> Recursion:
        return self.recursion_at(self.case.values)

    def recursion_at(self, values: Floats) -> Recursion:
        """Residuals stay those of the fit; a distribution's shape follows the values."""
        matrix = self.case.model.table.matrix(values)[self._rows]
        return Recursion.of(self.margin, matrix, self.margin.shocks(matrix) if self._shapes else self.process.shocks)

    @property
    def _shapes(self) -> Iterable[int]:
        return self.margin.rows["shapes"] if self.case.residuals is None else ()

    @property
    def groups(self) -> set[str]:
        """The parameter groups that the exponent depends on."""
        margin, rows = self.margin, [*self.margin.rows["betas"]]
        if margin.terms and not margin.family.logarithmic:
            rows += [*margin.rows["shock"], *margin.rows["power"], *self._shapes]
        # A coefficient with a unit belongs to a term of lower degree, which large variances leave behind.
        return {margin.slots[row].group for row in rows if not margin.slots[row].unit}

    def exponent(self, regime_process: RegimeProcess | None = None, runs: int = RUNS) -> Growth:
        recursion, regime_process = self.recursion, regime_process or self.regime_process
        found = lyapunov(recursion, regime_process, self.seed, runs)
        if recursion.logarithmic:
            return found
        return decided_by(found, lambda: moment_growth(recursion, regime_process, recursion.power, self.seed))

    def exponent_at(self, values: Floats) -> float:
        return smooth_lyapunov(self.recursion_at(values), self.regime_process, self.seed)

    def variance_rate_at(self, values: Floats) -> float:
        recursion = self.recursion_at(values)
        if not tails_allow(recursion, self.regime_process, 2.0, self.seed):
            return math.nan
        if recursion.logarithmic:
            return self.exponent_at(values)
        return moment_growth(recursion, self.regime_process, 2.0, self.seed, runs=1).estimate

    @property
    def persistence(self) -> Floats:
        return self.margin.long_run(self.matrix, self.recursion.shocks)[0]

    def moments(self, orders: Iterable[float], exponent: Growth) -> dict[str, MomentEntry]:
        entries = {}
        for order in dict.fromkeys(orders):
            entry = moment_entry(self.recursion, self.regime_process, order, self.seed)
            entries[order_key(order)] = given_exponent(entry, exponent)
        return entries

    def conditions(self) -> list[FurtherCondition]:
        """Those on the variance equation."""
        recursion, pairs, count = self.recursion, self.regime_process.pairs, self.matrix.shape[1]
        if not self.margin.terms or recursion.logarithmic:
            return []
        betas = recurrence_growth(recursion.betas, self.regime_process, self.seed)
        found = [condition("necessary", "Necessary: growth from the betas alone", betas.factor, betas.dies_out)]
        if recursion.depth == 1:
            sides = expected_log(recursion, pairs, lambda z: recursion.reactions(np.where(z > 0, 1.0, -1.0)))
            sizes = expected_log(recursion, pairs, lambda z: np.tile(np.abs(recursion.news(z)), (count, 1)))
            holds = Growth(sides.estimate + sizes.estimate, sizes.std_error).negative
            name = f"ARCH(1) bound on the alphas ({'necessary' if recursion.betas.any() else 'decisive'})"
            found.append(condition("arch_bound", name, sides.factor, holds, Growth(-sizes.estimate).factor))
        return found

    def future(self, steps: int, burn_in: int, run: int = 0) -> Future:
        """Regimes and regressors for `burn_in + steps` days. The sample repeats; without one, regressors are 0."""
        data, regimes = self.case.data, self.regime_process.path(steps, self.seed, run, burn_in)
        columns = {
            name: repeated(data.columns[name] if data else np.zeros(1), steps, burn_in)[:, None]
            for name in self.process.regressors
        }
        return Future(regimes[:, None], columns)


def stretches(future: Future, length: int) -> Iterable[Future]:
    for start in range(0, len(future.regimes), length):
        rows = slice(start, start + length)
        yield Future(future.regimes[rows], {name: column[rows] for name, column in future.columns.items()})
