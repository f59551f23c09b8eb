"""Everything about a hidden-regime model that does not depend on the data, worked out once."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import islice

import numpy as np

from regimevol.arrays import Floats
from regimevol.models.distributions import KERNEL_CODES, Continuous, Shocks, shape_slots, shocks_of
from regimevol.models.families import FAMILIES
from regimevol.models.families.base import Family
from regimevol.models.families.egarch import NORMAL_SIZE
from regimevol.models.families.gjr import Gjr
from regimevol.models.hidden.table import HiddenTable
from regimevol.models.observed import space
from regimevol.models.observed.blueprint import Structure
from regimevol.models.parameters import VARIANCE_GROUPS, ParameterError, Slot, switching_groups

MAX_JOINT_STATES = 1024
FAMILY_CODES = {"constant": 0, "swarch": 0, "garch": 1, "gjr": 1, "tarch": 2, "egarch": 3}
RECURSIONS = ("haas", "gray", "klaassen")


class LeveragedArch(Gjr):
    """SWARCH-L's equation, in which only yesterday's sign counts."""

    def shock_slots(self) -> list[Slot]:
        return super().shock_slots()[: self.arch_lags + 1]

    def inequalities(self) -> Iterator[tuple[Mapping[str, float], str]]:
        return islice(super().inequalities(), 1)


@dataclass(frozen=True)
class HiddenStructure(Structure):
    recursion: str = "haas"
    leverage: bool = False


class HiddenBlueprint:
    """The slots lie in the kernel's order: mean, omega, alphas, gammas, betas, scale, shapes."""

    def __init__(self, structure: HiddenStructure) -> None:
        self.structure, self.mean, self.kind = structure, structure.mean, structure.kind
        self.count = count = structure.regime_count
        self.order = structure.arch_lags if self.kind == "swarch" else 0
        """The days before today whose states enter today's variance."""
        self.joint = count ** (self.order + 1)
        if self.joint > MAX_JOINT_STATES:
            raise ParameterError(
                "variance.arch_lags",
                f"{count} states and {self.order} lags make {self.joint:,} joint states; the limit is "
                f"{MAX_JOINT_STATES:,}. Use fewer of either, or `variance: garch` for a long memory.",
            )
        family = LeveragedArch if structure.leverage else FAMILIES.get(self.kind, Family)
        self.family = family(structure.arch_lags, structure.garch_lags)
        fixed = json.loads(structure.fixed)
        slots = self._slots()
        switching = switching_groups(structure.switching, {"g"} if self.order else VARIANCE_GROUPS, slots)
        if "g" not in switching and not any(key.partition("[")[0] == "g" for key in fixed):
            slots = [slot for slot in slots if slot.group != "g"]
        elif self.order:
            switching |= {"g"}
        self.table = HiddenTable(slots, count, switching, fixed)
        self.inequalities = space.inequalities(self)  # type: ignore[arg-type]
        self.mean_switches = bool(self.table.switching & {"mu", "ar", "regressors"})
        self.is_garch = FAMILY_CODES[self.kind] > 0
        self.feedback = self.is_garch and (structure.recursion != "haas" or self.mean_switches)
        """Whether the variances depend on the filter's probabilities."""
        self.unscored = self.order or int(structure.presample == "unconditional")
        self.inverts_nu = structure.distribution in ("t", "skew_t")
        self.depth = max(structure.arch_lags, structure.garch_lags)

    def _slots(self) -> list[Slot]:
        omega = self.family.intercept_slot()
        return [
            *self.mean.linear_slots(),
            omega._replace(unit=1) if self.kind == "tarch" else omega,
            *self.family.shock_slots(),
            *self.family.beta_slots(),
            *([Slot("g", "g", 0, neutral=1.0, exclusive=True)] if self.order else []),
            *shape_slots(self.structure.distribution),
        ]

    @property
    def title(self) -> str:
        if self.order:
            return f"SWARCH{'-L' * self.structure.leverage}({self.count},{self.order})"
        if not self.is_garch:
            return f"{self.count} hidden states of constant variance"
        return f"{self.count}-state {self.family.title} with {self.structure.recursion.title()}'s recursion"

    @cached_property
    def layout(self) -> dict[str, int]:
        """The kernel's `Layout`."""
        rows = self.table.rows
        starts = {"omega": "omega", "alpha": "alpha", "gamma": "gamma", "beta": "beta", "scale": "g", "shape": "nu"}
        return {
            **{key: min(rows(group), default=-1) for key, group in {**starts, "skew": "skew"}.items()},
            "arch_lags": len(rows("alpha")), "gamma_lags": len(rows("gamma")), "garch_lags": len(rows("beta")),
            "states": self.count, "family": FAMILY_CODES[self.kind], "feedback": self.feedback,
            "recursion": RECURSIONS.index(self.structure.recursion), "transition": len(self.table.coefficients),
            "density": KERNEL_CODES.get(self.structure.distribution, 0),
        }  # fmt: skip

    def part(self, cells: Floats, *groups: str) -> Floats:
        return cells[self.table.rows(*groups)]

    def transition(self, cells: Floats) -> Floats:
        return cells[-self.count :]

    def scales(self, cells: Floats) -> Floats:
        return cells[self.table.row["g"]] if "g" in self.table.row else np.ones(self.count)

    def with_nu_inverted(self, cells: Floats) -> Floats:
        """Between a result's nu and the 1 / nu that is estimated; the same in both directions."""
        cells = cells.copy()
        if self.inverts_nu:
            cells[self.table.row["nu"]] = 1 / cells[self.table.row["nu"]]
        return cells

    def shocks(self, cells: Floats) -> list[Continuous]:
        return [shocks_of(self.structure.distribution, *shape) for shape in self.part(cells, "nu", "skew").T.tolist()]

    def weights(self, cells: Floats) -> Floats:
        """The coefficients of the kernel's `size`, `sign` and carried level, by lag and state."""
        weights = np.zeros((3, self.depth, self.count))
        for own, group in zip(weights, ("alpha", "gamma", "beta"), strict=True):
            own[: len(self.table.rows(group))] = self.part(cells, group)
        if self.kind == "tarch":
            weights[1] *= -weights[0]
        return weights

    def expected_features(self, shocks: Shocks) -> tuple[float, float]:
        """The means of `size` and `sign` at a variance of 1."""
        if self.kind in ("tarch", "egarch"):
            return sum(shocks.half_moments(1)) - NORMAL_SIZE * (self.kind == "egarch"), 0.0
        return 1.0, shocks.half_moments(2)[1] if self.table.rows("gamma") else 0.5

    def long_run(self, cells: Floats, shocks: Sequence[Shocks]) -> tuple[Floats, Floats]:
        """Each state's persistence and intercept: were it to last, E level = intercept + persistence * E level."""
        size, sign, beta = self.weights(cells).sum(axis=1)
        expected = np.array([self.expected_features(each) for each in shocks]).T
        news, omega = size * expected[0] + sign * expected[1], cells[self.table.row["omega"]]
        return (beta, omega + news) if self.kind == "egarch" else (beta + news, omega)

    def variance_at(self, level: float) -> float:
        return math.exp(min(level, 700)) if self.kind == "egarch" else level ** (1 + (self.kind == "tarch"))

    def altered(self, **changes: object) -> "HiddenBlueprint":
        """A relative with nothing fixed, in which the same groups switch as far as it has them."""
        structure = replace(self.structure, fixed="{}", switching=None, **changes)  # type: ignore[arg-type]
        present = {slot.group for slot in hidden_blueprint(structure).table.coefficients}
        return hidden_blueprint(replace(structure, switching=self.table.switching & present or None))


@lru_cache(maxsize=256)
def hidden_blueprint(structure: HiddenStructure) -> HiddenBlueprint:
    return HiddenBlueprint(structure)
