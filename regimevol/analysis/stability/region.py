"""The boundaries of stability and of finite variance over two parameters."""

import math
from collections.abc import Callable, Collection
from functools import partial

import numpy as np

from regimevol.analysis.stability.case import Case, Columns
from regimevol.arrays import Floats
from regimevol.documents.stability import RegionBounds, StabilityRegion
from regimevol.errors import suggestion
from regimevol.models.parameters import Slot
from regimevol.spec.commands.stability import Region

Rate = Callable[[Floats], float]
"""Of the parameters' values: negative where the condition holds, and NaN where they are not a model."""
# Where a parameter without bounds is searched. A boundary beyond the last is reported as none.
LADDER = np.array([0, 0.25, 0.5, 1, 2, 4, 16, 256, 1e6])
USUAL = {"delta": (0.1, 4.0), "nu": (0.5, 50.0)}
"""The search runs from this far above the parameter's lower bound, up to that value."""


def trace_region(case: Case, exponent: Rate, variance_rate: Rate, groups: Collection[str]) -> StabilityRegion:
    """For each x, the range of y in which each condition holds. `groups` are those that the conditions depend on."""
    keys = case.spec.stability.region
    keys = keys if isinstance(keys, Region) else Region()
    (x, columns), (y, rows) = _axes(case, keys, groups)
    x_slot, y_slot = (case.model.table.parameters[each[0]].slot for each in (columns, rows))

    def at(rate: Rate, x_value: float, y_value: float) -> float:
        values = case.values.copy()
        values[columns], values[rows] = x_value, y_value
        found = rate(values)
        return 1.0 if math.isnan(found) else min(max(found, -50.0), 50.0)

    here = float(case.values[columns[0]]), float(case.values[rows[0]])
    if keys.range:
        ends = keys.range[0], keys.range[1]
        if ends[0] < _inside(x_slot)[0] or ends[1] > _inside(x_slot)[1]:
            limits = f"{x_slot.lower:g} and {x_slot.upper:g}"
            raise case.spec.error("stability.region.range", f"`{x}` must lie between {limits}. Narrow the range.")
    else:
        ends = _default_range(partial(at, exponent), x_slot, y_slot, here)
    values = np.linspace(ends[0], ends[1], keys.points).tolist()

    def bounds(rate: Rate) -> RegionBounds:
        spans = [_span(partial(at, rate, each), _grid(y_slot, here[1])) for each in values]
        return {"from": [low for low, _ in spans], "to": [high for _, high in spans]}

    return {
        "x": x,
        "y": y,
        "at": list(here),
        "values": values,
        "stable": bounds(exponent),
        "finite_variance": bounds(variance_rate),
    }


def region_table(region: StabilityRegion) -> Columns:
    named = {"stable": region["stable"], "finite_variance": region["finite_variance"]}
    spans = {f"{name}_{end}": column for name, bounds in named.items() for end, column in bounds.items()}
    return {region["x"]: region["values"], **spans}


def _axes(case: Case, keys: Region, groups: Collection[str]) -> list[tuple[str, list[int]]]:
    """A name without its regime moves the parameter in all of them."""
    table = case.model.table
    usable = [(place, each) for place, each in enumerate(table.parameters) if each.slot.group in groups]
    choices = {each.name: [place] for place, each in usable}
    for place, each in usable:
        if each.regime is not None:
            choices.setdefault(each.slot.name, []).append(place)
    slots = dict.fromkeys(each.slot for _, each in usable)
    firsts = [next((slot.name for slot in slots if slot.group == group), "") for group in ("alpha", "beta")]
    by_regime = [f"{firsts[0] or firsts[1]}[{regime}]" for regime in (1, 2)]
    defaults = [name for name in (*by_regime, *firsts, *choices) if name in choices]
    axes: dict[str, str] = {key: name for key, name in (("x", keys.x), ("y", keys.y)) if name}
    for key, name in axes.items():
        if name not in choices:
            known = name in table.position or name in table.row
            cause = "has no bearing on stability" if known else "is no parameter of this model"
            raise case.spec.error(f"stability.region.{key}", f"`{name}` {cause}. {suggestion(name, choices)}")
    for key in ("x", "y"):
        taken = {place for name in axes.values() for place in choices[name]}
        if key not in axes and (free := [name for name in defaults if taken.isdisjoint(choices[name])]):
            axes[key] = free[0]
    if len(axes) < 2:
        raise case.spec.error("stability.region", "fewer than two parameters bear on stability here. Remove this key.")
    if not set(choices[axes["x"]]).isdisjoint(choices[axes["y"]]):
        raise case.spec.error("stability.region.y", "`x` and `y` move the same parameter. Choose two.")
    return [(axes[key], choices[axes[key]]) for key in ("x", "y")]


def _inside(slot: Slot) -> tuple[float, float]:
    margin = 1e-6 * slot.exclusive
    return slot.lower + margin, slot.upper - margin


def _grid(slot: Slot, current: float) -> Floats:
    low, high = _inside(slot)
    if slot.group in USUAL:
        low, high = slot.lower + USUAL[slot.group][0], USUAL[slot.group][1]
    if math.isfinite(high):
        points = np.linspace(low, high, 9)
    else:
        points = low + LADDER if math.isfinite(low) else np.append(-LADDER, LADDER[1:])
    return np.unique(np.append(points, current))


def _span(rate: Callable[[float], float], grid: Floats) -> tuple[float | None, float | None]:
    """The first and last value at which the rate is negative. An end that was not found is the search's own."""
    from scipy.optimize import brentq

    def crossing(inner: int, outer: int) -> float:
        if not 0 <= outer < len(grid):
            return float(grid[inner])
        return float(brentq(rate, grid[inner], grid[outer], xtol=1e-9, rtol=1e-9))

    first = next((place for place, each in enumerate(grid) if rate(each) < 0), None)
    if first is None:
        return None, None
    last = next((place for place in range(first + 1, len(grid)) if rate(grid[place]) >= 0), len(grid)) - 1
    high = crossing(last, last + 1)
    return crossing(first, first - 1), None if high >= LADDER[-1] else high


def _default_range(
    rate: Callable[[float, float], float], x_slot: Slot, y_slot: Slot, here: tuple[float, float]
) -> tuple[float, float]:
    """Up to where no y is stable; or, where some always is, to well beyond the boundary's knee."""
    grid = _grid(x_slot, here[0])
    if grid[-1] < LADDER[-1]:
        return float(grid[0]), float(grid[-1])
    calmest = 0.0 if y_slot.lower <= 0 and y_slot.group not in USUAL else here[1]
    low, high = _span(lambda x: rate(x, calmest), grid)
    if high is None or high > 10:
        knee = _span(lambda x: rate(x, x), grid[grid >= 0])[1] if x_slot.group == y_slot.group else None
        high = 2.5 * min(knee or 1.0, 10.0)
    low = x_slot.lower if math.isfinite(x_slot.lower) else low if low is not None and low > -10 else 0.0
    return min(low, here[0]), max(high, here[0])
