"""Starting points. The sample is standardised, so but for the mean they are the same for any data, and made once."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from regimevol.arrays import Floats
from regimevol.models.families.base import Named
from regimevol.models.observed.blueprint import Blueprint
from regimevol.models.observed.problem import ObservedProblem, limits


class Guess(NamedTuple):
    """A start that behaves like a GARCH(1,1) with these values."""

    alpha: Any
    beta: Any
    asymmetry: Any = 0.0
    level: Any = 1.0
    power: float | None = None
    """For a family that estimates its power. Any other passes this start over."""


USUAL = Guess(0.08, 0.9)
# One for each kind of rival that real prices have most often: no memory, a long one, a drift, a one-sided response.
PROBES = (
    Guess(0.1, 0), Guess(0.02, 0.95), Guess(0.002, 0.997, level=10), Guess(0.01, 0.98, 0.9),
    Guess(0.2, 0.5, power=0.3), Guess(0.02, 0.97, 0.8, power=0.3),
)  # fmt: skip
CORNERS = (
    Guess(1.0, 0.3, 0.9), Guess(0, 0.999), Guess(0, 0.999, level=0.01), Guess(0.4, 0.75), Guess(1.5, 0.3),
    Guess(0.01, 0.98, -0.9), Guess(0.03, 0.3), Guess(5.0, 0.02), Guess(0.2, 0.3, -0.9), Guess(0.1, -0.6),
    Guess(0.1, -0.95),
    *(each._replace(power=power) for power in (0.3, 3.5) for each in (Guess(0.02, 0.97, -0.8), USUAL, PROBES[0])),
)  # fmt: skip
DRAWN_AT_ONCE = 8


class ObservedStarts:
    def __init__(self, problem: ObservedProblem, seed: int) -> None:
        self.problem, self.seed = problem, seed
        self._model = problem.blueprint, problem.sample.variance
        source = problem.blueprint.source[: len(problem.sample.columns)]
        self._places, self._rows = source[source >= 0], np.nonzero(source >= 0)[0]
        self._shapes = list[int](), np.zeros(0)

    def adopt_shapes(self, x: Floats) -> None:
        """The tails and the factors are much the same at every optimum, so later starts take those found.

        Tails on a bound are not taken.
        """
        problem, source = self.problem, self.problem.blueprint.source
        places = [each for each in problem.margin.part(source, "shapes").ravel().tolist() if each >= 0]
        if not all(problem.lower[each] < x[each] < problem.upper[each] for each in places):
            places = []
        places += [each for each in source[problem.margin.factor_rows].ravel().tolist() if each >= 0]
        self._shapes = (places, x[places]) if places else self._shapes

    def _with_mean(self, points: Floats) -> Floats:
        points = points.copy()
        points[:, self._shapes[0]] = self._shapes[1]
        points[:, self._places] += self.problem.sample.least_squares[0][self._rows]
        return points

    def planned(self, *guesses: Guess) -> Floats:
        return self._with_mean(_planned(*self._model, guesses))

    def on_later_lags(self) -> Floats:
        """A model of higher order often has one optimum on the first lags, and others on the later ones."""
        return self._with_mean(_on_later_lags(*self._model))

    def peaks(self, x: Floats) -> Iterator[Floats]:
        """The family's own starts, with the mean, the factors and the shapes of x."""
        source, row = self.problem.blueprint.source, self.problem.table.row
        for values in self.problem.margin.family.peaks:
            start = np.append(x, 0)
            for name, value in values.items():
                start[source[row[name]]] = value * self.problem.sample.variance ** (name == "omega")
            yield self.problem.inequalities.met_by(start[:-1])

    def random(self) -> Iterator[Floats]:
        for batch in range(1 << 30):
            yield from self._with_mean(_drawn(*self._model, self.seed, batch))

    def mutated(self, x: Floats, drawn: Floats, rng: np.random.Generator) -> Floats:
        """With some of its regimes taken from another start."""
        source, count = self.problem.blueprint.source, self.problem.table.regime_count
        renewed = (rng.random(count) < 0.25) | (np.arange(count) == rng.integers(count))
        places, x = source[:, renewed][source[:, renewed] >= 0], x.copy()
        # What the regimes share stays, unless all are renewed.
        places = places if renewed.all() else np.setdiff1d(places, source[:, ~renewed])
        x[places] = drawn[places]
        return self.problem.inequalities.met_by(x)


def _values(blueprint: Blueprint, variance: float, guess: Guess) -> Named:
    margin, family = blueprint.margin, blueprint.margin.family
    alpha, beta = guess.alpha if margin.shock_terms else 0, guess.beta if family.garch_lags else 0
    values = family.guess(alpha, beta, guess.asymmetry, guess.level * variance)
    if guess.power:
        name = family.power_slots()[0].name
        values |= {"omega": values["omega"] * variance ** ((guess.power - values[name]) / 2), name: guess.power}
    return {slot.name: slot.guess for slot in margin.density.slots if slot.guess} | values


def _points(blueprint: Blueprint, variance: float, each: list[Named]) -> Floats:
    """Feasible and distinct, with the mean's parameters as their distance from least squares."""
    table, (lower, upper, inequalities) = blueprint.table, limits(blueprint, variance)
    matrices = np.empty((len(each), *blueprint.source.shape))
    for matrix, values in zip(matrices, each, strict=True):
        for row, slot in enumerate(table.slots):
            matrix[row] = slot.neutral if slot.implied else values.get(slot.name, slot.neutral)
    points = np.clip(table.vector(blueprint.margin.inverted(matrices))[:, table.free], lower, upper)
    distinct = {x.tobytes(): x for x in map(inequalities.met_by, points)}
    return np.array(list(distinct.values())).reshape(len(distinct), len(lower))


@lru_cache(maxsize=512)
def _planned(blueprint: Blueprint, variance: float, guesses: tuple[Guess, ...]) -> Floats:
    family = blueprint.margin.family
    own = [each for each in guesses if not (each.power and family.power) and (each.beta >= 0 or family.logarithmic)]
    return _points(blueprint, variance, [_values(blueprint, variance, each) for each in own])


@lru_cache(maxsize=256)
def _on_later_lags(blueprint: Blueprint, variance: float) -> Floats:
    family, found = blueprint.margin.family, []
    for guess in (USUAL, Guess(0.2, 0.5)) if max(family.arch_lags, family.garch_lags) > 1 and not family.peaks else ():
        values = _values(blueprint, variance, guess)
        for arch, garch in product({1, family.arch_lags}, {1, family.garch_lags}):
            moved = {f"alpha{arch}": values["alpha1"], f"beta{garch}": values["beta1"]}
            found += [values | {"alpha1": 0.1 * values["alpha1"], "beta1": 0} | moved] * (arch * garch != 1)
        # Variances that take turns, each with its own days.
        alike = {f"alpha{lag}": values["alpha1"] for lag in family.lags}
        found.append(values | alike | {"beta1": 0, f"beta{family.garch_lags}": values["beta1"]})
    return _points(blueprint, variance, found)


@lru_cache(maxsize=1024)
def _drawn(blueprint: Blueprint, variance: float, seed: int, batch: int) -> Floats:
    rng, count, family, found = (
        np.random.default_rng([seed, 1, batch]),
        blueprint.table.regime_count,
        blueprint.margin.family,
        [],
    )
    for _ in range(DRAWN_AT_ONCE):
        alpha = np.exp(rng.uniform(np.log(0.003), np.log(3), count))
        beta = np.where(rng.random(count) < 0.5, rng.random(count), 1 - np.exp(rng.uniform(-6, -1, count)))
        values = _values(
            blueprint, variance, Guess(alpha, beta, rng.uniform(-1, 1, count), np.exp(rng.normal(0, 1, count)))
        )
        values["mu"] = np.sqrt(variance) * rng.normal() * rng.choice([0.02, 0.2])
        # Higher lags get their turn at carrying the weight.
        for group, order in (("alpha", family.arch_lags), ("beta", family.garch_lags)):
            if order > 1 and not family.peaks:
                shares = rng.dirichlet(np.full(order, 0.5))
                values |= {f"{group}{lag}": values[f"{group}1"] * share for lag, share in enumerate(shares, 1)}
        found.append(values)
    return _points(blueprint, variance, found)
