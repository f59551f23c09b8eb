from regimevol.cli import options
from regimevol.cli.output import exit_codes, show


def command(
    specs: options.Specs,
    out: options.Out = "results",
    settings: options.Set = None,
    seed: options.Seed = None,
    as_json: options.AsJson = False,
    quiet: options.Quiet = False,
) -> None:
    """Estimate a model, and write fit.json, parameters.csv and fitted.csv.

    Example: regimevol fit specs/wti_temperature.yaml --set distribution=t
    """
    with exit_codes():
        from regimevol.workflows.fit import fit

        for spec in specs:
            show(fit(spec, out=out, overrides=options.overrides(settings, {"seed": seed})), as_json, quiet)
