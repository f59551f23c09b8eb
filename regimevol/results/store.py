"""Writes results. Every file is replaced whole, the command's JSON last, and a failure leaves the earlier ones."""

import json
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from regimevol.documents.common import Header
from regimevol.errors import OutputError, RegimevolError
from regimevol.results.deferred import Deferred, deferred
from regimevol.results.history import append_history
from regimevol.results.lock import locked
from regimevol.results.reading import listed_files
from regimevol.results.record import Result
from regimevol.results.repeats import repeated
from regimevol.results.tables import csv_chunks
from regimevol.results.transaction import PART, beside, commit, recover, stage, sync_folder

Out = str | os.PathLike[str]


@contextmanager
def holding(folder: str) -> Iterator[None]:
    """Keeps other runs out of the folder, and clears what a dead one left. It may be nested."""
    try:
        if deferred.get():
            yield
            return
        _make(folder or ".")
        with locked(folder or ".") as fresh:
            if fresh:
                recover(folder or ".")
            yield
    except OSError as error:
        raise _unwritable(folder, error) from None


def store(result: Result[Header], out: Out) -> None:
    """The JSON is made after the other files, since making those may add to it."""
    folder, main = result._folder(out) or ".", f"{result.command}.json"
    with _writing(folder):
        contents: dict[str, Iterable[bytes]] = {name: csv_chunks(table) for name, table in result._csv_files().items()}
        contents |= {
            name: [data] for name, data in (result._attachments(folder) if result._attachments else {}).items()
        }
        hashes = {name: stage(folder, name, chunks) for name, chunks in contents.items()}
        document: Header = {**result._document(folder), "files": hashes}
        stage(folder, main, [json_bytes(document)])
        earlier = _earlier(folder, main)
        obsolete = [name for name in _owned(folder, result.command, earlier) if name not in hashes]
        commit(folder, main, hashes, obsolete)
    result._stored, result._repeated = document, repeated(result.warnings, earlier)


def store_failed(result: Result[Header], out: Out, error: RegimevolError | None = None) -> None:
    """Keeps an attempt, and why it failed, beside the earlier results, which stay as they are."""
    folder = result._folder(out) or "."
    document = result._document(folder)
    if error:
        document["failure"] = {"exit_code": error.exit_code, "message": str(error)}
    store_file(folder, f"{result.command}.failed.json", [json_bytes(document)])


def store_file(folder: str, name: str, chunks: Iterable[bytes]) -> None:
    """Replaces one file that belongs with no other."""
    with _writing(folder):
        stage(folder, name, chunks)
        commit(folder, name)


def complete(changes: Deferred) -> str | None:
    """Stores what a worker has prepared. Returns why a line of history could not be written, if so."""
    parts = {part: changes.path(number) for number, part in enumerate(changes.parts)}
    for folder, last, others, obsolete in changes.commits:
        with _writing(folder):
            for name in (*others, last):
                shutil.move(parts[folder, name], beside(folder, name, PART))
            commit(folder, last, others, obsolete)
    try:
        for folder, entry, name in changes.history:
            append_history(folder, entry, name)
    except OSError as error:
        return error.strerror
    return None


def json_bytes(document: Header) -> bytes:
    text = json.dumps(document, indent=1, ensure_ascii=False, allow_nan=False)
    # A file name that is not UTF-8 holds lone surrogates, whose Python escapes are JSON's too.
    return (text + "\n").encode(errors="backslashreplace")


@contextmanager
def _writing(folder: str) -> Iterator[None]:
    with holding(folder):
        try:
            yield
        finally:
            # What cannot be cleared now is cleared by the next run.
            with suppress(OSError):
                if not deferred.get():
                    recover(folder)


def _make(folder: str) -> None:
    """A new folder is itself a name, which its parent must keep."""
    if os.path.isdir(folder):
        return
    parent = os.path.dirname(folder.rstrip(os.sep))
    if parent and not os.path.lexists(parent):
        _make(parent)
    os.makedirs(folder, exist_ok=True)
    sync_folder(parent)


def _earlier(folder: str, name: str) -> Any:
    with suppress(OSError, ValueError, RecursionError):
        return json.loads(Path(folder, name).read_bytes())
    return {}


def _owned(folder: str, command: str, earlier: Any) -> list[str]:
    """The files of the command's earlier runs."""
    names = (*listed_files(earlier), f"{command}.failed.json")
    return [name for name in names if os.path.isfile(os.path.join(folder, name))]


def _unwritable(folder: str, error: OSError) -> OutputError:
    cause = "a file of that name is in the way" if isinstance(error, FileExistsError) else error.strerror
    return OutputError(f"{folder}: results cannot be written: {cause}. Mend that, or use another `--out`.")
