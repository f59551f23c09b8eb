from typing import Annotated

import typer

from regimevol.cli import options
from regimevol.cli.output import exit_codes, show


def command(
    model: options.OneModel,
    n: Annotated[int | None, typer.Option("--n", help="The steps of each path.")] = None,
    paths: options.Paths = None,
    seed: options.Seed = None,
    out: options.Out = "results",
    settings: options.Set = None,
    jobs: options.Jobs = 1,
    as_json: options.AsJson = False,
    quiet: options.Quiet = False,
) -> None:
    """Draw paths from a model, and write simulate.json and simulate.csv.

    Example: regimevol simulate specs/wti_temperature.yaml --n 1000 --paths 5
    """
    with exit_codes():
        from regimevol.workflows.simulate import simulate

        overrides = options.overrides(settings, "simulate", n=n, paths=paths, seed=seed)
        show(simulate(model, out=out, overrides=overrides, jobs=jobs), as_json, quiet)
