"""The points of a QQ plot."""

import numpy as np

from regimevol.arrays import Floats
from regimevol.models.densities.base import Shocks

TAIL_POINTS, BODY_POINTS = 150, 300


def quantile_pairs(z: Floats, shocks: Shocks) -> dict[str, Floats]:
    """Ordered values beside the distribution's quantiles, and where each falls 95% of the time.

    The most extreme values are all kept, and the rest is thinned.
    """
    from scipy.special import betaincinv

    n = len(z)
    tail = np.arange(min(TAIL_POINTS, n))
    shoulder = np.geomspace(1, n, BODY_POINTS // 2).astype(int) - 1
    lower = np.concatenate([tail, shoulder, np.linspace(0, n - 1, BODY_POINTS // 2).astype(int)])
    ranks = np.unique([lower, n - 1 - lower])
    low, high = (shocks.quantile(betaincinv(ranks + 1, n - ranks, level)) for level in (0.025, 0.975))
    return {"expected": shocks.quantile((ranks + 0.5) / n), "observed": np.sort(z)[ranks], "low": low, "high": high}
