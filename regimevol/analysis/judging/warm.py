"""Fits that start beside their optimum, as refits and the steps of a band search do.

There are thousands of them, and each takes a few passes over the data. For one series under observed regimes
they go straight to the compiled optimiser, since the checks around a full fit would cost more than the fit.
"""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from regimevol.analysis.judging.ratios import kurtosis_of
from regimevol.arrays import Floats, Regimes
from regimevol.data.dataset import Dataset
from regimevol.errors import ConvergenceError, RegimevolError
from regimevol.estimation.certificate import PRECISE
from regimevol.estimation.constrained import violates
from regimevol.models import build_model
from regimevol.models.observed.model import ObservedModel
from regimevol.models.observed.problem import ObservedProblem
from regimevol.models.observed.sample import ScaledSample
from regimevol.models.protocol import Model
from regimevol.spec import Spec

# The log-likelihood that a step of a search may leave ungained.
ROUGH = 5e-3
MOST_ITERATIONS = 60


def refit(model: Model, data: Dataset, previous: Floats) -> Floats | None:
    """The optimum next to the previous window's; None where none is reached."""
    if isinstance(model, ObservedModel) and len(model.table.free):
        problem = ObservedProblem(model.blueprint, ScaledSample(model.blueprint, data, model.blueprint.can_rescale))
        start = problem.start_from(dict(zip(model.table.row, model.table.matrix(previous), strict=True)))
        descent = problem.descent(start)
        if descent.run(PRECISE, MOST_ITERATIONS) and problem.is_regular(descent.x) and not violates(problem, descent.x):
            fixed = model.table.fixed_values
            return np.where(np.isnan(fixed), model.table.vector(problem.outer(descent.x)), fixed)
    found = model.estimate(data, model.table.named(previous), quick=True)
    return found.values if found.converged else None


@dataclass(frozen=True)
class Trial:
    """A fit under one split of the days into regimes."""

    loglik: float
    by_slot: dict[str, Floats]
    """Each slot's value in each regime."""


class Splitter(Protocol):
    null: Trial
    kurtosis: float
    """Of the null model's standardised residuals."""

    def fit(self, regimes: Regimes, near: Trial, parents: Sequence[int]) -> Trial:
        """Starts each regime from its parent among the regimes of `near`."""


def with_bands(spec: Spec, **keys: Any) -> Spec:
    """The spec with a `count` or `edges` for its bands."""
    assert spec.regimes is not None
    return spec.model_copy(update={"regimes": spec.regimes.model_copy(update={"count": None, "edges": None, **keys})})


def splitter(spec: Spec, data: Dataset, largest: int) -> Splitter:
    """`spec` and `data` have one band. Raises ConvergenceError where that model reaches no optimum."""
    model = build_model(spec, data)
    found = model.estimate(data)
    if not found.converged:
        raise ConvergenceError(f"{spec.name}: the model without regimes reached no optimum. Try a simpler one.")
    null = Trial(found.loglik, dict(zip(model.table.row, model.table.matrix(found.values), strict=True)))
    kind = _Compiled if isinstance(model, ObservedModel) else _General
    return kind(spec, data, largest, null, kurtosis_of(model.filter(found.values, data)))


class _General:
    def __init__(self, spec: Spec, data: Dataset, largest: int, null: Trial, kurtosis: float) -> None:
        self.null, self.kurtosis = null, kurtosis
        self.datasets = {count: numbered(data, count) for count in range(2, largest + 1)}
        self.models = {count: build_model(spec, own) for count, own in self.datasets.items()}

    def fit(self, regimes: Regimes, near: Trial, parents: Sequence[int]) -> Trial:
        count = len(parents)
        model, data = self.models[count], replace(self.datasets[count], regimes=regimes)
        try:
            found = model.estimate(data, start_for(model, near, parents), quick=True)
        except RegimevolError:
            return Trial(-math.inf, _inherited(near, parents))
        return Trial(found.loglik, dict(zip(model.table.row, model.table.matrix(found.values), strict=True)))


class _Compiled(_General):
    def __init__(self, spec: Spec, data: Dataset, largest: int, null: Trial, kurtosis: float) -> None:
        super().__init__(spec, data, largest, null, kurtosis)
        self.blueprints = {count: model.blueprint for count, model in self.models.items()}  # type: ignore[attr-defined]
        self.sample = ScaledSample(self.blueprints[2], data, self.blueprints[2].can_rescale)

    def fit(self, regimes: Regimes, near: Trial, parents: Sequence[int]) -> Trial:
        sample = copy.copy(self.sample)
        sample.regimes = regimes[sample.lost :]
        problem = ObservedProblem(self.blueprints[len(parents)], sample)
        descent = problem.descent(problem.start_from(_inherited(near, parents)))
        if not math.isfinite(descent.value):
            descent = problem.descent(problem.start_from(self.null.by_slot))
        descent.run(ROUGH, MOST_ITERATIONS)
        return Trial(problem.loglik(descent.value), problem.named(descent.x))


def numbered(data: Dataset, count: int) -> Dataset:
    """The data under a rule of that many regimes, which is all that a model needs to know of the rule."""
    return replace(data, rule=replace(data.rule, learned={"labels": [f"band {j + 1}" for j in range(count)]}))


def _inherited(near: Trial, parents: Sequence[int]) -> dict[str, Floats]:
    return {name: row[list(parents)] for name, row in near.by_slot.items()}


def start_for(model: Model, near: Trial, parents: Sequence[int]) -> dict[str, float]:
    return {
        each.name: float(near.by_slot[each.slot.name][parents[each.regime or 0]])
        for each in model.table.parameters
        if each.slot.name in near.by_slot
    }
