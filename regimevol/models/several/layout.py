"""Each series' margin, and the place of its slots among the model's vectors and matrices."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, product

import numpy as np

from regimevol.arrays import Flags, Floats, Regimes
from regimevol.models.densities.base import Shocks
from regimevol.models.margin.margin import Margin
from regimevol.models.margin.structure import Structure
from regimevol.models.parameters import Slot

# The groups whose slots are matrices, with the other series' effects off the diagonal.
MATRICES = ("alpha", "beta")


@dataclass(frozen=True)
class Cell:
    """A slot, and its place in the vector or matrix that `key` names."""

    slot: Slot
    key: str
    place: tuple[int, ...] = ()

    @property
    def is_spillover(self) -> bool:
        return self.slot.group in MATRICES and self.place[0] != self.place[1]


@dataclass(frozen=True)
class Layout:
    """A `matrix` has a row for each cell, and a column for each regime."""

    structure: Structure
    names: tuple[str, ...]
    spillovers: str
    dynamic: bool

    @property
    def series(self) -> int:
        return len(self.names)

    @property
    def spills(self) -> bool:
        return self.spillovers != "none"

    @property
    def coupled(self) -> bool:
        return self.spillovers == "all"

    @cached_property
    def margin(self) -> Margin:
        """That of any one series, without its spillovers."""
        return self.structure.margin(self.structure.family().among_series(), self.structure.names_scale)

    @cached_property
    def margins(self) -> list[Margin]:
        if not self.spills:
            return [self.margin] * self.series
        others = [tuple(j for j in range(self.series) if j != i) for i in range(self.series)]
        return [replace(self.margin, shocks_from=own, levels_from=own * self.coupled) for own in others]

    def _cell(self, slot: Slot, *place: int) -> Cell:
        return Cell(slot._replace(name=".".join([slot.name, *(self.names[i] for i in place)])), slot.name, place)

    def _places(self, slot: Slot) -> list[tuple[int, ...]]:
        if slot.group not in MATRICES:
            return [(i,) for i in range(self.series)]
        full = self.coupled if slot.group == "beta" else self.spills
        return [(i, j) for i, j in product(range(self.series), repeat=2) if full or i == j]

    @cached_property
    def cells(self) -> tuple[Cell, ...]:
        """The series' own, and then those that they share, as the kernel reads them."""
        slots, rows, everyone = self.margin.slots, self.margin.rows, range(self.series)
        rho, own = Slot("rho", "correlation", -1, 1, exclusive=True), slots[rows["mean"].stop : rows["shapes"].start]
        return (
            *(self._cell(slots[row], i) for i in everyone for row in rows["mean"]),
            *(self._cell(slot, *place) for slot in own for place in self._places(slot)),
            *(self._cell(slots[row]) for row in rows["shapes"]),
            *(replace(self._cell(rho, *pair), key="correlation") for pair in combinations(everyone, 2)),
            *(self._cell(Slot(name, "dcc", 0, 1)) for name in ("dcc_a", "dcc_b") if self.dynamic),
        )

    @cached_property
    def rows(self) -> Regimes:
        """By series, the row of each slot of its margin."""
        row_of = {(cell.key, cell.place): row for row, cell in enumerate(self.cells)}

        def row(slot: Slot, i: int) -> int:
            key, _, origin = slot.name.partition("<")
            place = (i, int(origin or i)) if slot.group in MATRICES else (i,)
            return row_of[key, () if slot.group in ("nu", "skew") else place]

        return np.array([[row(slot, i) for slot in margin.slots] for i, margin in enumerate(self.margins)])

    @cached_property
    def shared_rows(self) -> list[int]:
        return [row for row, cell in enumerate(self.cells) if not cell.place or cell.key == "correlation"]

    @property
    def shape_rows(self) -> list[int]:
        return self.shared_rows[: len(self.margin.density.slots)]

    @cached_property
    def terms(self) -> Regimes:
        """Rows for the terms of all variance equations: their own row, lag, series, signal and source series."""
        return np.array(
            [
                (self.rows[i, row], lag, i, signal, i if origin < 0 else origin)
                for i, margin in enumerate(self.margins)
                for row, signal, lag, origin in margin.terms
            ],
            dtype=np.int32,
        ).reshape(-1, 5).T  # fmt: skip

    @cached_property
    def by_key(self) -> dict[str, list[int]]:
        """The rows of each vector's or matrix's slots."""
        rows: dict[str, list[int]] = {}
        for row, cell in enumerate(self.cells):
            rows.setdefault(cell.key, []).append(row)
        return rows

    @cached_property
    def _places_by_key(self) -> dict[str, Regimes]:
        return {key: np.array([self.cells[row].place for row in rows]).T for key, rows in self.by_key.items()}

    @cached_property
    def spillover_rows(self) -> Flags:
        return np.array([cell.is_spillover for cell in self.cells])

    def parts(self, matrix: Floats) -> list[tuple[Margin, Floats]]:
        """Each series' margin, with its own matrix."""
        return list(zip(self.margins, matrix[self.rows], strict=True))

    def coefficients(self, matrix: Floats) -> Floats:
        """With the terms' coefficients in the place of the shock slots' values."""
        if not self.margin.step.reparametrised:
            return matrix
        table = matrix.copy()
        table[self.rows] = [margin.coefficients(own) for margin, own in self.parts(matrix)]
        return table

    def expected_features(self, matrix: Floats, shocks: Sequence[Sequence[Shocks]] | None = None) -> Floats:
        """By regime, feature and series, at a variance of 1. `shocks` are by series and regime."""
        parts = enumerate(self.parts(matrix))
        return np.stack(
            [margin.expected_features(own, shocks[i] if shocks else None) for i, (margin, own) in parts], -1
        )

    def array(self, matrix: Floats, key: str) -> Floats:
        """From values by slot and regime, the key's vector or matrix in each regime."""
        places = self._places_by_key.get(key, np.zeros((2 if key == "correlation" else 1, 0), dtype=int))
        found = np.zeros((matrix.shape[1], *[self.series] * len(places)))
        found[(..., *places)] = matrix[self.by_key.get(key, [])].T
        return found + found.swapaxes(1, 2) + np.eye(self.series) if key == "correlation" else found
