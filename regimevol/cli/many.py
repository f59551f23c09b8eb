"""Runs a command over any number of specs or models, printing as it goes."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import typer

from regimevol.cli.output import complain, report_error, say_after_storing, show
from regimevol.errors import OutputError

if TYPE_CHECKING:
    from regimevol.batches.summary import Summary
    from regimevol.batches.work import Work
    from regimevol.documents.common import Header
    from regimevol.results.record import Result


def run_many(
    work: "Work",
    sources: list[Any],
    overrides: dict[str, Any],
    *,
    as_json: bool = False,
    quiet: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    models: bool = False,
    display: Callable[["Result[Header]", bool, bool], None] = show,
) -> None:
    """Ends in the exit code of them all. With `models`, a source may also be a fit.json or a result folder."""
    from regimevol.batches.jobs import expand
    from regimevol.batches.runner import run_jobs
    from regimevol.batches.summary import Summary, is_batch, overall
    from regimevol.parallel.workers import workers

    summary, codes = Summary(work), [0]
    planned = []
    try:
        with workers(jobs, scheduler) as pool:
            planned = expand(sources, overrides, models=models, pool=pool)
            batch = is_batch(sources, planned)
            for outcome in run_jobs(work, planned, pool):
                summary.add(outcome)
                if outcome.error:
                    report_error(outcome.error, outcome.job.name if batch else None)
                elif outcome.result:
                    codes.append(_displayed(display, outcome.result, as_json, quiet))
    except Exception as error:
        if scheduler and not planned:
            # Where the fault lies in the specs, this raises it again.
            planned = expand(sources, overrides, models=models)
        if not planned:
            raise
        # The workers are gone. The summary and the histories must not look like a good night's.
        codes.append(report_error(error))
        summary.abandon(planned, error)
    if is_batch(sources, planned):
        codes.append(_summarise(summary, work.command, as_json or quiet))
    if code := overall([summary.exit_code, *codes]):
        raise typer.Exit(code)


def _displayed(
    display: Callable[["Result[Header]", bool, bool], None], result: "Result[Header]", as_json: bool, quiet: bool
) -> int:
    try:
        display(result, as_json, quiet)
    except Exception as error:
        return report_error(error, result.name)
    return 0


def _summarise(summary: "Summary", command: str, silent: bool) -> int:
    from regimevol.render.summary import blocks
    from regimevol.render.text import draw_text

    path, code = None, 0
    try:
        path = summary.store()
    except OutputError as error:
        code = report_error(error, "the summary")
    if not silent:
        say_after_storing(draw_text(blocks(summary.rows, path)))
    elif failed := sum(bool(row["exit_code"]) for row in summary.rows):
        complain(
            f"error: `{command}` failed for {failed:,} of {len(summary.rows):,} specs.{f' See {path}.' * bool(path)}"
        )
    return code
