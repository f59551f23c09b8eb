"""Vectors and matrices in a spec, and what is refused."""

import numpy as np
import pandas as pd
import pytest

import regimevol
from regimevol.errors import DataError, SpecError
from tests.support import codes, estimates
from tests.support.several import made_up_series, model_and_data

NAMES = ["gas", "oil", "power"]
SERIES = made_up_series(NAMES, 400)
REGIMES = {"regimes": {"kind": "column", "by": "s"}}
NOT_POSITIVE = [[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]


def test_vectors_matrices_and_names_mix():
    parameters = {
        "omega.oil[2]": 9,
        "omega": [1, 2, None],
        "alpha1[3]": [[0.1, 0.2, 0.3], [0.4, 0.5, 0.6], [0.7, 0.8, 0.9]],
        "beta1": 0.5,
        "rho.power.gas": 0.25,
        "mu": [[1, 2, 3], [4, 5, 6], [7, 8, 9]],
    }
    spec = {"target": NAMES, "variance": {"spillovers": "arch"}, "parameters": parameters, **REGIMES}
    table = model_and_data(spec, SERIES)[0].table
    fixed = {each.name: each.fixed for each in table.parameters}
    expected = {
        "omega.oil[1]": 2, "omega.oil[2]": 9, "omega.power[1]": None, "alpha1.gas.oil[3]": 0.2,
        "alpha1.oil.gas[3]": 0.4, "alpha1.oil.gas[2]": None, "beta1.oil.oil[2]": 0.5, "rho.gas.power[3]": 0.25,
        "mu.oil[3]": 8,
    }  # fmt: skip
    assert {name: fixed[name] for name in expected} == expected


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"parameters": {"omega": [1, 2]}}, "omega.*wrong shape.*vector of 3"),
        ({"parameters": {"alpha1": [[0.1, 0], [0, 0.1]]}}, "alpha1.*wrong shape.*3 × 3"),
        ({"parameters": {"beta1": [[1, 0, 0], [0, 1], [0, 0, 1]]}}, "beta1.*wrong shape"),
        ({"parameters": {"omega": []}}, "omega.*wrong shape"),
        ({"parameters": {"alpha1": 0.1}, "variance": {"spillovers": "arch"}}, "alpha1.*wrong shape"),
        ({"parameters": {"omega": [[1, 1, 1]] * 2}, **REGIMES}, "omega.*has 2 values.*has 3"),
        ({"parameters": {"omega": [1, "a", 1]}}, "omega.*not a finite number"),
        ({"parameters": {"omega": [1, -1, 1]}}, "omega.oil"),
        ({"parameters": {"beta1": [[0.5, 0.1, 0], [0, 0.5, 0], [0, 0, 0.5]]}}, "`oil` enter .* `gas`.*`all`"),
        ({"parameters": {"correlation": NOT_POSITIVE}}, "correlation.*not positive definite"),
        ({"parameters": {"correlation": [np.eye(3).tolist(), NOT_POSITIVE, NOT_POSITIVE]}, **REGIMES}, "regime 2"),
        ({"parameters": {"rho.gas.oil": 0.9, "rho.gas.power": -0.9, "rho.oil.power": 0.9}}, "not positive definite"),
        ({"estimation": {"start": {"correlation": NOT_POSITIVE}}}, "start.correlation.*not positive definite"),
        ({"parameters": {"correlation": [[1, 0.2, 0], [0.3, 1, 0], [0, 0, 1]]}}, "not symmetric"),
        ({"parameters": {"correlation": (2 * np.eye(3)).tolist()}}, "diagonal"),
        ({"parameters": {"alpha1.gas.oil": 0.1}}, "no such parameter"),
        ({"parameters": {"dcc_a": 0.3, "dcc_b": 0.7}, "correlation": "dcc"}, "dcc_b.*below 1"),
        ({"parameters": {"dcc_a": [0.1, 0.1, 0.2]}, "correlation": "dcc", **REGIMES}, "dcc_a.*every regime"),
        ({"regimes": {"kind": "markov", "states": 2}}, "hidden regimes"),
        ({"variance": {"kind": "egarch", "spillovers": "arch"}}, "`egarch`.*sum of squared shocks"),
        ({"distribution": "skew_t"}, "`skew_t`.*no joint density"),
        ({"variance": "constant", "switching": ["g", "omega"], **REGIMES}, "say the same"),
        ({"variance": {"spillovers": "arch"}, "estimation": {"presample": "unconditional"}}, "long run of its own"),
        ({"variance": "qgarch", "parameters": {"omega": 0.1, "alpha1": 0.1, "lambda1": 1}}, "lambda1.gas.*negative"),
        ({"variance": "aparch", "parameters": {"delta.gas": [1, 2, 2]}, **REGIMES}, "the list has 3 values"),
        ({"estimation": {"covariance": "kurtosis"}}, "kurtosis"),
        ({"target": ["gas"], "correlation": "dcc"}, "two series"),
    ],
)
def test_a_faulty_spec_is_refused_by_name(keys, message):
    with pytest.raises(SpecError, match=message):
        regimevol.fit({"target": NAMES, **keys}, SERIES)


@pytest.mark.parametrize(
    ("power", "keys", "message"),
    [
        (SERIES["gas"], {}, "`power` is identical to `gas`"),
        (3 - 2 * SERIES["oil"], {"mean": "zero"}, "`power` is collinear with `oil`"),
        (SERIES["gas"] - SERIES["oil"], {}, "`power` is collinear with `gas` and `oil`"),
        (np.where(SERIES["s"] == 2, SERIES["gas"], SERIES["power"]), REGIMES, "with `gas` in regime 2"),
        (np.where(SERIES["s"] == 2, 0, SERIES["power"]), REGIMES, "`power` is constant in regime 2"),
        (SERIES["power"], {"variance": {"kind": "gjr", "spillovers": "all", "arch_lags": 2}, **REGIMES}, "too many"),
    ],
)
def test_unusable_series_are_refused_by_name(power, keys, message):
    with pytest.raises(DataError, match=message):
        regimevol.fit({"target": NAMES, **keys}, SERIES | {"power": power})


def test_nearly_collinear_series_are_fitted_with_a_warning():
    result = regimevol.fit({"target": NAMES[:2]}, SERIES | {"oil": SERIES["gas"] + 0.005 * SERIES["power"]})
    assert "nearly_collinear" in codes(result)
    assert 0.999 < estimates(result)["rho.gas.oil"] < 1


def test_fixed_correlations_that_the_samples_own_do_not_suit_are_completed():
    result = regimevol.fit({"target": NAMES, "parameters": {"rho.gas.oil": 0.9, "rho.gas.power": -0.9}}, SERIES)
    assert -1 < estimates(result)["rho.oil.power"] < -0.62


def test_prices_are_cut_to_common_dates_before_returns_are_taken():
    dates = pd.bdate_range("2020-01-01", periods=400)
    gas, oil = (pd.Series(np.exp(SERIES[name].cumsum() / 100), dates) for name in NAMES[:2])
    data = {name: {"transform": "log_return"} for name in NAMES[:2]}
    result = regimevol.fit({"data": data, "target": NAMES[:2]}, {"gas": gas, "oil": oil.drop(dates[[10, 50]])})
    assert result.table("fitted")["value.gas"][9] == pytest.approx(np.log(gas.iloc[11] / gas.iloc[9]))
    assert any(each.code == "common_dates" and "gas 2" in each.message for each in result.warnings)
