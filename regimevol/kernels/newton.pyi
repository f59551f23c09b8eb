from collections.abc import Callable
from typing import Any

from regimevol.arrays import Floats, Regimes

class Objective:
    size: int
    evaluations: int
    def value(self, x: Floats) -> float: ...
    def value_and_gradient(self, x: Floats) -> tuple[float, Floats]: ...
    def values(self, points: Floats) -> Floats: ...
    def compass(self, start: Floats, widths: Floats, lower: Floats, upper: Floats) -> tuple[Floats, float]: ...
    def information(self, x: Floats) -> Floats: ...

PLAIN: int
LOGARITHM: int
INVERSE: int

class Penalised(Objective):
    def __init__(self, inner: Objective, rows: Floats, offsets: Floats, forms: Regimes) -> None: ...
    def penalty(self, x: Floats) -> tuple[float, Floats]: ...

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
    basin: int
    rough: bool
    stalls: int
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
    def held(self) -> bool: ...
    @property
    def next_step(self) -> Floats: ...
    def run(self, tolerance: float, max_iterations: int, basins: Basins | None = None) -> bool: ...
    def curvature(self, loose: Any, step: float, widths: Floats | None = None) -> Floats: ...

class Basins:
    def __init__(self, size: int, reach: float) -> None: ...
    def add(self, run: Descent) -> int: ...

def definite_basis(matrix: Floats, loose: Any, floor: float) -> Floats | None: ...
