"""Markov-switching AR, SWARCH and MS-GARCH, for every distribution."""

import math
from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import replace

import numpy as np

from regimevol.arrays import Floats, Json
from regimevol.data.dataset import Dataset
from regimevol.data.quality import require_observations
from regimevol.data.series import stamp
from regimevol.errors import DataError, Notice
from regimevol.estimation.covariance import covariance_of, in_user_units
from regimevol.estimation.problem import Optimum
from regimevol.models.distributions import TITLES
from regimevol.models.hidden.blueprint import HiddenStructure, hidden_blueprint
from regimevol.models.hidden.findings import describe_states, flag_shapes, search_notices, state_notices
from regimevol.models.hidden.problem import HiddenProblem
from regimevol.models.hidden.sample import HiddenSample
from regimevol.models.hidden.strategy import HiddenStrategy
from regimevol.models.hidden.trace import Trace
from regimevol.models.mean import require_independent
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
    def __init__(self, spec: Spec, regime_count: int, dummies: tuple[str, ...]) -> None:
        assert isinstance(spec.regimes, Markov)
        for key, cause in _unsupported(spec):
            raise ParameterError(key, cause)
        structure = HiddenStructure.of(spec, regime_count, dummies)
        assert isinstance(structure, HiddenStructure)
        self.spec, self.traits = spec, Traits(spec)
        self.blueprint = hidden_blueprint(
            replace(structure, recursion=spec.regimes.recursion, leverage=spec.variance.leverage)
        )
        self.table: ParameterTable = self.blueprint.table
        if not self.table.switching and len(self.table.free):
            raise ParameterError("switching", "nothing switches, so the states cannot be told apart. Name a group.")
        if spec.distribution.kind == "mixture" and self.blueprint.feedback:
            cause = "a `mixture` is not supported where the filter feeds the variances. Use Haas's with one mean."
            raise ParameterError("distribution", cause)

    @property
    def title(self) -> str:
        mean = f"{'switching ' * self.blueprint.mean_switches}{self.blueprint.mean.title} mean"
        return f"{self.blueprint.title}, {mean}, {TITLES[self.spec.distribution.kind]} shocks"

    def check(self, data: Dataset) -> list[Notice]:
        blueprint, table = self.blueprint, self.table
        if blueprint.joint * len(data) > MAX_FILTER_CELLS:
            raise DataError(
                f"{blueprint.joint:,} joint states on {len(data):,} observations pass the limit of "
                f"{MAX_FILTER_CELLS:,} for their product. Use fewer states or lags, or a shorter sample."
            )
        if not len(table.free):
            return []
        lost = blueprint.mean.lost + blueprint.unscored
        needed = max(OBSERVATIONS_PER_STATE, 5 * table.free_per_regime)
        if len(data) - lost < needed * blueprint.count:
            raise DataError(
                f"The sample has too few observations per state: {max(len(data) - lost, 0)} for {blueprint.count} "
                f"states, where each needs at least {needed}. Use a longer sample or fewer states."
            )
        columns = blueprint.mean.columns(data.y, data)
        require_independent(table, list(range(len(columns))), columns, None, len(data) - blueprint.mean.lost)
        return require_observations(data, len(table.free), 0, lost)

    def estimate(self, data: Dataset, start: Mapping[str, float] | None = None, quick: bool = False) -> Estimate:
        table = self.blueprint.table
        if not len(table.free):
            daily = self.filter(table.fixed_values, data).internals.daily
            return fixed_estimate(table, float(daily.sum()), len(daily))
        given = None
        if start:
            known = np.array([start.get(name, math.nan) for name in table.names])
            given = np.where(np.isnan(table.given), known[table.cell_index], table.given)
        strategy = HiddenStrategy(self.blueprint.mean, data, self.spec.estimation, self.spec.seed)
        problem, search, optimum = strategy.maximise(self.blueprint, given, quick)
        summary, notices = search.summary(optimum), flag_shapes(problem, optimum)
        values, jacobian = problem.to_user(optimum.x)
        whole, covariance = self._with_dependent(optimum, values, jacobian), None
        if not quick:
            notices += search_notices(summary) if optimum.converged else []
            scores = problem.kernel.scores(optimum.x)
            inner = covariance_of(optimum, self.spec.estimation.covariance, scores @ scores.T)
            covariance = in_user_units(inner, jacobian, whole)
        notices += state_notices(problem, optimum.x)
        shown = copy(table)
        shown.free = table.estimated
        return to_estimate(shown, whole, values, covariance, problem.loglik(optimum.value), problem.n, summary, notices)

    def _with_dependent(self, optimum: Optimum, values: Floats, jacobian: Floats) -> Optimum:
        """With flags for every estimated parameter. A probability is on a bound where it is 0 or fills its row."""
        table, enters = self.blueprint.table, jacobian != 0
        at_bound = (enters & optimum.at_bound).any(axis=1)
        for positions, room in zip(table.cell_index[-table.regime_count :], table.room, strict=True):
            own = np.isin(table.estimated, positions)
            at_bound[own] = np.minimum(values[own], room - values[own]) < 1e-11
            values[own] = np.where(at_bound[own], room * (values[own] > room / 2), values[own])
        return replace(optimum, at_bound=at_bound, unidentified=(enters & optimum.unidentified).any(axis=1))

    def filter(self, values: Floats, data: Dataset, startup: Json | None = None) -> Filtered:
        blueprint, cells = self.blueprint, self.blueprint.table.cells(values)
        early = np.array(startup["early"], dtype=float).reshape(blueprint.count, 3) if startup else None
        source, first = np.full(cells.shape, -1, dtype=np.int32), blueprint.mean.lost + blueprint.unscored
        sample = HiddenSample(blueprint.mean, data, rescale=False)
        series = sample.likelihood(blueprint, source, blueprint.with_nu_inverted(cells), early).series(np.zeros(0))
        if series is None:
            raise DataError(
                "The filter cannot start: the chain has no single stationary distribution, or a state has no "
                "long-run variance for `presample: unconditional`. Change the parameters, or `presample`."
            )
        if not (usable := ((series["variances"] > 0) & (series["variances"] < 1e300)).all(axis=0)).all():
            raise DataError(
                f"A state's variance is not positive and finite on {stamp(data.index[first + usable.argmin()])}. "
                "The parameters do not suit the data. Change them, or refit."
            )
        trace = Trace.of(series, blueprint.transition(cells))
        residuals, variances = trace.surprises
        shown = {"filtered": trace.by_state(trace.filtered), "smoothed": trace.by_state(trace.smoothed)}
        shown["predicted"] = trace.by_state(trace.predicted[:, :-1])
        columns = {f"{name}[{j}]": np.minimum(row, 1) for name, rows in shown.items() for j, row in enumerate(rows, 1)}
        early = trace.history[:, :, 0].T if blueprint.is_garch else np.zeros((blueprint.count, 3))
        return Filtered(
            first, residuals[None], variances[None], shown["smoothed"].argmax(axis=0).astype(np.int32),
            {"early": early.tolist()}, columns, trace,
        )  # fmt: skip

    def describe(self, estimate: Estimate, data: Dataset, filtered: Filtered) -> Json:
        return describe_states(self.blueprint, estimate, data, filtered)

    def cumulated_scores(self, estimate: Estimate, data: Dataset) -> tuple[Floats, Floats] | None:
        """Of the parameters that can move on their own: not those of a row whose dependent probability is 0."""
        table = self.blueprint.table
        movable = np.isfinite(estimate.covariance.diagonal())
        for positions, column in zip(table.cell_index[-table.regime_count :], table.dependent, strict=True):
            movable[positions] &= movable[positions[column]]
        if not movable[table.free].any():
            return None
        problem = HiddenProblem(self.blueprint, HiddenSample(self.blueprint.mean, data, rescale=True))
        scores = problem.kernel.scores(problem.point(problem.from_user(table.cells(estimate.values))))
        scores = scores[movable[table.free]]
        cumulated = scores.cumsum(axis=1)
        return scores @ scores.T, cumulated @ cumulated.T

    def process(self, values: Floats, residuals: Filtered | None = None) -> Process:
        from regimevol.models.hidden.process import HiddenProcess

        return HiddenProcess.of(self.blueprint, self.spec.distribution, values, residuals)


def _unsupported(spec: Spec) -> Iterator[tuple[str, str]]:
    keys = spec.estimation
    for key, asked, remedy in (
        ("mean.ma", spec.mean.ma, "Use `ar` lags."),
        ("mean.in_mean", spec.mean.in_mean, "Let `mu` switch instead."),
        ("variance.regressors", spec.variance.regressors, "Remove them, or use observed regimes."),
        ("estimation.stationary", keys.stationary, "Remove it, and use `checks.stable`."),
    ):
        if asked:
            yield key, f"`{key.partition('.')[2]}` with hidden regimes is not supported. {remedy}"
    if keys.covariance == "kurtosis":
        yield "estimation.covariance", "`kurtosis` with hidden regimes is not supported. Use `robust`."
    if spec.variance.kind == "swarch" and keys.presample != "sample":
        yield "estimation.presample", "`swarch` is conditional on its first residuals, and has no start-up. Remove it."
