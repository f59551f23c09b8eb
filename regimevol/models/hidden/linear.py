"""SWARCH, and Haas's recursion on any level that is no logarithm, as a linear system whose moments are exact.

x holds, for each state and for today and the next days, what the past adds to that state's level. With z today's
shock and s today's state,  x tomorrow = (decay + |z|^power * reaction[sign of z] * pick[s]') x.
A last entry of x is always 1, and carries omega. A feature with a mean of 0 that grows more slowly than the level, or
that is a product of two shocks, is left out: it changes no mean of a level.
"""

import math
from collections.abc import Sequence

import numpy as np

from regimevol.arrays import Floats
from regimevol.models.densities.base import Shocks
from regimevol.models.margin.margin import Margin
from regimevol.models.margin.recursion import Recursion, half_moments


class LinearSystem:
    def __init__(self, margin: Margin, matrix: Floats, transition: Floats, shocks: Sequence[Shocks]) -> None:
        self.margin, self.coefficients = margin, margin.coefficients(matrix)
        self.recursion = recursion = Recursion.of(margin, matrix, shocks, trimmed=False)
        self.count, self.depth, self.shocks = len(transition), margin.depth, shocks
        self.transition, self.power = transition, recursion.power
        self.omega = self.coefficients[margin.rows["intercepts"].start]
        self.size = self.count * self.depth + 1
        self.decay = np.eye(self.size, k=self.count)
        self.decay[:, -1] = 0
        self.decay[:-1, : self.count] += np.vstack([np.diag(row) for row in recursion.betas.T])
        self.decay[: self.count, -1], self.decay[-1, -1] = self.omega, 1
        self.reactions = [np.append(side.T.ravel(), 0.0) for side in (recursion.rise, recursion.fall)]
        """After a rise, and after a fall."""

    def from_signals(self, signals: Floats, intercepts: Floats) -> Floats:
        """x for the next day, from its intercepts and the past signals by state, signal and day, oldest first."""
        x = np.zeros((self.depth, self.count))
        x[0] = intercepts
        for row, signal, lag, _ in self.margin.terms:
            x[:lag] += self.coefficients[row] * signals[:, signal, -lag:].T
        return np.append(x, 1.0)

    def growth(self, degree: int) -> float:
        """The factor by which the mean of a large level to that power grows each day."""
        matrix = along_chain(self.expected_powers(degree, constant=False), self.transition)
        return float(np.abs(np.linalg.eigvals(matrix)).max()) if np.isfinite(matrix).all() else math.inf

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
                    total = total + term * min(half_moments(shocks, order * self.power)[side], 1e100)
            expected.append(total)
        return np.array(expected)


def kronecker_power(matrix: Floats, degree: int) -> Floats:
    return matrix if degree == 1 else np.kron(matrix, kronecker_power(matrix, degree - 1)).astype(float)


def along_chain(matrices: Floats, transition: Floats) -> Floats:
    """The matrix that takes E[x; state] from one day to the next, where today's state picks the step."""
    size = matrices.shape[0] * matrices.shape[1]
    return np.einsum("st,sij->tisj", transition, matrices).reshape(size, size)
