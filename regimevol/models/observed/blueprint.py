"""Everything about a model that does not depend on the data, worked out once."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any

import numpy as np

from regimevol.arrays import Floats
from regimevol.models.distributions import KERNEL_CODES, Continuous, Shocks, shape_slots, shocks_of
from regimevol.models.families import FAMILIES
from regimevol.models.mean import IN_MEAN_UNITS, MeanEquation
from regimevol.models.parameters import VARIANCE_GROUPS, ParameterError, ParameterTable, Slot, switching_groups
from regimevol.spec import Spec


@dataclass(frozen=True)
class Structure:
    mean: MeanEquation
    kind: str
    arch_lags: int
    garch_lags: int
    regressors: tuple[str, ...]
    distribution: str
    regime_count: int
    switching: frozenset[str] | None
    fixed: str
    """The spec's `parameters` as JSON, so that a structure can be a key."""
    presample: str
    stationary: bool

    @classmethod
    def of(cls, spec: Spec, regime_count: int, dummies: tuple[str, ...]) -> "Structure":
        variance, estimation = spec.variance, spec.estimation
        return cls(
            MeanEquation.of(spec, dummies), variance.kind, variance.arch_lags, variance.garch_lags,
            tuple(variance.regressors), spec.distribution.kind, regime_count,
            None if spec.switching is None else frozenset(spec.switching),
            json.dumps(spec.parameters, default=str) if spec.parameters else "{}",
            estimation.presample, estimation.stationary,
        )  # fmt: skip


class Blueprint:
    """The slots lie in the kernel's order: mean, scale, intercepts, terms, betas, power, shapes."""

    def __init__(self, structure: Structure) -> None:
        self.structure, self.mean = structure, structure.mean
        self.family = family = FAMILIES[structure.kind](structure.arch_lags, structure.garch_lags)
        fixed = json.loads(structure.fixed)
        scaled = structure.regime_count > 1 and (
            "g" in (structure.switching or ()) or any(key.partition("[")[0] == "g" for key in fixed)
        )
        omega = family.intercept_slot()
        parts = [
            self.mean.slots(),
            [Slot("g", "g", 0, neutral=1.0, exclusive=True)] if scaled else [],
            [omega, *(Slot(f"c.{name}", "variance_regressors", unit=omega.unit) for name in structure.regressors)],
            family.shock_slots(),
            family.beta_slots(),
            family.power_slots(),
            shape_slots(structure.distribution),
        ]
        ends = np.cumsum([0, *map(len, parts)]).tolist()
        self.in_mean, self.scale, self.intercepts, self.shock, self.betas, self.power, self.shapes = (
            range(start, end) for start, end in pairwise(ends)
        )
        slots = [slot for part in parts for slot in part]
        asked = structure.switching if structure.regime_count > 1 else ()
        switching = switching_groups(asked, VARIANCE_GROUPS, slots) | ({"g"} if scaled else set())
        self.table = ParameterTable(slots, structure.regime_count, switching, fixed)
        if structure.kind == "constant" and {"g", "omega"} <= self.table.switching:
            raise ParameterError("switching", "with a constant variance, `g` and `omega` say the same. Keep one.")
        self.step = family.step()
        self.terms = [(row, *term) for row, term in zip(self.shock, family.terms(), strict=True)]
        self.depth = max(family.arch_lags, family.garch_lags, 1)
        """The number of first levels that the start-up enters."""
        self._units = np.array([[slot.unit] for slot in slots], dtype=float)
        self._layouts = self._layout(False), self._layout(True)

    def layout(self, given_startup: bool) -> "Layout":
        return self._layouts[given_startup]

    def _layout(self, given_startup: bool) -> "Layout":
        def only(rows: range | list[int]) -> int:
            return rows[0] if len(rows) else -1

        table, linear = self.table, len(self.mean.linear_slots())
        numbers = (
            linear, linear, len(table.rows("ma")), only(table.rows("in_mean")), only(self.scale),
            self.intercepts.start, len(self.intercepts), self.betas.start, len(self.betas), only(self.power),
            only(table.rows("nu")), only(table.rows("skew")), len(table.slots), self.depth * given_startup,
            KERNEL_CODES.get(self.structure.distribution, 0),
            list(IN_MEAN_UNITS).index(self.mean.in_mean or "variance"),
        )  # fmt: skip
        return Layout(self.step, self.terms, numbers, given_startup)

    @cached_property
    def own_layout(self) -> "Layout":
        """An in-mean term makes residuals depend on the start-up, which then cannot be their mean."""
        return self.layout(self.structure.presample != "sample" or self.mean.in_mean is not None)

    @property
    def inverts_nu(self) -> bool:
        return self.structure.distribution in ("t", "skew_t")

    def part(self, matrix: Any, rows: range) -> Any:
        return matrix[..., rows.start : rows.stop, :]

    def power_of(self, matrix: Any) -> Any:
        return self.part(matrix, self.power) if self.power else 2.0

    def rescaled(self, matrix: Any, factor: float) -> Any:
        """The values for data multiplied by the factor."""
        result = matrix * factor**self._units
        if self.power:
            self.part(result, self.intercepts)[...] *= factor ** (self.power_of(matrix) - 2)
        if self.family.logarithmic:
            persistence = self.part(matrix, self.betas).sum(axis=-2)
            result[..., self.intercepts.start, :] += 2 * math.log(factor) * (1 - persistence)
        if self.mean.in_mean == "log_variance" and self.mean.constant:
            result[..., 0, :] -= 2 * math.log(factor) * result[..., self.in_mean[-1], :]
        return result

    def with_nu_inverted(self, matrix: Any) -> Any:
        """Between a result's nu and the 1 / nu that is estimated; the same in both directions."""
        if self.inverts_nu:
            matrix = matrix.copy()
            matrix[..., self.shapes.start, :] = 1 / matrix[..., self.shapes.start, :]
        return matrix

    def kernel_table(self, inner: Any) -> Any:
        """The kernel's coefficients, from values whose nu is inverted."""
        if not self.family.reparametrised:
            return inner
        table = inner.copy()
        self.part(table, self.shock)[...] = self.family.coefficients(self.part(inner, self.shock), self.power_of(inner))
        return table

    @cached_property
    def can_rescale(self) -> bool:
        """False where fixed or shared values make the model itself depend on the data's units."""
        if self.mean.in_mean == "log_variance" and not self.mean.constant:
            return False
        table, held = self.table, ~np.isnan(self.table.fixed_values)
        images = []
        for shift in (0.3, 0.4):
            values = np.where(held, table.fixed_values, shift + 0.01 * np.arange(len(held)))
            image = self.rescaled(table.matrix(values), 3.0)
            if not np.allclose(table.matrix(table.vector(image)), image, rtol=1e-12, atol=0):
                return False
            images.append(table.vector(image)[held])
        return bool(np.allclose(images[0], images[1], rtol=1e-12, atol=0))

    def shocks(self, matrix: Floats) -> list[Continuous]:
        """Each regime's distribution."""
        return [shocks_of(self.structure.distribution, *shape) for shape in self.part(matrix, self.shapes).T.tolist()]

    def expected_terms(self, matrix: Floats, shocks: Sequence[Shocks] | None = None) -> Floats:
        """By term and regime, the mean of the term's feature at a level of 1."""
        power = float(matrix[self.power.start, 0]) if self.power else 2.0
        expected = np.array([self.family.expected_features(each, power) for each in shocks or self.shocks(matrix)])
        return expected.T[[feature for _, feature, _ in self.terms]]

    def long_run(self, matrix: Any, expected: Any) -> tuple[Any, Any]:
        """Each regime's persistence and intercept: were it to last, E level = intercept + persistence * E level."""
        coefficients = self.family.coefficients(self.part(matrix, self.shock), self.power_of(matrix))
        with np.errstate(invalid="ignore"):
            news = np.where(coefficients == 0, 0, coefficients * expected).sum(axis=-2)
        betas, omega = self.part(matrix, self.betas).sum(axis=-2), matrix[..., self.intercepts.start, :]
        return (betas, omega + news) if self.family.logarithmic else (betas + news, omega)


@dataclass(frozen=True)
class Layout:
    """Where the kernel finds each slot; see `Filter.read_layout`."""

    step: Any
    terms: list[tuple[int, int, int]]
    numbers: tuple[int, ...]
    given_startup: bool

    @cached_property
    def term_array(self) -> Any:
        return np.array(self.terms, dtype=np.int32).reshape(-1, 3)


@lru_cache(maxsize=256)
def blueprint_of(structure: Structure) -> Blueprint:
    return Blueprint(structure)
