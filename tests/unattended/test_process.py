"""The real executable, as cron runs it."""

import os
import pty
import resource
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

import regimevol
from tests.support import ROOT
from tests.unattended.nights import contents, history, started, write_prices, write_spec

pytestmark = pytest.mark.usefixtures("desk")


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def test_an_empty_environment_the_c_locale_and_no_standard_input():
    write_spec("gas.yaml", description="Gaspreis in €, für Köln")
    environment = {"PYTHONPATH": str(ROOT), "LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    run = started("fit", "gas.yaml", env=environment, preexec_fn=lambda: (os.close(0), os.close(2)))
    report = run.communicate()[0]
    assert (run.returncode, "€, für Köln".encode() in report, b"\x1b" in report) == (0, True, False)


def test_a_closed_pipe_stops_no_work():
    reader, writer = os.pipe()
    os.close(reader)
    run = started("fit", "gas.yaml", write_spec("oil.yaml"), stdout=writer)
    os.close(writer)
    errors = run.communicate()[1]
    assert (run.returncode, b"rror" in errors) == (0, False)
    assert Path("results/oil/fit.json").exists() and Path("results/summary.csv").exists()


def test_a_write_that_the_system_cuts_short_leaves_the_earlier_result():
    regimevol.fit("gas.yaml", out="results")
    before = contents("results")
    write_prices("prices.csv", rows=810)
    run = started("fit", "gas.yaml", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000)))
    errors = run.communicate()[1]
    assert (run.returncode, b"cannot be written" in errors, b"Traceback" in errors) == (6, True, False)
    assert contents("results") == before
    assert history("results/gas")[-1]["outcome"] == "not_written"


def test_a_terminal_gets_a_progress_bar():
    ours, theirs = pty.openpty()
    environment = {**os.environ, "PYTHONPATH": str(ROOT), "TERM": "xterm"}
    run = started("fit", "gas.yaml", write_spec("oil.yaml"), stderr=theirs, env=environment)
    report = run.communicate()[0]
    assert b"fit [---" in os.read(ours, 10_000) and b"fit [" not in report
    os.close(ours), os.close(theirs)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_stops_the_run_and_leaves_no_worker(number):
    slow = {"variance": "aparch", "distribution": "skew_t", "estimation": {"starts": 10_000}}
    run = started("fit", *(write_spec(f"{name}.yaml", **slow) for name in "abc"), "--jobs", 2, start_new_session=True)
    try:
        until(lambda: Path("results/a/.regimevol.lock").exists() and Path("results/b/.regimevol.lock").exists())
        children = psutil.Process(run.pid).children()
        # A terminal sends Ctrl-C to the whole group.
        (os.killpg if number == signal.SIGINT else os.kill)(run.pid, number)
        errors = run.communicate(timeout=60)[1]
        until(lambda: not any(map(is_alive, children)))
    finally:
        with suppress(ProcessLookupError):
            os.killpg(run.pid, signal.SIGKILL)
    assert len(children) == 2 and b"Traceback" not in errors
    assert not list(Path("results").rglob("fit.json"))
    if number != signal.SIGKILL:
        assert (run.returncode, f"stopped by {number.name}".encode() in errors) == (128 + number, True)


def test_a_signal_ends_a_run_that_is_stuck_in_compiled_code():
    script = (
        "import hashlib, os, signal, threading; from regimevol.cli import process; process.GRACE_SECONDS = 0.1;"
        "process.catch_signals(); threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGTERM)).start();"
        "hashlib.pbkdf2_hmac('sha256', b'', b'', 2**31 - 1)"
    )
    run = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, timeout=60)
    assert (run.returncode, b"stopped by SIGTERM" in run.stderr) == (143, True)
