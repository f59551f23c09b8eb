import datetime as dt
import json
import os
from pathlib import Path

import numpy as np
import pytest

import regimevol
from tests.unattended.nights import RESULT_FILES, cli, contents, history, write_prices, write_spec

pytestmark = pytest.mark.usefixtures("desk")
FOLDER = "results/gas"


def refit(**keys):
    return regimevol.fit(write_spec("gas.yaml", **keys), out="results")


@pytest.mark.parametrize(("days", "code"), [(0, 0), (5, 0), (6, 5)])
def test_max_age_counts_whole_days(days, code):
    write_prices("prices.csv", end=dt.date.today() - dt.timedelta(days))
    assert cli("fit", write_spec("gas.yaml", checks={"max_age": "5d"})).exit_code == code
    assert os.path.exists(f"{FOLDER}/fit.json") == (code == 0)


def test_max_age_is_of_the_newest_observation_used_and_needs_dates():
    write_prices("prices.csv", end=dt.date.today())
    spec = write_spec("gas.yaml", checks={"max_age": "5d"}, sample={"end": str(dt.date.today() - dt.timedelta(30))})
    with pytest.raises(regimevol.CheckError, match="max_age"):
        regimevol.fit(spec)
    with pytest.raises(regimevol.SpecError, match="no dates"):
        regimevol.fit({"checks": {"max_age": "5d"}}, data=np.random.default_rng(0).standard_normal(500))


def test_max_age_applies_to_a_forecast_from_a_stored_fit():
    write_prices("prices.csv", end=dt.date.today())
    refit(checks={"max_age": "5d"})
    assert cli("forecast", FOLDER).exit_code == 0
    Path("prices.csv").write_text("\n".join(Path("prices.csv").read_text().splitlines()[:-10]))
    assert cli("forecast", FOLDER).exit_code == 5


def test_an_explosive_model_fails_the_stable_check():
    refit(checks={"stable": True})
    before = contents("results")
    run = cli("fit", "gas.yaml", "--set", "parameters={alpha1: 0.5, beta1: 0.95}", "--accept")
    assert (run.exit_code, "explosive" in run.stderr) == (5, True)
    assert contents("results").items() > before.items()


def test_max_shift_holds_back_a_jump_until_it_is_accepted():
    old = refit(checks={"max_shift": 3})
    before = contents("results")
    write_prices("prices.csv", changed=dict.fromkeys(range(300, 800, 2), 1.3))
    run = cli("fit", "gas.yaml")
    assert (run.exit_code, "--accept" in run.stderr, run.stdout) == (5, True, "")
    failed = json.loads((after := contents("results")).pop("gas/fit.failed.json"))
    assert after == before and failed["failure"]["exit_code"] == 5
    for each in history(FOLDER)[-1]["changes"]["parameters"]:
        was = old.parameters[each["name"]]
        assert each["shift"] == (failed["parameters"][each["name"]]["estimate"] - was.estimate) / was.std_error
    assert cli("fit", "gas.yaml", "--accept").exit_code == 0
    assert cli("fit", "gas.yaml").exit_code == 0
    assert set(os.listdir(FOLDER)) == RESULT_FILES
    outcomes = [(each["outcome"], each["accepted"]) for each in history(FOLDER)]
    assert outcomes == [("ok", False), ("check_failed", False), ("ok", True), ("ok", False)]


def test_a_damaged_last_fit_is_replaced_with_a_warning_that_the_shift_was_not_checked():
    refit(checks={"max_shift": 3})
    before = contents("results")
    Path(FOLDER, "fit.json").write_text("{")
    run = cli("fit", "gas.yaml")
    assert (run.exit_code, "[shift_not_checked]" in run.stderr) == (0, True)
    assert contents("results") == before


def test_no_optimum_keeps_the_earlier_result_and_the_attempt():
    refit()
    before = contents("results")
    assert cli("fit", "gas.yaml", "--set", "estimation={max_iterations: 1, starts: 1}").exit_code == 4
    after = contents("results")
    assert json.loads(after.pop("gas/fit.failed.json"))["converged"] is False
    assert after == before and history(FOLDER)[-1]["outcome"] == "not_converged"


def test_a_refit_reports_what_changed_and_its_files_do_not_depend_on_it():
    assert "Changes since" not in cli("fit", "gas.yaml").stdout
    assert "Parameters    unchanged" in cli("fit", "gas.yaml").stdout
    write_prices("prices.csv", rows=803, changed={100: 1.2})
    report = cli("fit", "gas.yaml").stdout
    assert "3 after 2002-03-10" in report
    # One false price makes two false returns.
    assert "Revised rows  2: 2000-04-10, 2000-04-11" in report
    assert "omega" in report.partition("Changes since")[2]
    cli("fit", "gas.yaml", "--out", "fresh")
    assert contents("fresh") == contents("results")


def test_a_rolling_window_and_replaced_outliers_are_no_revisions():
    keys = {"sample": {"last": 700}, "series": {"outliers": {"threshold": 3}}}
    refit(**keys)
    write_prices("prices.csv", rows=805)
    changes = refit(**keys).changes
    assert (changes["new_rows"], changes["rows_left_behind"], changes["revised_rows"]) == (5, 5, 0)


def test_rows_that_appear_or_vanish_among_the_old_ones():
    refit()
    assert refit(series={"drop": ["2000-06-01"]}).changes["removed_rows"] == 1
    changes = refit().changes
    assert (changes["inserted_rows"], changes["spec"]) == (1, ["data"])


def test_a_revised_driver_is_noticed():
    keys = {"data": {"level": {"file": "level.csv"}}, "regimes": {"kind": "bands", "by": "level", "edges": [17]}}
    write_prices("level.csv")
    refit(**keys)
    write_prices("level.csv", changed={0: 1, 5: 1.01})
    assert refit(**keys).changes["companions_revised"]
    write_prices("level.csv", changed={5: 0.1})
    assert refit(**keys).changes["regime_changes"] == 1


def test_ignored_warnings_are_not_printed_and_stay_in_the_json():
    assert "[short_sample]" in cli("fit", write_spec("gas.yaml", sample={"last": 9000}), "--quiet").stderr
    run = cli("fit", "gas.yaml", "--quiet", "--set", "ignore_warnings=[short_sample]")
    assert (run.stdout, "short_sample" in run.stderr) == ("", False)
    assert "short_sample" in [each["code"] for each in json.loads(Path(FOLDER, "fit.json").read_text())["warnings"]]
