"""Variances that are sums of squared shocks, as a product of random matrices: Zakoïan's (2010) conditions."""

import math
from collections.abc import Callable

import numpy as np

from regimevol.analysis.stability.case import Case, Columns
from regimevol.analysis.stability.figures import Growth, condition, given_exponent, moment, order_key
from regimevol.analysis.stability.growth import BURN_IN, mean_log
from regimevol.analysis.stability.regime_process import RegimeProcess
from regimevol.analysis.stability.several_growth import fourth_growth, lyapunov, second_growth
from regimevol.analysis.stability.trajectory import DEFAULT_STEPS, LONGEST_BURN_IN, MOST_STEPS
from regimevol.arrays import Floats
from regimevol.documents.stability import FurtherCondition, MomentEntry
from regimevol.models.protocol import Future
from regimevol.models.several.correlations import is_valid
from regimevol.models.several.dynamics import Dynamics
from regimevol.models.several.process import SeveralProcess
from regimevol.models.several.shocks import VectorShocks

RUNS_ALONE = 4


class MatrixCase:
    def __init__(self, case: Case, process: SeveralProcess, regime_process: RegimeProcess) -> None:
        self.case, self.regime_process, self.seed, self.process = case, regime_process, case.spec.seed, process
        self.layout, self.dynamics, self.shocks = process.layout, process.dynamics, process.shocks

    def exponent(self) -> Growth:
        return lyapunov(self.dynamics, self.shocks, self.regime_process, self.seed)

    def exponent_in(self, regime: int, alone: RegimeProcess) -> Growth:
        return lyapunov(self.dynamics.held_in(regime), self.shocks, alone, self.seed, RUNS_ALONE)

    def persistence_in(self, regime: int, alone: RegimeProcess) -> float:
        return second_growth(self.dynamics.held_in(regime), self.shocks.mean_factors, alone, self.seed).factor

    def exponent_at(self, values: Floats) -> float:
        return self._at(
            values, lambda *model: lyapunov(model[0], model[1], self.regime_process, self.seed, smooth=True)
        )

    def variance_rate_at(self, values: Floats) -> float:
        return self._at(
            values, lambda own, z: second_growth(own, z.mean_factors, self.regime_process, self.seed, runs=1)
        )

    def _at(self, values: Floats, rate: Callable[[Dynamics, VectorShocks], Growth]) -> float:
        """NaN where the values are no model."""
        matrix = self.case.model.table.matrix(values)
        shocks = VectorShocks(self.layout, matrix, self.shocks.pool)
        if not all(map(is_valid, shocks.targets)) or shocks.a + shocks.b >= 1:
            return math.nan
        return rate(Dynamics.of(self.layout, matrix), shocks).estimate

    @property
    def groups(self) -> set[str]:
        """The parameter groups that the exponent depends on. Correlations count where series feed each other."""
        linked = any(len(members) > 1 for members, _ in self.dynamics.groups())
        shapes = [slot.group for each in self.layout.margins if self.shocks.pool is None for slot in each.density.slots]
        return {"alpha", "beta", "phi", *shapes, *(["correlation", "dcc", "dcc_g", "copula_nu"] if linked else [])}

    def moments(self, exponent: Growth) -> dict[str, MomentEntry]:
        if other := set(self.case.spec.stability.moments) - {2, 4}:
            cause = f"order {min(other):g} needs one series. Use the orders 2 and 4."
            raise self.case.spec.error("stability.moments", cause)
        shocks, entries, growth = self.shocks, {}, None
        tails = np.array([[each.tail_index for each in own] for own in shocks.by_series])[
            :, self.regime_process.frequencies > 0
        ]
        for order in self.case.spec.stability.moments:
            if order >= tails.min():
                entries[order_key(order)] = moment(Growth(math.inf), shocks_have_it=False)
                continue
            if order == 2:
                growth = second_growth(self.dynamics, shocks.mean_factors, self.regime_process, self.seed)
            else:
                growth = fourth_growth(self.dynamics, shocks, self.regime_process, self.seed)
            if growth is not None:
                entries[order_key(order)] = given_exponent(moment(growth), exponent)
        return entries

    def conditions(self) -> list[FurtherCondition]:
        family, regime_process, weights = self.layout.margin.family, self.regime_process, self.dynamics.weights
        betas = second_growth(
            self.dynamics.without_shocks(), self.shocks.mean_factors[:, :0], regime_process, self.seed
        )
        # The paper's matrix has a block of rows for rises, one for falls, one for the variances, and ones that shift
        # the lags. Its norm is the sum of the entries, whose mean is exact since z^2 has a mean of 1.
        sides = np.append(1, self.shocks.factors(np.array([1.0, -1.0])).sum(axis=1))
        coefficients = weights.sum(axis=(1, 2, 4)) @ sides
        ones = self.layout.series * (2 * (family.arch_lags - 1) + max(family.garch_lags - 1, 0))
        norms = Growth(mean_log(regime_process.frequencies, coefficients * (2 if family.garch_lags else 1) + ones))
        return [
            condition("necessary", "Necessary: growth from the betas alone", betas.factor, betas.dies_out),
            condition("sufficient", "Sufficient for a finite variance: mean norm", norms.factor, norms.dies_out),
        ]

    def variances(self) -> Columns:
        """E of each shock's square, given the regimes. Where that is finite, it has settled before the first day."""
        data, process, regime_process = self.case.data, self.process, self.regime_process
        steps = len(data) if data else min(self.case.spec.simulate.n or DEFAULT_STEPS, MOST_STEPS)
        rate = self.variance_rate_at(self.case.values)
        burn_in = int(np.clip(-30 / rate, BURN_IN, LONGEST_BURN_IN)) if rate < 0 else 0
        regimes, days = regime_process.path(steps, self.seed, 0, burn_in), np.arange(-burn_in, steps)
        columns = {
            name: data.columns[name][days % steps] if data else np.zeros(len(days)) for name in process.regressors
        }
        future = Future(regimes[:, None], {name: column[:, None] for name, column in columns.items()})
        path = process.expected_variances(process.resting_state(regime_process.frequencies), future)
        assert path is not None
        return {
            "date" if data and data.index.dtype.kind == "M" else "t": data.index if data else days[burn_in:] + 1,
            "regime": regimes[burn_in:] + 1,
            **self.case.model.traits.columns("variance", path[burn_in:].T),
        }

    def notes(self, moments: dict[str, MomentEntry], conditions: list[FurtherCondition]) -> list[str]:
        notes, second = [], moments.get("2")
        if not conditions[1]["holds"]:
            notes.append(
                "The sufficient condition adds up all the entries of a matrix, so most models with a finite variance "
                "fail it. The coefficient of order 2 decides."
            )
        if 4 in self.case.spec.stability.moments and "4" not in moments:
            cause = "the copula" if self.layout.copula else "the path of the dynamic correlation"
            notes.append(f"The fourth moment is not examined: here it depends on {cause}.")
        if second and not self.shocks.has_exact_margins and self.layout.margin.step.feature_count > 1:
            notes.append("The residuals' variance is split between rises and falls as it is at the target correlation.")
        if second and not second["finite"]:
            notes.append("The variances in moments.csv have no level to settle at, and start from their intercepts.")
        return notes
