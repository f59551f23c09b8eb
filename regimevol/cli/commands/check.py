from regimevol.cli import options
from regimevol.cli.many import run_many
from regimevol.cli.output import exit_codes


def command(
    specs: options.Specs,
    settings: options.Set = None,
    jobs: options.Jobs = 1,
    as_json: options.AsJson = False,
    quiet: options.Quiet = False,
    out: options.Out = "results",
) -> None:
    """Validate specs and their data, and say how each file was read.

    Nothing is estimated, and nothing is written, whatever --out says.

    Example: regimevol check specs/wti_temperature.yaml
    """
    with exit_codes():
        from regimevol.workflows.check import checking

        run_many(checking(), specs, options.overrides(settings), as_json=as_json, quiet=quiet, jobs=jobs)
