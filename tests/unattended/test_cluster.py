"""Against a real scheduler and two workers, whose working directory has none of the files."""

import os
import signal
import socket
from pathlib import Path

import pandas as pd
import pytest

import regimevol
from regimevol.parallel import cluster as backend
from regimevol.parallel import cluster_connection
from regimevol.parallel.tasks import WorkerLost
from regimevol.parallel.workers import workers
from tests.unattended.local_cluster import local_cluster
from tests.unattended.nights import cli, contents, history, square_or_die, write_prices, write_spec

pytest.importorskip("distributed")
pytestmark = [pytest.mark.usefixtures("desk"), pytest.mark.xdist_group("cluster")]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with local_cluster(tmp_path_factory.mktemp("dask")) as started:
        yield started


def same_as_serial(cluster, *arguments):
    serial = cli(*arguments, "--json", "--out", "serial")
    remote = cli(*arguments, "--json", "--out", "remote", "--scheduler", cluster.address)
    assert (serial.exit_code, serial.stdout) == (remote.exit_code, remote.stdout), remote.stderr
    assert contents("serial") == contents("remote")
    assert serial.stdout
    return remote


def on_sending(count, action, monkeypatch):
    """Acts once that many tasks are sent: some have ended by then, and some are under way."""
    real, done = backend.Cluster.submit, []

    def submit(self, number, *task):
        real(self, number, *task)
        if number == count:
            done.append(action())

    monkeypatch.setattr(backend.Cluster, "submit", submit)
    return done


def test_fits_and_forecasts_give_the_bytes_of_a_serial_run(cluster):
    regimevol.fit("gas.yaml", out="earlier")
    write_spec("specs/a.yaml", "../prices.csv", distribution="t", estimation={"start": "../earlier/gas"})
    write_spec("specs/b.yaml", "../absent.csv")
    write_spec("specs/c.yaml", "../prices.csv", estimation={"max_iterations": 1, "starts": 1})
    assert same_as_serial(cluster, "fit", "specs", "gas.yaml").exit_code == 4
    assert [history(f"remote/{name}")[0]["outcome"] for name in "abc"] == ["ok", "bad_data", "not_converged"]
    assert same_as_serial(cluster, "forecast", "earlier/gas/fit.json", "specs/a.yaml", "--paths", 2000).exit_code == 0


@pytest.mark.parametrize(
    ("command", "keys"),
    [
        ("backtest", {"backtest": {"last": 100, "refit_every": 50}}),
        ("select", {"select": {"candidates": {"variance": ["garch", "gjr"]}}}),
        (
            "select",
            {
                "data": {"level": {"file": "prices.csv", "lag": 1}},
                "regimes": {"kind": "bands", "by": "level"},
                "select": {"bands": {"count": [2]}, "bootstrap": 19},
            },
        ),
    ],
)
def test_backtests_searches_and_bootstraps_do_too(cluster, command, keys):
    assert same_as_serial(cluster, command, write_spec("gas.yaml", **keys)).exit_code == 0


def test_the_same_bytes_when_a_worker_is_killed_midway(cluster, monkeypatch):
    monkeypatch.setattr(backend, "SHARED_BYTES", 10_000)
    write_prices("zones.csv", columns=[f"z{number}" for number in range(15)])
    specs = [write_spec(f"{name}.yaml", "zones.csv", for_each={"series": "price"}) for name in ("one", "two")]
    with cluster.client() as client:
        victim = min(client.run(os.getpid).values())
    killed = on_sending(14, lambda: os.kill(victim, signal.SIGKILL), monkeypatch)
    assert same_as_serial(cluster, "fit", *specs).exit_code == 0
    assert killed and len(contents("remote")) == 3 * 30 + 1
    cluster.wait_for_workers()


def test_a_task_that_kills_its_worker_fails_alone(cluster):
    with workers(scheduler=cluster.address) as pool:
        answers = list(pool.attempt(square_or_die, [*range(10), "die", *range(10)]))
    assert isinstance(answers.pop(10), WorkerLost)
    assert answers == 2 * [number**2 for number in range(10)]
    cluster.wait_for_workers()


def test_another_version_is_refused_before_any_work(cluster, monkeypatch):
    monkeypatch.setattr(backend, "VERSION", "0.0.0")
    run = cli("fit", "gas.yaml", "--scheduler", cluster.address)
    assert (run.exit_code, f"has regimevol {regimevol.__version__}" in run.stderr) == (2, True)
    assert not Path("results").exists()


@pytest.mark.parametrize("listens", [False, True], ids=["refuses", "stays silent"])
def test_a_scheduler_that_does_not_answer(monkeypatch, listens):
    monkeypatch.setattr(cluster_connection, "CONNECT_SECONDS", 0.3)
    regimevol.fit("gas.yaml", out="results")
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        if listens:
            port.listen()
        run = cli("fit", "gas.yaml", "--scheduler", f"tcp://127.0.0.1:{port.getsockname()[1]}")
    assert (run.exit_code, "no Dask scheduler answered" in run.stderr) == (2, True)
    assert "no Dask scheduler answered" in history("results/gas")[-1]["error"]


def test_what_is_no_address_is_refused():
    run = cli("fit", "gas.yaml", "--scheduler", "8786")
    assert (run.exit_code, "tcp://HOST:8786" in run.stderr) == (2, True)


def test_a_scheduler_that_dies_midway_ends_the_run_with_a_true_summary(cluster, monkeypatch):
    """It is the last test, since it uses up the cluster."""
    on_sending(20, cluster.processes[0].kill, monkeypatch)
    run = cli("fit", *(write_spec(f"s{number}.yaml") for number in range(30)), "--scheduler", cluster.address)
    assert (run.exit_code, "the connection was lost" in run.stderr) == (2, True)
    outcomes = pd.read_csv("results/summary.csv")["outcome"]
    assert len(outcomes) == 30 and set(outcomes) - {"ok"} == {"not_run"}
    assert (outcomes == "ok").sum() == len(list(Path("results").glob("*/fit.json")))
