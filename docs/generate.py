"""Writes the manual's pages that come from the code: the spec's keys, the warnings, and the Python reference."""

import inspect
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import regimevol
from regimevol.spec.root import Spec
from regimevol.spec.warning_codes import TOPICS

NOTE = "<!-- `make docs` writes this page from the code. Change the code, not the page. -->"
KEYS_LEAD = """This page lists every key that a spec can have, and [writing a spec](spec.md) explains how they work
together. A key without a default is optional, unless the table calls it required."""
WARNINGS_LEAD = """A warning says that a result may be doubtful. The command still stores the result, and exits with
code 0. Each warning has a message that gives the cause and the remedy, and a code that later versions keep.

You can name a code under `ignore_warnings`, so that it is not printed, or under `checks.fail_on`, so that it stops
the run. [Running every night](unattended.md#what-cron-mails-you) says which warnings a quiet run prints."""
PYTHON_LEAD = """These are all the public names of the package. Every submodule is internal, and may change.
[Python and notebooks](python.md) shows how to use them."""
KINDS = {"integer": ["a whole number"], "number": ["a number"], "string": ["text"], "boolean": ["`true`", "`false`"]}


def spec_keys() -> Iterator[str]:
    schema = Spec.model_json_schema()
    schema["properties"]["extends"] = regimevol.schema()["properties"]["extends"]
    yield from ("# Spec keys", KEYS_LEAD)
    yield from _block(schema, schema["$defs"], "", "The top level", {})


def _block(block: Any, known: Any, path: str, title: str, seen: dict[str, str]) -> Iterator[str]:
    """Its table, then those of the blocks inside it. A block that occurs again is linked to."""
    rows, inner = ["| key | value | default | meaning |", "|---|---|---|---|"], []
    for key, own in block["properties"].items():
        links = []
        for name, suffix in _blocks_in(own):
            if name not in seen:
                kind = known[name]["properties"].get("kind", {}).get("const") if key == "regimes" else None
                seen[name] = f"`{path}{key}{suffix}`" + (f" of the kind `{kind}`" if kind else "")
                inner.append((known[name], known, f"{path}{key}{suffix}.", seen[name], seen))
            label = known[name]["properties"]["kind"]["const"] if key == "regimes" else "a block"
            links.append(f"[{label}](#{anchor(seen[name])})" + " for each name" * bool(suffix))
        values = _either([*dict.fromkeys(_values(own)), *links])
        default = "required" if key in block.get("required", ()) else _default(own)
        rows.append(f"| `{key}` | {values} | {default} | {_cell(own['description'])} |")
    yield from (f"## {title}", "\n".join(rows))
    for arguments in inner:
        yield from _block(*arguments)


def _choices(own: Any) -> list[Any]:
    inner = own.get("anyOf") or own.get("oneOf") or own.get("allOf")
    return [each for choice in inner for each in _choices(choice)] if inner else [own]


def _blocks_in(own: Any) -> Iterator[tuple[str, str]]:
    for choice in _choices(own):
        named = choice.get("additionalProperties")
        if reference := (named if isinstance(named, dict) else choice).get("$ref"):
            yield reference.rpartition("/")[2], ".NAME" if named else ""


def _values(own: Any) -> Iterator[str]:
    for choice in _choices(own):
        kind = choice.get("type")
        if "enum" in choice or "const" in choice:
            words = choice.get("enum") or [choice["const"]]
            yield from (f"`{word}`" for word in words) if len(words) < 30 else ["a [warning's code](warnings.md)"]
        elif kind == ["string", "integer"]:
            yield "a date"
        elif kind == "array":
            yield "a list"
        elif kind == "object" and not any(_blocks_in(choice)):
            yield "a mapping"
        elif kind not in (None, "null", "object"):
            yield from KINDS[kind if isinstance(kind, str) else kind[0]]


def _either(words: list[str]) -> str:
    return f"{', '.join(words[:-1])} or {words[-1]}" if words[1:] else "".join(words)


def _default(own: Any) -> str:
    """Nothing where the description says it."""
    value = own.get("default")
    unset = value in (None, [], {}, "") or isinstance(value, dict) or "by default" in own["description"]
    return "" if unset else f"`{value if isinstance(value, str) else json.dumps(value)}`"


def anchor(title: str) -> str:
    return re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-")


def _cell(text: str) -> str:
    return " ".join(text.split()).replace("|", "\\|")


def warning_codes() -> Iterator[str]:
    yield from ("# Warnings", WARNINGS_LEAD)
    for topic, codes in TOPICS.items():
        rows = (f"| `{code}` | {_cell(meaning)} |" for code, meaning in codes.items())
        yield from (f"## {topic}", "\n".join(["| code | meaning |", "|---|---|", *rows]))


def python_reference() -> Iterator[str]:
    public = {name: getattr(regimevol, name) for name in regimevol.__all__}
    yield from ("# Python reference", PYTHON_LEAD, "## Functions")
    for name, function in public.items():
        if inspect.isfunction(function):
            yield from (f"### `{name}`", f"```pycon\nregimevol.{_call(name, function)}\n```", _doc(function))
    yield "## Results"
    for name in ("Result", "FitResult", "ForecastResult"):
        members = {key: each for key, each in vars(public[name]).items() if not key.startswith("_")}
        rows = (f"| `{_call(key, each)}` | {_cell(_doc(each))} |" for key, each in members.items())
        yield from (f"### `{name}`", _doc(public[name]), "\n".join(["| member | meaning |", "|---|---|", *rows]))
    errors = [f"- `{name}`: {_doc(each)}" for name, each in public.items() if name.endswith("Error")]
    lead = "Each stands for an [exit code](commands.md#exit-codes), and is a `RegimevolError`."
    yield from (
        "## Errors",
        lead,
        "\n".join(errors),
        "## The version",
        "`regimevol.__version__` is its number, as text.",
    )


def _call(name: str, member: Any) -> str:
    if not inspect.isfunction(member):
        return name
    own = [each.replace(annotation=each.empty) for each in inspect.signature(member).parameters.values()]
    return f"{name}{inspect.Signature([each for each in own if each.name != 'self'])}"


def _doc(member: Any) -> str:
    return inspect.cleandoc(member.__doc__)


def pages() -> dict[str, str]:
    makers = {"spec-keys.md": spec_keys, "warnings.md": warning_codes, "python-reference.md": python_reference}
    return {name: "\n\n".join([*make(), NOTE]) + "\n" for name, make in makers.items()}


if __name__ == "__main__":
    for name, text in pages().items():
        Path(__file__).with_name(name).write_text(text, encoding="utf-8")
