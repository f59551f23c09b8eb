"""GJR: variance = omega + (alpha + gamma 1[shock < 0]) shock^2 + beta variance, with alpha + gamma >= 0."""

from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any

import numpy as np

from regimevol.arrays import Floats
from regimevol.kernels.steps import SignedStep, Step, ThresholdStep
from regimevol.models.densities.base import Shocks
from regimevol.models.families.base import Family, Named
from regimevol.models.parameters import Slot


class Gjr(Family):
    kind = "gjr"
    name = "GJR-GARCH"
    nests = ("garch",)
    for_asymmetry = "aparch"

    def step(self) -> Step:
        return ThresholdStep()

    def shock_slots(self) -> list[Slot]:
        return [*super().shock_slots(), *(Slot(f"gamma{lag}", "gamma") for lag in self.lags)]

    def expected_features(self, shocks: Shocks, power: float) -> list[float]:
        return [1.0, shocks.half_moments(2)[1]]

    def backcast(self, residuals: Floats, weights: Floats) -> tuple[list[float], float]:
        return [1.0, 0.5], super().backcast(residuals, weights)[1]

    def inequalities(self) -> Iterator[tuple[Mapping[str, float], str]]:
        for lag in self.lags:
            yield {f"alpha{lag}": 1.0, f"gamma{lag}": 1.0}, f"gamma{lag}"

    def guess(self, alpha: Any, beta: Any, asymmetry: Any, variance: Any) -> Named:
        symmetric = super().guess(alpha, beta, asymmetry, variance)
        return {**symmetric, "alpha1": alpha * (1 - asymmetry), "gamma1": 2 * alpha * asymmetry}

    def among_series(self) -> Family:
        return SignedGjr(self.arch_lags, self.garch_lags)


class SignedGjr(Family):
    """Zakoïan's form, with one coefficient after a rise and one after a fall. Each is simply not negative."""

    name = Gjr.name
    sums_squares = True

    def step(self) -> Step:
        return SignedStep()

    def shock_slots(self) -> list[Slot]:
        return [Slot(f"alpha_{side}{lag}", "alpha", 0) for lag in self.lags for side in ("pos", "neg")]

    def terms(self) -> list[tuple[int, int]]:
        return [(feature, lag) for lag in self.lags for feature in (0, 1)]

    def expected_features(self, shocks: Shocks, power: float) -> list[float]:
        return list(shocks.half_moments(2))

    def backcast(self, residuals: Floats, weights: Floats) -> tuple[list[float], float]:
        return [0.5, 0.5], super().backcast(residuals, weights)[1]

    def embed(self, kind: str, values: Named) -> Named:
        embedded = dict(values)
        for lag in self.lags:
            embedded[f"alpha_pos{lag}"] = values[f"alpha{lag}"]
            embedded[f"alpha_neg{lag}"] = np.maximum(values[f"alpha{lag}"] + values.get(f"gamma{lag}", 0), 0)
        return embedded


class LeveragedArch(Gjr):
    """SWARCH-L's equation, in which only yesterday's sign counts."""

    def shock_slots(self) -> list[Slot]:
        return super().shock_slots()[: self.arch_lags + 1]

    def inequalities(self) -> Iterator[tuple[Mapping[str, float], str]]:
        return islice(super().inequalities(), 1)
