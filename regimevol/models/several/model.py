"""Zakoïan's asymmetric CCC model with observed regimes, and Engle's DCC on the same variances."""

import math
from collections.abc import Mapping
from functools import lru_cache
from itertools import combinations
from typing import NoReturn

import numpy as np

from regimevol.arrays import Floats
from regimevol.data.dataset import Dataset
from regimevol.documents.fit import ModelDescription, StartupValues
from regimevol.errors import DataError, Notice, listed
from regimevol.estimation.covariance import covariance_of, in_user_units, smoothed
from regimevol.estimation.problem import Optimum
from regimevol.kernels.margin import Margins
from regimevol.kernels.several import Likelihood
from regimevol.models.margin.doubts import flag_shapes, flag_variance_equation, no_long_run, require_variances
from regimevol.models.margin.inputs import MarginTrace, Member
from regimevol.models.margin.prior import Shrinkage
from regimevol.models.margin.schedule import Schedule
from regimevol.models.margin.startup import Startup
from regimevol.models.margin.structure import Structure
from regimevol.models.protocol import Estimate, Filtered, Process
from regimevol.models.reporting import fixed_estimate, to_estimate
from regimevol.models.several.checks import check_sample
from regimevol.models.several.layout import Layout
from regimevol.models.several.likelihood import JointTrace, joint_likelihood
from regimevol.models.several.problem import SeveralProblem
from regimevol.models.several.strategy import JointStrategy
from regimevol.models.several.summary import summary
from regimevol.models.several.table import SeveralTable
from regimevol.models.traits import Traits
from regimevol.spec import Spec

SPILLOVER_TITLES = {"none": "", "arch": " with shock spillovers", "all": " with all spillovers"}


class SeveralModel:
    engine = "several"

    def __init__(self, spec: Spec, regime_count: int, data: Dataset | None) -> None:
        structures = tuple(Structure.of(each, regime_count, data) for each in spec.by_series)
        self.spec, self.traits = spec, Traits(spec)
        self.layout = _shared(Layout(structures, spec.targets, spec.variance.spillovers, spec.correlation, spec.copula))
        self.table = SeveralTable(self.layout, regime_count, spec.switching, spec.parameters)

    @property
    def title(self) -> str:
        layout = self.layout

        def by_series(titles: list[str]) -> str:
            named = [f"{title} for {name}" for title, name in zip(titles, layout.names, strict=True)]
            return titles[0] if len(set(titles)) == 1 else listed(named)

        variances = by_series([each.family.title for each in layout.margins]) + SPILLOVER_TITLES[layout.spillovers]
        shocks = by_series([f"{each.density.title} shocks" for each in layout.margins])
        joint = layout.correlation.upper() if layout.dynamic else "CCC"
        return f"{joint} {variances}, {layout.margin.mean.title} mean, {shocks}" + f", {layout.copula} copula" * bool(
            layout.copula
        )

    def check(self, data: Dataset) -> list[Notice]:
        return check_sample(self.table, data) if len(self.table.free) else []

    def problem(self, data: Dataset) -> SeveralProblem:
        return SeveralProblem(self.table, self.table.samples(data))

    @np.errstate(all="ignore")
    def estimate(self, data: Dataset, start: Mapping[str, float] | None = None, quick: bool = False) -> Estimate:
        table = self.table
        if not len(table.free):
            n = self.filter(table.fixed_values, data).residuals.shape[1]
            loglik = -self._kernel_at(table.fixed_values, data)[1].value(np.zeros(0))
            penalty = self.problem(data).fixed_penalty if self.layout.margin.has_prior else None
            return fixed_estimate(table, loglik, n, (), penalty)
        given = None
        if start:
            named = np.array([start.get(name, math.nan) for name in table.names])
            given = table.matrix(np.where(np.isnan(table.fixed_values), named, table.fixed_values))
        strategy = JointStrategy(table, table.samples(data), self.spec.estimation, self.spec.seed)
        problem, search, optimum = strategy.maximise(given, quick)
        values, jacobian = problem.to_user(optimum.x)
        notices, parts = flag_shapes(table, optimum), self.layout.parts(problem.matrix(optimum.x))
        for name, (margin, own) in zip(self.layout.names, parts, strict=True):
            notices += flag_variance_equation(margin, own, data, f" of `{name}`")
        notices += problem.flag_memory(optimum.x)
        shrinkage = problem.shrinkage(optimum)
        covariance = None if quick else in_user_units(self._covariance(problem, optimum, shrinkage), jacobian, optimum)
        loglik, n = problem.loglik(optimum.value), problem.samples[0].n
        return to_estimate(table, optimum, values, covariance, loglik, n, search.summary(optimum), notices, shrinkage)

    def _covariance(self, problem: SeveralProblem, optimum: Optimum, shrinkage: Shrinkage | None) -> Floats:
        kind, (optimum, x) = self.spec.estimation.covariance, smoothed(problem, optimum)
        if kind == "hessian":
            return covariance_of(optimum, kind, np.zeros(0))
        scores, chain = problem.scores(x)
        return covariance_of(optimum, kind, chain.T @ (scores @ scores.T) @ chain, shrinkage.matrix if shrinkage else 0)

    def _kernel_at(
        self, values: Floats, data: Dataset, startup: StartupValues | None = None
    ) -> tuple[Margins, Likelihood]:
        layout, matrix, samples = self.layout, self.table.matrix(values), self.table.samples(data, rescale=False)
        members = [
            Member(margin, sample, Schedule.fixed(margin.inverted(own), sample.regimes))
            for (margin, own), sample in zip(layout.parts(matrix), samples, strict=True)
        ]
        inner = layout.with_parts(matrix, (member.schedule.constants for member in members))
        inner[layout.shape_rows] = 1 / matrix[layout.shape_rows]
        early = startup.get("early", []) if startup else []
        if startup and "presample" in startup:
            early = np.reshape(startup["presample"], (-1, layout.series)).T.tolist()
        startups = [Startup.stored(*each) for each in zip(layout.margins, early, strict=bool(early))]
        margins, kernel = joint_likelihood(layout, members, Schedule.fixed(inner), startups)
        if startup and "mean_falls" in startup:
            kernel.hold_falls(startup["mean_falls"])
        return margins, kernel

    def filter(self, values: Floats, data: Dataset, startup: StartupValues | None = None) -> Filtered:
        layout, names, skip = self.layout, self.layout.names, self.layout.margin.unscored
        margins, kernel = self._kernel_at(values, data, startup)
        if not margins.run(np.zeros(0)):
            raise no_long_run()
        traces = [MarginTrace.of(margins, i) for i in range(layout.series)]
        for name, trace, (margin, own) in zip(names, traces, layout.parts(self.table.matrix(values)), strict=True):
            require_variances(trace.variances, margin, own, data, f" of `{name}`")
        packed, columns = kernel.daily_matrices(np.zeros(0)), {}
        if (
            not (np.isfinite(packed).all() and math.isfinite(kernel.value(np.zeros(0))))
            and layout.correlation == "adcc"
        ):
            raise DataError(
                "`dcc_g` is too large for this data: on some day no correlation matrix results. Lower it, or refit."
            )
        for i, j in combinations(range(len(names)), 2) if layout.dynamic else ():
            own, other, cross = (packed[b * (b + 1) // 2 + a] for a, b in ((i, i), (j, j), (i, j)))
            columns[f"correlation.{names[i]}.{names[j]}"] = cross / np.sqrt(own * other)
        first, early = layout.margin.mean.lost + skip, [list(each.early or ()) for each in traces]
        begun: StartupValues = (
            {"early": early} if self.spec.margins else {"presample": np.transpose(early).ravel().tolist()}
        )
        if (falls := kernel.packed_falls() if layout.correlation == "adcc" else None) is not None:
            begun["mean_falls"] = falls.tolist()
        return Filtered(
            first, np.array([each.residuals[skip:] for each in traces]),
            np.array([each.variances[skip:] for each in traces]), data.regimes[first:], begun, columns,
            JointTrace(traces, packed, kernel.shocks_by_series().copy(), falls),
        )  # fmt: skip

    def log_densities(self, values: Floats, filtered: Filtered) -> NoReturn:
        raise TypeError("only a combination asks for these, and it has one series")

    def describe(self, estimate: Estimate, data: Dataset, filtered: Filtered) -> ModelDescription:
        return summary(self.table, estimate, data, filtered)

    def cumulated_scores(self, estimate: Estimate, data: Dataset) -> tuple[Floats, Floats] | None:
        tested = np.isfinite(estimate.covariance.diagonal()[self.table.free])
        if not tested.any():
            return None
        problem = self.problem(data)
        scores = problem.scores(problem.start_from(self.table.matrix(estimate.values)))[0][tested]
        outer_product = scores @ scores.T
        np.cumsum(scores, axis=1, out=scores)
        return outer_product, scores @ scores.T

    def process(self, values: Floats, residuals: Filtered | None = None) -> Process:
        from regimevol.models.several.process import SeveralProcess

        return SeveralProcess(self.layout, self.table.matrix(values), residuals)


@lru_cache(maxsize=64)
def _shared(layout: Layout) -> Layout:
    """Equal layouts are one object, so what it has worked out is kept from one refit to the next."""
    return layout
