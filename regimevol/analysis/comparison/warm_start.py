"""Fits that start beside their optimum, as refits and the steps of a band search do.

There are thousands of them, and each takes a few passes over the data. For one series under observed regimes
they go straight to the compiled optimiser, since the checks around a full fit would cost more than the fit.
"""

import copy
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from regimevol.analysis.comparison.likelihood_ratio import kurtosis_of
from regimevol.arrays import Floats, Regimes
from regimevol.data.dataset import Dataset
from regimevol.errors import ConvergenceError, RegimevolError
from regimevol.estimation.certificate import PRECISE
from regimevol.estimation.constrained import violates
from regimevol.models import build_model
from regimevol.models.combined import CombinedModel
from regimevol.models.margin.space import MarginSpace
from regimevol.models.observed.model import ObservedModel
from regimevol.models.observed.problem import ObservedProblem
from regimevol.models.protocol import Model
from regimevol.models.traits import Traits
from regimevol.spec import Spec

# The log-likelihood that a step of a search may leave ungained.
ROUGH = 5e-3
MOST_ITERATIONS = 60


class Refitter:
    """Follows one model's optimum from window to window."""

    def __init__(self, model: Model, values: Floats) -> None:
        self.model, self.values, self._constrained = model, values, True
        self._last: tuple[Floats, Floats] | None = None
        """The optimiser's own point and matrix. The data's scale hardly moves between windows, so they still serve."""

    def refit(self, data: Dataset) -> Floats | None:
        """None where no optimum is reached."""
        model = self.model
        model.check(data)
        values = self._descend(model, data) if isinstance(model, ObservedModel) and len(model.table.free) else None
        if values is None:
            found = model.estimate(data, model.table.named(self.values), quick=True)
            if not found.converged:
                return None
            values, self._last = found.values, None
        self.values = values
        return values

    def _descend(self, model: ObservedModel, data: Dataset) -> Floats | None:
        table, problem = model.table, model.problem(data)
        start, matrix = self._last or (problem.start_from(_by_slot(model, self.values)), None)
        descent = problem.descent(start, matrix=matrix)
        if not descent.run(PRECISE, MOST_ITERATIONS) or not problem.is_regular(descent.x):
            return None
        if self._last is None:
            self._constrained = bool(problem.slacks(descent.x))
        if self._constrained and violates(problem, descent.x):
            return None
        self._last = descent.x, descent.matrix
        values = table.fixed_values.copy()
        values[table.free] = table.vector(problem.outer(descent.x))[table.free]
        return values


class CombinedRefitter:
    def __init__(self, model: CombinedModel, values: Floats) -> None:
        self.model = model
        self._members = [
            Refitter(each, values[span]) for each, span in zip(model.members, model.table.spans, strict=True)
        ]

    def refit(self, data: Dataset) -> Floats | None:
        found = [member.refit(own) for member, own in zip(self._members, data.members, strict=True)]
        reached = [each for each in found if each is not None]
        return np.concatenate(reached) if len(reached) == len(found) else None


def refitter_of(model: Model, values: Floats) -> Refitter | CombinedRefitter:
    return CombinedRefitter(model, values) if isinstance(model, CombinedModel) else Refitter(model, values)


def _by_slot(model: Model, values: Floats) -> dict[str, Floats]:
    return dict(zip(model.table.row, model.table.matrix(values), strict=True))


def with_bands(spec: Spec, **keys: Any) -> Spec:
    """The spec with a `count` or `edges` for its bands."""
    assert spec.regimes is not None
    return spec.model_copy(update={"regimes": spec.regimes.model_copy(update={"count": None, "edges": None, **keys})})


def numbered(data: Dataset, count: int) -> Dataset:
    """The data under a rule of that many regimes, which is all that a model needs to know of the rule."""
    return replace(data, rule=replace(data.rule, learned={"labels": [f"band {j + 1}" for j in range(count)]}))


@dataclass(frozen=True)
class Trial:
    """A fit under one split of the days into regimes."""

    loglik: float
    values: Floats
    """By slot and regime, in the units of the splitter that made it."""
    curvature: Floats | None = None


class Splitter:
    """Fits one spec under many splits of the same days."""

    def __init__(self, spec: Spec, data: Dataset, largest: int) -> None:
        """`spec` and `data` have one band."""
        model = build_model(spec, data)
        found = model.estimate(data)
        if not found.converged:
            raise ConvergenceError(f"{spec.name}: the model without regimes reached no optimum. Try a simpler one.")
        self.kurtosis = kurtosis_of(model.filter(found.values, data))
        self.datasets = {count: numbered(data, count) for count in range(2, largest + 1)}
        self.models = {count: build_model(spec, own) for count, own in self.datasets.items()}
        own = _by_slot(model, found.values)
        self.null = Trial(found.loglik, np.array([own.get(s.name, [s.neutral]) for s in self.models[2].table.slots]))

    def fit(self, regimes: Regimes, near: Trial, parents: list[int]) -> Trial:
        """Starts each regime from its parent among the regimes of `near`."""
        model, data = self.models[len(parents)], replace(self.datasets[len(parents)], regimes=regimes)
        start = Trial(-math.inf, near.values[:, parents])
        try:
            found = model.estimate(data, self.named(start), quick=True)
        except RegimevolError:
            return start
        return Trial(found.loglik, model.table.matrix(found.values))

    def named(self, trial: Trial) -> dict[str, float]:
        """In the user's units, by parameter name."""
        table = self.models[trial.values.shape[1]].table
        return table.named(table.vector(trial.values))


class CompiledSplitter(Splitter):
    def __init__(self, spec: Spec, data: Dataset, largest: int) -> None:
        super().__init__(spec, data, largest)
        self.blueprints = {k: model.blueprint for k, model in self.models.items() if isinstance(model, ObservedModel)}
        blueprint = self.blueprints[2]
        self.sample = blueprint.sample(data)
        self.space = MarginSpace(blueprint.margin, self.sample, blueprint.source, blueprint.fixed)
        self.null = replace(self.null, values=self.space.from_user(self.null.values))

    def fit(self, regimes: Regimes, near: Trial, parents: list[int]) -> Trial:
        sample, count = copy.copy(self.sample), len(parents)
        sample.regimes = regimes[sample.lost :]
        problem = ObservedProblem(self.blueprints[count], sample)
        table, curvature = problem.table, near.curvature if near.values.shape[1] == count else None
        descent = problem.descent(table.vector(near.values[:, parents])[table.free], matrix=curvature)
        if not math.isfinite(descent.value):
            descent = problem.descent(table.vector(self.null.values[:, [0] * count])[table.free])
        descent.run(ROUGH, MOST_ITERATIONS)
        return Trial(problem.loglik(descent.value), problem.space.inner(descent.x), descent.matrix)

    def named(self, trial: Trial) -> dict[str, float]:
        return super().named(replace(trial, values=self.space.to_user(trial.values)))


def splitter(spec: Spec, data: Dataset, largest: int) -> Splitter:
    return (Splitter if Traits(spec).series else CompiledSplitter)(spec, data, largest)
