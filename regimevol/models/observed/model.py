"""Regnard and Zakoïan's model, for every family, mean and distribution."""

import math
from collections.abc import Mapping

import numpy as np

from regimevol.arrays import Floats
from regimevol.data.dataset import Dataset
from regimevol.data.quality import require_observations
from regimevol.documents.fit import ModelDescription, StartupValues
from regimevol.errors import Notice
from regimevol.estimation.covariance import covariance_of, in_user_units, kurtosis_covariance, smoothed
from regimevol.estimation.problem import Optimum
from regimevol.models.families.base import Named
from regimevol.models.margin.bounds import check_fixed
from regimevol.models.margin.doubts import (
    flag_shapes,
    flag_variance_equation,
    no_long_run,
    require_distinct_regressors,
    require_variances,
)
from regimevol.models.margin.inputs import MarginTrace, Member, compiled
from regimevol.models.margin.prior import Shrinkage
from regimevol.models.margin.schedule import Schedule
from regimevol.models.margin.startup import Startup
from regimevol.models.margin.structure import Structure
from regimevol.models.observed.blueprint import blueprint_of
from regimevol.models.observed.problem import ObservedProblem
from regimevol.models.observed.strategy import Strategy
from regimevol.models.observed.summary import persistence_summary
from regimevol.models.protocol import Estimate, Filtered, Process
from regimevol.models.reporting import fixed_estimate, to_estimate
from regimevol.models.traits import Traits
from regimevol.spec import Spec


class ObservedModel:
    engine = "observed"

    def __init__(self, spec: Spec, regime_count: int, data: Dataset | None) -> None:
        self.spec, self.traits = spec, Traits(spec)
        self.blueprint = blueprint_of(Structure.of(spec, regime_count, data))
        self.table, self.margin = self.blueprint.table, self.blueprint.margin
        if spec.parameters:
            check_fixed(self.margin, self.table, range(len(self.margin.slots)))

    @property
    def title(self) -> str:
        return f"{self.margin.family.title}, {self.margin.mean.title} mean, {self.traits.shocks_title} shocks"

    def check(self, data: Dataset) -> list[Notice]:
        table, lost = self.table, self.margin.mean.lost
        if not len(table.free):
            return []
        notices = require_observations(data, len(table.free), table.free_per_regime, lost)
        if table.regime_count > 1 and not table.switching:
            notices.append(Notice("nothing_switches", "No parameter group switches, so the regimes have no effect."))
        require_distinct_regressors(self.margin, table, range(len(table.slots)), data, data.y)
        return notices

    def problem(self, data: Dataset) -> ObservedProblem:
        return ObservedProblem(self.blueprint, self.blueprint.sample(data))

    @np.errstate(all="ignore")
    def estimate(self, data: Dataset, start: Mapping[str, float] | None = None, quick: bool = False) -> Estimate:
        strategy = Strategy(data, self.spec.estimation, self.spec.seed)
        if not len(self.table.free):
            self.filter(self.table.fixed_values, data)
            problem = ObservedProblem(self.blueprint, self.blueprint.sample(data, rescale=False))
            loglik, notices = problem.loglik(problem.kernel.value(np.zeros(0))), problem.flag_memory(np.zeros(0))
            return fixed_estimate(self.table, loglik, problem.sample.n, notices, problem.fixed_penalty)
        problem, search, optimum = strategy.maximise(self.blueprint, self._by_slot(start), quick)
        values, jacobian = problem.to_user(optimum.x)
        notices = flag_shapes(self.table, optimum) + flag_variance_equation(self.margin, problem.outer(optimum.x), data)
        notices += problem.flag_memory(optimum.x)
        shrinkage = problem.shrinkage(optimum)
        covariance = None if quick else in_user_units(self._covariance(problem, optimum, shrinkage), jacobian, optimum)
        loglik, summary = problem.loglik(optimum.value), search.summary(optimum)
        return to_estimate(
            self.table, optimum, values, covariance, loglik, problem.sample.n, summary, notices, shrinkage
        )

    def _by_slot(self, start: Mapping[str, float] | None) -> Named | None:
        """Slots that the start gives for every regime."""
        if not start:
            return None
        matrix = self.table.matrix(np.array([start.get(name, math.nan) for name in self.table.names]))
        known = [(name, row[~np.isnan(row)], row) for name, row in zip(self.table.row, matrix, strict=True)]
        return {name: np.where(np.isnan(row), given.mean(), row) for name, given, row in known if given.size}

    def _covariance(self, problem: ObservedProblem, optimum: Optimum, shrinkage: Shrinkage | None) -> Floats:
        kind = self.spec.estimation.covariance
        optimum, x = smoothed(problem, optimum)
        outer_product, information, _, _ = problem.kernel.score_sums(x, with_information=kind == "kurtosis")
        if kind != "kurtosis":
            return covariance_of(optimum, kind, outer_product, shrinkage.matrix if shrinkage else 0)
        in_mean = self.table.cell_rows[self.table.free] < self.margin.rows["mean"].stop
        return kurtosis_covariance(optimum, outer_product, information, problem.kernel.kurtosis(optimum.x), in_mean)

    def filter(self, values: Floats, data: Dataset, startup: StartupValues | None = None) -> Filtered:
        margin, matrix, sample = self.margin, self.table.matrix(values), self.blueprint.sample(data, rescale=False)
        member = Member(margin, sample, Schedule.fixed(margin.inverted(matrix), sample.regimes))
        stored = [Startup.stored(margin, early) for early in startup.get("early", ())] if startup else []
        leads = startup.get("first_levels") if startup else None
        kernel = compiled([member], [Startup(leads=leads)] if leads else stored)
        if not kernel.run(np.zeros(0)):
            raise no_long_run()
        trace, skip = MarginTrace.of(kernel, 0), sample.unscored
        require_variances(trace.variances, margin, matrix, data)
        begun: StartupValues = {"early": [kernel.early(0)]}
        # These steps read the start-up's own values, and not only their sum in the first levels.
        if not margin.step.weighs_intercept:
            trace, begun = trace.without_early(), {"first_levels": kernel.leads(0)}
        return Filtered(
            sample.lost + skip, trace.residuals[None, skip:], trace.variances[None, skip:], sample.regimes[skip:],
            begun, internals=trace,
        )  # fmt: skip

    def log_densities(self, values: Floats, filtered: Filtered) -> Floats:
        z, found = filtered.standardised[0], -0.5 * np.log(filtered.variances[0])
        for regime, shocks in enumerate(self.margin.shocks(self.table.matrix(values))):
            found[filtered.regimes == regime] += shocks.log_density(z[filtered.regimes == regime])
        return found

    def describe(self, estimate: Estimate, data: Dataset, filtered: Filtered) -> ModelDescription:
        return persistence_summary(self.margin, self.table.matrix(estimate.values), data, filtered)

    def cumulated_scores(self, estimate: Estimate, data: Dataset) -> tuple[Floats, Floats] | None:
        tested = np.isfinite(estimate.covariance.diagonal()[self.table.free])
        if not tested.any():
            return None
        problem = self.problem(data)
        sums = problem.kernel.score_sums(problem.point_at(estimate.values), with_cumulated=True)[:, tested][
            :, :, tested
        ]
        return sums[0], sums[3]

    def process(self, values: Floats, residuals: Filtered | None = None) -> Process:
        from regimevol.models.margin.process import shocks_to_draw
        from regimevol.models.observed.process import ObservedProcess

        matrix, own = self.table.matrix(values), None if residuals is None else residuals.standardised[0]
        return ObservedProcess(self.margin, matrix, shocks_to_draw(self.margin, matrix, self.spec.distribution, own))
