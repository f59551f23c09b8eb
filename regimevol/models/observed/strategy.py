"""Where the search starts, and how long it goes on.

An ordinary series gets one run, from the optimum of the model one step simpler. Short or spiky series, and
optima on a bound, often have rivals: those get every nested model's optimum and a scatter of further starts.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from regimevol.arrays import Floats
from regimevol.data.dataset import Dataset
from regimevol.errors import DataError
from regimevol.estimation.problem import Optimum
from regimevol.estimation.search import SAME, Search
from regimevol.models.families.base import Named
from regimevol.models.margin.sample import ScaledSample
from regimevol.models.observed.blueprint import Blueprint
from regimevol.models.observed.problem import ObservedProblem
from regimevol.models.observed.simpler import nested_in
from regimevol.spec.model import Estimation

# Pairs of alpha and beta: typical ones first, then the corners in which spiky series have their other maxima.
USUAL = ((0.08, 0.9), (0.2, 0.65))
CORNERS = ((0.005, 0.99), (0.5, 0.0), (0.0, 0.999), (1.5, 0.3), (0.03, 0.3), (0.4, 0.75), (5.0, 0.02), (0.02, 0.95))
LONG_SAMPLE = 2000
OBSERVATIONS_PER_PARAMETER = 250
SPIKY_KURTOSIS = 12.0
# The scatter stops growing where its passes over the data would pass this many observations.
SCATTER_BUDGET = 250_000
MOST_NESTED = 24


class Strategy:
    def __init__(self, data: Dataset, keys: Estimation, seed: int) -> None:
        self.data, self.keys, self.seed = data, keys, seed
        self._samples: dict[bool, ScaledSample] = {}
        self._nested: dict[tuple[Blueprint, bool], Named | None] = {}

    def problem(self, blueprint: Blueprint) -> ObservedProblem:
        rescale = blueprint.can_rescale
        if rescale not in self._samples:
            self._samples[rescale] = blueprint.sample(self.data)
        return ObservedProblem(blueprint, self._samples[rescale])

    def maximise(
        self, blueprint: Blueprint, start: Named | None, quick: bool
    ) -> tuple[ObservedProblem, Search, Optimum]:
        usual = None if start and quick else self._usual_start(blueprint)
        problem = self.problem(blueprint)
        search = Search(problem, self.keys.max_iterations)
        if start:
            search.add(problem.start_from(self._guess(problem, *USUAL[0]) | start))
        if not search.candidates or not (quick or self.keys.starts == 1):
            self._begin(problem, search, usual)
        best = search.best()
        if self.keys.starts == 1 or (quick and best.converged):
            return problem, search, best
        if self.keys.starts or self._is_doubtful(problem, best):
            self._widen(problem, search, top=True)
        elif max(problem.margin.family.arch_lags, problem.margin.family.garch_lags) > 1:
            self._scatter(problem, search, self._on_last_lags(problem), 3)
        if not self.keys.starts and best.at_bound.any() and len(search.candidates) < 5:
            self._scatter(problem, search, self._corners(problem), 2)
        best = search.best()
        if best.converged and self._hop_cusps(problem, search, best):
            best = search.best()
        return problem, search, best

    def _hop_cusps(self, problem: ObservedProblem, search: Search, best: Optimum) -> bool:
        """Cusps can split one maximum into several that lie a fraction of a standard error apart."""
        widths = problem.cusp_widths(best.x) if len(search.candidates) > 1 or problem.margin.rows["power"] else None
        if widths is None:
            return False
        for length in (0.3, -0.3, 1, -1):
            search.add(best.x + length * widths, tolerance=1e-5, iterations=20)
        return True

    def _is_doubtful(self, problem: ObservedProblem, best: Optimum) -> bool:
        n = problem.sample.n
        if not (best.converged and best.regular) or best.unidentified.any():
            return True
        if not (problem.margin.terms or problem.margin.density.slots):
            return False
        if n < max(LONG_SAMPLE, OBSERVATIONS_PER_PARAMETER * len(best.x)):
            return True
        weak = problem.margin.part(np.abs(problem.space.inner(best.x)), "shock").sum(axis=0).min()
        return problem.kernel.kurtosis(best.x) > SPIKY_KURTOSIS or weak < 2 / np.sqrt(n)

    def _usual_start(self, blueprint: Blueprint) -> Named | None:
        return next((self._from_nested(blueprint, inner, False) for inner in nested_in(blueprint)), None)

    def _begin(self, problem: ObservedProblem, search: Search, nested: Named | None) -> None:
        if nested and search.add(problem.start_from(self._with_shape(problem, nested))):
            return
        for pairs in (USUAL, CORNERS):
            starts = [problem.start_from(self._guess(problem, *pair)) for pair in pairs]
            if search.add(min(starts, key=problem.objective.value)):
                return
        if not search.candidates:
            raise DataError(
                "No starting point gives a positive, finite variance on every day. Check the values under "
                "`parameters`, above all those of `variance.regressors`."
            )

    def _widen(self, problem: ObservedProblem, search: Search, top: bool) -> None:
        blueprint = problem.blueprint
        for inner in nested_in(blueprint):
            values = self._from_nested(blueprint, inner, len(self._nested) < MOST_NESTED)
            if values is None:
                continue
            search.add(problem.start_from(self._with_shape(problem, values)))
            # A guessed shape may lead lower than the nested model itself, which its neutral value reproduces.
            exact = problem.start_from(values)
            if problem.objective.value(exact) < search.leader().value:
                search.add(exact)
        size, n = len(problem.lower), problem.sample.n
        count = int(np.clip(SCATTER_BUDGET / n, 4, 8 + 3 * size if top else 8))
        if top and self.keys.starts:
            self._scatter(problem, search, self._corners(problem), self.keys.starts - len(search.candidates))
            return
        self._scatter(problem, search, self._corners(problem), count)
        # Rival optima are the surest sign of more of them: search around the best for as long as that pays.
        for _ in range(4 if top else 0):
            ends = [each.value for each in search.candidates]
            if max(ends) - min(ends) < SAME:
                break
            self._scatter(problem, search, self._mutations(problem, search), count)
            if search.leader().value > min(ends) - SAME:
                break

    def _scatter(self, problem: ObservedProblem, search: Search, starts: Iterator[Floats], count: int) -> None:
        for _, start in zip(range(count), starts, strict=False):
            search.add(start, iterations=60 + 5 * len(start))

    def _corners(self, problem: ObservedProblem) -> Iterator[Floats]:
        for alpha, beta in CORNERS:
            yield problem.start_from(self._guess(problem, alpha, beta))
        rng = np.random.default_rng([self.seed, 1])
        while True:
            yield problem.start_from(self._random(problem, rng))

    def _on_last_lags(self, problem: ObservedProblem) -> Iterator[Floats]:
        """A model of higher order often has one optimum on the first lags, and another on the later ones."""
        family, usual = problem.margin.family, self._guess(problem, *USUAL[0])
        alphas = {f"alpha{lag}": usual.get("alpha1", 0) / family.arch_lags for lag in family.lags}
        for lag in range(family.garch_lags, 0, -1):
            yield problem.start_from(usual | alphas | {"beta1": 0, f"beta{lag}": usual["beta1"]})

    def _mutations(self, problem: ObservedProblem, search: Search) -> Iterator[Floats]:
        """The best point so far, with some of its regimes drawn anew."""
        rng, count = np.random.default_rng([self.seed, 2, len(search.candidates)]), problem.table.regime_count
        while True:
            best, drawn = problem.named(search.leader().x), self._random(problem, rng)
            renewed = (rng.random(count) < 0.25) | (np.arange(count) == rng.integers(count))
            yield problem.start_from({name: np.where(renewed, drawn.get(name, old), old) for name, old in best.items()})

    def _random(self, problem: ObservedProblem, rng: np.random.Generator) -> Named:
        count = problem.table.regime_count
        alpha = np.exp(rng.uniform(np.log(0.003), np.log(3), count))
        beta = np.where(rng.random(count) < 0.5, rng.random(count), 1 - np.exp(rng.uniform(-6, -1, count)))
        values = self._guess(problem, alpha, beta, rng.uniform(-1, 1, count), np.exp(rng.normal(0, 1, count)))
        if "mu" in values:
            spread = problem.sample.unit * np.sqrt(problem.sample.variance)
            values["mu"] = values["mu"] + spread * rng.normal() * rng.choice([0.02, 0.2])
        # Higher lags get their turn at carrying the weight.
        for group, order in (("alpha", problem.margin.family.arch_lags), ("beta", problem.margin.family.garch_lags)):
            if order > 1:
                shares = rng.dirichlet(np.full(order, 0.5))
                values |= {f"{group}{lag}": values[f"{group}1"] * share for lag, share in enumerate(shares, 1)}
        return values

    def _guess(self, problem: ObservedProblem, alpha: Any, beta: Any, asymmetry: Any = 0.0, level: Any = 1.0) -> Named:
        margin, sample = problem.margin, problem.sample
        slots = margin.mean.linear_slots()
        mean = {s.name: value * sample.unit**s.unit for s, value in zip(slots, sample.least_squares[0], strict=True)}
        variance = np.multiply(level, sample.variance * sample.unit**2)
        guessed = margin.family.guess(
            alpha if margin.terms else 0, beta if margin.family.garch_lags else 0, asymmetry, variance
        )
        return self._with_shape(problem, mean | guessed)

    def _with_shape(self, problem: ObservedProblem, values: Named) -> Named:
        return {slot.name: slot.guess for slot in problem.margin.density.slots if slot.guess} | values

    def _from_nested(self, blueprint: Blueprint, inner: Blueprint, wide: bool) -> Named | None:
        if (inner, True) in self._nested:
            wide = True
        if (inner, wide) not in self._nested:
            self._nested[inner, wide] = None
            self._nested[inner, wide] = self._solve_nested(inner, wide)
        values = self._nested[inner, wide]
        return values and blueprint.margin.family.embed(inner.structure.kind, values)

    def _solve_nested(self, blueprint: Blueprint, wide: bool) -> Named | None:
        usual = self._usual_start(blueprint)
        problem = self.problem(blueprint)
        if not len(problem.lower):
            return problem.named(problem.lower)
        search = Search(problem)
        try:
            self._begin(problem, search, usual)
        except DataError:
            return None
        if wide:
            self._widen(problem, search, top=False)
        return problem.named(search.leader().x)
