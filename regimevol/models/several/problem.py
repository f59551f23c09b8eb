"""The joint likelihood on one sample, as the optimiser sees it."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from regimevol.arrays import Flags, Floats
from regimevol.data.dataset import Dataset
from regimevol.errors import DataError
from regimevol.estimation.problem import Inequalities, Problem
from regimevol.kernels.several import Likelihood
from regimevol.models.distributions import T_RANGE
from regimevol.models.mean import least_squares
from regimevol.models.observed.space import BELOW_ONE, OMEGA_FLOOR
from regimevol.models.observed.startup import BACKCAST_DECAY, BACKCAST_LENGTH
from regimevol.models.several.correlations import completed, coordinates
from regimevol.models.several.limits import GrowthLimit
from regimevol.models.several.table import SeveralTable
from regimevol.spec.model import Estimation

# A correlation factor's coordinate of this size is a correlation within 1e-8 of one.
FARTHEST = 1e4


class ScaledSeries:
    """With `rescale`, each target is divided by its least-squares residuals' standard deviation."""

    def __init__(self, table: SeveralTable, data: Dataset, keys: Estimation, rescale: bool) -> None:
        self.layout, self.data, self.keys = table.layout, data, keys
        mean = self.layout.mean
        self.n = len(data) - mean.lost
        if self.n < 1:
            raise DataError(f"The sample has too few observations for the model's lags: {len(data)}. Use a longer one.")
        self.regimes = data.regimes[mean.lost :]
        raw = [data.targets[name] for name in self.layout.names]
        self.residuals = np.array([least_squares(y[mean.lost :], mean.columns(y, data))[1] for y in raw])
        """Those of least squares, in the user's units."""
        self.units = np.sqrt(np.einsum("it,it->i", self.residuals, self.residuals) / self.n) if rescale else None
        self._y = np.array(raw) if self.units is None else np.array(raw) / np.maximum(self.units, 1e-300)[:, None]
        self.factors = np.prod((1.0 if self.units is None else self.units) ** self.layout.unit_powers, axis=1)[:, None]
        """By slot, from the kernel's units to the user's."""

    def likelihood(self, matrix: Floats, source: Floats, startup: Sequence[float] | None = None) -> Likelihood:
        """`source` is each cell's place in x, or -1 where it keeps its value in `matrix`."""
        layout, mean, shared = self.layout, self.layout.mean, {}
        rows, columns = [], [np.ones(self.n)]
        for y in self._y:
            for slot, column in zip(mean.linear_slots(), mean.columns(y, self.data), strict=True):
                if column is not None and (slot.group == "ar" or slot.name not in shared):
                    shared[slot.name] = len(columns)
                    columns.append(column)
                rows.append(shared.get(slot.name, 0))
        if startup is None and self.keys.presample == "backcast":
            startup = self._backcast()
        return Likelihood(
            layout, np.ascontiguousarray(self._y[:, mean.lost :]), self.regimes, np.array(columns),
            np.array(rows, dtype=np.int32), [self.data.columns[name][mean.lost :] for name in layout.regressors],
            np.ascontiguousarray(source, dtype=np.int32), np.ascontiguousarray(matrix), startup,
        )  # fmt: skip

    def _backcast(self) -> list[float]:
        first, kinds = self.residuals[:, :BACKCAST_LENGTH], self.layout.feature_kinds
        weights = BACKCAST_DECAY ** np.arange(first.shape[1])
        variances = first**2 @ weights / weights.sum() / (1 if self.units is None else self.units**2)
        return [*np.tile(variances / kinds, kinds), *variances]

    def inner(self, matrix: Floats) -> Floats:
        """Values by slot and regime in the kernel's units, with nu inverted."""
        inner = matrix / self.factors
        shape = self.layout.by_key.get("nu", [])
        inner[shape] = 1 / inner[shape]
        return inner


class SeveralProblem(Problem):
    """x holds the free parameters as `inner` values, and a wholly free correlation matrix by its coordinates."""

    def __init__(self, table: SeveralTable, sample: ScaledSeries, fixed: Floats | None = None) -> None:
        """`fixed` is by parameter, NaN where it is free; by default the table's."""
        self.table, self.layout, self.sample = table, table.layout, sample
        fixed = table.fixed_values if fixed is None else fixed
        self.free = np.flatnonzero(np.isnan(fixed))
        among_free = np.full(len(fixed) + 1, -1)
        among_free[self.free] = np.arange(len(self.free))
        self.source, self._fixed = among_free[table.index], table.matrix(fixed)
        self._cells = table.cell_rows[self.free], table.cell_regimes[self.free]
        self.groups = np.array([table.slots[row].group for row in self._cells[0]], dtype=str)
        self._rho_rows = self.layout.by_key.get("correlation", [])
        self._factored = (self.source[self._rho_rows] >= 0).all(axis=0)
        self.kernel = sample.likelihood(sample.inner(np.where(self.source < 0, self._fixed, 1.0)), self.source)
        super().__init__(self.kernel, *self._bounds(), self._dcc_inequality())

    @cached_property
    def spillovers(self) -> Flags:
        return np.array([self.layout.cells[row].is_spillover for row in self._cells[0]], dtype=bool)

    def _bounds(self) -> tuple[Floats, Floats]:
        slots, groups = [self.table.slots[row] for row in self._cells[0]], self.groups
        lower, upper = (np.array([getattr(slot, end) for slot in slots], dtype=float) for end in ("lower", "upper"))
        lower[groups == "omega"] = OMEGA_FLOOR
        lower[groups == "nu"], upper[groups == "nu"] = 1 / T_RANGE[1], 1 / T_RANGE[0]
        factored = (groups == "correlation") & self._factored[self._cells[1]]
        lower[factored], upper[factored] = -FARTHEST, FARTHEST
        for group, lags in (("beta", self.layout.garch_lags), ("ma", self.layout.ma_lags)):
            if lags == 1 and not self._switches(group):
                own = (groups == group) & ~self.spillovers
                lower[own], upper[own] = np.maximum(lower[own], -BELOW_ONE), BELOW_ONE
        return lower, upper

    def _switches(self, group: str) -> bool:
        return self.table.regime_count > 1 and group in self.table.switching

    def _dcc_inequality(self) -> Inequalities | None:
        row = (self.groups == "dcc").astype(float)
        if not row.any():
            return None
        room = max(BELOW_ONE - np.nansum(self._fixed[-2:, 0]), 0)
        return Inequalities(-row[None], np.array([-room]), (int(np.flatnonzero(row)[-1]),))

    def to_user(self, x: Floats) -> tuple[Floats, Floats]:
        """The free parameters in the user's units, and their derivatives in x."""
        natural, jacobian = self.kernel.natural(x)
        slopes = self.sample.factors[self._cells[0], 0]
        values, is_shape = natural * slopes, self.groups == "nu"
        values[is_shape] = 1 / natural[is_shape]
        slopes[is_shape] = -(values[is_shape] ** 2)
        return values, slopes[:, None] * jacobian

    def matrix(self, x: Floats) -> Floats:
        """The values by slot and regime in the user's units."""
        return np.where(self.source < 0, self._fixed, self.to_user(x)[0][self.source])

    def start_from(self, matrix: Floats) -> Floats:
        """A feasible x near the values by slot and regime."""
        inner = self.sample.inner(np.where(self.source < 0, self._fixed, matrix))
        if (self.source[self._rho_rows] >= 0).any():
            pairs = zip(*(self.layout.array(each, "correlation") for each in (self._fixed, matrix)), strict=True)
            for regime, (fixed, guess) in enumerate(pairs):
                valid = completed(fixed, guess)
                valid = completed(fixed, np.eye(len(guess))) if valid is None else valid
                assert valid is not None
                entries = coordinates(valid) if self._factored[regime] else valid[np.triu_indices(len(valid), 1)]
                inner[self._rho_rows, regime] = entries
        x = np.clip(inner[self._cells], self.lower, self.upper)
        for row, limit in zip(self.inequalities.rows, self.inequalities.limits, strict=True):
            if row @ x < limit:
                x[row < 0] *= 0.999 * limit / (row @ x)
        return x

    def loglik(self, value: float) -> float:
        return -value - (0.0 if self.sample.units is None else self.sample.n * float(np.log(self.sample.units).sum()))

    def scores(self, x: Floats) -> tuple[Floats, Floats]:
        """Each day's slopes with the correlations themselves as parameters, and the derivatives of those in x."""
        return self.kernel.scores(x), self.kernel.natural(x)[1]

    @cached_property
    def _growth_limits(self) -> list[GrowthLimit]:
        """The lagged variances alone may not explode; with `stationary`, nor may the expected variances."""
        layout, stationary = self.layout, self.sample.keys.stationary
        if not (stationary or layout.garch_lags > 1 or layout.coupled or self._switches("beta")):
            return []
        # Series that cannot feed each other have a limit each: the largest of them would not be smooth.
        linked = layout.coupled or (stationary and layout.spillovers == "arch")
        groups = [list(range(layout.series))] if linked else [[i] for i in range(layout.series)]
        known = np.where(self.source < 0, self.sample.inner(self._fixed), 0)
        limits = [GrowthLimit(layout, own, stationary, self.source, known, self.sample.regimes) for own in groups]
        return [limit for limit in limits if len(limit.owners)]

    def margins(self, x: Floats) -> list[tuple[float, int]]:
        return [limit.margin(x) for limit in self._growth_limits]

    def unidentified(self, x: Floats) -> list[int]:
        layout, idle = self.layout, []
        inner = np.where(self.source < 0, self._fixed, x[self.source])
        if layout.dynamic and inner[-2, 0] == 0 and not self._switches("correlation"):
            idle.append(int(self.source[-1, 0]))
        # With no shock, regressor or regime to move it, a variance is omega / (1 - beta): one number, not two.
        if not (layout.regressors or self._switches("omega") or self._switches("beta")):
            moved = {
                cell.place[0]
                for cell, row in zip(layout.cells, inner.any(axis=1), strict=True)
                if row and (cell.slot.group == "alpha" or cell.is_spillover)
            }
            for row in self.table.rows("beta"):
                if layout.cells[row].place[0] not in moved and not layout.cells[row].is_spillover:
                    idle.append(int(self.source[row, 0]))
        return [position for position in idle if position >= 0]
