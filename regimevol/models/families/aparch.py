"""APARCH: sigma^delta = omega + alpha (|shock| - gamma shock)^delta + beta sigma^delta, and its special cases.

The kernel weighs |shock|^delta by alpha (1 - gamma)^delta after a rise, and alpha (1 + gamma)^delta after a fall.
"""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from regimevol.arrays import Floats
from regimevol.kernels.newton import Objective
from regimevol.kernels.powers import PowerCoefficients
from regimevol.kernels.steps import PowerStep, Step
from regimevol.models.distributions import Shocks
from regimevol.models.families.base import Family, Named
from regimevol.models.parameters import Slot

# How near 1 an estimated |gamma| may come. Unless the power is 1, (1 - gamma)^delta has no curvature to rely on there.
GAMMA_LIMITS = {"free power": 0.9999, "power 1": 1 - 1e-7}
DELTA_RANGE = (0.1, 4.0)


class Aparch(Family):
    name = "APARCH"
    nests: ClassVar[tuple[str, ...]] = ("gjr", "tarch", "parch")
    reparametrised = True
    asymmetric: ClassVar[bool] = True
    free_power: ClassVar[bool] = True

    def step(self) -> Step:
        return PowerStep()

    def shock_slots(self) -> list[Slot]:
        gammas = [Slot(f"gamma{lag}", "gamma", -1, 1, implied=not self.asymmetric, exclusive=True) for lag in self.lags]
        return [*super().shock_slots(), *gammas]

    def power_slots(self) -> list[Slot]:
        neutral = 2.0 if self.free_power else 1.0
        return [Slot("delta", "delta", 0, 20, neutral=neutral, implied=not self.free_power, exclusive=True)]

    def coefficients(self, shock: Any, power: Any) -> Any:
        alpha, gamma = shock[..., : self.arch_lags, :], shock[..., self.arch_lags :, :]
        return np.concatenate([alpha * (1 - gamma) ** power, alpha * (1 + gamma) ** power], axis=-2)

    def compiled_coefficients(
        self, likelihood: Objective, cells: tuple[Any, ...], shock: range, sources: Any, constants: Floats
    ) -> Objective:
        rows, regimes = cells
        sides = np.where(rows < shock.start + self.arch_lags, -1.0, 1.0) * (rows >= shock.start) * (rows < shock.stop)
        alphas = np.where(sides > 0, rows - self.arch_lags, rows)
        gammas = np.where(sides != 0, alphas + self.arch_lags, rows)
        recipe = np.column_stack([alphas, gammas, np.full(len(rows), shock.stop + self.garch_lags)]), regimes[:, None]
        return PowerCoefficients(
            likelihood, int(sources.max()) + 1, sources[recipe].astype(np.int32), constants[recipe], sides
        )

    def features(self, z: Floats, power: float) -> Floats:
        return np.abs(z) ** power * np.array([z > 0, z < 0])

    def expected_features(self, shocks: Shocks, power: float) -> list[float]:
        return list(shocks.half_moments(power))

    def backcast(self, residuals: Floats, weights: Floats, shock: Any, power: Any) -> tuple[Any, Any]:
        # The arch package weighs absolute residuals in its models of power 1, and squares in its APARCH.
        level = (weights @ residuals**2) ** (power / 2) if self.free_power else weights @ np.abs(residuals)
        return shock * np.repeat([1.0, 0.0], self.arch_lags)[:, None] * level, level

    def has_cusps(self, power: float) -> bool:
        return power < 1.1

    def unidentified(self, values: Mapping[str, float]) -> list[str]:
        idle = [f"gamma{lag}" for lag in self.lags if values[f"alpha{lag}"] == 0]
        return [*idle, "delta"] if len(idle) == self.arch_lags else idle

    def embed(self, kind: str, values: Named) -> Named:
        if kind != "gjr":
            return values
        embedded = dict(values)
        for lag in self.lags:
            rise = np.sqrt(values[f"alpha{lag}"])
            fall = np.sqrt(np.maximum(values[f"alpha{lag}"] + values[f"gamma{lag}"], 0))
            embedded[f"alpha{lag}"] = ((rise + fall) / 2) ** 2
            embedded[f"gamma{lag}"] = (fall - rise) / (fall + rise + 1e-300)
        return embedded

    def guess(self, alpha: Any, beta: Any, asymmetry: Any, variance: Any) -> Named:
        power = 1.5 if self.free_power else 1.0
        guessed = super().guess(alpha, beta, asymmetry, variance ** (power / 2))
        return {**guessed, "alpha1": 1.2 * alpha, "gamma1": 0.7 * asymmetry, "delta": power}


class Parch(Aparch):
    name = "PARCH"
    nests = ("garch", "taylor_schwert")
    asymmetric = False


class Tarch(Aparch):
    name = "TARCH"
    nests = ("taylor_schwert",)
    free_power = False


class TaylorSchwert(Aparch):
    name = "Taylor-Schwert"
    nests = ()
    asymmetric = False
    free_power = False
