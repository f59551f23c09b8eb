from collections.abc import Callable, Mapping
from typing import Any

from regimevol.arrays import Floats, Regimes
from regimevol.kernels.newton import Objective

class Likelihood(Objective):
    def __init__(
        self,
        layout: Mapping[str, int],
        y: Floats,
        design: Floats,
        source: Regimes,
        constants: Floats,
        dependent: Regimes,
        first: int,
        startup: Floats | Callable[[float, float], Any] | None,
        log_unit: float,
    ) -> None: ...
    def scores(self, x: Floats) -> Floats: ...
    def lowest_variance(self, x: Floats) -> float: ...
    def series(self, x: Floats) -> dict[str, Floats] | None: ...
