"""The numbers behind the figures."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import regimevol
from regimevol.analysis.correlogram import correlogram
from regimevol.analysis.news_impact import news_impact
from regimevol.analysis.quantile_pairs import quantile_pairs
from regimevol.fitting.fitted import of_result
from regimevol.models.densities.student import StudentT
from regimevol.render.figures.colours import regime_colours
from regimevol.render.figures.timeline import COLUMNS, column_means, envelope
from regimevol.workflows.report.derived import _residual_correlogram
from tests.support import wti_returns


def test_news_impact_is_the_variance_equation():
    omega, alpha, gamma, beta = np.array([0.1, 0.3]), np.array([0.03, 0.1]), 0.06, 0.85
    parameters = {"mu": 0.5, "omega": omega.tolist(), "alpha1": alpha.tolist(), "gamma1": gamma, "beta1": beta}
    spec = {"variance": "gjr", "regimes": {"kind": "periodic", "pattern": [1, 2]}, "parameters": parameters}
    fitted = of_result(regimevol.fit(spec, data={"oil": wti_returns().to_numpy()[:1002]}))
    shocks, curves = news_impact(fitted.model, fitted.values, fitted.data, fitted.filtered, 0, 2)
    median = np.median(fitted.filtered.variances[0, :-1])
    expected = omega[:, None] + (alpha[:, None] + gamma * (shocks < 0)) * shocks**2 + beta * median
    assert shocks[-1] == pytest.approx(4 * np.sqrt(median))
    np.testing.assert_allclose(curves**2, expected, rtol=1e-10)


def test_the_residuals_correlogram_is_that_of_describe():
    z = stats.zscore(wti_returns().to_numpy()[:500])
    ours, full = _residual_correlogram(z, 12), correlogram(z, 12)
    assert len(ours) == 6
    for key, column in ours.items():
        np.testing.assert_allclose(column, full[key], rtol=1e-9)


def test_qq_points_keep_the_extremes_and_match_scipy():
    n, unit = 50_000, stats.t(5, scale=np.sqrt(3 / 5))
    z = unit.rvs(n, random_state=1)
    pairs = quantile_pairs(z, StudentT(5))
    ranks = np.searchsorted(np.sort(z), pairs["observed"])
    assert len(ranks) < 1000 and {*range(100), *range(n - 100, n)} <= set(ranks)
    np.testing.assert_allclose(pairs["expected"], unit.ppf((ranks + 0.5) / n), rtol=1e-8)
    np.testing.assert_allclose(pairs["high"], unit.ppf(stats.beta.ppf(0.975, ranks + 1, n - ranks)), rtol=1e-6)


@given(st.integers(0, 99_999))
def test_thinning_keeps_a_spike(at):
    y = np.zeros(100_000)
    y[at] = -7
    x, thin = envelope(np.arange(100_000.0), y)
    assert len(thin) == 2 * COLUMNS and thin.min() == -7 and 0 <= at - x[thin.argmin()] <= 100_000 / COLUMNS + 1


@pytest.mark.parametrize("n", [50, 100_000])
def test_shading_changes_where_the_regime_does(n):
    x = np.arange(float(n))
    means = column_means(x, (x >= 0.3 * n).astype(float)[:, None])[:, 0]
    assert means.mean() == pytest.approx(1 - 0.3 * n / (n - 1), abs=2 / COLUMNS) and (np.diff(means) >= 0).all()


def test_every_regime_has_its_own_colour():
    assert all(len(set(regime_colours(count))) == count for count in range(1, 65))
