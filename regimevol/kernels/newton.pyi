from collections.abc import Callable
from typing import Any

from regimevol.arrays import Floats

class Objective:
    size: int
    evaluations: int
    def value(self, x: Floats) -> float: ...
    def value_and_gradient(self, x: Floats) -> tuple[float, Floats]: ...
    def information(self, x: Floats) -> Floats: ...

class Composed(Objective):
    def __init__(
        self,
        size: int,
        function: Callable[[Floats, bool], tuple[float, Floats | None]],
        matrix: Callable[[Floats], Floats],
    ) -> None: ...

class Descent:
    x: Floats
    gradient: Floats
    matrix: Floats
    value: float
    promise: float
    iterations: int
    strayed: int
    def __init__(
        self,
        objective: Objective,
        start: Floats,
        lower: Floats,
        upper: Floats,
        rows: Floats,
        limits: Floats,
        matrix: Floats | None = None,
    ) -> None: ...
    @property
    def active(self) -> list[int]: ...
    def use_matrix(self, matrix: Floats) -> None: ...
    def forget_matrix(self) -> None: ...
    def learn(self, step: Floats, change: Floats) -> None: ...
    @property
    def next_step(self) -> Floats: ...
    def run(self, tolerance: float, max_iterations: int) -> bool: ...
    def hessian(self, steps: Floats, central: Any) -> Floats: ...
