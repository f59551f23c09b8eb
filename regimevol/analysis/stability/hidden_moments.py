"""Which moments exist under hidden regimes, and the shocks' variance and kurtosis in each state."""

import math
from functools import cached_property

import numpy as np

from regimevol.analysis.stability.figures import Growth, all_hold, moment
from regimevol.analysis.stability.growth import recurrence_growth
from regimevol.analysis.stability.hidden_growth import (
    advance,
    ar_moment_growth,
    exact_degree,
    moment_growth,
    noise_of,
    without_mean,
)
from regimevol.analysis.stability.regime_process import RegimeProcess
from regimevol.arrays import Floats
from regimevol.documents.stability import MomentEntry
from regimevol.models.hidden.linear import along_chain
from regimevol.models.hidden.process import HiddenProcess
from regimevol.models.protocol import Paths

PATHS, STEPS, BURN_IN = 16, 30_000, 2000
TAIL_SHARE = 0.001


def ar_coefficients(process: HiddenProcess) -> Floats:
    """By state and lag."""
    coefficients = process.margin.ar_coefficients(process.matrix)
    return coefficients if coefficients.size else np.zeros((len(coefficients), 1))


class HiddenMoments:
    def __init__(self, process: HiddenProcess, seed: int, stable: bool | None) -> None:
        self.process, self.seed, self.stable = process, seed, stable
        self.occurring = np.flatnonzero(process.stationary).tolist()

    @cached_property
    def _long_run(self) -> Paths:
        process = self.process if self.process.blueprint.feedback else without_mean(self.process)
        noise = noise_of(process, self.seed, 100)
        state = advance(process, process.resting_state(), noise.draw(BURN_IN, PATHS))[1]
        return advance(process, state, noise.draw(STEPS, PATHS))[0]

    def entry(self, order: float) -> MomentEntry:
        """The faster of the growths that the variance and the AR terms give."""
        process = self.process
        if not all(order < process.shocks[state].tail_index for state in self.occurring):
            return moment(Growth(math.inf if process.margin.terms else -math.inf), shocks_have_it=False)
        if not process.margin.family.logarithmic:
            growth = moment_growth(process, order, self.seed)
        elif self._exponential_tails_fail():
            return moment(Growth(math.inf), shocks_have_it=False)
        else:
            growth = self._by_tail_index(order) if self.stable is not False else Growth(math.inf)
        coefficients = ar_coefficients(process)
        if np.ptp(coefficients, axis=0).any():
            mean = ar_moment_growth(coefficients, process.transition, order)
        else:
            root = recurrence_growth(coefficients, RegimeProcess.of_cycle([0], len(coefficients)), self.seed)
            mean = Growth(order * root.estimate, order * root.std_error, root.method)
        if mean is None:
            note = "the switching AR terms are too long to examine at this order"
            return {**moment(growth), "finite": all_hold(growth.dies_out, self.stable, None), "note": note}
        entry = moment(mean if mean.dies_out is False or not process.margin.terms else growth)
        return {**entry, "finite": all_hold(growth.dies_out, mean.dies_out, self.stable is not False)}

    def _exponential_tails_fail(self) -> bool:
        """exp(a |z|) has no mean under tails that fall more slowly than an exponential."""
        recursion = self.process.system.recursion
        heavy = any(self.process.shocks[state].tail_rate == 0 for state in self.occurring)
        return heavy and bool((np.maximum(recursion.rise, recursion.fall)[self.occurring, 0] > 0).any())

    def _by_tail_index(self, order: float) -> Growth:
        """The order over Hill's estimate of the tail index of simulated shocks."""
        drawn = self._long_run
        if not (np.abs(drawn.values) < 1e100).all():
            return Growth(math.inf, 0.0, "simulation")
        largest = np.log(np.sort(np.abs(drawn.values - drawn.means)[0], axis=0)[-int(TAIL_SHARE * STEPS) - 1 :])
        return Growth.of_runs(np.log(order * (largest[1:] - largest[0]).mean(axis=0)))

    def by_state(self, order: int) -> tuple[Floats, str]:
        """The long-run mean of a shock to that power, given its day's state, and how it was found."""
        process, blueprint = self.process, self.process.blueprint
        own = np.array([sum(shocks.half_moments(order)) for shocks in process.shocks])
        shares = np.where(process.stationary > 0, process.stationary, np.nan)
        degree = exact_degree(process, order)
        if blueprint.feedback or not degree or not (degree == 1 or process.system.recursion.homogeneous):
            regimes, variances = self._long_run.regimes.ravel(), self._long_run.variances.ravel()
            with np.errstate(all="ignore"):
                sums = np.bincount(regimes, variances ** (order / 2), blueprint.count)
                return own * sums / np.bincount(regimes, minlength=blueprint.count), "simulation"
        system = process.system
        step = along_chain(system.expected_powers(degree, constant=True), process.transition)
        # The last entry of each state's block is that state's probability, which is known.
        width = system.size**degree
        known = np.arange(len(step)) % width == width - 1
        solved = np.zeros(len(step))
        solved[~known] = np.linalg.solve(
            np.eye((~known).sum()) - step[~known][:, ~known], step[~known][:, known] @ process.stationary
        )
        blocks = solved.reshape(blueprint.count, *[system.size] * degree)
        levels = np.array([blocks[(state,) * (degree + 1)] for state in range(blueprint.count)])
        return own * process.margin.scales(process.matrix) ** (order / 2) * levels / shares, "exact"
