"""SWARCH and Haas's GARCH, GJR and TARCH as a linear system, whose moments are exact.

x holds, for each state and for today and the next days, what the past adds to that state's level. With z today's
shock and s today's state,  x tomorrow = (decay + |z|^power * reaction[sign of z] * pick[s]') x.
A last entry of x is always 1, and carries omega.
"""

from collections.abc import Sequence

import numpy as np

from regimevol.arrays import Floats
from regimevol.models.distributions import Shocks
from regimevol.models.hidden.blueprint import HiddenBlueprint


class LinearSystem:
    def __init__(self, blueprint: HiddenBlueprint, cells: Floats, shocks: Sequence[Shocks]) -> None:
        self.count, self.depth, self.shocks = blueprint.count, max(blueprint.depth, 1), shocks
        self.transition, self.power = blueprint.transition(cells), 1 if blueprint.kind == "tarch" else 2
        self.weights = blueprint.weights(cells) if blueprint.depth else np.zeros((3, 1, self.count))
        size, sign, beta = self.weights
        self.size = self.count * self.depth + 1
        self.decay = np.eye(self.size, k=self.count)
        self.decay[:, -1] = 0
        self.decay[:-1, : self.count] += np.vstack([np.diag(row) for row in beta])
        self.decay[: self.count, -1], self.decay[-1, -1] = cells[blueprint.table.row["omega"]], 1
        sides = (size + sign, size - sign) if self.power == 1 else (size, size + sign)
        self.reactions = [np.append(side.ravel(), 0.0) for side in sides]
        """After a rise, and after a fall."""

    def from_history(self, history: Floats) -> Floats:
        """x for the next day, from `size`, `sign` and the carried level by state and lag, oldest first."""
        x, newest_first = self.decay[:, -1].copy(), history.transpose(0, 2, 1)[:, ::-1]
        for ahead in range(self.depth):
            terms = self.weights[:, ahead:] * newest_first[:, : self.depth - ahead]
            x[ahead * self.count : (ahead + 1) * self.count] += terms.sum(axis=(0, 1))
        return x

    def expected_powers(self, degree: int, constant: bool) -> Floats:
        """By state, the mean of the step's Kronecker power; without `constant`, for x less its last entry."""
        keep, expected = slice(None if constant else -1), []
        for state, shocks in enumerate(self.shocks):
            total = kronecker_power(self.decay[keep, keep], degree)
            for side, reaction in enumerate(self.reactions):
                news = np.outer(reaction, np.eye(self.size)[state])[keep, keep]
                # The coefficients of a polynomial in |z|^power.
                terms = [np.ones((1, 1))]
                for _ in range(degree if news.any() else 0):
                    kept = [np.kron(term, self.decay[keep, keep]) for term in terms]
                    raised = [np.kron(term, news) for term in terms]
                    terms = [kept[0], *map(np.add, kept[1:], raised), raised[-1]]
                for order, term in enumerate(terms[1:], 1):
                    total = total + term * min(shocks.half_moments(order * self.power)[side], 1e100)
            expected.append(total)
        return np.array(expected)


def kronecker_power(matrix: Floats, degree: int) -> Floats:
    return matrix if degree == 1 else np.kron(matrix, kronecker_power(matrix, degree - 1)).astype(float)


def along_chain(matrices: Floats, transition: Floats) -> Floats:
    """The matrix that takes E[x; state] from one day to the next, where today's state picks the step."""
    size = matrices.shape[0] * matrices.shape[1]
    return np.einsum("st,sij->tisj", transition, matrices).reshape(size, size)
