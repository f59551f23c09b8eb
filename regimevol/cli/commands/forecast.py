from regimevol.cli import options
from regimevol.cli.output import exit_codes, show


def command(
    models: options.Models,
    horizon: options.Horizon = None,
    paths: options.Paths = None,
    seed: options.Seed = None,
    combine: options.Combine = False,
    out: options.Out = "results",
    settings: options.Set = None,
    as_json: options.AsJson = False,
    quiet: options.Quiet = False,
) -> None:
    """Forecast variance, VaR, ES and prices per scenario, and write forecast.json and forecast.csv.

    Example: regimevol forecast results/wti_temperature/fit.json --horizon 5
    """
    with exit_codes():
        from regimevol.workflows.forecast import forecast

        overrides = options.overrides(settings, {"forecast.horizon": horizon, "forecast.paths": paths, "seed": seed})
        for result in forecast(list(models), out=out, overrides=overrides, combine=combine):
            show(result, as_json, quiet)
