import json

from regimevol.cli.output import exit_codes, say


def command() -> None:
    """Print the spec's JSON Schema, with which an editor completes and checks keys.

    Example: regimevol schema > regimevol.schema.json
    """
    with exit_codes():
        from regimevol.workflows.schema import schema

        say(json.dumps(schema(), indent=2))
