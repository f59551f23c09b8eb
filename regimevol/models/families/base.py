"""What a variance family tells the rest of the package. The defaults are GARCH's.

A family's equation is  level = omega + sum(coefficient * feature(shock)[t - lag]) + sum(beta * level[t - lag]).
It has one shock slot per term. Arrays of shock parameters have slots on the next-to-last axis and regimes on
the last, and may be complex with leading axes: that is how their derivatives are taken.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

import numpy as np

from regimevol.arrays import Floats
from regimevol.kernels.newton import Objective
from regimevol.kernels.steps import Step
from regimevol.models.distributions import Shocks
from regimevol.models.parameters import Slot

Named = dict[str, Any]
"""Values by slot name: a number, or an array over regimes."""


class Family:
    name: ClassVar[str] = "GARCH"
    nests: ClassVar[tuple[str, ...]] = ()
    """The kinds that are special cases of this one. The first gives the usual start."""
    reparametrised: ClassVar[bool] = False
    """Whether `coefficients` is more than the identity."""
    scale_free: ClassVar[bool] = True
    """Whether the features of a shock are those of the standardised shock, times the level unless that is a log."""
    logarithmic: ClassVar[bool] = False
    """Whether the level is log(variance). Otherwise it is the standard deviation to the `power`."""

    def __init__(self, arch_lags: int, garch_lags: int) -> None:
        self.arch_lags, self.garch_lags = arch_lags, garch_lags
        self.lags = range(1, arch_lags + 1)

    @property
    def title(self) -> str:
        if not self.arch_lags:
            return "constant variance"
        if self.name == "GARCH" and not self.garch_lags:
            return f"ARCH({self.arch_lags})"
        return f"{self.name}({self.arch_lags},{self.garch_lags})"

    def step(self) -> Step:
        return Step()

    def intercept_slot(self) -> Slot:
        return Slot("omega", "omega", 0, unit=2)

    def shock_slots(self) -> list[Slot]:
        return [Slot(f"alpha{lag}", "alpha", 0) for lag in self.lags]

    def beta_slots(self) -> list[Slot]:
        return [Slot(f"beta{lag}", "beta", 0) for lag in range(1, self.garch_lags + 1)]

    def power_slots(self) -> list[Slot]:
        return []

    def terms(self) -> list[tuple[int, int]]:
        """The feature and the lag of each term."""
        return [
            (position // self.arch_lags, position % self.arch_lags + 1) for position in range(len(self.shock_slots()))
        ]

    def coefficients(self, shock: Any, power: Any) -> Any:
        """The terms' coefficients, from the shock slots' values."""
        return shock

    def compiled_coefficients(
        self, likelihood: Objective, cells: tuple[Any, ...], shock: range, sources: Any, constants: Floats
    ) -> Objective | None:
        """A compiled `coefficients` in front of the likelihood, where the family has one; it is only faster.

        `cells` are the slot and regime of each of the likelihood's parameters. By slot and regime, `sources` has
        the position of a free parameter or -1, and `constants` the other values.
        """
        return None

    def features(self, z: Floats, power: float) -> Floats:
        """The step's features, one per row, of a shock z at a variance of 1. Products with earlier shocks are 0."""
        return np.array([z * z])

    def mean_features(self, residuals: Floats, power: float) -> Floats:
        return self.features(residuals, power).mean(axis=1)

    def expected_features(self, shocks: Shocks, power: float) -> list[float]:
        return [1.0]

    def backcast(self, residuals: Floats, weights: Floats, shock: Any, power: Any) -> tuple[Any, Any]:
        """The arch package's start-up: each term's value, and the level, before the first day."""
        variance = weights @ residuals**2
        return shock * variance, variance

    def inequalities(self) -> Iterator[tuple[Mapping[str, float], str]]:
        """Sums of slots that may not be negative in any regime, each with the slot that it bounds."""
        return iter(())

    def margins(self, values: Mapping[str, float]) -> list[tuple[float, str]]:
        """The same for nonlinear conditions on one regime's values."""
        return []

    def has_cusps(self, power: float) -> bool:
        """Whether the likelihood has a cusp wherever a residual is zero."""
        return False

    def unidentified(self, values: Mapping[str, float]) -> list[str]:
        """The slots that mean nothing at one regime's values."""
        return []

    def embed(self, kind: str, values: Named) -> Named:
        """The values of a nested kind, as this one writes them. Slots left out take their neutral value."""
        return values

    def guess(self, alpha: Any, beta: Any, asymmetry: Any, variance: Any) -> Named:
        """A start that behaves like a GARCH(1,1) with these values. `asymmetry` lies between -1 and 1."""
        return {"omega": variance * np.maximum(1 - alpha - beta, 0.005), "alpha1": alpha, "beta1": beta}

    def variance_at(self, level: float, power: float) -> float:
        return math.exp(min(level, 700)) if self.logarithmic else level ** (2 / power)
