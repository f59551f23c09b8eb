from regimevol.arrays import Floats
from regimevol.kernels.newton import Objective

class Trajectories:
    def __init__(
        self,
        objective: Objective,
        lower: Floats,
        upper: Floats,
        rows: Floats,
        limits: Floats,
        owners: tuple[int, ...],
        scales: Floats,
        knees: Floats,
    ) -> None: ...
    def use_factor(self, factor: Floats) -> None: ...
    def coordinates_of(self, x: Floats) -> Floats: ...
    def state_at(self, u: Floats) -> Floats: ...
    def point_of(self, u: Floats) -> tuple[Floats, Floats]: ...
    def draw(self, state: Floats, momentum: Floats, step: float, seed: int) -> tuple[Floats, float, bool]: ...
