"""A combination is the equal mixture of its members, each fitted alone."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import regimevol
from regimevol.errors import SpecError
from tests.support import codes, estimates, returns_of, shipped

BASE = {"data": {"wti": returns_of(shipped("wti.csv"))}, "sample": {"last": 600}, "distribution": "t"}
CHANGES = [{"variance": "garch"}, {"variance": "gjr", "mean": {"ar": 1}}]
MIXED = {**BASE, "name": "mixed", "combine": CHANGES}
MEMBERS = [{**BASE, "name": f"m{at}", **change} for at, change in enumerate(CHANGES)]


def student(mean, variance, nu):
    return stats.t(nu, mean, np.sqrt(variance * (nu - 2) / nu))


def test_the_fit_is_the_mixture_of_its_members():
    result, members = regimevol.fit(MIXED), [regimevol.fit(each) for each in MEMBERS]
    assert estimates(result) == estimates(members[0]) | {f"m2.{k}": v for k, v in estimates(members[1]).items()}
    assert set(members[0].to_dict()) | {"members"} == set(result.to_dict())
    tables = [each.table("fitted")[-599:].reset_index() for each in members]
    densities = [
        student(0, table["variance"], estimates(each)["nu"]).pdf(table["residual"])
        for each, table in zip(members, tables, strict=True)
    ]
    assert result.loglik == pytest.approx(np.log(np.mean(densities, axis=0)).sum(), abs=1e-8)
    spread = ((tables[0]["residual"] - tables[1]["residual"]) / 2) ** 2
    expected = (tables[0]["variance"] + tables[1]["variance"]) / 2 + spread
    assert result.table("fitted")["variance"].to_numpy() == pytest.approx(expected.to_numpy())


def test_a_stored_one_forecasts_the_mixtures_quantile(tmp_path):
    regimevol.fit(MIXED, out=tmp_path)
    found = regimevol.forecast(str(tmp_path / "mixed")).scenarios["base"]
    assert found == regimevol.forecast(MIXED).scenarios["base"]
    chances = []
    for member in map(regimevol.fit, MEMBERS):
        own = regimevol.forecast(member).scenarios["base"]
        chances.append(
            student(own["mean"][0], own["variance"][0], estimates(member)["nu"]).cdf(found["VaR"]["0.01"][0])
        )
    assert np.mean(chances) == pytest.approx(0.01, abs=1e-9)


def test_the_flag_gives_the_same_mixture_and_the_losses_follow_their_formulas():
    keys = {"backtest": {"last": 60, "levels": [0.05]}}
    result = regimevol.backtest([{**each, **keys} for each in MEMBERS], combine=True)
    rows, mixed = dict(list(result.table().groupby("model"))), regimevol.backtest({**MIXED, **keys}).table()
    for column in ("mean", "variance", "VaR.0.05", "ES.0.05", "log_loss"):
        assert rows["average"][column].to_numpy() == pytest.approx(mixed[column].to_numpy(), rel=1e-6)
    own, scores = rows["m0"], result.models[0]
    nu = estimates(regimevol.fit({**MEMBERS[0], "sample": {"last": 540, "end": str(own["origin"].iloc[0].date())}}))[
        "nu"
    ]
    assert scores["log_loss"] == pytest.approx(-student(own["mean"], own["variance"], nu).logpdf(own["value"]).mean())
    gaps = own["value"] - own["VaR.0.05"]
    assert scores["VaR"]["0.05"]["pinball"] == pytest.approx(np.maximum(0.05 * gaps, -0.95 * gaps).mean())
    assert {"log_loss", "pinball"} < {test["loss"] for test in result.tests}
    assert {"by_log_loss", "by_pinball"} < set(result.confidence_set)


def test_the_log_loss_of_a_sum_is_that_of_its_density():
    spec = {**BASE, "distribution": "normal", "variance": "constant", "forecast": {"paths": 100_000, "shocks": "model"}}
    result = regimevol.backtest({**spec, "backtest": {"last": 12, "horizon": 3, "cumulative": True}})
    rows = result.table()
    expected = -stats.norm(rows["mean"], np.sqrt(rows["variance"])).logpdf(rows["sum"]).mean()
    assert result.models[0]["log_loss"] == pytest.approx(expected, abs=0.02)


def test_an_explicit_distribution_replaces_that_of_auto():
    own = {key: value for key, value in BASE.items() if key != "distribution"}
    assert (
        min(value for name, value in estimates(regimevol.fit({**own, "variance": "auto"})).items() if "nu" in name) >= 3
    )
    assert not {"nu", "m2.nu"} & set(regimevol.fit({**own, "variance": "auto", "distribution": "normal"}).parameters)


def test_a_script_that_reads_inits_fit_keeps_its_keys(tmp_path):
    regimevol.init(shipped("wti.csv"), out=tmp_path, overrides={"sample.last": 800})
    assert "variance: auto" in (tmp_path / "wti.yaml").read_text()
    for _ in range(2):
        regimevol.fit(tmp_path / "wti.yaml", out=tmp_path)
    stored, plain = (
        json.loads((tmp_path / "wti" / "fit.json").read_text()),
        regimevol.fit({**BASE, "distribution": "normal"}),
    )
    assert set(plain.to_dict()) <= set(stored) and set(plain.parameters) <= set(stored["parameters"])
    assert set(plain.table("fitted")) <= set(pd.read_csv(tmp_path / "wti" / "fitted.csv"))


def test_it_is_stable_only_where_every_member_is():
    explosive = {"parameters": {"mu": 0, "omega": 0.1, "alpha1": 0.1, "beta1": 0.95, "nu": 8}}
    found = regimevol.stability({**BASE, "combine": [{}, explosive]}).to_dict()
    assert [each["stable"] for each in found["members"]] == [True, False] and found["stable"] is False


def test_a_backtest_reports_each_market():
    spec = {
        "data": {"oil": returns_of(shipped("crude_monthly.csv"))}, "backtest": {"last": 60},
        "for_each": {"series": "oil", "columns": ["brent", "wti"]},
    }  # fmt: skip
    batch = regimevol.backtest([{**spec, "name": "t", "distribution": "t"}, {**spec, "name": "normal"}])
    leads = [each.models[1]["log_loss"] - each.models[0]["log_loss"] for each in batch.results.values()]
    assert batch.table()["log_loss_lead"].tolist() == pytest.approx(leads) and len(leads) == 2


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"combine": [{}, {"variance": "grach"}]}, "member 2: variance.*`garch`"),
        ({"combine": [{}, {"sample": {"last": 5}}]}, "member 2: `sample` is no key that a member may change"),
        ({"combine": [{}, {"variance": "auto"}]}, "member 2 is `auto`"),
        ({"combine": [{}]}, "at least 2"),
        ({"variance": "auto", "parameters": {"m3.phi1": 0.9}}, "there are 2 members"),
        ({"variance": "auto", "target": ["wti", "b"], "data": {"wti": BASE["data"]["wti"], "b": BASE["data"]["wti"]}},
         "`auto` is not supported with several series"),
    ],
)  # fmt: skip
def test_refusals(keys, message):
    with pytest.raises(SpecError, match=message):
        regimevol.check({**BASE, **keys})


@pytest.mark.parametrize("axes", [("alpha1", "beta1"), ("m2.gamma1", "m2.beta1")])
def test_a_region_is_that_of_the_member_that_it_names(axes):
    def region(spec, x, y):
        return regimevol.stability({**spec, "stability": {"region": {"x": x, "y": y, "points": 3}}}).to_dict()["region"]

    alone = region(MEMBERS["m2" in axes[0]], *(name.removeprefix("m2.") for name in axes))
    assert region(MIXED, *axes) == {**alone, "x": axes[0], "y": axes[1]}


def test_a_night_on_which_factors_join_says_so(tmp_path):
    spec = {**BASE, "name": "m", "variance": "auto", "checks": {"max_shift": 0.001}}
    assert "factor_left_out" in codes(regimevol.fit({**spec, "sample": {"last": 355}}, out=tmp_path))
    with pytest.raises(regimevol.CheckError, match=r"The model has changed, and now also has f\.path"):
        regimevol.fit({**spec, "sample": {"last": 365}}, out=tmp_path)
