"""Sentana's QGARCH: variance = omega + lambda' e + e' A e + beta variance, for the lagged shocks e.

[[omega, lambda' / 2], [lambda / 2, A]] is kept positive semi-definite, so the variance is never negative.
"""

import math
from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np

from regimevol.arrays import Floats
from regimevol.kernels.steps import QuadraticStep, Step
from regimevol.models.distributions import Shocks
from regimevol.models.families.base import Family
from regimevol.models.parameters import Slot


class Qgarch(Family):
    name = "QGARCH"
    nests = ("garch",)
    scale_free = False

    def step(self) -> Step:
        return QuadraticStep(self.arch_lags - 1)

    def shock_slots(self) -> list[Slot]:
        linear = [Slot(f"lambda{lag}", "lambda", unit=1) for lag in self.lags]
        cross = [Slot(f"alpha{i}x{k}", "alpha") for i, k in combinations(self.lags, 2)]
        return [*super().shock_slots(), *linear, *cross]

    def terms(self) -> list[tuple[int, int]]:
        own = [(feature, lag) for feature in (0, 1) for lag in self.lags]
        return own + [(1 + k - i, i) for i, k in combinations(self.lags, 2)]

    def features(self, z: Floats, power: float) -> Floats:
        return np.array([z * z, z, *[np.zeros_like(z)] * (self.arch_lags - 1)])

    def mean_features(self, residuals: Floats, power: float) -> Floats:
        products = [2 * residuals[gap:] @ residuals[:-gap] for gap in range(1, self.arch_lags)]
        return np.array([residuals @ residuals, residuals.sum(), *products]) / len(residuals)

    def expected_features(self, shocks: Shocks, power: float) -> list[float]:
        return [1.0] + [0.0] * self.arch_lags

    def backcast(self, residuals: Floats, weights: Floats, shock: Any, power: Any) -> tuple[Any, Any]:
        terms, variance = super().backcast(residuals, weights, shock, power)
        return terms * np.array([[feature == 0] for feature, _ in self.terms()]), variance

    def margins(self, values: Mapping[str, float]) -> list[tuple[float, str]]:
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
