from regimevol.cli import options
from regimevol.cli.many import run_many
from regimevol.cli.output import exit_codes


def command(
    specs: options.Specs,
    out: options.Out = "results",
    settings: options.Set = None,
    seed: options.Seed = None,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
    as_json: options.AsJson = False,
    quiet: options.Quiet = False,
) -> None:
    """Search models or band edges, and write the winner as selected.yaml.

    Example: regimevol select specs/wti_band_search.yaml --jobs 2
    """
    with exit_codes():
        from regimevol.workflows.select import selecting

        overrides = options.overrides(settings, "select", seed=seed)
        run_many(selecting(out, jobs, scheduler), specs, overrides, as_json=as_json, quiet=quiet)
