"""EGARCH: log variance = omega + alpha (|z| - sqrt(2 / pi)) + gamma z + beta log variance."""

import math
from typing import Any

import numpy as np

from regimevol.arrays import Floats
from regimevol.kernels.steps import ExponentialStep, Step
from regimevol.models.distributions import Shocks
from regimevol.models.families.base import Family, Named
from regimevol.models.parameters import Slot

NORMAL_SIZE = math.sqrt(2 / math.pi)


class Egarch(Family):
    name = "EGARCH"
    logarithmic = True

    def step(self) -> Step:
        return ExponentialStep()

    def intercept_slot(self) -> Slot:
        return Slot("omega", "omega")

    def shock_slots(self) -> list[Slot]:
        return [Slot(f"{group}{lag}", group) for group in ("alpha", "gamma") for lag in self.lags]

    def beta_slots(self) -> list[Slot]:
        return [slot._replace(lower=-math.inf) for slot in super().beta_slots()]

    def features(self, z: Floats, power: float) -> Floats:
        return np.array([np.abs(z) - NORMAL_SIZE, z])

    def expected_features(self, shocks: Shocks, power: float) -> list[float]:
        return [sum(shocks.half_moments(1)) - NORMAL_SIZE, 0.0]

    def backcast(self, residuals: Floats, weights: Floats, shock: Any, power: Any) -> tuple[Any, Any]:
        return 0 * shock, math.log(max(float(weights @ residuals**2), 1e-300))

    def has_cusps(self, power: float) -> bool:
        return True

    def guess(self, alpha: Any, beta: Any, asymmetry: Any, variance: Any) -> Named:
        persistence, size = np.minimum(alpha + beta, 0.995) * bool(self.garch_lags), np.minimum(2 * alpha, 0.8)
        omega = (1 - persistence) * np.log(variance)
        return {"omega": omega, "alpha1": size, "gamma1": -0.5 * size * asymmetry, "beta1": persistence}
