"""Models under different transforms, ranked by the price."""

import numpy as np
import pytest

import regimevol
from regimevol.errors import SpecError
from regimevol.render import as_text
from tests.power.markets import LEVELS, daily, with_series

PRICES = daily()
RETURNS = {"name": "returns", "data": {"power": {"transform": "asinh_return"}}}
AS_IT_IS = {**with_series(LEVELS, transform="none"), "name": "plain"}


def run(specs, prices=PRICES, combine=False, **keys):
    return regimevol.backtest(specs, prices, combine=combine, overrides={"backtest": keys, "forecast.paths": 5000})


def test_each_window_settles_its_own_unit():
    keys = {"last": 200, "refit_every": 100, "window": 300}
    days = run([LEVELS], **keys).table()
    units = np.repeat([PRICES[400:700].abs().median(), PRICES[500:800].abs().median()], 100)
    assert np.array_equal(days["unit.power"], units) and np.allclose(days["value"], np.arcsinh(PRICES[700:] / units))
    later = run([LEVELS], PRICES.where(np.arange(900) < 850, 5 * PRICES), **keys).table()
    assert np.array_equal(later["price.0.01"][:151], days["price.0.01"][:151])


@pytest.mark.parametrize("horizon", [1, 4])
@pytest.mark.parametrize(
    "spec", [LEVELS, RETURNS, with_series(LEVELS, scale=-1), {**LEVELS, "positions": {"power": -5}}], ids=range(4)
)
def test_a_days_price_is_the_forecasts(spec, horizon):
    row = run([spec], last=1, horizon=horizon).table().iloc[0]
    ahead = regimevol.forecast(spec, PRICES[:-horizon], overrides={"forecast.horizon": horizon}).scenarios["base"]
    assert row["price"] == PRICES.iloc[-1]
    for level, steps in ahead["price"].items():
        assert row[f"price.{level}"] == pytest.approx(steps[-1], abs=1e-6 + 8 * ahead["std_error"]["price"][level][-1])


def test_models_under_different_transforms_are_ranked_by_the_price():
    result = run([RETURNS, LEVELS, AS_IT_IS], last=400, levels=[0.05, 0.95])
    for model, (_, days) in zip(result.models, result.table().groupby("model", sort=False), strict=True):
        for level, own in model["VaR"].items():
            misses, share = PRICES[500:].to_numpy() - days[f"price.{level}"], float(level)
            assert own["price_pinball"] == pytest.approx(np.maximum(share * misses, (share - 1) * misses).mean())
            assert own["price_hits"] == own["hits"] == ((misses < 0) == (share < 0.5)).sum()
        assert model["price_pinball"] == pytest.approx(sum(own["price_pinball"] for own in model["VaR"].values()))
    assert result.winner != "returns" and "returns" not in result.confidence_set["models"]
    assert [result.confidence_set["loss"], *(each["loss"] for each in result.tests)] == ["price_pinball"] * 4
    text = " ".join(as_text(result.to_dict()).split())
    assert "wins on the pinball loss of the price" in text and "QLIKE and MSE do not compare" in text


def test_a_mixture_has_prices_too_but_needs_one_transform():
    rival = {**LEVELS, "name": "normal", "distribution": "normal"}
    result = run([LEVELS, rival], combine=True, last=30)
    quantiles = result.table().pivot(index="date", columns="model", values="price.0.05")
    assert result.confidence_set["loss"] == "qlike"
    members = quantiles[["model", "normal"]]
    assert quantiles["average"].between(members.min(axis=1) - 1e-6, members.max(axis=1) + 1e-6).all()
    with pytest.raises(SpecError, match="`--combine` cannot mix"):
        run([LEVELS, RETURNS], combine=True, last=30)


def test_other_prices_are_still_refused():
    other = {"name": "other", "data": {"gas": {"transform": "diff"}}}
    with pytest.raises(SpecError, match="no one price"):
        run([RETURNS, other], {"power": PRICES, "gas": PRICES + 1}, last=30)
