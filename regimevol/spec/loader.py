"""From a YAML file or a mapping to a validated Spec."""

import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import ValidationError

from regimevol.arrays import Json
from regimevol.errors import SpecError
from regimevol.spec.limits import MAX_EXTENDS, MAX_SPEC_BYTES
from regimevol.spec.merging import merged, with_key
from regimevol.spec.origin import Origin
from regimevol.spec.paths import relocate, relocate_spec
from regimevol.spec.root import Spec
from regimevol.spec.rules import faults

__all__ = ["Overrides", "SpecSource", "load_spec", "parse_value", "to_mapping", "validate", "with_key"]

SpecSource = str | os.PathLike[str] | Mapping[str, Any] | Spec
Overrides = Mapping[str, Any]
"""Dotted keys and their values, as `--set` gives them."""

MOST_FAULTS_SHOWN = 50
_DATA_FILES = (".csv", ".tsv", ".txt", ".xls", ".xlsx", ".gz", ".zip")


class _Written(NamedTuple):
    raw: Json
    places: Mapping[str, str]
    faults: tuple[str, ...] = ()


def load_spec(source: SpecSource, overrides: Overrides | None = None, in_memory: Collection[str] = ()) -> Spec:
    """`in_memory` names the series that come from Python, and so need no file."""
    file, overrides = None, dict(overrides or {})
    parent = {"extends": overrides.pop("extends")} if "extends" in overrides else {}
    if isinstance(source, Spec):
        if parent:
            raise SpecError("--set: extends: this spec is already resolved. Name its YAML file instead.")
        if not overrides and all(name in source.data for name in in_memory):
            return source
        in_memory = [*in_memory, *(name for name, series in source.data.items() if series.needs_passing)]
        file, written = source._origin.file, _Written(to_mapping(source), source._origin.places)
    elif isinstance(source, Mapping):
        written = _extended(_Written({**source, **parent}, {}), ())
    elif isinstance(source, str | os.PathLike):
        file = os.fspath(source)
        written = _read(file, (), parent=parent)
        if overrides.get("name", written.raw.get("name")) is None:
            overrides.pop("name", None)
            written.raw["name"] = Path(file).stem
    else:
        raise SpecError(f"a spec is a path or a mapping of keys, not a {type(source).__name__}. Give data as `data=`.")
    raw, places, earlier = written
    for key, value in overrides.items():
        raw = with_key(raw, key, value)
        places = {known: place for known, place in places.items() if not known.startswith(f"{key}.")}
        places[key] = "--set"
    # A block whose keys are all commented out is no block.
    raw = {key: value for key, value in raw.items() if value is not None or key not in Spec.model_fields}
    if in_memory and isinstance(series := raw.get("data", {}), dict):
        raw = {**raw, "data": {**series, **{name: {} for name in in_memory if name not in series}}}
    return validate(raw, Origin(file, places), in_memory, earlier)


def validate(raw: Json, origin: Origin, in_memory: Collection[str] = (), earlier: tuple[str, ...] = ()) -> Spec:
    """Raises all faults at once, after those found `earlier`."""
    try:
        spec = Spec.model_validate(raw)
    except ValidationError as error:
        from regimevol.spec.explaining import explain

        found = explain(raw, error, in_memory)
    else:
        spec._origin = origin
        found = list(faults(spec, in_memory))
        if not found and not earlier:
            return spec
    lines = [*earlier, *(origin.describe(*fault) for fault in sorted(found, key=lambda fault: origin.rank(fault[0])))]
    more = [f"... and {len(lines) - MOST_FAULTS_SHOWN} more."] if len(lines) > MOST_FAULTS_SHOWN else []
    raise SpecError("\n".join(lines[:MOST_FAULTS_SHOWN] + more))


def to_mapping(spec: Spec, with_defaults: bool = False) -> Json:
    """Plain values that load to the same spec."""
    return spec.model_dump(mode="json", by_alias=True, exclude_unset=not with_defaults)


def parse_value(text: str, key: str = "") -> Any:
    """The YAML of one value, as `--set` gives it for that dotted key."""
    from regimevol.spec.parsing import parse

    # Alone, these are no YAML, and can only be meant as they stand.
    if text in (",", "|", "-", "?", "\t") or text.startswith("%"):
        return text
    document = parse(text, f"--set value `{text[:60]}`", tuple(key.split(".")) if key else ())
    if document.repeats:
        raise SpecError(f"--set value `{text[:60]}`: {document.repeats[0][0]}: the key is repeated. Remove one.")
    return document.value


def _read(path: str, chain: tuple[str, ...], named_at: str = "", parent: Json | None = None) -> _Written:
    """`parent` holds an `extends` that replaces the file's own, and is relative to the working directory."""
    from regimevol.spec.parsing import parse

    document = parse(_text(path, named_at), path)
    raw = document.value
    if not isinstance(raw, dict):
        cause = "it is empty" if raw is None else "it is no list of `key: value` lines"
        raise SpecError(f"{path}: {cause}. `regimevol init FILE` writes a first spec for a data file.")
    if "command" in raw and "regimevol" in raw:
        raise SpecError(f"{path}: this is a result, and a spec is needed here. Name the YAML file.")
    places = {key: f"{path}:{line}" for key, line in document.lines.items()}
    repeats = tuple(
        f"{path}:{line}: {key}: the key is repeated, after line {first}. Remove one."
        for key, first, line in document.repeats
    )
    folder = os.path.dirname(path) or "."
    raw = relocate_spec(raw, folder, ".")
    if parent:
        name, places["extends"] = parent["extends"], "--set"
        raw["extends"] = relocate(os.fspath(name), ".", folder) if isinstance(name, str | os.PathLike) else name
    return _extended(_Written(raw, places, repeats), (*chain, path))


def _text(path: str, named_at: str) -> str:
    if not os.path.isfile(path):
        cause = "this is no ordinary file" if os.path.exists(path) else "there is no such file"
        raise SpecError(f"{named_at}{path}: {cause}. Check the path.")
    if path.lower().endswith(_DATA_FILES):
        raise SpecError(f"{named_at}{path}: this is a data file, not a spec. `regimevol init {path}` writes one.")
    try:
        with open(path, "rb") as file:
            content = file.read(MAX_SPEC_BYTES + 1)
    except OSError as error:
        raise SpecError(f"{named_at}{path}: cannot be read: {error.strerror}. Check the path.") from None
    if len(content) > MAX_SPEC_BYTES:
        raise SpecError(f"{path}: it is longer than the limit of {MAX_SPEC_BYTES:,} bytes for a spec. Shorten it.")
    try:
        text = content.decode("utf-16" if content.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise SpecError(f"{path}:{line}: the text is not UTF-8. Save the spec as UTF-8.") from None
    return text


def _extended(child: _Written, chain: tuple[str, ...]) -> _Written:
    """`chain` is the files read so far, the child's last."""
    name = child.raw.pop("extends", None)
    if name is None:
        return child
    at = f"{child.places['extends']}: extends: " if "extends" in child.places else "extends: "
    if not isinstance(name, str | os.PathLike) or "\0" in str(name):
        raise SpecError(f"{at}write the path of one other spec.")
    path = os.path.join(os.path.dirname(chain[-1]) if chain else "", os.path.expanduser(name))
    if os.path.realpath(path) in map(os.path.realpath, chain):
        raise SpecError(f"{at}these specs form a cycle: {' -> '.join((*chain, path))}. Remove one `extends`.")
    if len(chain) > MAX_EXTENDS:
        raise SpecError(f"{at}the chain is longer than the limit of {MAX_EXTENDS} specs. Shorten it.")
    parent = _read(path, chain, at)
    parent.raw.pop("name", None)
    places = {key: place for key, place in parent.places.items() if key != "name"}
    return _Written(merged(parent.raw, child.raw), {**places, **child.places}, parent.faults + child.faults)
