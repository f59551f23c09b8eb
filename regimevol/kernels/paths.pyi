from typing import Any

from regimevol.arrays import Floats, Regimes
from regimevol.kernels.steps import Step

def features_of(step: Step, power: float, history: Floats) -> None: ...
def advance(
    layout: Any,
    table: Floats,
    ar: Regimes,
    regimes: Regimes,
    z: Floats,
    known_mean: Floats,
    intercept: Floats,
    history: Floats,
    values: Floats,
    means: Floats,
    variances: Floats,
    scale_free: bool,
) -> None: ...
