"""Reads stored results, and checks that a folder's files belong together.

A reader takes no lock, so it works in a read-only folder and never holds up a run.
"""

import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from types import MappingProxyType
from typing import cast

from regimevol.documents.common import Header
from regimevol.documents.history import HistoryLine
from regimevol.errors import SpecError
from regimevol.results.history import read_history
from regimevol.results.transaction import OLD, beside
from regimevol.version import RESULT_FORMAT

_supplied: ContextVar[Mapping[str, Header]] = ContextVar("documents", default=MappingProxyType({}))


@dataclass(frozen=True)
class Stored:
    """One command's result in a folder."""

    folder: str
    document: Header
    files: dict[str, bytes]
    """The command's other files, each with the sha256 that the JSON records."""

    def columns(self, name: str) -> dict[str, list[str]]:
        """The cells of a CSV file, by column."""
        import csv
        import io

        header, *rows = csv.reader(io.StringIO(self.files[name].decode(), newline=""))
        return {column: [row[position] for row in rows] for position, column in enumerate(header)}

    @property
    def history(self) -> list[HistoryLine]:
        return read_runs(self.folder)


def read_runs(folder: str) -> list[HistoryLine]:
    return cast(list[HistoryLine], read_history(folder))


def read_stored(folder: str, command: str) -> Stored:
    """A command's JSON and all its files. Refused where one is missing, or is not from the same run."""
    path = os.path.join(folder, f"{command}.json")
    return _read(path, command, missing_ok=False)


def read_document(path: str, command: str) -> Header:
    """A command's JSON, refused by name where it is damaged, another command's, or of a newer format.

    It may have been copied without its other files. Those that lie beside it must be its own.
    """
    for given, document in _supplied.get().items():
        if path in (given, os.path.join(given, f"{command}.json")):
            return document
    if os.path.basename(path) != f"{command}.json":
        return read_alone(path, command)
    return _read(path, command, missing_ok=True).document


@contextmanager
def supplied_documents(documents: Mapping[str, Header]) -> Iterator[None]:
    """Stands in for the disk on a worker that has none."""
    token = _supplied.set(documents)
    try:
        yield
    finally:
        _supplied.reset(token)


def listed_files(document: object) -> dict[str, str]:
    """The sha256 of a JSON's other files. A name that leads out of the folder is none of them."""
    files = document.get("files") if isinstance(document, dict) else None
    return {
        name: digest
        for name, digest in (files.items() if isinstance(files, dict) else ())
        if "\0" not in name and not (path := PureWindowsPath(name)).anchor and ".." not in path.parts
    }


def matching_content(folder: str, name: str, digest: str) -> bytes | None:
    """The file with that hash. While a run replaces it, or after one died doing so, it has a second name."""
    path = os.path.join(folder, name)
    # The third look is for a run that has just put the earlier file back.
    for candidate in (path, beside(folder, name, OLD), path):
        with suppress(OSError):
            if hashlib.sha256(content := Path(candidate).read_bytes()).hexdigest() == digest:
                return content
    return None


def _read(path: str, command: str, missing_ok: bool) -> Stored:
    folder, document = os.path.dirname(path) or ".", read_alone(path, command)
    while True:
        found = {name: matching_content(folder, name, digest) for name, digest in listed_files(document).items()}
        absent = {name for name in found if not os.path.exists(os.path.join(folder, name))}
        wrong = [name for name, content in found.items() if content is None and not (missing_ok and name in absent)]
        if not wrong:
            return Stored(folder, document, {name: content for name, content in found.items() if content is not None})
        if (newer := read_alone(path, command)).get("files") == document["files"]:
            fault = "is missing" if wrong[0] in absent else f"does not have the sha256 that {command}.json records"
            raise SpecError(
                f"{folder}: its files do not belong together: {wrong[0]} {fault}. "
                f"Run `regimevol {command}` again to replace them."
            )
        document = newer


def read_alone(path: str, command: str) -> Header:
    """A command's JSON, whatever lies beside it."""
    try:
        document = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise SpecError(f"{path}: cannot be read: {error.strerror}. Check the path.") from None
    except (ValueError, RecursionError) as error:
        raise damaged(path, command, f"it is not valid JSON ({error})") from None
    if not isinstance(document, dict) or not isinstance(document.get("format"), int):
        raise damaged(path, command, "it has no `format`")
    if document["format"] > RESULT_FORMAT:
        raise SpecError(
            f"{path}: its format, {document['format']}, is newer than this version reads ({RESULT_FORMAT}). "
            "Upgrade regimevol."
        )
    if document.get("command") != command:
        raise SpecError(f"{path}: it is a result of `{document.get('command')}`. Give a {command}.json.")
    return cast(Header, document)


def damaged(path: str, command: str, cause: str) -> SpecError:
    return SpecError(f"{path}: the file is damaged: {cause}. Run `regimevol {command}` again to replace it.")
