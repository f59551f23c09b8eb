"""A quiet run that has nothing new to say prints nothing."""

import json

import pytest

from regimevol.errors import Notice
from regimevol.results.repeats import repeated
from tests.unattended.nights import cli, write_prices, write_spec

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
