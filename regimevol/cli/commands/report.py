from typing import Annotated

import typer

from regimevol.cli import options
from regimevol.cli.output import exit_codes, show

Sources = Annotated[list[str], typer.Argument(metavar="MODEL...", help="Specs, fit.json files or result folders.")]


def command(
    models: Sources,
    horizon: options.Horizon = None,
    seed: options.Seed = None,
    out: options.Out = "results",
    settings: options.Set = None,
    as_json: options.AsJson = False,
    quiet: options.Quiet = False,
) -> None:
    """Put all that is known of a model into report.txt, report.html and figures.

    Several models give one page that compares them.

    Example: regimevol report specs/wti_temperature.yaml
    """
    with exit_codes():
        from regimevol.workflows.report import report

        overrides = options.overrides(settings, {"forecast.horizon": horizon, "seed": seed})
        show(report(list(models), out=out, overrides=overrides), as_json, quiet)
