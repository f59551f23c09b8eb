"""Turns pydantic's findings into the user's terms: the key, the cause, and the nearest valid key or value."""

import re
from collections.abc import Iterator
from difflib import get_close_matches
from functools import cache
from typing import Any, NamedTuple, get_args

from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo

from regimevol.arrays import Json
from regimevol.errors import suggestion
from regimevol.spec.root import Spec

Path = tuple[Any, ...]
_WANTED = {
    "int": "a whole number", "float": "a number", "finite": "a finite number", "string": "text",
    "bool": "true or false", "list": "a list in square brackets", "tuple": "a list, as in [8, 20]",
    "dict": "a block of `key: value` pairs", "model": "a block of `key: value` pairs",
}  # fmt: skip
_BOUNDS = {
    "greater_than": "must be above", "greater_than_equal": "must be at least", "less_than": "must be below",
    "less_than_equal": "is above the limit of",
}  # fmt: skip


class Fault(NamedTuple):
    path: Path
    cause: str
    meant: str | None = None
    """For an unknown key, the valid one that is nearest."""

    @property
    def key(self) -> str:
        return ".".join(map(str, self.path))

    @property
    def name(self) -> str:
        return next((part for part in reversed(self.path) if isinstance(part, str)), "")


def key_faults(raw: Json, error: ValidationError) -> list[Fault]:
    by_path: dict[Path, list[Any]] = {}
    for finding in error.errors(include_url=False)[:200]:
        by_path.setdefault(_path(raw, finding), []).append(finding)
    found = []
    for path, findings in by_path.items():
        specific = [each for each in findings if not _wanted(each)]
        if specific:
            found.append(_specific(raw, path, specific[0]))
        # Where a key takes several forms, only the form that was begun counts.
        elif not any(other[: len(path)] == path and other != path for other in by_path):
            found.append(Fault(path, _mismatch(findings)))
    meant = {(*fault.path[:-1], fault.meant) for fault in found if fault.meant}
    return [fault for fault in found if fault.path not in meant]


def _path(raw: Json, finding: Any) -> Path:
    """The location without the names of union members, which the user did not write."""
    parts, node, path = list(finding["loc"]), raw, []
    if parts[:1] == ["regimes"]:
        del parts[1:2]
    for part in parts:
        in_list = isinstance(node, list | tuple) and isinstance(part, int) and part < len(node)
        if in_list or (isinstance(node, dict) and part in node):
            node = node[part]
            path.append(part)
    if finding["type"] == "missing" and isinstance(parts[-1], str):
        path.append(parts[-1])
    return (*path, "kind") if finding["type"] == "union_tag_invalid" and isinstance(node, dict) else tuple(path)


def _wanted(finding: Any) -> str | None:
    kind = finding["type"]
    if kind == "literal_error":
        return " or ".join(filter(None, [", ".join(_choices(finding)[:-1]), _choices(finding)[-1]]))
    return _WANTED.get(kind.partition("_")[0]) if kind.endswith(("_type", "_parsing", "_number")) else None


def _choices(finding: Any) -> list[str]:
    context = finding["ctx"]
    listed = context.get("expected") or context["expected_tags"]
    return [f'"{word}"' if word in ".," else word for word in re.findall(r"'([^']+)'", listed)] or [listed]


def _mismatch(findings: list[Any]) -> str:
    given = findings[0]["input"]
    wanted = " or ".join(dict.fromkeys(filter(None, map(_wanted, findings))))
    choices = [choice for each in findings if each["type"] == "literal_error" for choice in _choices(each)]
    if given is None:
        return f"it has no value. Write {wanted}, or remove the key."
    if isinstance(given, str) and (nearest := get_close_matches(given[:100].lower(), choices, n=1)):
        return f"{_shown(given)} is not valid here. Did you mean `{nearest[0]}`?"
    if isinstance(given, str) and "number" in wanted and re.fullmatch(r"[-+\d.,]+", given):
        return f"{_shown(given)} is text. Write {wanted}, without quotes and with a decimal point."
    return f"{_shown(given)} is not valid here. Write {wanted}."


def _shown(value: Any) -> str:
    if isinstance(value, dict | list | tuple):
        return "a block" if isinstance(value, dict) else "a list"
    text = str(value).lower() if isinstance(value, bool) else str(value)
    return f"`{text if len(text) <= 60 else text[:57] + '...'}`"


def _specific(raw: Json, path: Path, finding: Any) -> Fault:
    kind, context, given = finding["type"], finding.get("ctx", {}), finding["input"]
    if kind == "extra_forbidden":
        return _unknown_key(raw, path)
    if kind == "missing":
        field = next((block.model_fields.get(path[-1]) for block in _blocks_at(raw, path[:-1])), None)
        cause = f"this key is missing. Add it. {field.description or ''}" if field else "an entry is missing. Add it."
    elif kind == "union_tag_invalid":
        cause = f"{_shown(context['tag'])} is no kind of regimes. {suggestion(context['tag'][:100], _choices(finding))}"
    elif kind == "union_tag_not_found":
        kinds = [kind for block in _blocks_at({}, path) for kind in get_args(block.model_fields["kind"].annotation)]
        cause = f"`kind` is missing. Add one of: {', '.join(kinds)}."
    elif kind in _BOUNDS:
        cause = f"{_shown(given)} {_BOUNDS[kind]} {next(iter(context.values())):,.10g}. Change it."
    elif kind == "too_long":
        cause = f"it has {len(given):,} entries, above the limit of {context['max_length']:,}. Remove some."
    elif kind.endswith("too_short"):
        cause = (
            f"it needs at least {context['min_length']} entries." if given else "it is empty. Fill it in, or remove it."
        )
    else:
        cause = f"{str(context.get('error', finding['msg'])).rstrip('.')}.".replace("?.", "?")
    return Fault(path, cause.strip())


def _unknown_key(raw: Json, path: Path) -> Fault:
    key, siblings = str(path[-1])[:100], _node_at(raw, path[:-1])
    valid = [name for block in _blocks_at(raw, path[:-1]) for name in _fields(block)] + ["extends"] * (len(path) == 1)
    if re.match(r"\w+[:=]", key):
        return Fault(
            path, f"there is no such key. Write a colon and a space, as in `{re.sub('[:=]', ': ', key, count=1)}`."
        )
    homes = [home for block, home in _homes().get(key, []) if _may_be_meant(block, path)]
    swapped = [name for name in valid if sorted(name) == sorted(key.lower())]
    if nearest := swapped or get_close_matches(
        key.lower(), valid, n=1, cutoff=0.8 if key in _homes() else 0.5 if len(key) < 3 else 0.6
    ):
        meant = None if nearest[0] in siblings or nearest[0] == "extends" else nearest[0]
        return Fault(path, f"there is no such key. Did you mean `{nearest[0]}`?", meant)
    if homes:
        return Fault(path, f"there is no such key here. It belongs {' or '.join(homes[:3])}.")
    return Fault(path, f"there is no such key. Choose from: {', '.join(valid)}.")


def _may_be_meant(home: str, path: Path) -> bool:
    """A command's settings and the model's share words by chance: `forecast.holidays` is no term of the mean."""
    here, there = str(path[0]), home.partition(".")[0]
    return len(path) == 1 or there in ("", here) or not {here, there} & _commands()


def _fields(block: type[BaseModel]) -> dict[str, FieldInfo]:
    """By the key that a spec has for each, which may be no name in Python."""
    return {field.alias or name: field for name, field in block.model_fields.items()}


def _commands() -> set[str]:
    fields = Spec.model_fields.items()
    return {name for name, field in fields if ".commands." in getattr(field.annotation, "__module__", "")}


def _node_at(node: Any, path: Path) -> Any:
    for part in path:
        node = node[part]
    return node


def _blocks_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and not get_args(annotation) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _blocks_in(argument)


def _blocks_at(node: Any, path: Path) -> list[type[BaseModel]]:
    """The blocks whose keys are valid there. The name of a series or a scenario leaves them as they are."""
    blocks: list[type[BaseModel]] = [Spec]
    named = False
    for part in path:
        node = node.get(part) if isinstance(node, dict) else None
        if named:
            named = False
            continue
        annotations = [block.model_fields[part].annotation for block in blocks if part in block.model_fields]
        blocks = [block for annotation in annotations for block in _blocks_in(annotation)]
        named = any(getattr(annotation, "__origin__", None) is dict for annotation in annotations)
        if len(blocks) > 1:
            kind = node.get("kind") if isinstance(node, dict) else node
            blocks = [block for block in blocks if kind in get_args(block.model_fields["kind"].annotation)] or blocks
    return blocks


@cache
def _homes() -> dict[str, list[tuple[str, str]]]:
    """For each key, the blocks where it is valid, and how to say so."""
    homes: dict[str, list[tuple[str, str]]] = {}

    def visit(block: type[BaseModel], place: str, of_kind: str) -> None:
        for name, field in _fields(block).items():
            words = f"under `{place}`{of_kind}" if place else "at the top, without indent"
            homes.setdefault(name, []).append((place, words))
            inner = f"{place}.{name}{'.NAME' * (getattr(field.annotation, '__origin__', None) is dict)}".lstrip(".")
            blocks = list(_blocks_in(field.annotation))
            for each in blocks:
                visit(each, inner, f" with `kind: {each.__name__.lower()}`" * (len(blocks) > 1))

    visit(Spec, "", "")
    return homes
