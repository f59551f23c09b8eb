"""The constraint that variances may not explode along the regimes. Its slopes are differences, so it must be cheap."""

import math

import numpy as np

from regimevol.arrays import Floats, Regimes
from regimevol.models.observed.space import BELOW_ONE
from regimevol.models.several.dynamics import Dynamics, cycle_rate
from regimevol.models.several.layout import Layout


class GrowthLimit:
    """For some series. `source` is each cell's place in x, or -1 where it has its value in `known`."""

    def __init__(
        self, layout: Layout, members: list[int], with_shocks: bool, source: Floats, known: Floats, regimes: Regimes
    ) -> None:
        def own(matrix: Floats) -> Floats:
            return Dynamics.of(layout, matrix).weights[:, :, members][..., members][
                :, :, :, : None if with_shocks else 1
            ]

        self._source, self._known, self._regimes = own(source + 1).astype(int) - 1, own(known), regimes
        count, lags, m, kinds, _ = self._known.shape
        self._shares = np.array([1, *[1 / layout.feature_kinds] * (kinds - 1)])[:, None]
        self._companions = np.tile(np.eye(lags * m, k=-m), (count, 1, 1))
        diagonal = np.einsum("rliki->rlik", self._source)
        self.owners = diagonal[diagonal >= 0]
        self._last = b"", math.nan

    def margin(self, x: Floats) -> tuple[float, int]:
        weights = np.where(self._source < 0, self._known, x[self._source])
        if weights.tobytes() != self._last[0]:
            count, _, m, _, _ = weights.shape
            carried = (weights * self._shares).sum(axis=3)
            self._companions[:, :m] = carried.swapaxes(1, 2).reshape(count, m, -1)
            self._last = weights.tobytes(), cycle_rate(self._companions, self._regimes)
        return BELOW_ONE - math.exp(min(self._last[1], 14)), int(self.owners[x[self.owners].argmax()])
