"""The search over starting points: each is screened cheaply, and only the best are finished."""

from dataclasses import dataclass

import numpy as np

from regimevol.arrays import Floats
from regimevol.documents.fit import SearchSummary
from regimevol.estimation.certificate import finish
from regimevol.estimation.cone import Cone, ConeDescent
from regimevol.estimation.constrained import finish_constrained, violates
from regimevol.estimation.cusps import finish_on_cusp
from regimevol.estimation.problem import Optimum, Problem
from regimevol.kernels.newton import Descent
from regimevol.progress import count_start

SCREENED = 1e-4
# Starts that end this close in log-likelihood count as having reached the same optimum.
SAME = 0.01
MOST_FINISHED = 8
# Runs that strayed all end on the same constraint, so few are finished.
MOST_STRAYED = 2

AnyDescent = Descent | ConeDescent


@dataclass
class Run:
    descent: AnyDescent
    optimum: Optimum | None = None

    @property
    def value(self) -> float:
        return self.optimum.value if self.optimum else self.descent.value


class Search:
    def __init__(self, problem: Problem, max_iterations: int | None = None) -> None:
        self.problem = problem
        self.max_iterations = max_iterations or 300 + 20 * len(problem.lower)
        self.candidates: list[Run] = []
        self._cone = Cone.of(problem)

    def descent(self, start: Floats) -> AnyDescent:
        return ConeDescent(self._cone, start) if self._cone else self.problem.descent(start)

    def add(self, start: Floats, tolerance: float = SCREENED, iterations: int | None = None) -> AnyDescent | None:
        """Runs from the start to a loose tolerance. A start without a finite likelihood is passed over."""
        count_start()
        descent = self.descent(start)
        if not np.isfinite(descent.value):
            return None
        descent.run(tolerance, min(iterations or self.max_iterations, self.max_iterations))
        self.candidates.append(Run(descent))
        return descent

    def leader(self) -> AnyDescent:
        """The best screened run, unfinished: good enough to start a richer model from."""
        runs = sorted((candidate.descent for candidate in self.candidates), key=lambda run: run.value)
        return next((run for run in runs if self.problem.is_regular(run.x)), runs[0])

    def best(self) -> Optimum:
        """The highest regular optimum; failing that the highest optimum; failing that the highest point."""
        ranked = sorted(
            self.candidates,
            key=lambda each: (len(self.candidates) > 1 and not self.problem.is_regular(each.descent.x), each.value),
        )
        best: Optimum | None = None
        tried, strayed = list[float](), 0
        for candidate in ranked:
            if best and best.converged and best.regular and candidate.value > best.value - SCREENED:
                continue
            if candidate.descent.strayed and best and ((best.converged and best.regular) or strayed >= MOST_STRAYED):
                continue
            strayed += bool(candidate.descent.strayed)
            if candidate.optimum is None:
                screened = candidate.descent.value
                if len(tried) >= MOST_FINISHED or sum(abs(screened - other) < SAME for other in tried) > 1:
                    continue
                tried.append(screened)
                candidate.optimum = self._finish(candidate.descent)
            if best is None or _rank(candidate.optimum) < _rank(best):
                best = candidate.optimum
        assert best is not None
        return best

    def summary(self, best: Optimum) -> SearchSummary:
        """For fit.json. `passed_over` is how much higher the best irregular or unfinished point lies."""
        ends = [(each.value, each.descent.value) for each in self.candidates]
        own = next(each.descent.value for each in self.candidates if each.optimum is best)
        allowed = [each.value for each in self.candidates if each.optimum or "constraint" not in best.notes]
        return {
            "starts": len(ends),
            "reached_best": sum(abs(end - best.value) < SAME or abs(run - own) < SAME for end, run in ends),
            "iterations": best.iterations,
            "remaining_gain": best.gain,
            "passed_over": max(best.value - min(allowed), 0.0),
        }

    def _finish(self, descent: AnyDescent) -> Optimum:
        problem, most = self.problem, self.max_iterations
        if descent.strayed:
            optimum = finish_constrained(problem, descent.x, most)
        elif isinstance(descent, Descent):
            optimum = self._maximum(problem, descent)
        else:
            optimum = self._maximum(cone := descent.cone, descent.own)
            if cone.is_inside(optimum.x):
                optimum = self._maximum(problem, problem.descent(cone.x(optimum.x)))
            else:
                optimum = cone.in_natural(optimum)
        if "constraint" not in optimum.notes and violates(problem, optimum.x):
            optimum = finish_constrained(problem, optimum.x, most)
        optimum.regular = problem.is_regular(optimum.x)
        return optimum

    def _maximum(self, problem: Problem, descent: Descent) -> Optimum:
        # Newton steps only circle a cusp, so they get a part of the budget where there may be one.
        rough = problem.cusp_widths(descent.x) is not None
        budget = (
            min(descent.iterations + 30 + 2 * len(descent.x), self.max_iterations) if rough else self.max_iterations
        )
        optimum = finish(problem, descent, budget)
        if not optimum.converged and optimum.iterations < self.max_iterations and not descent.strayed:
            widths = problem.cusp_widths(optimum.x)
            if widths is not None:
                optimum = finish_on_cusp(problem, optimum.x, widths, self.max_iterations)
            elif rough:
                optimum = finish(problem, problem.descent(optimum.x), self.max_iterations)
        return optimum


def _rank(optimum: Optimum) -> tuple[bool, bool, float]:
    return not optimum.converged, not optimum.regular, optimum.value
