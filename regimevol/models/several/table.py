"""The parameter table of several series, which also reads vectors and matrices."""

from collections.abc import Collection, Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from regimevol.data.dataset import Dataset
from regimevol.models.margin.bounds import can_rescale, check_fixed, default_switching, require_one_scale
from regimevol.models.margin.sample import ScaledSample
from regimevol.models.parameters import ParameterError, ParameterTable, switching_groups
from regimevol.models.several.correlations import completed
from regimevol.models.several.layout import Layout


class SeveralTable(ParameterTable):
    def __init__(
        self, layout: Layout, regime_count: int, switching: Collection[str] | None, fixed: Mapping[str, Any]
    ) -> None:
        self.layout, slots = layout, [cell.slot for cell in layout.cells]
        if len({slot.name for slot in slots}) < len(slots):
            raise ParameterError("target", "the dots in these names give two parameters one name. Rename a series.")
        asked = switching_groups(
            switching if regime_count > 1 else (), default_switching(*layout.margins) | {"correlation"}, slots
        )
        listed = {
            name
            for key, value in fixed.items()
            for name, item in self._expand(key, value, f"parameters.{key}")
            if _rank(item)
        }
        if dynamic := listed & set(layout.dynamic_keys):
            raise ParameterError(f"parameters.{min(dynamic)}", "it is the same in every regime. Give one number.")
        asked |= {slot.group for slot in slots if slot.name in listed or slot.group == "g"} - {"delta"}
        super().__init__(slots, regime_count, asked, fixed)
        for margin, rows in zip(layout.margins, layout.rows, strict=True) if fixed else ():
            check_fixed(margin, self, rows)
        for margin in layout.margins:
            require_one_scale(margin, self)

    @cached_property
    def can_rescale(self) -> bool:
        return all(can_rescale(self.layout.margins[i], self, rows) for i, rows in enumerate(self.layout.rows))

    def samples(self, data: Dataset, rescale: bool = True) -> list[ScaledSample]:
        margin, rescale = self.layout.margin, rescale and self.can_rescale
        return [ScaledSample(margin.mean, data, rescale, margin.unscored, name) for name in self.layout.names]

    def resolve(self, given: Mapping[str, Any], block: str) -> dict[str, float]:
        """A single entry wins over the vector or matrix that has it."""
        resolved: dict[str, float] = {}
        for key in sorted(given, key=lambda key: (key.partition("[")[0] not in self.layout.by_key, key.endswith("]"))):
            place = f"{block}.{key}"
            for name, item in self._expand(key, given[key], place):
                try:
                    resolved |= super().resolve({name: item}, block)
                except ParameterError as error:
                    raise ParameterError(place, error.cause) from None
        if resolved:
            self._check_together(resolved, next((key for key in given if key.startswith(("corr", "rho"))), ""), block)
        return resolved

    def _check_together(self, values: Mapping[str, float], key: str, block: str) -> None:
        if values.get("dcc_a", 0) + values.get("dcc_b", 0) >= 1:
            name = "dcc_b" if "dcc_b" in values else "dcc_a"
            raise ParameterError(f"{block}.{name}", "`dcc_a` + `dcc_b` must stay below 1. Lower one.")
        if values.get("dcc_a", 0) + values.get("dcc_b", 0) + values.get("dcc_g", 0) / 2 >= 1:
            raise ParameterError(f"{block}.dcc_g", "`dcc_a` + `dcc_b` + `dcc_g` / 2 must stay below 1. Lower one.")
        matrix = np.array([*(values.get(name, np.nan) for name in self.names), 0])[self.index]
        for regime, correlation in enumerate(self.layout.array(matrix, "correlation") if key else (), 1):
            if completed(correlation, np.eye(len(correlation))) is None:
                whose = f" of regime {regime}" if "correlation" in self.switching and self.regime_count > 1 else ""
                raise ParameterError(
                    f"{block}.{key}",
                    f"the correlation matrix{whose} is not positive definite, so no series can have these "
                    "correlations together. Move them towards 0.",
                )

    def _expand(self, key: str, value: Any, place: str) -> Iterator[tuple[str, Any]]:
        """Names of slots or parameters, each with a number or a list over regimes."""
        layout, (stem, bracket, regime) = self.layout, key.partition("[")
        stem = self._canonical(stem)
        cells = [layout.cells[row] for row in layout.by_key.get(stem, ()) if not layout.cells[row].slot.implied]
        if not cells or not cells[0].place:
            yield stem + bracket + regime, value
            return
        rank, m = len(cells[0].place), layout.series
        is_matrix = rank == 2
        if not _rank(value) and not any(cell.is_spillover for cell in cells):
            yield from ((cell.slot.name + bracket + regime, value) for cell in cells)
            return
        by_regime = _rank(value) == rank + 1 and not bracket
        arrays = value if by_regime else [value]
        if not all(_has_shape(each, m, rank) for each in arrays):
            shape = f"a {m} × {m} matrix, as a list of rows" if is_matrix else f"a vector of {m} values"
            raise ParameterError(
                place,
                f"this has the wrong shape. Write {shape}, in the order {', '.join(layout.names)}"
                + ("." if bracket else "; or a list of those, one per regime."),
            )
        if stem == "correlation":
            arrays = [_upper_triangle(each, place) for each in arrays]
        elif is_matrix and len(cells) < m * m:
            self._require_diagonal(arrays, stem, place)
        for cell in cells:
            items = [each[cell.place[0]][cell.place[1]] if is_matrix else each[cell.place[0]] for each in arrays]
            yield cell.slot.name + bracket + regime, items if by_regime else items[0]

    def _canonical(self, stem: str) -> str:
        """A correlation is the same whichever series is named first, and a group with one key stands for it."""
        names, keys = self.layout.names, self.layout.by_key
        if stem in keys:
            return stem
        if stem.startswith("rho."):
            pairs = ((first, second) for i, first in enumerate(names) for second in names[i + 1 :])
            return next((f"rho.{a}.{b}" for a, b in pairs if stem == f"rho.{b}.{a}"), stem)
        group = "correlation" if stem == "rho" else stem
        in_group = [key for key, rows in keys.items() if self.layout.cells[rows[0]].slot.group == group]
        return in_group[0] if len(in_group) == 1 else stem

    def _require_diagonal(self, arrays: list[Any], stem: str, place: str) -> None:
        names = self.layout.names
        for each in arrays:
            for i, j in np.ndindex(len(names), len(names)):
                if i != j and each[i][j] not in (0, None):
                    raise ParameterError(
                        place,
                        f"it lets `{names[j]}` enter the variance of `{names[i]}`, which `spillovers: "
                        f"{self.layout.spillovers}` rules out. Write 0 there, or set `variance.spillovers` to "
                        f"`{'all' if stem.startswith('beta') else 'arch'}`.",
                    )


def _rank(value: Any) -> int:
    return 1 + _rank(value[0] if value else None) if isinstance(value, list | tuple) else 0


def _has_shape(value: Any, size: int, rank: int) -> bool:
    if not isinstance(value, list | tuple):
        return rank == 0
    return rank > 0 and len(value) == size and all(_has_shape(item, size, rank - 1) for item in value)


def _upper_triangle(matrix: Any, place: str) -> Any:
    for i, j in np.ndindex(len(matrix), len(matrix)):
        if i == j and matrix[i][j] != 1:
            raise ParameterError(place, f"row {i + 1} has {matrix[i][j]!r} on the diagonal. Write 1.")
        if matrix[i][j] != matrix[j][i]:
            raise ParameterError(place, f"the matrix is not symmetric in row {i + 1}, column {j + 1}. Match the two.")
    return matrix
