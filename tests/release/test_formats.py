"""What a release stored keeps opening, and keeps its keys.

Each `format_N` folder holds specs, and the results that `store_all` made of them in that format's first release.
Never make one again: a new format gets a new folder.
"""

import json
import shutil
from pathlib import Path

import pytest

import regimevol
from regimevol.render import as_text
from regimevol.results.history import read_history
from regimevol.results.reading import read_stored
from regimevol.version import RESULT_FORMAT

HERE = Path(__file__).parent
MODELS = ("observed", "hidden", "several", "prefiltered")


def store_all(out):
    """From within a fixture's folder."""
    for name in MODELS:
        regimevol.fit(f"{name}.yaml", out=out)
        regimevol.forecast(f"{out}/{name}/fit.json", out=out)
    for command in ("simulate", "stability", "changepoint", "describe", "select"):
        getattr(regimevol, command)("observed.yaml", out=out)
    for command in ("compare", "backtest"):
        getattr(regimevol, command)(["observed.yaml", "hidden.yaml"], out=out)


@pytest.fixture(params=range(1, RESULT_FORMAT + 1))
def stored(request, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(HERE / f"format_{request.param}", tmp_path / "moved"))
    return Path("stored")


def keys_of(node, prefix=""):
    if isinstance(node, list):
        return keys_of(node[0], prefix) if node else set()
    items = node.items() if isinstance(node, dict) else ()
    return {
        found
        for key, value in items
        if key != "warnings"
        for found in (prefix + key, *keys_of(value, f"{prefix}{key}."))
    }


@pytest.mark.parametrize("name", MODELS)
def test_a_stored_fit_forecasts_as_it_did_and_its_history_goes_on(stored, name):
    then = json.loads((stored / name / "forecast.json").read_text())["scenarios"]["base"]
    result = regimevol.forecast(stored / name / "fit.json")
    assert "data_changed" not in {each.code for each in result.warnings}
    for key in ("mean", "variance"):
        assert result.scenarios["base"][key] == pytest.approx(then[key], rel=1e-9)
    regimevol.fit(f"{name}.yaml", out=stored)
    assert len(read_history(str(stored / name))) == 2


def test_every_stored_result_opens_and_todays_has_all_its_keys(stored):
    store_all("today")
    for path in stored.rglob("*.json"):
        document = read_stored(str(path.parent), path.stem).document
        today = json.loads(("today" / path.relative_to(stored)).read_text())
        assert as_text(document)
        assert not keys_of(document) - keys_of(today), path
    for path in stored.rglob("*.csv"):
        columns = [
            each.read_text().partition("\n")[0].split(",") for each in (path, "today" / path.relative_to(stored))
        ]
        assert set(columns[0]) <= set(columns[1]), path
