"""Checks JSON against a document's type. pydantic takes `typing.TypedDict` only from Python 3.12."""

import sys
from functools import cache
from types import UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints, is_typeddict

_fields = cache(get_type_hints)
_WORDS = {int: "a whole number", float: "a finite number", str: "text", bool: "true or false", list: "a list"}


def faults(value: Any, kind: Any, place: str = "", exact: bool = True) -> list[str]:
    """Where the value is not of that type. If `exact`, a key that the type lacks is a fault too."""
    if kind is Any or _is_plain(value, kind):
        return []
    origin, arguments = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):
        if any(_is_plain(value, each) for each in arguments):
            return []
        return min((faults(value, each, place, exact) for each in arguments), key=len)
    found: list[str] = []
    if is_typeddict(kind) and isinstance(value, dict):
        fields = _fields(kind)
        found += [f"{place}.{key} is missing" for key in sorted(kind.__required_keys__ - set(value))]
        found += [f"{place}.{key} is unknown" for key in value if exact and key not in fields]
        parts = [(value[key], fields[key], f"{place}.{key}") for key in value if key in fields]
    elif origin is dict and isinstance(value, dict):
        parts = [(*pair, f"{place}.{key}") for key in value for pair in zip((key, value[key]), arguments, strict=True)]
    elif origin is list and isinstance(value, list):
        parts = [(item, arguments[0], f"{place}[{at}]") for at, item in enumerate(value)]
    elif origin is Literal and value in arguments:
        return []
    else:
        wanted = " or ".join(map(str, arguments)) if origin is Literal else _WORDS.get(origin or kind, "a block")
        return [f"{place} is {'null' if value is None else f'{value!r:.40}'}, not {wanted}"]
    return found + [fault for part, own, where in parts for fault in faults(part, own, where, exact)]


def _is_plain(value: Any, kind: Any) -> bool:
    if kind is float:
        return type(value) in (int, float) and abs(value) <= sys.float_info.max
    return kind is type(value)
