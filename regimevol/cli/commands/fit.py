from regimevol.cli import options
from regimevol.cli.many import run_many
from regimevol.cli.output import exit_codes


def command(
    specs: options.Specs,
    out: options.Out = "results",
    settings: options.Set = None,
    seed: options.Seed = None,
    accept: options.Accept = False,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
    as_json: options.AsJson = False,
    quiet: options.Quiet = False,
) -> None:
    """Estimate models, and write fit.json, parameters.csv, fitted.csv and history.jsonl.

    With several specs, one that fails stops no other, and the run ends with a summary.

    Example: regimevol fit specs/wti_temperature.yaml --set distribution=t
    """
    with exit_codes():
        from regimevol.workflows.fit import fitting

        overrides = options.overrides(settings, "fit", seed=seed)
        run_many(fitting(out, accept), specs, overrides, as_json=as_json, quiet=quiet, jobs=jobs, scheduler=scheduler)
