"""The parameter space that is searched: bounds and linear inequalities on the free parameters."""

import math

import numpy as np

from regimevol.arrays import Floats
from regimevol.estimation.problem import Inequalities
from regimevol.models.distributions import GED_RANGE, SKEW_LIMIT, T_RANGE
from regimevol.models.families.aparch import DELTA_RANGE, GAMMA_LIMITS
from regimevol.models.observed.blueprint import Blueprint
from regimevol.models.parameters import Parameter, ParameterError

OMEGA_FLOOR = 1e-8
BELOW_ONE = 1 - 1e-6
SCALE_RANGE = (1e-8, 1e8)


def bounds(blueprint: Blueprint, variance: float) -> tuple[Floats, Floats]:
    """In the units of data with that variance, and with nu inverted."""
    free = [blueprint.table.parameters[position] for position in blueprint.table.free]
    pairs = np.array([_range(blueprint, parameter, variance) for parameter in free], dtype=float).reshape(-1, 2)
    return pairs[:, 0].copy(), pairs[:, 1].copy()


def _range(blueprint: Blueprint, parameter: Parameter, variance: float) -> tuple[float, float]:
    slot = parameter.slot
    if slot.group == "omega" and not blueprint.family.logarithmic:
        return OMEGA_FLOOR * (min(variance**0.05, variance**2) if blueprint.power else variance), math.inf
    if slot.group == "nu":
        return (1 / T_RANGE[1], 1 / T_RANGE[0]) if blueprint.inverts_nu else GED_RANGE
    if slot.group == "gamma" and slot.exclusive:
        limit = GAMMA_LIMITS["free power" if "delta" in blueprint.table.position else "power 1"]
        return -limit, limit
    alone = len(blueprint.table.rows(slot.group)) == 1 and parameter.regime is None
    if slot.group in ("beta", "ma") and alone:
        return max(slot.lower, -BELOW_ONE), BELOW_ONE
    own = {"delta": DELTA_RANGE, "skew": (-SKEW_LIMIT, SKEW_LIMIT), "g": SCALE_RANGE}
    return own.get(slot.group, (slot.lower, slot.upper))


def inequalities(blueprint: Blueprint) -> Inequalities:
    """The family's, for each regime. They bind only slots that have no unit."""
    table = blueprint.table
    known, free = np.nan_to_num(table.fixed_values), table.free.tolist()
    found: dict[bytes, tuple[Floats, float, int]] = {}
    for weights, bounded in blueprint.family.inequalities():
        for regime in range(table.regime_count):
            row = np.zeros(len(known))
            for name, weight in weights.items():
                row[table.index[table.row[name], regime]] = weight
            own = int(table.index[table.row[bounded], regime])
            if row[free].any():
                owner = free.index(own) if own in free else int(np.flatnonzero(row[free])[0])
                found[row.tobytes()] = (row[free], -float(row @ known), owner)
            elif row @ known < 0:
                raise ParameterError(f"parameters.{bounded}", f"{' + '.join(weights)} is negative. Raise one.")
    if not found:
        return Inequalities.none(len(free))
    rows, limits, owners = zip(*found.values(), strict=True)
    return Inequalities(np.array(rows), np.array(limits), owners)
