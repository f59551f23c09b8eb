"""Against a real scheduler and two workers, whose working directory has none of the files."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import psutil
import pytest

import regimevol
from regimevol.batches import on_cluster
from regimevol.batches.jobs import expand
from regimevol.parallel import cluster as backend
from regimevol.parallel import cluster_connection
from regimevol.parallel.tasks import WorkerLost
from regimevol.parallel.workers import workers
from tests.support import ROOT
from tests.unattended import nights
from tests.unattended.local_cluster import local_cluster
from tests.unattended.nights import cli, contents, history, soon, square_or_die, write_prices, write_spec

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


@pytest.fixture
def sent(monkeypatch):
    """The names of the jobs that went to a worker with their files, and not by a shared disk."""
    names, real = [], on_cluster.errands
    monkeypatch.setattr(
        on_cluster, "errands", lambda work, jobs: (names.extend(j.name for j in jobs), real(work, jobs))[1]
    )
    return names


@pytest.fixture(params=[True, False], ids=["shared disk", "elsewhere"])
def shared(request):
    """A client in another time zone than its workers sends them all they need, as it does without a shared disk."""
    with pytest.MonkeyPatch.context() as patch:
        if not request.param:
            patch.setenv("TZ", "FAR-5:17")
        time.tzset()
        yield request.param
    time.tzset()


@pytest.fixture
def impatient(monkeypatch):
    for name, seconds in (("STALL_SECONDS", 2), ("GLANCE_SECONDS", 0.5), ("NO_WORKER_SECONDS", 1)):
        monkeypatch.setattr(backend, name, seconds)


@contextmanager
def frozen(*pids):
    try:
        for pid in pids:
            os.kill(pid, signal.SIGSTOP)
        yield
    finally:
        for pid in pids:
            os.kill(pid, signal.SIGCONT)


def worker_pids(cluster):
    with cluster.client() as client:
        return sorted(client.run(os.getpid).values())


def test_fits_and_forecasts_give_the_bytes_of_a_serial_run(cluster, shared, sent):
    regimevol.fit("gas.yaml", out="earlier")
    write_spec("specs/a.yaml", "../prices.csv", distribution="t", estimation={"start": "../earlier/gas"})
    write_spec("specs/b.yaml", "../absent.csv")
    write_spec("specs/c.yaml", "../prices.csv", estimation={"max_iterations": 1, "starts": 1})
    assert same_as_serial(cluster, "fit", "specs", "gas.yaml").exit_code == 4
    assert sent == (["b"] if shared else ["a", "b", "c", "gas"])
    assert [history(f"remote/{name}")[0]["outcome"] for name in "abc"] == ["ok", "bad_data", "not_converged"]
    assert same_as_serial(cluster, "forecast", "earlier/gas/fit.json", "specs/a.yaml", "--paths", 2000).exit_code == 0


@pytest.mark.parametrize(
    ("command", "keys"),
    [
        ("backtest", {"backtest": {"last": 100, "refit_every": 50}}),
        ("changepoint", {}),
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


def test_a_mixture_does_too(cluster):
    regimevol.fit(write_spec("t.yaml", distribution="t"), out="earlier")
    assert same_as_serial(cluster, "forecast", "gas.yaml", "earlier/t", "--combine").exit_code == 0


def test_refits_by_a_shared_disk_keep_the_checks_and_the_history(cluster, sent):
    specs = [write_spec("strict.yaml", checks={"max_shift": 0.01}), "gas.yaml"]
    assert same_as_serial(cluster, "fit", *specs).exit_code == 0
    write_prices("prices.csv", rows=900)
    assert same_as_serial(cluster, "fit", *specs).exit_code == 5
    assert same_as_serial(cluster, "fit", *specs, "--accept").exit_code == 0
    for name in ("strict", "gas"):
        here, there = ([line | {"time": ""} for line in history(f"{out}/{name}")] for out in ("serial", "remote"))
        assert here == there and len(here) == 3
    assert not sent


def test_a_workers_draft_counts_only_while_its_files_and_the_folder_are_as_it_saw_them(cluster, sent, monkeypatch):
    write_prices("own.csv")
    specs, real = (
        [write_spec("moved.yaml", "own.csv"), write_spec("raced.yaml"), "gas.yaml"],
        on_cluster._Draft.accepted,
    )

    def accepted(draft, folder):
        if folder.endswith("moved"):
            write_prices("own.csv", rows=700)
        if folder.endswith("raced"):
            regimevol.fit("raced.yaml", out="results", overrides={"sample.end": "2002-01-01"})
        return real(draft, folder)

    monkeypatch.setattr(on_cluster._Draft, "accepted", accepted)
    os.makedirs("results/.regimevol.run-dead")
    batch = regimevol.fit(specs, out="results", scheduler=cluster.address)
    assert (sent, batch["moved"].sample["n"], batch["raced"].changes["previous_end"]) == (
        ["moved", "raced"], 699, "2002-01-01",
    )  # fmt: skip
    assert batch["gas"].table().equals(regimevol.fit("gas.yaml").table())
    assert set(os.listdir("results")) == {"moved", "raced", "gas", "summary.csv"}


def test_workers_read_many_specs_as_the_client_would(cluster):
    for number in range(55):
        write_spec(f"specs/s{number}.yaml", "../prices.csv", name=f"n{number}", **{"varianc": 1} if number == 7 else {})
    write_spec("specs/each.yaml", "../prices.csv", for_each={"series": "price"})
    with workers(scheduler=cluster.address) as pool:
        there = expand("specs", pool=pool)
    assert [(job.name, str(job.error)) for job in there] == [(job.name, str(job.error)) for job in expand("specs")]


def test_a_frozen_worker_loses_its_tasks_to_the_others(cluster, impatient):
    with frozen(worker_pids(cluster)[0]), workers(scheduler=cluster.address) as pool:
        assert list(pool.map(square_or_die, range(20))) == [number**2 for number in range(20)]


def test_so_does_one_that_gets_tasks_after_it_was_found_frozen(cluster, impatient, monkeypatch):
    """The scheduler moves waiting tasks from a busy worker to one that looks idle. Here the first look misses them."""
    real, looks = backend.Cluster._rescue, []
    monkeypatch.setattr(backend.Cluster, "_rescue", lambda *given: looks.append(looks and real(*given)))
    with workers(scheduler=cluster.address) as pool, frozen(worker_pids(cluster)[0]):
        for number in range(6):
            pool._backend.submit(number, square_or_die, number)
        answers = {}
        soon(lambda: answers.update(pool._backend.finished()) or len(answers) == 6)
    assert len(looks) > 1 and answers == {number: number**2 for number in range(6)}


def test_and_one_that_freezes_with_answers_that_were_not_fetched(cluster, impatient):
    victim = worker_pids(cluster)[0]
    with workers(scheduler=cluster.address) as pool:
        for number in range(6):
            pool._backend.submit(number, square_or_die, number)
        soon(lambda: all(future.status == "finished" for future in pool._backend._futures.values()))
        answers = {}
        with frozen(victim):
            soon(lambda: answers.update(pool._backend.finished()) or len(answers) == 6)
    assert answers == {number: number**2 for number in range(6)}


def test_workers_that_are_all_paused_end_the_run_and_are_named(cluster, impatient):
    def pause(fraction, dask_worker):
        dask_worker.memory_manager.memory_pause_fraction = fraction

    with cluster.client() as client:
        client.run(pause, 1e-9)
        try:
            soon(lambda: {each["status"] for each in client.scheduler_info()["workers"].values()} == {"paused"})
            run = cli("fit", "gas.yaml", "--scheduler", cluster.address)
        finally:
            client.run(pause, 0.8)
    assert (run.exit_code, run.stderr.count("is paused for lack of memory")) == (2, 2)


def test_a_frozen_scheduler_ends_the_run(cluster, monkeypatch):
    with workers(scheduler=cluster.address) as pool, frozen(cluster.processes[0].pid):
        monkeypatch.setattr(backend, "ANSWER_SECONDS", 0.5)
        with pytest.raises(regimevol.SpecError, match=r"did not answer for 0\.5 seconds"):
            list(pool.map(square_or_die, [1]))


def test_a_task_is_held_to_its_workers_memory_limit(cluster, desk):
    def limit(size, dask_worker):
        # Or else the worker itself would pause.
        dask_worker.memory_manager.memory_pause_fraction = size > 1 and 0.8
        dask_worker.memory_manager.memory_limit = size

    with cluster.client() as client, workers(scheduler=cluster.address) as pool:
        before = min(client.run(lambda dask_worker: dask_worker.memory_manager.memory_limit).values())
        client.run(limit, 1)
        try:
            [answer] = pool.attempt(nights.busy_until_stopped, [desk / "pid"])
        finally:
            client.run(limit, before)
    assert isinstance(answer, WorkerLost)


def test_a_run_that_is_killed_frees_its_worker(cluster, desk):
    script = (
        "import sys; from regimevol.parallel.workers import workers; from tests.unattended import nights\n"
        "with workers(scheduler=sys.argv[1]) as pool: list(pool.map(nights.busy_until_stopped, sys.argv[2:]))"
    )
    command = [sys.executable, "-c", script, cluster.address, desk / "pid"]
    with subprocess.Popen(command, env={**os.environ, "PYTHONPATH": str(ROOT)}) as run:
        try:
            soon((desk / "pid").exists)
        finally:
            run.kill()
    soon(lambda: not psutil.pid_exists(int((desk / "pid").read_text())))


def test_the_same_bytes_when_a_worker_is_killed_midway(cluster, monkeypatch, shared):
    monkeypatch.setattr(backend, "SHARED_BYTES", 10_000)
    write_prices("zones.csv", columns=[f"z{number}" for number in range(15)])
    specs = [write_spec(f"{name}.yaml", "zones.csv", for_each={"series": "price"}) for name in ("one", "two")]
    with cluster.client() as client:
        victim = min(client.run(os.getpid).values())
    killed = on_sending(14, lambda: os.kill(victim, signal.SIGKILL), monkeypatch)
    assert same_as_serial(cluster, "fit", *specs).exit_code == 0
    assert killed and len(contents("remote")) == 3 * 30 + 1
    assert {len(history(folder)) for folder in Path("remote").glob("*/")} == {1}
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
