"""The arguments and options that commands share."""

from typing import Annotated, Any

import typer

from regimevol.errors import SpecError

Specs = Annotated[list[str], typer.Argument(metavar="SPEC...", help="YAML specs, or folders of them.")]
OneSpec = Annotated[str, typer.Argument(metavar="SPEC", help="A YAML spec.")]
Models = Annotated[list[str], typer.Argument(metavar="MODEL...", help="Specs or fit.json files.")]
OneModel = Annotated[str, typer.Argument(metavar="MODEL", help="A spec or a fit.json.")]
Out = Annotated[str, typer.Option("--out", metavar="DIR", help="The folder for results.")]
Set = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Override a spec key; VALUE is YAML. Repeatable.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the JSON, one line per spec, instead of the report.")]
Quiet = Annotated[bool, typer.Option("--quiet", help="Print only errors, and warnings that the stored result lacks.")]
Seed = Annotated[int | None, typer.Option("--seed", help="The spec's `seed`.")]
Horizon = Annotated[int | None, typer.Option("--horizon", help="The number of steps ahead.")]
Paths = Annotated[int | None, typer.Option("--paths", help="The number of simulated paths.")]
Combine = Annotated[bool, typer.Option("--combine", help="Add the models' equal-weight mixture, named `average`.")]
Accept = Annotated[bool, typer.Option("--accept", help="Go on although `checks.max_move` or `max_shift` fails.")]
Jobs = Annotated[int, typer.Option("--jobs", min=1, max=1024, help="The number of local workers.")]
Scheduler = Annotated[str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")]


def overrides(settings: list[str] | None, command: str = "", **flags: Any) -> dict[str, Any]:
    """`--set` pairs, then the command's flags that stand for a spec key."""
    from regimevol.spec.flags import with_flags
    from regimevol.spec.loader import parse_value

    parsed: dict[str, Any] = {}
    for setting in settings or ():
        key, equals, text = setting.partition("=")
        if not key.strip() or not equals:
            raise SpecError(f"--set {setting}: write KEY=VALUE, as in `--set sample.end=2019-12-31`.")
        # A key that is set again counts from its last place, after what was set inside it.
        parsed.pop(key.strip(), None)
        parsed[key.strip()] = parse_value(text, key.strip())
    return with_flags(command, parsed, **flags)
