from typing import Annotated

import typer

from regimevol.cli import options
from regimevol.cli.many import run_many
from regimevol.cli.output import exit_codes, show

Sources = Annotated[list[str], typer.Argument(metavar="MODEL...", help="Specs, fit.json files or result folders.")]
Each = Annotated[bool, typer.Option("--each", help="Write one report per model, not one that compares them.")]


def command(
    models: Sources,
    each: Each = False,
    horizon: options.Horizon = None,
    seed: options.Seed = None,
    out: options.Out = "results",
    settings: options.Set = None,
    jobs: options.Jobs = 1,
    as_json: options.AsJson = False,
    quiet: options.Quiet = False,
) -> None:
    """Put all that is known of a model into report.txt, report.html and figures.

    Several models give one page that compares them. With --each they get one each, on --jobs workers.

    Example: regimevol report specs/wti_temperature.yaml
    """
    with exit_codes():
        from regimevol.workflows.report import report, reporting

        overrides = options.overrides(settings, "report", horizon=horizon, seed=seed)
        if each:
            run_many(reporting(out), models, overrides, as_json=as_json, quiet=quiet, jobs=jobs, models=True)
        else:
            show(report(list(models), out=out, overrides=overrides), as_json, quiet)
