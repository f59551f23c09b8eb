"""Runs a command over many jobs, here or on workers. One job's failure stops no other."""

import gc
import itertools
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from regimevol.batches.jobs import Job
from regimevol.batches.transport import Errand, Packer, answer_of, run_errand, sealed, without_tables
from regimevol.documents.batch import SummaryFigures
from regimevol.errors import RegimevolError
from regimevol.parallel.tasks import WorkerLost
from regimevol.parallel.workers import Workers, workers
from regimevol.results.record import Result
from regimevol.results.store import Out, store

OUTCOMES = ("ok", "bug", "bad_spec", "bad_data", "not_converged", "check_failed", "not_written")
"""By exit code."""
JOBS_PER_COLLECTION = 50
_jobs_computed = itertools.count(1)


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


@dataclass(frozen=True)
class Work:
    """A command, split so that it can compute on one machine and store on another."""

    command: str
    workflow: Callable[..., Result]
    """Called as `workflow(spec_or_fit, overrides=...)`, and stores nothing."""
    out: Out | None = None
    keep_tables: bool = False
    """Whether a result keeps its tables once they are stored. Thousands would fill the memory."""

    def compute(self, model: Any, overrides: Any) -> Result:
        # Python collects cycles by their number, not their weight, and ours hold whole files.
        if not self.keep_tables and next(_jobs_computed) % JOBS_PER_COLLECTION == 0:
            gc.collect()
        return self.workflow(model, overrides=overrides) if overrides else self.workflow(model)

    def conclude(self, job: Job, computed: Callable[[], Result]) -> Result:
        """Where the result folder is. `computed` gives the result, or raises its error."""
        result = computed()
        if self.out is not None:
            store(result, self.out)
        return result

    def note_unrun(self, job: Job, error: Exception) -> None:
        """For a command that keeps a record of its runs."""

    def figures(self, result: Result | None) -> SummaryFigures:
        """The command's own columns in the summary. A job that failed has no result."""
        return {}

    def folder(self, job: Job) -> str:
        return os.path.join(self.out or "", job.name)

    def __call__(self, job: Job) -> Result:
        def computed() -> Result:
            return self.compute(job.source, job.overrides) if job.is_fit else self.compute(job.spec(), None)

        return self.conclude(job, computed)


def run_jobs(work: Work, jobs: list[Job], pool: Workers) -> Iterator[JobOutcome]:
    """In the jobs' order."""
    label = work.command if len(jobs) > 1 else ""
    if pool.in_process or (pool.shares_disk and len(jobs) == 1):
        answers = Workers().attempt(work, jobs, label)
    elif pool.shares_disk:
        answers = pool.attempt(_OnWorker(work), jobs, label)
    else:
        answers = _on_cluster(work, jobs, pool, label)
    for job, answer in zip(jobs, answers, strict=True):
        if isinstance(answer, WorkerLost) and pool.shares_disk:
            # The worker could not tidy the folder, nor record the run.
            answer = _concluded(work, job, answer)
        yield JobOutcome(job, error=answer) if isinstance(answer, Exception) else JobOutcome(job, answer)


def run_alone(work: Work, job: Job, scheduler: str | None) -> Any:
    with workers(1, scheduler) as pool:
        [outcome] = run_jobs(work, [job], pool)
    if outcome.error:
        raise outcome.error
    assert outcome.result
    return outcome.result


@dataclass(frozen=True)
class _OnWorker:
    work: Work

    def __call__(self, job: Job) -> Result:
        result = answer_of(lambda: self.work(job))
        if not self.work.keep_tables:
            return without_tables(result)
        # A fit can make its tables again, from less than they weigh.
        return sealed(result, with_tables=result.command != "fit")


def _on_cluster(work: Work, jobs: list[Job], pool: Workers, label: str) -> Iterator[Result | Exception]:
    def errands() -> Iterator[Errand | Exception]:
        pack = Packer(work.compute)
        for job in jobs:
            try:
                yield pack(job)
            except Exception as error:
                yield error

    for job, answer in zip(jobs, pool.attempt(run_errand, errands(), label, len(jobs)), strict=True):
        yield _concluded(work, job, answer)


def _concluded(work: Work, job: Job, answer: Result | Exception) -> Result | Exception:
    def computed() -> Result:
        if isinstance(answer, Exception):
            raise answer
        return answer

    try:
        return work.conclude(job, computed)
    except Exception as error:
        return error
