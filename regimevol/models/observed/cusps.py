"""Where a linear mean can move to bring one more residual to zero, or to let one go.

Those are the likelihood's cusps. Below a power of 1 each is a peak of its own, and the highest lie where as many
residuals are zero as the mean has parameters.
"""

import numpy as np

from regimevol.arrays import Floats

ZERO = 1e-7
# In half standard errors of the mean.
HOPS = np.array([0.3, -0.3, 0.6, -0.6, 1, -1])
CREEPS = np.array([0.1, -0.1, 0.03, -0.03, 0.01, -0.01])
REACH = 7
MOST_DIRECTIONS = 4


@np.errstate(divide="ignore", invalid="ignore")
def moves(design: Floats, residuals: Floats, widths: Floats, peaks: int) -> Floats:
    """Changes of the coefficients, one per row. `peaks` is how many cusps to meet along each direction."""
    design, zeros = design * widths, np.flatnonzero(np.abs(residuals) < ZERO)
    held: list[int] = []
    for day in zeros[np.unique(design[zeros], axis=0, return_index=True)[1]][: 4 * len(widths)].tolist():
        if len(held) < len(widths) and np.linalg.matrix_rank(design[[*held, day]]) > len(held):
            held.append(day)
    releasing, keeping = np.linalg.pinv(design[held]).T, np.linalg.svd(design[held])[2][len(held) :]
    exact = residuals[held] @ releasing
    found, residuals = [exact[None]], residuals - design @ exact
    for position, direction in enumerate([*keeping, *releasing][:MOST_DIRECTIONS]):
        direction = direction / np.linalg.norm(direction)
        steps = np.unique(residuals / (design @ direction))
        steps = steps[(np.abs(steps) > ZERO) & (np.abs(steps) < REACH)]
        steps = steps[np.argsort(np.abs(steps))[:peaks]]
        found.append(
            exact + np.outer([*steps, *HOPS, *(CREEPS if held and position < len(keeping) else ())], direction)
        )
    return np.vstack(found) * widths
