"""With positions, the text and the report lead with money."""

import pytest

import regimevol
from regimevol.render import as_text
from regimevol.render.numbers import money
from tests.support import returns_of, run_cli, shipped

BOOK = {"positions": {"wti": 200_000}, "currency": "USD"}


def flat(text):
    return " ".join(text.split())


def findings(report):
    return {each["topic"]: each["text"] for each in report.findings}


@pytest.mark.parametrize(
    ("amount", "text"),
    [(-6_740_000.4, "-6,740,000 EUR"), (999.7, "1,000 EUR"), (0.01234, "0.0123 EUR"), (-0.0, "0 EUR")],
)
def test_money_has_separators_and_its_currency(amount, text):
    assert money(amount, "EUR") == text


def test_the_loss_its_change_and_the_light_come_first(write_spec, only):
    only("forecast_fan", "forecast_prices")
    spec = write_spec(**BOOK, backtest={"last": 250})
    before = regimevol.forecast(spec, out="results", overrides={"sample.end": "2019-01-02"})
    text = flat(run_cli("forecast", spec).stdout)
    light = regimevol.backtest([spec], out="results").models[0]["VaR"]["0.01"]["traffic_light"]
    report = regimevol.report(spec, out="results")
    old, new = (
        -each["base"]["pnl"]["VaR"]["0.01"][0] for each in (before.scenarios, report.results["forecast"]["scenarios"])
    )
    change = f"{'up' if new > old else 'down'} by {abs(new - old):,.0f} USD"
    assert (
        text.index(f"1% VaR {new:,.0f}")
        < text.index(change)
        < text.index("published 1% VaR is")
        < text.index("Scenario")
    )
    said = findings(report)
    assert list(said)[:3] == ["Loss", "Change", "Traffic light"]
    assert f"loses more than {new:,.0f} USD in 1 day" in said["Loss"] and change in said["Change"]
    assert f"In the backtest the 1% VaR is {light['zone']}" in said["Traffic light"]
    assert report.html.index(f"{new:,.0f} USD") < report.html.index('class="findings"')
    captions = {each["file"]: each["caption"] for each in report.figures}
    assert "book's gain" in captions["figures/forecast_fan.png"] and "figures/forecast_prices.png" in captions


def test_a_book_of_several_shows_contributions_and_no_fixed_mix(write_spec, no_figures):
    data = {"wti": returns_of("wti.csv"), "gas": returns_of(shipped("simulated_gas.csv"))}
    spec = write_spec(data=data, target=["wti", "gas"], positions={"wti": 1000, "gas": -2000}, currency="USD")
    report = regimevol.report(spec)
    part = -report.results["forecast"]["scenarios"]["base"]["contributions"]["gas"]["ES"]["0.01"][0]
    assert f"gas adds {part:,.0f} USD" in findings(report)["Contributions"]
    assert "portfolio" not in report.text.lower() and "regimevol backtest" in findings(report)["Traffic light"]


@pytest.mark.parametrize(
    "change", [{"positions": {"wti": -200_000}}, {"currency": "EUR"}, {"forecast.scenarios.slump.shock.wti": -0.3}]
)
def test_stored_results_of_another_book_are_not_used(write_spec, no_figures, change):
    forecast = {"paths": 1000, "scenarios": {"slump": {"shock": {"wti": -0.1}}}}
    spec = write_spec(**BOOK, forecast=forecast, backtest={"last": 100})
    regimevol.forecast(spec, out="results")
    regimevol.backtest([spec], out="results")
    if "forecast.scenarios.slump.shock.wti" in change:
        forecast, change = {**forecast, "scenarios": {"slump": {"shock": {"wti": -0.3}}}}, {}
    report = regimevol.report(write_spec(**BOOK | change, forecast=forecast), out="results")
    status = {each["part"]: each["status"] for each in report.sources}
    assert (status["forecast"], status["backtest"]) == ("computed", "stale" if change else "stored")


def test_scenarios_show_their_inputs_and_tails_say_who_loses(write_spec):
    forecast = {"horizon": 2, "paths": 500, "scenarios": {"cold": {"values": [-4, -9.5]}}}
    result = regimevol.forecast(write_spec(regimes={"kind": "bands", "by": "temp", "edges": [5]}, forecast=forecast))
    text = flat(as_text(result.to_dict()))
    assert "temp -4, -9.5" in text and "A long loses at 1% and 5%, and a short loses at 95% and 99%." in text
    assert "in log return × 100" in text and "Volatility a year" in text


def test_a_book_without_a_level_of_loss_says_so(write_spec, no_figures):
    report = regimevol.report(write_spec(**BOOK, forecast={"paths": 500, "levels": [0.99]}))
    assert "No level lies in the tail of losses" in report.text
