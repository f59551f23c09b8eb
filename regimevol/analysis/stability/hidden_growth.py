"""Growth rates under hidden regimes: exact where the recursion is linear, and otherwise by simulation."""

import math
from dataclasses import replace

import numpy as np

from regimevol.analysis.stability.figures import Growth, decided_by
from regimevol.analysis.stability.growth import mean_log, spectral_radius
from regimevol.arrays import Floats
from regimevol.kernels.paths import SIGNALS
from regimevol.models.hidden.linear import along_chain, kronecker_power
from regimevol.models.hidden.process import HiddenNoise, HiddenPast, HiddenProcess
from regimevol.models.protocol import Future, Paths

LARGEST_MATRIX = 1400
# Paths are rescaled after this many steps. The first quarter of a run is a burn-in.
STRIDE = 10
PATHS, STEPS = 128, 2400
# Runs for slopes and boundaries, which share their random numbers, can be this short.
SHORT_RUN = 400
PARTICLES, GENERATIONS, RUNS = 1000, 72, 6
# Stands in for an omega of 0, at which the filter would divide by a variance of 0.
VANISHING = 1e-120


def noise_of(process: HiddenProcess, seed: int, run: int = 0) -> HiddenNoise:
    return process.noise(np.random.SeedSequence(seed, spawn_key=(5, run)))


def advance(process: HiddenProcess, state: HiddenPast, draws: tuple[Floats, Floats]) -> tuple[Paths, HiddenPast]:
    """With every regressor at 0."""
    nothing = np.zeros((len(draws[0]), 1))
    return process.advance(state, Future(nothing.astype(np.int32), dict.fromkeys(process.regressors, nothing)), draws)


def without_mean(process: HiddenProcess) -> HiddenProcess:
    cells = process.cells.copy()
    cells[process.blueprint.table.rows("mu", "ar", "regressors", "in_mean")] = 0
    return HiddenProcess(process.blueprint, cells, process.shocks)


def _homogeneous(process: HiddenProcess) -> tuple[HiddenProcess, HiddenPast]:
    """The recursion as it acts on very large variances, beside which all that has a unit is nothing."""
    cells, margin = without_mean(process).cells, process.margin
    cells[[row for row, slot in enumerate(margin.slots) if slot.unit]] = 0
    cells[margin.rows["intercepts"].start] = VANISHING
    limit = HiddenProcess(process.blueprint, cells, process.shocks)
    return limit, _normalised(limit, limit.resting_state())[0]


def _normalised(process: HiddenProcess, state: HiddenPast) -> tuple[HiddenPast, Floats]:
    """Each path as it would be at a level near 1, and its level."""
    degrees = np.array([*[1 / process.system.power] * SIGNALS, *process.margin.family.degrees(), 1])
    norms = np.abs(state.history[:, SIGNALS:][:, degrees[SIGNALS:] == 1]).max(axis=(0, 1, 2))
    return replace(state, history=state.history / norms ** degrees[:, None, None]), norms


def lyapunov(process: HiddenProcess, seed: int, steps: int = STEPS) -> Growth:
    margin, recursion = process.margin, process.system.recursion
    if not margin.terms:
        return Growth(-math.inf)
    if margin.family.logarithmic:
        return _contraction(without_mean(process), seed, steps)
    alike = not np.ptp([recursion.betas, recursion.rise, recursion.fall], axis=1).any()
    if margin.depth == 1 and (process.blueprint.order or alike):
        return _by_quadrature(process)
    (limit, state), logs = _homogeneous(process), []
    noise = noise_of(limit, seed)
    for _ in range(steps // STRIDE):
        state, norms = _normalised(limit, advance(limit, state, noise.draw(STRIDE, PATHS))[1])
        if norms.min() < 1e15 * VANISHING:
            return Growth(-math.inf, 0.0, "simulation")
        logs.append(np.log(norms))
    found = Growth.of_runs(np.mean(logs[len(logs) // 4 :], axis=0) / STRIDE)
    settles = process.blueprint.is_linear and steps > SHORT_RUN
    return decided_by(found, lambda: Growth.of_factor(process.system.growth(1))) if settles else found


def _by_quadrature(process: HiddenProcess) -> Growth:
    """Where one number carries the past: the mean log of tomorrow's response to it."""
    system, total = process.system, 0.0
    rise, fall = (side[:-1, None] for side in system.reactions)
    for state in np.flatnonzero(process.stationary).tolist():
        z, weights = process.shocks[state].quadrature()
        factors = system.recursion.betas[:, :1] + np.where(z > 0, rise, fall) * np.abs(z) ** system.power
        total += mean_log(process.stationary[state] * np.outer(process.transition[state], weights), factors)
    return Growth(total, 0.0, "quadrature")


def _contraction(process: HiddenProcess, seed: int, steps: int) -> Growth:
    """How fast two close log variances draw together under the same shocks. Infinite if any path overflows."""
    noise, state, logs, distance = noise_of(process, seed), process.resting_state(), [], 1e-5
    nudge = distance * (1 + np.arange(state.history.size).reshape(state.history.shape) / state.history.size)
    for _ in range(steps // 4):
        draws = noise.draw(2, PATHS)
        twin = advance(process, replace(state, history=state.history + nudge), draws)[1]
        state = advance(process, state, draws)[1]
        if not np.abs(state.history[:, -1]).max() < 300:
            return Growth(math.inf, 0.0, "simulation")
        apart = twin.history - state.history
        norms = np.maximum(np.abs(apart[:, SIGNALS:]).max(axis=(0, 1, 2)), 1e-16)
        nudge = apart * (distance / norms)
        logs.append(np.log(norms / distance))
    return Growth.of_runs(np.mean(logs[len(logs) // 4 :], axis=0) / 2)


def exact_degree(process: HiddenProcess, order: float) -> int | None:
    """The power of the level that a moment of that order needs, where its mean follows from a small matrix."""
    system = process.system
    degree = order / system.power
    small = system.count * system.size**degree <= LARGEST_MATRIX
    # The system leaves out products of two shocks, which count from the second degree on.
    whole = degree == 1 or not system.recursion.cross.size
    return int(degree) if process.blueprint.is_linear and degree == int(degree) and small and whole else None


def moment_growth(process: HiddenProcess, order: float, seed: int) -> Growth:
    """Of the mean of a large variance to the power order / 2. Not for a logarithmic family."""
    if not process.margin.coefficients(process.matrix)[[term.row for term in process.margin.terms]].any():
        return Growth(-math.inf)
    if degree := exact_degree(process, order):
        return Growth.of_factor(process.system.growth(degree))
    return simulated_moment_growth(process, order, seed)


def simulated_moment_growth(process: HiddenProcess, order: float, seed: int) -> Growth:
    """Rare paths carry such a mean, so at every step paths are copied in proportion to their part in it."""
    (limit, start), power, rates = _homogeneous(process), order / process.system.power, []
    for run in range(RUNS):
        noise, state, logs = noise_of(limit, seed, run), start, []
        for _ in range(GENERATIONS):
            draws = noise.draw(1, PARTICLES)
            state = advance(limit, state, draws)[1]
            state, norms = _normalised(limit, state)
            summed = np.cumsum((norms / norms.max()) ** power)
            logs.append(power * math.log(norms.max()) + math.log(summed[-1] / PARTICLES))
            kept = np.searchsorted(summed, (np.arange(PARTICLES) + draws[0][0, 0]) * (summed[-1] / PARTICLES))
            kept = np.minimum(kept, PARTICLES - 1)
            state = HiddenPast(
                state.history[..., kept], state.beliefs[kept], state.joints[kept], state.chances, start.values
            )
        rates.append(np.mean(logs[GENERATIONS // 3 :]))
    return Growth.of_runs(rates)


def ar_moment_growth(coefficients: Floats, transition: Floats, order: float) -> Growth | None:
    """Of the mean of a large value to that power, from AR coefficients by state and lag. None where unknown."""
    count, depth = coefficients.shape
    if depth == 1:
        return Growth.of_factor(spectral_radius(np.abs(coefficients) ** order * transition))
    if order % 2 or math.log(count) + order * math.log(depth) > math.log(LARGEST_MATRIX):
        return None
    companions = np.tile(np.eye(depth, k=-1), (count, 1, 1))
    companions[:, 0] = coefficients
    powers = np.array([kronecker_power(each, int(order)) for each in companions])
    return Growth.of_factor(spectral_radius(along_chain(powers, transition)))
