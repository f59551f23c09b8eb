from collections.abc import Sequence
from typing import Protocol

from regimevol.arrays import Floats, Regimes
from regimevol.kernels.newton import Objective
from regimevol.kernels.steps import Step

class _Layout(Protocol):
    @property
    def step(self) -> Step: ...
    @property
    def terms(self) -> Sequence[tuple[int, int, int]]: ...
    @property
    def numbers(self) -> Sequence[int]: ...

class Likelihood(Objective):
    def __init__(
        self,
        layout: _Layout,
        y: Floats,
        regimes: Regimes,
        regressors: Sequence[Floats | None],
        source: Regimes,
        constants: Floats,
        first: int,
        /,
    ) -> None: ...
    def filtered(self, x: Floats) -> tuple[Floats, Floats, Floats]: ...
    def startup(self) -> list[float]: ...
    def kurtosis(self, x: Floats) -> float: ...
    def amplification(self, x: Floats) -> float: ...
    def score_sums(self, x: Floats, with_information: bool = False, with_cumulated: bool = False) -> Floats: ...
