"""The likelihood of one blueprint on one sample, as the optimiser sees it."""

import math
from functools import lru_cache

import numpy as np

from regimevol.arrays import Floats
from regimevol.estimation.problem import Inequalities
from regimevol.kernels.observed import Likelihood
from regimevol.models.families.base import Named
from regimevol.models.margin.bounds import BELOW_ONE, inequalities, set_bounds
from regimevol.models.margin.inputs import compiled
from regimevol.models.margin.problem import MarginsProblem
from regimevol.models.margin.sample import ScaledSample
from regimevol.models.margin.space import MarginSpace
from regimevol.models.observed.blueprint import Blueprint


class ObservedProblem(MarginsProblem):
    def __init__(self, blueprint: Blueprint, sample: ScaledSample) -> None:
        self.blueprint, self.margin, self.sample, self.table = blueprint, blueprint.margin, sample, blueprint.table
        self.space = MarginSpace(self.margin, sample, blueprint.source, blueprint.fixed)
        self.spaces, self.margins = [self.space], compiled([self.space.member])
        self.stationary = blueprint.structure.stationary
        self.kernel = Likelihood(self.margins, sample.unscored, gaussian=not self.margin.density.slots)
        super().__init__(self.kernel, *_limits(blueprint, sample.variance))

    def outer(self, x: Floats) -> Floats:
        """The values by slot and regime in the user's units."""
        return self.space.to_user(self.space.inner(x))

    def to_user(self, x: Floats) -> tuple[Floats, Floats]:
        """The free parameters in the user's units, and their derivatives in x."""
        jacobian = np.zeros((len(x), len(x)))
        self.space.set_jacobian(jacobian, x)
        return self.table.vector(self.outer(x))[self.table.free], jacobian

    def named(self, x: Floats) -> Named:
        return dict(zip(self.table.row, self.outer(x), strict=True))

    def start_from(self, values: Named) -> Floats:
        """A feasible x near the values, which are in the user's units. Missing ones are neutral."""
        table, fixed = self.table, self.blueprint.fixed
        matrix = np.empty(fixed.shape)
        for row, slot in enumerate(table.slots):
            matrix[row] = slot.neutral if slot.implied else values.get(slot.name, slot.neutral)
        if len(table.free) < len(table.names):
            matrix = np.where(np.isnan(fixed), matrix, fixed)
        x = table.vector(self.space.from_user(matrix))[table.free]
        return self.inequalities.met_by(np.minimum(np.maximum(x, self.lower), self.upper))

    def loglik(self, value: float) -> float:
        return self.sample.loglik(value)

    def slacks(self, x: Floats) -> list[tuple[float, int]]:
        margin, rows, found = self.margin, self.margin.rows, list[tuple[float, int | None]]()
        if len(rows["betas"]) > 1 or "beta" in self.table.switching:
            betas = np.abs(margin.part(self.space.inner(x), "betas").sum(axis=0))
            found.append((self._below_one(betas), self.space.owner(rows["betas"], int(betas.argmax()))))
        if self.stationary and margin.terms:
            persistence = np.abs(margin.long_run(margin.inverted(self.space.inner(x)))[0])
            found.append((self._below_one(persistence), self.space.owner([*rows["betas"], *rows["shock"]])))
        return super().slacks(x) + [(slack, owner) for slack, owner in found if owner is not None]

    def _below_one(self, by_regime: Floats) -> float:
        """How far the regimes' geometric mean lies below 1."""
        if len(by_regime) == 1:
            return BELOW_ONE - min(float(by_regime[0]), 1e6)
        return BELOW_ONE - math.exp(self.sample.frequencies @ np.log(np.clip(by_regime, 1e-300, 1e6)))

    def unidentified(self, x: Floats) -> list[int]:
        return self.space.unidentified(x, self.table.switching)


@lru_cache(maxsize=256)
def _limits(blueprint: Blueprint, variance: float) -> tuple[Floats, Floats, Inequalities]:
    size = len(blueprint.table.free)
    lower, upper = np.empty(size), np.empty(size)
    set_bounds(lower, upper, blueprint.margin, blueprint.source, variance)
    return lower, upper, inequalities(blueprint.margin, blueprint.source, blueprint.fixed, size)
