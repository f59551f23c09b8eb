"""One table of a model's parameters, which everything else reads."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from regimevol.arrays import Floats, Regimes
from regimevol.errors import suggestion
from regimevol.spec.limits import MAX_PARAMETERS

DISPLAY_ORDER = (
    "mu", "ar", "ma", "regressors", "in_mean", "omega", "alpha", "gamma", "lambda", "beta", "phi", "kappa", "d",
    "long_rho", "long_phi", "delta", "variance_regressors", "g", "factors", "nu", "skew", "correlation", "dcc", "dcc_g",
    "copula_nu", "transition", "transition_by",
)  # fmt: skip
VARIANCE_GROUPS = frozenset(
    {"omega", "alpha", "gamma", "lambda", "beta", "phi", "kappa", "d", "long_rho", "long_phi", "variance_regressors"}
)


class ParameterError(ValueError):
    """A fault in the keys that describe parameters. `build_model` adds the place in the spec."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(key, cause)
        self.key, self.cause = key, cause


class Slot(NamedTuple):
    """A coefficient of the model. It is one parameter, or one per regime where its group switches."""

    name: str
    group: str
    lower: float = -math.inf
    upper: float = math.inf
    unit: float = 0
    """The power of the data's unit that the value carries."""
    neutral: float = 0.0
    """The value at which the model reduces to one without this slot."""
    implied: bool = False
    """Always at its neutral value, and not shown."""
    exclusive: bool = False
    """A fixed value may not equal a bound."""
    searched: tuple[float, float] | None = None
    """Where estimation stops it, if that is short of its bounds."""
    inverted: bool = False
    """Whether it is estimated as its inverse, because its neutral value lies at infinity."""
    guess: float | None = None
    """Where a search starts, if not at the neutral value."""
    scatter: tuple[float, float] | None = None
    """The range of random starts, as it is estimated."""
    degenerate: bool = False
    """Whether exact zeros let the likelihood grow without bound as it falls."""


@dataclass(frozen=True)
class Parameter:
    name: str
    slot: Slot
    regime: int | None
    fixed: float | None

    @property
    def is_reference(self) -> bool:
        """The first regime's scale, which is 1 by definition."""
        return (self.slot.group, self.regime) == ("g", 0)


class ParameterTable:
    """Parameters in the order of results. A vector of `values` has one entry for each, fixed ones too."""

    def __init__(
        self, slots: Sequence[Slot], regime_count: int, switching: Collection[str], fixed: Mapping[str, Any]
    ) -> None:
        self.slots, self.regime_count = tuple(slots), regime_count
        self.row = {slot.name: row for row, slot in enumerate(slots)}
        listed = {key for key, value in fixed.items() if isinstance(value, list | tuple)}
        self.switching = frozenset(switching) | {
            slot.group for slot in slots if {slot.name, slot.group} & listed and slot.group != "delta"
        }
        cells = [
            (row, regime)
            for row in sorted(range(len(slots)), key=lambda row: _place(slots[row]))
            if not slots[row].implied
            for regime in (range(regime_count) if self.switches(slots[row]) else [None])
        ]
        if len(cells) > MAX_PARAMETERS:
            raise ParameterError("", f"the model has {len(cells)} parameters; the limit is {MAX_PARAMETERS}.")
        self.names = tuple(slots[row].name + ("" if j is None else f"[{j + 1}]") for row, j in cells)
        self.position = {name: position for position, name in enumerate(self.names)}
        # For each slot and regime, the position of its value; implied slots point past the end.
        self.index = np.full((len(slots), regime_count), len(cells))
        for position, (row, regime) in enumerate(cells):
            self.index[row, slice(None) if regime is None else regime] = position
        self.cell_rows = np.array([row for row, _ in cells], dtype=int)
        self.cell_regimes = np.array([regime or 0 for _, regime in cells], dtype=int)
        held = self.resolve(fixed, "parameters")
        for name, (row, regime) in zip(self.names, cells, strict=True):
            if (slots[row].group, regime) == ("g", 0) and held.setdefault(name, 1.0) != 1:
                raise ParameterError("parameters.g", "the first regime's scale is 1 by definition. Write 1.")
        self.parameters = tuple(
            Parameter(name, slots[row], regime, held.get(name))
            for name, (row, regime) in zip(self.names, cells, strict=True)
        )
        self.free = np.array([p for p, each in enumerate(self.parameters) if each.fixed is None], dtype=int)
        self.fixed_values = np.array([held.get(name, math.nan) for name in self.names])
        self._implied = np.array([[slot.neutral if slot.implied else 0.0] for slot in slots])
        self._shown = self.index < len(cells)
        self._safe_index = np.where(self._shown, self.index, 0)

    def switches(self, slot: Slot) -> bool:
        return self.regime_count > 1 and slot.group in self.switching and not slot.implied

    def rows(self, *groups: str) -> list[int]:
        return [row for row, slot in enumerate(self.slots) if slot.group in groups]

    def matrix(self, values: Any) -> Any:
        """Values by slot and regime. Leading axes pass through."""
        return np.where(self._shown, values[..., self._safe_index], self._implied)

    def vector(self, matrix: Any) -> Any:
        return matrix[..., self.cell_rows, self.cell_regimes]

    def sources(self, free: Any) -> Regimes:
        """By slot and regime, the place of its value among those parameters, or -1."""
        among = np.full(len(self.names) + 1, -1, dtype=np.int32)
        among[free] = np.arange(len(free))
        return among[self.index]

    def named(self, values: Floats) -> dict[str, float]:
        return dict(zip(self.names, values.tolist(), strict=True))

    @property
    def free_per_regime(self) -> int:
        """The most free parameters that one regime has to itself."""
        own = [each.regime for each in self.parameters if each.fixed is None and each.regime is not None]
        return max(map(own.count, set(own)), default=0)

    def resolve(self, given: Mapping[str, Any], block: str) -> dict[str, float]:
        """By parameter name, the values that a spec gives by name, by slot or by group."""
        resolved = {}
        for key, value in sorted(given.items(), key=lambda item: item[0].endswith("]")):
            for position, item in self._positions(key, value, f"{block}.{key}"):
                if item is not None:
                    slot = self.slots[self.cell_rows[position]]
                    resolved[self.names[position]] = _checked(item, slot, f"{block}.{key}")
        return resolved

    def _positions(self, key: str, value: Any, place: str) -> Iterable[tuple[int, Any]]:
        if key in self.position and not isinstance(value, list | tuple):
            return [(self.position[key], value)]
        rows = [self.row[key]] if key in self.row else self.rows(key)
        if len(rows) != 1 or self.slots[rows[0]].implied:
            shown = [slot.name for slot in self.slots if not slot.implied]
            if key.partition("[")[0] in self.position:
                raise ParameterError(place, "that parameter does not switch. Add its group to `switching`.")
            raise ParameterError(
                place, f"this model has no such parameter. {suggestion(key, dict.fromkeys([*shown, *self.names]))}"
            )
        positions = self.index[rows[0]].tolist()
        if not isinstance(value, list | tuple):
            return [(position, value) for position in positions]
        if len(value) != self.regime_count or len(set(positions)) != self.regime_count:
            count = len(set(positions))
            raise ParameterError(place, f"the list has {len(value)} values, and the model has {count}. Match them.")
        return zip(positions, value, strict=True)


def _place(slot: Slot) -> tuple[int, str, bool]:
    """A component's phi and kappa stand together."""
    if slot.group in ("phi", "kappa"):
        return DISPLAY_ORDER.index("phi"), slot.name.removeprefix(slot.group), slot.group == "kappa"
    return DISPLAY_ORDER.index(slot.group), "", False


def _checked(value: Any, slot: Slot, place: str) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e300:
        raise ParameterError(place, f"{value!r} is not a finite number. Write one, or null to estimate it.")
    if not slot.lower <= value <= slot.upper or (slot.exclusive and value in (slot.lower, slot.upper)):
        opening, closing = "()" if slot.exclusive else "[]"
        allowed = f"{opening}{slot.lower:g}, {slot.upper:g}{closing}"
        raise ParameterError(place, f"{value:g} is outside the range of `{slot.name}`. Use a value in {allowed}.")
    return float(value)


def switching_groups(asked: Collection[str] | None, default: Collection[str], slots: Iterable[Slot]) -> frozenset[str]:
    present = {slot.group for slot in slots if not slot.implied}
    for group in asked or ():
        if group not in present:
            choices = ", ".join(each for each in DISPLAY_ORDER if each in present and each != "delta")
            raise ParameterError("switching", f"this model has no `{group}` to switch. It has: {choices}.")
    return frozenset(default if asked is None else asked) & present
