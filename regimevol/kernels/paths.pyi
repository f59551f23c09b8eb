from collections.abc import Sequence
from typing import Any

from regimevol.arrays import Floats, Regimes
from regimevol.kernels.steps import Step

INNOVATION: int
SHOCK: int
SIGNALS: int

def coefficients_of(step: Step, parameters: Floats, power: float) -> Floats: ...
def features_of(step: Step, power: float, shapes: Floats, regimes: Regimes, history: Floats) -> None: ...
def advance(
    layouts: Sequence[Any],
    tables: Floats,
    regimes: Regimes,
    z: Floats,
    known_means: Floats,
    intercepts: Floats,
    scales: Floats | None,
    history: Floats,
    values: Floats,
    means: Floats,
    variances: Floats,
    scale_free: bool,
) -> None: ...
