"""Engle and Lee's component model: a GARCH(1,1) around a long-run level q, which itself moves slowly.

q = omega + long_rho q + long_phi (shock^2 - variance)
variance = q + alpha (shock^2 - q) + beta (variance - q)
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from regimevol.kernels.steps import ComponentStep, Step
from regimevol.models.families.base import Family, Named
from regimevol.models.parameters import Slot

SLOWEST = 0.99999
# The last has a long-run level that only drifts, which no slope leads to.
STARTS = ((0.1, 0.02, 0.6, 0.995), (0.06, 0.01, 0.91, 0.999), (0.1, 0.07, 0.15, 0.985), (0.1, 0.0, 0.87, 0.9997))


class ComponentGarch(Family):
    """Its equation for the variance alone has two lags of both kinds."""

    kind = "component"
    name = "component GARCH"
    signed = True

    def __init__(self, arch_lags: int, garch_lags: int) -> None:
        super().__init__(2, 2)

    @property
    def title(self) -> str:
        return self.name

    def step(self) -> Step:
        return ComponentStep()

    def shock_slots(self) -> list[Slot]:
        return [Slot("alpha1", "alpha", 0, 1), Slot("long_phi", "long_phi", 0, 1)]

    def beta_slots(self) -> list[Slot]:
        return [Slot("beta1", "beta", 0, 1), Slot("long_rho", "long_rho", 0, 1, searched=(0, SLOWEST))]

    @property
    def common_groups(self) -> frozenset[str]:
        return frozenset({"omega", "alpha", "beta", "long_phi", "long_rho"})

    def inequalities(self) -> Iterator[tuple[Mapping[str, float], str]]:
        """The first says which component is which, and with the second it keeps the variance positive."""
        yield {"long_rho": 1.0, "alpha1": -1.0, "beta1": -1.0}, "beta1"
        yield {"beta1": 1.0, "long_phi": -1.0}, "long_phi"

    def unidentified(self, values: Mapping[str, float]) -> list[str]:
        return ["beta1"] if values["alpha1"] == 0 else []

    def idle_memory(self, values: Mapping[str, float]) -> float:
        return values["long_rho"] if values["long_phi"] < 1e-6 else 0.0

    @property
    def peaks(self) -> Sequence[Named]:
        names = ("alpha1", "long_phi", "beta1", "long_rho", "omega")
        return [dict(zip(names, (*start, 1 - start[-1]), strict=True)) for start in STARTS]

    def guess(self, alpha: Any, beta: Any, asymmetry: Any, variance: Any) -> Named:
        lasting, size = np.clip(alpha + beta, 0.3, 0.999) ** 0.3, np.minimum(alpha, 0.3)
        passing = np.clip(0.9 * beta, 0.05, 0.95 * lasting - size)
        return {
            "omega": variance * (1 - lasting), "alpha1": size, "beta1": passing, "long_rho": lasting,
            "long_phi": np.minimum(size, passing) / 2,
        }  # fmt: skip
