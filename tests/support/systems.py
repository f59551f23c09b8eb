"""A small cointegrated system, and the spec that fits it."""

import numpy as np
import pandas as pd

from regimevol.kernels.breaks import garch_path

NAMES = ["gas", "oil", "temp"]


def system(seed=0, n=800):
    """Gas returns to oil less temperature, with GARCH shocks that oil's share. The rank is 1, with 2 lags."""
    generator = np.random.default_rng(seed)
    shocks = generator.normal(size=(n, 3)) * [1, 0.02, 1]
    shocks[:, 0] = 0.05 * garch_path(shocks[:, 0].copy(), 0.2, 0.15, 0.65, 1.0)
    shocks[:, 1] += 0.2 * shocks[:, 0]
    y = np.tile([2.8, 4.0, 10.0], (n, 1))
    for t in range(3, n):
        y[t] = y[t - 1] + shocks[t] + [0, 0, -0.4] * (y[t - 2] - y[t - 3])
        y[t, 0] += -0.15 * (y[t - 1] @ [1, -1, 0.02] + 1) + 0.3 * (y[t - 1, 0] - y[t - 2, 0])
    return pd.DataFrame(y, pd.bdate_range("2015-01-01", periods=n, name="date"), NAMES)


def vecm_spec(prefilter=None, **keys):
    return {"prefilter": {"kind": "vecm", "series": NAMES, "lags": 2, "rank": 1, **(prefilter or {})}, **keys}
