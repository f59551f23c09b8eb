"""One series as the kernel reads it, in the units in which it works."""

import math
from functools import cached_property

import numpy as np

from regimevol.arrays import Floats, Regimes
from regimevol.data.dataset import Dataset
from regimevol.errors import DataError
from regimevol.models.margin.margin import Margin
from regimevol.models.margin.mean import MeanEquation, least_squares


class ScaledSample:
    """With `rescale`, the series is divided by its least-squares residuals' standard deviation.

    It starts after the rows that only start the AR terms, and the likelihood leaves out `unscored` more.
    """

    def __init__(
        self, mean: MeanEquation, data: Dataset, rescale: bool, unscored: int = 0, target: str | None = None
    ) -> None:
        self.data, self.lost, self.unscored, self.target = data, mean.lost, unscored, target
        y, self.unit = data.targets[target] if target else data.y, 1.0
        self.n = len(y) - self.lost - unscored
        if self.n < 1:
            raise DataError(f"The sample has too few observations for the model's lags: {len(y)}. Use a longer one.")
        self.y, self.columns = y[self.lost :], mean.columns(y, data)
        if rescale:
            if not self.variance > 1e-24 * float(y @ y) / len(y):
                raise DataError("The mean equation explains the target exactly, so no volatility is left. Simplify it.")
            self.unit, self.variance = math.sqrt(self.variance), 1.0
            y = y * (1 / self.unit)
            self.y, self.columns = y[self.lost :], mean.columns(y, data)
        self.regimes: Regimes = data.regimes[self.lost :]

    @cached_property
    def variance(self) -> float:
        _, residuals = least_squares(self.y, self.columns)
        return float(residuals @ residuals) / len(residuals)

    @cached_property
    def least_squares(self) -> tuple[Floats, Floats]:
        return least_squares(self.y, self.columns)

    @cached_property
    def frequencies(self) -> Floats:
        return np.array(self.data.regime_counts) / len(self.data)

    def regressors(self, margin: Margin) -> list[tuple[int, Floats]]:
        """The slots that multiply a series, each with it."""
        found = [(row, column) for row, column in enumerate(self.columns) if column is not None]
        if margin.family.omega_scales:
            found.append((margin.rows["factors"].start, np.ones(len(self.y))))
        if margin.factors or margin.regressors:
            # A series of several keeps the names of its own columns, also where it is fitted alone.
            own = margin.factor_columns(self.target or next(iter(self.data.targets)))
            names = margin.factor_columns() if set(own) - set(self.data.columns) else own
            pairs = zip(
                [*margin.factor_rows, *margin.rows["intercepts"][1:]], [*names, *margin.regressors], strict=True
            )
            found += [(row, self.data.columns[name][self.lost :]) for row, name in pairs]
        return found

    def typical(self, margin: Margin) -> Floats:
        """By slot, the size of a value whose term is as large as the series' own."""
        sizes = math.sqrt(self.variance) ** np.array([slot.unit for slot in margin.slots], dtype=float)
        sizes[: len(self.columns)] = math.sqrt(self.variance)
        if margin.rows["power"]:
            sizes[margin.rows["intercepts"]] = self.variance ** ((margin.family.power or 2) / 2)
        for row, column in self.regressors(margin):
            sizes[row] /= math.sqrt(float(column @ column) / len(column)) or 1.0
        return sizes

    def loglik(self, value: float) -> float:
        """In the user's units, from the objective's value in these."""
        return -value - self.n * math.log(self.unit)
