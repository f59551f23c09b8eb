"""YAML as a spec's author means it: 1e-4 is a number, NO is text, 010 is ten, and a repeated key is a fault."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import yaml

from regimevol.errors import SpecError
from regimevol.spec.limits import MAX_SPEC_BYTES, MAX_SPEC_DEPTH, MAX_SPEC_VALUES

_WORDS = {
    **dict.fromkeys(("", "~", "null", "Null", "NULL")),
    **dict.fromkeys(("true", "True", "TRUE"), True),
    **dict.fromkeys(("false", "False", "FALSE"), False),
}
_INTEGER = re.compile(r"[-+]?[0-9]{1,100}(_[0-9]{3}){0,10}")
_FLOAT = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_NOT_FINITE = re.compile(r"[-+]?\.(inf|nan)", re.IGNORECASE)
# A column called 1.50 or True keeps its spelling, except under a key whose own keys are the user's names.
_NAME_KEYS = {"name", "description", "file", "column", "columns", "date", "by", "target", "series", "regressors"}
_USERS_KEYS = {"where", "regressors", "weights", "parameters", "start", "formula", "positions", "shock"}
_TOO_DEEP = f"it nests deeper than the limit of {MAX_SPEC_DEPTH} levels. Check the brackets."
_QUOTING = "Check the indentation, and put text that holds any of , : [ ] { } % # \\ in single quotes"


@dataclass
class Document:
    value: Any = None
    lines: dict[str, int] = field(default_factory=dict)
    """Of each dotted key."""
    repeats: list[tuple[str, int, int]] = field(default_factory=list)
    """Each repeated key, with its first line and its later one."""


def parse(text: str, place: str, path: tuple[str, ...] = ()) -> Document:
    """`path` is the key whose value the text is, where it is no whole spec."""
    if len(text) > MAX_SPEC_BYTES:
        raise SpecError(f"{place}: it is longer than the limit of {MAX_SPEC_BYTES:,} bytes. Shorten it.")
    try:
        return _Builder(yaml.parse(text, Loader=getattr(yaml, "CSafeLoader", yaml.SafeLoader)), place).document(path)
    except yaml.MarkedYAMLError as error:
        # An open bracket or quote is noticed lines later.
        opened = error.context_mark if re.search("flow|scalar|simple key", error.context or "") else None
        mark = opened or error.problem_mark
        line = mark.line if mark else 0
        if "nesting depth" in str(error.problem):
            raise SpecError(f"{place}:{line + 1}: {_TOO_DEEP}") from None
        tabbed = any("\t" in each for each in text.split("\n")[line : line + 2])
        remedy = "Indent with spaces, not tabs" if tabbed else f"Close each bracket and quote. {_QUOTING}"
        raise SpecError(f"{place}:{line + 1}: this is not valid YAML: {error.problem}. {remedy}.") from None
    except (yaml.YAMLError, UnicodeError):
        found = re.search("[^\t\n\r -~\x85\xa0-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]", text)
        line = text.count("\n", 0, found.start() if found else 0)
        raise SpecError(f"{place}:{line + 1}: it holds a control character. Remove it, or save it as UTF-8.") from None


class _Builder:
    def __init__(self, events: Iterator[Any], place: str) -> None:
        self._events, self._place, self._found = events, place, Document()
        self._anchors: dict[str, tuple[Any, int, int]] = {}
        self._count = self._deepest = 0

    def document(self, path: tuple[str, ...]) -> Document:
        begun = False
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                value = self._node(next(self._events), path, 0)
                if begun and value is not None:
                    raise self._error(event, "a second document starts here. Put each spec in a file of its own.")
                self._found.value, begun = self._found.value if begun else value, True
        return self._found

    def _error(self, event: Any, cause: str) -> SpecError:
        return SpecError(f"{self._place}:{_line(event)}: {cause}")

    def _node(self, event: Any, path: tuple[str | int, ...], depth: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(
                    event, f"`*{event.anchor}` names no finished anchor above it. Define it, or quote it."
                )
            value, size, height = self._anchors[event.anchor]
            self._grow(event, size, depth + height)
            return value
        before, deepest_before, self._deepest = self._count, self._deepest, 0
        self._grow(event, 1, depth)
        if event.tag not in (None, "!", "tag:yaml.org,2002:str"):
            raise self._error(event, f"a spec has no use for the tag `{event.tag}`. Remove it.")
        if isinstance(event, yaml.MappingStartEvent):
            value = self._mapping(path, depth)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = []
            while not isinstance(item := next(self._events), yaml.SequenceEndEvent):
                if _line(item) != _line(event):
                    self._found.lines[_dotted((*path, len(value)))] = _line(item)
                value.append(self._node(item, (*path, len(value)), depth + 1))
        else:
            value = event.value if event.style or event.tag else _scalar(event.value, path)
            self._grow(event, len(event.value) // 100, depth)
        if event.anchor:
            self._anchors[event.anchor] = value, self._count - before, self._deepest - depth
        self._deepest = max(self._deepest, deepest_before)
        return value

    def _mapping(self, path: tuple[str | int, ...], depth: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self._error(event, f"a key must be a plain name. {_QUOTING}.")
            key, line, dotted = event.value, _line(event), _dotted((*path, event.value))
            if key == "<<" and not event.style:
                value = self._node(next(self._events), path, depth + 1)
                for each in value if isinstance(value, list) else [value]:
                    if not isinstance(each, dict):
                        raise self._error(event, "`<<` merges a mapping, as in `<<: *common`.")
                    merged = {**each, **merged}
                continue
            if key in own:
                self._found.repeats.append((dotted, self._found.lines[dotted], line))
            self._found.lines[dotted] = line
            own[key] = self._node(next(self._events), (*path, key), depth + 1)
        return {**merged, **own}

    def _grow(self, event: Any, size: int, depth: int) -> None:
        self._count += size
        self._deepest = max(self._deepest, depth)
        if depth > MAX_SPEC_DEPTH:
            raise self._error(event, _TOO_DEEP)
        if self._count > MAX_SPEC_VALUES:
            raise self._error(event, f"with its aliases expanded it passes the limit of {MAX_SPEC_VALUES:,} values.")


def _line(event: Any) -> int:
    return event.start_mark.line + 1


def _dotted(path: tuple[str | int, ...]) -> str:
    return ".".join(map(str, path))


def _scalar(text: str, path: tuple[str | int, ...]) -> Any:
    # A key of `select.candidates` holds a whole path.
    parts = [part for part in path if isinstance(part, str)]
    parts = parts[2].split(".") + parts[3:] if parts[:2] == ["select", "candidates"] and parts[2:] else parts
    parent, key = ["", "", *parts][-2:]
    is_name = key in _NAME_KEYS and parent not in _USERS_KEYS
    if is_name and _WORDS.get(text, text) is not None:
        return text
    # A sheet called 08 is not the eighth.
    if (parent, key) == ("format", "sheet") and not re.fullmatch("-?[1-9][0-9]*|0", text):
        return text if _WORDS.get(text, text) is not None else None
    if text in _WORDS:
        return _WORDS[text]
    if _INTEGER.fullmatch(text):
        return int(text)
    if _NOT_FINITE.fullmatch(text):
        return float(text.replace(".", ""))
    return float(text) if _FLOAT.fullmatch(text) else text
