"""The search over starting points: each is screened cheaply, and only the best are finished."""

from dataclasses import dataclass

import numpy as np

from regimevol.arrays import Flags, Floats
from regimevol.documents.fit import SearchSummary
from regimevol.estimation.certificate import PRECISE, finish
from regimevol.estimation.cone import Cone, ConeDescent
from regimevol.estimation.constrained import finish_constrained, violates
from regimevol.estimation.cusps import finish_on_cusp
from regimevol.estimation.problem import Optimum, Problem
from regimevol.kernels.newton import Basins, Descent
from regimevol.progress import count_start

SCREENED = 1e-4
# Starts that end this close in log-likelihood count as having reached the same optimum.
SAME = 0.01
MOST_FINISHED = 8
# A run stops where its next step would end this near an optimum that is known already, in log-likelihood.
BASIN = 0.2
# A cusp is worth a run where it lies less than this below the best point.
HOP, MOST_HOPS = 1.0, 6
# Runs that strayed all end on the same constraint, so few are finished.
MOST_STRAYED = 2
# An optimum on that edge wins over a regular one only where it is higher by this much.
EDGE = 5.0

AnyDescent = Descent | ConeDescent


@dataclass
class Run:
    descent: AnyDescent
    optimum: Optimum | None = None
    followers: int = 0
    """The later starts that entered its basin."""

    @property
    def value(self) -> float:
        return self.optimum.value if self.optimum else self.descent.value


class Search:
    def __init__(self, problem: Problem, max_iterations: int | None = None) -> None:
        self.problem = problem
        self.max_iterations = max_iterations or 300 + 20 * len(problem.lower)
        self.candidates: list[Run] = []
        """The runs that went to their end."""
        self._cone, self._basins, self._basin_runs = Cone.of(problem), Basins(len(problem.lower), BASIN), list[Run]()
        self._starts: list[Floats] = []
        self.held_at_first: Flags | None = None
        """The parameters that a later start keeps until it has come to rest outside the known basins."""
        self._regular: dict[int, tuple[float, bool]] = {}

    @property
    def starts(self) -> int:
        return sum(1 + each.followers for each in self.candidates)

    def is_regular(self, descent: AnyDescent) -> bool:
        if self._regular.get(id(descent), (None,))[0] != descent.value:
            self._regular[id(descent)] = descent.value, not descent.strayed and self.problem.is_regular(descent.x)
        return self._regular[id(descent)][1]

    def descent(self, start: Floats, held: Flags | None = None, matrix: Floats | None = None) -> AnyDescent:
        return ConeDescent(self._cone, start, held) if self._cone else self.problem.descent(start, held, matrix)

    def add(self, start: Floats, tolerance: float = SCREENED, iterations: int | None = None) -> AnyDescent | None:
        """Runs from the start to a loose tolerance. A start without a finite likelihood is passed over."""
        count_start()
        descent = self.descent(start, self.held_at_first)
        self._starts.append(start)
        if not np.isfinite(descent.value):
            return None
        if self.held_at_first is not None:
            descent.run(0.1, iterations or self.max_iterations, self._basins)
            if descent.basin >= 0:
                return self._ended(descent, False)
            descent = self.descent(descent.x)
        most, own = min(iterations or self.max_iterations, self.max_iterations), _compiled(descent)
        own.rough = self.problem.may_have_cusps
        arrived = descent.run(tolerance, most, self._basins)
        if descent.stalls >= 2 and descent.basin < 0 and (widths := self.problem.cusp_widths(descent.x)) is not None:
            # It is on a cusp, where the other parameters can still go on.
            iterations, descent = descent.iterations, self.descent(descent.x, widths > 0, own.matrix)
            arrived = descent.run(tolerance, most - iterations, self._basins)
        elif descent.stalls >= 2:
            own.rough = False
            arrived = descent.run(tolerance, most - descent.iterations, self._basins)
        own.rough = False
        return self._ended(descent, arrived and tolerance <= SCREENED)

    def _ended(self, descent: AnyDescent, at_optimum: bool) -> AnyDescent:
        if descent.basin >= 0:
            self._basin_runs[descent.basin].followers += 1
            return self._basin_runs[descent.basin].descent
        self.candidates.append(Run(descent))
        if at_optimum:
            self.mark_basin(self.candidates[-1])
        return descent

    def mark_basin(self, run: Run) -> None:
        self._basins.add(_compiled(run.descent))
        self._basin_runs.append(run)

    def hop_cusps(self, around: AnyDescent, tries: int) -> None:
        """Cusps split one maximum into many, a fraction of a standard error apart. Climbs from each to a higher."""
        problem = self.problem
        for _ in range(MOST_HOPS):
            if (widths := problem.cusp_widths(x := around.x)) is None or not len(points := problem.cusps_near(x)):
                break
            values, last = problem.objective.values(points), around
            for point in np.argsort(values)[:tries]:
                if values[point] < last.value + HOP:
                    descent = self.descent(points[point], widths > 0, _compiled(last).matrix)
                    descent.run(SCREENED, self.max_iterations)
                    around = descent if descent.value < around.value - SCREENED else around
            if around is not last:
                self._ended(around, False)
            if around.value > last.value - SAME / 3:
                break

    def leader(self) -> AnyDescent:
        """The best screened run, unfinished: good enough to start a richer model from."""
        runs = sorted((candidate.descent for candidate in self.candidates), key=lambda run: run.value)
        return next((run for run in runs if self.is_regular(run)), runs[0])

    def best(self) -> Optimum:
        """The highest regular optimum; failing that the highest optimum; failing that the highest point."""
        ranked = sorted(
            self.candidates,
            key=lambda each: (len(self.candidates) > 1 and not self.is_regular(each.descent), each.value),
        )
        best: Optimum | None = None
        tried, strayed = list[float](), 0
        for candidate in ranked:
            settled = best is not None and best.converged and (best.regular or not self.is_regular(candidate.descent))
            lead = EDGE if candidate.descent.strayed and best and best.regular else SCREENED
            if best and settled and candidate.value > best.value - lead:
                continue
            if candidate.descent.strayed and best and (strayed >= MOST_STRAYED or (best.converged and strayed)):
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
        own = next(each.descent.value for each in self.candidates if each.optimum is best)
        allowed = [
            each.value
            for each in self.candidates
            if each.optimum or not (each.descent.strayed or "constraint" in best.notes)
        ]
        return {
            "starts": self.starts,
            "reached_best": sum(
                1 + each.followers
                for each in self.candidates
                if abs(each.value - best.value) < SAME or abs(each.descent.value - own) < SAME
            ),
            "iterations": best.iterations,
            "remaining_gain": best.gain,
            "passed_over": max(best.value - min(allowed), 0.0),
        }

    def _finish(self, descent: AnyDescent) -> Optimum:
        problem, most = self.problem, self.max_iterations
        if descent.strayed:
            optimum = finish_constrained(problem, descent.x, most, self._starts)
        elif isinstance(descent, Descent):
            optimum = self._maximum(problem, descent)
        else:
            optimum = self._maximum(cone := descent.cone, descent.own)
            if cone.is_inside(optimum.x):
                optimum = self._maximum(problem, problem.descent(cone.x(optimum.x)))
            else:
                optimum = cone.in_natural(optimum)
        if "constraint" not in optimum.notes and violates(problem, optimum.x):
            optimum = finish_constrained(problem, optimum.x, most, self._starts)
        optimum.regular = problem.is_regular(optimum.x)
        if not optimum.regular and problem.is_on_edge(optimum.x):
            optimum.notes.append("edge")
        return optimum

    def _maximum(self, problem: Problem, descent: Descent) -> Optimum:
        most, widths = self.max_iterations, problem.cusp_widths(descent.x)
        if widths is None:
            return finish(problem, problem.descent(descent.x) if descent.held else descent, most)
        # Newton steps only circle a cusp, so they get a part of the budget where there may be one.
        free = problem.descent(descent.x, matrix=descent.matrix) if descent.held else descent
        free.rough = True
        free.run(PRECISE, min(30 + 2 * len(widths), most - free.iterations))
        if free.stalls < 2 or free.iterations >= most:
            optimum = finish(problem, free, min(free.iterations + 10, most))
            if optimum.converged or optimum.iterations >= most or free.strayed:
                return optimum
            if (widths := problem.cusp_widths(optimum.x)) is None:
                return finish(problem, problem.descent(optimum.x), most)
            return finish_on_cusp(problem, optimum.x, widths, most)
        return finish_on_cusp(problem, free.x, widths, most)


def _compiled(descent: AnyDescent) -> Descent:
    return descent if isinstance(descent, Descent) else descent.own


def _rank(optimum: Optimum) -> tuple[bool, bool, float]:
    on_edge = "edge" in optimum.notes
    return not optimum.converged, not (optimum.regular or on_edge), optimum.value + EDGE * on_edge
