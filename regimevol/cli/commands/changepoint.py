from regimevol.cli import options
from regimevol.cli.output import exit_codes, show


def command(
    spec: options.OneSpec,
    out: options.Out = "results",
    settings: options.Set = None,
    seed: options.Seed = None,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
    as_json: options.AsJson = False,
    quiet: options.Quiet = False,
) -> None:
    """Find breaks in the variance, and write changepoint.json and segments.csv.

    Example: regimevol changepoint specs/wti_breaks.yaml --set changepoint.method=pelt
    """
    with exit_codes():
        from regimevol.workflows.changepoint import changepoint

        overrides = options.overrides(settings, "changepoint", seed=seed)
        show(changepoint(spec, out=out, overrides=overrides, jobs=jobs, scheduler=scheduler), as_json, quiet)
