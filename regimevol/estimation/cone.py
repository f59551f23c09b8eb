"""Coordinates in which a quadratic form cannot leave the positive semi-definite cone.

A form is  omega + lambda' e + e' A e,  and its matrix has the positions of A, then a last row with those of lambda
and omega. It is written as  c + |L' e + s|^2  with a triangular L, so that the constraint is the bound on c.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from regimevol.arrays import Flags, Floats, Regimes
from regimevol.estimation.certificate import examine
from regimevol.estimation.problem import Optimum, Problem
from regimevol.kernels.squares import Squares

# A diagonal entry of L starts at least this large, since zero is a saddle; and below ZERO it counts as zero.
LEAST_START, ZERO = 0.01, 1e-4


class Cone(Problem):
    """The problem in those coordinates. Each takes the place of its entry of the form."""

    def __init__(
        self, natural: Problem, forms: Sequence[Regimes], sums: dict[int, list[tuple[int, int, float]]]
    ) -> None:
        self.natural, self._forms, kept = natural, forms, np.ones(len(natural.lower))
        factors = list(sums.keys() - {int(form[-1, -1]) for form in forms})
        terms = np.array([(place, *term) for place, own in sums.items() for term in own])
        kept[factors] = 0
        self.squares = Squares(natural.objective, kept, terms[:, :3].astype(np.int32), terms[:, 3].copy())
        linear = natural.inequalities
        super().__init__(self.squares, np.where(kept, natural.lower, -np.inf), natural.upper, linear)

    @classmethod
    def of(cls, problem: Problem) -> "Cone | None":
        """None without forms, or where fixed or shared entries leave no such coordinates."""
        forms, sums = problem.forms(), dict[int, list[tuple[int, int, float]]]()
        if not forms or min(form.min() for form in forms) < 0:
            return None
        for form in forms:
            last, places = len(form) - 1, form.tolist()
            for i, j in np.transpose(np.tril_indices(len(form))).tolist():
                weight = 2.0 if j < i == last else 1.0
                terms = [(places[i][k], places[j][k], weight) for k in range(min(j + 1, last))]
                if sums.setdefault(places[i][j], terms) != terms:
                    return None
        return cls(problem, forms, sums)

    def point(self, x: Floats) -> Floats:
        """Coordinates near x, off the saddles."""
        y = x.copy()
        for form in self._forms:
            values, vectors = np.linalg.eigh(x[form[:-1, :-1]])
            factor = np.linalg.cholesky((vectors * np.maximum(values, LEAST_START**2)) @ vectors.T)
            shift, omega = np.linalg.solve(factor, x[form[-1, :-1]] / 2), x[form[-1, -1]]
            shift *= min(1, np.sqrt(omega / (shift @ shift + 1e-300)))
            lower = np.tril_indices(len(factor))
            y[form[lower]], y[form[-1, :-1]], y[form[-1, -1]] = factor[lower], shift, omega - shift @ shift
        return np.maximum(y, self.lower)

    def x(self, y: Floats) -> Floats:
        return self.squares.natural(y)[0]

    def cusp_widths(self, x: Floats) -> Floats | None:
        return self.natural.cusp_widths(self.x(x))

    def unidentified(self, x: Floats) -> list[int]:
        return self.natural.unidentified(self.x(x))

    def is_inside(self, y: Floats) -> bool:
        """Whether no form is singular, so that the natural coordinates serve."""
        return all(
            y[form[-1, -1]] > self.lower[form[-1, -1]] and np.abs(y[form.diagonal()[:-1]]).min() > ZERO
            for form in self._forms
        )

    def in_natural(self, optimum: Optimum) -> Optimum:
        """A singular form holds its last lambda, and any entry of A or omega that is zero, on a bound."""
        y, pinned = optimum.x.copy(), np.zeros(len(optimum.x), dtype=bool)
        for form in self._forms:
            for row in np.flatnonzero(np.abs(y[form.diagonal()[:-1]]) <= ZERO):
                # Its column of L would only repeat what the later ones can say.
                pinned[form[row:, row]] = True
                y[form[row, row]] = 0
        if pinned.any():
            held = copy(self)
            held.lower, held.upper = np.where(pinned, y, self.lower), np.where(pinned, y, self.upper)
            descent = held.descent(y)
            descent.run(np.inf, 0)
            found, _ = examine(held, descent, may_step=False, on_cusp="cusp" in optimum.notes)
            optimum = replace(
                found,
                converged=optimum.converged,
                gain=optimum.gain,
                iterations=optimum.iterations,
                notes=optimum.notes,
            )
        (x, jacobian), at_bound = self.squares.natural(y), optimum.at_bound.copy()
        for form in self._forms:
            if optimum.at_bound[form[-1, -1]]:
                at_bound[form[-1, 0]], at_bound[form[-1, -1]] = True, np.abs(y[form[-1, :-1]]).max() <= ZERO
        basis = jacobian @ optimum.basis
        back = np.linalg.pinv(basis)
        hessian = back.T @ (optimum.basis.T @ optimum.hessian @ optimum.basis) @ back
        return replace(optimum, x=x, value=self.objective.value(y), at_bound=at_bound, hessian=hessian, basis=basis)


class ConeDescent:
    """A run in those coordinates, seen from the natural ones."""

    def __init__(self, cone: Cone, start: Floats, held: Flags | None = None) -> None:
        self.cone, self.own = cone, cone.descent(cone.point(start), held)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.own, name)

    @property
    def x(self) -> Floats:
        return self.cone.x(self.own.x)
