from regimevol.cli import options
from regimevol.cli.output import exit_codes, show


def command(
    spec: options.OneSpec,
    out: options.Out = "results",
    settings: options.Set = None,
    as_json: options.AsJson = False,
    quiet: options.Quiet = False,
) -> None:
    """Give statistics, tests and correlograms of the data, and write describe.json and acf.csv.

    Example: regimevol describe specs/wti_temperature.yaml --set describe.lags=40
    """
    with exit_codes():
        from regimevol.workflows.describe import describe

        show(describe(spec, out=out, overrides=options.overrides(settings)), as_json, quiet)
