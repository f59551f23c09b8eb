"""GJR: variance = omega + (alpha + gamma 1[shock < 0]) shock^2 + beta variance, with alpha + gamma >= 0."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from regimevol.arrays import Floats
from regimevol.kernels.steps import Step, ThresholdStep
from regimevol.models.distributions import Shocks
from regimevol.models.families.base import Family, Named
from regimevol.models.parameters import Slot


class Gjr(Family):
    name = "GJR-GARCH"
    nests = ("garch",)

    def step(self) -> Step:
        return ThresholdStep()

    def shock_slots(self) -> list[Slot]:
        return [*super().shock_slots(), *(Slot(f"gamma{lag}", "gamma") for lag in self.lags)]

    def features(self, z: Floats, power: float) -> Floats:
        return np.array([z * z, z * z * (z < 0)])

    def expected_features(self, shocks: Shocks, power: float) -> list[float]:
        return [1.0, shocks.half_moments(2)[1]]

    def backcast(self, residuals: Floats, weights: Floats, shock: Any, power: Any) -> tuple[Any, Any]:
        terms, variance = super().backcast(residuals, weights, shock, power)
        return terms * np.repeat([1.0, 0.5], self.arch_lags)[:, None], variance

    def inequalities(self) -> Iterator[tuple[Mapping[str, float], str]]:
        for lag in self.lags:
            yield {f"alpha{lag}": 1.0, f"gamma{lag}": 1.0}, f"gamma{lag}"

    def guess(self, alpha: Any, beta: Any, asymmetry: Any, variance: Any) -> Named:
        symmetric = super().guess(alpha, beta, asymmetry, variance)
        return {**symmetric, "alpha1": alpha * (1 - asymmetry), "gamma1": 2 * alpha * asymmetry}
