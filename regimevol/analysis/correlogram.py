"""Autocorrelations, with Francq and Zakoïan's (2009) bands for a white noise that need not be independent."""

import math

import numpy as np

from regimevol.analysis.diagnostics import autocorrelations, chi_square_test
from regimevol.analysis.plain_garch import PlainGarch, fit_plain_garch
from regimevol.arrays import Floats
from regimevol.documents.describe import CorrelogramColumn
from regimevol.documents.hypotheses import LaggedTest

NORMAL_95 = 1.959963984540054
# Past this first autocorrelation, the squares of a series say more about its level than about its variance.
AUTOCORRELATED = 0.3


def correlogram(x: Floats, lags: int = 20) -> dict[CorrelogramColumn, Floats]:
    """Columns over lags 1 to `lags`, or to half the length. A band is a 95% half-width, for ACF and PACF alike.

    `band_garch` is NaN where a fitted GARCH(1,1) has no fourth moment. The squares have no such band, since
    that model does not make them a white noise.
    """
    lags, width = min(lags, len(x) // 2), NORMAL_95 / math.sqrt(len(x))
    z = _standardised(x)
    own, squared = autocorrelations(z, lags), autocorrelations(z * z, lags)
    return {
        "lag": np.arange(1, lags + 1),
        "acf": own,
        "pacf": partial_autocorrelations(own),
        "band_plain": np.full(lags, width),
        "band_nonparametric": width * np.sqrt(sample_inflation(z, lags)),
        "band_garch": width * np.sqrt(garch_inflation(fit_plain_garch(x), lags)),
        "acf_squared": squared,
        "pacf_squared": partial_autocorrelations(squared),
        "band_nonparametric_squared": width * np.sqrt(sample_inflation(z * z, lags)),
    }


def partial_autocorrelations(correlations: Floats) -> Floats:
    """Durbin and Levinson's recursion, from the autocorrelations at lags 1, 2, ..."""
    partial, weights = np.empty(len(correlations)), np.zeros(0)
    for lag, correlation in enumerate(correlations):
        earlier = correlations[:lag]
        partial[lag] = (correlation - weights @ earlier[::-1]) / (1 - weights @ earlier)
        weights = np.append(weights - partial[lag] * weights[::-1], partial[lag])
    return partial


def sample_inflation(x: Floats, lags: int) -> Floats:
    """n times the variance of each autocorrelation: E[e(t)^2 e(t-h)^2] / (E e^2)^2, which independence makes 1."""
    squares = _standardised(x) ** 2
    return np.array([squares[lag:] @ squares[:-lag] / (len(x) - lag) for lag in range(1, lags + 1)])


def garch_inflation(garch: PlainGarch | None, lags: int) -> Floats:
    """The same ratio as the model implies it, with the kurtosis of its own shocks."""
    if garch is None:
        return np.full(lags, math.nan)
    alpha, beta, shock_kurtosis = garch.alpha, garch.beta, float(np.mean(garch.shocks**4))
    persistence = alpha + beta
    room = 1 - persistence**2 - (shock_kurtosis - 1) * alpha**2
    if room <= 0:
        return np.full(lags, math.nan)
    first_covariance = (shock_kurtosis - 1) * alpha * (1 - beta * persistence) / room
    return 1 + first_covariance * persistence ** np.arange(lags)


def corrected_portmanteau(x: Floats, lags: int) -> LaggedTest:
    """Ljung and Box's statistic, with each autocorrelation weighed by its nonparametric variance."""
    n, inflation = len(x), sample_inflation(x, lags)
    squared = np.divide(autocorrelations(x, lags) ** 2, inflation, out=np.zeros(lags), where=inflation > 0)
    return {"lags": lags, **chi_square_test(n * (n + 2) * (squared / (n - np.arange(1, lags + 1))).sum(), lags)}


def _standardised(x: Floats) -> Floats:
    return (x - x.mean()) / (x.std() or math.nan)
