"""Which moments of the shocks exist: given the regimes, and where they are a hidden Markov chain."""

import math

import numpy as np

from regimevol.analysis.stability.figures import Growth, moment
from regimevol.analysis.stability.growth import RUNS, mean_log, product_growth, recurrence_growth, spectral_radius
from regimevol.analysis.stability.integer_moments import moment_recursion
from regimevol.analysis.stability.regime_process import RegimeProcess
from regimevol.arrays import Floats, Regimes
from regimevol.documents.stability import MomentEntry
from regimevol.models.margin.recursion import Recursion, half_moments

LARGEST_HIDDEN = 800
# Particles times steps, in one run.
PARTICLE_STEPS = 150_000
FEWEST_PARTICLES = 48
PARTICLE_BURN_IN = 100


def moment_growth(
    recursion: Recursion, regime_process: RegimeProcess, order: float, seed: int, runs: int = RUNS
) -> Growth:
    """The growth per step of E |shock| ** order, given the regimes."""
    degree = order / recursion.power
    if recursion.depth == 1:
        factors = _expected_powers(recursion, order)
        return Growth(mean_log(regime_process.pairs.ravel(), factors.ravel()), 0.0, _method(degree))
    if order >= recursion.tail_index(regime_process.frequencies):
        return Growth(math.inf)
    if linear := moment_recursion(recursion, degree):
        return product_growth(linear.matrices[0], regime_process, seed, runs)
    return _by_particles(recursion, regime_process, degree, seed, runs, hidden=False)


def hidden_moment_growth(recursion: Recursion, chain: RegimeProcess, order: float, seed: int) -> Growth:
    """The same, averaged over the chain's paths too."""
    assert chain.transition is not None
    degree, occurs = order / recursion.power, chain.frequencies > 0
    transition = chain.transition[np.ix_(occurs, occurs)]
    if recursion.depth == 1:
        factors = np.where(transition > 0, _expected_powers(recursion, order)[np.ix_(occurs, occurs)], 0)
        return Growth.of_factor(spectral_radius(transition * factors))._replace(method=_method(degree))
    if order >= recursion.tail_index(chain.frequencies):
        return Growth(math.inf)
    linear = moment_recursion(recursion, degree)
    if linear is None or (size := len(transition) * len(linear.readout)) > LARGEST_HIDDEN:
        return _by_particles(recursion, chain, degree, seed, RUNS, hidden=True)
    blocks = np.einsum("ij,jab->jaib", transition, linear.matrices[0, occurs])
    return Growth.of_factor(spectral_radius(blocks.reshape(size, size)))


def moment_entry(recursion: Recursion, regime_process: RegimeProcess, order: float, seed: int) -> MomentEntry:
    if recursion.logarithmic:
        growth = recurrence_growth(recursion.betas, regime_process, seed)
    else:
        growth = moment_growth(recursion, regime_process, order, seed)
    return moment(growth, tails_allow(recursion, regime_process, order, seed))


def hidden_moment_entry(recursion: Recursion, chain: RegimeProcess, order: float, seed: int) -> MomentEntry:
    allowed = tails_allow(recursion, chain, order, seed)
    if not recursion.logarithmic:
        return moment(hidden_moment_growth(recursion, chain, order, seed), allowed)
    # The variance is an exponential, so the worst run of regimes that can occur outweighs its small probability.
    betas = recursion.betas[chain.frequencies > 0]
    if not np.ptp(betas, axis=0).any():
        return moment(recurrence_growth(recursion.betas, chain), allowed)
    entry = moment(Growth(_worst_cycle(chain, np.abs(recursion.betas).sum(axis=1))), allowed)
    if betas[:, 1:].any() and allowed and not entry["finite"]:
        entry["finite"], entry["note"] = None, "the condition is only sufficient"
    return entry


def tails_allow(recursion: Recursion, regime_process: RegimeProcess, order: float, seed: int) -> bool:
    """Whether the standardised shocks are light enough for the moment."""
    if order >= recursion.tail_index(regime_process.frequencies):
        return False
    if not recursion.logarithmic:
        return True
    if recursion.reach is not None:
        return bool(order / 2 * recursion.reach[regime_process.frequencies > 0].max() < 1)
    # A logarithmic model needs E exp(c |z|), where c is the largest effect that a shock has on any later day.
    far, decay = np.array([1e100, -1e100]), np.full((len(recursion.shocks), 2), math.inf)
    for regime, shocks in enumerate(recursion.shocks):
        if hasattr(shocks, "log_density"):
            with np.errstate(over="ignore"):
                decay[regime] = -shocks.log_density(far) / far[0]
    if decay.min() > 1e6:
        return True
    regimes = regime_process.path(regime_process.whole(1000), seed)
    limits = np.where(decay < 1e-6, 0, decay)[regimes].T
    return bool((order / 2 * _largest_effects(recursion, regimes) <= limits).all())


def _largest_effects(recursion: Recursion, regimes: Regimes, horizon: int = 200) -> Floats:
    """For a rise and for a fall on each day, its largest effect on a later log(variance)."""
    slopes, depth = np.array([recursion.rise, recursion.fall]), recursion.depth
    recent, largest = np.zeros((depth, 2, len(regimes))), np.zeros((2, len(regimes)))
    for lag in range(horizon):
        later = np.roll(regimes, -1 - lag)
        effect = (recursion.betas[later].T[:, None] * recent).sum(axis=0)
        effect += slopes[:, later, lag] if lag < depth else 0
        recent, largest = np.concatenate([np.clip(effect[None], -1e100, 1e100), recent[:-1]]), np.fmax(largest, effect)
    return largest


def _worst_cycle(chain: RegimeProcess, factors: Floats) -> float:
    """The largest mean log factor over the cycles that the chain can run through, by Karp's rule."""
    occurs = chain.frequencies > 0
    gains = np.where(chain.pairs > 0, np.log(np.maximum(factors, 1e-300)), -1e6)[np.ix_(occurs, occurs)]
    count, best = len(gains), [np.zeros(len(gains))]
    for _ in range(count):
        best.append((best[-1][:, None] + gains).max(axis=0))
    return float(((best[-1] - np.array(best[:-1])) / np.arange(count, 0, -1)[:, None]).min(axis=0).max())


def _method(degree: float) -> str:
    return "exact" if degree.is_integer() else "quadrature"


def _expected_powers(recursion: Recursion, order: float) -> Floats:
    """E (beta + reaction) ** (order / power), by yesterday's regime and today's."""
    degree, count, betas = order / recursion.power, len(recursion.betas), recursion.betas[:, 0]
    sides = np.maximum(np.hstack([recursion.rise, recursion.fall]), 0)
    result = np.empty((count, count))
    with np.errstate(all="ignore"):
        for shocks, regimes in recursion.by_shocks:
            if order >= shocks.tail_index:
                expected = np.full(count, math.inf)
            elif degree.is_integer():
                expected = betas**degree
                for power in range(1, int(degree) + 1):
                    ways = float(math.comb(int(degree), power))
                    expected += (
                        ways
                        * betas ** (degree - power)
                        * (sides**power @ half_moments(shocks, power * recursion.power))
                    )
            else:
                # The leading term has a closed form, which takes care of tails that only just allow the moment.
                points, weights = shocks.quadrature()
                reactions = recursion.reactions(points)
                rest = np.nan_to_num((betas[:, None] + reactions) ** degree - reactions**degree)
                expected = rest @ weights + sides**degree @ half_moments(shocks, order)
            result[regimes] = np.where(
                sides.any(axis=1), np.where(np.isnan(expected), math.inf, expected), betas**degree
            )
    return result


def _by_particles(
    recursion: Recursion, regime_process: RegimeProcess, degree: float, seed: int, runs: int, hidden: bool
) -> Growth:
    """Plain averages of products miss the rare large ones that make up a moment. Resampling keeps them."""
    shares = regime_process.frequencies
    reaction = shares @ np.maximum(recursion.rise + recursion.fall, 0) / 2
    # An entry weighs what it has yet to add to later levels.
    remaining = np.array([shares @ recursion.betas, reaction])[:, ::-1].cumsum(axis=1)[:, ::-1]
    remaining = np.abs(remaining)
    norm = remaining + 1e-3 * remaining.max() + 1e-12
    proposal = _proposal(recursion, degree, norm[1, 0] / (norm.sum() - norm[1, 0]))
    chain = regime_process.transition.cumsum(axis=1) if hidden and regime_process.transition is not None else None
    steps = regime_process.whole(500 if hidden or regime_process.cycle is not None else 2500)
    count = max(PARTICLE_STEPS // steps, FEWEST_PARTICLES)

    def rate(run: int) -> float:
        path = regime_process.path(steps, seed, run // 2, PARTICLE_BURN_IN)
        start = int(np.random.SeedSequence([seed, run, 3]).generate_state(1, np.uint64)[0])
        size = count if runs > 1 else FEWEST_PARTICLES
        return recursion.system.moment_growth(
            degree, path, PARTICLE_BURN_IN, chain, proposal, norm.ravel(), size, start
        )

    if runs == 1:
        return Growth.of_runs([rate(0)])
    twins = np.array([rate(run) for run in range(runs)]).reshape(-1, 2)
    found = Growth.of_runs(twins.mean(axis=1))
    if not math.isfinite(found.estimate):
        return found
    # A run's product is unbiased, so its log is low by half its variance, which twins on one path reveal.
    bias = steps * float(twins.var(axis=1, ddof=1).mean()) / 2
    return Growth(found.estimate + bias, math.hypot(found.std_error, bias * math.sqrt(2 / len(twins))), "simulation")


def _proposal(recursion: Recursion, degree: float, leverage: float) -> Floats:
    """Draws each point of the quadrature in proportion to what it adds to the moment, where a unit of news
    adds `leverage` times the rest of the state. A share is drawn untilted, for states that are unlike that."""
    rules = [(*shocks.quadrature(), regimes) for shocks, regimes in recursion.by_shocks]
    proposal = np.ones((len(recursion.betas), 3, max(len(points) for points, *_ in rules)))
    for points, weights, regimes in rules:
        news = recursion.news(np.sort(points))
        logs = np.log(weights[np.argsort(points)])
        tilted = logs + degree * np.log1p(leverage * np.abs(news))
        tilted = np.logaddexp(tilted - np.logaddexp.reduce(tilted) + math.log(0.8), logs + math.log(0.2))
        proposal[regimes, :, : len(points)] = [news, np.append(np.exp(tilted).cumsum()[:-1], 1), logs - tilted]
    return proposal
