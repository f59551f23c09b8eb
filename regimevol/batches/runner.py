"""Runs a command over many jobs, here or on workers. One job's failure stops no other."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from regimevol.batches.jobs import Job
from regimevol.batches.transport import errands, run_errand
from regimevol.batches.work import Work
from regimevol.errors import RegimevolError
from regimevol.parallel.tasks import WorkerLost
from regimevol.parallel.workers import Workers, workers

OUTCOMES = ("ok", "bug", "bad_spec", "bad_data", "not_converged", "check_failed", "not_written")
"""By exit code."""
Answer = TypeVar("Answer")


@dataclass(frozen=True)
class JobOutcome:
    job: Job
    result: Any = None
    """The kind of `Result` that the work's command gives."""
    error: Exception | None = None

    @property
    def exit_code(self) -> int:
        return exit_code_of(self.error)


def exit_code_of(error: BaseException | None) -> int:
    return 0 if error is None else error.exit_code if isinstance(error, RegimevolError) else 1


def run_jobs(work: Work, jobs: list[Job], pool: Workers) -> Iterator[JobOutcome]:
    """In the jobs' order."""
    label = work.command if len(jobs) > 1 else ""
    answers: Iterator[Any]
    if pool.in_process or (pool.shares_disk and len(jobs) == 1):
        answers = Workers().attempt(work, jobs, label)
    elif pool.shares_disk:
        answers = pool.attempt(work.on_worker, jobs, label)
    else:
        from regimevol.batches.on_cluster import on_cluster

        answers = on_cluster(work, jobs, pool, label)
    for job, answer in zip(jobs, answers, strict=True):
        if isinstance(answer, WorkerLost) and pool.shares_disk:
            # The worker could not tidy the folder, nor record the run.
            answer = work.concluded(job, answer)
        yield JobOutcome(job, error=answer) if isinstance(answer, Exception) else JobOutcome(job, answer)


def run_alone(work: Work, job: Job, scheduler: str | None) -> Any:
    with workers(1, scheduler) as pool:
        [outcome] = run_jobs(work, [job], pool)
    if outcome.error:
        raise outcome.error
    assert outcome.result
    return outcome.result


def compute_jobs(function: Callable[..., Answer], jobs: list[Job], pool: Workers, label: str) -> list[Answer]:
    """Calls `function(spec_or_fit, overrides=...)` for each job. Nothing is stored, and the first error is raised."""
    compute = partial(_called, function)
    if pool.in_process:
        return [compute(job.source, job.overrides) if job.is_fit else compute(job.spec(), None) for job in jobs]
    # An errand that could not be packed is an exception, which `map` raises in its turn.
    tasks: Iterator[Any] = errands(compute, jobs)
    return list(pool.map(run_errand, tasks, label))


def _called(function: Callable[..., Answer], model: Any, overrides: Any) -> Answer:
    return function(model, overrides=overrides)
