"""The arrays that the kernel reads, in the units in which it works."""

import math
from functools import cached_property

import numpy as np

from regimevol.arrays import Floats, Regimes
from regimevol.data.dataset import Dataset
from regimevol.errors import DataError
from regimevol.kernels.observed import Likelihood
from regimevol.models.mean import least_squares
from regimevol.models.observed.blueprint import Blueprint, Layout


class ScaledSample:
    """With `rescale`, the target is divided by its least-squares residuals' standard deviation."""

    def __init__(self, blueprint: Blueprint, data: Dataset, rescale: bool) -> None:
        mean = blueprint.mean
        self.data, self.lost = data, mean.lost
        self.unscored = int(blueprint.structure.presample == "unconditional")
        y, self.unit = data.y, 1.0
        self.n = len(y) - self.lost - self.unscored
        if self.n < 1:
            raise DataError(f"The sample has too few observations for the model's lags: {len(y)}. Use a longer one.")
        _, residuals = least_squares(y[self.lost :], mean.columns(y, data))
        self.variance = float(residuals @ residuals) / len(residuals)
        if rescale:
            if not self.variance > 1e-24 * float(y @ y) / len(y):
                raise DataError("The mean equation explains the target exactly, so no volatility is left. Simplify it.")
            self.unit, self.variance = math.sqrt(self.variance), 1.0
            y = y * (1 / self.unit)
        self.y = y[self.lost :]
        self.columns = mean.columns(y, data)
        self.regimes: Regimes = data.regimes[self.lost :]

    @cached_property
    def least_squares(self) -> tuple[Floats, Floats]:
        return least_squares(self.y, self.columns)

    @cached_property
    def frequencies(self) -> Floats:
        return np.array(self.data.regime_counts) / len(self.data)

    def likelihood(self, blueprint: Blueprint, layout: Layout, source: Regimes, constants: Floats) -> Likelihood:
        in_variance = [self.data.columns[name][self.lost :] for name in blueprint.structure.regressors]
        regressors = [*self.columns, None, *in_variance]
        return Likelihood(layout, self.y, self.regimes, regressors, source, constants, self.unscored)
