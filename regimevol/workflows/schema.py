"""The `schema` command."""

from regimevol.arrays import Json
from regimevol.spec.schema import json_schema


def schema() -> Json:
    """The spec's JSON Schema, for editors."""
    return json_schema()
