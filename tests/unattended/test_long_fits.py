import sys

import pytest

from regimevol.cli import long_fits
from regimevol.fitting import effort
from regimevol.models import build_model
from regimevol.spec import load_spec
from tests.unattended.nights import cli

pytestmark = pytest.mark.usefixtures("desk")


def swarch(states, lags):
    return {"variance": {"kind": "swarch", "arch_lags": lags}, "regimes": {"kind": "markov", "states": states}}


@pytest.mark.parametrize(
    ("spec", "cause"),
    [({"mean": {"ar": 1990}}, "1,994 parameters"), (swarch(4, 4), "1,024 joint states"), (swarch(3, 2), ""), ({}, "")],
)
def test_which_models_are_long(spec, cause):
    notice = effort.long_fit(build_model(load_spec(spec), None), 8000)
    assert cause in notice.message if cause else notice is None


def test_a_long_fit_says_so_first_and_then_that_it_goes_on(monkeypatch):
    monkeypatch.setattr(effort, "LONG_MATRICES", 1000)
    monkeypatch.setattr(long_fits, "FIRST_SECONDS", 0.001)
    monkeypatch.setattr(long_fits, "MOST_SECONDS", 0.005)
    call = ("fit", "gas.yaml", "--json", "--set", "estimation.starts=300")
    run = cli(*call)
    first, *rest = run.stderr.splitlines()
    assert first.startswith("warning: gas: With 4 parameters") and first.endswith("[long_fit]")
    assert any(line.startswith("progress: gas: still fitting") and "at start" in line for line in rest)
    assert "long_fit" not in run.stdout
    assert "long_fit" not in cli(*call, "--set", "ignore_warnings=[long_fit]").stderr
    monkeypatch.setattr(sys, "argv", ["regimevol", "--quiet"])
    assert not cli(*call, "--quiet").stderr
