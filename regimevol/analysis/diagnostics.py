"""Tests on a series, and on a fit's standardised residuals. Each gives `statistic`, `df` and `p_value`."""

import math
from collections.abc import Sequence, Set

import numpy as np

from regimevol.analysis.tails import chi_square_tail, cramer_von_mises_tail, normal_tail
from regimevol.arrays import Floats
from regimevol.documents.common import Number
from regimevol.documents.fit import FIT_TESTS, Diagnostics, FitTests, ResidualMoments
from regimevol.documents.hypotheses import ChiSquareTest, LaggedTest, SignBiasTest, Significance, rejects
from regimevol.models.traits import Traits
from regimevol.spec import Spec

LAGS = 10
LEVEL = 0.05


def chi_square_test(statistic: float, df: int) -> ChiSquareTest:
    return {"statistic": float(statistic), "df": df, "p_value": chi_square_tail(statistic, df)}


def autocorrelations(x: Floats, lags: int) -> Floats:
    """At lags 1 to `lags`; NaN for a constant series."""
    centred = x - x.mean()
    return np.array([centred[lag:] @ centred[:-lag] for lag in range(1, lags + 1)]) / (centred @ centred or math.nan)


def ljung_box(x: Floats, lags: int = LAGS, fitted: int = 0) -> LaggedTest:
    """`fitted` ARMA coefficients each take a degree of freedom."""
    n = len(x)
    statistic = n * (n + 2) * (autocorrelations(x, lags) ** 2 / (n - np.arange(1, lags + 1))).sum()
    return {"lags": lags, **chi_square_test(statistic, max(lags - fitted, 1))}


def arch_lm(x: Floats, lags: int = LAGS) -> LaggedTest:
    squares = x * x
    explained, _ = _regression(squares[lags:], [squares[lags - lag : -lag] for lag in range(1, lags + 1)])
    return {"lags": lags, **chi_square_test((len(x) - lags) * explained, lags)}


def skewness_and_kurtosis(x: Floats) -> tuple[float, float]:
    z = (x - x.mean()) / (x.std() or math.nan)
    squares = z * z
    return float(squares @ z) / len(x), float(squares @ squares) / len(x)


def jarque_bera(x: Floats) -> ChiSquareTest:
    skewness, kurtosis = skewness_and_kurtosis(x)
    return chi_square_test(len(x) / 6 * (skewness**2 + (kurtosis - 3) ** 2 / 4), 2)


def sign_bias(z: Floats, residuals: Floats) -> SignBiasTest:
    """Engle and Ng's regression of z^2 on yesterday's sign, and on the size of a fall and of a rise."""
    before = residuals[:-1]
    fall = (before < 0).astype(float)
    explained, ratios = _regression(z[1:] ** 2, [fall, fall * before, (1 - fall) * before])
    sign, falls, rises = (Significance(statistic=t, p_value=2 * normal_tail(abs(t))) for t in ratios.tolist())
    return {**chi_square_test(len(before) * explained, 3), "sign": sign, "negative_size": falls, "positive_size": rises}


def nyblom(outer_product: Floats, cumulated: Floats, n: int) -> ChiSquareTest:
    """Whether the parameters stay the same through the sample, from the scores and their running sums."""
    scale = 1 / np.sqrt(np.maximum(outer_product.diagonal(), 1e-300))
    scaling = np.outer(scale, scale)
    statistic = float(np.trace(np.linalg.pinv(outer_product * scaling) @ (cumulated * scaling))) / n
    return {"statistic": statistic, "df": len(scale), "p_value": cramer_von_mises_tail(statistic, len(scale))}


def _regression(y: Floats, columns: list[Floats]) -> tuple[float, Floats]:
    """R-squared and t ratios, with a constant. It works from cross products, to make no n by k copy."""
    n, series = len(y), [*columns, y]
    means = np.array([column.mean() for column in series])
    products = np.array([[first @ second for second in series] for first in series]) - n * np.outer(means, means)
    with np.errstate(all="ignore"):
        scale = np.nan_to_num(1 / np.sqrt(products.diagonal()), posinf=0)
        correlations = products * np.outer(scale, scale)
        inverse = np.linalg.pinv(correlations[:-1, :-1])
        slopes = inverse @ correlations[:-1, -1]
        explained = float(slopes @ correlations[:-1, -1])
        return explained, slopes / np.sqrt(inverse.diagonal() * (1 - explained) / (n - len(series)))


def residual_moments(standardised: Floats, series: Sequence[str]) -> ResidualMoments:
    """`series` is empty for a model of one."""

    def named(values: list[Number]) -> Number | dict[str, Number]:
        return dict(zip(series, values, strict=True)) if series else values[0]

    return {
        "residual_mean": named([float(z.mean()) for z in standardised]),
        "residual_std": named([float(z.std(ddof=1)) if len(z) > 1 else None for z in standardised]),
        "residual_skewness": named([skewness_and_kurtosis(z)[0] for z in standardised]),
    }


def residual_tests(spec: Spec, z: Floats, residuals: Floats) -> FitTests:
    if len(z) < 20:
        return {}
    fitted = len(spec.mean.ar) + len(spec.mean.ma)
    lags = min(LAGS, len(z) // 5)
    return {
        "ljung_box": ljung_box(z, min(max(lags, 2 * fitted), len(z) // 3), fitted),
        "ljung_box_squared": ljung_box(z * z, lags),
        "arch_lm": arch_lm(z, lags),
        "jarque_bera": jarque_bera(z),
        "sign_bias": sign_bias(z, residuals),
    }


def verdict(spec: Spec, rejected: Set[str]) -> str:
    """One line on what fails at the 5% level, and what to try."""
    traits = Traits(spec)
    remedy = f" (try {traits.for_asymmetry})" if traits.for_asymmetry else ""
    findings = [
        ({"ljung_box"}, "the residuals are autocorrelated (try more `mean.ar` lags)"),
        ({"ljung_box_squared", "arch_lm"}, f"volatility clustering remains (try {traits.for_clustering})"),
        ({"sign_bias"}, "the response to falls and rises is misjudged" + remedy),
        ({"jarque_bera"} if all(each.distribution.is_gaussian for each in spec.by_series) else set(),
         "the shocks are not normal (the estimates remain valid; for tail risk try `distribution: t`)"),
        ({"nyblom"}, "the parameters drift (try `changepoint`, or a shorter `sample`)"),
    ]  # fmt: skip
    failing = "; ".join(text for tests, text in findings if tests & rejected)
    return f"At the 5% level, {failing}." if failing else "No test finds a fault in the model at the 5% level."


def diagnose(spec: Spec, standardised: Floats, residuals: Floats, scores: tuple[Floats, Floats] | None) -> Diagnostics:
    """The `diagnostics` of fit.json. With several targets, each one's tests lie under `series`."""
    each = [residual_tests(spec, z, e) for z, e in zip(standardised, residuals, strict=True)]
    joint: FitTests = {"nyblom": nyblom(*scores, standardised.shape[1])} if scores else {}
    rejected = {name for tests in (*each, joint) for name in FIT_TESTS if name in tests and rejects(tests[name], LEVEL)}
    summary = verdict(spec, rejected) if each[0] else "Too few observations to test."
    if series := Traits(spec).series:
        return {"series": dict(zip(series, each, strict=True)), **joint, "summary": summary}
    return {**each[0], **joint, "summary": summary}
