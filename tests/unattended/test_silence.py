"""A quiet run that has nothing new to say prints nothing."""

import json

import pandas as pd
import pytest

import regimevol
from regimevol.errors import Notice
from regimevol.results.repeats import repeated
from tests.support import codes, wti_returns
from tests.unattended.nights import PRICES, cli, write_prices, write_spec

# With three lags of each kind, some end on zero.
ON_BOUNDS = {"variance": {"arch_lags": 3, "garch_lags": 3}, "forecast": {"paths": 2000}}


@pytest.mark.parametrize("command", ["fit", "forecast", "stability"])
def test_a_warning_is_printed_on_its_first_night_and_stays_in_the_json(desk, command):
    write_spec("gas.yaml", **ON_BOUNDS)
    assert "[at_bound]" in cli(command, "gas.yaml", "--quiet").stderr
    write_prices("prices.csv", rows=801)
    again = cli(command, "gas.yaml", "--quiet")
    assert (again.exit_code, again.stdout, again.stderr) == (0, "", "")
    stored = json.loads((desk / f"results/gas/{command}.json").read_text())
    assert "at_bound" in [each["code"] for each in stored["warnings"]]
    assert cli(command, "gas.yaml").output.count("On a bound, so") == 1


def test_workers_are_as_silent_and_news_gets_through(desk):
    specs = [write_spec(f"{name}.yaml", **ON_BOUNDS) for name in ("gas", "oil")]
    cli("fit", *specs, "--quiet")
    assert not cli("fit", *specs, "--quiet", "--jobs", 2).output
    write_prices("prices.csv", rows=801, changed={800: 1.6})
    assert cli("fit", *specs, "--quiet").stderr.count("[extreme_move]") == 2


@pytest.mark.parametrize(
    ("code", "before", "after", "is_news"),
    [
        ("many_zeros", "5.1% of 1,200 are zero, up to 2024-01-05.", "5.2% of 1,201 are zero, up to 2024-01-08.", False),
        ("at_bound", "On a bound: alpha1[1].", "On a bound: alpha1[2].", True),
        ("at_bound", "On a bound: p[1,2].", "On a bound: p[1,3].", True),
        ("at_bound", "On a bound: alpha1.", "On a bound: alpha2.", True),
        ("lagging_series", "It ends on 2024-01-05, so 2 rows", "It ends on 2024-01-06, so 2 rows", False),
        ("lagging_series", "It ends on 2024-01-05, so 2 rows", "It ends on 2024-01-05, so 3 rows", True),
    ],
)
def test_what_counts_as_news(code, before, after, is_news):
    assert (not repeated([Notice(code, after)], {"warnings": [{"code": code, "message": before}]})) == is_news


@pytest.mark.parametrize("earlier", [[], None, {}, {"warnings": 3}, {"warnings": [{"code": "filled", "message": 1}]}])
def test_a_damaged_earlier_result_silences_nothing(earlier):
    assert not repeated([Notice("filled", "1")], earlier)


def test_a_target_that_stalls_is_news_every_night_and_a_weekend_is_not(desk):
    write_prices("both.csv", rows=790, columns=("price", "other"))
    other = {"file": "both.csv", "column": "other", "transform": "log_return", "scale": 100}
    write_spec("book.yaml", data={"other": other}, target=["price", "other"])
    for rows in (800, 801):
        write_prices("prices.csv", rows=rows)
        assert f"newest {rows - 790} rows of `price`" in cli("fit", "book.yaml", "--quiet").stderr
    days = pd.date_range("2020-01-06", "2021-01-03")
    power, gas = (pd.Series(wti_returns().to_numpy()[at:][: len(days)], days) for at in (0, 900))
    assert "lagging_series" not in codes(
        regimevol.fit({"target": ["a", "b"]}, {"a": power, "b": gas[days.day_of_week < 5]})
    )


@pytest.mark.parametrize("command", [("fit", "gas.yaml"), ("forecast", "results/gas")])
def test_a_frozen_feed_is_news_until_it_moves(desk, command):
    cli("fit", "gas.yaml")
    for rows, frozen in ((805, 805), (806, 806), (807, 806)):
        write_prices("prices.csv", rows=rows, changed={row: PRICES[799] / PRICES[row] for row in range(800, frozen)})
        printed = cli(*command, "--quiet").stderr
        assert (f"same value for its newest {rows - 800} observations" in printed) == (rows == frozen)
