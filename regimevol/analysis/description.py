"""What `describe` says about one series: its moments, and its tests with a reading of each."""

import math

import numpy as np

from regimevol.analysis.correlogram import AUTOCORRELATED, corrected_portmanteau
from regimevol.analysis.diagnostics import (
    LEVEL,
    arch_lm,
    autocorrelations,
    jarque_bera,
    ljung_box,
    skewness_and_kurtosis,
)
from regimevol.analysis.unit_roots import adf, kpss
from regimevol.arrays import Floats, Index, Json
from regimevol.data.series import stamp

SHORTEST = 20
ON_SQUARES = ("mcleod_li", "arch_lm")
# What it means when a test rejects at the 5% level, and when it does not.
READINGS = {
    "jarque_bera": ("not normal", "may be normal"),
    "ljung_box": ("autocorrelated, or volatility clusters", "no autocorrelation found"),
    "corrected_portmanteau": ("autocorrelated", "no autocorrelation found"),
    "mcleod_li": ("volatility clusters", "no clustering found"),
    "arch_lm": ("ARCH effects", "no ARCH effects found"),
    "adf": ("no unit root", "may have a unit root"),
    "kpss": ("not stationary", "may be stationary"),
}


def is_constant(x: Floats) -> bool:
    return bool(np.ptp(x) <= 1e-12 * np.abs(x).max())


def summary(x: Floats, index: Index, threshold: float) -> Json:
    """Outliers lie more than `threshold` standard deviations from the mean, as under a series' `outliers`."""
    varies = not is_constant(x)
    scores = (x - x.mean()) / x.std() if varies else np.zeros(len(x))
    skewness, kurtosis = skewness_and_kurtosis(scores)
    return {
        "n": len(x),
        "start": stamp(index[0]),
        "end": stamp(index[-1]),
        "mean": float(x.mean()),
        "std": float(x.std(ddof=1)) if varies else 0.0 if len(x) > 1 else None,
        "skewness": skewness,
        "kurtosis": kurtosis,
        "min": float(x.min()),
        "min_date": stamp(index[x.argmin()]),
        "max": float(x.max()),
        "max_date": stamp(index[x.argmax()]),
        "zero_share": float(np.mean(x == 0)),
        "outliers": [
            {"date": stamp(index[row]), "value": float(x[row]), "score": float(scores[row])}
            for row in np.flatnonzero(np.abs(scores) > threshold)
        ],
    }


def series_tests(x: Floats, lags: int) -> Json:
    """For a series that varies and has at least SHORTEST values."""
    z, lags = (x - x.mean()) / x.std(), min(lags, len(x) // 5)
    tests = {
        "jarque_bera": jarque_bera(z),
        "ljung_box": ljung_box(z, lags),
        "corrected_portmanteau": corrected_portmanteau(z, lags),
        "mcleod_li": ljung_box(z * z, lags),
        "arch_lm": arch_lm(z, lags),
        "adf": adf(z),
        "kpss": kpss(z),
    }
    wanders, one_size = abs(autocorrelations(z, 1)[0]) > AUTOCORRELATED, is_constant(z * z)
    for name, test in tests.items():
        if name in ON_SQUARES and one_size:
            test |= {"statistic": math.nan, "p_value": math.nan}
        if math.isnan(test["p_value"]):
            test["reading"] = "not defined: too regular a series"
        elif name in ON_SQUARES and wanders and test["p_value"] < LEVEL:
            test["reading"] = "rejects, as autocorrelation alone would"
        else:
            test["reading"] = READINGS[name][test["p_value"] >= LEVEL]
    return tests
