"""The constraint that variances may not explode along the regimes. Its slopes are differences, so it must be cheap."""

import math

import numpy as np

from regimevol.arrays import Floats, Regimes
from regimevol.models.margin.bounds import BELOW_ONE
from regimevol.models.margin.schedule import Schedule
from regimevol.models.several.dynamics import Dynamics, cycle_rate
from regimevol.models.several.layout import Layout


class GrowthLimit:
    """For some series. The schedule has a row for each of the layout's cells."""

    def __init__(
        self, layout: Layout, members: list[int], with_shocks: bool, schedule: Schedule, regimes: Regimes
    ) -> None:
        self._layout, self._members, self._with_shocks = layout, members, with_shocks
        self._schedule, self._regimes = schedule, regimes

        def places(*parts: str) -> Regimes:
            found = schedule.source[
                [layout.rows[i][row] for i in members for p in parts for row in layout.margins[i].rows[p]]
            ]
            return np.unique(found[found >= 0])

        self.owners = places("betas", *["shock"] * with_shocks)
        news = ["shock", "shock_spillovers", "power", "shapes"] * with_shocks
        self._read, self._last = places("betas", "level_spillovers", *news), (b"", math.nan)

    def slack(self, x: Floats) -> tuple[float, int]:
        if (point := x[self._read].tobytes()) != self._last[0]:
            self._last = point, self._rate(self._schedule.at(x))
        return BELOW_ONE - math.exp(min(self._last[1], 14)), int(self.owners[x[self.owners].argmax()])

    def _rate(self, inner: Floats) -> float:
        layout, members = self._layout, self._members
        dynamics = Dynamics.of(layout, inner).among(members)
        carried = dynamics.weights[:, :, :, 0]
        if self._with_shocks:
            parts = [(layout.margins[i], inner[layout.rows[i]]) for i in members]
            factors = [margin.expected_features(margin.inverted(own)) for margin, own in parts]
            carried = dynamics.carried(np.stack(factors, axis=-1))
        count, lags, m, _ = carried.shape
        companions = np.tile(np.eye(lags * m, k=-m), (count, 1, 1))
        companions[:, :m] = carried.swapaxes(1, 2).reshape(count, m, -1)
        return cycle_rate(companions, self._regimes)
