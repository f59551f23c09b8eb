"""Everything about a hidden-regime model that does not depend on the data, worked out once."""

import json
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from regimevol.arrays import Floats
from regimevol.data.dataset import Dataset
from regimevol.data.transition_drivers import driver_column
from regimevol.models.families.garch import Garch
from regimevol.models.families.gjr import LeveragedArch
from regimevol.models.hidden.table import HiddenTable, driven_transitions
from regimevol.models.margin.bounds import can_rescale, check_fixed, require_one_scale
from regimevol.models.margin.sample import ScaledSample
from regimevol.models.margin.structure import Structure
from regimevol.models.parameters import VARIANCE_GROUPS, ParameterError, switching_groups

MAX_JOINT_STATES = 1024
# In the kernel's order. Under `own`, each state's variance runs on its own residuals.
RECURSIONS = ("own", "haas", "gray", "klaassen")


@dataclass(frozen=True)
class HiddenStructure(Structure):
    recursion: str = "haas"
    leverage: bool = False
    drivers: tuple[str, ...] = ()


class HiddenBlueprint:
    """One margin, whose regimes are the states. `cells` are its matrix with the chain's rows below."""

    def __init__(self, structure: HiddenStructure) -> None:
        self.structure, self.count = structure, structure.regime_count
        self.order = structure.arch_lags if structure.kind == "swarch" else 0
        """The days before today whose states enter today's variance."""
        self.joint = self.count ** (self.order + 1)
        if self.joint > MAX_JOINT_STATES:
            raise ParameterError(
                "variance.arch_lags",
                f"{self.count} states and {self.order} lags make {self.joint:,} joint states; the limit is "
                f"{MAX_JOINT_STATES:,}. Use fewer of either, or `variance: garch` for a long memory.",
            )
        self.is_swarch = structure.kind == "swarch"
        family = (
            (LeveragedArch if structure.leverage else Garch)(self.order, 0) if self.is_swarch else structure.family()
        )
        scaled = self.is_swarch and (structure.switching is None or structure.names_scale)
        self.margin = margin = structure.margin(family, scaled)
        switching = switching_groups(structure.switching, () if self.is_swarch else VARIANCE_GROUPS, margin.slots)
        switching |= {"g"} if scaled else set()
        self.table = HiddenTable(margin.slots, self.count, switching, json.loads(structure.fixed), structure.drivers)
        if not margin.terms:
            require_one_scale(margin, self.table)
        check_fixed(margin, self.table, range(len(margin.slots)))
        self.mean_switches = any(self.table.switches(slot) for slot in margin.mean.slots())
        self.means_differ = self.mean_switches or margin.mean.in_mean is not None
        self.is_garch = bool(margin.terms or margin.family.power != 2 or margin.family.logarithmic) and not self.order
        """Whether each state has a recursion of its own."""
        self.recursion = structure.recursion if self.is_garch else "own"
        self.collapses = self.recursion in ("gray", "klaassen")
        self.feedback = self.collapses or (self.means_differ and (self.is_garch or bool(margin.mean.ma)))
        """Whether the margins depend on the filter's probabilities."""
        self.unscored = self.order or margin.unscored

    @property
    def title(self) -> str:
        if self.is_swarch:
            return f"SWARCH{'-L' * self.structure.leverage}({self.count},{self.order})"
        if not self.is_garch:
            return f"{self.count} hidden states of {'regressed' if self.margin.regressors else 'constant'} variance"
        return f"{self.count}-state {self.margin.family.title} with {self.recursion.title()}'s recursion"

    @property
    def is_linear(self) -> bool:
        """Whether the states' levels follow a linear system, whose moments are exact."""
        return not (self.collapses or self.margin.family.logarithmic)

    @cached_property
    def can_rescale(self) -> bool:
        return can_rescale(self.margin, self.table, range(len(self.margin.slots)))

    def sample(self, data: Dataset, rescale: bool = True) -> ScaledSample:
        return ScaledSample(self.margin.mean, data, rescale and self.can_rescale, self.unscored)

    def matrix(self, cells: Any) -> Any:
        return cells[: len(self.margin.slots)]

    def slopes(self, cells: Any) -> Any:
        """By driver, and by the states left and entered."""
        return cells[len(self.margin.slots) : -self.count].reshape(-1, self.count, self.count)

    def drivers(self, data: Dataset) -> Floats:
        """By driver and day. The days before the first that is scored have that day's values."""
        names, lost = self.structure.drivers, self.margin.mean.lost
        found = np.array([data.columns[driver_column(name)][lost:] for name in names]).reshape(-1, len(data) - lost)
        found[:, : self.unscored] = found[:, self.unscored, None]
        return found

    def transitions(self, cells: Floats, data: Dataset) -> Floats:
        """One matrix, or that which leads into each scored day, and last the one of an average day."""
        if not self.structure.drivers:
            return self.transition(cells)[None]
        drivers = np.pad(self.drivers(data)[:, self.unscored :], ((0, 0), (0, 1)))
        return driven_transitions(self.transition(cells), self.slopes(cells), drivers)

    def transition(self, cells: Floats) -> Floats:
        return cells[-self.count :]

    def altered(self, **changes: Any) -> "HiddenBlueprint":
        """A relative with nothing fixed, in which the same groups switch as far as it has them."""
        structure = replace(self.structure, fixed="{}", switching=None, **changes)
        present = {slot.group for slot in hidden_blueprint(structure).margin.slots if not slot.implied}
        return hidden_blueprint(replace(structure, switching=self.table.switching & present or None))


@lru_cache(maxsize=256)
def hidden_blueprint(structure: HiddenStructure) -> HiddenBlueprint:
    return HiddenBlueprint(structure)
