"""The three statistics for a break in the variance, and their common limit, sup |Brownian bridge|."""

import math
from typing import NamedTuple

import numpy as np

from regimevol.arrays import Floats
from regimevol.kernels.breaks import bartlett_variance, cusum, pilot_sums

# On fewer values the long-run variance is mostly noise, and kappa2 finds breaks anywhere.
SHORTEST = 20


class Break(NamedTuple):
    position: int
    """The number of observations before it."""
    statistic: float


def squares_of(x: Floats) -> Floats:
    """Demeaned once, and scaled to a mean of 1, so that nothing after depends on the units."""
    squares = x - x.mean()
    squares *= squares
    squares /= squares.mean()
    return squares


def strongest_break(squares: Floats, test: str, margin: int = 1) -> Break:
    """At least `margin` from both ends. The statistic is 0 where the stretch is too short, or its squares equal."""
    n = len(squares)
    if n < max(2 * margin, SHORTEST if test == "kappa2" else 2):
        return Break(n // 2, 0.0)
    position, largest, mean, variance = cusum(squares, margin)
    return Break(position, largest / _scale(squares, test, mean, variance))


def cusum_curve(squares: Floats, test: str) -> Floats:
    """The statistic, with its sign, of a break after each observation. It rises while the variance is above average."""
    _, _, mean, variance = cusum(squares, 1)
    return np.cumsum(squares - mean) / _scale(squares, test, mean, variance)


def _scale(squares: Floats, test: str, mean: float, variance: float) -> float:
    """Infinite where the squares are equal, which makes every statistic 0."""
    if variance <= (1e-9 * mean) ** 2:
        return math.inf
    if test == "inclan_tiao":
        variance = 2 * mean * mean
    elif test == "kappa2":
        variance = bartlett_variance(squares, mean, _bandwidth(squares, mean, variance))
    return math.sqrt(len(squares) * variance)


def _bandwidth(squares: Floats, mean: float, variance: float) -> int:
    """Newey and West's (1994), without prewhitening."""
    n = len(squares)
    plain, weighted = pilot_sums(squares, mean, int(4 * (n / 100) ** (2 / 9)))
    ratio = 2 * weighted / (variance + 2 * plain or 1e-100)
    return int(min(1.1447 * (n * ratio * ratio) ** (1 / 3), n - 1))


def bridge_tail(statistic: float) -> float:
    """Kolmogorov's series. Below 0.2 the tail is 1 to twelve digits."""
    if statistic < 0.2:
        return 1.0
    return min(2 * sum((-1) ** (k - 1) * math.exp(-2 * (k * statistic) ** 2) for k in range(1, 30)), 1.0)


def critical_value(level: float) -> float:
    low, high = 0.2, 20.0
    for _ in range(55):
        middle = (low + high) / 2
        low, high = (middle, high) if bridge_tail(middle) > level else (low, middle)
    return high
