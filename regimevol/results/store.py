"""Writes results. Every file is replaced whole, and the command's JSON last."""

import hashlib
import json
import os
from collections.abc import Iterable
from pathlib import Path

from regimevol.arrays import Json
from regimevol.errors import OutputError
from regimevol.results.record import Result
from regimevol.results.tables import csv_chunks

Out = str | os.PathLike[str]


def store(result: Result, out: Out) -> None:
    """The JSON is made after the other files, since making those may add to it."""
    folder = result._folder(out)
    contents: dict[str, Iterable[bytes]] = {name: csv_chunks(table) for name, table in result._csv_files().items()}
    try:
        os.makedirs(folder, exist_ok=True)
        contents |= {
            name: [data] for name, data in (result._attachments(folder) if result._attachments else {}).items()
        }
        hashes = {name: _stage(folder, name, chunks) for name, chunks in contents.items()}
        document = {**result._document(folder), "files": hashes}
        _stage(folder, f"{result.command}.json", [json_bytes(document)])
        for name in (*hashes, f"{result.command}.json"):
            os.replace(_staged(folder, name), Path(folder, name))
        Path(folder, f"{result.command}.failed.json").unlink(missing_ok=True)
    except OSError as error:
        raise _unwritable(folder, error) from None
    result._stored = document


def store_failed(result: Result, out: Out) -> None:
    """Keeps an attempt beside the earlier results, which stay as they are."""
    folder, name = result._folder(out), f"{result.command}.failed.json"
    try:
        os.makedirs(folder, exist_ok=True)
        _stage(folder, name, [json_bytes(result._document(folder))])
        os.replace(_staged(folder, name), Path(folder, name))
    except OSError as error:
        raise _unwritable(folder, error) from None


def json_bytes(document: Json) -> bytes:
    return (json.dumps(document, indent=1, ensure_ascii=False, allow_nan=False) + "\n").encode()


def _staged(folder: str, name: str) -> Path:
    return Path(folder, f".{name}.part")


def _stage(folder: str, name: str, chunks: Iterable[bytes]) -> str:
    digest = hashlib.sha256()
    with _staged(folder, name).open("wb") as file:
        for chunk in chunks:
            file.write(chunk)
            digest.update(chunk)
    return digest.hexdigest()


def _unwritable(folder: str, error: OSError) -> OutputError:
    return OutputError(f"{folder}: results cannot be written: {error.strerror}. Mend that, or use another `--out`.")
