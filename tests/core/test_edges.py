"""Odd but legitimate calls: each works, warns, or is refused by name."""

import shutil

import numpy as np
import pandas as pd
import pytest

import regimevol
from regimevol import CheckError, DataError, SpecError
from regimevol.cli.options import overrides
from regimevol.spec import load_spec
from tests.support import codes, returns_of, shipped, wti_returns

Y = wti_returns()[-800:]
DAYS = [str(day.date()) for day in Y.index]
FIXED = {"mu": 0, "omega": 0.1, "alpha1": 0.1, "beta1": 0.8}
QUICK = {"forecast": {"horizon": 2, "paths": 100}}
RANDOM = {"kind": "random", "probabilities": [0.5, 0.5]}


@pytest.fixture(autouse=True)
def _prices(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flag = np.arange(len(Y)) // 50 % 2
    pd.DataFrame({"y": Y, "flag": flag, "label": np.where(flag, "wild", "calm")}).to_csv("y.csv")


def spec(driver=None, **keys):
    data = {"y": {"file": "y.csv", "column": "y"}} | ({"x": {"file": "y.csv", **driver}} if driver else {})
    return {"data": data, **QUICK, **keys}


def stored(keys):
    regimevol.fit(keys, out="out")
    return "out/model"


def first_variance(result):
    return result.scenarios["base"]["variance"][0]


@pytest.mark.parametrize("kept", [stored, regimevol.fit])
@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("variance", "taylor_schwert"),
        ("distribution", "ged"),
        ("regimes.edges", [0.7]),
        ("mean.seasonal", "weekday"),
        ("estimation.presample", "backcast"),
        ("sample.start", DAYS[100]),
        ("sample.last", 100),
    ],
)
def test_overrides_cannot_turn_a_fit_into_another_model(kept, key, value):
    keys = spec({"column": "flag"}, distribution="t", parameters={**FIXED, "nu": 5})
    fit = kept({**keys, "regimes": {"kind": "bands", "by": "x", "edges": [0.5]}})
    with pytest.raises(SpecError, match=f"changed the model in `{key.partition('.')[0]}"):
        regimevol.forecast(fit, overrides={key: value})


def test_overrides_that_keep_the_model_are_taken():
    fit = stored(spec())
    same = {"variance": "garch", "sample.start": DAYS[0]}
    assert first_variance(regimevol.forecast(fit, overrides=same)) == first_variance(regimevol.forecast(fit))
    mixture = {"kind": "mixture", "weights": [0.5, 0.5], "sds": [1, 2]}
    assert regimevol.simulate(fit, overrides={"distribution": mixture}).rows == len(Y)
    assert "estimates_replaced" in codes(regimevol.forecast(fit, overrides={"parameters.beta1": 0.5}))
    assert "estimates_replaced" not in codes(regimevol.forecast(fit))


@pytest.mark.parametrize("kept", [stored, regimevol.fit])
def test_an_origin_inside_the_sample_is_no_change_of_data(kept):
    fit = kept(spec(sample={"start": DAYS[10]}))
    ahead = regimevol.forecast(fit, overrides={"sample.end": DAYS[400]})
    assert ahead.origin == DAYS[400] and "data_changed" not in codes(ahead)
    with pytest.raises(SpecError, match=r"before `sample\.start`"):
        regimevol.forecast(fit, overrides={"sample.end": DAYS[5]})
    with pytest.raises(DataError, match="too few observations: 1"):
        regimevol.forecast(fit, overrides={"sample.end": DAYS[10]})


def test_a_fit_from_python_keeps_its_data_and_notices_other_data():
    fit = regimevol.fit(QUICK, {"y": Y[100:]})
    assert regimevol.forecast(fit, overrides={"sample.end": DAYS[400]}).origin == DAYS[400]
    assert "data_changed" in codes(regimevol.forecast(fit, {"y": 2 * Y}))
    assert "data_changed" not in codes(regimevol.forecast(fit, {"y": Y}))
    with pytest.raises(SpecError, match="starts later"):
        regimevol.forecast(fit, overrides={"sample.end": DAYS[5]})


def test_a_rolling_file_that_lost_the_fitted_rows_still_forecasts():
    fit = stored(spec(sample={"end": DAYS[399]}))
    whole = regimevol.forecast(fit)
    pd.read_csv("y.csv")[400:].to_csv("y.csv", index=False)
    ahead = regimevol.forecast(fit)
    assert "data_changed" in codes(ahead)
    assert first_variance(ahead) == pytest.approx(first_variance(whole), rel=1e-3)


def test_a_moved_fit_says_how_to_find_its_data():
    shutil.copytree(stored(spec()), "far/away/model")
    with pytest.raises(DataError, match=r"--set data\.y\.file=PATH"):
        regimevol.forecast("far/away/model")
    assert regimevol.forecast("far/away/model", overrides={"data.y.file": "y.csv"}).origin == DAYS[-1]


def test_checks_hold_where_a_model_is_used():
    with pytest.raises(CheckError, match="max_age"):
        regimevol.simulate(spec(checks={"max_age": "5d"}))
    with pytest.raises(CheckError, match="explosive"):
        regimevol.forecast(spec(parameters={**FIXED, "alpha1": 3}, checks={"stable": True}))


@pytest.mark.parametrize(
    ("column", "keys", "message"),
    [
        ("label", {"forecast.scenarios.a.values": [1, 2]}, "labels are text.*1 for x = calm"),
        ("flag", {"forecast.scenarios.a.values": [1, 2]}, "no regime 2"),
        ("label", {"mean.regressors": "x"}, "holds labels"),
        ("label", {"data.x.outliers.threshold": 3}, "labels have no mean"),
    ],
)
def test_labels_are_not_taken_for_numbers(column, keys, message):
    with pytest.raises(SpecError, match=message):
        regimevol.forecast(spec({"column": column}, regimes={"kind": "column", "by": "x"}), overrides=keys)


def test_a_lag_in_rows_passes_over_a_holiday():
    keys = spec({"column": "y", "lag": 1}, mean={"regressors": ["x"]}, parameters={**FIXED, "b.x": 0.5})
    holiday = str((Y.index[-1] + pd.offsets.BDay()).date())
    ahead = regimevol.forecast(keys, overrides={"forecast.horizon": 1, "forecast.holidays": [holiday]})
    assert ahead.scenarios["base"]["mean"] == [pytest.approx(0.5 * Y.iloc[-1])]


def test_an_ensemble_matches_the_kind_of_dates():
    keys = {"mean": {"regressors": ["x"]}, "parameters": {**FIXED, "b.x": 1}}
    keys["forecast"] = {"horizon": 2, "paths": 100, "scenarios": {"a": {"file": "members.csv"}}}
    pd.DataFrame({"a": [1.0, 4.0], "b": [3.0, 8.0]}).to_csv("members.csv", index=False)
    ahead = regimevol.forecast(keys, {"y": Y.to_numpy(), "x": np.sin(np.arange(len(Y)))})
    assert ahead.scenarios["a"]["mean"] == pytest.approx([2, 6])
    hours = pd.date_range(Y.index[-1], periods=200, freq="h", name="time")
    pd.DataFrame({"a": np.arange(200) / 7}, hours).to_csv("members.csv")
    with pytest.raises(DataError, match="times of day"):
        regimevol.forecast(keys, {"y": Y, "x": np.sin(Y)})


@pytest.mark.parametrize(
    ("keys", "code"),
    [
        (spec({"column": "y", "lag": 1}, regimes={"kind": "bands", "by": "x", "edges": [0]}), "no_climate"),
        (spec(mean={"seasonal": "month"}, sample={"start": "2017-01-01", "end": "2017-06-30"}), "unseen_season"),
        (spec(regimes=RANDOM), "data_unused"),
        (spec(data={"y": {"file": "y.csv", "column": "y", "outliers": {"dates": ["2017-01-07"]}}}), "outlier_unused"),
    ],
)
def test_a_doubtful_forecast_says_so(keys, code):
    assert code in codes(regimevol.forecast({**keys, "parameters": FIXED}))
    assert code not in codes(regimevol.forecast(spec(parameters=FIXED)))


def test_models_in_other_units_are_not_combined_on_a_day_without_a_move():
    flat = Y.mask(Y.index == Y.index[-1], 0)
    fits = [regimevol.fit({"name": scale, **QUICK}, {"y": flat * scale}) for scale in (1, 100)]
    with pytest.raises(SpecError, match="targets differ"):
        regimevol.forecast(fits, combine=True)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"prefilter": {"kind": "vecm", "series": ["value", "b"]}}, "prefilter: it is estimated on `data`"),
        (spec(sample={"start": DAYS[9], "end": DAYS[3]}), "before `sample.start`"),
        (spec({"column": "flag"}, regimes=RANDOM, mean={"regressors": ["x"]}, parameters={**FIXED, "b.x": 1}),
         "`random` regimes read no `data`"),
        (spec(switching="g"), "a list in square brackets"),
    ],
)  # fmt: skip
def test_contradictions_in_a_spec_are_named(keys, message):
    with pytest.raises(SpecError, match=message):
        regimevol.simulate({"parameters": FIXED, **keys})


def test_set_in_its_rarer_forms(tmp_path):
    (tmp_path / "specs").mkdir()
    (tmp_path / "specs" / "own.yaml").write_text("name: other\ndata: {y: {file: y.csv}, x: {file: y.csv}}\n")
    (tmp_path / "base.yaml").write_text("variance: gjr\n")
    settings = ["sample={}", "sample.end=5", "sample={last: 9}", "extends=base.yaml", "name=", "data.x=null"]
    loaded = load_spec("specs/own.yaml", overrides(settings))
    assert (loaded.sample.end, loaded.sample.last) == (None, 9)
    assert (loaded.variance.kind, loaded.name, list(loaded.data)) == ("gjr", "own", ["y"])


@pytest.mark.parametrize(("order", "named"), [("ymd", (1, 2, 3)), ("dmy", (3, 2, 1)), ("mdy", (3, 1, 2))])
def test_a_headerless_file_with_the_parts_of_dates_warns(order, named):
    parts = {"y": Y.index.year, "m": Y.index.month, "d": Y.index.day}
    pd.DataFrame({**{part: parts[part] for part in order}, "value": Y}).to_csv("bare.csv", header=False, index=False)
    series, date = {"file": "bare.csv", "column": "column 4"}, [f"column {number}" for number in named]
    [warning] = regimevol.fit({"data": {"y": series}, "parameters": FIXED}).warnings
    assert warning.code == "no_dates" and f"date: [{', '.join(date)}]" in warning.message
    assert regimevol.fit({"data": {"y": {**series, "date": date}}, "parameters": FIXED}).sample["end"] == DAYS[-1]


def test_one_bad_cell_fails_only_its_own_column():
    wide = pd.DataFrame({"good": Y, "bad": Y.astype(object).mask(Y.index == DAYS[77], "oops")})
    wide.to_csv("wide.csv")
    with pytest.raises(DataError, match="1 of 2 specs failed") as caught:
        regimevol.fit({"data": {"y": {"file": "wide.csv"}}, "for_each": {"series": "y", "columns": "all"}})
    assert list(caught.value.attempt.results) == ["model-good"]


@pytest.mark.filterwarnings("error")
def test_huge_units_give_no_warning_of_numpy():
    assert regimevol.fit({}, {"y": Y * 1e45}).sample["n"] == len(Y)


def test_compare_refuses_a_fit_whose_estimates_were_replaced(tmp_path):
    spec = {"data": {"wti": returns_of(shipped("wti.csv"))}}
    for name in ("a", "b"):
        regimevol.fit({**spec, "name": name}, out=tmp_path)
    with pytest.raises(regimevol.SpecError, match="stored likelihood"):
        regimevol.compare([tmp_path / name / "fit.json" for name in "ab"], overrides={"parameters.mu": 1})


@pytest.mark.parametrize("keys", [{"name": "a\nb"}, {"data": {"y": {"unit": 10}}}])
def test_a_control_character_in_the_name_and_an_idle_unit_are_refused(keys):
    with pytest.raises(regimevol.SpecError, match=r"control character|asinh_return"):
        regimevol.fit(keys, {"y": [1.0, 2.0]})
