"""Exact moments of the next steps, by recursions on E[. ; state].

`onward` has, for each step, the transition matrix that leads to the next.
"""

from collections.abc import Sequence

import numpy as np

from regimevol.arrays import Floats
from regimevol.models.hidden.linear import LinearSystem


def state_probabilities(first: Floats, onward: Floats) -> Floats:
    probabilities = np.empty(onward.shape[:2])
    probabilities[0] = first
    for step in range(1, len(onward)):
        probabilities[step] = probabilities[step - 1] @ onward[step - 1]
    return probabilities


def shock_variances(system: LinearSystem, first: Floats, intercepts: Floats, onward: Floats) -> Floats:
    """E[level; state] by step and state, as are the `intercepts`. `first` is E[x; state] for the first step."""
    step_by_state, expected, found = system.expected_powers(1, constant=True), first, np.empty(intercepts.shape)
    for step in range(len(intercepts)):
        if step:
            expected[:, : system.count] += np.outer(expected[:, -1], intercepts[step] - system.omega)
        found[step] = expected.diagonal()
        expected = onward[step].T @ np.einsum("sij,sj->si", step_by_state, expected)
    return found


def switching_moments(
    known: Floats, lags: Sequence[int], ar: Floats, variances: Floats, first: Floats, onward: Floats
) -> tuple[Floats, Floats, Floats]:
    """The mean and variance of each value, and the variance of their sum, under a mean that switches.

    `known` is, by step and state, the part of the mean that no coming value enters. `ar` is by lag and state, for
    lags within the horizon. `variances` is E[shock^2; state]. The system's vector holds the latest values less
    their means, the sum of those, and 1.
    """
    (steps, count), depth = known.shape, max(lags, default=1)
    back = np.array(lags, dtype=int)
    step_by_state = np.tile(np.eye(depth + 2, k=-1), (count, 1, 1))
    step_by_state[:, depth:] = np.eye(depth + 2)[depth:]
    for row in (0, depth):
        step_by_state[:, row, back - 1] = ar.T
    entry = np.zeros(depth + 2)
    entry[[0, depth]] = 1
    second = np.zeros((count, depth + 2, depth + 2))
    second[:, -1, -1] = first
    means, own, cumulated = np.zeros(depth + steps), np.empty(steps), np.empty(steps)
    for step in range(steps):
        level = known[step] + means[depth + step - back] @ ar
        means[depth + step] = level @ second[:, -1, -1] + (ar.T * second[:, back - 1, -1]).sum()
        step_by_state[:, 0, -1] = step_by_state[:, depth, -1] = level - means[depth + step]
        second = step_by_state @ second @ step_by_state.transpose(0, 2, 1)
        second += variances[step, :, None, None] * np.outer(entry, entry)
        own[step], cumulated[step] = second[:, 0, 0].sum(), second[:, depth, depth].sum()
        second = np.tensordot(onward[step].T, second, 1)
    return means[depth:], own, cumulated
