from regimevol.cli import options
from regimevol.cli.output import exit_codes, show


def command(
    model: options.OneModel,
    out: options.Out = "results",
    settings: options.Set = None,
    seed: options.Seed = None,
    as_json: options.AsJson = False,
    quiet: options.Quiet = False,
) -> None:
    """Say whether a model can blow up and which moments exist, and write stability.json and moments.csv.

    Example: regimevol stability specs/gas_paper_14.yaml --set stability.region=true
    """
    with exit_codes():
        from regimevol.workflows.stability import stability

        show(stability(model, out=out, overrides=options.overrides(settings, "stability", seed=seed)), as_json, quiet)
