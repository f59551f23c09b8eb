"""FIGARCH, components, NIG, varying transitions, ADCC and the t copula against other packages' fits."""

import warnings

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

import regimevol
from tests.support import estimates, reference_file, returns_of, shipped, wti_returns


def repsol():
    return returns_of(reference_file("spanish_energy_stocks.csv"), column="repsol")


def pair(**keys):
    data = {"brent": returns_of(reference_file("brent.csv")), "repsol": repsol()}
    spec = {"data": data, "target": list(data), "sample": {"end": "2019-12-31"}}
    return {**spec, "estimation": {"presample": "backcast"}, **keys}


def test_nig_on_brent():
    spec = {"data": {"y": returns_of(reference_file("brent.csv"))}, "distribution": "nig"}
    values = {"mu": 0.029703, "omega": 0.06382, "alpha1": 0.085757, "beta1": 0.905506, "skew": -0.08009, "nu": 1.720508}
    ours, theirs = regimevol.fit(spec), regimevol.fit({**spec, "parameters": values})
    assert theirs.loglik == pytest.approx(-21103.9145, abs=1e-3)
    assert 0 <= ours.loglik - theirs.loglik < 1e-5


@pytest.mark.parametrize(
    ("keys", "values", "loglik"),
    [
        (
            {"variance": "figarch", "estimation": {"presample": "backcast"}},
            {"mu": 0.041627, "omega": 0.081341, "phi1": 0.236071, "d": 0.527858, "beta1": 0.648695}, -11584.1426,
        ),
        (
            {"variance": "component"},
            {"mu": 0.043175, "omega": 0.020949, "alpha1": 0.04928, "beta1": 0.879376, "long_rho": 0.99595,
             "long_phi": 0.050292}, -11580.7724,
        ),
    ],
)  # fmt: skip
def test_lasting_memories_on_repsol(keys, values, loglik):
    spec = {"data": {"y": repsol()}, **keys}
    assert regimevol.fit({**spec, "parameters": values}).loglik == pytest.approx(loglik, abs=1e-3)
    assert regimevol.fit(spec).loglik > loglik - 1e-3


@pytest.mark.parametrize(("p", "q"), [(1, 1), (0, 1), (1, 0)])
def test_figarch_has_archs_variances_and_forecasts_and_at_least_its_likelihood(p, q):
    y = wti_returns()[-1700:]
    peer = arch_model(y, vol="FIGARCH", p=p, q=q).fit(disp="off")
    values = {{"phi": "phi1", "beta": "beta1"}.get(name, name): value for name, value in peer.params.items()}
    spec = {"variance": {"kind": "figarch", "arch_lags": p, "garch_lags": q}, "estimation": {"presample": "backcast"}}
    same = regimevol.fit({**spec, "parameters": values}, y)
    assert same.table("fitted")["variance"].to_numpy() == pytest.approx(peer.conditional_volatility**2, rel=1e-10)
    ahead = regimevol.forecast(same, overrides={"forecast": {"horizon": 30, "paths": 1000, "shocks": "model"}})
    assert ahead.scenarios["base"]["variance"] == pytest.approx(peer.forecast(horizon=30).variance.iloc[-1], rel=1e-9)
    assert regimevol.fit(spec, y).loglik > peer.loglikelihood - 1e-3


def test_figarch_keeps_calm_days_exact_beside_a_spike():
    """A Fourier transform spreads the rounding of the largest square over all days of its block."""
    y = np.random.default_rng(0).standard_normal(1400)
    y[700] = 3000
    values = {"mu": 0, "omega": 0.1, "phi1": 0.2, "d": 0.4, "beta1": 0.5}
    ours = regimevol.fit({"variance": "figarch", "parameters": values, "estimation": {"presample": "backcast"}}, y)
    peer, theirs = arch_model(y, vol="FIGARCH").volatility, np.empty(len(y))
    bounds = np.tile([0, np.inf], (len(y), 1))
    peer.compute_variance(np.array([0.1, 0.2, 0.4, 0.5]), y, theirs, peer.backcast(y - y.mean()), bounds)
    assert ours.table("fitted")["variance"].to_numpy() == pytest.approx(theirs, rel=1e-8)


def test_transitions_by_temperature_on_henry_hub():
    data = {
        "gas": returns_of(reference_file("henry_hub.csv")),
        "temp": {"file": reference_file("new_york_temperature.csv"), "column": "temp_c"},
    }
    result = regimevol.fit(
        {"data": data, "variance": "constant", "regimes": {"kind": "markov", "transition_by": "temp"}}
    )
    assert result.loglik == pytest.approx(-10746.0551, abs=1e-3)
    assert [estimates(result)[f"omega[{j}]"] for j in (1, 2)] == pytest.approx([9.49, 343], rel=2e-3)
    cold, *_, warm = result.to_dict()["transition_by"]["temp"]
    assert cold["stationary"][1] > 2 * warm["stationary"][1]


def test_varying_transitions_have_the_likelihood_and_probabilities_of_statsmodels():
    temperature = pd.read_csv(shipped("chicago_temperature.csv"), index_col=0, parse_dates=True).iloc[:, 0]
    data = pd.DataFrame({"y": wti_returns(), "temp": temperature}).dropna()[-800:]
    values = {"mu": [0.1, -0.2], "omega": [1.5, 9], "p[1,1]": 0.95, "p[2,2]": 0.9}
    values |= {"p.temp[1,2]": -0.8, "p.temp[2,1]": 0.5}
    spec = {"variance": "constant", "regimes": {"kind": "markov", "transition_by": "temp"}, "parameters": values}
    ours = regimevol.fit(spec, data)
    drivers = np.column_stack([np.ones(len(data)), (data["temp"] - data["temp"].mean()) / data["temp"].std(ddof=0)])
    with warnings.catch_warnings(action="ignore"):
        peer = MarkovRegression(data["y"].to_numpy(), 2, exog_tvtp=drivers, switching_variance=True)
        # Its logits are those of entering the first state.
        theirs = peer.smooth([np.log(0.95 / 0.05), np.log(0.1 / 0.9), 0.8, 0.5, 0.1, -0.2, 1.5, 9])
    assert ours.loglik == pytest.approx(theirs.llf, abs=1e-8)
    table = ours.table("fitted")
    assert table["filtered[2]"].to_numpy() == pytest.approx(theirs.filtered_marginal_probabilities[:, 1], abs=1e-9)
    assert table["smoothed[2]"].to_numpy() == pytest.approx(theirs.smoothed_marginal_probabilities[:, 1], abs=1e-9)


def test_adcc_on_brent_and_repsol():
    spec = pair(correlation="adcc")
    assert regimevol.fit(spec).loglik > -19942.6952
    margins = estimates(regimevol.fit(pair(parameters={"correlation": 0})))
    residuals = regimevol.fit(pair(parameters=margins)).table("fitted").filter(like="std_residual")
    second_step = regimevol.fit({**spec, "parameters": {**margins, "rho.brent.repsol": residuals.corr().iloc[0, 1]}})
    found = [estimates(second_step)[name] for name in ("dcc_a", "dcc_b", "dcc_g")]
    assert found == pytest.approx([0.00983, 0.986074, 0.005675], abs=2e-5)


def test_a_t_copula_on_brent_and_repsol():
    result = regimevol.fit(pair(correlation="dcc", copula="t", distribution="t"))
    assert result.loglik > -19637.8326
    for name, two_steps in {"dcc_a": 0.013, "dcc_b": 0.984803, "copula_nu": 16.75}.items():
        assert abs(result.parameters[name].estimate - two_steps) < result.parameters[name].std_error
