"""The augmented Dickey-Fuller and KPSS tests, each with a constant.

They give statsmodels' figures, without its second of import time or its one regression per candidate lag.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from regimevol.analysis.diagnostics import LEVEL
from regimevol.analysis.linear import triangle_of
from regimevol.analysis.tails import normal_tail
from regimevol.arrays import Floats
from regimevol.documents.hypotheses import Bound, UnitRootTest, is_undefined, rejects

# MacKinnon's (1994) approximation: the normal quantile of the p-value is a polynomial in the statistic.
_ADF_RANGE, _ADF_JOIN = (-18.83, 2.74), -1.61
_ADF_LOW, _ADF_HIGH = (2.1659, 1.4412, 0.038269), (1.7339, 0.93202, -0.12745, -0.010368)
# Table 1 of Kwiatkowski, Phillips, Schmidt and Shin (1992).
_KPSS_CRITICAL, _KPSS_LEVELS = (0.347, 0.463, 0.574, 0.739), (0.10, 0.05, 0.025, 0.01)
_ROWS_AT_ONCE = 20_000


def longest_lag(n: int) -> int:
    """Schwert's rule."""
    return math.ceil(12 * (n / 100) ** 0.25)


def adf(x: Floats) -> UnitRootTest:
    """Against a unit root, with the number of lagged differences chosen by AIC."""
    z = (x - x.mean()) / x.std()
    most = min(longest_lag(len(z)), len(z) // 2 - 2)
    triangle, rows = _adf_triangle(z, most), len(z) - 1 - most
    unexplained = np.cumsum(triangle[::-1, -1] ** 2)[::-1][2:]
    if len(unexplained) <= most or unexplained[-1] <= 1e-20 * rows:
        return {"statistic": math.nan, "lags": None, "p_value": math.nan}
    lags = int(np.argmin(rows * np.log(unexplained) + 2 * np.arange(most + 1)))
    triangle = _adf_triangle(z, lags)
    level_row = np.linalg.pinv(triangle[:-1, :-1])[1]
    error = abs(triangle[-1, -1]) / math.sqrt(len(z) - 2 * lags - 3) * np.linalg.norm(level_row)
    statistic = float(level_row @ triangle[:-1, -1] / error)
    return {"statistic": statistic, "lags": lags, "p_value": _adf_p_value(statistic)}


def _adf_triangle(z: Floats, lags: int) -> Floats:
    """R of the QR decomposition of [1, level, lagged differences, difference], a block of rows at a time."""
    changes, levels = sliding_window_view(np.diff(z), lags + 1), z[lags:-1]
    triangle: Floats = np.zeros((0, lags + 3))
    for first in range(0, len(levels), _ROWS_AT_ONCE):
        block, level = changes[first : first + _ROWS_AT_ONCE], levels[first : first + _ROWS_AT_ONCE]
        columns = np.column_stack([np.ones(len(level)), level, block[:, :-1][:, ::-1], block[:, -1]])
        triangle = triangle_of(np.vstack([triangle, columns]))
    return triangle


def _adf_p_value(statistic: float) -> float:
    if not _ADF_RANGE[0] <= statistic <= _ADF_RANGE[1]:
        return float(statistic > 0)
    weights = _ADF_LOW if statistic <= _ADF_JOIN else _ADF_HIGH
    return normal_tail(-sum(weight * statistic**power for power, weight in enumerate(weights)))


def kpss(x: Floats) -> UnitRootTest:
    """Against stationarity, with Hobijn, Franses and Ooms's bandwidth.

    The table ends at 0.01 and 0.1. Beyond it, `p_value_is` says that the p-value is only a bound.
    """
    n, z = len(x), (x - x.mean()) / x.std()

    def covariances(lags: int) -> Floats:
        return np.array([z[lag:] @ z[:-lag] for lag in range(1, lags + 1)]) / n

    pilot = covariances(int(n ** (2 / 9)))
    ratio = 2 * pilot @ np.arange(1, len(pilot) + 1) / (1 + 2 * pilot.sum() or 1e-300)
    lags = int(min(1.1447 * abs(ratio) ** (2 / 3) * n ** (1 / 3), n - 1))
    long_run = 1 + 2 * covariances(lags) @ (1 - np.arange(1, lags + 1) / (lags + 1))
    statistic = float((np.cumsum(z) ** 2).sum() / n**2 / long_run)
    bound: Bound = (
        "at_least" if statistic < _KPSS_CRITICAL[0] else "at_most" if statistic > _KPSS_CRITICAL[-1] else "exact"
    )
    p_value = float(np.interp(statistic, _KPSS_CRITICAL, _KPSS_LEVELS))
    return {"statistic": statistic, "lags": lags, "p_value": p_value, "p_value_is": bound}


def integration(adf_test: UnitRootTest, kpss_test: UnitRootTest) -> str:
    """What the two tests say together: `stationary`, `unit root` or `unclear`."""
    if is_undefined(adf_test):
        return "unclear"
    rejections = (rejects(adf_test, LEVEL), rejects(kpss_test, LEVEL))
    return {(True, False): "stationary", (False, True): "unit root"}.get(rejections, "unclear")
