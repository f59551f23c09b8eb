"""The documents' types are true. `test_every_pair.py` holds each command on each kind of model to them too."""

import ast
import json
import pickle
from importlib import import_module
from pathlib import Path
from typing import is_typeddict

import pytest

import regimevol
from regimevol.documents.batch import BatchDocument
from regimevol.documents.history import HistoryLine
from tests.support import ROOT, returns_of, shipped
from tests.support.documents import document_faults, faults

STORED = Path(__file__).parent / "format_1" / "stored"
DATA = {"wti": returns_of(shipped("wti.csv")), "temp": {"file": shipped("chicago_temperature.csv")}}
PLAIN = {"name": "plain", "data": DATA, "sample": {"end": "2015-12-11", "last": 500}, "forecast": {"paths": 1000}}
BANDS = {**PLAIN, "name": "bands", "regimes": {"kind": "bands", "by": "temp", "edges": [8]}}
SEASONAL = {"kind": "bands", "by": "temp", "count": 2, "relative_to": "seasonal"}
# What brings out the optional keys.
OPTIONS = [
    ("fit", {"data.wti.outliers": {"threshold": 3}, "mean.seasonal": "weekday", "regimes": SEASONAL}),
    ("fit", {"parameters": {"mu": 0, "omega": 0.1, "alpha1": 0.1, "beta1": 0.8}}),
    ("stability", {"mean.ar": 1, "stability": {"region": {"points": 3}, "asymptotic_covariance": True}}),
    ("changepoint", {"changepoint": {"method": "pelt", "min_segment": 150, "refit": True, "bootstrap": 0}}),
    ("describe", {"describe.delay": {"series": "temp", "days": [0, 5]}}),
    ("select", {"select": {"bands": {"count": [2, 12], "min_share": 0.1}, "bootstrap": 2}}),
    ("select", {"select.candidates": {"variance": ["garch", "swarch"]}}),
    ("simulate", {"parameters": {"mu": 0, "omega": 1, "alpha1": 50, "beta1": 0.8}}),
]


def history_faults(path):
    return [fault for line in path.read_text().splitlines() for fault in faults(json.loads(line), HistoryLine)]


@pytest.mark.parametrize("path", sorted(STORED.rglob("*.json*")), ids=lambda path: str(path.relative_to(STORED)))
def test_what_format_1_stored(path):
    assert not (history_faults(path) if path.suffix == ".jsonl" else document_faults(json.loads(path.read_text())))


def test_an_unknown_key_a_missing_one_and_a_wrong_kind_are_faults():
    fit = json.loads((STORED / "observed" / "fit.json").read_text())
    fit["sample"]["size"] = fit["sample"].pop("n")
    fit["regimes"][0]["n"] = True
    assert [fault.split(",")[0] for fault in document_faults(fit)] == [
        ".sample.n is missing", ".sample.size is unknown", ".regimes[0].n is True",
    ]  # fmt: skip


@pytest.mark.parametrize(("command", "overrides"), OPTIONS)
def test_optional_parts(command, overrides):
    assert not document_faults(getattr(regimevol, command)(BANDS, overrides=overrides).to_dict())


def test_commands_over_several_models(tmp_path):
    both = [PLAIN, BANDS]
    results = [
        regimevol.forecast(both, combine=True),
        regimevol.compare(both, bootstrap=2),
        regimevol.backtest(both, combine=True, overrides={"backtest.last": 25}, out=tmp_path),
        regimevol.report(both, out=tmp_path),
        regimevol.init(shipped("wti.csv")),
    ]
    assert not [fault for result in results for fault in document_faults(result.to_dict())]
    assert not faults(regimevol.check(both).to_dict(), BatchDocument)


def test_refits_and_failures(tmp_path):
    regimevol.fit(PLAIN, out=tmp_path)
    regimevol.fit(PLAIN, out=tmp_path, overrides={"sample.end": "2016-01-29"})
    with pytest.raises(regimevol.CheckError) as raised:
        regimevol.fit([{**PLAIN, "checks": {"max_age": "1d"}}, BANDS], out=tmp_path)
    assert not faults(raised.value.attempt.to_dict(), BatchDocument)
    assert not document_faults(json.loads((tmp_path / "plain" / "fit.failed.json").read_text()))
    assert not history_faults(tmp_path / "plain" / "history.jsonl")


def test_a_workers_result_is_the_same_document():
    result = pickle.loads(pickle.dumps(regimevol.forecast([PLAIN, BANDS], jobs=2)["plain"]))
    assert result.to_dict() == regimevol.forecast(PLAIN).to_dict()


def test_every_key_that_a_renderer_asks_for_exists():
    """mypy checks `document["key"]`, but lets a misspelt `document.get("key")` or `"key" in document` pass."""
    modules = [import_module(f"regimevol.documents.{path.stem}") for path in ROOT.glob("regimevol/documents/[!_]*.py")]
    known = {
        key for each in modules for kind in vars(each).values() if is_typeddict(kind) for key in kind.__annotations__
    }
    asked = []
    for path in ROOT.glob("regimevol/render/**/*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and getattr(node.func, "attr", None) == "get":
                asked.append(node.args[0])
            elif isinstance(node, ast.Compare) and isinstance(node.ops[0], ast.In | ast.NotIn):
                asked.append(node.left)
    # Tables, a column, a scenario, the order of a moment, a part of a name, and keys of a spec.
    others = {"fitted", "history", "cusum", "smoothed[1]", "base", "2", ".", "checks", "calendar"}
    assert {node.value for node in asked if isinstance(node, ast.Constant)} - known == others
