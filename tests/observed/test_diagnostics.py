import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch

import regimevol
from regimevol.analysis.tails import chi_square_tail, cramer_von_mises_tail
from tests.support import estimates, wti_returns
from tests.support.plain import garch_path


@given(st.floats(0, 3000), st.integers(1, 400))
def test_chi_square_tail_equals_scipys(statistic, df):
    assert chi_square_tail(statistic, df) == pytest.approx(stats.chi2.sf(statistic, df), rel=1e-9, abs=1e-290)


@pytest.mark.parametrize(
    ("df", "critical", "level"), [(1, 0.46136, 0.05), (1, 0.74346, 0.01), (2, 0.74752, 0.05), (4, 1.23730, 0.05)]
)
def test_nybloms_tail_at_published_points(df, critical, level):
    """Anderson and Darling (1952) for one degree of freedom, and Kiefer (1959) for more."""
    assert cramer_von_mises_tail(critical, df) == pytest.approx(level, abs=2e-5)


def test_residual_tests_equal_statsmodels():
    result = regimevol.fit({"mean": {"ar": 1}}, wti_returns())
    table, found = result.table("fitted"), result.diagnostics
    z, before = table["std_residual"].to_numpy(), table["residual"].to_numpy()[:-1]
    fall = before < 0
    regression = sm.OLS(z[1:] ** 2, sm.add_constant(np.column_stack([fall, fall * before, ~fall * before]))).fit()
    expected = {
        "ljung_box": acorr_ljungbox(z, [10], model_df=1).iloc[0],
        "ljung_box_squared": acorr_ljungbox(z**2, [10]).iloc[0],
        "arch_lm": list(het_arch(z, nlags=10))[:2],
        "jarque_bera": stats.jarque_bera(z),
        "sign_bias": (len(before) * regression.rsquared, stats.chi2.sf(len(before) * regression.rsquared, 3)),
    }
    for name, pair in expected.items():
        assert [found[name]["statistic"], found[name]["p_value"]] == pytest.approx(list(pair), rel=1e-7), name
    parts = [found["sign_bias"][name]["statistic"] for name in ("sign", "negative_size", "positive_size")]
    assert parts == pytest.approx(regression.tvalues[1:])
    assert result.kurtosis == pytest.approx((z**4).mean())


def test_nyblom_sees_a_break_and_no_other():
    steady = garch_path(np.random.default_rng(1), 4000, 0.2, 0.1, 0.7)
    broken = steady + 0.3 * (np.arange(4000) > 2000)
    assert regimevol.fit({}, steady).diagnostics["nyblom"]["p_value"] > 0.05
    assert "drift" in regimevol.fit({}, broken).diagnostics["summary"]


def test_persistence_half_life_and_long_run_variance():
    result = regimevol.fit({"variance": "gjr"}, wti_returns()[-3000:])
    found, [regime] = estimates(result), result.regimes
    persistence = found["alpha1"] + found["gamma1"] / 2 + found["beta1"]
    assert regime["persistence"] == pytest.approx(persistence)
    assert persistence ** regime["half_life"] == pytest.approx(0.5)
    assert regime["long_run_variance"] == pytest.approx(found["omega"] / (1 - persistence))
