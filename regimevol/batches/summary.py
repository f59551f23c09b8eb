"""The end of a run over many specs: one row each, and the exit code of them all."""

import os
from collections.abc import Iterable, Iterator
from typing import Any, Generic, TypeVar

from regimevol.batches.jobs import Job, as_list, expand
from regimevol.batches.runner import OUTCOMES, JobOutcome, run_jobs
from regimevol.batches.work import Work
from regimevol.documents.batch import BatchDocument, SummaryRow
from regimevol.documents.common import Header, header
from regimevol.errors import RegimevolError
from regimevol.parallel.workers import workers
from regimevol.results.record import Result, columns_of_rows
from regimevol.results.store import store_file
from regimevol.results.tables import Columns, csv_chunks


class Summary:
    def __init__(self, work: Work) -> None:
        self._work = work
        self.rows: list[SummaryRow] = []
        self.exit_code = 0

    def add(self, outcome: JobOutcome, word: str | None = None) -> None:
        job, result, code = outcome.job, outcome.result, outcome.exit_code
        shown = [notice.code for notice in result._shown_warnings] if result else []
        self.rows.append(
            {
                "name": job.name,
                "spec": job.place,
                "outcome": word or OUTCOMES[code],
                "exit_code": code,
                **self._work.figures(result),
                "warnings": " ".join(dict.fromkeys(shown)),
                "error": " ".join(str(outcome.error or "").splitlines()),
            }
        )
        self.exit_code = overall([self.exit_code, code])

    def abandon(self, planned: list[Job], error: Exception) -> None:
        """The jobs that have no row yet were not run, for this cause."""
        for job in planned[len(self.rows) :]:
            self._work.note_unrun(job, job.error or error)
            self.add(JobOutcome(job, error=job.error or error), None if job.error else "not_run")

    def columns(self) -> Columns:
        return columns_of_rows(self.rows)

    def store(self) -> str | None:
        """Returns the file's path."""
        if self._work.out is None:
            return None
        name = "summary.csv" if self._work.command == "fit" else f"{self._work.command}_summary.csv"
        store_file(os.fspath(self._work.out) or ".", name, csv_chunks(lambda: [self.columns()]))
        return os.path.join(self._work.out, name)


def overall(codes: Iterable[int]) -> int:
    """A bug goes before all else; then the highest code."""
    return max(codes, key=lambda code: (code == 1, code))


def is_batch(sources: Any, jobs: list[Job]) -> bool:
    """A folder or a `for_each` is a batch even where it holds one model."""
    given = as_list(sources)
    return len(jobs) > 1 or jobs[0].member is not None or (jobs[0].place not in ("", given[0]))


Member = TypeVar("Member", bound=Result[Header])


class BatchResult(Result[BatchDocument], Generic[Member]):
    """Many specs' results. `table()` is the summary."""

    specs: list[SummaryRow]

    def __init__(self, command: str, outcomes: list[JobOutcome], summary: Summary) -> None:
        tables = {"summary.csv": lambda: [summary.columns()]}
        super().__init__({**header(command), "specs": summary.rows}, tables=tables)
        self.results: dict[str, Member] = {each.job.name: each.result for each in outcomes if each.result}
        self.errors = {each.job.name: each.error for each in outcomes if each.error}

    def __getitem__(self, name: str) -> Member:
        return self.results[name]

    def __iter__(self) -> Iterator[str]:
        """The names of those that succeeded."""
        return iter(self.results)

    def __len__(self) -> int:
        return len(self.results)

    def __repr__(self) -> str:
        return f"<regimevol {self.command} results: {len(self.results)} done, {len(self.errors)} failed>"


def unbatched(models: Any) -> Any:
    """A batch of fits stands for the list of them."""
    return list(models.results.values()) if isinstance(models, BatchResult) else models


def run_batch(
    work: Work, sources: Any, overrides: Any, jobs: int = 1, scheduler: str | None = None, *, models: bool = False
) -> BatchResult[Any]:
    """For Python. Once all have run, the gravest error is raised, with the batch as its `attempt`."""
    summary = Summary(work)
    with workers(jobs, scheduler) as pool:
        outcomes = list(run_jobs(work, expand(sources, overrides, models=models, pool=pool), pool))
    for outcome in outcomes:
        summary.add(outcome)
    summary.store()
    batch: BatchResult[Any] = BatchResult(work.command, outcomes, summary)
    if summary.exit_code:
        gravest = next(each.error for each in outcomes if each.exit_code == summary.exit_code)
        kind = type(gravest) if isinstance(gravest, RegimevolError) else RegimevolError
        failed = sum(each.error is not None for each in outcomes)
        raise kind(f"{failed} of {len(outcomes)} specs failed, among them: {gravest}", batch) from gravest
    return batch
