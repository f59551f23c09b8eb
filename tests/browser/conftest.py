"""Chromium, and reports that were made from the shipped data."""

import os
import shutil
from typing import NamedTuple

import pytest
from playwright.sync_api import sync_playwright  # deptry: ignore[DEP001,DEP003]

import regimevol
from regimevol.results.record import Result
from tests.support import ROOT

SPECS = ROOT / "specs"
BROWSERS = ("chromium", "chromium-browser", "google-chrome")


class Written(NamedTuple):
    result: Result
    address: str


@pytest.fixture(scope="session")
def browser():
    names = [os.environ["CHROMIUM"]] if os.environ.get("CHROMIUM") else BROWSERS
    if not (path := next(filter(None, map(shutil.which, names)), None)):
        pytest.fail(f"No browser is found as {', '.join(names)}. Install chromium, or set CHROMIUM to its path.")
    with sync_playwright() as driver:
        launched = driver.chromium.launch(executable_path=path)
        yield launched
        launched.close()


def nightly_position(out):
    """The fullest first screen: a position, regimes, earlier forecasts and a backtest."""
    spec, held = SPECS / "wti_temperature.yaml", {"positions": {"wti": 2_000_000}, "currency": "USD"}
    for end in ("2016-08-22", "2016-08-23", "2016-08-25"):
        for command in (regimevol.fit, regimevol.forecast):
            command(spec, out=out, overrides={**held, "sample.end": end})
    regimevol.fit(spec, out=out, overrides=held)
    regimevol.backtest([spec], out=out, overrides=held)
    return str(out / "wti_temperature")


def rivals(out):
    specs = [SPECS / "wti_plain.yaml", SPECS / "wti_temperature.yaml"]
    regimevol.backtest(specs, out=out)
    return specs


MODELS = {
    "nightly": nightly_position,
    "gas": lambda out: SPECS / "gas_pipeline.yaml",
    "hidden": lambda out: SPECS / "wti_hidden_states.yaml",
    "power": lambda out: SPECS / "power_daily.yaml",
    "book": lambda out: SPECS / "oil_gas_book.yaml",
    "rivals": rivals,
    "five": lambda out: SPECS / "gas_study",
}


@pytest.fixture(scope="session", params=MODELS)
def report(request, browser, tmp_path_factory):
    out = tmp_path_factory.mktemp(request.param)
    result = regimevol.report(MODELS[request.param](out), out=out)
    # Alone in a folder, as after it was mailed.
    alone = shutil.copy(out / (result.name or "") / "report.html", tmp_path_factory.mktemp("mailed") / "report.html")
    return Written(result, alone.as_uri())
