"""Markov-switching AR, SWARCH and MS-GARCH, for every distribution."""

import math
from collections.abc import Mapping
from copy import copy
from dataclasses import replace

import numpy as np

from regimevol.arrays import Floats
from regimevol.data.dataset import Dataset
from regimevol.data.quality import require_observations
from regimevol.documents.fit import ModelDescription, StartupValues
from regimevol.errors import DataError, Notice, listed
from regimevol.estimation.covariance import covariance_of, in_user_units, smoothed
from regimevol.estimation.problem import Optimum
from regimevol.models.hidden.blueprint import HiddenStructure, hidden_blueprint
from regimevol.models.hidden.findings import describe_states, require_distinct_drivers, search_notices, state_notices
from regimevol.models.hidden.likelihood import StateLikelihood
from regimevol.models.hidden.problem import HiddenProblem
from regimevol.models.hidden.strategy import HiddenStrategy
from regimevol.models.hidden.table import probability_name
from regimevol.models.hidden.trace import Trace
from regimevol.models.margin.doubts import (
    flag_shapes,
    flag_variance_equation,
    require_distinct_regressors,
    require_variances,
)
from regimevol.models.margin.schedule import Schedule
from regimevol.models.margin.startup import Startup
from regimevol.models.parameters import ParameterError, ParameterTable
from regimevol.models.protocol import Estimate, Filtered, Process
from regimevol.models.reporting import fixed_estimate, to_estimate
from regimevol.models.traits import Traits
from regimevol.spec import Spec
from regimevol.spec.regimes import Markov

OBSERVATIONS_PER_STATE = 25
# Joint states times observations: about 100 bytes each.
MAX_FILTER_CELLS = 30_000_000


class HiddenModel:
    engine = "hidden"

    def __init__(self, spec: Spec, regime_count: int, data: Dataset | None) -> None:
        assert isinstance(spec.regimes, Markov)
        structure = HiddenStructure.of(spec, regime_count, data)
        self.spec, self.traits = spec, Traits(spec)
        self.blueprint = blueprint = hidden_blueprint(
            replace(
                structure,
                recursion=spec.regimes.recursion,
                leverage=spec.variance.leverage,
                drivers=tuple(spec.transition_by),
            )
        )
        self.margin = blueprint.margin
        self.table: ParameterTable = blueprint.table
        if not self.table.switching and len(self.table.free):
            raise ParameterError("switching", "nothing switches, so the states cannot be told apart. Name a group.")
        if not spec.distribution.has_likelihood and blueprint.feedback:
            raise ParameterError(
                "distribution",
                "a `mixture` is not supported where the filter feeds the variances: it has no likelihood to weigh "
                "the states by. Use Haas's with one mean.",
            )
        if spec.estimation.stationary and spec.transition_by:
            raise ParameterError(
                "estimation.stationary",
                "`stationary` is not supported with `transition_by`: the condition would depend on the drivers' "
                "future. Remove it, and use `checks.stable`.",
            )
        if spec.estimation.stationary and not blueprint.is_linear:
            raise ParameterError(
                "estimation.stationary",
                f"`stationary` is not supported with {blueprint.title}: its mean variance follows no linear "
                "recursion, so no condition for a finite one is known. Remove it, and use `checks.stable`.",
            )

    @property
    def title(self) -> str:
        mean = f"{'switching ' * self.blueprint.mean_switches}{self.margin.mean.title} mean"
        driven = f", transitions by {listed(self.spec.transition_by)}" if self.spec.transition_by else ""
        return f"{self.blueprint.title}, {mean}, {self.traits.shocks_title} shocks{driven}"

    def check(self, data: Dataset) -> list[Notice]:
        blueprint, table = self.blueprint, self.table
        if blueprint.joint * len(data) > MAX_FILTER_CELLS:
            raise DataError(
                f"{blueprint.joint:,} joint states on {len(data):,} observations pass the limit of "
                f"{MAX_FILTER_CELLS:,} for their product. Use fewer states or lags, or a shorter sample."
            )
        if not len(table.free):
            return []
        lost = self.margin.mean.lost + blueprint.unscored
        needed = max(OBSERVATIONS_PER_STATE, 5 * table.free_per_regime)
        if len(data) - lost < needed * blueprint.count:
            raise DataError(
                f"The sample has too few observations per state: {max(len(data) - lost, 0)} for {blueprint.count} "
                f"states, where each needs at least {needed}. Use a longer sample or fewer states."
            )
        require_distinct_regressors(self.margin, table, range(len(self.margin.slots)), data, data.y, by_regime=False)
        require_distinct_drivers(blueprint, data)
        return require_observations(data, len(table.free), 0, lost)

    def problem(self, data: Dataset) -> HiddenProblem:
        return HiddenProblem(self.blueprint, self.blueprint.sample(data))

    def estimate(self, data: Dataset, start: Mapping[str, float] | None = None, quick: bool = False) -> Estimate:
        table = self.blueprint.table
        if not len(table.free):
            daily = self.filter(table.fixed_values, data).internals.daily
            penalty = self.problem(data).fixed_penalty if self.margin.has_prior else None
            return fixed_estimate(table, float(daily.sum()), len(daily), (), penalty)
        given = None
        if start:
            known = np.array([start.get(name, math.nan) for name in table.names])
            given = np.where(np.isnan(table.given), table.as_cells(table.matrix(known)), table.given)
        strategy = HiddenStrategy(self.blueprint.sample(data), self.spec.estimation, self.spec.seed)
        problem, search, optimum = strategy.maximise(self.blueprint, given, quick)
        summary, notices = search.summary(optimum), flag_shapes(table, optimum)
        values, jacobian = problem.to_user(optimum.x)
        whole, covariance = self._with_dependent(optimum, values, jacobian), None
        shrinkage = problem.shrinkage(optimum)
        if not quick:
            notices += search_notices(summary) if optimum.converged else []
            curved, x = smoothed(problem, optimum)
            scores = problem.kernel.scores(x)
            inner = covariance_of(
                curved, self.spec.estimation.covariance, scores @ scores.T, shrinkage.matrix if shrinkage else 0
            )
            covariance = in_user_units(inner, jacobian, whole)
        notices += state_notices(problem, optimum.x) + problem.flag_memory(optimum.x)
        for state, own in enumerate(problem.space.to_user(problem.space.inner(optimum.x)).T, 1):
            notices += flag_variance_equation(self.margin, own[:, None], data, f" in state {state}")
        shown = copy(table)
        shown.free = table.estimated
        return to_estimate(
            shown, whole, values, covariance, problem.loglik(optimum.value), problem.n, summary, notices, shrinkage
        )

    def _with_dependent(self, optimum: Optimum, values: Floats, jacobian: Floats) -> Optimum:
        """With flags for every estimated parameter. A probability is on a bound where it is 0 or fills its row."""
        table, enters = self.blueprint.table, jacobian != 0
        at_bound = (enters & optimum.at_bound).any(axis=1)
        for positions, room in zip(table.cell_index[-table.regime_count :], table.room, strict=True):
            own = np.isin(table.estimated, positions)
            at_bound[own] = np.minimum(values[own], room - values[own]) < 1e-11
            values[own] = np.where(at_bound[own], room * (values[own] > room / 2), values[own])
        return replace(optimum, at_bound=at_bound, unidentified=(enters & optimum.unidentified).any(axis=1))

    def filter(self, values: Floats, data: Dataset, startup: StartupValues | None = None) -> Filtered:
        blueprint, margin, cells = self.blueprint, self.margin, self.blueprint.table.cells(values)
        matrix, transitions, first = blueprint.matrix(cells), blueprint.transitions(cells, data), margin.mean.lost
        startups = [Startup.stored(margin, early) for early in startup["early"]] if startup else None
        schedule, nothing = Schedule.fixed(np.vstack([margin.inverted(matrix), cells[len(matrix) :]])), np.zeros(0)
        likelihood = StateLikelihood(blueprint, blueprint.sample(data, rescale=False), schedule, nothing, startups)
        if (series := likelihood.series(nothing)) is None:
            raise DataError(
                "The filter cannot start: the chain has no single stationary distribution, or a state has no "
                "long-run variance for `presample: unconditional`. Change the parameters, or `presample`."
            )
        require_variances(series[1], margin, matrix, data, " of a state")
        trace = Trace.of(transitions, *series)
        residuals, variances = trace.surprises
        shown = {"filtered": trace.by_state(trace.filtered), "smoothed": trace.by_state(trace.smoothed)}
        shown["predicted"] = trace.by_state(trace.predicted[:, :-1])
        columns = {f"{name}[{j}]": np.minimum(row, 1) for name, rows in shown.items() for j, row in enumerate(rows, 1)}
        for i, j in np.ndindex(transitions.shape[1:]) if self.spec.transition_by else ():
            columns[probability_name(i, j)] = transitions[:-1, i, j]
        early = [list(each.early or ()) for each in trace.margins]
        return Filtered(
            first + blueprint.unscored, residuals[None], variances[None],
            shown["smoothed"].argmax(axis=0).astype(np.int32), {"early": early}, columns, trace,
        )  # fmt: skip

    def log_densities(self, values: Floats, filtered: Filtered) -> Floats:
        return np.asarray(filtered.internals.daily)

    def describe(self, estimate: Estimate, data: Dataset, filtered: Filtered) -> ModelDescription:
        return describe_states(self.blueprint, estimate, data, filtered)

    def cumulated_scores(self, estimate: Estimate, data: Dataset) -> tuple[Floats, Floats] | None:
        """Of the parameters that can move on their own: not those of a row whose dependent probability is 0."""
        table = self.blueprint.table
        movable = np.isfinite(estimate.covariance.diagonal())
        for positions, column in zip(table.cell_index[-table.regime_count :], table.dependent, strict=True):
            movable[positions] &= movable[positions[column]]
        if not movable[table.free].any():
            return None
        problem = self.problem(data)
        scores = problem.kernel.scores(problem.point_at(estimate.values))
        scores = scores[movable[table.free]]
        cumulated = scores.cumsum(axis=1)
        return scores @ scores.T, cumulated @ cumulated.T

    def process(self, values: Floats, residuals: Filtered | None = None) -> Process:
        from regimevol.models.hidden.process import HiddenProcess
        from regimevol.models.margin.process import shocks_to_draw

        cells = self.blueprint.table.cells(values)
        own = None if residuals is None else residuals.internals.shocks_within_states()
        shocks = shocks_to_draw(self.margin, self.blueprint.matrix(cells), self.spec.distribution, own)
        return HiddenProcess(self.blueprint, cells, shocks)
