"""The numbers of Alberola's tables."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import skew
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.stattools import acf

import regimevol
from regimevol.render import as_text
from tests.support import ROOT, reference_file, returns_of, shipped, wti_returns
from tests.support.documents import document_faults


def spanish(**keys):
    return {
        "name": "spain", "data": {"stock": returns_of(reference_file("spanish_energy_stocks.csv"), **keys)},
        "sample": {"start": "2002-01-03", "end": "2004-12-10"}, "mean": "zero", "estimation": {"covariance": "opg"},
    }  # fmt: skip


def test_table_2_in_one_run():
    families = {"variance": ["garch", "aparch", "parch", "taylor_schwert", "qgarch"]}
    spec = {
        **spanish(), "for_each": {"series": "stock", "columns": ["repsol", "red_electrica"]},
        "select": {"rule": "significant", "candidates": families},
    }  # fmt: skip
    batch = regimevol.select(spec)
    assert batch.table()["winner"].tolist() == ["variance=aparch", "variance=garch"]
    published = {"omega": (0.0196, 0.0078), "alpha1": (0.0868, 0.0164), "beta1": (0.9165, 0.0158)}
    for name, figures in published.items():
        own = batch["spain-repsol"].estimates[name]
        assert (own["estimate"], own["std_error"]) == pytest.approx(figures, rel=0.02)


def test_the_summary_and_the_estimates_are_the_winners():
    overrides = {"select.candidates": {"variance": ["garch", "gjr"]}}
    batch = regimevol.select([ROOT / "specs" / "crude_each.yaml"], overrides=overrides)
    for row in batch.specs:
        found = batch[row["name"]].to_dict()
        fit = regimevol.fit(found["selected_spec"]).to_dict()
        assert (row["n"], row["loglik"], row["bic"]) == (fit["sample"]["n"], fit["loglik"], fit["bic"])
        assert found["estimates"] == fit["parameters"] and not document_faults(found)
        beta = fit["parameters"]["beta1"]
        assert f" {beta['estimate'] / beta['std_error']:.2f} " in as_text(found)


def test_tables_3_and_6_and_figure_2_for_repsol():
    spec = {**spanish(column="repsol"), "changepoint": {"test": "inclan_tiao", "max_breaks": 1, "bootstrap": 0}}
    fit = regimevol.fit({**spec, "variance": "aparch"})
    assert (fit.residual_mean, fit.residual_std, fit.residual_skewness) == pytest.approx((0.025, 1, 0.073), abs=0.01)
    found = regimevol.changepoint(spec)
    assert found.table("cusum")["statistic"].max() == pytest.approx(8.008, abs=0.02)
    # His first segment has one more return than this file.
    for own, published in zip(found.segments, [(0.339, 20.88, 15.195), (-0.2484, 13.65, 4.772)], strict=True):
        figures = own["skewness"], own["ljung_box"]["statistic"], own["mcleod_li"]["statistic"]
        assert figures == pytest.approx(published, rel=0.05)


@pytest.mark.parametrize("targets", [["brent"], ["brent", "wti"]])
def test_the_moments_of_the_standardised_residuals(targets):
    data = {name: returns_of(shipped("crude_monthly.csv"), column=name) for name in targets}
    fit = regimevol.fit({"data": data, "target": targets if len(targets) > 1 else targets[0]})
    for name in targets:
        z = fit.table("fitted")["std_residual" + f".{name}" * (len(targets) > 1)]
        own = [fit.residual_mean, fit.residual_std, fit.residual_skewness]
        assert [each[name] if len(targets) > 1 else each for each in own] == pytest.approx([z.mean(), z.std(), skew(z)])
        assert f"{name} {z.mean():.3f} {z.std():.3f} {skew(z):.3f}" in " ".join(as_text(fit.to_dict()).split())


@pytest.mark.parametrize("test", ["inclan_tiao", "kappa1", "kappa2"])
def test_the_curve_peaks_at_the_whole_samples_statistic(test):
    x = wti_returns()["2012":"2016"]
    found = regimevol.changepoint({"changepoint": {"test": test, "bootstrap": 0}}, data={"oil": x})
    curve, squares, n = found.table("cusum"), ((x - x.mean()) ** 2).to_numpy(), len(x)
    gap = np.cumsum(squares) / squares.sum() - np.arange(1, n + 1) / n
    scale = {
        "inclan_tiao": np.sqrt(n / 2),
        "kappa1": np.sqrt(n) * squares.mean() / squares.std(),
        "kappa2": found.whole_sample["statistic"] / np.abs(gap).max(),
    }
    assert curve["statistic"].to_numpy() == pytest.approx(scale[test] * gap, abs=1e-9)
    assert curve["statistic"].abs().argmax() + 1 == found.whole_sample["index"]
    assert curve[["lower", "upper"]].to_numpy() == pytest.approx(np.tile([-1.358, 1.358], (n, 1)), abs=5e-4)
    assert "segment" in found.table()


def test_each_segments_q_tests_are_statsmodels():
    x = wti_returns()["2012":"2016"]
    found = regimevol.changepoint({"changepoint": {"bootstrap": 0}, "describe": {"test_lags": 7}}, data={"oil": x})
    for own, (_, row) in zip(found.segments, found.table("segments").iterrows(), strict=True):
        part = x[own["start"] : own["end"]]
        assert own["skewness"] == row["skewness"] == pytest.approx(skew(part))
        for key, values in (("ljung_box", part), ("mcleod_li", (part - part.mean()) ** 2)):
            expected = acorr_ljungbox(values, [7]).iloc[0].tolist()
            assert [own[key]["statistic"], own[key]["p_value"]] == pytest.approx(expected)
            assert [row[key], row[f"{key}_p_value"]] == pytest.approx(expected)
            assert own[key]["autocorrelation"] == pytest.approx(acf(values, nlags=7)[7])


def test_a_short_or_constant_segment_has_no_q_tests():
    random = np.random.default_rng(0)
    x = np.concatenate([random.standard_normal(200), np.zeros(100), 50 * random.standard_normal(10)])
    found = regimevol.changepoint({"changepoint": {"method": "pelt", "bootstrap": 0}}, data={"x": x})
    assert [each["ljung_box"] is None for each in found.segments][-2:] == [True, True]
    assert pd.isna(found.table("segments")["mcleod_li"]).tolist()[-2:] == [True, True]
    assert "Autocorrelation within segments" in as_text(found.to_dict())
