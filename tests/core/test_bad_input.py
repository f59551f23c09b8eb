"""Each fault gets its error class, and a message that names the cause."""

import json

import numpy as np
import pandas as pd
import pytest

import regimevol
from regimevol import DataError, SpecError
from tests.support import ROOT, codes, returns_of, run_cli, shipped, wti_returns

Y = wti_returns()[-800:]
X = pd.Series(np.sin(np.arange(800) / 7), Y.index)
BANDS = {"kind": "bands", "by": "x", "edges": [0]}
FIXED = {"mu": 0, "omega": 0.1, "alpha1": 0.1, "beta1": 0.5}


@pytest.mark.parametrize(
    ("keys", "series", "error", "message"),
    [
        ({"varience": "gjr"}, {}, SpecError, "varience.*variance"),
        ({"parameters": {"gamma1": 0.1}}, {}, SpecError, "parameters.gamma1.*no such parameter"),
        ({"parameters": {"alpha1": -0.1}}, {}, SpecError, "alpha1.*outside the range"),
        ({"parameters": {"alpha1": True}}, {}, SpecError, "alpha1.*not a finite number"),
        ({"parameters": {"omega": [1, 2, 3]}, "regimes": BANDS}, {}, SpecError, "3 values.*has 2"),
        ({"parameters": {"mu[2]": 0}, "regimes": BANDS}, {}, SpecError, "does not switch"),
        ({"variance": "gjr", "parameters": {"alpha1": 0.1, "gamma1": -0.2}}, {}, SpecError, "gamma1 is negative"),
        ({"variance": "qgarch", "parameters": {**FIXED, "lambda1": 1}}, {}, SpecError, "lambda1.*negative"),
        ({"regimes": BANDS, "switching": ["nu"]}, {}, SpecError, "no `nu` to switch"),
        ({"regimes": {**BANDS, "by": "y"}}, {}, SpecError, "explain itself"),
        ({"regimes": {"kind": "random", "probabilities": [0.5, 0.5]}}, {}, SpecError, "`random` regimes are for"),
        ({"regimes": {"kind": "random", "transition": [[0.5, 0.6], [0.5, 0.5]]}}, {}, SpecError, "row 1 sums to 1.1"),
        ({"distribution": "t", "estimation": {"covariance": "kurtosis"}}, {}, SpecError, "kurtosis"),
        ({}, {"y": Y * 0 + 3}, DataError, "constant"),
        ({}, {"y": Y[:12]}, DataError, "too few observations: 12"),
        ({"mean": {"ar": [900]}}, {}, DataError, "too few observations"),
        ({"regimes": {**BANDS, "edges": [0.9999]}}, {}, DataError, r"Regime 2 \(x >= 0.9999\) has too few"),
        ({"regimes": {**BANDS, "edges": [0, 5]}}, {}, DataError, r"Regime 3 \(x >= 5\) is empty"),
        ({"regimes": BANDS}, {"x": X.shift(-9000, "D")}, DataError, "does not overlap"),
        (
            {"data": {"y": {"transform": "log_return"}}},
            {"y": (Y + 99).mask(Y.index == "2017-03-01", 0)},
            DataError,
            r"value on 2017-03-01 is 0.*drop: \[2017-03-01\]",
        ),
        ({"mean": {"regressors": ["x"]}}, {"x": X * 0 + 2}, DataError, "`b.x` is constant"),
        ({"mean": {"regressors": ["x", "w"]}}, {"w": 2 * X + 1}, DataError, "`b.w` is collinear with `mu`, `b.x`"),
        ({"variance": {"regressors": ["x"]}}, {"x": X * 0 + 2}, DataError, "`c.x` is constant"),
        (
            {"variance": {"regressors": ["x"]}, "parameters": {**FIXED, "c.x": 9}},
            {},
            DataError,
            "`x` makes the variance",
        ),
    ],
)
def test_refusals(keys, series, error, message):
    with pytest.raises(error, match=message):
        regimevol.fit(keys, {"y": Y, "x": X, **series})


def test_a_price_outside_the_sample_may_be_negative():
    prices = (Y.cumsum() + 500).mask(Y.index == Y.index[5], -3)
    assert regimevol.fit({"data": {"y": {"transform": "log_return"}}, "sample": {"last": 700}}, {"y": prices}).converged


def test_prices_and_zeros_warn():
    assert "looks_like_prices" in codes(regimevol.fit({"variance": "constant"}, Y.cumsum() + 100))
    assert "many_zeros" in codes(regimevol.fit({}, Y.mask(np.arange(800) % 6 == 0, 0)))
    assert not codes(regimevol.fit({}, wti_returns()))


@pytest.mark.parametrize(
    ("setting", "code", "message"),
    [
        ("regimez=1", 2, "regimes"),
        ("data.wti.file=absent.csv", 3, "absent.csv"),
        ("data.wti.column=brent", 3, "brent"),
        ("estimation.max_iterations=1", 4, "no optimum"),
    ],
)
def test_exit_codes_leave_the_earlier_result(tmp_path, setting, code, message):
    spec = ROOT / "specs" / "wti_temperature.yaml"
    regimevol.fit(spec, out=tmp_path)
    before = (tmp_path / "wti_temperature" / "fit.json").read_bytes()
    done = run_cli("fit", spec, "--out", tmp_path, "--set", setting)
    assert (done.returncode, done.stdout) == (code, "")
    assert message in done.stderr
    assert "Traceback" not in done.stderr
    assert (tmp_path / "wti_temperature" / "fit.json").read_bytes() == before
    assert (tmp_path / "wti_temperature" / "fit.failed.json").exists() == (code == 4)


def test_the_files_are_the_same_bytes_each_time_and_agree(tmp_path):
    spec = ROOT / "specs" / "wti_temperature.yaml"
    printed = run_cli("fit", spec, "--json", cwd=tmp_path)
    folder = tmp_path / "results" / "wti_temperature"
    first = (folder / "fit.json").read_bytes()
    assert run_cli("fit", spec, "--quiet", cwd=tmp_path).stdout == ""
    assert (folder / "fit.json").read_bytes() == first
    stored = json.loads(first)
    assert json.loads(printed.stdout) == stored
    assert (folder / stored["inputs"][0]["file"]).samefile(shipped("wti.csv"))
    table = pd.read_csv(folder / "fitted.csv")
    assert list(table) == ["date", "value", "regime", "residual", "variance", "std_residual"]
    terms = np.log(2 * np.pi * table["variance"]) + table["residual"] ** 2 / table["variance"]
    assert -terms.sum() / 2 == pytest.approx(stored["loglik"], abs=1e-7)


def test_a_plain_fit_loads_no_heavy_library(tmp_path):
    spec = tmp_path / "plain.yaml"
    spec.write_text(json.dumps({"data": {"wti": returns_of(shipped("wti.csv"))}}))
    done = run_cli("fit", spec, cwd=tmp_path, env={"PYTHONPROFILEIMPORTTIME": "1"})
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "numpy" in loaded
    assert not loaded & {"pandas", "scipy", "statsmodels", "matplotlib"}
