from regimevol.cli import options
from regimevol.cli.many import run_many
from regimevol.cli.output import exit_codes, show


def command(
    models: options.Models,
    horizon: options.Horizon = None,
    paths: options.Paths = None,
    seed: options.Seed = None,
    combine: options.Combine = False,
    out: options.Out = "results",
    settings: options.Set = None,
    accept: options.Accept = False,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
    as_json: options.AsJson = False,
    quiet: options.Quiet = False,
) -> None:
    """Forecast variance, VaR, ES and prices per scenario, and write forecast.json and forecast.csv.

    Example: regimevol forecast results/wti_temperature/fit.json --horizon 5
    """
    with exit_codes():
        from regimevol.workflows.forecast import combined, forecasting

        overrides = options.overrides(settings, "forecast", horizon=horizon, paths=paths, seed=seed)
        if combine:
            for result in combined(models, None, out, overrides, jobs, scheduler, accept):
                show(result, as_json, quiet)
        else:
            work = forecasting(out, accept)
            run_many(work, models, overrides, as_json=as_json, quiet=quiet, jobs=jobs, scheduler=scheduler, models=True)
