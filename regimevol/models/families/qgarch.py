"""Sentana's QGARCH: variance = omega + lambda' e + e' A e + beta variance, for the lagged shocks e.

[[omega, lambda' / 2], [lambda / 2, A]] is kept positive semi-definite, so the variance is never negative.
"""

import math
from collections.abc import Mapping
from itertools import combinations

import numpy as np

from regimevol.kernels.steps import QuadraticStep, Step
from regimevol.models.densities.base import Shocks
from regimevol.models.families.base import Family
from regimevol.models.parameters import Slot


class Qgarch(Family):
    kind = "qgarch"
    name = "QGARCH"
    nests = ("garch",)
    for_asymmetry = "aparch"

    def step(self) -> Step:
        return QuadraticStep(self.arch_lags - 1)

    def shock_slots(self) -> list[Slot]:
        linear = [Slot(f"lambda{lag}", "lambda", unit=1) for lag in self.lags]
        cross = [Slot(f"alpha{i}x{k}", "alpha") for i, k in combinations(self.lags, 2)]
        return [*super().shock_slots(), *linear, *cross]

    def terms(self) -> list[tuple[int, int]]:
        own = [(feature, lag) for feature in (0, 1) for lag in self.lags]
        return own + [(1 + k - i, i) for i, k in combinations(self.lags, 2)]

    def degrees(self) -> list[float]:
        return [1.0, 0.5] + [1.0] * (self.arch_lags - 1)

    def expected_features(self, shocks: Shocks, power: float) -> list[float]:
        return [1.0] + [0.0] * self.arch_lags

    def form(self) -> list[list[str]]:
        linear = [f"lambda{lag}" for lag in self.lags]
        rows = [[f"alpha{i}" if i == k else f"alpha{min(i, k)}x{max(i, k)}" for k in self.lags] for i in self.lags]
        return [*([*row, last] for row, last in zip(rows, linear, strict=True)), [*linear, "omega"]]

    def slacks(self, values: Mapping[str, float]) -> list[tuple[float, str]]:
        """The quadratic form's least eigenvalue."""
        if self.arch_lags == 1:
            omega, alpha = values["omega"], values["alpha1"]
            return [((omega + alpha - math.hypot(omega - alpha, values["lambda1"])) / 2, "lambda1")]
        form = np.diag([values["omega"], *(values[f"alpha{lag}"] for lag in self.lags)])
        for lag in self.lags:
            form[lag, 0] = values[f"lambda{lag}"] / 2
        for i, k in combinations(self.lags, 2):
            form[k, i] = values[f"alpha{i}x{k}"]
        return [(float(np.linalg.eigvalsh(form)[0]), "lambda1")]
