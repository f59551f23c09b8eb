from regimevol.arrays import Floats, Regimes

def matrix_growth(matrices: Floats, regimes: Regimes, burn_in: int) -> float: ...
def arch_growth(weights: Floats, regimes: Regimes, squares: Floats, state: Floats) -> float: ...

class LagSystem:
    def __init__(self, betas: Floats, rise: Floats, fall: Floats, cross: Floats, cross_lags: Regimes) -> None: ...
    def growth(self, regimes: Regimes, news: Floats, burn_in: int, state: Floats | None = None) -> float: ...
    def moment_growth(
        self,
        exponent: float,
        regimes: Regimes,
        burn_in: int,
        chain: Floats | None,
        proposal: Floats,
        norm: Floats,
        count: int,
        seed: int,
    ) -> float: ...
