"""Whole powers of the level: the expected products of a state's entries follow a linear recursion, exactly.

The state holds the last levels and the last |shock| ** power, apart for rises and falls where they act apart.
"""

import math
from collections import Counter
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from regimevol.arrays import Floats
from regimevol.models.margin.recursion import Recursion, half_moments

LARGEST = 300
MOST_ENTRIES = 4_000_000
Entry = tuple[str, int]
"""A channel and a lag, from 0."""
Product = tuple[Entry, ...]
ONE: Entry = ("one", 0)
SIDES = {"size": (1, 1), "rise": (1, 0), "fall": (0, 1)}


@dataclass(frozen=True)
class MomentRecursion:
    matrices: Floats
    """By power of the day's intercept, and by the day's regime. Their weighted sum moves the state on."""
    readout: Floats
    """Gives E |shock| ** (power * degree) from the state."""
    degrees: Floats
    resting: Floats
    """By regime, the state after days at a level of 1. At another level, each entry grows with its degree."""


def moment_recursion(recursion: Recursion, degree: float, with_intercept: bool = False) -> MomentRecursion | None:
    """None where the degree is not whole, the recursion does not close, or the matrices would be too large."""
    whole = round(degree)
    closed = whole == 1 or (recursion.homogeneous if with_intercept else not recursion.cross.size)
    if abs(degree - whole) > 1e-12 or whole < 1 or not closed:
        return None
    weights, count = _weights(recursion), len(recursion.betas)
    if with_intercept:
        weights[ONE] = np.ones(count)
    size, layers = math.comb(len(weights) + whole - 1, whole), whole * with_intercept + 1
    if size > LARGEST or layers * count * size**2 > MOST_ENTRIES:
        return None
    products = [each for each in combinations_with_replacement(sorted(weights), whole) if _possible(each)]
    position = {product: place for place, product in enumerate(products)}
    expansions = [_expansion(weights, power) for power in range(whole + 1)]
    halves = [
        np.array([half_moments(each, power * recursion.power) for each in recursion.shocks]) if power else np.zeros(0)
        for power in range(whole + 1)
    ]

    def expected(product: Product, day: int) -> Floats:
        """By regime, the mean of the product's shocks of one lag, at a level of 1."""
        sized = [channel for channel, lag in product if lag == day and channel in SIDES]
        return np.where(SIDES[sized[0]], halves[len(sized)], 0).sum(axis=1) if sized else np.ones(count)

    matrices = np.zeros((layers, count, len(products), len(products)))
    for row, product in enumerate(products):
        new = [channel for channel, lag in product if lag == 0 and channel != ONE[0]]
        old = [(channel, max(lag - 1, 0)) for channel, lag in product if lag > 0 or channel == ONE[0]]
        factor = expected(product, 0)
        for entries, coefficient in expansions[len(new)]:
            if (column := position.get(tuple(sorted([*old, *entries])))) is not None:
                matrices[entries.count(ONE), :, row, column] += np.where(coefficient == 0, 0, factor * coefficient)
    newest = [((channel, 0),) * whole for channel in SIDES]
    readout = np.array([each in newest for each in products], dtype=float)
    resting = [np.prod([expected(each, day) for day in sorted({lag for _, lag in each})], axis=0) for each in products]
    return MomentRecursion(
        matrices, readout, np.array([whole - each.count(ONE) for each in products]), np.array(resting).T
    )


def _weights(recursion: Recursion) -> dict[Entry, Floats]:
    """Each entry's coefficient in the next level, by regime."""
    rise, fall = recursion.sides
    channels = {"size": rise} if np.array_equal(rise, fall) else {"rise": rise, "fall": fall}
    weights: dict[Entry, Floats] = {}
    for channel, coefficients in {**channels, "level": recursion.betas}.items():
        last = max(np.flatnonzero(coefficients.any(axis=0)), default=0 if channel in SIDES else -1)
        weights |= {(channel, lag): coefficients[:, lag] for lag in range(last + 1)}
    return weights


def _possible(product: Product) -> bool:
    """No day is both a rise and a fall."""
    return not any(channel == "rise" and ("fall", lag) in product for channel, lag in product)


def _expansion(weights: dict[Entry, Floats], power: int) -> list[tuple[Product, Floats]]:
    """The terms of the next level to that power."""
    terms = []
    for entries in combinations_with_replacement(sorted(weights), power):
        ways = math.factorial(power) // math.prod(map(math.factorial, Counter(entries).values()))
        terms.append((entries, float(ways) * np.prod([weights[each] for each in entries], axis=0)))
    return terms
