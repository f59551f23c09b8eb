"""What a release stored keeps opening, and keeps its keys.

Each folder holds specs, and the results that `store_all` made of them. `format_N` is from that format's first release,
and `format_N_VERSION` from a later one that added keys. Never make one again: a new release gets a new folder.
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
RELEASES = sorted(each.name for each in HERE.glob("format_*"))
FITS = [(each, spec.stem) for each in RELEASES for spec in sorted((HERE / each).glob("*.yaml"))]


def store_all(out):
    """From within a fixture's folder."""
    for name in sorted(spec.stem for spec in Path().glob("*.yaml")):
        regimevol.fit(f"{name}.yaml", out=out)
        regimevol.forecast(f"{out}/{name}/fit.json", out=out)
    for command in ("simulate", "stability", "changepoint", "describe", "select"):
        getattr(regimevol, command)("observed.yaml", out=out)
    for command in ("compare", "backtest"):
        getattr(regimevol, command)(["observed.yaml", "hidden.yaml"], out=out)


@pytest.fixture
def stored(release, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(HERE / release, tmp_path / "moved"))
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


def test_every_format_has_its_folder():
    assert {f"format_{number}" for number in range(1, RESULT_FORMAT + 1)} <= set(RELEASES)


@pytest.mark.parametrize(("release", "name"), FITS)
def test_a_stored_fit_forecasts_as_it_did_and_its_history_goes_on(stored, name):
    then = json.loads((stored / name / "forecast.json").read_text())["scenarios"]["base"]
    result = regimevol.forecast(stored / name / "fit.json")
    assert "data_changed" not in {each.code for each in result.warnings}
    for key in ("mean", "variance"):
        assert result.scenarios["base"][key] == pytest.approx(then[key], rel=1e-9)
    if (stored / name / "forecasts.jsonl").exists():
        regimevol.forecast(stored / name, out=stored)
        assert len(read_history(str(stored / name), "forecasts.jsonl")) == 2
    regimevol.fit(f"{name}.yaml", out=stored)
    assert len(read_history(str(stored / name))) == 2


@pytest.mark.parametrize("release", RELEASES)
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
