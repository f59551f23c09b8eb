"""history.jsonl: one line per run of `fit`, and the only file with a clock time."""

import json
import os
import time
from datetime import UTC, datetime
from pathlib import Path
from typing import BinaryIO

from regimevol.arrays import Json
from regimevol.results.lock import PATIENCE, try_lock
from regimevol.results.record import plain
from regimevol.version import RESULT_FORMAT, VERSION

HISTORY = "history.jsonl"


def append_history(folder: str, entry: Json) -> None:
    """Needs no hold on the folder, so that a run that was kept out is recorded too. Raises OSError."""
    head = {"format": RESULT_FORMAT, "command": "fit", "regimevol": VERSION}
    now = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    line = json.dumps(plain({"time": now, **head, **entry}), allow_nan=False).encode() + b"\n"
    with open(os.path.join(folder, HISTORY), "a+b") as file:
        deadline = time.monotonic() + PATIENCE
        while not try_lock(file.fileno()) and time.monotonic() < deadline:
            time.sleep(0.005)
        file.write(_mend_tail(file) + line)


def read_history(folder: str) -> list[Json]:
    """The runs, oldest first, without lines that are torn."""
    try:
        lines = Path(folder, HISTORY).read_bytes().splitlines()
    except OSError:
        return []
    return [entry for line in lines if (entry := _parsed(line))]


def _mend_tail(file: BinaryIO) -> bytes:
    """Cuts off a torn last line. Returns the line end that a whole one lacks."""
    if file.seek(0, os.SEEK_END) == 0:
        return b""
    file.seek(-1, os.SEEK_END)
    if file.read(1) == b"\n":
        return b""
    file.seek(0)
    whole, end, tail = file.read().rpartition(b"\n")
    if _parsed(tail):
        return b"\n"
    file.truncate(len(whole) + len(end))
    return b""


def _parsed(line: bytes) -> Json | None:
    try:
        entry = json.loads(line)
    except (ValueError, RecursionError):
        return None
    return entry if isinstance(entry, dict) and "time" in entry and "outcome" in entry else None
