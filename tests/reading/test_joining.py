"""A list or a pattern of files, wherever one file may stand."""

import hashlib
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import regimevol
from regimevol.data.files.access import file_bytes, supplied_files
from regimevol.data.files.matching import portable_files
from regimevol.data.reader import read_series
from regimevol.spec.series import SeriesSpec
from tests.support import codes, wti_returns

PRICES = (50 * np.exp(wti_returns().iloc[-400:].cumsum() / 100)).round(2)
RETURNS = "column: wti, transform: log_return, scale: 100"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (prices := Path("desk [1]/prices")).mkdir(parents=True)
    PRICES[:210].to_csv(prices / "oil_9.csv")
    PRICES[200:].to_csv(prices / "oil_10.csv", sep=";", decimal=",")
    (prices / "~$oil.csv").write_text("a lock")
    return prices.parent


def joined(tmp_path, *texts, **keys):
    for at, text in enumerate(texts):
        (tmp_path / f"{at}.csv").write_text(text, encoding="utf-8")
    return read_series("x", SeriesSpec(file=tmp_path / "*.csv", **keys))


@pytest.mark.parametrize("file", ['"prices/*.csv"', "[prices/oil_9.csv, prices/oil_10.csv]"])
def test_joined_files_are_stored_and_read_again(folder, file):
    (folder / "oil.yaml").write_text(f"data: {{oil: {{file: {file}, {RETURNS}}}}}\n")
    fit = regimevol.fit(folder / "oil.yaml", out=folder / "out")
    assert fit.loglik == pytest.approx(regimevol.fit({}, data={"r": 100 * np.log(PRICES).diff().dropna()}).loglik)
    assert "duplicate_rows" in codes(fit)
    moved = folder.rename("moved")
    inputs = json.loads((moved / "out/oil/fit.json").read_text())["inputs"]
    assert [(each["file"], each["sha256"]) for each in inputs] == [
        (f"../../prices/{name}", hashlib.sha256((moved / "prices" / name).read_bytes()).hexdigest())
        for name in ("oil_9.csv", "oil_10.csv")
    ]
    assert regimevol.forecast(moved / "out/oil/fit.json").origin == str(PRICES.index[-1].date())
    assert len(regimevol.check(moved / "oil.yaml").series["oil"]["parts"]) == 2
    shutil.rmtree(moved / "prices")
    with pytest.raises(regimevol.DataError, match=r"--set data\.oil\.file"):
        regimevol.forecast(moved / "out/oil/fit.json")


def test_init_takes_several_files(folder):
    for file, name in ((folder / "prices/*.csv", "prices"), (sorted(folder.glob("prices/oil*")), "oil")):
        result = regimevol.init(file, out="specs")
        assert (result.path, regimevol.check(result.path).sample["n"]) == (f"specs/{name}.yaml", 399)


def test_a_pattern_travels_to_a_machine_without_the_files(folder):
    spec = SeriesSpec(file=folder / "prices/*.csv")
    contents = portable_files(spec.files, file_bytes)
    shutil.rmtree(folder)
    with supplied_files(contents):
        assert read_series("x", spec).values.tolist() == PRICES.tolist()


@pytest.mark.parametrize(
    ("other", "words"),
    [
        ("2024-01-16,$2.6\n2024-01-17,$3.5\n", r"1\.csv: two different values for 2024-01-16: `2.6` here.*0\.csv"),
        ("2024-01-17,€2.5\n2024-01-18,€3.5\n", "one unit"),
        ("2024-01-17 01:00,2.5\n2024-01-17 02:00,3.5\n", "cannot be joined"),
    ],
)
def test_files_that_disagree_are_refused(tmp_path, other, words):
    with pytest.raises(regimevol.DataError, match=words):
        joined(tmp_path, "date,p\n2024-01-15,$1.5\n2024-01-16,$2.5\n", f"date,p\n{other}")


def test_a_new_month_follows_the_order_of_the_others(tmp_path):
    series = joined(tmp_path, "date,p\n01/02/2024,3.5\n02/02/2024,4.5\n", "date,p\n30/01/2024,1.5\n31/01/2024,2.5\n")
    assert series.index.astype(str).tolist() == ["2024-01-30", "2024-01-31", "2024-02-01", "2024-02-02"]


def test_an_hour_that_repeats_survives_an_overlap(tmp_path):
    times = ["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"]
    text = "time,p\n" + "".join(f"2024-10-27 {time},{at}.5\n" for at, time in enumerate(times))
    assert joined(tmp_path, text, text).values.tolist() == [0.5, 1.5, 2.5, 3.5, 4.5, 5.5]


def test_a_file_with_the_very_name_wins(tmp_path):
    joined(tmp_path, "date,p\n2024-01-15,1.5\n2024-01-16,2.5\n")
    (tmp_path / "[0].csv").write_text("date,p\n2024-01-15,7.5\n2024-01-16,8.5\n")
    assert read_series("x", SeriesSpec(file=tmp_path / "[0].csv")).values.tolist() == [7.5, 8.5]


def test_an_unused_series_does_not_fail_check(folder):
    Path("labels.csv").write_text("date,state\n2024-01-15,calm\n2024-01-16,wild\n")
    data = {
        "oil": {"file": folder / "prices/*.csv", "transform": "log_return"},
        "state": {"file": "labels.csv", "column": "state"},
        "absent": {"file": "absent.csv"},
    }
    checked = regimevol.check({"data": data})
    assert checked.series["state"]["labels"] == {"calm": 1, "wild": 1}
    assert "unusable_input" in codes(checked)
