from collections.abc import Sequence
from typing import Any

from regimevol.arrays import Floats, Regimes
from regimevol.kernels.newton import Objective

class Likelihood(Objective):
    def __init__(
        self,
        layout: Any,
        y: Floats,
        regimes: Regimes,
        regressors: Floats,
        regressor_rows: Regimes,
        intercepts: Sequence[Floats],
        source: Regimes,
        constants: Floats,
        startup: Sequence[float] | None,
    ) -> None: ...
    def natural(self, x: Floats) -> tuple[Floats, Floats]: ...
    def filtered(self, x: Floats) -> tuple[Floats, Floats, Floats, list[float]]: ...
    def scores(self, x: Floats, cap: float = ...) -> Floats: ...
