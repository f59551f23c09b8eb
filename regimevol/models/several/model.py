"""Zakoïan's asymmetric CCC model with observed regimes, and Engle's DCC on the same variances."""

import math
from collections.abc import Mapping
from functools import lru_cache
from itertools import combinations

import numpy as np

from regimevol.arrays import Floats, Json
from regimevol.data.dataset import Dataset
from regimevol.data.series import stamp
from regimevol.errors import DataError, Notice
from regimevol.estimation.covariance import covariance_of, in_user_units
from regimevol.kernels.several import Likelihood
from regimevol.models.distributions import TITLES
from regimevol.models.families import FAMILIES
from regimevol.models.protocol import Estimate, Filtered, Process
from regimevol.models.reporting import fixed_estimate, to_estimate
from regimevol.models.several.checks import check_sample, flag_optimum, require_supported
from regimevol.models.several.layout import Layout
from regimevol.models.several.problem import ScaledSeries, SeveralProblem
from regimevol.models.several.strategy import JointStrategy
from regimevol.models.several.summary import summary
from regimevol.models.several.table import SeveralTable
from regimevol.models.traits import Traits
from regimevol.spec import Spec

SPILLOVER_TITLES = {"none": "", "arch": " with shock spillovers", "all": " with all spillovers"}


class SeveralModel:
    def __init__(self, spec: Spec, regime_count: int, dummies: tuple[str, ...]) -> None:
        require_supported(spec)
        self.spec, self.traits, self.layout = spec, Traits(spec), _shared(Layout.of(spec, dummies))
        self.table = SeveralTable(self.layout, regime_count, spec.switching, spec.parameters)

    @property
    def title(self) -> str:
        layout = self.layout
        family = FAMILIES[layout.kind](layout.arch_lags, layout.garch_lags).title
        return (
            f"{'DCC' if layout.dynamic else 'CCC'} {family}{SPILLOVER_TITLES[layout.spillovers]}, "
            f"{layout.mean.title} mean, {TITLES[self.spec.distribution.kind]} shocks"
        )

    def _sample(self, data: Dataset, rescale: bool) -> ScaledSeries:
        return ScaledSeries(self.table, data, self.spec.estimation, rescale)

    def check(self, data: Dataset) -> list[Notice]:
        return check_sample(self.table, data) if len(self.table.free) else []

    def estimate(self, data: Dataset, start: Mapping[str, float] | None = None, quick: bool = False) -> Estimate:
        table = self.table
        if not len(table.free):
            self.filter(table.fixed_values, data)
            value = self._kernel_at(table.fixed_values, data).value(np.zeros(0))
            return fixed_estimate(table, -value, len(data) - self.layout.mean.lost)
        given = None
        if start:
            named = np.array([start.get(name, math.nan) for name in table.names])
            given = table.matrix(np.where(np.isnan(table.fixed_values), named, table.fixed_values))
        sample = self._sample(data, rescale=True)
        problem, search, optimum = JointStrategy(table, sample, self.spec.seed).maximise(given, quick)
        values, jacobian = problem.to_user(optimum.x)
        notices, covariance = flag_optimum(problem, optimum, values), None
        if not quick:
            kind, outer_product = self.spec.estimation.covariance, np.zeros(0)
            if kind != "hessian":
                scores, chain = problem.scores(optimum.x)
                outer_product = chain.T @ (scores @ scores.T) @ chain
            covariance = in_user_units(covariance_of(optimum, kind, outer_product), jacobian, optimum)
        loglik = problem.loglik(optimum.value)
        return to_estimate(table, optimum, values, covariance, loglik, sample.n, search.summary(optimum), notices)

    def _kernel_at(self, values: Floats, data: Dataset, startup: Json | None = None) -> Likelihood:
        sample, matrix = self._sample(data, rescale=False), self.table.matrix(values)
        presample = startup["presample"] if startup else None
        return sample.likelihood(sample.inner(matrix), np.full(matrix.shape, -1), presample)

    def filter(self, values: Floats, data: Dataset, startup: Json | None = None) -> Filtered:
        """`internals` holds each day's Q with `dcc`, as the rows of its lower triangle."""
        names, lost = self.layout.names, self.layout.mean.lost
        residuals, variances, packed, presample = self._kernel_at(values, data, startup).filtered(np.zeros(0))
        if not (variances.min() > 0 and variances.max() < 1e300):
            day, series = np.argwhere(~((variances > 0) & (variances < 1e300)).T)[0]
            raise DataError(
                f"The variance of `{names[series]}` is not positive and finite on {stamp(data.index[lost + day])}. "
                "The parameters do not suit the data. Change them, or refit."
            )
        columns = {}
        for i, j in combinations(range(len(names)), 2) if self.layout.dynamic else ():
            own, other, cross = (packed[b * (b + 1) // 2 + a] for a, b in ((i, i), (j, j), (i, j)))
            columns[f"correlation.{names[i]}.{names[j]}"] = cross / np.sqrt(own * other)
        return Filtered(lost, residuals, variances, data.regimes[lost:], {"presample": presample}, columns, packed)

    def describe(self, estimate: Estimate, data: Dataset, filtered: Filtered) -> Json:
        return summary(self.table, estimate, data, filtered)

    def cumulated_scores(self, estimate: Estimate, data: Dataset) -> tuple[Floats, Floats] | None:
        tested = np.isfinite(estimate.covariance.diagonal()[self.table.free])
        if not tested.any():
            return None
        problem = SeveralProblem(self.table, self._sample(data, rescale=True))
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
