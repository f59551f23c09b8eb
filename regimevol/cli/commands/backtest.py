from regimevol.cli import options
from regimevol.cli.many import run_many
from regimevol.cli.output import exit_codes, show


def command(
    specs: options.Specs,
    combine: options.Combine = False,
    horizon: options.Horizon = None,
    paths: options.Paths = None,
    out: options.Out = "results",
    settings: options.Set = None,
    seed: options.Seed = None,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
    as_json: options.AsJson = False,
    quiet: options.Quiet = False,
) -> None:
    """Judge models by their forecasts of days that they were not fitted on.

    Example: regimevol backtest specs/wti_plain.yaml specs/wti_temperature.yaml --combine
    """
    with exit_codes():
        from regimevol.workflows.backtest import backtest, backtest_rounds

        overrides = options.overrides(settings, "backtest", seed=seed, horizon=horizon, paths=paths)
        if rounds := backtest_rounds(specs, overrides, out, combine, jobs, scheduler):
            return run_many(rounds.work, [rounds.spec], {}, as_json=as_json, quiet=quiet)
        result = backtest(specs, out=out, overrides=overrides, combine=combine, jobs=jobs, scheduler=scheduler)
        show(result, as_json, quiet)
