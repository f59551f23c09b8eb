"""The likelihood of one blueprint on one sample, as the optimiser sees it."""

import math
from functools import lru_cache

import numpy as np

from regimevol.arrays import Floats, Index, Regimes
from regimevol.estimation.problem import Inequalities, Problem
from regimevol.models.distributions import GED_RANGE, SKEW_LIMIT, T_RANGE
from regimevol.models.families.aparch import GAMMA_LIMITS
from regimevol.models.families.base import Named
from regimevol.models.hidden.blueprint import HiddenBlueprint
from regimevol.models.hidden.sample import HiddenSample
from regimevol.models.hidden.table import stationary_distribution
from regimevol.models.hidden.trace import COLLAPSED, Trace
from regimevol.models.observed.problem import ROUGH_GED
from regimevol.models.observed.space import BELOW_ONE, OMEGA_FLOOR, SCALE_RANGE
from regimevol.models.parameters import Slot

# A state is held on a day, in effect, from this sum of probabilities on.
ONE_DAY = 0.5


class HiddenProblem(Problem):
    """x holds the free parameters in the sample's units, with nu inverted. So do `cells` and `Named` values."""

    def __init__(self, blueprint: HiddenBlueprint, sample: HiddenSample) -> None:
        self.blueprint, self.sample, self.table = blueprint, sample, blueprint.table
        self.n, self.factors = len(sample.y) - blueprint.unscored, sample.factors(blueprint)
        lower, upper, inequalities, self.source = _space(blueprint)
        self.given = self.from_user(self.table.given)
        self.kernel = sample.likelihood(blueprint, self.source, np.nan_to_num(self.given))
        rows = zip(self.source[-blueprint.count :], self.table.room, strict=True)
        self._rows = [(positions[positions >= 0], room) for positions, room in rows]
        self._regular: dict[bytes, bool] = {}
        super().__init__(self.kernel, lower, upper, inequalities)

    def from_user(self, cells: Floats) -> Floats:
        return self.blueprint.with_nu_inverted(cells) / self.factors

    def feasible(self, x: Floats) -> Floats:
        """Under a nearly singular matrix, rounding can carry a run a little past the sum of a row."""
        for positions, room in self._rows:
            if (total := x[positions].sum()) > room + 1e-14:
                x = x.copy()
                x[positions] *= room / total
        return x

    def cells(self, x: Floats) -> Floats:
        values = self.table.values(self.given)
        values[self.table.free] = self.feasible(x)
        return self.table.cells(values)

    def point(self, cells: Floats) -> Floats:
        return self.table.values(cells)[self.table.free]

    def to_user(self, x: Floats) -> tuple[Floats, Floats]:
        """The estimated parameters in the user's units, and their derivatives in x."""
        table, count = self.table, self.blueprint.count
        outer = self.blueprint.with_nu_inverted(self.cells(x) * self.factors)
        slopes = np.repeat(self.factors, count, axis=1)
        if self.blueprint.inverts_nu:
            slopes[table.row["nu"]] = -(outer[table.row["nu"]] ** 2)
        jacobian = np.diag(table.values(slopes))[:, table.free]
        for positions, column in zip(table.cell_index[-count:], table.dependent, strict=True):
            jacobian[positions[column]] = -jacobian[positions].sum(axis=0)
        return table.values(outer)[table.estimated], jacobian[table.estimated]

    def loglik(self, value: float) -> float:
        return -value - self.n * math.log(self.sample.unit)

    def named(self, cells: Floats) -> Named:
        by_slot = {slot.name: row for slot, row in zip(self.table.coefficients, cells, strict=False)}
        return {**by_slot, "transition": self.blueprint.transition(cells)}

    def start_from(self, values: Named) -> Floats:
        """A feasible x near the values. A group that does not switch takes its states' average."""
        table, count = self.table, self.blueprint.count
        cells, transition = np.empty(self.given.shape), np.array(values["transition"])
        weights = stationary_distribution(transition)
        for row, slot in enumerate(table.coefficients):
            inverted = slot.group == "nu" and self.blueprint.inverts_nu
            cells[row] = values.get(slot.name, 1 / slot.neutral if inverted else slot.neutral)
            if not table.switches(slot):
                cells[row] = cells[row].mean() if weights is None else cells[row] @ weights
        unknown = np.isnan(self.given[-count:])
        transition = np.where((transition * unknown).any(axis=1, keepdims=True), transition, 1) * unknown
        cells[-count:] = transition * (table.room / np.maximum(transition.sum(axis=1), 1e-300))[:, None]
        x = np.clip(self.point(self.with_first_scale_one(cells)), self.lower, self.upper)
        linear = self.inequalities
        for row, limit, owner in zip(linear.rows, linear.limits, linear.owners, strict=True):
            x[owner] += max(limit - row @ x, 0) / row[owner]
        return x

    def with_first_scale_one(self, cells: Floats) -> Floats:
        """SWARCH is the same model with every g divided by a number, and omega multiplied by it."""
        if "g" in self.table.row:
            first = cells[self.table.row["g"], 0]
            cells[self.table.row["g"]] /= first
            cells[self.table.row["omega"]] *= first
        return cells

    def trace(self, x: Floats) -> Trace:
        series = self.kernel.series(x)
        assert series is not None
        return Trace.of(series, self.blueprint.transition(self.cells(x)))

    def state_order(self, x: Floats) -> Index:
        """By rising mean variance; where that is the same, by rising mean, and then by the shapes."""
        blueprint, cells = self.blueprint, self.cells(x)
        if not blueprint.order and not blueprint.is_garch:
            variances = cells[self.table.row["omega"]]
        elif blueprint.order and not self.table.switching & {"omega", "alpha", "gamma"}:
            variances = blueprint.scales(cells)
        else:
            variances = self.trace(x).mean_variances()
        mean = blueprint.part(cells, "mu", "ar", "regressors")
        keys = [variances / variances.max(), self.sample.design.mean(axis=1) @ mean, *cells[: -blueprint.count]]
        return np.lexsort(np.round(keys[::-1], 9))

    def ordered(self, x: Floats) -> Floats | None:
        """The same optimum with its states in order. None where fixed values tie the states to their numbers."""
        order, count = self.state_order(x), self.blueprint.count
        if (order == np.arange(count)).all():
            return x
        cells, fixed = self.cells(x)[:, order], ~np.isnan(self.given)
        cells[-count:] = cells[-count:][order]
        cells = self.with_first_scale_one(cells)
        if not np.allclose(cells[fixed], self.given[fixed], rtol=1e-12, atol=0):
            return None
        return np.clip(self.point(cells), self.lower, self.upper)

    def collapsed_states(self, x: Floats) -> list[int]:
        lowest = self.kernel.lowest_variance(x)
        # The typical variance is at most 1, and costs a median.
        if lowest >= COLLAPSED or lowest >= COLLAPSED * self.sample.typical_variance:
            return []
        return np.flatnonzero(self.trace(x).collapsed_days(self.sample.typical_variance) >= ONE_DAY).tolist()

    def is_regular(self, x: Floats) -> bool:
        """Exact zeros let the likelihood grow without bound as a variance, or the GED's shape, falls."""
        if (key := x.tobytes()) not in self._regular:
            self._regular[key] = self._ged_shape(x) > GED_RANGE[0] and not self.collapsed_states(x)
        return self._regular[key]

    def _ged_shape(self, x: Floats) -> float:
        is_ged = self.blueprint.structure.distribution == "ged"
        return float(self.cells(x)[self.table.row["nu"]].min()) if is_ged else math.inf

    def cusp_widths(self, x: Floats) -> Floats | None:
        if self.blueprint.kind not in ("tarch", "egarch") and self._ged_shape(x) >= ROUGH_GED:
            return None
        widths, in_mean = np.zeros(len(x)), self.source[: len(self.sample.design)]
        if not (positions := in_mean[in_mean >= 0]).size:
            return None
        # Half a standard error. Those of a rare state's mean are wider than the whole sample's.
        widths[positions] = np.minimum(0.5 / np.sqrt(self.kernel.information(x).diagonal()[positions]), 0.1)
        return widths

    def unidentified(self, x: Floats) -> list[int]:
        """TARCH's gamma without its alpha."""
        if self.blueprint.kind != "tarch":
            return []
        gammas, idle = self.source[self.table.rows("gamma")], self.blueprint.part(self.cells(x), "alpha") == 0
        return sorted(set(gammas[idle].tolist()) - set(gammas[~idle].tolist()) - {-1})


def _range(blueprint: HiddenBlueprint, slot: Slot) -> tuple[float, float]:
    if slot.group == "omega" and blueprint.kind != "egarch":
        return OMEGA_FLOOR ** (slot.unit / 2), math.inf
    if slot.group == "nu":
        return (1 / T_RANGE[1], 1 / T_RANGE[0]) if blueprint.inverts_nu else GED_RANGE
    if slot.group == "gamma" and slot.exclusive:
        return -GAMMA_LIMITS["power 1"], GAMMA_LIMITS["power 1"]
    if slot.group == "beta" and blueprint.kind == "egarch" and blueprint.structure.garch_lags == 1:
        return -BELOW_ONE, BELOW_ONE
    return {"skew": (-SKEW_LIMIT, SKEW_LIMIT), "g": SCALE_RANGE}.get(slot.group, (slot.lower, slot.upper))


@lru_cache(maxsize=256)
def _space(blueprint: HiddenBlueprint) -> tuple[Floats, Floats, Inequalities, Regimes]:
    """Bounds, inequalities, and each cell's position in x or -1."""
    table, size = blueprint.table, len(blueprint.table.free)
    among_free = np.full(len(table.names), -1, dtype=np.int32)
    among_free[table.free] = np.arange(size)
    source = among_free[table.cell_index]
    ranges = np.array([_range(blueprint, table.parameters[position].slot) for position in table.free]).reshape(-1, 2)
    lower, upper = ranges[:, 0].copy(), ranges[:, 1].copy()
    own = blueprint.inequalities
    rows, limits, owners = list(own.rows), list(own.limits), list(own.owners)
    for positions, room in zip(source[-blueprint.count :], table.room, strict=True):
        free = positions[positions >= 0]
        if len(free) == 1:
            upper[free] = room
        elif len(free):
            # The row's sum keeps each below 1. A bound that said so again would make the corner degenerate.
            upper[free] = 2
            rows.append(-np.isin(np.arange(size), free).astype(float))
            limits.append(-room)
            owners.append(int(free[0]))
    return lower, upper, Inequalities(np.array(rows).reshape(len(rows), size), np.array(limits), tuple(owners)), source
