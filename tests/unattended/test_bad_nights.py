"""False prices, lost rows and edited specs, under every engine."""

import ast
import datetime as dt
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import regimevol
from regimevol.cli.app import ORDER
from regimevol.data.business_days import business_days_between
from regimevol.fitting import guards
from regimevol.spec import load_spec
from regimevol.spec.warning_codes import ABOUT_THE_RUN, CODES
from tests.support import ROOT, codes, returns_of, shipped
from tests.unattended.nights import cli, contents, history, write_prices, write_spec

ENGINES = {
    "observed": {},
    "hidden": {"variance": "constant", "regimes": {"kind": "markov", "states": 2}},
    "several": {"target": ["price", "other"], "data": {"other": returns_of("prices.csv", column="other")}},
}
COLUMNS = ("price", "other")


def night(rows, changed=None):
    write_prices("prices.csv", rows, changed=changed, columns=COLUMNS)


def desk_with(engine="observed", **checks):
    night(800)
    write_spec("gas.yaml", series={"column": "price"}, checks=checks, forecast={"paths": 1000}, **ENGINES[engine])
    assert cli("fit", "gas.yaml").exit_code == cli("forecast", "results/gas").exit_code == 0
    return contents("results")


def stored():
    return {name: content for name, content in contents("results").items() if "failed" not in name}


def stored_codes(command):
    return {each["code"] for each in json.loads(Path(f"results/gas/{command}.json").read_text())["warnings"]}


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("rows", [801, 804], ids=["newest", "followed"])
def test_a_false_price_fails_max_move_until_it_is_accepted(desk, engine, rows):
    before = desk_with(engine, max_move=8)
    night(rows, dict.fromkeys(range(800, rows), 10))
    calls = [("forecast", "results/gas"), ("forecast", "gas.yaml"), ("fit", "gas.yaml")]
    for call in calls:
        done = cli(*call)
        assert done.exit_code == 5 and "checks.max_move failed" in done.output and "on 2002-03-11" in done.output
    assert stored() == before
    for call in calls[::2]:
        done = cli(*call, "--accept")
        assert done.exit_code == 0 and "[extreme_move]" in done.output
        # Whether an older row is new depends on the last run, which the JSON must not.
        assert ("extreme_move" in stored_codes(call[0])) is (rows == 801)
    assert history("results/gas")[-1]["accepted"]


def test_an_accepted_move_does_not_fail_the_next_night(desk):
    desk_with(max_move=8)
    night(801, {800: 2})
    assert cli("report", "results/gas").exit_code == 5
    assert cli("forecast", "results/gas", "--accept").exit_code == 0
    night(802, {800: 2, 801: 2})
    done = cli("forecast", "results/gas", "--quiet")
    # The price has doubled, so its range is rightly far beyond all history.
    assert (done.exit_code, re.findall(r"\[(\w+)\]$", done.output, re.M)) == (0, ["price_beyond_history"])


def test_a_false_revision_of_yesterdays_price_is_new_too(desk):
    desk_with(max_move=8)
    night(801, {799: 10, 800: 10})
    for call in ("forecast", "results/gas"), ("fit", "gas.yaml"):
        done = cli(*call)
        assert done.exit_code == 5 and "on 2002-03-10" in done.output


def test_a_move_is_measured_by_a_fit_that_has_not_seen_it():
    """Among 50 values, none can be 8 of their own standard deviations from their mean."""
    values = np.append(np.random.default_rng(0).standard_normal(49), 30)
    result = regimevol.forecast({"variance": "constant"}, values)
    assert "extreme_move" in codes(result) & codes(regimevol.fit({"variance": "constant"}, values))
    assert result.extreme_moves[0]["size"] == pytest.approx((30 - values[:-1].mean()) / values[:-1].std(), rel=1e-4)
    with pytest.raises(regimevol.CheckError, match="in row 50"):
        regimevol.fit({"variance": "constant", "checks": {"max_move": 25}}, values)
    assert regimevol.fit({"variance": "constant", "checks": {"max_move": 40}}, values).converged


@pytest.mark.parametrize("engine", ENGINES)
def test_lost_rows_warn_and_can_be_fatal(desk, engine):
    before = desk_with(engine)
    night(798)
    for call in ("forecast", "results/gas"), ("forecast", "gas.yaml"), ("fit", "gas.yaml"):
        done = cli(*call, "--set", "checks.fail_on=[sample_shrank]", "--accept")
        assert done.exit_code == 5 and "ends at 2002-03-08, and that of the stored result at 2002-03-10" in done.output
    assert stored() == before
    for call in ("forecast", "results/gas"), ("fit", "gas.yaml"):
        done = cli(*call, "--quiet")
        assert done.exit_code == 0 and "[sample_shrank]" in done.output and "sample_shrank" not in stored_codes(call[0])
    assert all("sample_shrank" in str(run["warnings"]) for run in history("results/gas")[1:])


def test_a_file_that_lost_its_oldest_rows_warns(desk):
    desk_with()
    lines = Path("prices.csv").read_text().splitlines(keepends=True)
    Path("prices.csv").write_text("".join([lines[0], *lines[300:]]))
    assert "has 500 observations" in cli("fit", "gas.yaml", "--quiet").output


@pytest.mark.parametrize("command", sorted(set(ORDER) - {"init", "check", "schema"}))
def test_fail_on_stops_every_command_before_it_stores(desk, command, monkeypatch):
    monkeypatch.setattr("regimevol.render.figures.catalogue", list)
    keys = {
        "series": {"drop": ["1990-01-01"]}, "checks": {"fail_on": "drop_unused"}, "ignore_warnings": ["drop_unused"],
        "select": {"candidates": {"variance": ["garch", "constant"]}}, "backtest": {"last": 30},
        "changepoint": {"bootstrap": 0},
    }  # fmt: skip
    specs = [write_spec("gas.yaml", **keys), write_spec("flat.yaml", variance="constant", **keys)]
    done = cli(command, *specs[: 1 + (command == "compare")])
    assert done.exit_code == 5 and "[drop_unused]" in done.output
    assert not stored()


def test_fail_on_knows_the_warnings_of_the_source():
    calls = (node for path in (ROOT / "regimevol").rglob("*.py") for node in ast.walk(ast.parse(path.read_text())))
    firsts = [node.args[0] for node in calls if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Notice"]
    assert {each.value for each in firsts if isinstance(each, ast.Constant)} - {*CODES, *ABOUT_THE_RUN} == set()
    with pytest.raises(regimevol.SpecError, match="Did you mean `data_changed`"):
        load_spec({"checks": {"fail_on": ["data_change"]}})


def test_business_days_agree_with_a_count_of_hours():
    hours = pd.date_range("2024-03-01", periods=400, freq="h")
    for first, last in np.sort(np.random.default_rng(0).integers(400, size=(200, 2))):
        start, end = (np.datetime64(hours[at], "s") for at in (first, last))
        expected = (hours[first:last].day_of_week < 5).sum() / 24
        assert business_days_between(start, end) == pytest.approx(expected) == -business_days_between(end, start)


@pytest.mark.parametrize(
    ("newest", "today", "code"), [(1, 4, 0), (1, 3, 0), (1, 5, 5), (7, 8, 0), (7, 9, 5), (7, 11, 5), (6, 8, 5)]
)
def test_max_age_in_business_days(desk, monkeypatch, newest, today, code):
    """The 1st and the 8th of March 2024 are Fridays."""
    write_prices("prices.csv", end=dt.date(2024, 3, newest))
    monkeypatch.setattr(guards, "_local_now", lambda spec: np.datetime64(f"2024-03-{today:02}T06:00:00"))
    assert cli("fit", "gas.yaml", "--set", "checks.max_age=1bd").exit_code == code


def test_a_stored_fit_says_that_its_spec_has_changed(desk):
    Path("base.yaml").write_text("variance: garch\n")
    write_spec("gas.yaml", extends="base.yaml")
    assert cli("fit", "gas.yaml", "--set", "distribution=t", "--set", "sample.last=500").exit_code == 0
    Path("base.yaml").write_text("variance: {kind: garch}  # the same\n")
    assert cli("forecast", "results/gas", "--horizon", 2, "--quiet").output == ""
    Path("base.yaml").write_text("variance: gjr\n")
    done = cli("forecast", "results/gas", "--quiet")
    assert done.exit_code == 0 and "gas.yaml has changed since the fit, in `variance.kind`." in done.output
    assert "spec_changed" in codes(regimevol.forecast("results/gas/fit.json")) - stored_codes("forecast")
    Path("gas.yaml").unlink()
    assert cli("forecast", "results/gas", "--quiet").output == ""


@pytest.mark.parametrize(("file", "age"), [(shipped("wti.csv"), "1bd"), ("prices.csv", "1d")])
def test_the_checks_of_init_are_ready_to_switch_on(desk, file, age):
    text = regimevol.init(file).text
    Path("on.yaml").write_text(re.sub(r"^# (?=checks:|  )", "", text, flags=re.MULTILINE))
    checks = load_spec("on.yaml").checks
    assert (checks.max_age, checks.max_move, "sample_shrank" in checks.fail_on) == (age, 8, True)
