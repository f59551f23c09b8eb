"""From a YAML file or a mapping to a validated Spec."""

import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from regimevol.arrays import Json
from regimevol.errors import SpecError
from regimevol.spec.origin import Origin
from regimevol.spec.paths import relocate_spec
from regimevol.spec.root import Spec
from regimevol.spec.rules import faults
from regimevol.spec.types import bare_kind

SpecSource = str | os.PathLike[str] | Mapping[str, Any] | Spec
Overrides = Mapping[str, Any]
"""Dotted keys and their values, as `--set` gives them."""

_BLOCKS_WITH_A_KIND = ("mean", "variance", "distribution", "regimes")


def load_spec(source: SpecSource, overrides: Overrides | None = None, provided: Collection[str] = ()) -> Spec:
    """`provided` names the series that come from Python, and so need no file."""
    if isinstance(source, Spec):
        if not overrides and all(name in source.data for name in provided):
            return source
        provided = [*provided, *(name for name, series in source.data.items() if series.file is None)]
        raw, origin = to_mapping(source), source._origin
    elif isinstance(source, Mapping):
        raw, origin = _extended(dict(source), ".", ()), Origin()
    else:
        path = os.fspath(source)
        raw, origin = {"name": Path(path).stem, **_read(path, ())}, Origin(path)
    for key, value in (overrides or {}).items():
        raw = with_key(raw, key, value)
    if provided and isinstance(series := raw.get("data", {}), dict):
        raw = {**raw, "data": {**series, **{name: {} for name in provided if name not in series}}}
    return validate(raw, origin, provided)


def validate(raw: Json, origin: Origin, provided: Collection[str] = ()) -> Spec:
    try:
        spec = Spec.model_validate(raw)
    except ValidationError as error:
        found = [(".".join(map(str, fault["loc"])), fault["msg"]) for fault in error.errors()]
    else:
        spec._origin = origin
        found = list(faults(spec, provided))
    if found:
        raise SpecError("\n".join(origin.describe(key, cause) for key, cause in found))
    return spec


def to_mapping(spec: Spec, with_defaults: bool = False) -> Json:
    """Plain values that load to the same spec."""
    return spec.model_dump(mode="json", exclude_unset=not with_defaults)


def parse_value(text: str) -> Any:
    import yaml

    return yaml.safe_load(text)


def with_key(raw: Json, key: str, value: Any) -> Json:
    """A copy with one dotted key set. Parameter names hold dots of their own, and stay whole."""
    head, _, rest = key.partition(".")
    if not rest:
        return {**raw, head: value}
    block = bare_kind(raw.get(head)) if head in _BLOCKS_WITH_A_KIND else raw.get(head)
    block = block if isinstance(block, dict) else {}
    return {**raw, head: {**block, rest: value} if head in ("parameters", "start") else with_key(block, rest, value)}


def _read(path: str, chain: tuple[str, ...]) -> Json:
    if os.path.realpath(path) in chain:
        raise SpecError(f"{path}: extends: the specs extend each other. Break the cycle.")
    try:
        raw = parse_value(Path(path).read_text(encoding="utf-8"))
    except OSError as error:
        raise SpecError(f"{path}: cannot be read: {error.strerror}. Check the path.") from None
    folder = os.path.dirname(path) or "."
    return _extended(relocate_spec(raw, folder, "."), folder, (*chain, os.path.realpath(path)))


def _extended(raw: Json, folder: str, chain: tuple[str, ...]) -> Json:
    if "extends" not in raw:
        return raw
    parent = _read(os.path.join(folder, raw.pop("extends")), chain)
    parent.pop("name", None)
    return _merged(parent, raw)


def _merged(parent: Any, child: Any) -> Any:
    if not (isinstance(parent, dict) and isinstance(child, dict)):
        return child
    if child.get("kind", parent.get("kind")) != parent.get("kind", child.get("kind")):
        return child
    inherited = {key: bare_kind(value) if key in _BLOCKS_WITH_A_KIND else value for key, value in parent.items()}
    return {**parent, **{key: _merged(inherited.get(key), value) for key, value in child.items()}}
