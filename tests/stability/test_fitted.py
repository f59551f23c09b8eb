"""Fitted models, the command line, and bad input."""

import json

import numpy as np
import pandas as pd
import pytest

import regimevol
from regimevol.analysis.stability import asymptotics, is_stable
from regimevol.analysis.stability.observed_case import ObservedCase
from regimevol.errors import CheckError, SpecError
from regimevol.fitting.fitted import resolve
from regimevol.render import as_text
from tests.stability.models import PATTERN, assessed, spec_of
from tests.support import ROOT, codes, estimates, run_cli, wti_returns
from tests.support.plain import garch_path

WTI = ROOT / "specs" / "wti_temperature.yaml"


def test_residuals_by_default_and_the_interval_by_the_delta_method():
    fit = regimevol.fit(WTI)
    result, values, days = regimevol.stability(fit), estimates(fit), fit.table("fitted")
    z = days["std_residual"].to_numpy()
    squares, names = ((z - z.mean()) / z.std()) ** 2, fit.to_dict()["covariance"]["names"]
    exponent, slopes = 0.0, dict.fromkeys(names, 0.0)
    for regime, share in days["regime"].value_counts(normalize=True).items():
        factors = values[f"alpha1[{regime}]"] * squares + values[f"beta1[{regime}]"]
        exponent += share * np.log(factors).mean()
        slopes[f"alpha1[{regime}]"], slopes[f"beta1[{regime}]"] = share * np.mean(
            [squares, 0 * z + 1] / factors, axis=1
        )
    gradient = np.array(list(slopes.values()))
    error = np.sqrt(gradient @ np.nan_to_num(np.array(fit.to_dict()["covariance"]["matrix"], dtype=float)) @ gradient)
    bounds = result.lyapunov["interval"]
    assert (result.shocks, result.lyapunov["estimate"]) == ("empirical", pytest.approx(exponent))
    assert (bounds["low"], bounds["high"]) == pytest.approx((exponent - 1.959964 * error, exponent + 1.959964 * error))
    assert ("stability_uncertain" in codes(result)) is ("includes zero" in result.verdict) is (bounds["high"] > 0)
    gaussian = regimevol.stability(fit, overrides={"stability.shocks": "model"})
    assert result.model_shocks["lyapunov"]["estimate"] == gaussian.lyapunov["estimate"] != result.lyapunov["estimate"]
    counts = pd.crosstab(np.roll(days["regime"], 1), days["regime"].to_numpy(), normalize="index")
    np.testing.assert_allclose(result.transition, counts)


def test_a_simulated_interval_agrees_with_quadrature_next_to_the_first_order():
    def interval(**keys):
        spec = {"distribution": "t", "variance": "gjr", "stability": {"moments": []}, **keys}
        return regimevol.stability(spec, {"wti": wti_returns()[-1500:]}).lyapunov

    exact, drawn = interval(), interval(variance={"kind": "gjr", "garch_lags": 2}, parameters={"beta2": 1e-9})
    assert (exact["method"], drawn["method"]) == ("quadrature", "simulation")
    assert drawn["estimate"] == pytest.approx(exact["estimate"], abs=3 * drawn["std_error"])
    assert drawn["interval"]["std_error"] == pytest.approx(exact["interval"]["std_error"], rel=0.02)


def test_variance_regressors_enter_the_path():
    load = np.random.default_rng(0).random(200)
    data = {"y": garch_path(np.random.default_rng(1), 200, 0.1, 0.1, 0.8), "load": load}
    spec = spec_of({"alpha1": 0.5, "c.load": 3}, variance={"garch_lags": 0, "regressors": ["load"]})
    variance = regimevol.stability(spec, data).table("moments")["variance"].to_numpy()
    np.testing.assert_allclose(variance[1:], 0.1 + 3 * load[1:] + 0.5 * variance[:-1])


def test_an_explosive_last_break_is_pointed_out():
    spec = spec_of({"alpha1": 0.1, "beta1": [0.5, 0.95]}, regimes={"kind": "breaks", "dates": [150]})
    result = regimevol.stability(spec, {"y": np.random.default_rng(0).standard_normal(200)})
    assert result.stable
    assert "last_regime_explosive" in codes(result)


def test_the_covariance_of_a_constant_variance_under_skewed_shocks():
    mixture = {"kind": "mixture", "weights": [0.8, 0.2], "means": [-0.3, 1.2], "sds": [0.8, 0.8]}
    keys = {"mean": "constant", "distribution": mixture, "stability": {"asymptotic_covariance": True}}
    found = assessed({"mu": 1, "omega": 4}, "constant", **keys).asymptotic_covariance
    third, fourth = 0.8 * -(0.3**3) + 0.2 * 1.2**3, 0.8 * 0.3**4 + 0.2 * 1.2**4 + 6 * 0.36 * 0.64 + 3 * 0.64**2
    np.testing.assert_allclose(found["matrix"], [[4, 8 * third], [8 * third, 16 * (fourth - 1)]], rtol=0.03)


def test_the_asymptotic_covariance_is_that_of_a_long_fit(monkeypatch):
    monkeypatch.setattr(asymptotics, "STEPS", 6000)
    rng, n = np.random.default_rng(2), 60_000
    y = garch_path(rng, n, 0.2, [0.1, 0.3], 0.6, np.resize([0, 0, 1], n), rng.standard_t(7, n) * (5 / 7) ** 0.5)
    fit = regimevol.fit({"distribution": "t", "regimes": PATTERN, "switching": ["alpha"]}, {"y": y})
    expected = [n * each.std_error**2 for each in fit.parameters.values()]
    for shocks in ("model", "empirical"):
        observed = ObservedCase(resolve(fit, overrides={"stability.shocks": shocks}).stability_case())
        found = asymptotics.asymptotic_covariance(observed)
        assert found["names"] == list(fit.parameters)
        # The fit's own figure is as noisy as a simulation of its length.
        errors = np.array(found["std_errors"]) * np.sqrt(1 + found["steps"] / n)
        np.testing.assert_array_less(np.abs(np.diag(found["matrix"]) - expected), 2.5 * errors)


@pytest.mark.parametrize(
    ("parameters", "cause"), [({"alpha1": 4}, "not known to be stable"), ({"alpha1": 0, "beta1": 0.5}, "told apart")]
)
def test_a_covariance_that_does_not_exist_says_why(parameters, cause):
    result = assessed(parameters, stability={"asymptotic_covariance": True})
    assert result.asymptotic_covariance is None
    assert cause in dict(result.warnings)["no_asymptotic_covariance"]


def test_an_explosive_model_writes_no_nan(tmp_path):
    spec = spec_of({"alpha1": 50, "beta1": 2}, simulate={"n": 1000})
    result = regimevol.stability(spec, out=tmp_path)
    assert result.stable is is_stable(resolve(spec).stability_case()) is False
    assert "The process is explosive" in as_text(result.to_dict())
    assert (tmp_path / "model" / "moments.csv").read_text().splitlines()[-1] == "1000,1,,"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"stability": {"shocks": "empirical"}}, "stability.shocks.*need a fit"),
        ({"stability": {"region": {"x": "omega"}}}, "region.x.*`omega` has no bearing"),
        ({"stability": {"region": {"y": "beat1"}}}, "region.y.*Did you mean `beta1`"),
        ({"stability": {"region": {"x": "beta1", "y": "beta1[2]"}}, "regimes": PATTERN}, "the same parameter"),
        ({"stability": {"region": {"range": [-1, 1]}}}, "region.range.*between 0 and inf"),
        ({"stability": {"region": {"range": [2, 1]}}}, "`range` must rise"),
        ({"regimes": {"kind": "random", "transition": [[1, 0], [0, 1]]}}, "regimes.transition.*never meet"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(SpecError, match=message):
        assessed({"alpha1": 0.1, "beta1": 0.8}, **keys)


def test_old_data_fails_the_specs_check():
    with pytest.raises(CheckError, match="max_age"):
        regimevol.stability(regimevol.fit(WTI), overrides={"checks.max_age": "5d"})


def test_the_command_gives_the_same_from_a_stored_fit(tmp_path):
    regimevol.fit(WTI, out=tmp_path)
    folder = tmp_path / "wti_temperature"
    done = run_cli("stability", folder / "fit.json", "--out", tmp_path, "--set", "stability.region={points: 3}")
    assert done.returncode == 0, done.stderr
    assert "Regime 1 is explosive alone" in done.stdout
    assert max(map(len, done.stdout.splitlines())) <= 80
    stored, direct = json.loads((folder / "stability.json").read_text()), regimevol.stability(WTI)
    assert (stored["lyapunov"], stored["moments"]) == (direct.lyapunov, direct.moments)
    assert set(stored["files"]) == {"moments.csv", "region.csv"}
    assert (folder / "moments.csv").read_text().startswith("date,regime,variance,kurtosis\n2001-01-22,1,")
