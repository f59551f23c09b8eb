"""`formula`, `times`, `per`, `lead` and `roll`, against pandas."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

import regimevol
from regimevol.batches.jobs import expand
from regimevol.batches.transport import Packer
from regimevol.data.sources import load_sources
from regimevol.errors import DataError, SpecError
from regimevol.spec import load_spec
from tests.support import codes, reference_file, returns_of

DAYS = pd.bdate_range("2020-01-01", periods=400, name="date")
SPREAD = {"formula": {"a": 1, "b": -2}, "transform": "diff"}
MONTHLY = {"column": "contract"}


def walk(seed, index=DAYS):
    return pd.Series(50 * np.exp(np.random.default_rng(seed).normal(0, 0.02, len(index)).cumsum()), index, name="p")


def iso(dates):
    return [str(date.date()) for date in dates]


def loaded(series, data=None, **keys):
    return load_sources(load_spec({"data": series, **keys}, in_memory=data or {}), data or {})


def assert_same(series, expected):
    np.testing.assert_array_equal(series.index, expected.index.to_numpy().astype(series.index.dtype))
    np.testing.assert_allclose(series.values, expected.to_numpy(), rtol=1e-9, atol=1e-9)


def within_months(prices):
    return prices.groupby(prices.index.to_period("M")).diff().dropna()


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for seed, name in enumerate(("a", "b", "fx")):
        walk(seed).to_csv(f"{name}.csv")
    walk(0).to_frame().assign(contract=DAYS.strftime("CL%b%y")).to_csv("future.csv")


def book():
    return {"s": SPREAD, "a": {"file": "future.csv", "roll": MONTHLY}, "b": {"file": "b.csv", "per": "fx"},
            "fx": {"file": "fx.csv"}}  # fmt: skip


SOME = st.sets(st.integers(1, 58), max_size=10).map(sorted)


@settings(derandomize=True, deadline=None, max_examples=60, database=None)
@given(gaps=st.tuples(SOME, SOME, SOME), rolls=st.tuples(SOME, SOME, SOME), lead=st.integers(0, 3))
def test_a_converted_spread_of_futures_agrees_with_pandas(gaps, rolls, lead):
    days, early = pd.date_range("2020-01-01", periods=60), pd.Timedelta(days=lead)
    data = {name: walk(seed, days).drop(days[gaps[seed]]) for seed, name in enumerate(("a", "b", "fx"))}
    own = [{"roll": {"dates": iso(days[each])}} if each else {} for each in rolls]
    series = {
        "s": {**SPREAD, "times": "fx"},
        "a": {**own[0], "lead": f"{lead}d", "transform": "log_return", "scale": 100, "lag": 1},
        "b": own[1],
        "fx": {**own[2], "fill": "20d", "lag": "2d"},
    }
    spread = (data["a"].shift(freq=-early) - 2 * data["b"]).dropna()
    prices = spread * data["fx"].reindex(spread.index, method="ffill")
    # A rate that stands in is still of its old contract.
    rate_rolls = [data["fx"].index[data["fx"].index >= day][0] for day in days[rolls[2]]]
    starts = [*(days[rolls[0]] - early), *days[rolls[1]], *rate_rolls]
    contract = [sum(start <= day for start in starts) for day in prices.index]
    found = loaded(series, data)["s"]
    assert_same(found, prices.groupby(contract).diff().dropna())
    assert_same(found.untransformed, prices)


@settings(derandomize=True, deadline=None, max_examples=40, database=None)
@given(gaps=st.tuples(SOME, SOME), rolls=SOME.filter(len), level=st.booleans())
def test_every_target_loses_the_row_that_spans_a_roll(gaps, rolls, level):
    data = {name: walk(seed, DAYS[:60]).drop(DAYS[gaps[seed]]) for seed, name in enumerate("ab")}
    series = {
        "a": {"transform": "diff", "roll": {"dates": iso(DAYS[rolls])}},
        "b": {} if level else {"transform": "diff"},
    }
    both = pd.DataFrame(data).dropna()
    contract = pd.Series(DAYS[rolls].searchsorted(both.index, side="right"), both.index)
    moves, found = both.groupby(contract).diff().dropna(), loaded(series, data, target=["a", "b"])
    assert_same(found["a"], moves["a"])
    assert_same(found["b"], both["b"][contract.diff().fillna(0) == 0] if level else moves["b"])


def test_formulas_nest_and_have_their_own_steps():
    outer = {"formula": {"s": 0.5, "a": 1}, "drop": ["2020-01-08"], "resample": {"every": "week", "min_coverage": 0}}
    found = loaded({"t": outer, "s": SPREAD, "a": {"file": "a.csv"}, "b": {"file": "b.csv"}})["t"]
    assert_same(found, (1.5 * walk(0) - walk(1)).drop("2020-01-08").resample("W").mean())


@pytest.mark.parametrize("lead", ["1d", "6h"])
def test_lead_comes_after_drop_and_before_resample(lead):
    hourly = walk(0, pd.date_range("2020-01-01", periods=240, freq="h"))
    keys = {"lead": lead, "drop": ["2020-01-05"], "resample": {"min_coverage": 0}}
    moved = hourly[hourly.index.day != 5].shift(freq=-pd.Timedelta(lead.replace("d", "D")))
    assert_same(loaded({"p": keys}, {"p": hourly})["p"], moved.resample("D").mean().dropna())


@pytest.mark.parametrize("form", ["CL%b%y", "%Y%m", "%Y-%m-28", "%b-%y"])
@pytest.mark.parametrize("split", [False, True])
def test_a_contract_column_of_text_numbers_or_dates_is_neither_price_nor_date(form, split):
    frame = walk(0).reset_index().assign(contract=DAYS.strftime(form))[["contract", "date", "p"]]
    for number, part in enumerate([frame[:23], frame[23:100], frame[95:][::-1]] if split else [frame]):
        part.to_csv(f"part{number}.csv", index=False)
    found = loaded({"f": {"file": "part*.csv", "roll": MONTHLY, "transform": "diff"}})["f"]
    assert_same(found, within_months(walk(0)))


def test_an_empty_contract_cell_and_a_date_without_a_row_warn():
    walk(0).to_frame().assign(contract=DAYS.strftime("M%m").where(DAYS.day != 15)).to_csv("blank.csv")
    result = regimevol.check({"data": {"f": returns_of("blank.csv", roll=MONTHLY)}})
    assert (codes(result), result.to_dict()["sample"]["n"]) == ({"filled"}, len(within_months(walk(0))))
    result = regimevol.check({"data": {"f": returns_of("a.csv", roll={"dates": ["2020-02-01"]})}})
    assert (codes(result), result.to_dict()["series"]["f"]["rolls"]) == ({"roll_without_row"}, ["2020-02-03"])


@pytest.mark.parametrize("how", ["last", "mean"])
def test_a_period_that_mixes_contracts_gives_no_return(how):
    keys = {"file": "future.csv", "roll": MONTHLY, "transform": "diff"}
    found = loaded({"f": keys | {"resample": {"every": "week", "how": how, "min_coverage": 0}}})["f"]
    months = pd.Series(DAYS.month, DAYS).resample("W")
    same = months.last() == (months.last() if how == "last" else months.first()).shift()
    assert_same(found, walk(0).resample("W").agg(how).diff()[same])


def test_a_roll_on_the_newest_row_does_not_age_the_data_and_later_rolls_do_not_warn():
    days = pd.date_range(end=pd.Timestamp.today().normalize(), periods=300)
    prices = pd.Series(50 + np.random.default_rng(1).normal(size=300).cumsum(), days)
    rolls = [str(day.date()) for day in (*days[-4:], days[-1] + pd.Timedelta(days=30))]
    spec = {"data": {"f": {"transform": "diff", "roll": {"dates": rolls}}}, "checks": {"max_age": "2d"}}
    found = codes(regimevol.forecast(spec, {"f": prices}))
    assert "newest_row_rolled" in found and "roll_without_row" not in found
    with pytest.raises(regimevol.CheckError, match="max_age"):
        regimevol.forecast(spec, {"f": prices[:-4]})


def test_a_forecast_on_a_roll_day_starts_from_one_date_and_its_price():
    def forecast(end):
        result = regimevol.forecast({"data": {"f": returns_of("future.csv", roll=MONTHLY)}, "sample": {"end": end}})
        document = result.to_dict()
        assert document["last_price"] == pytest.approx(walk(0)[document["origin"]])
        return document["origin"], "newest_row_rolled" in codes(result)

    assert forecast("2021-05-31") == ("2021-05-31", False)
    assert forecast("2021-06-01") == ("2021-05-31", True)
    assert forecast("2021-06-02") == ("2021-06-02", False)


def test_a_false_price_after_rolls_is_named_by_its_date_in_the_file():
    prices = walk(0).mask(DAYS == "2020-06-10", -1.0)
    keys = {"transform": "log_return", "lead": "1d", "roll": {"dates": iso(DAYS[10:100:10])}}
    with pytest.raises(DataError, match=r"on 2020-06-09 is -1.*drop: \[2020-06-10\]"):
        regimevol.check({"data": {"f": keys}}, {"f": prices})


@pytest.mark.parametrize("keys", [{"file": "a.csv", "per": "fx"}, {"formula": {"a": 1, "fx": 1}}])
def test_a_rate_or_a_part_that_ends_early_warns_where_the_sample_reaches_that_far(keys):
    spec = {"data": {"s": keys | {"transform": "diff"}, "a": {"file": "a.csv"}}}
    result = regimevol.check(spec, {"fx": walk(2)[5:-2]})
    assert {"lagging_series", "common_dates"} <= codes(result)
    assert result.to_dict()["sample"]["end"] == iso(DAYS)[-3]
    earlier = regimevol.check(spec | {"sample": {"end": iso(DAYS)[-3]}}, {"fx": walk(2)[:-2]})
    assert "lagging_series" not in codes(earlier)


@pytest.mark.parametrize(
    ("keys", "other", "message"),
    [
        ({"file": "a.csv", "per": "x"}, walk(2).mask(DAYS == "2020-03-03", 0), "2020-03-03 is 0, and a rate"),
        ({"file": "a.csv", "times": "x"}, walk(2).drop(DAYS[20:30]), "a gap longer than `fill: 3d`"),
        ({"file": "a.csv", "times": "x"}, walk(2).shift(900, "D"), "does not overlap `s`"),
        ({"formula": {"a": 1, "x": 1}}, walk(2).shift(900, "D"), "share no date"),
        ({"formula": {"a": 1, "x": 1}}, walk(2).shift(1, "h"), "`a` is daily, `x` is intraday"),
        (returns_of("a.csv", column="p", roll=MONTHLY), walk(2), "`roll.column` names .*no such column"),
        (returns_of("future.csv", roll=MONTHLY, resample={"every": "month"}), walk(2), "every return spans"),
    ],
)
def test_unusable_data(keys, other, message):
    with pytest.raises(DataError, match=message):
        loaded({"s": keys, "a": {"file": "a.csv"}}, {"x": other})


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"data.s.formula.aa": 1}, "data.s.formula: there is no series `aa`"),
        ({"data.b.per": "s"}, "made of itself: (s -> b -> s|b -> s -> b)"),
        ({"data.b.times": "b"}, "b -> b"),
        ({"data.s.column": "p"}, "takes no `column`"),
        ({"data.s.formula": "a - 2 * b"}, "each series with its weight"),
        ({"data.s.formula": {}}, "data.s.formula"),
        ({"data.s.roll": MONTHLY}, "list `roll.dates` instead"),
        ({"data.a.roll": {}}, "either `column` or `dates`"),
        ({"data.s.transform": "none"}, "the `roll` of its part `a`"),
        ({"mean.regressors": ["a"]}, "data.a.transform: `roll` leaves out returns"),
        ({"data.b.lead": "6h"}, "data.b.lead: the series' dates cannot move by 6h"),
        ({"for_each": {"series": "s", "columns": "all"}}, "is a formula"),
        (
            {"data.fx": {"file": "future.csv", "column": "contract"}, "regimes": {"kind": "column", "by": "fx"}},
            "data.b.per: `fx` holds labels",
        ),
    ],
)
def test_a_wrong_spec_gets_one_message(overrides, message):
    with pytest.raises(SpecError, match=message) as raised:
        regimevol.check({"data": book()}, overrides=overrides)
    assert "\n" not in str(raised.value)


def test_a_change_of_source_withdraws_the_other():
    changes = {"data.b.formula": {"fx": 2}, "data.a.roll.dates": ["2020-02-03"], "data.s.formula.b": None}
    data = load_spec({"data": book()}, changes).data
    assert (data["b"].file, data["a"].roll.column, data["s"].formula) == (None, None, {"a": 1})
    assert [name for name, series in data.items() if series.is_price] == ["s", "b"]


def test_a_stored_fit_knows_the_files_of_its_parts():
    Path("s.yaml").write_text(yaml.safe_dump({"data": book()}, sort_keys=False))
    inputs = regimevol.fit("s.yaml", out="out").to_dict()["inputs"]
    assert [each["series"] for each in inputs] == ["a", "b", "fx"]
    assert set(Packer(print)(expand("s.yaml")[0]).files) == {"future.csv", "b.csv", "fx.csv"}
    assert not codes(regimevol.forecast("out/s")) & {"data_changed", "spec_changed"}
    walk(2).mask(DAYS == "2020-03-03", 40).to_csv("fx.csv")
    assert "data_changed" in codes(regimevol.forecast("out/s"))


def test_a_fit_stored_without_these_keys_has_the_same_spec():
    spec = {"name": "m", "data": {"a": returns_of("a.csv")}}
    regimevol.fit(spec, out="out")
    stored = json.loads(Path("out/m/fit.json").read_text())
    for key in ("formula", "times", "per", "lead", "roll"):
        del stored["spec"]["data"]["a"][key]
    Path("out/m/fit.json").write_text(json.dumps(stored))
    assert regimevol.fit(spec, out="out").changes["spec"] == []


def test_the_other_commands_take_a_book():
    spec = {
        "name": "s",
        "data": book(),
        "backtest": {"last": 60},
        "select": {"candidates": {"variance": ["garch", "gjr"]}},
    }
    expected = within_months(walk(0) - 2 * walk(1) / walk(2))
    checked = regimevol.check(spec).to_dict()["series"]
    assert all(each["used"] for each in checked.values())
    assert (checked["fx"]["part_of"], len(checked["s"]["rolls"])) == (["b"], 18)
    assert regimevol.describe(spec).to_dict()["series"]["s"]["mean"] == pytest.approx(expected.mean())
    regimevol.backtest([spec], out="out")
    np.testing.assert_allclose(pd.read_csv("out/backtest.csv")["value"], expected[-60:])
    regimevol.select(spec, out="out")
    assert regimevol.fit("out/s/selected.yaml").to_dict()["sample"]["n"] == len(expected)
    assert "part_missing" not in codes(regimevol.report(spec, out="out"))


def test_for_each_over_a_part_passes_over_its_contract_column():
    pd.DataFrame({"x": walk(3), "y": walk(4), "contract": DAYS.strftime("%Y%m")}).to_csv("future.csv")
    batch = regimevol.check({"name": "s", "data": book(), "for_each": {"series": "a", "columns": "all"}})
    assert list(batch.results) == ["s-x", "s-y"]


def test_a_real_spark_spread():
    paths = [reference_file(name) for name in ("power_germany_daily.csv", "ttf.csv")]
    power, gas = (pd.read_csv(path, index_col=0, parse_dates=True).iloc[:, 0] for path in paths)
    found = loaded({"s": SPREAD, "a": {"file": paths[0], "lead": "1d"}, "b": {"file": paths[1]}})["s"]
    assert_same(found, (power.shift(-1, "D") - 2 * gas).dropna().diff().dropna())
