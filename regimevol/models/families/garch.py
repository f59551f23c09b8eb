"""GARCH: variance = omega + alpha shock^2 + beta variance; and a variance that is omega alone."""

from regimevol.models.families.base import Family


class Garch(Family):
    kind = "garch"
    sums_squares = True


class Constant(Family):
    kind = "constant"

    @property
    def title(self) -> str:
        return "constant variance"
