"""One margin's part of a likelihood's parameter space: its scaling, its constraints, and its irregular points."""

import math
from collections.abc import Collection, Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from regimevol.arrays import Floats, Regimes
from regimevol.models.margin.arma import largest_partial_correlation
from regimevol.models.margin.bounds import BELOW_ONE
from regimevol.models.margin.inputs import Member
from regimevol.models.margin.margin import Margin
from regimevol.models.margin.sample import ScaledSample
from regimevol.models.margin.schedule import Schedule

# A step along the imaginary axis gives a derivative without cancellation, so it may be this small.
IMAGINARY = 1e-30
# Below these powers at zero, a family's and a density's second derivatives are too heavy-tailed to average.
CUSP_IN_FAMILY, CUSP_IN_DENSITY = 1.1, 1.5


class MarginSpace:
    """x holds the engine's free parameters as inner values, in the sample's units.

    `source` has each cell's place in x or -1, and `fixed` the user's values of the others. `units` are those of all
    the engine's samples, where they spill over.
    """

    def __init__(
        self, margin: Margin, sample: ScaledSample, source: Regimes, fixed: Floats, units: Sequence[float] = ()
    ) -> None:
        self.margin, self.sample, self.source, self._units = margin, sample, source, units
        self.schedule = Schedule(source, self.from_user(np.where(np.isnan(fixed), 0.5, fixed)), sample.regimes)
        self._last: tuple[bytes | None, Any] = None, None
        self._widths: dict[int, Floats | None] = {}

    @property
    def member(self) -> Member:
        return Member(self.margin, self.sample, self.schedule)

    @cached_property
    def _free(self) -> tuple[Any, tuple[Any, ...]]:
        """The margin's places in x, and one cell for each."""
        cells = {place: cell for cell, place in enumerate(self.source.ravel().tolist()) if place >= 0}
        places, own = np.array([list(cells), list(cells.values())], dtype=int)
        return places, np.divmod(own, self.source.shape[1])

    def inner(self, x: Any) -> Any:
        """Not to be changed: the last is kept, since one point is asked many questions."""
        if (point := x.tobytes()) != self._last[0]:
            self._last = point, self.schedule.at(x)
        return self._last[1]

    def from_user(self, matrix: Floats) -> Floats:
        others = [1 / unit for unit in self._units]
        return self.margin.inverted(self.margin.rescaled(matrix, 1 / self.sample.unit, others))

    def to_user(self, inner: Any) -> Any:
        return self.margin.rescaled(self.margin.inverted(inner), self.sample.unit, self._units)

    def set_jacobian(self, jacobian: Floats, x: Floats) -> None:
        """Writes the derivatives of its free parameters, in the user's units, in x."""
        places, cells = self._free
        stepped = self.inner(x) + 1j * IMAGINARY * (self.source == places[:, None, None])
        jacobian[places[:, None], places] = self.to_user(stepped)[(..., *cells)].imag.T / IMAGINARY

    def owner(self, rows: Iterable[int], regime: int = 0) -> int | None:
        """The first free parameter among the rows, by preference of that regime."""
        own = self.source[list(rows)]
        return next((place for place in [*own[:, regime].tolist(), *own.ravel().tolist()] if place >= 0), None)

    def slacks(self, x: Floats) -> list[tuple[float, int]]:
        """The family's nonlinear conditions."""
        margin, found = self.margin, []
        for regime, values in enumerate(margin.by_regime(self.inner(x)) if margin.family.has_slacks else ()):
            for slack, name in margin.family.slacks(values):
                if (owner := self.owner([list(values).index(name), *margin.rows["shock"]], regime)) is not None:
                    found.append((slack, owner))
        return found

    def growth_slacks(self, x: Floats, betas_switch: bool, stationary: bool) -> list[tuple[float, int]]:
        """Under observed regimes: the lagged levels alone may not explode; with `stationary`, nor may their means."""
        margin, rows, found = self.margin, self.margin.rows, list[tuple[float, int | None]]()
        if not margin.step.weighs_betas and len(rows["betas"]) + betas_switch > 1:
            betas = np.abs(margin.part(self.inner(x), "betas").sum(axis=0))
            found.append((self._below_one(betas), self.owner(rows["betas"], int(betas.argmax()))))
        if stationary and margin.terms:
            persistence = np.abs(margin.long_run(margin.inverted(self.inner(x)))[0])
            found.append((self._below_one(persistence), self.owner([*rows["betas"], *rows["shock"]])))
        return [(slack, owner) for slack, owner in found if owner is not None]

    def _below_one(self, by_regime: Floats) -> float:
        """How far the regimes' geometric mean lies below 1."""
        if len(by_regime) == 1:
            return BELOW_ONE - min(float(by_regime[0]), 1e6)
        return BELOW_ONE - math.exp(self.sample.frequencies @ np.log(np.clip(by_regime, 1e-300, 1e6)))

    def mean_slacks(self, x: Floats, frequencies: Floats) -> list[tuple[float, int]]:
        """That the AR terms die out: in the regimes' geometric mean, their partial autocorrelations stay below 1."""
        if (owner := self.owner(self.margin.rows_of("ar"))) is None:
            return []
        largest = [largest_partial_correlation(each) for each in self.margin.ar_coefficients(self.inner(x))]
        return [(BELOW_ONE - math.exp(frequencies @ np.log(np.clip(largest, 1e-300, 1e6))), owner)]

    def forms(self) -> list[Regimes]:
        return list(np.moveaxis(self.source[self.margin.form], -1, 0))

    def powers_at_zero(self, x: Floats) -> tuple[float, float]:
        """The family's and the density's."""
        margin, inner = self.margin, self.inner(x)
        own = margin.family.power_at_zero(margin.power(inner)) if margin.shock_terms else 2.0
        return own, margin.density.power_at_zero(margin.part(inner, "shapes"))

    def has_cusps(self, x: Floats) -> bool:
        in_family, in_density = self.powers_at_zero(x)
        return in_family < CUSP_IN_FAMILY or in_density < CUSP_IN_DENSITY

    def cusp_widths(self, x: Floats) -> Floats | None:
        return self.mean_widths(x) if self.has_cusps(x) else None

    def mean_widths(self, x: Floats) -> Floats | None:
        """Half a standard error for each free parameter of the mean, and 0 for the others."""
        if len(x) not in self._widths:
            self._widths[len(x)] = self._mean_widths(len(x))
        return self._widths[len(x)]

    def _mean_widths(self, size: int) -> Floats | None:
        widths, sample, typical = np.zeros(size), self.sample, self.sample.typical(self.margin)
        for row in self.margin.rows["mean"]:
            places = self.source[row].tolist()
            for regime, place in enumerate(places):
                count = sample.n if len(set(places)) == 1 else sample.data.regime_counts[regime]
                if place >= 0:
                    widths[place] = 0.5 * typical[row] / math.sqrt(count)
        return widths if widths.any() else None

    def unidentified(self, x: Floats, switching: Collection[str] | None) -> list[int]:
        """`switching` are the groups that follow observed regimes. It is None for hidden ones."""
        margin, matrix = self.margin, self.margin.inverted(self.inner(x))
        idle = np.zeros(matrix.shape, dtype=bool)
        for regime, values in enumerate(margin.by_regime(matrix)):
            for name in (*margin.family.unidentified(values), *margin.density.unidentified(values)):
                idle[list(values).index(name), regime] = True
        # With no shock, regressor or regime to move it, the level is omega / (1 - beta): one number, not two.
        if switching is not None and not (margin.regressors or {"omega", "beta"} & set(switching)):
            margin.part(idle, "betas")[...] |= not margin.coefficients(matrix)[margin.movers].any()
        if not idle.any():
            return []
        return sorted(set(self.source[idle].tolist()) - set(self.source[~idle].tolist()) - {-1})

    def is_degenerate(self, x: Floats) -> bool:
        """Whether a shape lies on a floor, towards which exact zeros let the likelihood grow without bound."""
        margin = self.margin
        floors = [(row, slot.searched[0]) for row, slot in enumerate(margin.slots) if slot.degenerate and slot.searched]
        return any(margin.inverted(self.inner(x))[row].min() <= floor * (1 + 1e-12) for row, floor in floors)
