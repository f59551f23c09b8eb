"""Factors and Beta-t-EGARCH against fits that were recomputed elsewhere, and `auto` out of sample."""

import pytest

import regimevol
from studies import skill
from tests.support import estimates, reference_file, returns_of

FACTORS = ["weekday", "gap", "path"]
NAMES = [f"f.{name}" for name in ("monday", "tuesday", "wednesday", "thursday", "friday", "gap", "path", "abs_path")]
TWO = {"kind": "beta_t_egarch", "components": 2}
COMPONENTS = ["mu", "omega", "phi1", "kappa1", "phi2", "kappa2", "nu"]


@pytest.mark.parametrize(
    ("file", "variance", "names", "values", "loglik", "penalised"),
    [
        (
            "brent.csv", TWO, COMPONENTS, [0.052454, 1.412211, 0.994041, 0.045405, 0.958835, 0.058256, 6.464470],
            -21096.140, -21096.140,
        ),
        (
            "henry_hub.csv", {"factors": FACTORS}, ["mu", "omega", "alpha1", "beta1", "nu", *NAMES],
            [0.014777, 0.550026, 0.173579, 0.805108, 4.7572,
             -0.04899, 0.06531, -0.2005, -0.08615, 0.27032, 0.41282, 0.16943, 0.35365],
            -20522.178, -20527.822,
        ),
        (
            "henry_hub.csv", {**TWO, "factors": FACTORS}, [*COMPONENTS, *NAMES],
            [0.010237, 2.618433, 0.999213, 0.011452, 0.953666, 0.160013, 5.214398,
             -0.07614, 0.07063, -0.19485, -0.07761, 0.27798, 0.43447, 0.15201, 0.36627],
            -20502.523, -20508.499,
        ),
    ],
)  # fmt: skip
def test_the_reference_fits(file, variance, names, values, loglik, penalised):
    result = regimevol.fit({"data": {"y": returns_of(reference_file(file))}, "variance": variance, "distribution": "t"})
    assert estimates(result) == pytest.approx(dict(zip(names, values, strict=True)), abs=1e-5)
    assert result.loglik == pytest.approx(loglik, abs=1e-3)
    assert result.loglik - result.to_dict().get("penalty", 0) == pytest.approx(penalised, abs=1e-3)


def test_auto_beats_garch_on_german_power():
    market = skill.Market("Germany", {"file": reference_file("power_germany_daily.csv"), "transform": "asinh"})
    found = skill.backtest(market, {name: skill.MODELS[name] for name in ("GARCH", "GARCH-t", "auto")}, 1)
    assert skill.against(found, "auto", "GARCH", "qlike")[0] < -0.145
    assert round(skill.against(found, "auto", "GARCH-t", "log_loss")[0], 3) <= -0.048


def test_shrinking_mends_most_of_what_bands_lose_on_ttf():
    data = {
        "ttf": returns_of(reference_file("ttf.csv")),
        "temp": {"file": reference_file("netherlands_temperature.csv"), "column": "temp_c"},
    }
    spec = {"data": data, "distribution": "t", "backtest": {"last": 724, "refit_every": 250}}
    bands = {"kind": "bands", "by": "temp", "edges": [6, 14]}
    models = {"plain": None, "free": bands, "shrunk": {**bands, "prior_sd": 0.2}}
    found = regimevol.backtest([{**spec, "name": name, "regimes": regimes} for name, regimes in models.items()])
    plain, free, shrunk = (each["qlike"] for each in found.models)
    assert round(free - plain, 2) == 0.08 and shrunk - plain < 0.02
