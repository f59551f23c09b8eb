"""EGARCH: log variance = omega + alpha (|z| - sqrt(2 / pi)) + gamma z + beta log variance."""

import math
from typing import Any

import numpy as np

from regimevol.kernels.steps import ExponentialStep, Step
from regimevol.models.densities.base import Shocks
from regimevol.models.families.base import Family, Named
from regimevol.models.parameters import Slot

NORMAL_SIZE = math.sqrt(2 / math.pi)


class Egarch(Family):
    kind = "egarch"
    name = "EGARCH"
    logarithmic = True
    for_asymmetry = "aparch"

    def step(self) -> Step:
        return ExponentialStep()

    def shock_slots(self) -> list[Slot]:
        return [Slot(f"{group}{lag}", group) for group in ("alpha", "gamma") for lag in self.lags]

    def expected_features(self, shocks: Shocks, power: float) -> list[float]:
        return [sum(shocks.half_moments(1)) - NORMAL_SIZE, 0.0]

    def power_at_zero(self, power: float) -> float:
        return 1.0

    def guess(self, alpha: Any, beta: Any, asymmetry: Any, variance: Any) -> Named:
        persistence, size = np.minimum(alpha + beta, 0.995) * bool(self.garch_lags), np.minimum(2 * alpha, 0.8)
        omega = (1 - persistence) * np.log(variance)
        return {"omega": omega, "alpha1": size, "gamma1": -0.5 * size * asymmetry, "beta1": persistence}
