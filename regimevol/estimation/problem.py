"""What a model tells the optimiser, and what it gets back."""

from dataclasses import dataclass, field

import numpy as np

from regimevol.arrays import Flags, Floats, Regimes
from regimevol.kernels.newton import Descent, Objective


@dataclass(frozen=True)
class Inequalities:
    """rows @ x >= limits. When a row holds with equality, its owner is the parameter reported on a bound."""

    rows: Floats
    limits: Floats
    owners: tuple[int, ...]

    @classmethod
    def none(cls, size: int) -> "Inequalities":
        return cls(np.zeros((0, size)), np.zeros(0), ())

    def __and__(self, other: "Inequalities") -> "Inequalities":
        rows = np.vstack([self.rows, other.rows])
        return Inequalities(rows, np.append(self.limits, other.limits), self.owners + other.owners)

    def met_by(self, x: Floats) -> Floats:
        """Moves each row's owner, in place, as far as that row needs."""
        for row, limit, owner in zip(self.rows, self.limits, self.owners, strict=True):
            x[owner] += max(limit - row @ x, 0) / row[owner]
        return x


class Problem:
    """A negative log-likelihood in the free parameters, in units in which the data has a variance near 1."""

    @property
    def may_have_cusps(self) -> bool:
        return False

    @property
    def knows_its_cusps(self) -> bool:
        """Whether `cusps_near` also leads along their ridges."""
        return False

    def __init__(
        self, objective: Objective, lower: Floats, upper: Floats, inequalities: Inequalities | None = None
    ) -> None:
        self.objective, self.lower, self.upper = objective, lower, upper
        self.inequalities = inequalities or Inequalities.none(len(lower))

    def slacks(self, x: Floats) -> list[tuple[float, int]]:
        """Nonlinear constraints: for each, a smooth value that must not be negative, and its owner."""
        return []

    def cusp_widths(self, x: Floats) -> Floats | None:
        """Where the likelihood has cusps: about a standard error for each parameter affected, else 0."""
        return None

    def cusps_near(self, x: Floats) -> Floats:
        """Points that differ from x in the mean alone, and may lead to a higher one of the maxima that cusps make."""
        return np.zeros((0, len(x)))

    def roughness(self, x: Floats) -> tuple[float, Floats] | None:
        """Where the likelihood has terms in |residual| to a power below 2: that power, and the same widths."""
        return None

    def hessian(self, descent: Descent, loose: Flags, step: float) -> Floats | None:
        """What `descent.curvature` gives, where the model's structure has a quicker way to it."""
        return None

    def bound_scores(self, x: Floats) -> None:
        """From now on, daily scores leave out the mean's effect on later variances, if that has no bound at x."""

    def forms(self) -> list[Regimes]:
        """Quadratic forms that `slacks` keeps positive semi-definite, as the positions of their entries. See
        `cone.py`."""
        return []

    def unidentified(self, x: Floats) -> list[int]:
        """The parameters that the model knows to have no meaning at x."""
        return []

    def equivalents(self, x: Floats) -> list[Floats]:
        """The points that are the same model as x, with x among them."""
        return [x]

    def is_regular(self, x: Floats) -> bool:
        """False for an optimum that a lower, regular one is preferred to, such as a collapsed variance."""
        return True

    def is_on_edge(self, x: Floats) -> bool:
        """Whether all that makes x irregular is that it borders on where a run counts as strayed."""
        return False

    def descent(self, start: Floats, held: Flags | None = None, matrix: Floats | None = None) -> Descent:
        """A run from a start that meets the inequalities. `held` parameters stay where they start."""
        lower, upper = self.lower, self.upper
        if held is not None:
            lower, upper = np.where(held, start, lower), np.where(held, start, upper)
        return Descent(self.objective, start, lower, upper, self.inequalities.rows, self.inequalities.limits, matrix)


@dataclass
class Optimum:
    x: Floats
    value: float
    converged: bool
    gain: float
    """The rise in log-likelihood that a Newton step within the constraints still promises."""
    iterations: int
    at_bound: Flags
    unidentified: Flags
    hessian: Floats
    basis: Floats
    """Columns that span the directions in which x is free to move and identified."""
    regular: bool = True
    notes: list[str] = field(default_factory=list)
    """`cusp` where the optimum lies on one, `constraint` where a nonlinear one holds it, and `edge`."""
    offset: Floats | None = None
    """On a spike: how far that lies from the top of the smooth likelihood beneath it."""
