"""`check` and `init`."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import regimevol
from regimevol.render import as_text
from regimevol.spec import load_spec
from tests.support import ROOT, returns_of, run_cli, shipped, wti_returns

EXAMPLE = ROOT / "specs" / "wti_temperature.yaml"
RETURNS = wti_returns().iloc[-600:]
PRICES = 50 * np.exp(RETURNS.cumsum() / 100)


def test_check_foretells_the_fit():
    checked, fitted = regimevol.check(EXAMPLE), regimevol.fit(EXAMPLE).to_dict()
    assert checked.sample == {key: fitted["sample"][key] for key in ("n", "start", "end")}
    assert [(each["label"], each["n"]) for each in checked.regimes] == [(e["label"], e["n"]) for e in fitted["regimes"]]
    wti, returns = checked.series["wti"], wti_returns()
    assert [wti[key] for key in ("n", "mean", "min", "max")] == pytest.approx(
        returns.agg(["size", "mean", "min", "max"]).tolist()
    )
    assert wti["min_date"] == "1991-01-17"
    assert "separator comma" in as_text(checked.to_dict())


def test_check_finds_gaps_but_not_weekends_or_clock_changes():
    holed = regimevol.check({}, data={"r": RETURNS.drop(RETURNS["2018-03-05":"2018-03-16"].index)}).series["r"]
    assert holed["gaps"] == {"count": 1, "longest": [{"after": "2018-03-02", "until": "2018-03-19"}]}
    hours = pd.Series(RETURNS.to_numpy(), pd.date_range("2024-03-20", periods=600, freq="h", tz="Europe/Paris"))
    hourly = regimevol.check({}, data={"r": hours}).series["r"]
    assert (hourly["frequency"], hourly["gaps"]["count"]) == ("hourly", 0)


def test_check_refuses_what_fit_would():
    with pytest.raises(regimevol.DataError, match="too few observations"):
        regimevol.check(EXAMPLE, overrides={"sample.last": 12})
    with pytest.raises(regimevol.DataError, match=r"(?s)a\.csv.*b\.csv"):
        regimevol.check({"data": {"a": {"file": "a.csv"}, "b": {"file": "b.csv"}}})
    with pytest.raises(regimevol.SpecError, match="beta1"):
        regimevol.check({"mean": "zero", "parameters": {"omega": 1, "alpha1": 0.1}})


def test_check_takes_a_spec_without_data_and_one_model_per_column():
    result = regimevol.check({"mean": "zero", "parameters": {"omega": 1, "alpha1": 0.1, "beta1": 0.8}})
    assert (result.series, result.parameters) == ({}, {"estimated": 0, "fixed": 3})
    assert "no data" in as_text(result.to_dict())
    spec = {"data": {"oil": returns_of(shipped("crude_monthly.csv"))}, "for_each": {"series": "oil"}}
    assert list(regimevol.check(spec).results) == ["model-brent", "model-wti"]


def hourly():
    index = pd.date_range("2023-01-01", periods=24 * 200, freq="h", name="time")
    return pd.Series(np.repeat(10 * RETURNS.to_numpy()[:200], 24) + 30 + 9 * np.sin(index.hour), index, name="NO")


def long_table():
    return pd.concat({"volume": PRICES * 9, "close": PRICES}, names=["field"]).rename("v").swaplevel()


STARTERS = {
    "prices": (
        lambda: pd.DataFrame({"Open": PRICES + 1, "Close": PRICES}),
        {"column": "Close", "transform": "log_return"},
    ),
    "returns": (lambda: RETURNS, {"transform": "none"}),
    "negative prices": (lambda: PRICES - 55, {"transform": "asinh_return"}),
    "a false zero": (lambda: PRICES.mask(PRICES.index == "2018-03-05", 0), {"drop": ["2018-03-05"]}),
    "hours": (hourly, {"column": "NO", "transform": "asinh", "resample": {"every": "day", "how": "mean"}}),
    "a row per field": (long_table, {"where": {"field": "close"}}),
}


@pytest.mark.parametrize("kind", STARTERS)
def test_init_writes_a_spec_that_fits(tmp_path, kind):
    table, expected = STARTERS[kind]
    table().to_csv(tmp_path / "my prices, 2024.csv")
    result = regimevol.init(tmp_path / "my prices, 2024.csv", out=tmp_path / "specs")
    [series] = load_spec(result.path).data.values()
    assert {key: series.model_dump(mode="json", exclude_unset=True)[key] for key in expected} == expected
    assert regimevol.fit(result.path).converged


def test_init_keeps_a_spec_that_exists(tmp_path):
    (spec := tmp_path / "wti.yaml").write_text("mine")
    with pytest.raises(regimevol.OutputError, match="--force"):
        regimevol.init(shipped("wti.csv"), out=tmp_path)
    assert spec.read_text() == "mine"
    assert regimevol.init(shipped("wti.csv"), out=spec, force=True).text == spec.read_text()


def test_a_first_session(tmp_path):
    PRICES.to_csv(tmp_path / "oil.csv", sep=";", decimal=",")
    assert run_cli("init", "oil.csv", "--set", "format.decimal=,", cwd=tmp_path).returncode == 0
    (tmp_path / "typo.yaml").write_text("extends: oil.yaml\nvarience: gjr\n")
    checked = run_cli("check", ".", "--json", cwd=tmp_path)
    assert checked.returncode == 2 and "typo.yaml:2: varience" in checked.stderr
    assert json.loads(checked.stdout)["series"]["wti"]["n"] == 599
    assert sorted(path.name for path in tmp_path.iterdir()) == ["oil.csv", "oil.yaml", "typo.yaml"]


def test_a_clean_file_needs_no_heavy_import():
    heavy = "{'pandas', 'charset_normalizer', 'python_calamine', 'scipy'}"
    script = f"import sys, regimevol; regimevol.check({str(EXAMPLE)!r}); print({heavy} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True).stdout == "set()\n"


def test_our_own_tables_are_read_with_only_a_column(tmp_path):
    fit = regimevol.fit({}, data={"r": RETURNS.to_numpy()}, out=tmp_path)
    drawn = regimevol.simulate(fit, out=tmp_path, overrides={"simulate.n": 300, "simulate.paths": 2})
    fitted = regimevol.check({"data": {"r": {"file": tmp_path / "model" / "fitted.csv", "column": "value"}}})
    assert (fitted.sample, fitted.series["r"]["max"]) == ({"n": 600, "start": 1, "end": 600}, RETURNS.max())
    paths = {"file": tmp_path / drawn.name / "simulate.csv", "column": "value"}
    assert "several_series" in {notice.code for notice in regimevol.check({"data": {"r": paths}}).warnings}
    assert regimevol.check({"data": {"r": {**paths, "where": {"path": 2}}}}).sample["n"] == 300
