"""The keys of a spec that name files.

In a loaded spec a relative path is relative to the working directory. In a file it is relative to that file.
"""

import os
from collections.abc import Callable
from typing import Any

from regimevol.arrays import Json


def relocate(path: str, source: str, destination: str) -> str:
    """A path written for one folder, as it is written for another. An absolute path stays as it is."""
    if os.path.isabs(path) or source == destination or "\0" in path or path.startswith("~/") or "://" in path:
        return path
    folder, name = os.path.split(os.path.join(source, path))
    target = os.path.join(os.path.realpath(folder), name)
    destination = os.path.realpath(destination)
    # On Windows no relative path leads to another drive.
    if os.path.splitdrive(target)[0].lower() == os.path.splitdrive(destination)[0].lower():
        target = os.path.relpath(target, destination)
    return target.replace(os.sep, "/")


def relocate_spec(raw: Json, source: str, destination: str) -> Json:
    """A copy of a spec's mapping whose paths hold in another folder."""

    def move(path: Any) -> Any:
        return relocate(path, source, destination) if isinstance(path, str) else path

    def move_each(paths: Any) -> Any:
        return list(map(move, paths)) if isinstance(paths, list | tuple) else move(paths)

    raw = _changed(raw, ("data", "*", "file"), move_each)
    for keys in (("estimation", "start"), ("forecast", "scenarios", "*", "file")):
        raw = _changed(raw, keys, move)
    return raw


def _changed(node: Any, keys: tuple[str, ...], change: Callable[[Any], Any]) -> Any:
    if not keys:
        return change(node)
    if not isinstance(node, dict):
        return node
    return {key: _changed(item, keys[1:], change) if keys[0] in ("*", key) else item for key, item in node.items()}
