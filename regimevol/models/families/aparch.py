"""APARCH: sigma^delta = omega + alpha (|shock| - gamma shock)^delta + beta sigma^delta, and its special cases."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from regimevol.arrays import Floats
from regimevol.kernels.steps import AbsoluteStep, PowerStep, Step
from regimevol.models.densities.base import Shocks
from regimevol.models.families.base import Family, Named
from regimevol.models.parameters import Slot


class Aparch(Family):
    kind = "aparch"
    name = "APARCH"
    nests: ClassVar[tuple[str, ...]] = ("gjr", "tarch", "parch")
    power: ClassVar[float | None] = None
    for_asymmetry = "egarch"
    asymmetric: ClassVar[bool] = True
    # How near 1 an estimated |gamma| may come. Unless the power is 1, (1 - gamma)^delta has no curvature there.
    gamma_limit: ClassVar[float] = 0.9999

    def step(self) -> Step:
        return PowerStep()

    def shock_slots(self) -> list[Slot]:
        gamma = Slot("", "gamma", -1, 1, implied=not self.asymmetric, exclusive=True)
        limits = -self.gamma_limit, self.gamma_limit
        return [*super().shock_slots(), *(gamma._replace(name=f"gamma{lag}", searched=limits) for lag in self.lags)]

    def power_slots(self) -> list[Slot]:
        delta = Slot("delta", "delta", 0, 20, neutral=self.power or 2.0, exclusive=True, searched=(0.1, 4.0))
        return [delta._replace(implied=self.power is not None)]

    def expected_features(self, shocks: Shocks, power: float) -> list[float]:
        return list(shocks.half_moments(power))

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
        power = self.power or 1.5
        guessed = super().guess(alpha, beta, asymmetry, variance ** (power / 2))
        return {**guessed, "alpha1": 1.2 * alpha, "gamma1": 0.7 * asymmetry, "delta": power}


class Parch(Aparch):
    kind = "parch"
    name = "PARCH"
    nests = ("garch", "taylor_schwert")
    for_asymmetry = "gjr"
    asymmetric = False


class Tarch(Aparch):
    kind = "tarch"
    name = "TARCH"
    nests: ClassVar[tuple[str, ...]] = ("taylor_schwert",)
    power = 1.0
    for_asymmetry = "aparch"
    gamma_limit = 1 - 1e-7

    def step(self) -> Step:
        return AbsoluteStep()

    def expected_features(self, shocks: Shocks, power: float) -> list[float]:
        return [sum(shocks.half_moments(1)), 0.0]

    def backcast(self, residuals: Floats, weights: Floats) -> tuple[list[float], float]:
        # The arch package weighs absolute residuals in its models of power 1, and squares in its APARCH.
        return [1.0, 0.0], float(weights @ np.abs(residuals)) ** 2


class TaylorSchwert(Tarch):
    kind = "taylor_schwert"
    name = "Taylor-Schwert"
    nests = ()
    for_asymmetry = "gjr"
    asymmetric = False
