from collections.abc import Sequence
from typing import Any

from regimevol.arrays import Floats, Regimes

GIVEN: int
SAMPLE: int
BACKCAST: int
UNCONDITIONAL: int

class Margins:
    size: int
    def __init__(self, inputs: Sequence[Any], count: int, regimes: Regimes | None, whole: bool = False) -> None: ...
    def run(self, x: Floats) -> bool: ...
    def series(self, index: int) -> tuple[Floats, Floats, Floats, Floats]: ...
    def startup(self, index: int) -> tuple[list[float], list[float]]: ...
    def amplification(self, x: Floats) -> float: ...
