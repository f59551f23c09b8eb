"""How a spec's keys combine with those of the spec that it extends, and with `--set`."""

from typing import Any

from regimevol.arrays import Json
from regimevol.spec.types import bare_kind

_DEFAULT_KINDS = {"variance": "garch", "distribution": "normal", "regimes": None, "prefilter": None}
# Keys that exclude each other: giving one withdraws the others.
_ALTERNATIVES = {
    "regimes": ({"edges", "count"}, {"probabilities", "transition"}),
    "select": ({"candidates", "bands"},),
    "scenario": ({"values", "regimes", "file"},),
    "series": ({"file", "formula"},),
    "roll": ({"column", "dates"},),
}
# Blocks whose own keys hold dots.
_FLAT = (("parameters",), ("estimation", "start"), ("select", "candidates"))


def merged(parent: Any, child: Any, path: tuple[str, ...] = ()) -> Any:
    """Mappings merge, and a block with another `kind` replaces."""
    if path == ("mean",) and isinstance(child, dict):
        parent = bare_kind(parent)
    elif len(path) == 1 and path[0] in _DEFAULT_KINDS:
        parent, block = bare_kind(parent), bare_kind(child)
        if not (isinstance(parent, dict) and isinstance(block, dict)):
            return child
        inherited = parent.get("kind", _DEFAULT_KINDS[path[0]])
        child = block
        if inherited is not None and block.get("kind", inherited) != inherited:
            return child
    if not (isinstance(parent, dict) and isinstance(child, dict)):
        return child
    own = {key: merged(parent.get(key), value, (*path, key)) for key, value in child.items()}
    both = {**_without_alternatives(parent, child, path), **own}
    return {name: series for name, series in both.items() if series is not None} if path == ("data",) else both


def with_whole_margins(raw: Any) -> Any:
    """Each entry of `margins` changes the spec's own block, as a spec changes the one that it extends."""
    if not (isinstance(raw, dict) and isinstance(margins := raw.get("margins"), dict)):
        return raw

    def whole(own: Any) -> Any:
        if not isinstance(own, dict):
            return own
        return {key: merged(raw.get(key), value, (key,)) for key, value in own.items()}

    return {**raw, "margins": {name: whole(own) for name, own in margins.items()}}


def with_key(raw: Json, key: str, value: Any) -> Json:
    """A copy with one dotted key set. Parameter names hold dots of their own, and stay whole."""
    if value is None and key.startswith("data.") and isinstance(data := raw.get("data"), dict) and key[5:] in data:
        return {**raw, "data": {name: series for name, series in data.items() if name != key[5:]}}
    return _with_key(raw, key, value, ())


def _with_key(block: Json, key: str, value: Any, path: tuple[str, ...]) -> Json:
    head, _, rest = key.partition(".")
    if not rest or path in _FLAT or key in block or (path[:1], path[2:]) == (("data",), ("where",)):
        return {**_without_alternatives(block, {key: value}, path), key: value}
    if head not in block:
        head = next((name for name in block if key.startswith(f"{name}.")), head)
    inner = block.get(head)
    inner = (
        bare_kind(inner)
        if (not path or (path[0], len(path)) == ("margins", 2)) and head in (*_DEFAULT_KINDS, "mean")
        else inner
    )
    inner = _with_key(inner if isinstance(inner, dict) else {}, key[len(str(head)) + 1 :], value, (*path, head))
    return {**_without_alternatives(block, {head: inner}, path), head: inner}


def _block_at(path: tuple[str, ...]) -> str:
    match path:
        case ("forecast", "scenarios", _):
            return "scenario"
        case ("data", _):
            return "series"
        case ("data", _, "roll"):
            return "roll"
    return path[0] if len(path) == 1 else ""


def _without_alternatives(block: Json, given: Json, path: tuple[str, ...]) -> Json:
    for keys in _ALTERNATIVES.get(_block_at(path), ()):
        if chosen := {key for key in keys if given.get(key) is not None}:
            block = {key: value for key, value in block.items() if key not in keys - chosen}
    return block
