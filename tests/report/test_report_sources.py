"""Which results a report uses, and what it says about the others."""

import json
import os
from pathlib import Path

import pytest

import regimevol
from tests.support import codes

pytestmark = pytest.mark.usefixtures("no_figures")
BANDS = {"kind": "bands", "by": "temp", "edges": [10]}


def statuses(result):
    return {each["part"]: each["status"] for each in result.sources}


def edit_prices(change):
    lines = Path("wti.csv").read_text().splitlines()
    Path("wti.csv").write_text("\n".join(change(lines)) + "\n")


@pytest.fixture
def folder(write_spec):
    regimevol.fit(write_spec(), out="out")
    regimevol.forecast("out/oil/fit.json", out="out", overrides={"forecast.horizon": 3})
    regimevol.stability("out/oil/fit.json", out="out")
    return "out/oil"


@pytest.mark.parametrize("source", ["out/oil", "out/oil/fit.json", "oil.yaml", "out"])
def test_results_that_belong_are_used(folder, source):
    for command in (regimevol.changepoint, regimevol.describe):
        command("oil.yaml", out="out")
    regimevol.simulate("out/oil/fit.json", out="out")
    result = regimevol.report(source, out="out")
    stored = {part for part, status in statuses(result).items() if status == "stored"}
    assert stored >= {"forecast", "stability", "changepoint", "describe", "simulate"}
    assert result.results["forecast"]["horizon"] == 3
    assert max(map(len, result.text.splitlines())) <= 80


def test_missing_results_are_computed_and_nothing_is_written_unasked(write_spec):
    result = regimevol.report(write_spec())
    assert statuses(result) == dict.fromkeys(("fit", "forecast", "stability", "changepoint"), "computed")
    assert result.results["forecast"]["scenarios"] == regimevol.forecast("oil.yaml").scenarios
    assert sorted(os.listdir()) == ["chicago_temperature.csv", "oil.yaml", "wti.csv"]


def test_results_of_an_earlier_fit_are_not_shown(folder, write_spec):
    regimevol.simulate("out/oil/fit.json", out="out")
    regimevol.fit(write_spec(variance="gjr"), out="out")
    result = regimevol.report(folder)
    assert statuses(result).items() >= {"forecast": "computed", "stability": "computed", "simulate": "stale"}.items()
    assert "simulate" not in result.results and "stale_result" in codes(result)
    assert "forecast.json was not used, since it is not from this fit" in " ".join(result.text.split())


def test_a_forecast_from_before_the_newest_row_is_made_again(folder):
    edit_prices(lambda lines: [*lines, "2019-01-04,60"])
    result = regimevol.report(folder)
    assert result.latest["date"] == result.results["forecast"]["origin"] == "2019-01-04"
    assert statuses(result)["stability"] == "stored"


def test_a_revised_newest_price_outdates_the_forecast(folder):
    edit_prices(lambda lines: [*lines, "2019-01-04,60"])
    regimevol.forecast("out/oil/fit.json", out="out")
    edit_prices(lambda lines: [*lines[:-1], "2019-01-04,47"])
    assert regimevol.report(folder).results["forecast"]["last_price"] == 47


def test_an_override_is_not_answered_from_the_shelf(folder):
    assert regimevol.report(folder, overrides={"forecast.horizon": 7}).results["forecast"]["horizon"] == 7


def test_results_from_other_data_are_left_out(write_spec):
    spec = write_spec()
    regimevol.backtest(spec, out="out", overrides={"backtest.last": 100})
    regimevol.changepoint(spec, out="out")
    assert statuses(regimevol.report(spec, out="out"))["backtest"] == "stored"
    edit_prices(lambda lines: [*lines[:-1], "2019-01-03,50"])
    result = regimevol.report(spec, out="out")
    assert statuses(result).items() >= {"backtest": "stale", "changepoint": "computed"}.items()


@pytest.mark.parametrize("damage", ["csv", "json", "key"])
def test_a_damaged_result_is_made_again(folder, damage):
    document = json.loads(Path(folder, "forecast.json").read_text())
    del document["scenarios"]["base"]["VaR"]
    file, text = {"csv": ("csv", "x"), "json": ("json", "{"), "key": ("json", json.dumps(document))}[damage]
    Path(folder, f"forecast.{file}").write_text(text)
    result = regimevol.report(folder)
    assert statuses(result)["forecast"] == "computed" and "damaged" in result.text


def test_without_its_data_a_folder_still_gives_what_was_stored(folder):
    before = regimevol.report(folder)
    os.remove("wti.csv")
    result = regimevol.report(folder)
    assert statuses(result) == dict.fromkeys(("fit", "forecast", "stability"), "stored")
    assert "data_unavailable" in codes(result) and result.findings == before.findings[:4]


def test_a_part_that_cannot_be_made_is_named(write_spec):
    scenarios = {"cold": {"file": "absent.csv"}}
    result = regimevol.report(write_spec(regimes=BANDS, forecast={"scenarios": scenarios}))
    assert statuses(result)["forecast"] == "missing" and "absent.csv" in result.text
    assert "part_missing" in codes(result) and "Stability" in [each["topic"] for each in result.findings]


def test_old_data_fails_the_check_and_a_failed_refit_is_told(folder, write_spec):
    with pytest.raises(regimevol.CheckError):
        regimevol.fit(write_spec(checks={"max_age": "5d"}), out="out")
    assert "last_run_failed" in codes(regimevol.report(folder))
    with pytest.raises(regimevol.CheckError):
        regimevol.report("oil.yaml", out="out")
    assert not Path(folder, "report.html").exists()


def test_the_printed_spec_repeats_the_run(write_spec):
    first = regimevol.report(write_spec(regimes=BANDS, variance="gjr", mean={"ar": 1}, seed=4), out="out")
    Path("out/oil/again.yaml").write_text(first.text[first.text.rindex("\nname: oil") :])
    again = regimevol.report("out/oil/again.yaml")
    assert again.results == first.results


def test_several_models_keep_a_stored_comparison_only_if_it_is_theirs(write_spec):
    sample = {"start": "2012-01-01", "end": "2016-08-26"}
    specs = [write_spec("plain", sample=sample), write_spec("bands", sample=sample, regimes=BANDS)]
    compared = regimevol.compare(specs, out="out")
    result = regimevol.report(specs, out="out")
    assert statuses(result) == {"compare": "stored"} and Path("out/report.html").exists()
    assert result.findings[0]["text"].startswith(f"{compared.best['bic']} has the lowest BIC")
    write_spec("plain", sample=sample, distribution="t")
    assert statuses(regimevol.report(specs, out="out")) == {"compare": "computed"}


def test_models_of_different_samples_are_shown_but_not_ranked(write_spec):
    result = regimevol.report([write_spec("long"), write_spec("short", sample={"start": "2014-01-01"})])
    assert [each["name"] for each in result.models] == ["long", "short"]
    assert "part_missing" in codes(result) and "Fit" not in [each["topic"] for each in result.findings]


@pytest.mark.parametrize("source", [[], "absent.yaml", "empty"])
def test_nothing_to_report_is_refused(write_spec, source):
    os.mkdir("empty")
    with pytest.raises(regimevol.SpecError):
        regimevol.report(source)
