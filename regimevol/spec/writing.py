"""YAML that reads back equal, both by `parsing` and by any other reader."""

import datetime as dt
import math
import os
import re
from collections.abc import Mapping
from typing import Any

_PLAIN = re.compile(r"(?!(?i:null|true|false|yes|no|on|off)$)([A-Za-z_/]|\.\.?/)[\w./-]*|[1-9][0-9]*b?d")
_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")


def yaml_text(mapping: Mapping[str, Any], width: int = 100, indent: str = "") -> str:
    """A line per key. A block that holds no other, and fits the width, stays on its key's line."""
    lines = []
    for key, value in mapping.items():
        start = f"{indent}{inline(key)}:"
        line = f"{start} {inline(value)}"
        if isinstance(value, Mapping) and value and (len(line) > width or _holds_blocks(value)):
            lines.append(f"{start}\n{yaml_text(value, width, indent + '  ')}")
        elif isinstance(value, list | tuple) and value and len(line) > width:
            lines.append(_wrapped(start, value, width, indent + "  "))
        else:
            lines.append(f"{line}\n")
    return "".join(lines) or "{}\n"


def inline(value: Any, bare_dates: bool = False) -> str:
    """On one line. Other readers take a bare date for no text, but it is what a person would write."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{inline(key)}: {inline(item, bare_dates)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(inline(item, bare_dates) for item in value)}]"
    if value is None or isinstance(value, bool):
        return "null" if value is None else str(value).lower()
    if isinstance(value, float):
        return _number(float(value))
    if not isinstance(value, str | os.PathLike | dt.date):
        return str(value)
    text = value.isoformat() if isinstance(value, dt.date) else os.fspath(value)
    plain = _PLAIN.fullmatch(text) or (bare_dates and _DATE.fullmatch(text))
    return text if plain else '"' + "".join(map(_escaped, text)) + '"'


def _holds_blocks(mapping: Mapping[str, Any]) -> bool:
    return any(isinstance(item, Mapping) for item in mapping.values())


def _wrapped(start: str, items: Any, width: int, indent: str) -> str:
    lines = [f"{start} [{inline(items[0])}"]
    for item in map(inline, items[1:]):
        lines[-1] += ","
        if len(lines[-1]) + len(item) + 2 > width:
            lines.append(indent + item)
        else:
            lines[-1] += f" {item}"
    return "\n".join(lines) + "]\n"


def _number(value: float) -> str:
    if not math.isfinite(value):
        return repr(value).replace("inf", ".inf").replace("nan", ".nan")
    if value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    # To YAML 1.1, an exponent without a point is text.
    return repr(value) if "." in repr(value) else repr(value).replace("e", ".0e")


def _escaped(character: str) -> str:
    if character in '"\\':
        return f"\\{character}"
    if character.isprintable():
        return character
    return {"\t": "\\t", "\n": "\\n"}.get(character, f"\\U{ord(character):08x}")
