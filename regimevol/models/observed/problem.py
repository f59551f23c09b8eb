"""The likelihood of one blueprint on one sample, as the optimiser sees it."""

from functools import cached_property, lru_cache

import numpy as np

from regimevol.arrays import Floats
from regimevol.estimation.problem import Inequalities
from regimevol.kernels.observed import Likelihood
from regimevol.models.families.base import Named
from regimevol.models.margin.bounds import inequalities, set_bounds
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

    def values_at(self, x: Floats) -> Floats:
        return np.where(np.isnan(self.table.fixed_values), self.table.vector(self.outer(x)), self.table.fixed_values)

    def point_at(self, values: Floats) -> Floats:
        return self.start_from(dict(zip(self.table.row, self.table.matrix(values), strict=True)))

    @property
    def typical(self) -> Floats:
        return self.sample.typical(self.margin)[self.table.cell_rows[self.table.free]]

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
        return super().slacks(x) + self.space.growth_slacks(x, "beta" in self.table.switching, self.stationary)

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
