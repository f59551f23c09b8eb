"""The likelihood of one blueprint on one sample, as the optimiser sees it."""

import math
import weakref
from functools import lru_cache
from typing import Any

import numpy as np

from regimevol.arrays import Floats, Regimes
from regimevol.estimation.problem import Inequalities, Problem
from regimevol.kernels.newton import Composed, Objective
from regimevol.models.distributions import GED_RANGE
from regimevol.models.families.base import Named
from regimevol.models.observed import space
from regimevol.models.observed.blueprint import Blueprint
from regimevol.models.observed.sample import ScaledSample
from regimevol.models.observed.startup import first_levels

# A step along the imaginary axis gives a derivative without cancellation, so it may be this small.
IMAGINARY = 1e-30
# Below this shape the GED's second derivative at zero is too heavy-tailed to average in a finite sample.
ROUGH_GED = 1.5
CHAOTIC = math.log(1000)


class ObservedProblem(Problem):
    """x holds the free parameters in the sample's units, with nu inverted: the `inner` values."""

    def __init__(self, blueprint: Blueprint, sample: ScaledSample) -> None:
        self.blueprint, self.sample, self.table = blueprint, sample, blueprint.table
        lower, upper, inequalities, self._free_index, source = _constants(blueprint, sample.variance)
        self._is_free = self._free_index >= 0
        self._cells = self.table.cell_rows[self.table.free], self.table.cell_regimes[self.table.free]
        known = self.table.matrix(np.where(np.isnan(self.table.fixed_values), 0.5, self.table.fixed_values))
        self._known = blueprint.with_nu_inverted(blueprint.rescaled(known, 1 / sample.unit))
        layout = blueprint.own_layout
        self._direct = not (blueprint.family.reparametrised or layout.given_startup)
        if self._direct:
            self.kernel = sample.likelihood(blueprint, layout, source, self._known)
            objective: Objective = self.kernel
        else:
            objective = self._composed(lower, upper)
        super().__init__(objective, lower, upper, inequalities)

    def inner(self, x: Any) -> Any:
        return np.where(self._is_free, x[..., self._free_index], self._known) if x.size else self._known

    def outer(self, x: Any) -> Any:
        """The values by slot and regime in the user's units."""
        return self.blueprint.rescaled(self.blueprint.with_nu_inverted(self.inner(x)), self.sample.unit)

    def to_user(self, x: Floats) -> tuple[Floats, Floats]:
        """The free parameters in the user's units, and their derivatives in x."""
        stepped = self.outer(x + 1j * IMAGINARY * np.eye(len(x)))[(..., *self._cells)]
        return self.outer(x)[self._cells], stepped.imag.T / IMAGINARY

    def named(self, x: Floats) -> Named:
        return dict(zip(self.table.row, self.outer(x), strict=True))

    def start_from(self, values: Named) -> Floats:
        """A feasible x near the values, which are in the user's units. Missing ones are neutral."""
        matrix = np.empty(self._known.shape)
        for row, slot in enumerate(self.table.slots):
            matrix[row] = slot.neutral if slot.implied else values.get(slot.name, slot.neutral)
        if len(self.table.free) < len(self.table.names):
            fixed = self.table.matrix(self.table.fixed_values)
            matrix = np.where(np.isnan(fixed), matrix, fixed)
        inner = self.blueprint.with_nu_inverted(self.blueprint.rescaled(matrix, 1 / self.sample.unit))
        x = np.minimum(np.maximum(inner[self._cells], self.lower), self.upper)
        linear = self.inequalities
        for row, limit, owner in zip(linear.rows, linear.limits, linear.owners, strict=True):
            x[owner] += max(limit - row @ x, 0) / row[owner]
        return x

    def loglik(self, value: float) -> float:
        return -value - self.sample.n * math.log(self.sample.unit)

    def kernel_point(self, x: Floats) -> tuple[Floats, Floats | None]:
        """The kernel's parameters, and their derivatives in x unless the two are the same."""
        if self._direct:
            return x, None
        stepped = self._extended(x + 1j * IMAGINARY * np.eye(len(x)))[(..., *self._kernel_cells)]
        return np.ascontiguousarray(stepped[0].real), stepped.imag.T / IMAGINARY

    def score_sums(self, x: Floats, information: bool = False, cumulated: bool = False) -> Floats:
        point, jacobian = self.kernel_point(x)
        sums = self.kernel.score_sums(point, information, cumulated)
        return sums if jacobian is None else jacobian.T @ sums @ jacobian

    def kurtosis(self, x: Floats) -> float:
        return self.kernel.kurtosis(self.kernel_point(x)[0])

    def _extended(self, x: Any) -> Any:
        """The kernel's table: coefficients, then any start-up terms."""
        inner = self.inner(x)
        with np.errstate(all="ignore"):
            table = self.blueprint.kernel_table(inner)
            if not self.blueprint.own_layout.given_startup:
                return table
            leads = first_levels(self.blueprint, self.sample, inner)
        return np.concatenate([table, np.repeat(leads[..., None], table.shape[-1], axis=-1)], axis=-2)

    def _composed(self, lower: Floats, upper: Floats) -> Objective:
        """For a kernel whose coefficients are functions of x. Each cell that x can move is a parameter of it."""
        size = len(lower)
        probe = np.clip(0.25 + 0.1 * np.arange(1, size + 1) / max(size, 1), lower, upper)
        table = np.ascontiguousarray(self._extended(probe))
        moves = np.zeros(table.shape, dtype=bool)
        shared = (table == table[:, :1]).all(axis=1, keepdims=True)
        if size:
            slopes = self._extended(probe + 1j * IMAGINARY * np.eye(size)).imag
            moves = (slopes != 0).any(axis=0)
            shared &= (slopes == slopes[..., :1]).all(axis=(0, 2))[:, None]
            moves[len(self.table.slots) :] = shared[len(self.table.slots) :] = True
        distinct = moves & (~shared | (np.arange(table.shape[1]) == 0))
        source = np.where(moves, np.cumsum(distinct).reshape(table.shape) - 1, -1).astype(np.int32)
        self._kernel_cells = np.nonzero(distinct)
        self.kernel = kernel = self.sample.likelihood(self.blueprint, self.blueprint.own_layout, source, table)
        if not size:
            return kernel
        blueprint, mapping, compiled = self.blueprint, _Mapping(self), None
        if not blueprint.own_layout.given_startup:
            cells = self._kernel_cells
            compiled = blueprint.family.compiled_coefficients(
                kernel, cells, blueprint.shock, self._free_index, self._known
            )
        return compiled or Composed(size, mapping.evaluate, mapping.information)

    def margins(self, x: Floats) -> list[tuple[float, int]]:
        blueprint, family = self.blueprint, self.blueprint.family
        matrix = blueprint.with_nu_inverted(self.inner(x))
        found: list[tuple[float, int | None]] = []
        for regime, values in enumerate(self._by_regime(matrix)):
            found += [
                (margin, self._owner([self.table.row[name], *blueprint.shock], regime))
                for margin, name in family.margins(values)
            ]
        betas = np.abs(blueprint.part(matrix, blueprint.betas).sum(axis=0))
        if betas.size and (len(blueprint.betas) > 1 or "beta" in self.table.switching):
            found.append((self._below_one(betas), self._owner(blueprint.betas, int(betas.argmax()))))
        if blueprint.structure.stationary and blueprint.terms:
            persistence = np.abs(blueprint.long_run(matrix, blueprint.expected_terms(matrix))[0])
            found.append((self._below_one(persistence), self._owner([*blueprint.betas, *blueprint.shock], 0)))
        return [(margin, owner) for margin, owner in found if owner is not None]

    def _below_one(self, by_regime: Floats) -> float:
        """How far the regimes' geometric mean lies below 1."""
        if len(by_regime) == 1:
            return space.BELOW_ONE - min(float(by_regime[0]), 1e6)
        return space.BELOW_ONE - math.exp(self.sample.frequencies @ np.log(np.clip(by_regime, 1e-300, 1e6)))

    def _owner(self, rows: Any, regime: int) -> int | None:
        """The first free parameter among the rows, by preference of that regime."""
        cells = [self._free_index[row, regime] for row in rows] + self._free_index[list(rows)].ravel().tolist()
        return next((int(cell) for cell in cells if cell >= 0), None)

    def _by_regime(self, matrix: Floats) -> list[dict[str, float]]:
        return [dict(zip(self.table.row, column, strict=True)) for column in matrix.T.tolist()]

    def cusp_widths(self, x: Floats) -> Floats | None:
        blueprint, inner = self.blueprint, self.inner(x)
        rough = blueprint.family.has_cusps(float(inner[blueprint.power.start, 0]) if blueprint.power else 2.0)
        if not (
            rough or (blueprint.structure.distribution == "ged" and inner[blueprint.shapes.start].min() < ROUGH_GED)
        ):
            return None
        widths, sample = np.zeros(len(x)), self.sample
        for position, free in enumerate(self.table.free):
            parameter = self.table.parameters[free]
            row = self.table.row[parameter.slot.name]
            if row in blueprint.in_mean:
                size = sample.variance ** (1 - parameter.slot.unit)
                if row < len(sample.columns) and (column := sample.columns[row]) is not None:
                    size = float(column @ column) / len(column)
                count = sample.n if parameter.regime is None else sample.data.regime_counts[parameter.regime]
                widths[position] = 0.5 * math.sqrt(sample.variance / (size * count))
        return widths if widths.any() else None

    def unidentified(self, x: Floats) -> list[int]:
        blueprint, inner = self.blueprint, self.inner(x)
        idle = np.zeros(inner.shape, dtype=bool)
        for regime, values in enumerate(self._by_regime(inner)):
            for name in blueprint.family.unidentified(values):
                idle[self.table.row[name], regime] = True
        # With no shock, regressor or regime to move it, the level is omega / (1 - beta): one number, not two.
        if not (blueprint.part(blueprint.kernel_table(inner), blueprint.shock).any() or blueprint.structure.regressors):
            blueprint.part(idle, blueprint.betas)[...] = not self.table.switching & {"omega", "beta"}
        if not idle.any():
            return []
        return sorted(set(self._free_index[idle].tolist()) - set(self._free_index[~idle].tolist()) - {-1})

    def is_regular(self, x: Floats) -> bool:
        """Exact zeros let the GED's likelihood grow without bound as its shape falls. A filter that feeds back
        may magnify its own errors, and its likelihood then has spikes that mean nothing."""
        blueprint = self.blueprint
        if blueprint.step.feeds_back and not self.kernel.amplification(self.kernel_point(x)[0]) < CHAOTIC:
            return False
        return blueprint.structure.distribution != "ged" or self.inner(x)[blueprint.shapes.start].min() > GED_RANGE[0]


class _Mapping:
    """The chain rule from the kernel's parameters to x."""

    def __init__(self, problem: ObservedProblem) -> None:
        # A proxy, so that the kernel's arrays are freed with the problem, not at the next collection.
        self.problem = weakref.proxy(problem)

    def evaluate(self, x: Floats, with_gradient: bool) -> tuple[float, Floats | None]:
        point, jacobian = self.problem.kernel_point(x)
        if not with_gradient:
            return self.problem.kernel.value(point), None
        value, gradient = self.problem.kernel.value_and_gradient(point)
        return value, gradient @ jacobian if math.isfinite(value) else None

    def information(self, x: Floats) -> Floats:
        point, jacobian = self.problem.kernel_point(x)
        return jacobian.T @ self.problem.kernel.information(point) @ jacobian


@lru_cache(maxsize=256)
def _constants(blueprint: Blueprint, variance: float) -> tuple[Floats, Floats, Inequalities, Any, Regimes]:
    table = blueprint.table
    among_free = np.full(len(table.names) + 1, -1)
    among_free[table.free] = np.arange(len(table.free))
    index = among_free[table.index]
    return *space.bounds(blueprint, variance), space.inequalities(blueprint), index, index.astype(np.int32)
