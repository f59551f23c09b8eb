"""The files that a series' `file` names: one, a list, or those that match a pattern."""

import glob
import os
import re
from collections.abc import Callable, Sequence

from regimevol.data.files.access import supplied
from regimevol.errors import DataError
from regimevol.spec.limits import MAX_FILES

_WILDCARD = re.compile(r"[*?]|\[.+\]")
# Excel's lock files, editors' backups and downloads that are still under way.
_TEMPORARY = re.compile(r"^~\$|(~|\.(part|crdownload|tmp))$")


def named_files(files: Sequence[str]) -> list[str]:
    """In the list's order, and by name within a pattern. A file that is named twice counts once."""
    found = list(dict.fromkeys(path for entry in files for path in _matches(entry)))
    if len(found) > MAX_FILES:
        raise DataError(f"{shown_files(files)}: these are more files than the limit of {MAX_FILES:,}. Name fewer.")
    return found


def shown_files(files: Sequence[str]) -> str:
    """How a message refers to them."""
    return ", ".join(files) if len(files) <= 3 else f"{files[0]}, ..., {files[-1]}"


def portable_files(files: Sequence[str], read: Callable[[str], bytes]) -> dict[str, bytes]:
    """What `supplied_files` needs on a machine that has none of them: their contents, and each pattern's matches."""
    contents: dict[str, bytes] = {}
    for entry in files:
        paths = _matches(entry)
        contents |= {path: read(path) for path in paths}
        if paths != [entry]:
            contents[_listing_key(entry)] = os.fsencode("\0".join(paths))
    return contents


def _listing_key(pattern: str) -> str:
    return f"\0{pattern}"


def _matches(entry: str) -> list[str]:
    if not _WILDCARD.search(entry) or "://" in entry or "\0" in entry or supplied(entry) is not None:
        return [entry]
    if (listing := supplied(_listing_key(entry))) is not None:
        return os.fsdecode(bytes(listing)).split("\0")
    if os.path.lexists(pattern := os.path.expanduser(entry)):
        return [entry]
    # A folder that has that very name wins too, as the spec's own may have brackets in its name.
    folder = os.path.dirname(pattern)
    while folder and not os.path.isdir(folder):
        folder = os.path.dirname(folder)
    paths = glob.glob(glob.escape(folder) + pattern[len(folder) :], recursive=True)
    paths = [path for path in paths if not os.path.isdir(path) and not _TEMPORARY.search(os.path.basename(path))]
    if not paths:
        raise DataError(
            f"{entry}: there is no such file. None matches it as a pattern either. "
            "A path in a spec is relative to that spec's folder."
        )
    if pattern != entry:
        paths = ["~" + path.removeprefix(os.path.expanduser("~")) for path in paths] if entry[1] == "/" else paths
    return sorted((path.replace(os.sep, "/") for path in paths), key=_natural)


def _natural(path: str) -> tuple[str, str]:
    """So that 2 comes before 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), path), path
