"""A margin's slots, and all that follows from their values without data.

A `matrix` holds values by slot and regime, in the user's form. An `inner` one holds them as they are estimated, with
some shapes inverted. Both may be complex, with leading axes: that is how their derivatives are taken.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from regimevol.arrays import Floats, Regimes
from regimevol.kernels import paths
from regimevol.kernels.densities import CompiledDensity
from regimevol.kernels.steps import Step
from regimevol.models.densities.base import Density, Shocks
from regimevol.models.families.base import Family
from regimevol.models.margin.mean import IN_MEAN_UNITS, MeanEquation
from regimevol.models.parameters import Slot

SCALE = Slot("g", "g", 0, neutral=1.0, exclusive=True, searched=(1e-8, 1e8))
NO_INTERCEPT = Slot("intercept", "omega", implied=True)
OWN = -1


class Term(NamedTuple):
    """A coefficient times a lagged signal. The signals are the step's features, and then the level."""

    row: int
    signal: int
    lag: int
    origin: int = OWN
    """The other margin whose signal it is."""


@dataclass(frozen=True)
class KernelLayout:
    """Where the kernels find each slot; see `kernels/margin.pxd`."""

    step: Step
    density: CompiledDensity
    slots: dict[str, int]
    terms: list[Term]
    term_array: Regimes
    ar_array: Regimes
    depth: int
    """The days of the past that a next day reads."""


@dataclass(frozen=True)
class Margin:
    mean: MeanEquation
    family: Family
    density: type[Density]
    regressors: tuple[str, ...] = ()
    scaled: bool = False
    """Whether each regime has a scale g."""
    factors: tuple[str, ...] = ()
    presample: str = "sample"
    shocks_from: tuple[int, ...] = ()
    levels_from: tuple[int, ...] = ()
    """The other margins whose shocks, and whose variances, spill over into this one."""
    factor_sd: float | None = None
    regime_sd: float | None = None
    """The priors' standard deviations, where there are any."""
    min_nu: float | None = None

    @cached_property
    def _parts(self) -> dict[str, list[Slot]]:
        """In the kernel's order."""
        family, omega = self.family, self.family.intercept_slot()

        def spilt(slots: list[Slot], origins: tuple[int, ...]) -> list[Slot]:
            return [slot._replace(name=f"{slot.name}<{origin}") for origin in origins for slot in slots]

        return {
            "mean": self.mean.slots(),
            "scale": [SCALE] * self.scaled,
            "factors": [*[omega] * family.omega_scales, *(Slot(f"f.{name}", "factors") for name in self.factors)],
            "intercepts": [
                NO_INTERCEPT if family.omega_scales else omega,
                *(Slot(f"c.{x}", "variance_regressors", unit=omega.unit) for x in self.regressors),
            ],
            "shock": family.shock_slots(),
            "shock_spillovers": spilt(family.shock_slots(), self.shocks_from),
            "betas": family.beta_slots(),
            "level_spillovers": spilt(family.beta_slots(), self.levels_from),
            "power": family.power_slots(),
            "shapes": [self._held_up(slot) for slot in self.density.slots],
        }

    def _held_up(self, shape: Slot) -> Slot:
        if self.min_nu is None or shape.group != "nu" or not shape.searched:
            return shape
        return shape._replace(searched=(self.min_nu, shape.searched[1]), guess=max(shape.guess or 0, 1.5 * self.min_nu))

    @property
    def has_prior(self) -> bool:
        return bool(self.factor_sd or self.regime_sd)

    @property
    def has_scale(self) -> bool:
        return bool(self.scaled or self.rows["factors"])

    @property
    def factor_rows(self) -> range:
        """Those of `factors`, which come after any omega."""
        return self.rows["factors"][self.family.omega_scales :]

    @cached_property
    def slots(self) -> list[Slot]:
        return [slot for part in self._parts.values() for slot in part]

    @cached_property
    def rows(self) -> dict[str, range]:
        ends = pairwise([0, *accumulate(map(len, self._parts.values()))])
        return {name: range(*own) for name, own in zip(self._parts, ends, strict=True)}

    def rows_of(self, *groups: str) -> list[int]:
        return [row for row, slot in enumerate(self.slots) if slot.group in groups]

    @cached_property
    def movers(self) -> list[int]:
        """The rows of the terms other than its own betas."""
        return [term.row for term in self.terms if term.row not in self.rows["betas"]]

    def part(self, matrix: Any, name: str) -> Any:
        return matrix[..., self.rows[name].start : self.rows[name].stop, :]

    def by_regime(self, matrix: Floats) -> list[dict[str, float]]:
        names = [slot.name for slot in self.slots]
        return [dict(zip(names, column, strict=True)) for column in matrix.T.tolist()]

    @cached_property
    def step(self) -> Step:
        return self.family.step_under(self.density)

    @cached_property
    def shock_terms(self) -> list[Term]:
        return self.terms[: len(self.family.terms())]

    @cached_property
    def terms(self) -> list[Term]:
        """Their rows are those of `coefficients`."""
        own = self.family.terms(), [(self.step.feature_count, lag + 1) for lag in range(len(self.rows["betas"]))]
        found = [
            (*term, origin)
            for terms, origins in zip(own, (self.shocks_from, self.levels_from), strict=True)
            for origin in (OWN, *origins)
            for term in terms
        ]
        first = len(self.slots) if self.long_memory else self.rows["shock"].start
        return [Term(row, *term) for row, term in enumerate(found, first)]

    @property
    def long_memory(self) -> bool:
        """Whether a few slots give the coefficients of very many lags."""
        return self.step.weight_count > 0

    @cached_property
    def depth(self) -> int:
        """The number of first levels that the start-up enters."""
        return max((term.lag for term in self.terms), default=1)

    @property
    def unscored(self) -> int:
        """The first days, after the AR terms' own, that the likelihood leaves out."""
        return int(self.presample == "unconditional")

    @cached_property
    def form(self) -> list[list[int]]:
        """The rows of the family's quadratic form, where it has one."""
        names = [slot.name for slot in self.slots]
        return [[names.index(name) for name in row] for row in self.family.form()]

    @cached_property
    def may_have_cusps(self) -> bool:
        """Whether the likelihood has terms in |residual| to a power below 2, at some values."""
        least = np.array([[(slot.searched or (slot.lower,))[0]] for slot in self.density.slots])
        in_family = self.family.power_at_zero(self.family.power or 0.0) if self.shock_terms else 2.0
        return min(in_family, self.density.power_at_zero(least)) < 2

    def columns(self, target: str | None = None) -> tuple[str, ...]:
        """The other series that it reads. `target` is given where there are several."""
        return tuple(dict.fromkeys([*self.mean.regressors, *self.regressors, *self.factor_columns(target)]))

    def factor_columns(self, target: str | None = None) -> list[str]:
        if not self.factors:
            return []
        from regimevol.data.factors import column_of

        return [column_of(name, target) for name in self.factors]

    @cached_property
    def layout(self) -> KernelLayout:
        rows, linear, moving = self.rows, len(self.mean.linear_slots()), len(self.rows_of("ma"))
        slots = {
            "linear_count": linear, "ma": linear, "ma_count": moving, "risk": min(self.rows_of("in_mean"), default=-1),
            "risk_kind": list(IN_MEAN_UNITS).index(self.mean.in_mean or "variance"),
            "scale": min(rows["scale"], default=-1), "factor": rows["factors"].start,
            "factor_count": len(rows["factors"]),
            "intercept": rows["intercepts"].start, "intercept_count": len(rows["intercepts"]),
            "shock": rows["shock"].start, "shock_count": len(rows["shock"]), "beta_count": len(rows["betas"]),
            "power": rows["power"].start if self.step.has_power else -1,
            "shape": rows["shapes"].start, "shape_count": len(rows["shapes"]),
        }  # fmt: skip
        ar = np.array(list(zip(self.rows_of("ar"), self.mean.ar, strict=True)), dtype=np.int32).reshape(-1, 2)
        terms, depth = np.array(self.terms, dtype=np.int32).reshape(-1, 4), max(self.depth + self.step.reach, moving)
        return KernelLayout(self.step, self.density.kernel, slots, self.terms, terms, ar, depth)

    def power(self, matrix: Floats) -> float:
        """It is the same in every regime."""
        return self.family.power or float(matrix[self.rows["power"].start, 0])

    def ar_coefficients(self, matrix: Floats) -> Floats:
        """By regime and lag, from lag 1."""
        coefficients = np.zeros((matrix.shape[1], self.mean.lost))
        coefficients[:, [lag - 1 for lag in self.mean.ar]] = matrix[self.rows_of("ar")].T
        return coefficients

    def scales(self, matrix: Floats) -> Floats:
        """By regime, where the factors are 0."""
        scales = matrix[self.rows["scale"].start] if self.scaled else np.ones(matrix.shape[1])
        return scales * np.exp(matrix[self.rows["factors"].start]) if self.family.omega_scales else scales

    def betas(self, matrix: Floats) -> Floats:
        """The coefficients of its own lagged levels, by lag and regime."""
        return self.part(self.coefficients(matrix) if self.step.weighs_betas else matrix, "betas")

    @cached_property
    def _inverted(self) -> list[int]:
        return [row for row, slot in enumerate(self.slots) if slot.inverted]

    def inverted(self, matrix: Any) -> Any:
        """From a matrix to an inner one, and back."""
        matrix = matrix.copy() if self._inverted else matrix
        for row in self._inverted:
            matrix[..., row, :] = 1 / matrix[..., row, :]
        return matrix

    @cached_property
    def _units(self) -> Floats:
        return np.array([[slot.unit] for slot in self.slots], dtype=float)

    def rescaled(self, matrix: Any, factor: float, others: Sequence[float] = ()) -> Any:
        """The values for data multiplied by the factor, and the other margins' data by theirs."""
        result, rows = matrix * factor**self._units, self.rows
        if rows["power"]:
            self.part(result, "intercepts")[...] *= factor ** (self.part(matrix, "power") - 2)
        if self.family.omega_scales:
            result[..., rows["factors"].start, :] += 2 * math.log(factor)
        elif self.family.logarithmic:
            persistence = self.part(matrix, "betas").sum(axis=-2)
            result[..., rows["intercepts"].start, :] += 2 * math.log(factor) * (1 - persistence)
        if self.mean.in_mean == "log_variance" and self.mean.constant:
            result[..., 0, :] -= 2 * math.log(factor) * result[..., rows["mean"][-1], :]
        for term in self.terms if self.shocks_from else ():
            if term.origin != OWN:
                result[..., term.row, :] *= (factor / others[term.origin]) ** 2
        return result

    def coefficients(self, matrix: Floats) -> Floats:
        """With the terms' coefficients in the place of their slots' values, or for a long memory in further rows."""
        if not self.step.reparametrised:
            return matrix
        last = self.rows["betas" if self.step.weighs_betas else "shock"]
        table, rows = matrix.copy(), slice(self.rows["shock"].start, last.stop)
        weights = paths.coefficients_of(self.step, np.ascontiguousarray(matrix[rows]), self.power(matrix))
        if self.step.weighs_intercept:
            self.part(table, "intercepts")[...] *= weights[-3]
            weights = weights[:-3]
        if self.long_memory:
            return np.vstack([table, weights])
        table[rows] = weights
        return table

    def features(self, z: Floats, power: float, earlier: float = 0.0) -> Floats:
        """The step's features, one per row, of shocks z at a variance of 1, where all shocks before were `earlier`."""
        days = self.step.reach + 1
        history = np.full((paths.SIGNALS + self.step.feature_count + 1, days, len(z)), earlier)
        history[paths.SHOCK, -1], history[-1] = z, not self.family.logarithmic
        paths.features_of(self.step, power, np.zeros((0, 1)), np.zeros(days, dtype=np.int32), history)
        return history[paths.SIGNALS : -1, -1]

    def shocks(self, matrix: Floats) -> list[Density]:
        """Each regime's distribution."""
        return [self.density(*shapes) for shapes in self.part(matrix, "shapes").T.tolist()]

    def expected_features(self, matrix: Floats, shocks: Sequence[Shocks] | None = None) -> Floats:
        """By regime and feature, at a variance of 1."""
        power = self.power(matrix)
        return np.array([self.family.expected_features(each, power) for each in shocks or self.shocks(matrix)])

    def long_run(self, matrix: Floats, shocks: Sequence[Shocks] | None = None) -> tuple[Floats, Floats]:
        """Each regime's persistence and intercept: were it to last, E level = intercept + persistence * E level."""
        if self.step.weighs_betas:
            # Of two components, the slower says how long a shock lasts, and no shock moves its mean.
            return self.part(matrix, "betas").max(axis=0), matrix[self.rows["intercepts"].start]
        table = self.coefficients(matrix)
        coefficients = table[[term.row for term in self.shock_terms]]
        expected = self.expected_features(matrix, shocks).T[[term.signal for term in self.shock_terms]]
        with np.errstate(invalid="ignore"):
            news = np.where(coefficients == 0, 0, coefficients * expected).sum(axis=0)
        betas, omega = self.part(matrix, "betas").sum(axis=0), table[self.rows["intercepts"].start]
        return (betas, omega + news) if self.family.logarithmic else (betas + news, omega)
