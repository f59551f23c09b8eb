"""Each day's value of every coefficient, as a function of the free parameters x."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from regimevol.arrays import Floats, Regimes


@dataclass(frozen=True)
class Schedule:
    """A table by slot and regime, and each day's regime. Its compiled twin is in `kernels/schedule.pxd`."""

    source: Regimes
    """Each cell's place in x, or -1 where it keeps its value in `constants`."""
    constants: Floats
    regimes: Regimes | None = None
    """None where the table has one column, or its columns are hidden states."""

    @classmethod
    def fixed(cls, inner: Floats, regimes: Regimes | None = None) -> "Schedule":
        return cls(np.full(inner.shape, -1, dtype=np.int32), inner, regimes)

    def at(self, x: Any) -> Any:
        """The table at x."""
        return np.where(self.source >= 0, x.take(self.source), self.constants) if x.size else self.constants

    def of_state(self, state: int) -> "Schedule":
        """One column, on every day."""
        return Schedule(self.source[:, state, None], self.constants[:, state, None])
