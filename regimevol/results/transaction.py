"""Replaces several files of a folder as one, under the folder's lock. The hidden names start with `.regimevol.`.

1. Each new file is written and synced as NAME.part. The command's JSON then becomes `pending`.
2. Each file that will change gets a second name, NAME.old, or a mark, NAME.none, if it is new.
3. The parts are renamed into place, and `pending` last. The folder is then synced.

So as long as `pending` exists the JSON is the earlier one, and `recover` can bring back all that belongs to it.
"""

import hashlib
import os
import shutil
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path

from regimevol.results.deferred import deferred

_PREFIX = ".regimevol."
PENDING = f"{_PREFIX}pending"
PART, OLD, NONE = ".part", ".old", ".none"


def beside(folder: str, name: str, suffix: str) -> str:
    """The hidden companion of a file."""
    return os.path.join(folder, f"{_PREFIX}{name.replace('%', '%25').replace('/', '%2F')}{suffix}")


def stage(folder: str, name: str, chunks: Iterable[bytes]) -> str:
    """Returns the content's sha256."""
    digest, later = hashlib.sha256(), deferred.get()
    with open(later.place_for(folder, name) if later else beside(folder, name, PART), "wb") as file:
        for chunk in chunks:
            file.write(chunk)
            digest.update(chunk)
        file.flush()
        # Some file systems report a full disk only here, and after a power cut a rename may outlive unsynced data.
        os.fsync(file.fileno())
    return digest.hexdigest()


def commit(folder: str, last: str, others: Collection[str] = (), obsolete: Collection[str] = ()) -> None:
    """Puts the staged files in place, and removes the obsolete ones."""
    if later := deferred.get():
        later.commits.append((folder, last, list(others), list(obsolete)))
        return
    pending = os.path.join(folder, PENDING)
    os.replace(beside(folder, last, PART), pending)
    for name in (*others, *obsolete):
        _remember(folder, name)
    for name in others:
        if "/" in name:
            Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
        os.replace(beside(folder, name, PART), os.path.join(folder, name))
    for name in obsolete:
        Path(folder, name).unlink(missing_ok=True)
    for inner in {os.path.dirname(name) for name in (*others, *obsolete)} - {""}:
        sync_folder(os.path.join(folder, inner))
    os.replace(pending, os.path.join(folder, last))
    sync_folder(folder)


def sync_folder(folder: str) -> None:
    """Makes its names outlast a power cut. Not every system can, and the files are in place either way."""
    with suppress(OSError):
        descriptor = os.open(folder or ".", os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def recover(folder: str) -> None:
    """Undoes a commit that did not finish, and clears what any left. It may be cut short itself, and run again."""
    entries = os.listdir(folder)
    undo = PENDING in entries
    for entry in entries:
        if entry.startswith(_PREFIX) and entry.endswith((PART, OLD, NONE)):
            if undo:
                _restore(folder, entry)
            with suppress(FileNotFoundError):
                os.unlink(os.path.join(folder, entry))
    if undo:
        sync_folder(folder)
        os.unlink(os.path.join(folder, PENDING))


def _restore(folder: str, companion: str) -> None:
    stem, suffix = os.path.splitext(companion)
    original = Path(folder, stem.removeprefix(_PREFIX).replace("%2F", "/").replace("%25", "%"))
    if ".." not in original.parts[len(Path(folder).parts) :] and original.is_relative_to(folder):
        if suffix == OLD:
            os.replace(os.path.join(folder, companion), original)
        elif suffix == NONE:
            original.unlink(missing_ok=True)


def _remember(folder: str, name: str) -> None:
    path, old = os.path.join(folder, name), beside(folder, name, OLD)
    if not os.path.exists(path):
        os.close(os.open(beside(folder, name, NONE), os.O_WRONLY | os.O_CREAT, 0o666))
        return
    with suppress(OSError):
        return os.link(path, old)
    # A file system without hard links.
    shutil.copyfile(path, copy := beside(folder, name + OLD, PART))
    os.replace(copy, old)
