import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from regimevol.analysis.backtest import coverage, losses


def some_losses(seed, n=400):
    rng = np.random.default_rng(seed)
    noise = rng.standard_normal((5, n + 1))
    return rng.chisquare(2, n) + noise[:, 1:] + 0.4 * noise[:, :-1] + np.array([[0], [0.05], [0.15], [0.25], [0.6]])


@pytest.mark.parametrize("seed", [0, 1])
def test_the_confidence_set_agrees_with_arch(seed):
    from arch.bootstrap import MCS, StationaryBootstrap

    daily = some_losses(seed)
    peer = MCS(daily.T, size=0.1, reps=2000, seed=seed)
    peer.compute()
    expected = peer.pvalues["Pvalue"].sort_index().to_numpy()
    # On arch's own samples the p-values are equal; on ours they differ by simulation noise alone.
    samples = StationaryBootstrap(20, np.arange(400), seed=seed)
    theirs = np.array([daily[:, samples.update_indices()].mean(axis=1) for _ in range(2000)])
    assert losses.confidence_p_values(daily.mean(axis=1), theirs) == pytest.approx(expected, abs=1e-12)
    ours = losses.confidence_p_values(daily.mean(axis=1), losses.resampled_means(daily, losses.block_length(400, 1), 0))
    assert ours == pytest.approx(expected, abs=0.04)
    assert np.flatnonzero(ours >= 0.1).tolist() == peer.included


def test_equal_models_stay_in_the_set_together():
    daily = some_losses(0)[[0, 0, 4]]
    found = losses.confidence_p_values(daily.mean(axis=1), losses.resampled_means(daily, 20, 0))
    assert found[0] == found[1] == 1 and found[2] < 0.01
    assert losses.diebold_mariano(daily[0], daily[1], 1)["p_value"] is None


@pytest.mark.parametrize("horizon", [1, 5])
def test_diebold_mariano_is_a_regression_on_a_constant_with_hac_errors(horizon):
    import statsmodels.api as sm

    first, second = some_losses(3)[[0, 2]]
    test = losses.diebold_mariano(first, second, horizon)
    peer = sm.OLS(first - second, np.ones(400)).fit(cov_type="HAC", cov_kwds={"maxlags": test["lags"]})
    assert (test["statistic"], test["p_value"]) == pytest.approx((peer.tvalues[0], peer.pvalues[0]))
    assert test["lags"] >= horizon


@given(st.lists(st.booleans(), min_size=2, max_size=60), st.sampled_from([0.01, 0.05, 0.5]))
def test_coverage_ratios_are_g_tests(days, chance):
    hits = np.array(days)
    count, n = hits.sum(), len(hits)
    expected = 2 * (stats.binom.logpmf(count, n, count / n) - stats.binom.logpmf(count, n, chance))
    assert coverage.kupiec(hits, chance) == pytest.approx(expected, abs=1e-9)
    table = np.bincount(2 * hits[:-1] + hits[1:], minlength=4).reshape(2, 2)
    if table.sum(axis=0).all() and table.sum(axis=1).all():
        peer = stats.chi2_contingency(table, correction=False, lambda_="log-likelihood")
        assert coverage.independence(hits) == pytest.approx(peer.statistic, abs=1e-9)
    else:
        assert coverage.independence(hits) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("level", [0.01, 0.99])
def test_the_shortfall_test_sees_a_tail_that_is_too_thin(level):
    values, ones = stats.t.rvs(3, size=8000, random_state=4), np.ones(8000)
    quantile = stats.t.ppf(level, 3)
    true = stats.t.expect(args=(3,), conditional=True, **{"ub" if level < 0.5 else "lb": quantile})
    risk, right = coverage.judge_level(values, quantile * ones, true * ones, ones, level, 1)
    _, mild = coverage.judge_level(values, quantile * ones, 1.15 * quantile * ones, ones, level, 1)
    assert risk["kupiec"]["p_value"] > 0.05 and right["p_value"] > 0.05 and mild["p_value"] < 0.001
    beyond = np.abs(values[values * np.sign(quantile) > abs(quantile)])
    assert right["p_value"] == pytest.approx(stats.ttest_1samp(beyond, abs(true), alternative="greater").pvalue)


def test_overlapping_forecasts_do_not_count_as_clustered_hits():
    values = np.convolve(np.random.default_rng(5).standard_normal(2004), np.ones(5), "valid")
    arguments = (values, *(np.full(2000, each) for each in (-1.645 * 5**0.5, -2.063 * 5**0.5, 5.0)), 0.05)
    assert coverage.judge_level(*arguments, 1)[0]["christoffersen"]["p_value"] < 1e-6
    assert coverage.judge_level(*arguments, 5)[0]["christoffersen"]["p_value"] > 0.05
