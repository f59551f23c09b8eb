"""Bounds and linear inequalities on a margin's free parameters.

`source` has each cell's place in x or -1, and `fixed` the values of the other cells, with NaN in the free ones.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from regimevol.arrays import Floats, Regimes
from regimevol.estimation.problem import Inequalities
from regimevol.models.margin.margin import Margin
from regimevol.models.parameters import VARIANCE_GROUPS, ParameterError, ParameterTable

OMEGA_FLOOR = 1e-8
BELOW_ONE = 1 - 1e-6


def set_bounds(
    lower: Floats, upper: Floats, margin: Margin, source: Regimes, variance: float, of_states: bool = False
) -> None:
    """In the units of data with that variance, as the parameters are estimated. `of_states` is for hidden ones."""
    for row, positions in enumerate(source.tolist()):
        shared = len(set(positions)) == 1
        for position in {each for each in positions if each >= 0}:
            lower[position], upper[position] = _range(margin, row, shared, variance, of_states)


def _range(margin: Margin, row: int, shared: bool, variance: float, of_states: bool) -> tuple[float, float]:
    slot, family = margin.slots[row], margin.family
    lower, upper = slot.searched or (slot.lower, slot.upper)
    if slot.group == "omega" and not family.logarithmic:
        if of_states and family.power:
            # A state can collapse onto its omega, so the floor is one on the variance that omega stands for.
            return (OMEGA_FLOOR * variance) ** (family.power / 2), math.inf
        return OMEGA_FLOOR * (min(variance**0.05, variance**2) if margin.rows["power"] else variance), math.inf
    # A hidden state may be explosive alone, but a logarithm that grows leaves the numbers' range.
    lone_beta = [row] == list(margin.rows["betas"]) and (family.logarithmic if of_states else shared)
    if (lone_beta and not slot.searched) or (slot.group == "ma" and shared and len(margin.rows_of("ma")) == 1):
        return max(lower, -BELOW_ONE), BELOW_ONE
    return (1 / upper, 1 / lower) if slot.inverted else (lower, upper)


def inequalities(margin: Margin, source: Regimes, fixed: Floats, size: int) -> Inequalities:
    """The family's, for each regime. They bind only slots that have no unit."""
    row_of = {slot.name: row for row, slot in enumerate(margin.slots)}
    found: dict[bytes, tuple[Floats, float, int]] = {}
    for weights, bounded in margin.family.inequalities():
        for places, values in zip(source.T, fixed.T, strict=True):
            row, known = np.zeros(size), 0.0
            for name, weight in weights.items():
                if (place := places[row_of[name]]) >= 0:
                    row[place] = weight
                else:
                    known += weight * float(values[row_of[name]])
            if row.any():
                own = int(places[row_of[bounded]])
                key = np.append(row, known).tobytes()
                found[key] = (row, -known, own if own >= 0 else int(np.flatnonzero(row)[0]))
            elif known < 0:
                raise ParameterError(f"parameters.{bounded}", f"{_sum_of(weights)} is negative. Change one.")
    if not found:
        return Inequalities.none(size)
    rows, limits, owners = zip(*found.values(), strict=True)
    return Inequalities(np.array(rows), np.array(limits), owners)


def meets_inequalities(margin: Margin, matrix: Floats) -> bool:
    return all(
        sum(weight * values[name] for name, weight in weights.items()) >= 0
        for values in margin.by_regime(matrix)
        for weights, _ in margin.family.inequalities()
    )


def _sum_of(weights: Mapping[str, float]) -> str:
    return "".join(f" {'+' if weight > 0 else '-'} {name}" for name, weight in weights.items())[3:]


def check_fixed(margin: Margin, table: ParameterTable, rows: Sequence[int] | Regimes) -> None:
    """Refuses fixed values under which the variance could turn negative. `rows` are the margin's in the table."""
    fixed = table.matrix(table.fixed_values)[rows]
    inequalities(margin, table.sources(table.free)[rows], fixed, len(table.free))
    known = ~np.isnan(fixed[margin.rows["intercepts"].start : margin.rows["shock"].stop]).any(axis=0)
    for values in margin.by_regime(fixed[:, known]):
        for slack, name in margin.family.slacks(values):
            if slack < -1e-9 * (1 + values["omega"]):
                name = table.slots[rows[list(values).index(name)]].name
                raise ParameterError(f"parameters.{name}", "the variance could turn negative. Make it smaller.")


def require_one_scale(margin: Margin, table: ParameterTable) -> None:
    if not (margin.terms or margin.regressors) and {"g", "omega"} <= table.switching:
        raise ParameterError("switching", "with a constant variance, `g` and `omega` say the same. Keep one.")
    require_common_components(margin, table)


def can_rescale(margin: Margin, table: ParameterTable, rows: Sequence[int] | Regimes) -> bool:
    """False where fixed or shared values make the model itself depend on the data's units."""
    if margin.mean.in_mean == "log_variance":
        if not margin.mean.constant:
            return False
    elif margin.family.power and not margin.family.logarithmic:
        return True
    held, images = ~np.isnan(table.fixed_values), []
    for shift in (0.3, 0.4):
        image = table.matrix(np.where(held, table.fixed_values, shift + 0.01 * np.arange(len(held))))
        image[rows] = margin.rescaled(image[rows], 3.0, [3.0] * (len(margin.shocks_from) + 1))
        if not np.allclose(table.matrix(table.vector(image)), image, rtol=1e-12, atol=0):
            return False
        images.append(table.vector(image)[held])
    return bool(np.allclose(images[0], images[1], rtol=1e-12, atol=0))


def default_switching(*margins: Margin) -> frozenset[str]:
    """Under observed regimes."""
    return VARIANCE_GROUPS.difference(*(each.family.common_groups for each in margins))


def require_common_components(margin: Margin, table: ParameterTable) -> None:
    if table.regime_count > 1 and (groups := table.switching & margin.family.common_groups):
        remedy = "Let `omega` switch, or use `components: 1`" if margin.family.omega_scales else "Let `g` switch"
        raise ParameterError(
            "switching",
            f"`{min(groups)}` cannot follow observed regimes in two components: the filter runs on their sum, which "
            f"does not say what each carries into another regime. {remedy}.",
        )
