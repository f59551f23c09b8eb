"""The parameter table with a transition matrix."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from regimevol.arrays import Floats
from regimevol.data.transition_drivers import driver_column
from regimevol.models.parameters import ParameterError, ParameterTable, Slot

# Given probabilities may miss a sum of 1 by this much.
ROUNDING = 1e-6
FARTHEST_LOGIT = 200
# Per standard deviation of the driver. At this size the driver decides the move outright.
STEEPEST = 20.0


def probability_name(origin: int, destination: int) -> str:
    return f"p[{origin + 1},{destination + 1}]"


def driven_transitions(base: Floats, slopes: Floats, drivers: Floats) -> Floats:
    """As `kernels/hidden_drivers.pxi` has them. `drivers` are standardised, with the driver on their first axis."""
    weights = base * np.exp(np.clip(np.tensordot(drivers, slopes, (0, 0)), -FARTHEST_LOGIT, FARTHEST_LOGIT))
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True))


def stationary_distribution(transition: Floats) -> Floats | None:
    """None for a chain that has more than one."""
    system = np.eye(len(transition)) - transition + 1
    if abs(np.linalg.det(system)) < 1e-12:
        return None
    found = np.linalg.solve(system.T, np.ones(len(transition)))
    return np.where(found > 1e-13, found, 0.0)


class HiddenTable(ParameterTable):
    """Every p[i,j] is a parameter. One in each row is 1 less the others, so it is neither free nor fixed.

    `cells` are values by slot and state; then each driver's matrix of slopes; and last the transition matrix.
    """

    def __init__(
        self,
        slots: Sequence[Slot],
        count: int,
        switching: Collection[str],
        fixed: Mapping[str, Any],
        drivers: Sequence[str] = (),
    ) -> None:
        self.regime_count, self.coefficients = count, tuple(slots)
        names = [[probability_name(i, j) for j in range(count)] for i in range(count)]
        given = self._spelt_out(fixed, "parameters")
        dependent = [_complete_row(given, row, state) for state, row in enumerate(names)]
        slopes = [
            Slot(f"{driver_column(name)}[{i + 1},{j + 1}]", "transition_by", implied=i == j)
            for name in drivers
            for i, j in np.ndindex(count, count)
        ]
        chances = [Slot(name, "transition", 0, 1) for row in names for name in row]
        super().__init__([*slots, *slopes, *chances], count, switching, given)
        self.cell_index = self.as_cells(self.index)
        self.dependent = np.array(dependent, dtype=np.int32)
        self.estimated = self.free
        """The free parameters and the probabilities that follow from them."""
        following = {self.position[row[column]] for row, column in zip(names, dependent, strict=True)}
        self.free = np.array([each for each in self.estimated.tolist() if each not in following], dtype=int)
        self.given = self.as_cells(self.matrix(self.fixed_values))
        """The fixed cells, and NaN in the others."""
        transition = self.given[-count:]
        if stationary_distribution(np.where(np.isnan(transition), self.room[:, None] / self.open, transition)) is None:
            cause = "the states fall into groups that never reach each other. Let some probability link them."
            raise ParameterError("parameters.transition", cause)

    @property
    def room(self) -> Floats:
        """What the fixed probabilities of each row leave to the others."""
        return np.maximum(1 - np.nansum(self.given[-self.regime_count :], axis=1), 0)

    @property
    def open(self) -> Floats:
        return np.maximum(np.isnan(self.given[-self.regime_count :]).sum(axis=1, keepdims=True), 1)

    def as_cells(self, by_slot: Any) -> Any:
        """From an array by slot and regime, in which each probability is a slot."""
        count, rows = self.regime_count, len(self.coefficients)
        return np.concatenate([by_slot[:rows], by_slot[rows:, 0].reshape(-1, count)])

    def cells(self, values: Floats) -> Floats:
        """The dependent probabilities are worked out anew, so each row sums to 1."""
        cells = self.as_cells(self.matrix(values))
        transition, rows = cells[-self.regime_count :], np.arange(self.regime_count)
        transition[rows, self.dependent] = 0
        rest = 1 - transition.sum(axis=1)
        if rest.min() < -ROUNDING:
            raise ParameterError("parameters.transition", f"row {rest.argmin() + 1} sums to more than 1. Lower it.")
        transition[rows, self.dependent] = np.where(rest > 1e-13, rest, 0)
        return cells

    def values(self, cells: Floats) -> Floats:
        values = np.empty(len(self.names) + 1)
        values[self.cell_index] = cells
        return values[:-1]

    def resolve(self, given: Mapping[str, Any], block: str) -> dict[str, float]:
        return super().resolve(self._spelt_out(given, block), block)

    def _spelt_out(self, given: Mapping[str, Any], block: str) -> dict[str, Any]:
        """With `transition` as single probabilities."""
        spelt, count = dict(given), self.regime_count
        for key, value in given.items():
            if key.startswith(("p[", "p.")) and isinstance(value, list | tuple):
                raise ParameterError(f"{block}.{key}", "a probability is one number. Give a matrix as `transition`.")
        if (rows := spelt.pop("transition", None)) is None:
            return spelt
        if not all(isinstance(each, list | tuple) and len(each) == count for each in [rows, *_items(rows)]):
            cause = f"{count} states need {count} rows of {count} probabilities. Match it to `regimes.states`."
            raise ParameterError(f"{block}.transition", cause)
        return {probability_name(i, j): value for i, row in enumerate(rows) for j, value in enumerate(row)} | spelt


def _items(value: Any) -> Sequence[Any]:
    return value if isinstance(value, list | tuple) else ()


def _complete_row(given: dict[str, Any], names: list[str], state: int) -> int:
    """Fixes what a row's given probabilities imply, and returns the column that depends on the others."""
    known = {name: given[name] for name in names if given.get(name) is not None}
    for name, value in known.items():
        if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= 1:
            key = "transition" if len(known) == len(names) else name
            raise ParameterError(f"parameters.{key}", f"{value!r} is no probability. Use a number from 0 to 1.")
    rest, unknown = 1 - sum(known.values()), [name for name in names if name not in known]
    if rest < -ROUNDING or (rest > ROUNDING and not unknown):
        cause = f"the probabilities from state {state + 1} sum to {1 - rest:.8g}. Make each row sum to 1."
        raise ParameterError("parameters.transition", cause)
    if len(unknown) > 1 and rest > 1e-12:
        return state if names[state] in unknown else names.index(unknown[-1])
    given.update(dict.fromkeys(unknown, max(rest, 0.0)))
    return max(range(len(names)), key=lambda column: given[names[column]])
