"""Harvey's Beta-t-EGARCH: log variance = omega + components, each phi times its last value plus kappa times the score.

The score of a heavy-tailed density is bounded, so one spike cannot blow the variance up.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from regimevol.kernels.steps import DensityScoreStep, ScoreStep, Step
from regimevol.models.densities.base import Density, Elliptical, Shocks
from regimevol.models.families.base import Family, Named
from regimevol.models.parameters import Slot

SLOWEST = 0.9999
# The ranges keep the lasting component first.
LASTING, BRIEF = (0.9, SLOWEST), (0.0, 0.98)
STARTS = (
    (0.99, 0.04, 0.85, 0.08), (0.98, 0.07, 0.5, 0.1), (0.998, 0.02, 0.95, 0.1), (0.999, 0.01, 0.97, 0.15),
    (0.99, 0.08, 0.2, 0.05), (0.95, 0.1, 0.6, 0.2),
)  # fmt: skip


class BetaTEgarch(Family):
    """Both orders are the number of components."""

    kind = "beta_t_egarch"
    name = "Beta-t-EGARCH"
    logarithmic = omega_scales = True
    # Slower than the slowest component, which its own bound holds.
    forgetting = 5e-5

    def __init__(self, arch_lags: int, garch_lags: int) -> None:
        super().__init__(*[min(arch_lags, garch_lags)] * 2)

    @property
    def title(self) -> str:
        return self.name + " with two components" * (self.arch_lags == 2)

    def step(self) -> Step:
        return ScoreStep(self.arch_lags)

    def step_under(self, density: type[Density]) -> Step:
        if issubclass(density, Elliptical) or not density.slots:
            return self.step()
        return DensityScoreStep(self.arch_lags, density.kernel, len(density.slots))

    def shock_slots(self) -> list[Slot]:
        return [Slot(f"kappa{each}", "kappa", 0, searched=(0, 1)) for each in self.lags]

    def beta_slots(self) -> list[Slot]:
        ranges = (LASTING, BRIEF) if self.arch_lags == 2 else ((0.0, SLOWEST),)
        return [Slot(f"phi{each}", "phi", -1, 1, searched=own) for each, own in enumerate(ranges, 1)]

    def expected_features(self, shocks: Shocks, power: float) -> list[float]:
        return [0.0]

    def unidentified(self, values: Mapping[str, float]) -> list[str]:
        return [f"phi{each}" for each in self.lags if values[f"kappa{each}"] == 0]

    @property
    def common_groups(self) -> frozenset[str]:
        return frozenset({"phi", "kappa"} if self.arch_lags == 2 else ())

    @property
    def peaks(self) -> Sequence[Named]:
        names = ("phi1", "kappa1", "phi2", "kappa2")
        return [dict(zip(names, start, strict=True)) for start in STARTS] if self.arch_lags == 2 else ()

    def guess(self, alpha: Any, beta: Any, asymmetry: Any, variance: Any) -> Named:
        persistence, size = np.clip(alpha + beta, 0, 0.999), np.minimum(alpha, 0.5)
        if self.arch_lags == 1:
            return {"omega": np.log(variance), "phi1": persistence, "kappa1": size}
        lasting = {"phi1": np.maximum(persistence, 0.95) ** 0.5, "kappa1": size / 2}
        return {"omega": np.log(variance), **lasting, "phi2": 0.87 * persistence, "kappa2": size}
