"""The likelihood of one blueprint on one sample, as the optimiser sees it."""

import math
from functools import cached_property, lru_cache

import numpy as np

from regimevol.arrays import Floats
from regimevol.estimation.problem import Inequalities
from regimevol.kernels.observed import Likelihood
from regimevol.models.families.base import Named
from regimevol.models.margin.bounds import BELOW_ONE, inequalities, set_bounds
from regimevol.models.margin.inputs import compiled
from regimevol.models.margin.mean import design_matrix
from regimevol.models.margin.problem import MarginsProblem
from regimevol.models.margin.sample import ScaledSample
from regimevol.models.margin.space import MarginSpace
from regimevol.models.observed.blueprint import Blueprint
from regimevol.models.observed.cusps import HOPS, ZERO, moves

MOST_PEAKS = 100


class ObservedProblem(MarginsProblem):
    def __init__(self, blueprint: Blueprint, sample: ScaledSample) -> None:
        self.blueprint, self.margin, self.sample, self.table = blueprint, blueprint.margin, sample, blueprint.table
        self.space = MarginSpace(self.margin, sample, blueprint.source, blueprint.fixed)
        self.spaces, self.margins = [self.space], compiled([self.space.member])
        self.stationary = blueprint.structure.stationary
        self.kernel = Likelihood(self.margins, sample.unscored, gaussian=not self.margin.density.slots)
        super().__init__(self.kernel, *limits(blueprint, sample.variance))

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
        if (len(rows["betas"]) > 1 and not margin.step.weighs_betas) or "beta" in self.table.switching:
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

    @cached_property
    def _design(self) -> tuple[list[int], Floats]:
        """The places in x of a linear mean's coefficients, and what each multiplies by day."""
        source, sample = self.blueprint.source[: len(self.sample.columns)], self.sample
        if len(source) < len(self.margin.rows["mean"]):
            return [], np.zeros(0)
        cells = {place: row for row, own in enumerate(source.tolist()) for place in own if place >= 0}
        whole = design_matrix(sample.columns, len(sample.y))
        return list(cells), np.transpose(
            [whole[:, row] * (source[row] == place)[sample.regimes] for place, row in cells.items()]
        )

    def cusps_near(self, x: Floats) -> Floats:
        if (widths := self.cusp_widths(x)) is None or not self.filter_at(x):
            return super().cusps_near(x)
        (places, design), peaked = self._design, min(self.space.powers_at_zero(x)) < 1
        if not places or (len(places) == 1 and not peaked):
            return x + np.outer(HOPS, widths)
        changes = moves(design, self.margins.series(0)[0], widths[places], MOST_PEAKS if peaked else 2)
        points = np.tile(x, (len(changes), 1))
        points[:, places] += changes
        if len(self.margin.rows["mean"]) == self.margin.mean.constant:
            # The value itself gives a residual of exactly zero, and at a small power the last digit counts.
            values = np.sort(self.sample.y)
            nearest = values[np.minimum(np.searchsorted(values, points[:, places] - ZERO), len(values) - 1)]
            points[:, places] = np.where(np.abs(nearest - points[:, places]) <= ZERO, nearest, points[:, places])
        return points

    @property
    def knows_its_cusps(self) -> bool:
        return bool(self._design[0])

    def unidentified(self, x: Floats) -> list[int]:
        return self.space.unidentified(x, self.table.switching)


@lru_cache(maxsize=256)
def limits(blueprint: Blueprint, variance: float) -> tuple[Floats, Floats, Inequalities]:
    size = len(blueprint.table.free)
    lower, upper = np.empty(size), np.empty(size)
    set_bounds(lower, upper, blueprint.margin, blueprint.source, variance)
    return lower, upper, inequalities(blueprint.margin, blueprint.source, blueprint.fixed, size)
