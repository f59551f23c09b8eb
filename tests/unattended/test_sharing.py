"""A folder that several users write to, and one that must outlast a power cut."""

import os
import stat
import tempfile
from pathlib import Path

import pytest

import regimevol
from regimevol.results.history import append_history, read_history
from regimevol.results.lock import LOCK_FILE
from regimevol.results.store import holding, store_file

pytestmark = [pytest.mark.usefixtures("desk"), pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")]


def test_the_lock_file_is_open_to_all_whatever_the_umask():
    umask = os.umask(0o077)
    try:
        with holding("out"):
            assert stat.S_IMODE(os.stat(f"out/{LOCK_FILE}").st_mode) == 0o666
    finally:
        os.umask(umask)


def test_what_another_user_left_keeps_nobody_out():
    """Root hands the work to another user. Anyone else meets a lock file of their own that they may not write."""
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o777)
        Path(folder, LOCK_FILE).touch(0o444)
        append_history(folder, {"outcome": "first"})
        if (child := os.fork()) == 0:
            code = 1
            try:
                if os.geteuid() == 0:
                    os.setuid(65534)
                store_file(folder, "summary.csv", [b"new"])
                append_history(folder, {"outcome": "second"})
                code = 0
            finally:
                os._exit(code)
        assert os.waitpid(child, 0)[1] == 0
        assert [line["outcome"] for line in read_history(folder)] == ["first", "second"]
        assert set(os.listdir(folder)) == {"summary.csv", "history.jsonl"}


def test_the_folder_is_synced_after_the_last_rename_and_so_are_its_new_parents(monkeypatch):
    events, fsync, replace = [], os.fsync, os.replace
    monkeypatch.setattr(os, "fsync", lambda number: (events.append(os.fstat(number).st_ino), fsync(number)))
    monkeypatch.setattr(os, "replace", lambda old, new: (events.append(new), replace(old, new)))
    regimevol.fit("gas.yaml", out="out")
    assert events[-2:] == ["out/gas/fit.json", os.stat("out/gas").st_ino]
    assert {os.stat(each).st_ino for each in (".", "out")} <= set(events)
