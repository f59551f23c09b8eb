"""FIGARCH: variance = omega / (1 - beta) + (1 - (1 - phi L) (1 - L)^d / (1 - beta L)) shock^2, over 1,000 lags."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from regimevol.kernels.paths import coefficients_of
from regimevol.kernels.steps import FractionalStep, Step
from regimevol.models.families.base import Family, Named
from regimevol.models.parameters import Slot

LAGS = 1000
# Beside the usual start: nearly a GARCH(1,1), and nearly an integrated one.
STARTS = ((0.97, 0.08, 0.92), (0.15, 0.85, 0.88))


class Figarch(Family):
    """`arch_lags` says whether it has phi, and `garch_lags` whether it has beta."""

    kind = "figarch"
    name = "FIGARCH"

    @property
    def title(self) -> str:
        return f"{self.name}({self.arch_lags},d,{self.garch_lags})"

    def step(self) -> Step:
        return FractionalStep(LAGS)

    def shock_slots(self) -> list[Slot]:
        return [
            Slot("phi1", "phi", -1, 1, implied=not self.arch_lags),
            Slot("d", "d", 0, 1),
            Slot("beta1", "beta", 0, 1, implied=not self.garch_lags, searched=(0, 0.9999)),
        ]

    def beta_slots(self) -> list[Slot]:
        return []

    def terms(self) -> list[tuple[int, int]]:
        return [(0, lag) for lag in range(1, LAGS + 1)]

    def inequalities(self) -> Iterator[tuple[Mapping[str, float], str]]:
        """The first lag's weight."""
        yield {"phi1": 1.0, "d": 1.0, "beta1": -1.0}, "beta1" if self.garch_lags else "phi1"

    def slacks(self, values: Mapping[str, float]) -> list[tuple[float, str]]:
        """The least of the later weights. One can turn negative only while (lag - 1 - d) / lag is below phi."""
        phi, d, beta = values["phi1"], values["d"], values["beta1"]
        if not self.arch_lags:
            return []
        if beta >= 1:
            return [(-1.0, "beta1")]
        last = int(min(max((1 + d) / max(1 - phi, 1 / LAGS), 2), LAGS))
        weights = coefficients_of(FractionalStep(last), np.array([[phi], [d], [beta]]), 2.0)[1:last, 0]
        return [(float((weights * np.arange(2, last + 1)).min()), "phi1")]

    @property
    def peaks(self) -> Sequence[Named]:
        return [dict(zip(("phi1", "d", "beta1"), start, strict=True)) for start in STARTS[1 - self.arch_lags :]]

    def guess(self, alpha: Any, beta: Any, asymmetry: Any, variance: Any) -> Named:
        d = np.clip(1.5 * np.sqrt(alpha), 0.03, 0.9)
        phi = np.clip(beta, 0, 1) * 0.4 * (1 - d) * self.arch_lags
        beta = np.clip(beta, 0, 1) * 0.9 * (phi + d)
        return {"omega": variance * (1 - phi) * LAGS**-d, "phi1": phi, "d": d, "beta1": beta}
