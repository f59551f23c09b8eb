"""The distribution of a fit's own shocks."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from regimevol.arrays import Floats
from regimevol.models.densities.base import Shocks, Size, Streams


class Empirical(Shocks):
    """A fit's standardised residuals, each equally likely, centred and scaled once more."""

    def __init__(self, residuals: Floats) -> None:
        centred = np.sort(residuals - residuals.sum() / len(residuals))
        self.values = centred / math.sqrt(centred @ centred / len(centred))

    @cached_property
    def _sums(self) -> Floats:
        return np.append(0.0, np.cumsum(self.values))

    def cdf(self, z: Any) -> Any:
        return np.searchsorted(self.values, z, side="right") / len(self.values)

    def quantile(self, level: Any) -> Any:
        return self.values[np.maximum(np.ceil(level * len(self.values) - 1e-9).astype(int) - 1, 0)]

    def partial_mean(self, z: Any) -> Any:
        return self._sums[np.searchsorted(self.values, z, side="right")] / len(self.values)

    def tail_mean(self, level: float) -> float:
        quantile = float(self.quantile(level))
        # The residual at the quantile belongs to the tail only in part.
        below = float(self.partial_mean(quantile) - quantile * (self.cdf(quantile) - level))
        return below / level if level <= 0.5 else -below / (1 - level)

    def sample(self, streams: Streams, size: Size) -> Floats:
        return self.values[(streams[0].random(size) * len(self.values)).astype(np.intp)]

    def quadrature(self) -> tuple[Floats, Floats]:
        return self.values, np.full(len(self.values), 1 / len(self.values))
