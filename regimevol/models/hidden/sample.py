"""The arrays that the kernel reads, in the units in which it works."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from regimevol.arrays import Floats, Regimes
from regimevol.data.dataset import Dataset
from regimevol.errors import DataError
from regimevol.kernels.hidden import Likelihood
from regimevol.models.distributions import shocks_of
from regimevol.models.hidden.blueprint import HiddenBlueprint
from regimevol.models.mean import MeanEquation, design_matrix, least_squares
from regimevol.models.observed.startup import BACKCAST_DECAY, BACKCAST_LENGTH

MEDIAN_SQUARE_OF_NORMAL = 0.4549


class HiddenSample:
    """With `rescale`, the least-squares residuals and each regressor have a mean square of 1."""

    def __init__(self, mean: MeanEquation, data: Dataset, rescale: bool) -> None:
        self.data, self.mean, self.unit = data, mean, 1.0
        if len(data) <= mean.lost:
            raise too_short(data)
        y, columns = data.y[mean.lost :], mean.columns(data.y, data)
        design = design_matrix(columns, len(y)).T if columns else np.zeros((0, len(y)))
        self.sizes = np.ones(len(design))
        if rescale:
            residuals = least_squares(y, columns)[1]
            self.unit = math.sqrt(residuals @ residuals / len(y))
            if not self.unit > 1e-12 * np.abs(y).max():
                raise DataError("The mean equation explains the target exactly, so no volatility is left. Simplify it.")
            self.sizes = np.maximum(np.sqrt(np.mean(design * design, axis=1)), 1e-300)
        self.y, self.design = y / self.unit, np.ascontiguousarray(design / self.sizes[:, None])

    @cached_property
    def least_squares(self) -> tuple[Floats, Floats]:
        constant = [None] * self.mean.constant
        return least_squares(self.y, [*constant, *self.design[len(constant) :]])

    @cached_property
    def typical_variance(self) -> float:
        """The variance, or less where spikes make most of it."""
        squares = self.least_squares[1] ** 2
        moving = squares[self.y != 0]
        return min(float(squares.mean()), float(np.median(moving)) / MEDIAN_SQUARE_OF_NORMAL or math.inf)

    def factors(self, blueprint: HiddenBlueprint) -> Floats:
        """By row of the cells, what takes the kernel's units to the user's."""
        factors = np.array([self.unit**slot.unit for slot in blueprint.table.coefficients] + [1.0] * blueprint.count)
        factors[: len(self.sizes)] = self.unit / self.sizes
        return factors[:, None]

    def likelihood(
        self, blueprint: HiddenBlueprint, source: Regimes, cells: Floats, early: Floats | None = None
    ) -> Likelihood:
        """`early` are start-up values from an earlier sample."""
        if len(self.y) <= blueprint.unscored:
            raise too_short(self.data)
        startup: Any = early
        if early is None and blueprint.structure.presample == "backcast":
            startup = [self._backcast(blueprint.kind)] * blueprint.count
        elif early is None and blueprint.structure.presample == "unconditional":
            startup = lambda shape, skew: _expected(blueprint, shape, skew)  # noqa: E731
        return Likelihood(
            blueprint.layout, self.y, self.design, source, cells, blueprint.table.dependent, blueprint.unscored,
            startup, math.log(self.unit),
        )  # fmt: skip

    def _backcast(self, kind: str) -> tuple[float, float, float]:
        residuals = self.least_squares[1][:BACKCAST_LENGTH]
        weights = BACKCAST_DECAY ** np.arange(len(residuals))
        level = float(np.average(np.abs(residuals) if kind == "tarch" else residuals**2, weights=weights))
        if kind == "egarch":
            return 0.0, 0.0, math.log(max(level * self.unit**2, 1e-300))
        return level, 0.0 if kind == "tarch" else level / 2, level


def too_short(data: Dataset) -> DataError:
    return DataError(f"The sample has too few observations for the model's lags: {len(data)}. Use a longer one.")


def _expected(blueprint: HiddenBlueprint, shape: float, skew: float) -> dict[str, list[float]]:
    """The kernel's `Expected`."""

    def at(shape: float, skew: float) -> Floats:
        shocks = shocks_of(blueprint.structure.distribution, 1 / shape if blueprint.inverts_nu else shape, skew)
        return np.array(blueprint.expected_features(shocks))

    step = 5e-6
    by_shape, by_skew = at(shape + step, skew) - at(shape - step, skew), at(shape, skew + step) - at(shape, skew - step)
    size, sign = np.array([at(shape, skew), by_shape / (2 * step), by_skew / (2 * step)]).T.tolist()
    return {"size": size, "sign": sign}
