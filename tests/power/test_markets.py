"""`init`'s own spec on real day-ahead prices."""

import pandas as pd
import pytest
import yaml

import regimevol
from tests.support import reference_file


def own_spec(file):
    result = regimevol.init(reference_file(file))
    return yaml.safe_load(result.text), result.sample["n"]


@pytest.mark.parametrize(
    ("file", "loss"),
    [("power_france_hourly.csv", 2.33), ("power_germany_daily.csv", 0.504), ("power_nordic_daily.csv", 0.202)],
)
def test_the_pinball_loss_is_that_of_garch_t_in_levels(file, loss):
    spec, n = own_spec(file)
    keys = {"last": n // 2, "refit_every": 250, "levels": [0.01, 0.99]}
    assert regimevol.backtest([{**spec, "backtest": keys}]).models[0]["price_pinball"] < 1.05 * loss


def test_paths_of_german_prices_look_like_its_history():
    spec, _ = own_spec("power_germany_daily.csv")
    paths = regimevol.simulate({**spec, "simulate": {"from": "last", "n": 31, "paths": 1000}}).table()
    by_weekday, last = paths.groupby(paths["date"].dt.day_of_week)["price"].median(), paths[paths["t"] == 31]["price"]
    assert by_weekday.idxmin() == 6 and by_weekday[2] > by_weekday[6] + 8
    # The file ends at 2.6.
    assert 25 < last.median() < 45 and paths["price"].max() > 100
    negative = pd.read_csv(reference_file("power_germany_daily.csv"))["value"] < 0
    assert negative[-365:].mean() < (paths["price"] < 0).mean() < negative[-31:].mean()
