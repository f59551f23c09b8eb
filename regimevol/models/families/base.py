"""What a variance family tells the rest of the package. The defaults are GARCH's.

A family's equation is  level = omega + sum(coefficient * feature(shock)[t - lag]) + sum(beta * level[t - lag]).
Its step, in `kernels/steps.pyx`, is the one definition of the features and the coefficients. It has one shock slot
per term, unless its step makes more coefficients of them.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from regimevol.arrays import Floats
from regimevol.kernels.steps import Step
from regimevol.models.densities.base import Density, Shocks
from regimevol.models.parameters import Slot

Named = dict[str, Any]
"""Values by slot name: a number, or an array over regimes."""


@dataclass(frozen=True)
class Family:
    kind: ClassVar[str]
    name: ClassVar[str] = "GARCH"
    nests: ClassVar[tuple[str, ...]] = ()
    """The kinds that are special cases of this one. The first gives the usual start."""
    power: ClassVar[float | None] = 2.0
    """The level is the standard deviation to this power. None where that is a parameter."""
    logarithmic: ClassVar[bool] = False
    """Whether the level is log(variance) instead."""
    sums_squares: ClassVar[bool] = False
    """Whether the variance is a non-negative sum of squared shocks and variances, to which other series can add."""
    omega_scales: ClassVar[bool] = False
    """Whether omega is the logarithm of a scale, like a factor's term, so that the level has no intercept."""
    signed: ClassVar[bool] = False
    """Whether some coefficients are negative, though the variance never is."""
    forgetting: ClassVar[float] = 1e-4
    """Where the filter feeds back: the least daily rate, as a logarithm, at which its errors must shrink."""
    for_asymmetry: ClassVar[str] = "gjr"
    """The kind to try where this one misjudges the response to falls and rises."""

    arch_lags: int
    garch_lags: int

    @property
    def lags(self) -> range:
        return range(1, self.arch_lags + 1)

    @property
    def title(self) -> str:
        if self.name == "GARCH" and self.arch_lags and not self.garch_lags:
            return f"ARCH({self.arch_lags})"
        return f"{self.name}({self.arch_lags},{self.garch_lags})"

    def step(self) -> Step:
        return Step()

    def step_under(self, density: type[Density]) -> Step:
        return self.step()

    @property
    def common_groups(self) -> frozenset[str]:
        """Those that cannot follow observed regimes, because the filter runs on a sum of components."""
        return frozenset()

    @property
    def peaks(self) -> Sequence[Named]:
        """Starts for a family whose likelihood has rival maxima on any series, for data with a variance of 1."""
        return ()

    def intercept_slot(self) -> Slot:
        return Slot("omega", "omega") if self.logarithmic else Slot("omega", "omega", 0, unit=2)

    def shock_slots(self) -> list[Slot]:
        return [Slot(f"alpha{lag}", "alpha", 0) for lag in self.lags]

    def beta_slots(self) -> list[Slot]:
        lower = -math.inf if self.logarithmic else 0
        return [Slot(f"beta{lag}", "beta", lower) for lag in range(1, self.garch_lags + 1)]

    def power_slots(self) -> list[Slot]:
        return []

    def terms(self) -> list[tuple[int, int]]:
        """The feature and the lag of each term."""
        return [
            (position // self.arch_lags, position % self.arch_lags + 1) for position in range(len(self.shock_slots()))
        ]

    def degrees(self) -> list[float]:
        """The power of the level with which each feature grows. In a logarithmic family none grows."""
        return [0.0 if self.logarithmic else 1.0] * self.step().feature_count

    def expected_features(self, shocks: Shocks, power: float) -> list[float]:
        """At a variance of 1."""
        return [1.0]

    def backcast(self, residuals: Floats, weights: Floats) -> tuple[list[float], float]:
        """The arch package's start-up: each feature's share of the level before the first day, and the variance."""
        shares = [0.0] * self.step().feature_count
        return shares if self.logarithmic else [1.0, *shares[1:]], float(weights @ residuals**2)

    def inequalities(self) -> Iterator[tuple[Mapping[str, float], str]]:
        """Sums of slots that may not be negative in any regime, each with the slot that it bounds."""
        return iter(())

    def slacks(self, values: Mapping[str, float]) -> list[tuple[float, str]]:
        """The same for conditions that are not linear, at one regime's values."""
        return []

    @property
    def has_slacks(self) -> bool:
        return type(self).slacks is not Family.slacks

    def form(self) -> list[list[str]]:
        """The slots of a quadratic form that must stay positive semi-definite, as `estimation/cone.py` has them."""
        return []

    def power_at_zero(self, power: float) -> float:
        """Near a shock of zero the level moves as |shock| to this power. Up to about 1 that is a cusp."""
        return power

    def unidentified(self, values: Mapping[str, float]) -> list[str]:
        """The slots that mean nothing at one regime's values."""
        return []

    def idle_memory(self, values: Mapping[str, float]) -> float:
        """The share per step that is kept of a level that no shock moves. Near 1, that level is a trend in time."""
        return 0.0 if self.arch_lags else sum(values[slot.name] for slot in self.beta_slots())

    def embed(self, kind: str, values: Named) -> Named:
        """The values of a nested kind, as this one writes them. Slots left out take their neutral value."""
        return values

    def guess(self, alpha: Any, beta: Any, asymmetry: Any, variance: Any) -> Named:
        """A start that behaves like a GARCH(1,1) with these values. `asymmetry` lies between -1 and 1."""
        return {"omega": variance * np.maximum(1 - alpha - beta, 0.005), "alpha1": alpha, "beta1": beta}

    def among_series(self) -> "Family":
        """The form in which a model of several series writes this family."""
        return self

    def variance_at(self, level: float, power: float) -> float:
        """NaN where the level has none."""
        return math.exp(min(level, 700)) if self.logarithmic else level ** (2 / power) if level >= 0 else math.nan
