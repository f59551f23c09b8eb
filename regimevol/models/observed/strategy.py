"""Where the search starts, and how long it goes on.

An ordinary series gets one run. A short or spiky one gets a few probes too, and where those end apart, the corners
and random starts. A model with regimes, MA, in-mean or variance terms also starts from the optima of the models that
it contains.
"""

from collections.abc import Iterable, Iterator
from itertools import chain, islice, product

import numpy as np

from regimevol.arrays import Flags, Floats
from regimevol.data.dataset import Dataset
from regimevol.errors import DataError
from regimevol.estimation.problem import Optimum
from regimevol.estimation.search import SAME, Search
from regimevol.models.families.base import Named
from regimevol.models.margin.sample import ScaledSample
from regimevol.models.observed.blueprint import Blueprint
from regimevol.models.observed.problem import ObservedProblem
from regimevol.models.observed.simpler import nested_in
from regimevol.models.observed.starts import CORNERS, PROBES, USUAL, ObservedStarts
from regimevol.spec.model import Estimation

LONG_SAMPLE = 2000
OBSERVATIONS_PER_PARAMETER = 250
SPIKY_KURTOSIS = 12.0
# An optimum this far below the usual start's, in log-likelihood, is no sign of a higher one.
FAR_BELOW = 10.0
# Random starts stop growing in number where their passes over the data would pass this many observations.
SCATTER_BUDGET = 250_000
MOST_NESTED = 24
# What a peak on a cusp may add to the log-likelihood.
PEAK_HEIGHT = 10.0
PEAKS_TRIED = 8
LITTLE_MEMORY = 0.07


class Strategy:
    def __init__(self, data: Dataset, keys: Estimation, seed: int) -> None:
        self.data, self.keys, self.seed = data, keys, seed
        self._samples: dict[bool, ScaledSample] = {}
        self._nested: dict[tuple[Blueprint, bool], Named | None] = {}
        self._one_peak: set[Blueprint] = set()
        """The nested models whose probes all agreed."""

    def problem(self, blueprint: Blueprint) -> ObservedProblem:
        rescale = blueprint.can_rescale
        if rescale not in self._samples:
            self._samples[rescale] = blueprint.sample(self.data)
        return ObservedProblem(blueprint, self._samples[rescale])

    def maximise(
        self, blueprint: Blueprint, start: Named | None, quick: bool
    ) -> tuple[ObservedProblem, Search, Optimum]:
        problem = self.problem(blueprint)
        search, starts = Search(problem, self.keys.max_iterations), ObservedStarts(problem, self.seed)
        if start:
            search.add(problem.start_from(problem.named(starts.planned(USUAL)[0]) | start))
        if not search.candidates or not (quick or self.keys.starts == 1):
            self._begin(search, starts)
        if self.keys.starts == 1 or (quick and search.best().converged):
            return problem, search, search.best()
        first = search.leader().x
        search.held_at_first = None if self.keys.starts or _simpler(blueprint) else _factors_of(problem)
        _run(search, () if self.keys.starts else starts.peaks(first))
        plain = not (self.keys.starts or _simpler(blueprint)) and problem.sample.n >= LONG_SAMPLE
        if plain and problem.margin.family.peaks and (best := search.best()).converged and best.regular:
            return problem, search, best
        if not (self.keys.starts or self._has_rivals(problem, first)):
            _run(search, starts.on_later_lags())
            best = search.best()
            if best.converged and best.regular and not (best.unidentified.any() or problem.margin.rows["power"]):
                _run(search, starts.planned(*PROBES[:2]) if best.at_bound.any() else ())
                return problem, search, best if search.starts == 1 else search.best()
            if best.converged and best.regular and not (best.unidentified.any() or problem.space.has_cusps(best.x)):
                return problem, search, best
            if best.converged and best.regular and not (best.unidentified.any() or best.at_bound.any()):
                # On a long, ordinary series the only rivals are the peaks on neighbouring cusps.
                search.hop_cusps(search.leader(), PEAKS_TRIED)
                return problem, search, search.best()
        self._widen(search, starts, top=True)
        return problem, search, search.best()

    def _has_rivals(self, problem: ObservedProblem, x: Floats) -> bool:
        """Whether the series is of a kind whose likelihood often has several maxima."""
        n = problem.sample.n
        if not (problem.margin.terms or problem.margin.density.slots):
            return False
        if n < max(LONG_SAMPLE, OBSERVATIONS_PER_PARAMETER * len(x)):
            return True
        return _is_weak(problem, x, 2) or problem.kernel.kurtosis(x) > SPIKY_KURTOSIS

    def _begin(self, search: Search, starts: ObservedStarts) -> None:
        problem = starts.problem
        for inner in _simpler(problem.blueprint)[:1]:
            if (nested := self._from_nested(problem.blueprint, inner, False)) and search.add(
                _with_shape(problem, nested)
            ):
                return
        if (
            not any(search.add(x) for guesses in ((USUAL,), PROBES, CORNERS) for x in starts.planned(*guesses))
            and not search.candidates
        ):
            raise DataError(
                "No starting point gives a positive, finite variance on every day. Check the values under "
                "`parameters`, above all those of `variance.regressors`."
            )

    def _widen(self, search: Search, starts: ObservedStarts, top: bool) -> None:
        problem, first = starts.problem, search.leader().value
        self._from_all_nested(search, problem)
        starts.adopt_shapes(search.leader().x)
        probes = chain(starts.planned(*[USUAL] * bool(_simpler(problem.blueprint)), *PROBES), starts.on_later_lags())
        probes = chain(starts.peaks(search.leader().x) if self.keys.starts or not top else (), probes)
        if top and self.keys.starts:
            _run(
                search,
                islice(
                    chain(probes, starts.planned(*CORNERS), starts.random()), max(self.keys.starts - search.starts, 0)
                ),
            )
        else:
            _run(search, islice(probes, 1))
            if not self._is_probed_already(problem, search.leader().x) or _are_apart(search, first):
                _run(search, probes)
            if (top and _is_flat(problem, search.leader().x)) or _are_apart(search, first):
                _run(search, starts.planned(*CORNERS))
                self._scatter(search, starts, top)
            else:
                self._one_peak.add(problem.blueprint)
        if top and not self.keys.starts:
            _run(search, _across_idle(problem, search.leader().x))
            _run(search, _with_memory(problem, search.leader().x))
        if top and problem.may_have_cusps and not search.leader().strayed:
            search.hop_cusps(search.leader(), 2 if problem.margin.family.power else PEAKS_TRIED)
        if top and not problem.margin.family.power:
            self._at_least_power(search, starts)

    def _is_probed_already(self, problem: ObservedProblem, x: Floats) -> bool:
        """An in-mean term makes a pass five times as dear, and on a long series adds no rivals to the variance's."""
        margin = problem.margin
        if not margin.mean.in_mean or margin.mean.ma or margin.step.feeds_back or problem.sample.n < LONG_SAMPLE:
            return False
        return not _is_flat(problem, x) and self._one_peak.issuperset(_simpler(problem.blueprint))

    def _at_least_power(self, search: Search, starts: ObservedStarts) -> None:
        """At its floor a residual of exactly zero lifts the likelihood most, and no slope leads to those peaks."""
        problem, leader = starts.problem, search.leader()
        powers = problem.margin.part(problem.blueprint.source, "power")
        if powers.max() < 0 or (widths := problem.space.mean_widths(leader.x)) is None:
            return
        held, ends, usual = widths > 0, list[float](), starts.planned(USUAL, *PROBES[:2])
        held[powers] = True
        for x in (leader.x.copy(), *usual):
            x[widths > 0], x[powers] = usual[0][widths > 0], problem.lower[powers]
            floor = search.descent(x, held)
            floor.run(SAME, 40)
            if floor.value < leader.value + PEAK_HEIGHT and all(abs(floor.value - end) > 0.03 for end in ends):
                search.hop_cusps(floor, PEAKS_TRIED)
            ends.append(floor.value)

    def _from_all_nested(self, search: Search, problem: ObservedProblem) -> None:
        for inner in _simpler(problem.blueprint):
            if values := self._from_nested(problem.blueprint, inner, len(self._nested) < MOST_NESTED):
                search.add(_with_shape(problem, values))
                # A guessed shape may lead lower than the nested model itself, which its neutral value reproduces.
                if problem.objective.value(exact := problem.start_from(values)) < search.leader().value:
                    search.add(exact)

    def _scatter(self, search: Search, starts: ObservedStarts, top: bool) -> None:
        """Rival optima are the surest sign of more of them: search around the best for as long as that pays."""
        problem, drawn, rng = starts.problem, starts.random(), None
        if not top or (problem.table.regime_count == 1 and search.leader().strayed):
            return
        count = int(np.clip(SCATTER_BUDGET / problem.sample.n, 4, 8 + 3 * len(problem.lower)))
        if problem.table.regime_count > 1:
            _run(search, islice(drawn, max(count - 8, 0)))
        for _ in range(4):
            before = search.leader()
            near = [each for each in search.candidates if each.value < before.value + FAR_BELOW]
            if (
                problem.table.regime_count == 1
                and sum(1 + each.followers for each in near if each.value < before.value + SAME) > 2
            ):
                break
            if max(each.value for each in search.candidates) < before.value + SAME:
                break
            rng = rng or np.random.default_rng([self.seed, 2])
            _run(search, (starts.mutated(search.leader().x, x, rng) for x in islice(drawn, count)))
            if search.leader().value > before.value - SAME:
                break

    def _from_nested(self, blueprint: Blueprint, inner: Blueprint, wide: bool) -> Named | None:
        if (inner, True) in self._nested:
            wide = True
        if (inner, wide) not in self._nested:
            self._nested[inner, wide] = None
            self._nested[inner, wide] = self._solve_nested(inner, wide)
        values = self._nested[inner, wide]
        return values and blueprint.margin.family.embed(inner.structure.kind, values)

    def _solve_nested(self, blueprint: Blueprint, wide: bool) -> Named | None:
        problem = self.problem(blueprint)
        if not len(problem.lower):
            return problem.named(problem.lower)
        search, starts = Search(problem), ObservedStarts(problem, self.seed)
        try:
            self._begin(search, starts)
        except DataError:
            return None
        if wide:
            self._widen(search, starts, top=False)
        return problem.named(search.leader().x)


def _simpler(blueprint: Blueprint) -> tuple[Blueprint, ...]:
    """The nested models that are worth solving first. The planned starts cover those of a plain model."""
    own, mean = blueprint.structure, blueprint.margin.mean
    if own.regime_count > 1:
        return nested_in(blueprint)
    count = bool(mean.ma or mean.in_mean) + bool(own.regressors and blueprint.margin.shock_terms)
    return nested_in(blueprint)[:count] if count else ()


def _factors_of(problem: ObservedProblem) -> Flags | None:
    """Omega and the factors' common level form a bent valley, along which a run from afar would crawl."""
    held = np.isin(np.arange(len(problem.lower)), problem.blueprint.source[problem.margin.factor_rows])
    return held if held.any() and not problem.margin.family.omega_scales else None


def _with_shape(problem: ObservedProblem, values: Named) -> Floats:
    return problem.start_from({slot.name: slot.guess for slot in problem.margin.density.slots if slot.guess} | values)


def _run(search: Search, starts: Iterable[Floats]) -> None:
    for start in starts:
        search.add(start, iterations=60 + 5 * len(start))


def _is_weak(problem: ObservedProblem, x: Floats, errors: float) -> bool:
    """Whether in some regime the shocks' effect lies within about so many standard errors of none."""
    weights = np.abs(problem.space.inner(x))[problem.margin.rows["shock"]]
    return bool(weights.size and weights.sum(axis=0).min() < errors / np.sqrt(problem.sample.n))


def _is_flat(problem: ObservedProblem, x: Floats) -> bool:
    """Whether the data leaves so much open that probes which agree are no proof."""
    family = problem.margin.family
    rich = not family.power or max(family.arch_lags, family.garch_lags) > 1
    return problem.table.regime_count > 1 or (rich and problem.sample.n < LONG_SAMPLE) or _is_weak(problem, x, 0.6)


def _across_idle(problem: ObservedProblem, x: Floats) -> Iterator[Floats]:
    """A parameter that means nothing at x may still decide whether its partner should leave a bound."""
    idle = [each for each in problem.unidentified(x) if np.isfinite(problem.upper[each] - problem.lower[each])][:3]
    for ends in product((problem.lower, problem.upper), repeat=len(idle)) if idle else ():
        start = x.copy()
        start[idle] = [end[each] for end, each in zip(ends, idle, strict=True)]
        yield start


def _with_memory(problem: ObservedProblem, x: Floats) -> Iterator[Floats]:
    """A spike makes the first hint of memory costly, so a maximum without any can hide one with a little."""
    betas = problem.margin.part(problem.blueprint.source, "betas")
    places = np.unique(betas[betas >= 0])
    if (none := places[(x[places] == 0) & (problem.lower[places] == 0)]).size and problem.kernel.kurtosis(
        x
    ) > SPIKY_KURTOSIS:
        start = x.copy()
        start[none] = LITTLE_MEMORY
        yield start


def _are_apart(search: Search, first: float) -> bool:
    """Whether the runs so far ended in rival optima. `first` is where the usual start did."""
    leader = search.leader()
    if not search.is_regular(leader):
        return True
    # Cusps alone part the ends by a little.
    same = 10 * SAME if search.problem.cusp_widths(leader.x) is not None else SAME
    ends = [first, *(each.value for each in search.candidates if each.value < leader.value + FAR_BELOW)]
    return max(ends) - min(ends) > same
