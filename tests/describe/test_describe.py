import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch
from statsmodels.tsa.stattools import acf, adfuller, kpss, pacf

import regimevol
from regimevol.analysis import unit_roots
from regimevol.analysis.correlogram import corrected_portmanteau, correlogram, garch_inflation, sample_inflation
from regimevol.analysis.diagnostics import ljung_box
from regimevol.analysis.plain_garch import PlainGarch
from regimevol.kernels.breaks import garch_path
from regimevol.render import as_text
from tests.support import ROOT, codes, reference_file, returns_of, run_cli, shipped, wti_returns

pytestmark = [
    pytest.mark.filterwarnings("ignore:The test statistic is outside"),
    pytest.mark.filterwarnings("ignore::FutureWarning"),
]
WTI_TEMPERATURE = str(ROOT / "specs" / "wti_temperature.yaml")


def described(x, **spec):
    return regimevol.describe(spec, data={"x": x})


def figures(test):
    return test["statistic"], test["p_value"]


def test_repsol_has_alberolas_moments():
    series = returns_of(reference_file("spanish_energy_stocks.csv"), column="repsol")
    spec = {"data": {"repsol": series}, "sample": {"start": "2002-01-03", "end": "2004-12-10"}}
    found = regimevol.describe(spec).series["repsol"]
    moments = [found[key] for key in ("n", "mean", "std", "skewness", "kurtosis")]
    assert moments == pytest.approx([736, 0.0176, 1.8120, 0.2938, 7.2664], abs=5e-5)
    assert found["tests"]["mcleod_li"]["statistic"] == pytest.approx(182.8, abs=0.05)
    # Alberola squares the returns without demeaning them.
    raw = regimevol.fit({**spec, "variance": "constant"}).table("fitted")["value"].to_numpy()
    assert ljung_box(raw**2)["statistic"] == pytest.approx(181.3, abs=0.05)


def test_tests_and_correlograms_agree_with_statsmodels():
    x = wti_returns()["2003":"2006"]
    result, centred = described(x), (x - x.mean()).to_numpy()
    theirs = {
        "jarque_bera": stats.jarque_bera(x),
        "ljung_box": acorr_ljungbox(x, [10]).iloc[0],
        "mcleod_li": acorr_ljungbox(centred**2, [10]).iloc[0],
        "arch_lm": het_arch(centred, nlags=10),
        "adf": adfuller(x),
        "kpss": kpss(x),
    }
    for name, expected in theirs.items():
        assert figures(result.series["x"]["tests"][name]) == pytest.approx(tuple(expected)[:2], rel=1e-8), name
    table = result.table("acf")
    for suffix, values in (("", centred), ("_squared", centred**2)):
        assert table[f"acf{suffix}"].to_numpy() == pytest.approx(acf(values, nlags=20)[1:])
        assert table[f"pacf{suffix}"].to_numpy() == pytest.approx(pacf(values, 20, "ldb")[1:])


@given(st.integers(0, 10**6), st.integers(20, 300), st.floats(0, 1))
def test_unit_root_tests_agree_with_statsmodels(seed, n, carried):
    shocks = np.random.default_rng(seed).normal(size=n)
    x = 50 + np.convolve(shocks + 0.6 * np.roll(shocks, 1), carried ** np.arange(n))[:n]
    for ours, theirs in ((unit_roots.adf(x), adfuller(x)), (unit_roots.kpss(x), kpss(x))):
        assert (*figures(ours), ours["lags"]) == pytest.approx(tuple(theirs)[:3], rel=1e-6)


def test_adf_is_the_same_in_blocks(monkeypatch):
    x = wti_returns().cumsum().to_numpy()[:1000]
    whole = unit_roots.adf(x)
    monkeypatch.setattr(unit_roots, "_ROWS_AT_ONCE", 70)
    assert unit_roots.adf(x) == pytest.approx(whole)


def test_both_bands_give_the_true_spread_of_a_garchs_autocorrelations():
    generator, n = np.random.default_rng(0), 2000
    shocks = generator.normal(size=1000 * n)
    path = garch_path(shocks, 0.2, 0.15, 0.65, 1.0)
    samples = path.reshape(-1, n)
    spread = [n * np.var((samples[:, lag:] * samples[:, :-lag]).sum(1) / (samples**2).sum(1)) for lag in (1, 2, 3)]
    implied = garch_inflation(PlainGarch(0.2, 0.15, 0.65, shocks), 3)
    assert implied == pytest.approx(spread, rel=0.12)
    assert sample_inflation(path, 3) == pytest.approx(implied, rel=0.03)
    columns = correlogram(path[:50_000], 3)
    for band in ("band_garch", "band_nonparametric"):
        assert columns[band] / columns["band_plain"] == pytest.approx(np.sqrt(implied), rel=0.05)
    assert np.isnan(garch_inflation(PlainGarch(0.1, 0.3, 0.69, shocks), 3)).all()


def test_corrected_portmanteau_keeps_its_size_under_garch():
    paths = garch_path(np.random.default_rng(1).normal(size=500_000), 0.05, 0.2, 0.75, 1.0).reshape(-1, 1000)
    plain, corrected = (
        np.mean([test(x, 10)["p_value"] < 0.05 for x in paths]) for test in (ljung_box, corrected_portmanteau)
    )
    assert plain > 0.2
    assert 0.025 < corrected < 0.08


def test_units_change_no_test():
    x = wti_returns()["2003":"2006"]
    first, second = described(x), described(x * 1e-8)
    for name, test in first.series["x"]["tests"].items():
        assert figures(second.series["x"]["tests"][name]) == pytest.approx(figures(test), rel=1e-7)
    pd.testing.assert_frame_equal(first.table(), second.table(), rtol=1e-4)


def test_summaries_by_series_and_regime():
    found = regimevol.describe(WTI_TEMPERATURE)
    returns, own = wti_returns()[:"2016-08-26"], found.series["wti"]
    assert (own["n"], own["min_date"], own["max_date"]) == (len(returns), "1991-01-17", str(returns.idxmax().date()))
    assert own["zero_share"] == pytest.approx((returns == 0).mean())
    flagged = returns[np.abs(stats.zscore(returns)) > 5]
    assert [each["date"] for each in own["outliers"]] == list(flagged.index.strftime("%F"))
    temperature = pd.read_csv(shipped("chicago_temperature.csv"), index_col=0, parse_dates=True)["temp_c"]
    returns = returns[temperature.index[0] :]
    groups = returns.groupby(np.digitize(temperature[returns.index], [0, 10]))
    for regime, (_, values) in zip(found.regimes, groups, strict=True):
        ours = [regime["series"]["wti"][key] for key in ("n", "mean", "std", "skewness", "kurtosis", "max")]
        shape = [stats.skew(values), stats.kurtosis(values, fisher=False)]
        assert ours == pytest.approx([len(values), values.mean(), values.std(), *shape, values.max()])


def test_spec_decides_what_is_described():
    x = wti_returns()["1990":"1991"]
    assert described(x, sample={"last": 100}).series["x"]["mean"] == pytest.approx(x[-100:].mean())
    assert described(x, data={"x": {"outliers": {"threshold": 8}}}).series["x"]["min"] == x.nsmallest(2).iloc[1]
    assert described(x, regimes={"kind": "markov"}).regimes == []
    labels = pd.Series(np.where(x.index.month < 7, "early", "late"), x.index)
    found = regimevol.describe({"regimes": {"kind": "column", "by": "half"}}, data={"x": x, "half": labels})
    assert found.series["half"]["labels"] == labels.value_counts().to_dict()
    assert "half = late" in as_text(found.to_dict())


@pytest.mark.parametrize("prefilter", [None, {"kind": "vecm", "series": ["gas", "oil"], "lags": 0}])
def test_delay_profile_finds_91_days(prefilter):
    generator, days = np.random.default_rng(0), pd.date_range("2001-01-01", periods=1500)
    oil, gas = generator.normal(size=1500).cumsum(), np.zeros(1500)
    for t in range(92, 1500):
        gas[t] = 0.7 * gas[t - 1] + 0.3 * oil[t - 91 - bool(prefilter)] + 0.3 * generator.normal()
    spec = {
        "data": {"gas": {}, "oil": {"lag": "30d"}},
        "prefilter": prefilter,
        "describe": {"delay": {"series": "oil"}},
    }
    found = regimevol.describe(spec, data={"gas": pd.Series(gas, days), "oil": pd.Series(oil, days)})
    assert (found.delay["best"], found.delay["stands_out"]) == (91, True)
    assert found.delay["correlation"][91] == pytest.approx(np.corrcoef(gas[-1000:], oil[-1091:-91])[0, 1], abs=0.02)
    assert "lag: 91d" in " ".join(as_text(found.to_dict()).split())


def test_delay_of_an_unrelated_series_does_not_stand_out():
    data = dict(zip("xy", np.random.default_rng(0).normal(size=(2, 600)), strict=True))
    assert not regimevol.describe({"describe": {"delay": {"series": "y"}}}, data=data).delay["stands_out"]
    with pytest.raises(regimevol.DataError, match=r"describe\.delay\.days"):
        regimevol.describe({"describe": {"delay": {"series": "y", "days": [0, 590]}}}, data=data)
    with pytest.raises(regimevol.SpecError, match="no other series"):
        regimevol.describe({"describe": {"delay": {"series": "z"}}}, data=data)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("x", "code"),
    [
        ([1.0], "too_short"),
        (np.arange(10.0), "too_short"),
        (np.full(50, 0.1), "constant_series"),
        (np.arange(100.0), None),
        (np.tile([1.0, -1.0], 50), None),
        (np.eye(100)[50], None),
        (np.eye(100)[99], None),
    ],
)
def test_degenerate_series_are_described_and_named(x, code, tmp_path):
    found = regimevol.describe({}, data={"x": x}, out=tmp_path)
    assert codes(found) == ({code} if code else set())
    assert found.series["x"]["mean"] == pytest.approx(np.mean(x))
    assert bool(found.series["x"]["tests"]) == (code is None)
    assert "Outliers" in as_text(found.to_dict())


def test_command_line_describes_the_gas_study(tmp_path):
    done = run_cli("describe", ROOT / "specs" / "gas_pipeline.yaml", "--out", tmp_path)
    assert done.returncode == 0
    assert max(map(len, done.stdout.splitlines())) <= 80
    assert "<0.01  not stationary" in done.stdout
    found = json.loads((tmp_path / "gas_pipeline" / "describe.json").read_text())
    low, high = found["delay"]["as_good"]
    assert low <= 91 <= high
    assert set(pd.read_csv(tmp_path / "gas_pipeline" / "acf.csv")["series"]) == {"gas", "oil", "temp", "gas.residual"}
