"""What travels between processes: a job with its files one way, and a result with its tables the other."""

import pickle
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from regimevol.batches.jobs import Job
from regimevol.data.files.access import file_bytes, supplied_files
from regimevol.data.files.matching import portable_files
from regimevol.documents.common import Header
from regimevol.errors import DataError, RegimevolError
from regimevol.fitting.stored_fit import StoredFit
from regimevol.results.fit import FitResult
from regimevol.results.kinds import KINDS
from regimevol.results.reading import supplied_documents
from regimevol.results.record import Result
from regimevol.results.tables import Table, Written
from regimevol.spec import Spec
from regimevol.spec.parts import needed_series


@dataclass(frozen=True)
class Errand:
    """A job for a worker that cannot see the disk."""

    compute: Callable[[Any, Any], Any]
    model: Any
    overrides: Any
    files: Mapping[str, Any]
    """The contents of the data files."""
    documents: Mapping[str, Header]


class Packer:
    """Makes errands. A file that neighbouring jobs share is read once."""

    def __init__(self, compute: Callable[[Any, Any], Any]) -> None:
        self._compute = compute
        self._recent: dict[str, bytes] = {}

    def __call__(self, job: Job) -> Errand:
        model: Any
        if not job.is_fit:
            model = spec = job.spec()
        elif isinstance(job.source, FitResult):
            model, spec = sealed(job.source), job.source._model.spec
        else:
            model = StoredFit.read(job.source, job.overrides)
            spec = model.spec
        documents: dict[str, Header] = {}
        if isinstance(start := spec.estimation.start, str) and not job.is_fit:
            stored = StoredFit.read(start)
            documents = dict.fromkeys((start, stored.path), stored.document)
        files = {path: pickle.PickleBuffer(content) for path, content in self._contents(spec).items()}
        return Errand(self._compute, model, job.overrides if job.is_fit else None, files, documents)

    def _contents(self, spec: Spec) -> dict[str, bytes]:
        series = [spec.data[name] for name in needed_series(spec)]
        contents = portable_files([file for each in series for file in each.files], self._read)
        for scenario in (spec.forecast.scenarios or {}).values():
            # Only `forecast` needs these, and it reports one that is missing.
            with suppress(DataError):
                contents |= portable_files([scenario.file], self._read) if scenario.file else {}
        return contents

    def _read(self, path: str) -> bytes:
        content = self._recent.pop(path, None) or file_bytes(path)
        self._recent[path] = content
        if len(self._recent) > 8:
            del self._recent[next(iter(self._recent))]
        return content


def errands(compute: Callable[[Any, Any], Any], jobs: Iterable[Job]) -> Iterator[Errand | Exception]:
    pack = Packer(compute)
    for job in jobs:
        try:
            yield pack(job)
        except Exception as error:
            yield error


def run_errand(errand: Errand) -> Any:
    def computed() -> Any:
        answer = errand.compute(errand.model, errand.overrides)
        return sealed(answer) if isinstance(answer, Result) else answer

    with supplied_files(errand.files), supplied_documents(errand.documents):
        return answer_of(computed)


def answer_of(call: Callable[[], Result]) -> Result:
    """Where the call fails, the attempt in its error is made fit to travel."""
    try:
        return call()
    except RegimevolError as error:
        if isinstance(error.attempt, Result):
            error.attempt = sealed(error.attempt, with_tables=False)
        raise


def sealed(result: Result, with_tables: bool = True) -> Result:
    """A twin that pickles, with its tables written out and all else computed."""
    if isinstance(result, FitResult):
        return _SealedFit.of(result, with_tables)
    tables = {name: Written.of(table) for name, table in result._csv_files().items()} if with_tables else {}
    twin = KINDS.get(result.command, Result)(result._content("."), result.warnings, tables, result._ignored)
    twin._repeated = result._repeated
    twin._stored, twin.standing, twin._outcomes = result._stored, result.standing, result._outcomes
    return twin


def without_tables(result: Result) -> Result:
    """What is left to print of a result that has been stored."""
    twin = Result(result.to_dict(), result.warnings, ignored=result._ignored)
    twin._stored, twin._repeated = twin._body, result._repeated
    twin.changes, twin.standing = result.changes, result.standing
    return twin


class _SealedFit(FitResult):
    """With its findings and its tables worked out."""

    _written: Mapping[str, Table] | None

    @classmethod
    def of(cls, result: FitResult, with_tables: bool) -> "_SealedFit":
        twin = cls.__new__(cls)
        written = {name: Written.of(table) for name, table in result._csv_files().items()} if with_tables else None
        vars(twin).update(vars(result), _findings=result._findings, _derived=result._derived, _written=written)
        return twin

    def _csv_files(self) -> Mapping[str, Table]:
        return self._written or super()._csv_files()
