"""Where the search starts, and how long it goes on.

The first starts are a few planned ones and the optima of nested models. Random starts and mutations of the best
follow. Where a start is costly, they end as soon as enough of them agree.
"""

from collections.abc import Iterator
from dataclasses import fields, replace
from itertools import chain, islice

import numpy as np

from regimevol.arrays import Floats
from regimevol.documents.fit import SearchSummary
from regimevol.errors import DataError
from regimevol.estimation.problem import Optimum
from regimevol.estimation.search import MOST_FINISHED, SAME, SCREENED, AnyDescent, Search
from regimevol.models.families.base import Named
from regimevol.models.families.garch import Garch
from regimevol.models.hidden.blueprint import HiddenBlueprint
from regimevol.models.hidden.problem import ONE_DAY, HiddenProblem
from regimevol.models.hidden.starts import StateStarts
from regimevol.models.margin.sample import ScaledSample
from regimevol.models.margin.structure import Structure
from regimevol.models.observed.blueprint import blueprint_of
from regimevol.models.observed.strategy import Strategy
from regimevol.spec.model import Estimation

# A start is screened until it promises less than this, and goes on only if it is then this close to the best.
ROUGH, CONTENDING = 0.02, 4.0
# The starts are this many over the joint states times the days, within the limits below.
BUDGET = 200_000
FEWEST, MOST = 12, 120
FEEDBACK_COST = 2
# Where that makes fewer than COSTLY, the search ends once this share of them, and most starts so far, have reached the
# best optimum. Short samples have rare optima, which a majority elsewhere says little about.
COSTLY, SETTLING = 30, 0.4
MOST_REFUSED = 10


class HiddenSearch(Search):
    problem: HiddenProblem

    def __init__(self, problem: HiddenProblem, max_iterations: int | None = None) -> None:
        super().__init__(problem, max_iterations)
        self.record = np.inf
        """The lowest regular value so far."""
        self.wary = False
        """Whether a start has collapsed."""

    def screen(self, values: Named) -> None:
        problem, ends = self.problem, [each.descent.value for each in self.candidates]
        start = problem.start_from(values)
        iterations = 40 + 5 * len(start)
        if self.wary:
            # Repeated values draw most starts into a collapse. With the chain held, a lasting state resists.
            first = problem.descent(start, np.isin(np.arange(len(start)), problem.source[len(problem.margin.slots) :]))
            first.run(ROUGH, iterations)
            start = first.x
        descent = self.add(start, ROUGH, iterations)
        if descent is None or len(self.candidates) == len(ends):
            # It has no likelihood, or it has followed an earlier run into its basin.
            return
        # Far from an optimum the updated matrix can promise too little, so a new end is tested with a fresh one.
        for _ in range(3):
            before = descent.value
            if not descent.iterations or descent.promise > ROUGH or any(abs(before - end) < 0.2 for end in ends):
                break
            descent.forget_matrix()
            descent.run(ROUGH, min(iterations, self.max_iterations - descent.iterations))
            if descent.value > before - 0.2:
                break
        if descent.value > self.record + CONTENDING:
            return
        arrived = problem.is_regular(descent.x) and descent.run(SCREENED, self.max_iterations - descent.iterations)
        if not problem.is_regular(descent.x):
            self.wary = True
            return
        self.record = min(self.record, descent.value)
        # A start that never moved has equal states, which is a saddle. Each numbering of the states gets its basin
        # from the first run that ends there, which costs about what renumbering the matrix would.
        if arrived and descent.iterations and not descent.held:
            self.mark_basin(self.candidates[-1])

    @property
    def agreeing(self) -> int:
        return sum(1 + each.followers for each in self.candidates if abs(each.descent.value - self.record) < SAME)

    def is_settled(self, count: int) -> bool:
        """`count` is the number of further starts that the problem is worth."""
        return count < COSTLY and self.agreeing >= SETTLING * count and self.agreeing > self.starts / 2

    def best(self) -> Optimum:
        """On a chaotic filter the highest runs never come to rest, so those that did get their turn too."""
        if (best := super().best()).converged:
            return best
        at_rest = [each for each in self.candidates if each.optimum is None and each.descent.promise <= SCREENED]
        for each in sorted(at_rest, key=lambda each: each.value)[: 4 * MOST_FINISHED]:
            if self.is_regular(each.descent):
                each.optimum = self._finish(each.descent)
                if each.optimum.converged and each.optimum.regular:
                    return each.optimum
        return best

    def summary(self, best: Optimum) -> SearchSummary:
        """Any mixture's likelihood is unbounded on one or two values, so only a wider collapse is passed over."""
        problem, passed_over = self.problem, 0.0
        for each in sorted(self.candidates, key=lambda each: each.value):
            if each.value < best.value - SAME:
                days = problem.trace((each.optimum or each.descent).x).collapsed_days(problem.typical_variance)
                if not ONE_DAY <= days.max() < 2.5:
                    passed_over = best.value - each.value
                    break
        return {**super().summary(best), "passed_over": passed_over}

    def _finish(self, descent: AnyDescent) -> Optimum:
        end = descent.x
        ordered = self.problem.ordered(x := self.problem.feasible(end))
        x = x if ordered is None else ordered
        return super()._finish(descent if x is end else self.descent(x))


class HiddenStrategy:
    def __init__(self, sample: ScaledSample, keys: Estimation, seed: int) -> None:
        self.sample, self.keys, self.seed = sample, keys, seed

    def maximise(
        self, blueprint: HiddenBlueprint, given: Floats | None, quick: bool
    ) -> tuple[HiddenProblem, Search, Optimum]:
        """`given` are the cells of a start in the user's units, with NaN where it says nothing."""
        problem = HiddenProblem(blueprint, self.sample)
        search, starts = HiddenSearch(problem, self.keys.max_iterations), None
        if given is not None:
            cells = np.where(np.isnan(problem.given), problem.from_user(given), problem.given)
            if np.isnan(cells).any():
                starts = self._starts(problem)
                cells = np.where(np.isnan(cells), problem.cells(problem.start_from(starts.planned()[0])), cells)
            search.screen(problem.named(cells))
            if search.candidates and quick and (best := search.best()).converged and best.regular:
                return problem, search, best
        self._explore(search, starts or self._starts(problem), self.keys.starts, thorough=not quick)
        if not search.candidates:
            raise DataError(
                "No starting point gives a positive, finite variance on every day. Check the values under `parameters`."
            )
        return problem, search, search.best()

    def _starts(self, problem: HiddenProblem) -> StateStarts:
        blueprint = problem.blueprint
        rng = np.random.default_rng([self.seed, blueprint.count])
        return StateStarts(problem, self._single(problem), rng)

    def _single(self, problem: HiddenProblem) -> Named:
        """The optimum with one regime."""
        blueprint, margin, sample = problem.blueprint, problem.margin, problem.sample
        if not (margin.terms or margin.density.slots or margin.mean.ma or margin.regressors or margin.factors):
            names = [slot.name for slot in margin.mean.linear_slots()]
            return {**dict(zip(names, sample.least_squares[0], strict=True)), "omega": sample.variance}
        own = Structure(*(getattr(blueprint.structure, field.name) for field in fields(Structure)))
        kind = Garch.kind if blueprint.is_swarch else own.kind
        nested = blueprint_of(replace(own, kind=kind, regime_count=1, switching=None, fixed="{}"))
        single = replace(sample.data, regimes=np.zeros(len(sample.data), dtype=np.int32))
        found, _, optimum = Strategy(single, Estimation(starts=1), self.seed).maximise(nested, None, quick=True)
        values = found.named(optimum.x)
        inner = problem.space.from_user(np.array([values.get(slot.name, [slot.neutral]) for slot in margin.slots]))
        return margin.by_regime(inner)[0]

    def _explore(self, search: HiddenSearch, starts: StateStarts, asked: int | None, thorough: bool) -> None:
        problem = search.problem
        first, simpler = self._first_starts(starts), self._from_simpler(starts) if thorough else iter(())
        if asked:
            # A start without a likelihood does not count.
            attempts = islice(chain(first, simpler, self._further(search, starts)), asked + MOST_REFUSED)
            while search.starts < asked and (values := next(attempts, None)):
                search.screen(values)
            return
        for values in chain(first, (starts.random() for _ in range(2))):
            search.screen(values)
        for values in starts.planned() if search.wary else ():
            search.screen(values)
        work = problem.n * problem.blueprint.joint * (FEEDBACK_COST if problem.blueprint.feedback else 1)
        count = int(np.clip(BUDGET / work, FEWEST, MOST))
        for values in () if search.is_settled(count) else simpler:
            search.screen(values)
        if not problem.margin.terms and search.agreeing > search.starts / 2 and count < COSTLY:
            return
        further = self._further(search, starts)
        for values in islice(further, count if thorough else count // 6):
            if search.is_settled(count):
                return
            search.screen(values)
        # An optimum that was met once suggests that a better one is still to be met.
        for values in islice(further, 2 * count if thorough else 0):
            if search.agreeing > 1:
                break
            search.screen(values)

    def _first_starts(self, starts: StateStarts) -> Iterator[Named]:
        blueprint = starts.blueprint
        yield from starts.planned()
        if blueprint.count == 2:
            yield starts.alike()
        elif fewer := self._nested(blueprint.altered(regime_count=blueprint.count - 1)):
            for state in range(blueprint.count - 1):
                yield starts.split(fewer, state, 4.0)
            yield starts.split(fewer, 0, 1.0)

    def _from_simpler(self, starts: StateStarts) -> Iterator[Named]:
        blueprint = starts.blueprint
        if (simpler := _simpler(blueprint)) and (values := self._nested(simpler)):
            yield blueprint.margin.family.embed(simpler.structure.kind, values)

    def _further(self, search: HiddenSearch, starts: StateStarts) -> Iterator[Named]:
        while True:
            yield starts.random()
            yield starts.random()
            if search.candidates:
                yield starts.mutated(search.problem.named(search.problem.cells(search.leader().x)))

    def _nested(self, blueprint: HiddenBlueprint) -> Named | None:
        problem = HiddenProblem(blueprint, self.sample)
        search = HiddenSearch(problem)
        self._explore(search, self._starts(problem), None, thorough=False)
        return problem.named(problem.cells(search.leader().x)) if search.candidates else None


def _simpler(blueprint: HiddenBlueprint) -> HiddenBlueprint | None:
    """The model with constant transitions, or else with a simpler variance equation or distribution."""
    margin = blueprint.margin
    if blueprint.structure.drivers:
        return blueprint.altered(drivers=())
    if blueprint.structure.leverage:
        return blueprint.altered(leverage=False)
    if margin.family.nests:
        return blueprint.altered(kind=margin.family.nests[0])
    return blueprint.altered(distribution=margin.density.nests[0]) if margin.density.nests else None
