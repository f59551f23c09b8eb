"""Every fault of a spec at once: those of single keys, and those between the keys that are left."""

from collections.abc import Collection
from typing import Any

from pydantic import ValidationError

from regimevol.arrays import Json
from regimevol.spec.key_faults import Fault, Path, key_faults
from regimevol.spec.root import Spec
from regimevol.spec.rules import faults

# Without one of these, the rules between keys would judge another model than the one meant.
_DECISIVE = {"kind", "target", "edges", "count", "bands", "regimes", "variance", "distribution", "select", "data"}


def explain(raw: Json, error: ValidationError, in_memory: Collection[str]) -> list[tuple[str, str]]:
    """Every fault. Those that others hide are found in what is left once the others are set aside."""
    found = key_faults(raw, error)
    setting_aside, lost = found, []
    for _ in range(6):
        for fault in setting_aside:
            raw = _set_aside(raw, fault.path, fault.meant)
        lost += [fault for fault in setting_aside if not fault.meant]
        try:
            spec = Spec.model_validate(raw)
        except ValidationError as later:
            setting_aside = key_faults(raw, later)
            found += [fault for fault in setting_aside if not _related(fault.key, lost)]
            continue
        changed = any(each.name in _DECISIVE for each in lost)
        between = [(key, cause) for key, cause in faults(spec, in_memory) if not _related(key, lost)]
        found += [Fault((key,), cause) for key, cause in between if not changed or "there is no series" in cause]
        break
    return list(dict.fromkeys((fault.key, fault.cause) for fault in found))


def _related(key: str, lost: list[Fault]) -> bool:
    return any(f"{key}.".startswith(f"{each.key}.") or each.key.startswith(f"{key}.") for each in lost)


def _set_aside(node: Any, path: Path, meant: str | None, top: bool = True) -> Any:
    """Without the key at fault, or with it renamed. A series keeps its name, since other keys refer to it."""
    if not isinstance(node, dict) or not path or path[0] not in node:
        return node
    key, inner = path[0], node[path[0]]
    if top and key == "data" and len(path) == 2 and isinstance(inner, dict):
        return {**node, key: {**inner, path[1]: {}}}
    if len(path) > 1 and isinstance(inner, dict) and path[1] in inner:
        return {**node, key: _set_aside(inner, path[1:], meant, False)}
    return {meant if name == key else name: item for name, item in node.items() if name != key or meant}
