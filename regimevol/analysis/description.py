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
from regimevol.arrays import Floats, Index
from regimevol.data.series import span_covered, stamp
from regimevol.documents.describe import SeriesSummary, SeriesTest, SeriesTestName
from regimevol.documents.hypotheses import ChiSquareTest, UnitRootTest, is_undefined, rejects

SHORTEST = 20
ON_SQUARES = ("mcleod_li", "arch_lm")
# What it means when a test rejects at the 5% level, and when it does not.
READINGS: dict[SeriesTestName, tuple[str, str]] = {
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


def summary(x: Floats, index: Index, threshold: float) -> SeriesSummary:
    """Outliers lie more than `threshold` standard deviations from the mean, as under a series' `outliers`."""
    varies = not is_constant(x)
    scores = (x - x.mean()) / x.std() if varies else np.zeros(len(x))
    skewness, kurtosis = skewness_and_kurtosis(scores)
    return {
        **span_covered(index),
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


def series_tests(x: Floats, lags: int) -> dict[SeriesTestName, SeriesTest]:
    """For a series that varies and has at least SHORTEST values."""
    z, lags = (x - x.mean()) / x.std(), min(lags, len(x) // 5)
    tests: dict[SeriesTestName, ChiSquareTest | UnitRootTest] = {
        "jarque_bera": jarque_bera(z),
        "ljung_box": ljung_box(z, lags),
        "corrected_portmanteau": corrected_portmanteau(z, lags),
        "mcleod_li": ljung_box(z * z, lags),
        "arch_lm": arch_lm(z, lags),
        "adf": adf(z),
        "kpss": kpss(z),
    }
    wanders, one_size = abs(autocorrelations(z, 1)[0]) > AUTOCORRELATED, is_constant(z * z)
    read: dict[SeriesTestName, SeriesTest] = {}
    for name, test in tests.items():
        if name in ON_SQUARES and one_size:
            test["statistic"] = test["p_value"] = math.nan
        if is_undefined(test):
            reading = "not defined: too regular a series"
        elif name in ON_SQUARES and wanders and rejects(test, LEVEL):
            reading = "rejects, as autocorrelation alone would"
        else:
            reading = READINGS[name][not rejects(test, LEVEL)]
        read[name] = {**test, "reading": reading}
    return read
