"""The observed Hessian of series without spillovers, from a few passes instead of one per parameter.

A margin's parameter moves only its own series, so one difference moves a parameter of every series at once. It gives
the moves of z, and each margin's own curvature under fixed slopes in z. `bends.py` adds what the slopes' change does.
The few parameters that reach everything, the shape and DCC's a and b, get a whole pass each.
"""

import numpy as np

from regimevol.arrays import Floats, Regimes
from regimevol.kernels.several import Likelihood
from regimevol.models.margin.schedule import Schedule
from regimevol.models.several.bends import constant_bends, dynamic_bends
from regimevol.models.several.layout import Layout


def structured_hessian(
    layout: Layout, kernel: Likelihood, schedule: Schedule, regimes: Regimes, x: Floats, steps: Floats
) -> Floats:
    """`regimes` are those of the scored days. A parameter whose step is 0 gets a row and a column of zeros."""
    size, source, rho_rows = len(x), schedule.source, layout.by_key["correlation"]
    everywhere = {*source[[row for row in layout.shared_rows if not layout.cells[row].place]].ravel().tolist()} - {-1}
    moved = set(np.flatnonzero(steps).tolist())
    owned = [sorted(moved.intersection(source[rows].ravel().tolist()) - everywhere) for rows in layout.rows]
    # The place -1 is a spare row and column, for a series with fewer parameters and for a fixed correlation.
    places = np.full((max(map(len, owned)), layout.series), -1)
    for i, own in enumerate(owned):
        places[: len(own), i] = own
    natural, chain = kernel.natural(x)
    inner, steps = schedule.at(natural), np.append((x + steps) - x, 1)
    switches = (source[rho_rows] != source[rho_rows, :1]).any() or (inner[rho_rows] != inner[rho_rows, :1]).any()
    count = source.shape[1] if switches else 1
    correlations = source[rho_rows, :count].T.ravel()

    gradient, z = kernel.value_and_gradient(x)[1], kernel.shocks_by_series()
    hessian, stack = np.zeros((size + 1, size + 1)), np.empty((len(places) + 1, *z.shape))
    moves, stack[-1] = stack[:-1], z

    def change(positions: Regimes | int, with_margins: bool) -> Floats:
        point = np.append(x, 0)
        point[positions] += steps[positions]
        return np.append(kernel.held_gradient(point[:-1], with_margins) - gradient, 0)

    for positions, out in zip(places, moves, strict=True):
        hessian[positions, places] = change(positions, True)[places] / steps[positions]
        np.subtract(z, stack[-1], out=out)
        out /= steps[positions, None]
    for position in moved.intersection(correlations.tolist()):
        hessian[position, correlations] = change(position, False)[correlations] / steps[position]

    if layout.dynamic:
        masks = regimes * switches == np.arange(count)[:, None]
        bends = dynamic_bends(kernel, x, moves, kernel.shares(masks))
    else:
        targets = layout.array(inner, "correlation")[:count]
        bends = constant_bends(kernel, stack, targets, regimes, bool(layout.shape_rows))
    chain = np.append(chain, np.zeros((1, size)), axis=0)[np.append(places, correlations)]
    hessian = hessian[:size, :size] + chain.T @ bends @ chain

    whole = sorted(everywhere & moved)
    rows = [(kernel.value_and_gradient(x + step)[1] - gradient) / step.sum() for step in np.diag(steps[:-1])[whole]]
    if rows:
        hessian[:, whole], hessian[whole] = np.transpose(rows), rows
    return np.where(np.outer(steps[:-1], steps[:-1]) != 0, (hessian + hessian.T) / 2, 0)
