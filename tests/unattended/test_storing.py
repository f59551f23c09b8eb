import errno
import hashlib
import itertools
import json
import os
import signal
import threading
from pathlib import Path

import pytest

import regimevol
from regimevol.documents.common import header
from regimevol.results import lock
from regimevol.results.history import read_history
from regimevol.results.reading import read_stored
from regimevol.results.record import Result
from regimevol.results.store import holding, store
from studies.soak import soak
from tests.unattended.nights import RESULT_FILES, cli, contents, history, write_prices

pytestmark = [pytest.mark.usefixtures("desk"), pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")]
FOLDER = "out/gas"


def version(word, *names):
    document = {**header("report"), "name": "gas", "word": word}
    return Result(document, attachments=lambda _: {name: word.encode() for name in names})


def failing_at(step, action, patch):
    """Acts in place of the step-th call that changes the disk."""
    calls = itertools.count()

    def counted(real):
        return lambda *arguments: action() if next(calls) == step else real(*arguments)

    for name in ("replace", "link", "unlink", "fsync"):
        patch(os, name, counted(getattr(os, name)))


def killed_at(step, work):
    if (child := os.fork()) == 0:
        try:
            failing_at(step, lambda: os.kill(os.getpid(), signal.SIGKILL), setattr)
            work()
        finally:
            os._exit(0)
    return os.waitpid(child, 0)[1] != 0


def tidy():
    with holding(FOLDER):
        pass


def test_a_kill_at_each_step_leaves_one_whole_result_even_if_the_recovery_is_killed_too():
    old, new = version("old", "a.txt", "gone.txt"), version("new", "a.txt", "figures/b.txt")
    store(new, "whole")
    seen = set()
    for step in itertools.count():
        store(old, "out")
        before = contents("out")
        if not killed_at(step, lambda: store(new, "out")):
            break
        for _ in range(2):
            stored = read_stored(FOLDER, "report")
            seen.add(word := stored.document["word"])
            assert set(stored.files.values()) == {word.encode()}
            killed_at(step % 4, tidy)
        tidy()
        assert contents("out") == (before if word == "old" else contents("whole"))
    assert seen == {"old", "new"}


@pytest.mark.parametrize("hard_links", [True, False])
def test_a_disk_that_fills_at_any_step_fails_with_the_old_result_or_succeeds(monkeypatch, hard_links):
    def full(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    if not hard_links:
        monkeypatch.setattr(os, "link", full)
    failures = 0
    for step in range(14):
        store(version("old", "a.txt", "gone.txt"), "out")
        before = contents("out")
        with monkeypatch.context() as patch:
            failing_at(step, full, patch.setattr)
            try:
                store(version("new", "a.txt", "b.txt"), "out")
            except regimevol.OutputError as error:
                failures += "No space left" in str(error)
                assert contents("out") == before
            else:
                assert read_stored(FOLDER, "report").files == {"a.txt": b"new", "b.txt": b"new"}
    assert failures >= 7


def test_random_kills(desk):
    found = soak(desk, 15)
    assert found.total() == 15
    assert not [outcome for outcome in found if outcome.isupper()]


def test_a_folder_that_cannot_be_written_gives_code_6(monkeypatch):
    Path("taken").write_text("")
    run = cli("fit", "gas.yaml", "--out", "taken")
    assert (run.exit_code, "cannot be written" in run.stderr) == (6, True)
    regimevol.fit("gas.yaml", out="out")
    before, real = contents("out"), os.open

    # Permissions would not bind a test that runs as root.
    def read_only(path, flags, *rest):
        if flags & os.O_CREAT:
            raise OSError(errno.EROFS, os.strerror(errno.EROFS))
        return real(path, flags, *rest)

    monkeypatch.setattr(os, "open", read_only)
    run = cli("fit", "gas.yaml", "--out", "out", "--set", "distribution=t")
    assert (run.exit_code, "Read-only" in run.stderr) == (6, True)
    assert contents("out") == before
    assert read_stored(FOLDER, "fit").document["converged"]


def test_a_live_lock_keeps_a_run_out_and_a_dead_one_does_not(monkeypatch):
    monkeypatch.setattr(lock, "PATIENCE", 0.05)
    reader, writer = os.pipe()
    if (child := os.fork()) == 0:
        try:
            with holding(FOLDER):
                os.write(writer, b"x")
                signal.pause()
        finally:
            os._exit(1)
    try:
        os.read(reader, 1)
        run = cli("fit", "gas.yaml", "--out", "out")
    finally:
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
    assert (run.exit_code, "another run holds" in run.stderr) == (6, True)
    assert cli("fit", "gas.yaml", "--out", "out").exit_code == 0
    assert set(os.listdir(FOLDER)) == RESULT_FILES
    assert [entry["outcome"] for entry in history(FOLDER)] == ["not_written", "ok"]


def test_two_runs_at_once_and_a_reader_never_meet_a_mixture(monkeypatch):
    monkeypatch.setattr(lock, "PATIENCE", 60)

    def refit(last):
        for _ in range(6):
            regimevol.fit("gas.yaml", out="out", overrides={"sample.last": last})

    regimevol.fit("gas.yaml", out="out")
    runs = [threading.Thread(target=refit, args=(last,)) for last in (600, 700)]
    for run in runs:
        run.start()
    while any(run.is_alive() for run in runs):
        stored = read_stored(FOLDER, "fit")
        assert stored.files["fitted.csv"].count(b"\n") - 1 == stored.document["sample"]["n"]
    assert [entry["outcome"] for entry in history(FOLDER)] == ["ok"] * 13
    assert set(os.listdir(FOLDER)) == RESULT_FILES


def test_files_of_different_runs_are_noticed_and_a_refit_mends_them():
    regimevol.fit("gas.yaml", out="out")
    for name, digest in json.loads(Path(FOLDER, "fit.json").read_text())["files"].items():
        assert hashlib.sha256(Path(FOLDER, name).read_bytes()).hexdigest() == digest
    regimevol.fit("gas.yaml", out="other", overrides={"distribution": "t"})
    os.replace("other/gas/fitted.csv", f"{FOLDER}/fitted.csv")
    with pytest.raises(regimevol.SpecError, match=r"do not belong together: fitted\.csv"):
        regimevol.forecast(f"{FOLDER}/fit.json")
    with pytest.raises(regimevol.SpecError, match=r"fitted\.csv is missing"):
        read_stored("other/gas", "fit")
    assert regimevol.forecast("other/gas/fit.json").origin
    regimevol.fit("gas.yaml", out="out")
    assert len(read_stored(FOLDER, "fit").columns("fitted.csv")["date"]) == 799


def test_an_edited_json_cannot_make_a_run_remove_files_elsewhere():
    store(version("old"), "out")
    Path(FOLDER, "report.json").write_text(
        json.dumps({"files": {"../../prices.csv": "", os.path.abspath("gas.yaml"): ""}})
    )
    store(version("new"), "out")
    assert os.path.exists("prices.csv") and os.path.exists("gas.yaml")


def test_the_history_has_every_run_and_survives_a_torn_line():
    good = regimevol.fit("gas.yaml", out="out")
    before = contents("out")
    with open(f"{FOLDER}/history.jsonl", "a") as file:
        file.write('{"time": "2026-01-0')
    assert len(read_history(FOLDER)) == 1
    write_prices("prices.csv", changed={400: -1})
    assert cli("fit", "gas.yaml", "--out", "out").exit_code == 3
    assert cli("fit", "gas.yaml", "--out", "out", "--set", "varianc=gjr").exit_code == 2
    assert contents("out") == before
    first, bad_data, bad_spec = history(FOLDER)
    assert [each["outcome"] for each in (first, bad_data, bad_spec)] == ["ok", "bad_data", "bad_spec"]
    assert first["estimates"] == {name: each.estimate for name, each in good.parameters.items()}
    assert bad_data["inputs"][0]["sha256"] == hashlib.sha256(Path("prices.csv").read_bytes()).hexdigest()
    assert first["inputs"][0]["sha256"] != bad_data["inputs"][0]["sha256"]
    assert "varianc" in bad_spec["error"]


def test_a_history_that_cannot_be_written_only_warns():
    os.makedirs(f"{FOLDER}/history.jsonl")
    run = cli("fit", "gas.yaml", "--out", "out")
    assert (run.exit_code, "[history_not_written]" in run.stderr) == (0, True)
    assert b"history_not_written" not in Path(FOLDER, "fit.json").read_bytes()
