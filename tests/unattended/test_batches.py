import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import regimevol
from regimevol.analysis.breaks import bootstrap
from regimevol.batches.summary import overall
from regimevol.parallel.processes import Processes
from regimevol.parallel.tasks import WorkerLost
from regimevol.parallel.workers import workers
from regimevol.workflows import fit as fit_workflow
from tests.support import ROOT
from tests.unattended.nights import blas_threads, cli, contents, square_or_die, write_prices, write_spec

pytestmark = pytest.mark.usefixtures("desk")


def mixed_folder():
    write_prices("zones.csv", columns=("de/lu", "pl"))
    write_spec("specs/a.yaml", "../prices.csv")
    write_spec("specs/b.yaml", "../absent.csv")
    write_spec("specs/c.yml", "../prices.csv", varianc="gjr")
    write_spec("specs/d.yaml", "../prices.csv", checks={"max_age": "1d"})
    write_spec("specs/power.yaml", "../zones.csv", for_each={"series": "price", "columns": "all"})
    write_spec("specs/_base.yaml", "../absent.csv")


def test_one_bad_spec_stops_no_other_and_the_summary_has_them_all():
    mixed_folder()
    run = cli("fit", "specs", "gas.yaml")
    summary = pd.read_csv("results/summary.csv", index_col="name")
    codes = {"a": 0, "b": 3, "c": 2, "d": 5, "power-de_lu": 0, "power-pl": 0, "gas": 0}
    assert (run.exit_code, summary["exit_code"].to_dict()) == (5, codes)
    assert summary.loc["a", "loglik"] == pytest.approx(regimevol.fit("gas.yaml").loglik, rel=1e-14)
    assert "absent.csv" in summary.loc["b", "error"]
    assert "7 specs: 4 ok, 1 bad data, 1 bad spec, 1 check failed" in run.stdout
    assert [line.split(": ")[1] for line in run.stderr.splitlines() if line.startswith("error")] == ["b", "c", "d"]
    assert "\r" not in run.stderr


def test_workers_give_the_same_bytes_and_the_same_output():
    mixed_folder()
    serial, parallel = (cli("fit", "specs", "--json", "--out", out, "--jobs", n) for out, n in (("one", 1), ("two", 2)))
    assert contents("one") == contents("two")
    assert (serial.stdout, serial.stderr.replace("one/", "two/")) == (parallel.stdout, parallel.stderr)
    assert [json.loads(line)["name"] for line in serial.stdout.splitlines()] == ["a", "power-de_lu", "power-pl"]


def test_a_column_of_for_each_is_the_model_of_that_column():
    write_prices("zones.csv", columns=("de", "pl"))
    spec = write_spec("power.yaml", "zones.csv", for_each={"series": "price", "columns": ["pl", "fr"]})
    assert cli("fit", spec).exit_code == 3
    alone = write_spec("alone.yaml", "zones.csv", name="power-pl", series={"column": "pl"})
    cli("fit", alone, "--out", "alone")
    assert contents("alone/power-pl") == contents("results/power-pl")


@pytest.mark.parametrize("command", ["simulate", "stability", "describe", "changepoint"])
def test_a_command_of_one_model_refuses_for_each(command):
    run = cli(command, write_spec("power.yaml", for_each={"series": "price"}))
    assert (run.exit_code, "for_each" in run.stderr) == (2, True)


@pytest.mark.parametrize("name", ["gas", "GAS"])
def test_two_specs_with_one_name_are_refused_before_any_work(name):
    run = cli("fit", "gas.yaml", write_spec("fine.yaml"), write_spec("other.yaml", name=name))
    assert (run.exit_code, "gas.yaml and other.yaml" in run.stderr) == (2, True)
    assert not os.path.exists("results")


def test_an_empty_folder_is_an_error():
    os.mkdir("empty")
    run = cli("fit", "empty")
    assert (run.exit_code, "no .yaml spec" in run.stderr) == (2, True)


def test_a_bug_in_one_spec_gives_code_1_and_stops_no_other(monkeypatch):
    real = fit_workflow.estimate
    monkeypatch.setattr(fit_workflow, "estimate", lambda spec, data: 1 / 0 if spec.name == "a" else real(spec, data))
    mixed_folder()
    run = cli("fit", "specs")
    assert (run.exit_code, "a bug in regimevol" in run.stderr, "Traceback" in run.stderr) == (1, True, False)
    assert Path("results/power-pl/fit.json").exists()


@given(st.lists(st.integers(0, 6), min_size=1))
def test_the_exit_code_is_1_if_any_had_it_else_the_highest(codes):
    assert overall(codes) == (1 if 1 in codes else max(codes))


def test_a_batch_from_python_writes_nothing_and_raises_after_all_have_run():
    mixed_folder()
    with pytest.raises(regimevol.CheckError, match="3 of 6 specs failed") as raised:
        regimevol.fit("specs", jobs=2)
    batch, alone = raised.value.attempt, regimevol.fit("specs/a.yaml")
    assert set(batch.errors) == {"b", "c", "d"} and len(batch.table()) == 6
    assert batch["a"].parameters == alone.parameters and batch["a"].to_dict() == alone.to_dict()
    assert batch["a"].table("fitted").equals(alone.table("fitted"))
    assert regimevol.forecast(batch["a"]).to_dict() == regimevol.forecast(alone).to_dict()
    assert not os.path.exists("results")


def test_a_task_that_kills_its_worker_fails_alone_and_a_killed_worker_costs_nothing(desk):
    with workers(2) as pool:
        answers = list(pool.attempt(square_or_die, [*range(40), "die", desk / "once", "text", *range(40)]))
        with pytest.raises(TypeError):
            list(pool.map(square_or_die, [1, "text", 2, 3]))
        assert list(pool.map(square_or_die, iter([4, 5]))) == [16, 25]
    assert answers[:40] == answers[43:] == [number**2 for number in range(40)]
    assert (type(answers[40]), answers[41], type(answers[42])) == (WorkerLost, "survived", TypeError)


def test_workers_cap_their_blas_threads():
    from threadpoolctl import threadpool_limits

    with threadpool_limits(2), workers(2) as pool:
        assert list(pool.map(blas_threads, [0])) == [{1}]


def test_a_folder_of_results_stands_for_models_of_any_name():
    for name in ("_gas", ".gas", "gas.yaml"):
        regimevol.fit("gas.yaml", out="results", overrides={"name": name})
    assert set(regimevol.forecast(["results"], overrides={"forecast.paths": 100}).results) == {
        "_gas", ".gas", "gas.yaml",
    }  # fmt: skip


def test_a_script_needs_no_main_guard():
    # With a second thread, workers are spawned and not forked.
    Path("script.py").write_text(
        "import threading, regimevol\n"
        "threading.Thread(target=threading.Event().wait, daemon=True).start()\n"
        "print('once', len(regimevol.fit(['gas.yaml', 'oil.yaml'], jobs=2).results))\n"
    )
    write_spec("oil.yaml")
    environment = {**os.environ, "PYTHONPATH": str(ROOT)}
    run = subprocess.run([sys.executable, "script.py"], env=environment, capture_output=True, text=True, timeout=120)
    assert (run.returncode, run.stdout, run.stderr) == (0, "once 2\n", "")


def test_a_workers_table_is_that_of_a_serial_run():
    scenarios = {name: {"regimes": [1, 2]} for name in ("-5C", "'quoted", "007", "true")}
    keys = {"regimes": {"kind": "calendar", "by": "weekend"}, "forecast": {"horizon": 2, "scenarios": scenarios}}
    specs = [write_spec(name, **keys) for name in ("a.yaml", "b.yaml")]
    table = regimevol.forecast(specs, jobs=2)["a"].table()
    assert set(table["scenario"]) >= set(scenarios)
    assert table.equals(regimevol.forecast("a.yaml").table())


@pytest.mark.parametrize(
    "call", [("changepoint", "gas.yaml"), ("forecast", "gas.yaml", "t.yaml", "--combine")], ids=lambda call: call[0]
)
def test_bootstraps_and_mixtures_do_not_depend_on_the_workers(call, monkeypatch):
    monkeypatch.setattr(bootstrap, "STEPS_IN_A_TASK", 30_000)
    sent, real = [], Processes.submit
    monkeypatch.setattr(Processes, "submit", lambda *task: (sent.append(task), real(*task)))
    write_spec("t.yaml", distribution="t")
    one, two = (cli(*call, "--json", "--out", out, "--jobs", n) for out, n in (("one", 1), ("two", 2)))
    assert (one.exit_code, one.stdout, contents("one")) == (0, two.stdout, contents("two"))
    assert len(sent) > 1
