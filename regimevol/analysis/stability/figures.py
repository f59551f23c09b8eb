"""Figures with their errors, and the decisions that rest on them."""

import math
from collections.abc import Callable, Collection
from typing import Any, NamedTuple

import numpy as np

from regimevol.analysis.stability.case import Case
from regimevol.arrays import Floats
from regimevol.documents.stability import ExponentInterval, FurtherCondition, Lyapunov, MomentEntry

# A sign is called only this many standard errors from zero, and beyond what rounding can do.
MARGIN = 4.0
ROUNDING = 1e-10
NORMAL_975 = 1.959963984540054


class Growth(NamedTuple):
    """A logarithmic rate of growth per step. It may be infinite either way."""

    estimate: float
    std_error: float = 0.0
    """The numerical error alone, at given parameters."""
    method: str = "exact"
    """`exact`, `quadrature` or `simulation`; or `upper bound`, for an exponent that simulation leaves open."""

    @classmethod
    def of_runs(cls, rates: Any) -> "Growth":
        """From the rates of independent runs, or of long batches of one run."""
        rates = np.asarray(rates, dtype=float)
        if len(rates) == 1 or not np.isfinite(rates).all():
            return cls(float(rates.mean()), 0.0, "simulation")
        return cls(float(rates.mean()), float(rates.std(ddof=1)) / math.sqrt(len(rates)), "simulation")

    @classmethod
    def of_factor(cls, factor: float) -> "Growth":
        return cls(math.log(factor) if factor > 0 else -math.inf)

    @property
    def factor(self) -> float:
        return math.inf if self.estimate > 709 else math.exp(self.estimate)

    @property
    def negative(self) -> bool | None:
        """None where it is too close to call."""
        if abs(self.estimate) > MARGIN * self.std_error + ROUNDING:
            return bool(self.estimate < 0)
        return None

    @property
    def dies_out(self) -> bool | None:
        """For moments and roots, where a factor of exactly 1 is known to fail."""
        return False if self.negative is None and self.method != "simulation" else self.negative

    def entry(self) -> Lyapunov:
        return {"estimate": self.estimate, "std_error": self.std_error, "method": self.method, "stable": self.negative}


def all_hold(*answers: bool | None) -> bool | None:
    return False if False in answers else None if None in answers else True


def decided_by(exponent: Growth, mean_level: Callable[[], Growth]) -> Growth:
    """The level's logarithm grows no faster than its mean, so where that is known to die out, it settles the sign."""
    if exponent.negative is None and (bound := mean_level()).method == "exact" and bound.negative:
        return Growth(bound.estimate, 0.0, "upper bound")
    return exponent


def order_key(order: float) -> str:
    return f"{order:.15g}"


def moment(growth: Growth, shocks_have_it: bool = True) -> MomentEntry:
    """An entry of `moments`."""
    return {
        "coefficient": growth.factor,
        "std_error": growth.factor * growth.std_error,
        "finite": shocks_have_it and growth.dies_out,
        "method": growth.method,
        "note": None if shocks_have_it else "the shocks' tails are too heavy",
    }


def given_exponent(entry: MomentEntry, exponent: Growth) -> MomentEntry:
    """An explosive process has no finite moment."""
    return {**entry, "finite": False} if exponent.negative is False else entry


def condition(key: str, name: str, value: float, holds: bool | None, limit: float = 1.0) -> FurtherCondition:
    """An entry of `conditions`: `value` should be below `limit`."""
    return {"key": key, "name": name, "value": value, "limit": limit, "holds": holds}


def interval(
    case: Case, exponent: Growth, function: Callable[[Floats], float], groups: Collection[str] | None = None
) -> ExponentInterval | None:
    """The 95% interval by the delta method. `function` must reuse its random numbers; it is moved along the
    parameters of `groups`, by default all. Those without a standard error are held where they are."""
    if case.estimate is None or not math.isfinite(exponent.estimate):
        return None
    covariance, table = case.estimate.covariance, case.model.table
    relevant = [each for each in table.free if groups is None or table.parameters[each].slot.group in groups]
    moved = [each for each in relevant if covariance[each, each] > 0]
    if not moved:
        return None
    slopes = np.zeros(len(moved))
    for place, position in enumerate(moved):
        slot, value = table.parameters[position].slot, case.values[position]
        size = 1e-3 * min(math.sqrt(covariance[position, position]), 1 + abs(value))
        up, down = case.values.copy(), case.values.copy()
        up[position] += min(size, (slot.upper - value) / 2)
        down[position] -= min(size, (value - slot.lower) / 2)
        slopes[place] = (function(up) - function(down)) / (up[position] - down[position])
    with np.errstate(invalid="ignore"):
        variance = float(slopes @ covariance[np.ix_(moved, moved)] @ slopes) + exponent.std_error**2
    if not 0 <= variance < math.inf:
        return None
    error = math.sqrt(variance)
    return {
        "level": 0.95,
        "low": exponent.estimate - NORMAL_975 * error,
        "high": exponent.estimate + NORMAL_975 * error,
        "std_error": error,
        "held": [table.names[each] for each in relevant if each not in moved],
    }
