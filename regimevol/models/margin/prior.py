"""The penalties that shrink the factors toward 0, and each regime's coefficients toward the regimes' mean."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from regimevol.arrays import Floats
from regimevol.kernels.newton import INVERSE, LOGARITHM, PLAIN, Objective, Penalised
from regimevol.models.margin.space import MarginSpace


class Shrinkage(NamedTuple):
    """What the priors do at an optimum."""

    penalty: float
    effective_parameters: float
    matrix: Floats
    """The penalty's curvature."""


def penalised(likelihood: Objective, spaces: Sequence[MarginSpace]) -> Objective:
    margin = spaces[0].margin
    if not (margin.factor_sd or (margin.regime_sd and spaces[0].source.shape[1] > 1)):
        return likelihood
    # A last column holds what the fixed values add.
    forms, rows = np.zeros(likelihood.size + 1, dtype=np.int32), list[Floats]()
    for position, space in enumerate(spaces):
        shapes = [each.margin.part(each.source, "shapes") for each in (space, spaces[0])]
        for row, form, weights in _terms(space, with_shapes=not (position and np.array_equal(*shapes))):
            places, values = space.source[row], space.schedule.constants[row]
            with np.errstate(all="ignore"):
                formed = np.log(np.maximum(values, 1e-300)) if form == LOGARITHM else 1 / values if form else values
            forms[places] = form
            for own in weights:
                rows.append(np.zeros(len(forms)))
                np.add.at(rows[-1], places, own * np.where(places < 0, formed, 1))
    matrix = np.reshape(rows, (-1, len(forms)))
    return Penalised(likelihood, matrix[:, :-1].copy(), matrix[:, -1].copy(), forms[:-1]) if rows else likelihood


def _terms(space: MarginSpace, with_shapes: bool) -> Iterator[tuple[int, int, Floats]]:
    """A slot, the form in which it is shrunk, and for each squared term the weights of the regimes' values."""
    margin, count = space.margin, space.source.shape[1]
    sizes = space.sample.typical(margin)
    for row, slot in enumerate(margin.slots[: None if with_shapes else margin.rows["shapes"].start]):
        switches = np.ptp(space.source[row]) > 0 or np.ptp(space.schedule.constants[row]) > 0
        if margin.factor_sd and row in margin.factor_rows:
            yield row, PLAIN, np.eye(count)[: count if switches else 1] / margin.factor_sd
        if margin.regime_sd and switches:
            in_logs = slot.group == "g" or (slot.group == "omega" and not margin.family.logarithmic)
            # A coefficient with a unit is measured by the size of its term.
            size = sizes[row] if slot.unit and not in_logs else 1
            form = LOGARITHM if in_logs else INVERSE if slot.inverted else PLAIN
            yield row, form, (np.eye(count) - 1 / count) / (margin.regime_sd * size)
