"""history.jsonl has a line per run of `fit`, and forecasts.jsonl one per forecast. Only they have a clock time."""

import json
import os
import time
from datetime import UTC, datetime
from pathlib import Path
from typing import BinaryIO

from regimevol.arrays import Json
from regimevol.errors import Notice
from regimevol.results.deferred import deferred
from regimevol.results.lock import PATIENCE, try_lock
from regimevol.results.record import plain
from regimevol.results.transaction import PART, beside, stage
from regimevol.version import RESULT_FORMAT, VERSION

HISTORY, FORECASTS = "history.jsonl", "forecasts.jsonl"
# Each file's command, and a key that each of its lines has.
_KINDS = {HISTORY: ("fit", "outcome"), FORECASTS: ("forecast", "origin")}


def append_history(folder: str, entry: Json, name: str = HISTORY) -> None:
    """Needs no hold on the folder, so that a run that was kept out is recorded too. Raises OSError."""
    if later := deferred.get():
        later.history.append((folder, plain(entry), name))
        return
    head = {"format": RESULT_FORMAT, "command": _KINDS[name][0], "regimevol": VERSION}
    now = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    line = json.dumps(plain({"time": now, **head, **entry}), allow_nan=False).encode() + b"\n"
    path = os.path.join(folder, name)
    with _opened(path) as file:
        _wait_for(file)
        file.write(_mend_tail(file, name) + line)


def not_written(cause: str, name: str = HISTORY) -> Notice:
    return Notice("history_not_written", f"{name} cannot be written: {cause}.")


def _opened(path: str) -> BinaryIO:
    """Another user's history cannot be added to, but like the results it can be replaced, here by a copy."""
    try:
        return open(path, "a+b")
    except PermissionError:
        if not os.path.isfile(path) or not hasattr(os, "geteuid") or os.stat(path).st_uid == os.geteuid():
            raise
    folder, name = os.path.split(path)
    with open(path, "rb") as theirs:
        _wait_for(theirs)
        stage(folder, own := f"{name}.{os.getpid()}", [theirs.read()])
        os.replace(beside(folder, own, PART), path)
    return open(path, "a+b")


def _wait_for(file: BinaryIO) -> None:
    deadline = time.monotonic() + PATIENCE
    while not try_lock(file.fileno()) and time.monotonic() < deadline:
        time.sleep(0.005)


def read_history(folder: str, name: str = HISTORY) -> list[Json]:
    """The runs, oldest first, without lines that are torn."""
    try:
        lines = Path(folder, name).read_bytes().splitlines()
    except OSError:
        return []
    return [entry for line in lines if (entry := _parsed(line, name))]


def _mend_tail(file: BinaryIO, name: str) -> bytes:
    """Cuts off a torn last line. Returns the line end that a whole one lacks."""
    if file.seek(0, os.SEEK_END) == 0:
        return b""
    file.seek(-1, os.SEEK_END)
    if file.read(1) == b"\n":
        return b""
    file.seek(0)
    whole, end, tail = file.read().rpartition(b"\n")
    if _parsed(tail, name):
        return b"\n"
    file.truncate(len(whole) + len(end))
    return b""


def _parsed(line: bytes, name: str) -> Json | None:
    try:
        entry = json.loads(line)
    except (ValueError, RecursionError):
        return None
    return entry if isinstance(entry, dict) and "time" in entry and _KINDS[name][1] in entry else None
