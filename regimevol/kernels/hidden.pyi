from regimevol.arrays import Floats, Regimes
from regimevol.kernels.margin import Margins
from regimevol.kernels.newton import Objective

class Likelihood(Objective):
    def __init__(
        self,
        margins: Margins,
        source: Regimes,
        constants: Floats,
        drivers: Floats,
        dependent: Regimes,
        typical: Floats,
        averaged: int,
        order: int,
        recursion: int,
        feedback: bool,
        first: int,
    ) -> None: ...
    def scores(self, x: Floats) -> Floats: ...
    def lowest_variance(self, x: Floats) -> float: ...
    def series(self, x: Floats) -> tuple[Floats, Floats, Floats, Floats | None] | None: ...
