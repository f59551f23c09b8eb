from regimevol.arrays import Floats, Regimes
from regimevol.kernels.newton import Objective

class PowerCoefficients(Objective):
    def __init__(
        self, likelihood: Objective, size: int, sources: Regimes, constants: Floats, sides: Floats
    ) -> None: ...
