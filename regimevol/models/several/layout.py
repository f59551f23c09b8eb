"""Each series' margin, and the place of its slots among the model's vectors and matrices."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from regimevol.arrays import Flags, Floats, Regimes
from regimevol.models.densities import DENSITIES
from regimevol.models.densities.base import Density, Shocks
from regimevol.models.densities.student import NU
from regimevol.models.margin.margin import Margin
from regimevol.models.margin.structure import Structure
from regimevol.models.parameters import Slot

# The groups whose slots are matrices, with the other series' effects off the diagonal.
MATRICES = ("alpha", "beta")
COPULA_NU = NU._replace(name="copula_nu", group="copula_nu", guess=10)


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

    structures: tuple[Structure, ...]
    """By series. They differ at most in the variance equation and, under a copula, in the distribution."""
    names: tuple[str, ...]
    spillovers: str
    correlation: str
    copula: str | None

    @property
    def structure(self) -> Structure:
        return self.structures[0]

    @property
    def dynamic(self) -> bool:
        return self.correlation != "constant"

    @property
    def dynamic_keys(self) -> tuple[str, ...]:
        return {"constant": (), "dcc": ("dcc_a", "dcc_b"), "adcc": ("dcc_a", "dcc_b", "dcc_g")}[self.correlation]

    @property
    def density(self) -> type[Density]:
        """That of the vector which the correlation model runs on."""
        return DENSITIES[self.copula or self.structure.distribution]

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
    def _alone(self) -> list[Margin]:
        scaled = any(each.names_scale for each in self.structures)
        made = {each: each.margin(each.family().among_series(), scaled) for each in self.structures}
        return [made[each] for each in self.structures]

    @property
    def margin(self) -> Margin:
        """The first series', without its spillovers. All have its mean, factors and start-up rule."""
        return self._alone[0]

    @cached_property
    def sums_squares(self) -> bool:
        """Whether the variance equations are one system of matrices, as those with spillovers always are."""
        alike = len({(each.family, each.regressors) for each in self._alone}) == 1
        return alike and self.margin.family.sums_squares

    @cached_property
    def margins(self) -> list[Margin]:
        if not self.spills:
            return self._alone
        others = [tuple(j for j in range(self.series) if j != i) for i in range(self.series)]
        pairs = zip(self._alone, others, strict=True)
        return [replace(margin, shocks_from=own, levels_from=own * self.coupled) for margin, own in pairs]

    def _cell(self, slot: Slot, *place: int) -> Cell:
        return Cell(slot._replace(name=".".join([slot.name, *(self.names[i] for i in place)])), slot.name, place)

    def _places(self, slot: Slot, i: int) -> list[tuple[int, ...]]:
        if slot.group not in MATRICES:
            return [(i,)]
        full = self.coupled if slot.group == "beta" else self.spills
        return [(i, j) for j in range(self.series) if full or i == j]

    @cached_property
    def cells(self) -> tuple[Cell, ...]:
        """The series' own, and then those that they share, as the kernel reads them."""
        mean, everyone, by_key = self.margin.rows["mean"], range(self.series), dict[str, list[Cell]]()
        for i, margin in enumerate(self._alone):
            for slot in margin.slots[mean.stop : None if self.copula else margin.rows["shapes"].start]:
                by_key.setdefault(slot.name, []).extend(self._cell(slot, *place) for place in self._places(slot, i))
        rho = Slot("rho", "correlation", -1, 1, exclusive=True)
        shapes = (
            [COPULA_NU] * len(self.density.slots)
            if self.copula
            else self.margin.slots[self.margin.rows["shapes"].start :]
        )
        return (
            *(self._cell(self.margin.slots[row], i) for i in everyone for row in mean),
            *(cell for cells in by_key.values() for cell in cells),
            *map(self._cell, shapes),
            *(replace(self._cell(rho, *pair), key="correlation") for pair in combinations(everyone, 2)),
            *(self._cell(Slot(name, name if name == "dcc_g" else "dcc", 0, 1)) for name in self.dynamic_keys),
        )

    @cached_property
    def rows(self) -> list[Regimes]:
        """By series, the row of each slot of its margin."""
        row_of = {(cell.key, cell.place): row for row, cell in enumerate(self.cells)}

        def row(slot: Slot, i: int) -> int:
            key, _, origin = slot.name.partition("<")
            place = (i, int(origin or i)) if slot.group in MATRICES else (i,)
            return row_of[key, () if slot.group in ("nu", "skew") and not self.copula else place]

        return [np.array([row(slot, i) for slot in margin.slots]) for i, margin in enumerate(self.margins)]

    def with_parts(self, matrix: Floats, parts: Iterable[Floats]) -> Floats:
        """A copy with each series' own matrix in its rows."""
        matrix = matrix.copy()
        for rows, own in zip(self.rows, parts, strict=True):
            matrix[rows] = own
        return matrix

    def dynamics_of(self, matrix: Floats) -> tuple[float, float, float]:
        """DCC's a and b and ADCC's g, each 0 where the model lacks it."""
        a, b, g = [*matrix[len(matrix) - len(self.dynamic_keys) :, 0].tolist(), 0.0, 0.0, 0.0][:3]
        return a, b, g

    @cached_property
    def shared_rows(self) -> list[int]:
        return [row for row, cell in enumerate(self.cells) if not cell.place or cell.key == "correlation"]

    @property
    def shape_rows(self) -> list[int]:
        return self.shared_rows[: len(self.density.slots)]

    @cached_property
    def terms(self) -> Regimes:
        """Rows for the terms of all variance equations: their own row, lag, series, signal and source series."""
        return np.array(
            [
                (self.rows[i][row], lag, i, signal, i if origin < 0 else origin)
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
        return [(margin, matrix[rows]) for margin, rows in zip(self.margins, self.rows, strict=True)]

    def expected_features(self, matrix: Floats, shocks: Sequence[Sequence[Shocks]] | None = None) -> Floats:
        """By regime, feature and series, at a variance of 1. `shocks` are by series and regime."""
        parts = enumerate(self.parts(matrix))
        return np.stack(
            [margin.expected_features(own, shocks[i] if shocks else None) for i, (margin, own) in parts], -1
        )

    def array(self, matrix: Floats, key: str) -> Floats:
        """From values by slot and regime, the key's vector or matrix in each regime. A series without it has NaN."""
        places = self._places_by_key.get(key, np.zeros((2 if key == "correlation" else 1, 0), dtype=int))
        found = np.zeros((matrix.shape[1], *[self.series] * len(places)))
        if key != "correlation":
            found[:, np.setdiff1d(np.arange(self.series), places[0])] = np.nan
        found[(..., *places)] = matrix[self.by_key.get(key, [])].T
        return found + found.swapaxes(1, 2) + np.eye(self.series) if key == "correlation" else found
