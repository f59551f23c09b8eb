"""Jobs on a cluster. Workers that see the client's disk read and write it; the others are sent all they need."""

import os
import time
from collections.abc import Iterator
from contextlib import closing, nullcontext
from dataclasses import dataclass
from typing import Any

from regimevol.batches.jobs import Job
from regimevol.batches.shared_disk import CLOCK_SECONDS, Marks, Site, marks_of, same_here, site_in, spec_files
from regimevol.batches.transport import Packer, errands, run_errand
from regimevol.batches.work import Work
from regimevol.errors import OutputError, RegimevolError
from regimevol.parallel.workers import Workers
from regimevol.progress import shown
from regimevol.results.deferred import Deferred, deferring
from regimevol.results.fit import FitResult
from regimevol.results.history import not_written
from regimevol.results.record import Result
from regimevol.results.store import complete, holding

MOST_IN_A_TASK = 20
"""Dask costs the client more for a task than all else does for a job."""


def on_cluster(work: Work, jobs: list[Job], pool: Workers, label: str) -> Iterator[Result | Exception]:
    done = 0
    worthwhile = work.out is not None and len(jobs) > 1 and not any(isinstance(job.source, FitResult) for job in jobs)
    with site_in(os.fspath(work.out or "")) if worthwhile else nullcontext() as site:
        if site and _is_seen(site, pool):
            for answer in shown(_by_disk(work, jobs, pool, site), label, len(jobs)):
                done += 1
                yield answer
    yield from _by_errand(work, jobs[done:], pool, label)


def _is_seen(site: Site, pool: Workers) -> bool:
    before = time.time()
    [clock] = pool.attempt(site.clock, [None])
    return isinstance(clock, float) and before - CLOCK_SECONDS < clock < time.time() + CLOCK_SECONDS


def _by_errand(work: Work, jobs: list[Job], pool: Workers, label: str) -> Iterator[Result | Exception]:
    for job, answer in zip(jobs, pool.attempt(run_errand, errands(work.compute, jobs), label, len(jobs)), strict=True):
        yield work.concluded(job, answer)


def _by_disk(work: Work, jobs: list[Job], pool: Workers, site: Site) -> Iterator[Result | Exception]:
    """A job that cannot go this way goes as an errand. Where that is so of many, this ends early."""
    size = min(max(len(jobs) // (2 * pool.capacity), 1), MOST_IN_A_TASK)
    groups = [jobs[start : start + size] for start in range(0, len(jobs), size)]
    done = missed = 0
    with closing(pool.attempt(_Visit(work, site), groups)) as answers:
        for group, drafts in zip(groups, answers, strict=True):
            for at, job in enumerate(group):
                draft = None if isinstance(drafts, Exception) else drafts[at]
                if (answer := draft.accepted(work.folder(job)) if draft else None) is None:
                    [answer] = _by_errand(work, [job], pool, "")
                    missed += not isinstance(answer, Exception)
                done += 1
                yield answer
                if missed > 2 + done // 10:
                    return


@dataclass(frozen=True)
class _Draft:
    """A job that a worker has done, but for the changes to its folder."""

    answer: Any
    changes: Deferred
    inputs: Marks
    earlier: Marks
    """Of the results that it was compared with, and replaces."""

    def accepted(self, folder: str) -> Result | Exception | None:
        if not same_here(self.inputs):
            return None
        if not (self.changes.commits or self.changes.history):
            return self.answer
        try:
            with holding(folder):
                if not same_here(self.earlier):
                    return None
                cause = complete(self.changes)
        except OutputError:
            return None
        if cause and isinstance(self.answer, Result):
            self.answer.warnings.append(not_written(cause, self.changes.history[0][2]))
        return self.answer


@dataclass(frozen=True)
class _Visit:
    work: Work
    site: Site

    def __call__(self, jobs: list[Job]) -> list[_Draft | None]:
        pack = Packer(self.work.compute)
        with self.site.visited():
            return [self._draft(job, pack) for job in jobs]

    def _draft(self, job: Job, pack: Packer) -> _Draft | None:
        """None where the fault may be this machine's."""
        work = self.work
        earlier = marks_of(os.path.join(work.folder(job), f"{work.command}{end}.json") for end in ("", ".failed"))
        try:
            errand = pack(job)
        except Exception:
            return None
        own = [errand.model.path] if job.is_fit else spec_files(errand.model)
        inputs = marks_of([*own, *errand.files, *errand.documents])
        answer: Result | Exception | None
        with deferring(self.site.area) as changes:
            try:
                answer = work.to_send(lambda: work.conclude(job, lambda: work.compute(errand.model, errand.overrides)))
            except RegimevolError as error:
                answer = None if isinstance(error, OutputError) else error
            except Exception:
                return None
        return None if answer is None else _Draft(answer, changes, inputs, earlier)
