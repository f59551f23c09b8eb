"""The joint likelihood on one sample, as the optimiser sees it."""

from collections.abc import Iterable, Sequence
from functools import cached_property, reduce
from operator import and_

import numpy as np

from regimevol.arrays import Flags, Floats
from regimevol.estimation.problem import Inequalities
from regimevol.kernels.newton import Descent
from regimevol.models.margin.bounds import BELOW_ONE, inequalities, set_bounds
from regimevol.models.margin.problem import MarginsProblem
from regimevol.models.margin.sample import ScaledSample
from regimevol.models.margin.schedule import Schedule
from regimevol.models.margin.space import MarginSpace
from regimevol.models.several.correlations import above_diagonal, completed, coordinates, unpacked
from regimevol.models.several.hessian import structured_hessian
from regimevol.models.several.layout import COPULA_NU
from regimevol.models.several.likelihood import joint_likelihood
from regimevol.models.several.limits import GrowthLimit
from regimevol.models.several.table import SeveralTable

# A correlation factor's coordinate of this size is a correlation within 1e-8 of one.
FARTHEST = 1e4
# With fewer series, one pass per parameter is the quicker way to the Hessian.
FEWEST_FOR_STRUCTURE = 4


class SeveralProblem(MarginsProblem):
    """x holds the margins' free parameters as inner values, and a wholly free correlation matrix by its coordinates."""

    def __init__(self, table: SeveralTable, samples: Sequence[ScaledSample], fixed: Floats | None = None) -> None:
        """`fixed` is by parameter, NaN where it is free; by default the table's."""
        self.table, self.layout, self.samples = table, table.layout, samples
        layout, fixed = table.layout, table.fixed_values if fixed is None else fixed
        self.free, units = np.flatnonzero(np.isnan(fixed)), [each.unit for each in samples]
        self.source, self._fixed = table.sources(self.free), table.matrix(fixed)
        self._cells = table.cell_rows[self.free], table.cell_regimes[self.free]
        self.groups = np.array([table.slots[row].group for row in self._cells[0]], dtype=str)
        self._rho_rows = layout.by_key.get("correlation", [])
        self._factored = np.ravel((self.source[self._rho_rows] >= 0).all(axis=0))
        self.spaces = [
            MarginSpace(margin, sample, self.source[rows], self._fixed[rows], units * layout.spills)
            for margin, sample, rows in zip(layout.margins, samples, layout.rows, strict=True)
        ]
        self._copula_rows = layout.shape_rows if layout.copula else []
        constants = self._joined(self._fixed, (space.schedule.constants for space in self.spaces))
        self.schedule, self.stationary = Schedule(self.source, np.nan_to_num(constants)), layout.structure.stationary
        self.margins, self.kernel = joint_likelihood(layout, [space.member for space in self.spaces], self.schedule)
        super().__init__(self.kernel, *self._bounds(), self._inequalities())

    def _joined(self, matrix: Floats, parts: Iterable[Floats]) -> Floats:
        """With those parts, and with the copula's shape inverted, as it is on the way to or from an inner matrix."""
        joined = self.layout.with_parts(matrix, parts)
        joined[self._copula_rows] = 1 / joined[self._copula_rows]
        return joined

    @cached_property
    def spillovers(self) -> Flags:
        return self.layout.spillover_rows[self._cells[0]]

    def _bounds(self) -> tuple[Floats, Floats]:
        slots = [self.table.slots[row] for row in self._cells[0]]
        lower, upper = (np.array([getattr(slot, end) for slot in slots], dtype=float) for end in ("lower", "upper"))
        for space in self.spaces:
            set_bounds(lower, upper, space.margin, space.source, space.sample.variance)
        factored = (self.groups == "correlation") & self._factored[self._cells[1]]
        lower[factored], upper[factored] = -FARTHEST, FARTHEST
        shape = self.groups == COPULA_NU.group
        upper[shape], lower[shape] = np.divide(1, COPULA_NU.searched or ())
        return lower, upper

    def _switches(self, group: str) -> bool:
        return self.table.regime_count > 1 and group in self.table.switching

    @cached_property
    def _dcc_room(self) -> float:
        """What the free ones of dcc_a and dcc_b may add up to."""
        return max(BELOW_ONE - sum(self.layout.dynamics_of(np.nan_to_num(self._fixed))[:2]), 0)

    def _inequalities(self) -> Inequalities:
        parts = zip(self.spaces, self.layout.rows, strict=True)
        found = [inequalities(space.margin, space.source, self._fixed[rows], len(self.free)) for space, rows in parts]
        if (row := (self.groups == "dcc").astype(float)).any():
            found.append(Inequalities(-row[None], np.array([-self._dcc_room]), (int(np.flatnonzero(row)[-1]),)))
        return reduce(and_, found)

    def inner(self, x: Floats) -> Floats:
        """The values by slot and regime, in the samples' units and with the correlations themselves."""
        return self.schedule.at(self.kernel.natural(x)[0])

    def in_user_units(self, inner: Floats) -> Floats:
        parts = (space.to_user(inner[rows]) for space, rows in zip(self.spaces, self.layout.rows, strict=True))
        return np.where(self.source < 0, self._fixed, self._joined(inner, parts))

    def matrix(self, x: Floats) -> Floats:
        """The values by slot and regime in the user's units."""
        return self.in_user_units(self.inner(x))

    def to_user(self, x: Floats) -> tuple[Floats, Floats]:
        """The free parameters in the user's units, and their derivatives in x."""
        jacobian = self.kernel.natural(x)[1]
        for space in self.spaces:
            space.set_jacobian(jacobian, x)
        shapes = np.flatnonzero(self.groups == COPULA_NU.group)
        jacobian[shapes, shapes] = -1 / x[shapes] ** 2
        return self.matrix(x)[self._cells], jacobian

    def start_from(self, matrix: Floats) -> Floats:
        """A feasible x near the values by slot and regime."""
        outer = np.where(self.source < 0, self._fixed, matrix)
        parts = (space.from_user(outer[rows]) for space, rows in zip(self.spaces, self.layout.rows, strict=True))
        inner = self._joined(outer, parts)
        if (self.source[self._rho_rows] >= 0).any():
            pairs = zip(*(self.layout.array(each, "correlation") for each in (self._fixed, matrix)), strict=True)
            for regime, (fixed, guess) in enumerate(pairs):
                valid = completed(fixed, guess)
                valid = completed(fixed, np.eye(len(guess))) if valid is None else valid
                assert valid is not None
                entries = coordinates(valid) if self._factored[regime] else valid[above_diagonal(len(valid))]
                inner[self._rho_rows, regime] = entries
        x = np.clip(inner[self._cells], self.lower, self.upper)
        if (total := x[self.groups == "dcc"].sum()) and total > self._dcc_room:
            x[self.groups == "dcc"] *= 0.999 * self._dcc_room / total
        return self.inequalities.met_by(x)

    def loglik(self, value: float) -> float:
        return -value + sum(sample.loglik(0.0) for sample in self.samples)

    def scores(self, x: Floats) -> tuple[Floats, Floats]:
        """Each day's slopes with the correlations themselves as parameters, and the derivatives of those in x."""
        return self.kernel.scores(x), self.kernel.natural(x)[1]

    def hessian(self, descent: Descent, loose: Flags, step: float) -> Floats | None:
        layout, x = self.layout, descent.x
        plain = not (layout.spills or layout.copula or layout.correlation == "adcc") and self.objective is self.kernel
        if not plain or layout.series < FEWEST_FOR_STRUCTURE:
            return None
        # The steps of `Descent.curvature`: so many conditional standard errors, towards the middle of the box.
        steps = np.minimum(step / np.sqrt(np.maximum(descent.matrix.diagonal(), 1e-12)), 1e-6 * (np.abs(x) + 1))
        steps *= np.where(self.upper - x < x - self.lower, -1, 1) * loose
        regimes = self.samples[0].regimes[layout.margin.unscored :]
        return structured_hessian(layout, self.kernel, self.schedule, regimes, x, steps)

    @cached_property
    def _growth_limits(self) -> list[GrowthLimit]:
        """The lagged levels alone may not explode; with `stationary`, nor may the expected ones."""
        layout, stationary, schedule = self.layout, self.stationary, self.schedule
        if not (stationary or layout.structure.garch_lags > 1 or layout.coupled or self._switches("beta")):
            return []
        # Series that cannot feed each other have a limit each: the largest of them would not be smooth.
        linked = layout.coupled or (stationary and layout.spills)
        groups = [list(range(layout.series))] if linked else [[i] for i in range(layout.series)]
        regimes = self.samples[0].regimes
        limits = [GrowthLimit(layout, own, stationary, schedule, regimes) for own in groups]
        return [limit for limit in limits if len(limit.owners)]

    def slacks(self, x: Floats) -> list[tuple[float, int]]:
        if self.layout.sums_squares:
            growth = [limit.slack(x) for limit in self._growth_limits]
        else:
            growth = [
                each
                for space in self.spaces
                for each in space.growth_slacks(x, self._switches("beta"), self.stationary)
            ]
        return super().slacks(x) + growth + self._falls_slacks(x)

    def _falls_slacks(self, x: Floats) -> list[tuple[float, int]]:
        """What ADCC adds to Q on every day, (1 - a - b) S - g N, must be positive definite."""
        if self.layout.correlation != "adcc" or (owner := int(self.source[-3:, 0].max())) < 0:
            return []
        self.kernel.value(x)
        inner, falls = self.inner(x), unpacked(self.kernel.packed_falls())
        a, b, g = self.layout.dynamics_of(inner)
        with np.errstate(all="ignore"):
            ratios = np.nan_to_num(np.linalg.pinv(self.layout.array(inner, "correlation")) @ falls, nan=1.0)
        return [(BELOW_ONE - a - b - g * float(np.linalg.eigvals(ratios).real.max()), owner)]

    def unidentified(self, x: Floats) -> list[int]:
        switching = self.table.switching if self.table.regime_count > 1 else ()
        idle = [position for space in self.spaces for position in space.unidentified(x, switching)]
        a, _, g = self.layout.dynamics_of(self.schedule.at(x))
        if self.layout.dynamic and a == g == 0 and not self._switches("correlation"):
            idle.append(int(self.source[self.table.row["dcc_b"], 0]))
        return [position for position in idle if position >= 0]
