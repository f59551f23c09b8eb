"""A fit into a result folder: the lock, the checks against the last fit, the files and the history."""

import hashlib
import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from regimevol.batches.jobs import Job
from regimevol.batches.runner import OUTCOMES, exit_code_of
from regimevol.batches.work import Work
from regimevol.data.files.access import file_bytes
from regimevol.data.files.matching import named_files
from regimevol.data.sources import input_files
from regimevol.documents.batch import SummaryFigures
from regimevol.documents.fit import FitDocument, FitSample, HashedSpan
from regimevol.documents.history import RunRecord
from regimevol.documents.inputs import InputDigest, digest_of
from regimevol.errors import CheckError, ConvergenceError, DataError, Notice, OutputError
from regimevol.fitting.guards import check_age, check_move, check_shift, check_warnings, quote_dates
from regimevol.fitting.moves import move_notices
from regimevol.fitting.spec_file import spec_file_of
from regimevol.results.fit import FitResult
from regimevol.results.history import HISTORY, append_history, not_written
from regimevol.results.record import Result, warning_entries
from regimevol.results.store import holding, store, store_failed
from regimevol.workflows.fit.changes import changes_since_last
from regimevol.workflows.fit.doubts import folder_notices, new_moves


@dataclass(frozen=True)
class FitWork(Work):
    accept: bool = False

    def figures(self, result: Result[FitDocument] | None) -> SummaryFigures:
        if result is None:
            return {"n": None, "end": None, "loglik": None, "aic": None, "bic": None, "persistence": None}
        fit = result.to_dict()
        return {
            "n": fit["sample"]["n"], "end": fit["sample"]["end"], "loglik": fit["loglik"], "aic": fit["aic"],
            "bic": fit["bic"], "persistence": fit["persistence"],
        }  # fmt: skip

    def note_unrun(self, job: Job, error: Exception) -> None:
        """Only in a history that exists, since the name of a spec that does not load is a guess."""
        if self.out is not None and os.path.exists(os.path.join(self.folder(job), HISTORY)):
            _record(self.folder(job), job, None, error)

    def conclude(self, job: Job, computed: Callable[[], Any]) -> FitResult:
        if self.out is None:
            result = computed()
            self._vet(result, [])
            return result
        folder = self.folder(job)
        if job.error:
            self.note_unrun(job, job.error)
            raise job.error
        entered = False
        try:
            with holding(folder):
                entered = True
                return self._held(job, computed, folder)
        except OutputError as error:
            if not entered:
                _record(folder, job, None, error)
            raise

    def _held(self, job: Job, computed: Callable[[], FitResult], folder: str) -> FitResult:
        assert self.out is not None
        result, notices = None, list[Notice]()
        try:
            result = computed()
            result.changes = changes_since_last(result, folder)
            accepted = self._vet(result, notices)
            store(result, self.out)
        except BaseException as error:
            attempt = getattr(error, "attempt", None)
            if isinstance(error, ConvergenceError | CheckError) and attempt is not None:
                _keep_attempt(attempt, self.out, error)
            _record(folder, job, result or attempt, error, notices=notices)
            raise
        # These are about the folder, so they are printed and are no part of the JSON.
        result.warnings += notices
        if cause := _record(folder, job, result, None, accepted):
            result.warnings.append(not_written(cause))
        return result

    def _vet(self, result: FitResult, notices: list[Notice]) -> bool:
        """Adds the warnings about the last fit to `notices`. Returns whether `accept` overrode a check."""
        spec, changes, accepted = result._model.spec, result.changes or {}, False
        moves = new_moves(result, changes)
        notices += [*folder_notices(result, changes), *move_notices(spec, moves)]
        check_age(spec, quote_dates(spec, result._data), result)
        check_warnings([spec], result, notices)
        try:
            check_move(spec, [*moves, *result._moves], result)
            check_shift(result, changes)
        except CheckError:
            if not self.accept:
                raise
            accepted = True
        return accepted


def _keep_attempt(attempt: Result, out: Any, error: ConvergenceError | CheckError) -> None:
    try:
        store_failed(attempt, out, error)
    except OutputError as unwritten:
        error.args = (f"{error} The attempt was not kept: {unwritten}",)


def _record(
    folder: str,
    job: Job,
    result: FitResult | None,
    error: BaseException | None,
    accepted: bool = False,
    notices: Sequence[Notice] = (),
) -> str | None:
    """Returns why the line could not be written, if so. That never fails a run."""
    stopped = error is not None and not isinstance(error, Exception)
    entry: RunRecord = {
        "name": job.name,
        "outcome": "interrupted" if stopped else OUTCOMES[exit_code_of(error)],
        "exit_code": None if stopped else exit_code_of(error),
        "error": None if error is None or stopped else str(error),
        "accepted": accepted,
        "spec_file": spec_file_of(result._model.spec, folder) if result else None,
        "inputs": _inputs(result) if result else [] if stopped else _inputs_on_disk(job),
        "estimates": {name: each.estimate for name, each in result.parameters.items()} if result else {},
        "std_errors": {name: each.std_error for name, each in result.parameters.items()} if result else {},
        "loglik": result.loglik if result else None,
        "sample": _hashed(result._findings["sample"]) if result else None,
        "changes": result.changes if result else None,
        "warnings": warning_entries([*result.warnings, *notices]) if result else [],
    }
    try:
        append_history(folder, dict(entry))
    except OSError as unwritten:
        return unwritten.strerror
    return None


def _hashed(sample: FitSample) -> HashedSpan:
    return {"n": sample["n"], "start": sample["start"], "end": sample["end"], "sha256": sample["sha256"]}


def _inputs(result: FitResult) -> list[InputDigest]:
    return [digest_of(each) for each in input_files(result._data.sources)]


def _inputs_on_disk(job: Job) -> list[InputDigest]:
    """A run that failed on its data still records which data that was."""
    found: list[InputDigest] = []
    with suppress(Exception):
        for name, series in job.spec().data.items():
            with suppress(DataError):
                for path in named_files(series.files):
                    with suppress(DataError):
                        digest = hashlib.sha256(file_bytes(path)).hexdigest()
                        found.append({"series": name, "file": path, "sha256": digest})
    return found
