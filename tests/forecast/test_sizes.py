"""Forecasts and simulations that are large, or too large."""

import errno
import tempfile
import tracemalloc

import pytest

import regimevol
from regimevol.analysis.forecast import stepping
from tests.support import ROOT

STORED = ROOT / "tests" / "release" / "format_1" / "stored"
LONG_LAG = {
    "mean": {"ar": [1, 24, 8760]},
    "parameters": {"mu": 0, "ar1": 0.3, "ar24": 0.2, "ar8760": 0.1, "omega": 1, "alpha1": 0.1, "beta1": 0.8},
}


@pytest.mark.parametrize("shocks", ["model", "empirical"])
@pytest.mark.parametrize("name", ["observed", "hidden", "several", "prefiltered"])
def test_paths_that_take_turns_give_the_same_figures(name, shocks, monkeypatch):
    # 200 paths are drawn 200 steps at a time, so that the two axes are equally long.
    overrides = {"forecast": {"horizon": 205, "paths": 200, "shocks": shocks}}
    if name == "observed":
        overrides["forecast"]["scenarios"] = {"turning": {"regimes": [1, 2, 2, 1, 1] * 41}}
    at_once = regimevol.forecast(STORED / name, overrides=overrides).to_dict()
    monkeypatch.setattr(stepping, "PAST_BYTES", 1000)
    monkeypatch.setattr(stepping, "SPOOL_BYTES", 10_000)
    assert regimevol.forecast(STORED / name, overrides=overrides).to_dict() == at_once


def test_a_long_lag_is_not_held_for_every_path():
    tracemalloc.start()
    try:
        regimevol.forecast(LONG_LAG, overrides={"forecast": {"horizon": 2, "paths": 3000}})
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 3000 * 8760 * 8 / 4


def test_a_full_temporary_folder_is_named(monkeypatch):
    def full(**_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(stepping, "SPOOL_BYTES", 1000)
    monkeypatch.setattr(tempfile, "TemporaryFile", full)
    with pytest.raises(regimevol.OutputError, match=r"No space left.*TMPDIR"):
        regimevol.forecast(LONG_LAG)


@pytest.mark.parametrize(("model", "paths"), [(LONG_LAG, 20_000_000), (STORED / "several", 13_000_000)])
def test_too_many_paths_are_refused_with_the_most_that_will_do(model, paths):
    with pytest.raises(regimevol.SpecError, match=r"forecast.paths: .* Use at most \d"):
        regimevol.forecast(model, overrides={"forecast.paths": paths})


def test_the_row_limit_holds_where_n_is_the_samples_length():
    with pytest.raises(regimevol.SpecError, match="`n` is the sample's length, 8,320"):
        regimevol.simulate(ROOT / "specs" / "wti.yaml", overrides={"simulate.paths": 1_000_000})
