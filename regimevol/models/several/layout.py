"""The model's coefficients, in the order in which the kernel reads them."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, product

import numpy as np

from regimevol.arrays import Floats, Regimes
from regimevol.models.distributions import shape_slots
from regimevol.models.mean import MeanEquation
from regimevol.models.parameters import Slot
from regimevol.spec import Spec


@dataclass(frozen=True)
class Cell:
    """A slot, and its place in the vector or matrix that `key` names."""

    slot: Slot
    key: str
    place: tuple[int, ...] = ()

    @property
    def is_spillover(self) -> bool:
        return self.slot.group in ("alpha", "beta") and self.place[0] != self.place[1]


@dataclass(frozen=True)
class Layout:
    names: tuple[str, ...]
    mean: MeanEquation
    kind: str
    arch_lags: int
    garch_lags: int
    spillovers: str
    regressors: tuple[str, ...]
    student: bool
    dynamic: bool

    @classmethod
    def of(cls, spec: Spec, dummies: tuple[str, ...]) -> "Layout":
        variance = spec.variance
        return cls(
            spec.targets, MeanEquation.of(spec, dummies), variance.kind, variance.arch_lags, variance.garch_lags,
            variance.spillovers, tuple(variance.regressors), spec.distribution.kind == "t", spec.correlation == "dcc",
        )  # fmt: skip

    @property
    def series(self) -> int:
        return len(self.names)

    @property
    def linear(self) -> int:
        return len(self.mean.linear_slots())

    @property
    def ma_lags(self) -> int:
        return max(self.mean.ma, default=0)

    @property
    def alphas(self) -> tuple[str, ...]:
        """One matrix per kind of squared shock."""
        return ("alpha_pos", "alpha_neg") if self.kind == "gjr" else ("alpha",)

    @property
    def feature_kinds(self) -> int:
        return len(self.alphas)

    @property
    def coupled(self) -> bool:
        return self.spillovers == "all"

    @property
    def depth(self) -> int:
        return max(self.arch_lags, self.garch_lags, self.ma_lags)

    def _entries(self, full: bool) -> list[tuple[int, int]]:
        return [(i, j) for i, j in product(range(self.series), repeat=2) if full or i == j]

    def _cell(self, slot: Slot, *place: int) -> Cell:
        return Cell(slot._replace(name=".".join([slot.name, *(self.names[i] for i in place)])), slot.name, place)

    @cached_property
    def _variance_terms(self) -> list[tuple[Cell, int, int]]:
        """Each with its signal and its lag. The signals are intercepts, squared shocks, then variances."""
        m, first = self.series, 1 + len(self.regressors)
        intercepts = [
            Slot("omega", "omega", 0, unit=2),
            *(Slot(f"c.{name}", "variance_regressors", unit=2) for name in self.regressors),
        ]
        terms = [(self._cell(slot, i), row, 0) for row, slot in enumerate(intercepts) for i in range(m)]
        for lag, (kind, stem) in product(range(1, self.arch_lags + 1), enumerate(self.alphas)):
            slot, entries = Slot(f"{stem}{lag}", "alpha", 0), self._entries(self.spillovers != "none")
            terms += [(self._cell(slot, i, j), first + kind * m + j, lag) for i, j in entries]
        for lag in range(1, self.garch_lags + 1):
            slot, entries = Slot(f"beta{lag}", "beta", 0), self._entries(self.coupled)
            terms += [(self._cell(slot, i, j), first + self.feature_kinds * m + j, lag) for i, j in entries]
        return terms

    @cached_property
    def terms(self) -> Regimes:
        return np.array([(cell.place[0], row, lag) for cell, row, lag in self._variance_terms], dtype=np.int32)

    @cached_property
    def cells(self) -> tuple[Cell, ...]:
        slots, everyone = self.mean.slots(), range(self.series)
        rho = Slot("rho", "correlation", -1, 1, exclusive=True)
        shared = [
            *shape_slots("t" if self.student else "normal"),
            *(Slot(name, "dcc", 0, 1) for name in ("dcc_a", "dcc_b") if self.dynamic),
        ]
        return (
            *(self._cell(slot, i) for i in everyone for slot in slots[: self.linear]),
            *(self._cell(slot, i) for i in everyone for slot in slots[self.linear :]),
            *(cell for cell, _, _ in self._variance_terms),
            *(self._cell(slot) for slot in shared[: self.student]),
            *(replace(self._cell(rho, *pair), key="correlation") for pair in combinations(everyone, 2)),
            *(self._cell(slot) for slot in shared[self.student :]),
        )

    @cached_property
    def by_key(self) -> dict[str, list[int]]:
        """The rows of each vector's or matrix's slots."""
        rows: dict[str, list[int]] = {}
        for row, cell in enumerate(self.cells):
            rows.setdefault(cell.key, []).append(row)
        return rows

    @cached_property
    def unit_powers(self) -> Floats:
        """By slot and series, the power of that series' unit that the slot's value carries."""
        powers = np.zeros((len(self.cells), self.series))
        for row, cell in enumerate(self.cells):
            if cell.is_spillover:
                powers[row, cell.place] = 2, -2
            elif cell.place:
                powers[row, cell.place[0]] = cell.slot.unit
        return powers

    def array(self, matrix: Floats, key: str) -> Floats:
        """From values by slot and regime, the key's number, vector or matrix in each regime."""
        rows = self.by_key.get(key, [])
        rank = len(self.cells[rows[0]].place) if rows else 2 if key == "correlation" else 1
        found = np.zeros((matrix.shape[1], *[self.series] * rank))
        for row in rows:
            np.moveaxis(found, 0, -1)[self.cells[row].place] = matrix[row]
        return found + found.swapaxes(1, 2) + np.eye(self.series) if key == "correlation" else found
