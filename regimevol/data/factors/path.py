"""The factor `path`: where the price stands against its own recent past."""

from itertools import accumulate

import numpy as np

from regimevol.arrays import Floats
from regimevol.documents.learned import PathScale

NAMES = ("path", "abs_path")
MEMORY = 0.95


def sums(values: Floats, of_changes: bool) -> Floats:
    """For each row, the fading sum of the moves before it."""
    moves = np.diff(values, prepend=values[0]) if of_changes else values
    return np.fromiter(accumulate(moves[:-1].tolist(), lambda u, move: MEMORY * u + move, initial=0.0), float)


def learn(values: Floats, of_changes: bool) -> PathScale:
    return {"rms": float(np.sqrt(np.mean(sums(values, of_changes) ** 2))), "of_changes": of_changes}


def columns(summed: Floats, scale: PathScale) -> tuple[Floats, Floats]:
    damped = np.arcsinh(summed / scale["rms"])
    return damped, np.abs(damped)


def sum_behind(column: Floats, scale: PathScale) -> Floats:
    return np.sinh(column) * scale["rms"]
