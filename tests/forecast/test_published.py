"""forecasts.jsonl, and how the published forecasts are scored."""

import json

import numpy as np
import pytest

import regimevol
from regimevol.analysis.backtest.traffic_light import traffic_light
from tests.support import returns_of, run_cli, shipped
from tests.support.books import GARCH, THREE, WTI, book, one_position

KEYS = {"horizon": 3, "paths": 500, "levels": [0.2, 0.9]}


def lines_in(folder):
    return [json.loads(line) for line in (folder / "forecasts.jsonl").read_text().splitlines()]


def publish(spec, prices, end, out):
    return regimevol.forecast(spec, {name: own[:end] for name, own in prices.items()}, out=out)


@pytest.mark.parametrize(("spec", "prices"), [(one_position(parameters=GARCH), {"oil": WTI}), (book(), THREE)])
def test_each_forecast_is_scored_on_the_positions_that_it_was_made_for(tmp_path, spec, prices):
    hits, ends = {"first": [], "last": []}, range(-30, 0)
    for end in ends:
        held = {name: units * (-1) ** end for name, units in spec["positions"].items()}
        result = publish({**spec, "positions": held, "forecast": KEYS}, prices, end, tmp_path)
        for key, step in (("first", 1), ("last", 3)):
            if end + step < 0:
                gain = sum(
                    units * (prices[name].iloc[end - 1 + step] - prices[name].iloc[end - 1])
                    for name, units in held.items()
                )
                if gain < result.scenarios["base"]["pnl"]["VaR"]["0.2"][step - 1]:
                    hits[key].append(str(prices["oil"].index[end - 1 + step].date()))
    record, lines = result.standing["record"], lines_in(tmp_path / "model")
    assert {key: record[key]["0.2"]["exceptions"] for key in hits} == hits and hits["first"] and hits["last"]
    assert (record["first"]["0.2"]["n"], record["last"]["0.2"]["n"], len(lines)) == (29, 27, 30)
    assert lines[-1]["record"]["first"]["0.2"]["traffic_light"]["hits"] == len(hits["first"])
    assert lines[-1]["last"]["pnl"]["ES"]["0.2"] == result.scenarios["base"]["pnl"]["ES"]["0.2"][-1]
    assert result.standing["previous"] == lines[-2]


def test_without_positions_the_values_are_scored_and_a_second_run_counts_once(tmp_path):
    spec, hits = one_position(parameters=GARCH, forecast=KEYS) | {"positions": {}}, 0
    for end in range(-12, 0):
        for _ in range(2):
            result = publish(spec, {"oil": WTI}, end, tmp_path)
        hits += end < -1 and 100 * np.log(WTI.iloc[end] / WTI.iloc[end - 1]) > result.scenarios["base"]["VaR"]["0.9"][0]
    record = result.standing["record"]["first"]["0.9"]
    assert (record["n"], record["hits"]) == (11, hits)
    assert result.standing["previous"]["origin"] == str(WTI.index[-3].date())
    other = publish({**spec, "data": {"oil": {"transform": "diff"}}}, {"oil": WTI}, None, tmp_path)
    assert other.standing["record"] == {"first": {}, "last": {}}


def test_damaged_lines_are_passed_over_and_the_json_depends_on_no_earlier_run(tmp_path):
    spec = one_position(parameters=GARCH, forecast=KEYS)
    publish(spec, {"oil": WTI}, -1, tmp_path)
    path = tmp_path / "model" / "forecasts.jsonl"
    line = lines_in(path.parent)[0]
    broken = [{**line, "first": 3}, {**line, "positions": {"gas": line["positions"]["oil"]}}, {**line, "weights": []}]
    path.write_text("".join(json.dumps(each) + "\n" for each in [line, *broken]) + '{"time": "torn')
    assert publish(spec, {"oil": WTI}, None, tmp_path).standing["record"]["first"]["0.2"]["n"] == 1
    publish(spec, {"oil": WTI}, None, tmp_path / "fresh")
    assert len(lines_in(path.parent)) == 5
    assert (path.parent / "forecast.json").read_bytes() == (tmp_path / "fresh/model/forecast.json").read_bytes()


def test_workers_keep_the_record_and_a_failed_check_publishes_nothing(tmp_path):
    for name in "ab":
        spec = {"data": {"oil": returns_of(shipped("wti.csv"))}, "parameters": GARCH, "positions": {"oil": 1}}
        (tmp_path / f"{name}.yaml").write_text(json.dumps(spec))
    for setting, code in (("sample.end=2018-12-20", 0), ("seed=0", 0), ("checks.max_age=1d", 5)):
        done = run_cli("forecast", "a.yaml", "b.yaml", "--jobs", 2, "--set", setting, cwd=tmp_path)
        assert done.returncode == code, done.stderr
    assert [line["record"]["first"].get("0.01", {}).get("n") for line in lines_in(tmp_path / "results/b")] == [None, 1]


@pytest.mark.parametrize(("count", "zone"), [(0, "green"), (4, "green"), (5, "yellow"), (9, "yellow"), (10, "red")])
def test_the_zones_are_basels(count, zone):
    hits = np.zeros(700, dtype=bool)
    hits[100:112] = hits[699 - count : 699] = True
    light = traffic_light(hits, list(range(700)), 0.99)
    assert (light["zone"], light["hits"], light["worst"], light["worst_zone"]) == (zone, count, 12, "red")
