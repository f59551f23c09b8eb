"""A one-series model under observed regimes, with what all parts of its assessment need."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from regimevol.analysis.stability.case import Case
from regimevol.analysis.stability.recursion import Recursion
from regimevol.analysis.stability.regime_process import RegimeProcess, repeated
from regimevol.arrays import Floats
from regimevol.models.observed.model import ObservedModel
from regimevol.models.observed.process import ObservedProcess
from regimevol.models.protocol import Future


class ObservedCase:
    def __init__(self, case: Case) -> None:
        assert isinstance(case.model, ObservedModel)
        self.case, self.seed, self.blueprint = case, case.spec.seed, case.model.blueprint
        self.matrix = self.blueprint.table.matrix(case.values)
        self.regime_process = RegimeProcess.of(case)

    @cached_property
    def process(self) -> ObservedProcess:
        return ObservedProcess(self.blueprint, self.case.spec.distribution, self.case.values, self.case.residuals)

    @cached_property
    def recursion(self) -> Recursion:
        return self.recursion_at(self.case.values)

    def recursion_at(self, values: Floats) -> Recursion:
        """Residuals stay those of the fit; a distribution's shape follows the values."""
        matrix = self.blueprint.table.matrix(values)
        if self.blueprint.shapes and self.case.residuals is None:
            return Recursion.of(self.blueprint, matrix, list(self.blueprint.shocks(matrix)))
        return Recursion.of(self.blueprint, matrix, [self.process.shocks[0]] * matrix.shape[1])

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
