"""What every model offers, so that no workflow asks which one it has."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from regimevol.arrays import Flags, Floats, Regimes
from regimevol.data.dataset import Dataset
from regimevol.documents.fit import ModelDescription, PosteriorEntry, SearchSummary, StartupValues
from regimevol.errors import Notice
from regimevol.estimation.problem import Problem
from regimevol.models.parameters import ParameterTable
from regimevol.models.traits import Traits
from regimevol.spec import Spec


@dataclass(frozen=True)
class Estimate:
    """In the user's units. Arrays follow the model's parameter table, fixed parameters included."""

    values: Floats
    loglik: float
    n: int
    """The observations that the likelihood scores."""
    converged: bool
    at_bound: Flags
    unidentified: Flags
    covariance: Floats
    """NaN in the rows and columns of parameters that have no standard error."""
    search: SearchSummary = field(default_factory=SearchSummary)
    notices: tuple[Notice, ...] = ()
    penalty: float | None = None
    """Of a prior. `loglik` is without it."""
    effective_parameters: float | None = None
    members: tuple["Estimate", ...] = ()
    """Of a combination that was estimated in this run."""
    posterior: "Posterior | None" = None
    """Where chains were run in this run. The values and the covariance are then the posterior's."""

    def parameter_count(self, table: ParameterTable) -> float:
        """What the information criteria charge for."""
        return len(table.free) if self.effective_parameters is None else self.effective_parameters


@dataclass(frozen=True)
class Posterior:
    kept: Floats
    """A few draws that stand for all, by draw and parameter."""
    draws: Floats
    """By chain, draw and parameter."""
    entries: dict[str, PosteriorEntry]
    divergences: int
    optimum: Estimate


@dataclass(frozen=True)
class Filtered:
    """One-step predictions for data.rows(slice(first, None)). Arrays have one row per target."""

    first: int
    residuals: Floats
    variances: Floats
    regimes: Regimes
    """Observed, or else the most probable."""
    startup: StartupValues
    """The start-up values that were used, as fit.json stores them."""
    columns: dict[str, Any] = field(default_factory=dict)
    """Further columns of fitted.csv."""
    internals: Any = None
    """What the model's own `Process` needs to go on from any of these days."""

    @property
    def standardised(self) -> Floats:
        return self.residuals / np.sqrt(self.variances)


@dataclass(frozen=True)
class Future:
    """What is given about the next steps. Arrays are (steps, 1), or (steps, paths) where paths differ."""

    regimes: Regimes
    """Observed regimes. A model with hidden ones reads only the number of steps from it."""
    columns: Mapping[str, Floats] = field(default_factory=dict)

    @property
    def arrays(self) -> list[Any]:
        return [self.regimes, *self.columns.values()]

    @property
    def width(self) -> int:
        """The number of paths or members that differ."""
        return max(each.shape[1] for each in self.arrays)

    def at(self, members: Any, steps: slice = slice(None)) -> "Future":
        """At those members and steps. An array that all members share stays one column."""

        def pick(values: Any) -> Any:
            return values[steps] if values.shape[1] == 1 else values[steps][:, members]

        return Future(pick(self.regimes), {name: pick(values) for name, values in self.columns.items()})


@dataclass(frozen=True)
class Surroundings:
    """The regimes and regressors that a path lives among."""

    days: Future
    like_first: Flags
    """The days with the seasonal dummies of the path's first."""


@dataclass(frozen=True)
class Paths:
    """Simulated steps. Arrays are (targets, steps, paths), and `regimes` is (steps, paths) or (steps, 1)."""

    values: Floats
    means: Floats
    variances: Floats
    """The mean and variance of each value, given its own path so far and its regime."""
    regimes: Regimes


@dataclass(frozen=True)
class Moments:
    """Exact moments of the next steps, given one future. `mean` is (steps, targets); the others add an axis."""

    mean: Floats
    covariance: Floats
    """Of each step's value, so with what AR and MA terms carry over from the steps before."""
    cumulative_covariance: Floats
    """Of the sum of the values up to each step."""
    exact_steps: int
    """How many of the first steps these hold for. Simulation gives the rest."""
    state_probabilities: Floats | None = None
    """Of hidden states, by step. They hold for every step."""
    exact_means: int = 0
    """Where the mean holds for more steps than the covariances: for how many."""
    exact_variances: int = 0
    """Likewise for the covariances' diagonals."""


class Predictive(Protocol):
    """The distribution of one number. A `value` may be an array."""

    def cdf(self, value: Any) -> Any: ...

    def quantile(self, level: float) -> float: ...

    def log_density(self, value: float) -> float:
        """NaN where it has none."""

    def partial_mean(self, value: Any) -> Any:
        """E[X; X <= value]."""


class Process(Protocol):
    """A model at given values, as a source of paths. A state is opaque, and no method changes one."""

    @property
    def regressors(self) -> Sequence[str]:
        """The columns that a Future must have."""

    def resting_state(self, frequencies: Floats, around: Surroundings | None = None) -> Any:
        """A state near the long-run average, for a path to start from. Without `around`, regressors count as 0."""

    def state_after(self, data: Dataset, filtered: Filtered, count: int) -> Any:
        """The state once the first `count` rows of the data have been seen."""

    def noise(self, seed: np.random.SeedSequence) -> "Noise": ...

    def advance(self, state: Any, future: Future, draws: Any) -> tuple[Paths, Any]:
        """The next steps of each path, and the state after them, from `Noise.draw` of as many steps."""

    def steered(self, state: Any, future: Future, draws: Any, values: Mapping[int, Any]) -> Any:
        """Draws whose first step gives these targets, by position, these values, and all else its distribution given
        them. The state is that of a single path. A value is a number, or one for each path."""

    def moments(self, state: Any, future: Future) -> Moments:
        """For one future, from the state of a single path."""

    def next_step(self, state: Any, future: Future, weights: Floats) -> Predictive | None:
        """The exact distribution of the weighted targets one step ahead, where it is known."""


class Noise(Protocol):
    def draw(self, steps: int, paths: int) -> Any:
        """The next random numbers. Two calls give what one longer call would, whatever the regimes."""


class Model(Protocol):
    engine: str
    """The name of its package."""
    spec: Spec
    traits: Traits

    @property
    def table(self) -> ParameterTable: ...

    @property
    def title(self) -> str:
        """As in `GARCH(1,1), constant mean, normal shocks`."""

    def check(self, data: Dataset) -> list[Notice]:
        """Refuses data that the model cannot be estimated on, before any work."""

    def problem(self, data: Dataset) -> Problem:
        """The negative log-likelihood in the free parameters, with its bounds, for any optimiser or sampler."""

    def estimate(self, data: Dataset, start: Mapping[str, float] | None = None, quick: bool = False) -> Estimate:
        """The best optimum. `start` adds a starting point, by parameter name. With `quick`, which is for
        bootstraps and refits, the search ends at the first optimum and no covariance is computed."""

    def filter(self, values: Floats, data: Dataset, startup: StartupValues | None = None) -> Filtered:
        """Without `startup`, the data is the estimation sample, and the start-up values come from it."""

    def log_densities(self, values: Floats, filtered: Filtered) -> Floats:
        """Of each day's value, given its past."""

    def describe(self, estimate: Estimate, data: Dataset, filtered: Filtered) -> ModelDescription:
        """The model's own keys of fit.json: `regimes`, `persistence`, and any others."""

    def cumulated_scores(self, estimate: Estimate, data: Dataset) -> tuple[Floats, Floats] | None:
        """For Nyblom's test: the sums of outer products of the scores, and of the cumulated scores."""

    def process(self, values: Floats, residuals: Filtered | None = None) -> Process:
        """With `residuals`, shocks are drawn from those, not from the model's distribution."""
