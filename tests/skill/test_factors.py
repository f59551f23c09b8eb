"""`variance.factors` and the priors, against their formulas in pandas."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import regimevol
from regimevol.data.factors import path
from regimevol.errors import DataError, SpecError
from regimevol.render import as_text
from tests.power.markets import daily, within_days
from tests.support import codes, estimates, wti_returns
from tests.support.plain import PlainModel

RETURNS = wti_returns()[-700:].rename("y")
OTHER = pd.Series(np.random.default_rng(1).normal(5, 3, 700), RETURNS.index, name="x")
HOURS = within_days("2023-01-01", "2023-07-01", zone="UTC").tz_localize(None)
DAILY_MEANS = {"power": {"resample": {"every": "day"}, "transform": "asinh", "unit": 40}}


def fading(moves, memory):
    u = [0.0]
    for move in moves[:-1]:
        u.append(memory * u[-1] + move)
    return np.array(u)


def path_columns(moves, name="path", memory=0.95):
    u = fading(moves, memory)
    q = np.arcsinh(u / math.sqrt(np.mean(u**2)))
    return {name: q, f"abs_{name}": np.abs(q)}


def plain_loglik(result, y, columns):
    assert {name[2:] for name in result.parameters if name.startswith("f.")} == set(columns)
    return PlainModel(estimates(result)).daily_loglik(np.asarray(y), np.zeros(len(y), dtype=int), columns).sum()


@given(st.lists(st.floats(-50, 50), min_size=1, max_size=70), st.sampled_from(sorted(path.MEMORIES)))
def test_a_path_is_the_fading_sum_of_the_moves(moves, factor):
    assert path.sums(factor, np.array(moves), False) == pytest.approx(fading(moves, path.MEMORIES[factor]), abs=1e-9)


def test_the_daily_factors_and_the_criteria():
    factors = ["weekday", "month", "gap", "path", "long_path", "x"]
    result = regimevol.fit({"target": "y", "variance": {"factors": factors}}, {"y": RETURNS, "x": OTHER})
    dates, y = RETURNS.index, RETURNS.to_numpy()
    columns = {name.lower(): (own == name) * 1.0 for own in (dates.day_name(), dates.month_name()) for name in set(own)}
    columns["gap"] = np.log(np.minimum(dates.to_series().diff().dt.days.fillna(1), 7)).to_numpy()
    columns |= path_columns(y) | path_columns(y, "long_path", 0.995)
    columns["x"] = ((OTHER - OTHER.mean()) / OTHER.std(ddof=0)).to_numpy()
    assert result.loglik == pytest.approx(plain_loglik(result, y, columns), abs=1e-7)
    found = result.to_dict()
    assert found["penalty"] == pytest.approx(sum(estimates(result)[f"f.{name}"] ** 2 for name in columns) / 0.08)
    assert found["aic"] == pytest.approx(2 * found["effective_parameters"] - 2 * result.loglik)
    assert found["bic"] == pytest.approx(math.log(700) * found["effective_parameters"] - 2 * result.loglik)


def test_effective_parameters_are_the_trace_of_the_hat_matrix():
    spec = {"mean": "zero", "variance": {"kind": "constant", "factors": ["weekday"]}}
    result, days = regimevol.fit(spec, RETURNS), pd.get_dummies(RETURNS.index.day_of_week).to_numpy(float)
    # In log(omega) and the coefficients, a normal variance has the curvature z^2 / 2 a day.
    design, squares = (
        np.column_stack([np.ones(700), days]),
        RETURNS.to_numpy() ** 2 / result.table("fitted")["variance"].to_numpy(),
    )
    information = design.T @ (design * squares[:, None]) / 2
    expected = np.trace(np.linalg.solve(information + np.diag([0, *[25] * 5]), information))
    assert result.to_dict()["effective_parameters"] == pytest.approx(expected, abs=1e-3)


def test_without_a_prior_the_first_weekday_is_the_base():
    result = regimevol.fit({"variance": {"factors": ["weekday"], "prior_sd": None}}, RETURNS)
    scales = regimevol.fit({"regimes": {"kind": "calendar", "by": "weekday"}, "switching": ["g"]}, RETURNS)
    assert "f.monday" not in result.parameters and "penalty" not in result.to_dict()
    assert result.loglik == pytest.approx(scales.loglik, abs=1e-6)


def test_realised_variance_and_the_path_of_a_level():
    result = regimevol.fit({"data": DAILY_MEANS, "variance": {"factors": ["realised", "short_path"]}}, HOURS)
    y, squares = np.arcsinh(HOURS.resample("D").mean() / 40), (np.arcsinh(HOURS / 40).diff() ** 2).resample("D").sum()
    logs = np.log(squares.clip(lower=0.01 * squares.median()))
    columns = path_columns(y.diff().fillna(0).to_numpy(), "short_path", 0.7)
    for days in (1, 7, 28):
        means = (logs - logs.mean()).rolling(days, min_periods=1).sum().shift(fill_value=0) / days
        columns[f"realised{days}"] = (means - means.mean()).to_numpy()
    assert result.loglik == pytest.approx(plain_loglik(result, y, columns), abs=1e-7)


def test_hours_and_holidays():
    changes = HOURS.diff().dropna()[2700:3200]
    result = regimevol.fit({"calendar": "DE", "variance": {"factors": ["hour", "holiday"]}}, changes)
    columns = {f"hour{hour}": (changes.index.hour == hour) * 1.0 for hour in range(24)}
    columns["holiday"] = (changes.index.normalize() == "2023-05-01") * 1.0
    assert result.loglik == pytest.approx(plain_loglik(result, changes, columns), abs=1e-7)


@pytest.mark.parametrize("horizon", [1, 3])
@pytest.mark.parametrize(
    "factor", ["weekday", "month", "holiday", "gap", "path", "short_path", "long_path", "realised", "x", "hour"]
)
def test_scrambling_later_data_changes_no_earlier_forecast(factor, horizon):
    prices = HOURS[:900] if factor == "hour" else HOURS[HOURS.index.day != 13]
    other = pd.Series(np.random.default_rng(0).random(200), pd.date_range("2022-12-25", periods=200))
    keys = {"transform": "asinh", **({} if factor == "hour" else {"resample": {"every": "day"}})}
    spec = {
        "data": {"power": keys, "x": {"lag": horizon}}, "calendar": "DE", "mean": {"ar": 1},
        "variance": {"factors": [factor]}, "forecast": {"paths": 200},
        "backtest": {"last": 24, "refit_every": 8, "horizon": horizon},
    }  # fmt: skip
    before = regimevol.backtest(spec, {"power": prices, "x": other}).table()
    cut = before["origin"].iloc[12]
    changed = {}
    for name, series in {"power": prices, "x": other}.items():
        later = (series.index if factor == "hour" else series.index.normalize()) > cut
        changed[name] = series.where(~later, 3 * np.random.default_rng(1).permutation(series.to_numpy()))
    after, figures = regimevol.backtest(spec, changed).table(), ["mean", "variance", "VaR.0.01", "ES.0.01"]
    assert before[figures][:13].equals(after[figures][:13]) and not before[figures][13:].equals(after[figures][13:])


def test_a_simulated_path_carries_its_own_factor():
    spec = {"variance": {"factors": ["gap", "path"]}, "simulate": {"from": "last", "n": 6, "paths": 2}}
    result = regimevol.fit(spec, RETURNS)
    scale, drawn = (
        result.to_dict()["derived"]["factors"]["paths"]["path"]["y"]["rms"],
        regimevol.simulate(result).table(),
    )
    for _, own in drawn.groupby("path"):
        y = pd.concat([RETURNS, own.set_index("date")["value"]])
        q = np.arcsinh(fading(y.to_numpy(), 0.95) / scale)
        gap = np.log(y.index.to_series().diff().dt.days.fillna(1)).to_numpy()
        plain = PlainModel(estimates(result)).filter(
            y.to_numpy(), [0] * 706, {"gap": gap, "path": q, "abs_path": abs(q)}
        )
        assert own["variance"].to_numpy() == pytest.approx(plain[1][-6:], rel=1e-8)


def test_a_forecast_says_where_a_factors_future_came_from():
    later = pd.concat([OTHER, pd.Series(30.0, pd.bdate_range(RETURNS.index[-1], periods=5)[1:])])
    spec = {"target": "y", "variance": {"factors": ["weekday", "x"]}, "forecast": {"horizon": 3}}
    text = " ".join(as_text(regimevol.forecast(spec, {"y": RETURNS, "x": later}).to_dict()).split())
    assert "dated factors: known from the calendar" in text and "x: " in text


def test_auto_leaves_out_what_the_data_cannot_give():
    def factors(values, **keys):
        result = regimevol.fit({"variance": "auto", **keys}, values)
        return {name for name in result.parameters if "f." in name and not name.endswith("day") and "abs" not in name}

    assert factors(RETURNS.to_numpy()) == {"f.path", "m2.f.path", "m2.f.long_path"}
    assert factors(RETURNS[:300]) == {"f.gap", "m2.f.gap"}
    power = factors(daily(400), data={"power": {"transform": "asinh"}}, mean={"ar": 1})
    assert power == {"f.path", "f.short_path", "m2.f.path", "m2.f.short_path"}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"variance": {"factors": ["weekdy"]}}, "`weekdy` is no factor.*`weekday`"),
        ({"variance": {"factors": ["gap"]}, "data": {"y": {}, "gap": {}}}, "`gap` is both a built-in factor and"),
        ({"variance": {"factors": ["holiday"]}}, "`holiday` needs.*calendar"),
        ({"variance": {"factors": ["realised"]}}, "`realised` needs finer prices"),
        ({"variance": {"kind": "swarch", "factors": ["gap"]}, "regimes": "markov"}, "not supported with `swarch`"),
        ({"variance": {"kind": "garch", "components": 2}}, "`components` belongs to `beta_t_egarch`"),
    ],
)  # fmt: skip
def test_refusals(keys, message):
    with pytest.raises(SpecError, match=message):
        regimevol.fit({"data": {"y": {}}, **keys}, dict.fromkeys(keys.get("data", "y"), RETURNS))


@pytest.mark.parametrize(
    ("keys", "idle"),
    [({"prior_sd": 0.5}, True), ({}, False), ({"prior_sd": 0.5, "factors": ["weekday"]}, False),
     ({"prior_sd": 0.5, "kind": "auto"}, False)],
)  # fmt: skip
def test_a_prior_with_nothing_to_shrink_says_so(keys, idle):
    assert ("prior_unused" in codes(regimevol.fit({"variance": keys}, RETURNS))) == idle


def test_what_the_data_cannot_give():
    with pytest.raises(DataError, match="`weekday` needs dates"):
        regimevol.fit({"variance": {"factors": ["weekday"]}}, RETURNS.to_numpy())
    assert "factor_left_out" in codes(regimevol.fit({"variance": {"factors": ["gap"]}}, daily().diff().dropna()))


def test_a_prior_on_regimes_runs_from_none_to_one_model():
    def fit(prior):
        regimes = {"kind": "calendar", "by": "season", "prior_sd": prior}
        return regimevol.fit({"regimes": regimes, "distribution": "t"}, RETURNS)

    free, shrunk, tied, plain = fit(None), fit(0.05), fit(1e-4), regimevol.fit({"distribution": "t"}, RETURNS)
    assert fit(1e4).loglik == pytest.approx(free.loglik, abs=1e-4) and tied.loglik == pytest.approx(
        plain.loglik, abs=0.01
    )
    assert tied.to_dict()["effective_parameters"] == pytest.approx(5, abs=0.01)
    own = estimates(shrunk)
    gaps = [
        math.log(own["omega[1]"] / own["omega[2]"]),
        *(own[f"{e}[1]"] - own[f"{e}[2]"] for e in ("alpha1", "beta1")),
    ]
    assert shrunk.to_dict()["penalty"] == pytest.approx(sum(2 * (gap / 2) ** 2 for gap in gaps) / (2 * 0.05**2))


def test_compare_counts_effective_parameters():
    models = [
        regimevol.fit({"name": name, "variance": {"factors": own}}, RETURNS)
        for name, own in (("a", []), ("b", ["month"]))
    ]
    found = regimevol.compare(models).to_dict()
    (test,) = found["tests"]
    assert 3 < test["df"] < 11 and test["df"] == pytest.approx(models[1].to_dict()["effective_parameters"] - 4)
    assert [each["aic"] for each in found["models"]] == pytest.approx([each.aic for each in models])


def test_a_component_without_weight_is_an_optimum():
    noise = np.random.default_rng(3).standard_t(6, (6, 400))
    fits = [
        regimevol.fit({"variance": {"kind": "beta_t_egarch", "components": 2}, "distribution": "t"}, y) for y in noise
    ]
    idle = [each for each in fits if (estimates(each)["kappa1"] == 0) != (estimates(each)["kappa2"] == 0)]
    assert idle and all("unidentified" in codes(each) for each in idle)
