"""Chains through a problem's posterior. They tune one step length and one metric together, and then run apart."""

import math
from dataclasses import dataclass

import numpy as np

from regimevol.arrays import Floats
from regimevol.estimation.constrained import violates
from regimevol.estimation.problem import Problem
from regimevol.kernels.sampler import Trajectories
from regimevol.progress import shown

CHAINS = 4
# Draws per chain. The metric is learned anew after each window but the last.
WINDOWS = (50, 75, 125, 50)
ACCEPTANCE = 0.87
# Chains start this many standard errors from the optimum, so that their agreement says something.
SCATTER = 2.0


@dataclass(frozen=True)
class Chains:
    points: Floats
    """By chain, draw and parameter."""
    divergences: int


def sample(problem: Problem, optimum: Floats, scales: Floats, knees: Floats, draws: int, seed: int) -> Chains | None:
    """`scales` and `knees` are the priors', as `kernels/sampler.pyx` takes them. None where no chain can start."""
    rng, limits = np.random.default_rng([seed, 7]), problem.inequalities
    kernel = Trajectories(
        problem.objective, problem.lower, problem.upper, limits.rows, limits.limits, limits.owners, scales, knees
    )
    precision = np.nan_to_num(problem.objective.information(optimum)) + np.diag(1 / np.minimum(np.abs(scales), 1) ** 2)
    starts = [_start(problem, kernel, optimum, precision, rng) for _ in range(CHAINS)]
    if any(each is None for each in starts):
        return None
    walk = _Walkers(problem, kernel, [each for each in starts if each is not None], rng)
    stretch = kernel.point_of(np.mean(walk.states, axis=0))[1]
    bounded = stretch != 1
    covariance, step = np.linalg.inv(precision * np.outer(stretch, stretch) + np.diag(0.5 * bounded)), 0.5
    for window, length in enumerate(WINDOWS, 1):
        kernel.use_factor(np.linalg.cholesky(covariance))
        seen, step = walk.tuned(length, step)
        if window < len(WINDOWS):
            covariance = _learned(seen[:, length // 4 :], covariance)
    points, divergences = np.empty((CHAINS, -(-draws // CHAINS), len(optimum))), 0
    for draw in shown(range(points.shape[1]), "draws", points.shape[1]):
        divergences += walk.move(step)[1]
        points[:, draw] = [kernel.point_of(state)[0] for state in walk.states]
    return Chains(_relabelled(problem, points, optimum, np.sqrt(precision.diagonal())), divergences)


class _Walkers:
    def __init__(self, problem: Problem, kernel: Trajectories, states: list[Floats], rng: np.random.Generator) -> None:
        self.problem, self.kernel, self.states, self.rng = problem, kernel, states, rng
        self._constrained = bool(problem.slacks(kernel.point_of(states[0])[0]))

    def move(self, step: float) -> tuple[float, int]:
        """One draw of each chain. Returns the mean chance of acceptance, and how many diverged."""
        momenta = self.rng.standard_normal((CHAINS, len(self.problem.lower)))
        seeds, accepted, divergences = self.rng.integers(1 << 63, size=CHAINS).tolist(), 0.0, 0
        for chain in range(CHAINS):
            state, chance, diverged = self.kernel.draw(self.states[chain], momenta[chain], step, seeds[chain])
            accepted, divergences = accepted + chance / CHAINS, divergences + diverged
            # Staying put in place of a draw beyond a nonlinear constraint samples the posterior within it.
            if not (self._constrained and violates(self.problem, self.kernel.point_of(state)[0])):
                self.states[chain] = state
        return accepted, divergences

    def tuned(self, length: int, step: float) -> tuple[Floats, float]:
        """The coordinates visited, by chain, and the step's length, by Robbins and Monro's rule."""
        seen, logs = [], [math.log(step)]
        for draw in range(length):
            accepted, _ = self.move(math.exp(logs[-1]))
            logs.append(min(logs[-1] + 2.5 * (accepted - ACCEPTANCE) / math.sqrt(draw + 2), 0.5))
            seen.append([state[: len(self.problem.lower)] for state in self.states])
        return np.swapaxes(seen, 0, 1), math.exp(float(np.mean(logs[length // 2 :])))


def _start(
    problem: Problem, kernel: Trajectories, optimum: Floats, precision: Floats, rng: np.random.Generator
) -> Floats | None:
    lower, upper, root = problem.lower, problem.upper, np.linalg.cholesky(np.linalg.inv(precision))
    for attempt in range(400):
        x = optimum + SCATTER * 0.97**attempt * root @ rng.standard_normal(len(optimum))
        x = np.where(x < lower, 2 * lower - x, np.where(x > upper, 2 * upper - x, x))
        x = 2 * problem.inequalities.met_by(x.copy()) - x
        if math.isfinite((state := kernel.state_at(kernel.coordinates_of(x)))[-1]) and not violates(problem, x):
            return state
    return None


def _learned(seen: Floats, earlier: Floats) -> Floats:
    """The covariance within the chains. Where draws are few for the parameters, it keeps the earlier one's shape."""
    apart = (seen - seen.mean(axis=1, keepdims=True)).reshape(-1, seen.shape[-1])
    own = apart.T @ apart / len(apart)
    ratios, weight = np.sqrt(own.diagonal() / earlier.diagonal()).clip(0.05, 20), len(own) / (len(own) + len(apart) / 2)
    return np.asarray((1 - weight) * own + weight * earlier * np.outer(ratios, ratios))


def _relabelled(problem: Problem, points: Floats, optimum: Floats, weights: Floats) -> Floats:
    """Each draw under the numbering of hidden states that lies nearest the optimum."""

    def distance(x: Floats) -> Floats:
        return np.asarray(np.linalg.norm((x - optimum) * weights, axis=-1))

    if len(twins := problem.equivalents(optimum)) > 1:
        for place in zip(*np.nonzero(distance(points) > np.sort(distance(np.array(twins)))[1] / 2), strict=True):
            points[place] = min(problem.equivalents(points[place]), key=lambda x: float(distance(x)))
    return points


def representatives(draws: Floats, count: int) -> list[int]:
    """The places of so many draws whose means and covariances are nearly those of all. Each in turn is the one that
    brings the chosen closest to them, which leaves far less error than taking every n-th."""
    step = -(-len(draws) // 8000)
    centred = (draws[::step] - draws.mean(axis=0)) / np.maximum(draws.std(axis=0), 1e-300)
    values, vectors = np.linalg.eigh(centred.T @ centred / len(centred))
    z = centred @ vectors / np.sqrt(np.maximum(values, 1e-6))
    size, squares = z.shape[1], (z * z).sum(axis=1)
    misses, chosen = np.zeros(len(z)), list[int]()

    def alike(products: Floats, own: Floats | float) -> Floats:
        """The inner products of the vectors (z, (z z' - I) / sqrt(8 size))."""
        return products + (products**2 - squares - own + size) / (8 * size)

    for _ in range(count):
        costs = misses + alike(squares, squares) / 2
        costs[chosen] = np.inf
        chosen.append(int(costs.argmin()))
        misses += alike(z @ z[chosen[-1]], squares[chosen[-1]])
    return [step * each for each in chosen]
