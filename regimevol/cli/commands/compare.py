from typing import Annotated

import typer

from regimevol.cli import options
from regimevol.cli.many import run_many
from regimevol.cli.output import exit_codes, show

Bootstrap = Annotated[
    int, typer.Option("--bootstrap", metavar="N", help="Take p-values from N samples drawn from each null model.")
]


def command(
    models: options.Models,
    bootstrap: Bootstrap = 0,
    out: options.Out = "results",
    settings: options.Set = None,
    seed: options.Seed = None,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
    as_json: options.AsJson = False,
    quiet: options.Quiet = False,
) -> None:
    """Compare fits of the same observations, and test each nested pair.

    Example: regimevol compare specs/wti_plain.yaml specs/wti_temperature.yaml
    """
    with exit_codes():
        from regimevol.workflows.compare import compare, compare_rounds

        overrides = options.overrides(settings, "compare", seed=seed)
        if rounds := compare_rounds(models, overrides, out, bootstrap, jobs, scheduler):
            return run_many(rounds.work, [rounds.spec], {}, as_json=as_json, quiet=quiet)
        result = compare(models, out=out, overrides=overrides, bootstrap=bootstrap, jobs=jobs, scheduler=scheduler)
        show(result, as_json, quiet)
