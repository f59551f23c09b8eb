from typing import Annotated

import typer

from regimevol.cli import options
from regimevol.cli.output import exit_codes, show


def command(
    file: Annotated[list[str], typer.Argument(metavar="FILE...", help="A CSV, TSV or Excel file. Several are joined.")],
    out: Annotated[str, typer.Option("--out", metavar="PATH", help="The spec's file, or a folder for it.")] = ".",
    column: Annotated[str | None, typer.Option("--column", metavar="NAME", help="The column to model.")] = None,
    settings: options.Set = None,
    force: Annotated[bool, typer.Option("--force", help="Replace a spec that exists.")] = False,
    as_json: options.AsJson = False,
    quiet: options.Quiet = False,
) -> None:
    """Write a short commented spec for a data file, which fits as it is.

    --set takes the series' own keys too, as in --set format.decimal=,

    Example: regimevol init data/wti.csv --out wti.yaml
    """
    with exit_codes():
        from regimevol.workflows.init import init

        overrides = options.overrides(settings, "init", column=column)
        show(init(file, out=out, overrides=overrides, force=force), as_json, quiet)
