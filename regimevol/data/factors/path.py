"""The factors `path`, `short_path` and `long_path`: where the price stands against its own past."""

import numpy as np

from regimevol.arrays import Floats
from regimevol.documents.learned import PathScale

MEMORIES = {"path": 0.95, "short_path": 0.7, "long_path": 0.995}
"""The share of a move that is left a step later."""


def names(factor: str) -> tuple[str, str]:
    return factor, f"abs_{factor}"


NAMES = tuple(name for factor in MEMORIES for name in names(factor))


def sums(factor: str, values: Floats, of_changes: bool) -> Floats:
    """For each row, the fading sum of the moves before it. Each pass doubles the rows that are summed."""
    moves = np.diff(values, prepend=values[0]) if of_changes else values
    summed, reach = np.append(0.0, moves[:-1]), 1
    while reach < len(summed):
        summed[reach:] += MEMORIES[factor] ** reach * summed[:-reach]
        reach *= 2
    return summed


def learn(factor: str, values: Floats, of_changes: bool) -> PathScale:
    return {"rms": float(np.sqrt(np.mean(sums(factor, values, of_changes) ** 2))), "of_changes": of_changes}


def columns(summed: Floats, scale: PathScale) -> tuple[Floats, Floats]:
    damped = np.arcsinh(summed / scale["rms"])
    return damped, np.abs(damped)


def sum_behind(column: Floats, scale: PathScale) -> Floats:
    return np.sinh(column) * scale["rms"]
