"""Checks JSON against the package's document types. pydantic takes `typing.TypedDict` only from Python 3.12."""

from functools import cache
from importlib import import_module
from types import UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints, is_typeddict

_fields = cache(get_type_hints)


def type_of(command):
    return getattr(import_module(f"regimevol.documents.{command}"), f"{command.title()}Document")


def faults(value, kind, place=""):
    """Where the value is not of that type. A key that the type lacks is a fault too."""
    origin, arguments = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):
        return min((faults(value, each, place) for each in arguments), key=len)
    if is_typeddict(kind) and isinstance(value, dict):
        fields = _fields(kind)
        return [
            *(f"{place}.{key} is missing" for key in sorted(kind.__required_keys__ - set(value))),
            *(f"{place}.{key} is unknown" for key in value if key not in fields),
            *(fault for key in value if key in fields for fault in faults(value[key], fields[key], f"{place}.{key}")),
        ]
    if origin is dict and isinstance(value, dict):
        parts = [(part, own, key) for key in value for part, own in zip((key, value[key]), arguments, strict=True)]
        return [fault for part, own, key in parts for fault in faults(part, own, f"{place}.{key}")]
    if origin is list and isinstance(value, list):
        return [fault for at, item in enumerate(value) for fault in faults(item, arguments[0], f"{place}[{at}]")]
    matches = kind in (Any, type(value)) or (kind is float and type(value) is int)
    return [] if matches or (origin is Literal and value in arguments) else [f"{place} is {value!r:.40}, not {kind}"]


def document_faults(document):
    return faults(document, type_of(document["command"]))
