"""The part of a forecast that needs no simulation: a mixture over models and members."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from regimevol.arrays import Floats
from regimevol.models.predictive import Mixed
from regimevol.models.protocol import Future, Moments, Process

# Beyond this many distinct futures, simulation is the quicker way to their mixture.
MOST_MEMBERS = 400


@dataclass(frozen=True)
class Component:
    """One model under one scenario, from one origin. The future's columns are equally likely members."""

    process: Process
    state: Any
    future: Future
    shock: Mapping[int, float] = field(default_factory=dict)
    """By the target's position, the value that the first step is given."""
    turn: int = 0
    """Its place among the draws of a posterior that share the paths, and with them the future's members."""


def _distinct(components: Sequence[Component], steps: slice) -> list[tuple[Component, Future, float]]:
    """Each distinct future and its weight; empty where there are too many, or where a shock is given."""
    found = []
    for component in components:
        if component.shock:
            return []
        arrays = [each[steps] for each in component.future.arrays]
        keys = [member.tobytes() for member in np.vstack(np.broadcast_arrays(*arrays)).T]
        counts, first = Counter(keys), {key: member for member, key in enumerate(keys)}
        if len(counts) > MOST_MEMBERS:
            return []
        for key, count in counts.items():
            future = component.future.at([first[key]], steps)
            found.append((component, future, count / len(keys) / len(components)))
    return found


def exact_moments(components: Sequence[Component]) -> Moments | None:
    """The members' variances are averaged, and the variance of their means is added."""
    members = _distinct(components, slice(None)) or _distinct(components, slice(1))
    if not members:
        return None
    parts = [component.process.moments(component.state, future) for component, future, _ in members]
    if len(parts) == 1:
        return parts[0]
    weights = np.array([weight for *_, weight in members])
    steps, mean_steps = min(p.exact_steps for p in parts), min(max(p.exact_steps, p.exact_means) for p in parts)
    diagonal_steps = min(mean_steps, *(max(p.exact_steps, p.exact_variances) for p in parts))
    means = np.array([part.mean[:mean_steps] for part in parts])

    def mixed(covariances: list[Floats], centres: Floats) -> Floats:
        apart = centres - np.tensordot(weights, centres, 1)
        within = np.array([each[:diagonal_steps] for each in covariances])
        return np.tensordot(weights, within + apart[..., :, None] * apart[..., None, :], 1)

    chances = [part.state_probabilities for part in parts if part.state_probabilities is not None]
    # States are the same only within one model, at whichever draws of its parameters.
    alike = len(chances) == len(parts) and len({each.turn for each in components}) == len(components)
    probabilities = np.tensordot(weights, np.array(chances), 1) if alike else None
    return Moments(
        np.tensordot(weights, means, 1),
        mixed([part.covariance for part in parts], means[:, :diagonal_steps]),
        mixed([part.cumulative_covariance for part in parts], means[:, :diagonal_steps].cumsum(axis=1)),
        steps, probabilities, mean_steps, diagonal_steps,
    )  # fmt: skip


def exact_next_step(components: Sequence[Component], weights: Floats) -> Mixed | None:
    members = _distinct(components, slice(1))
    parts = [component.process.next_step(component.state, future, weights) for component, future, _ in members]
    known = [part for part in parts if part is not None]
    return Mixed(known, [share for *_, share in members]) if known and len(known) == len(parts) else None
