"""What a command does for one job."""

import gc
import itertools
import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from regimevol.batches.jobs import Job
from regimevol.batches.transport import answer_of, sealed, without_tables
from regimevol.documents.batch import SummaryFigures
from regimevol.results.record import Result
from regimevol.results.store import Out, store

JOBS_PER_COLLECTION = 50
_jobs_computed = itertools.count(1)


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

    def on_worker(self, job: Job) -> Result:
        return self.to_send(lambda: self(job))

    def to_send(self, concluded: Callable[[], Result]) -> Result:
        """What a worker hands back of a job that it has concluded."""
        result = answer_of(concluded)
        if not self.keep_tables:
            return without_tables(result)
        # A fit can make its tables again, from less than they weigh.
        return sealed(result, with_tables=result.command != "fit")

    def concluded(self, job: Job, answer: Result | Exception) -> Result | Exception:
        """For an answer that was computed elsewhere."""

        def computed() -> Result:
            if isinstance(answer, Exception):
                raise answer
            return answer

        try:
            return self.conclude(job, computed)
        except Exception as error:
            return error
