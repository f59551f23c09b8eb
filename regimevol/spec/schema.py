"""The spec's JSON Schema, with every short form that the loader takes."""

from typing import Any

from regimevol.arrays import Json
from regimevol.spec.root import Spec


def json_schema() -> Json:
    schema = _for_editors(Spec.model_json_schema())
    blocks, keys = schema["$defs"], schema["properties"]
    regimes = [name for name, block in blocks.items() if f"#/$defs/{name}" in str(keys["regimes"])]
    words = {
        "mean": ["zero", "constant"],
        "variance": blocks["Variance"]["properties"]["kind"]["enum"],
        "distribution": blocks["Distribution"]["properties"]["kind"]["enum"],
        "regimes": [blocks[name]["properties"]["kind"]["const"] for name in regimes],
    }
    for key, choices in words.items():
        keys[key] = _or_else(keys[key], {"enum": choices})
    mean = blocks["Mean"]["properties"]
    mean["kind"] = {"enum": words["mean"], "description": "`zero` stands for `constant: false`."}
    for key in ("ar", "ma"):
        mean[key] = _or_else(mean[key], {"type": "integer", "minimum": 0})
    keys["extends"] = {
        "type": "string",
        "description": "Another spec, whose keys this one adds to. Mappings merge; a block of another kind replaces.",
    }
    head = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "regimevol spec"}
    return {**head, "description": "One volatility model on one data set.", **schema}


def _or_else(schema: Json, short_form: Json) -> Json:
    own = {key: value for key, value in schema.items() if key not in ("description", "default")}
    return {"description": schema["description"], "anyOf": [short_form, *own.get("anyOf", [own])]}


def _for_editors(node: Any, holds_keys: bool = False) -> Any:
    """No key is required, since a spec may inherit it. Titles only repeat the keys."""
    if isinstance(node, list):
        return [_for_editors(item) for item in node]
    if not isinstance(node, dict):
        return node
    if holds_keys:
        return {key: _for_editors(item) for key, item in node.items()}
    return {
        "anyOf" if key == "oneOf" else key: item
        if key == "default"
        else _for_editors(item, key in ("properties", "$defs"))
        for key, item in node.items()
        if key not in ("required", "title", "discriminator") and not (key == "default" and isinstance(item, dict))
    }
