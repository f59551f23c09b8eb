"""From specs, folders and `for_each` to one named job per model."""

import os
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import chdir, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from regimevol.batches.members import ColumnAndHour, members_of
from regimevol.batches.shared_disk import Marks, marks_of, same_here, spec_files
from regimevol.errors import SpecError
from regimevol.fitting.stored_fit import StoredFit
from regimevol.spec import Overrides, Spec, SpecSource, load_spec

if TYPE_CHECKING:
    from regimevol.parallel.workers import Workers

Several = list[Any] | tuple[Any, ...]
"""Specs or models that make a batch. A `Sequence` would take in a path too."""


@dataclass(frozen=True, slots=True)
class Job:
    """One model. It holds no loaded spec, so that a hundred thousand take little memory."""

    name: str
    source: Any
    """A spec's path or mapping; among models, also a fit."""
    overrides: Overrides | None = None
    member: ColumnAndHour | None = None
    """Its column or hour, under `for_each`."""
    error: Exception | None = None
    """Why the spec cannot be run."""
    is_fit: bool = False

    @property
    def place(self) -> str:
        """The file that it comes from."""
        if isinstance(self.source, Spec):
            return self.source._origin.file or ""
        return self.source if isinstance(self.source, str) else ""

    def spec(self, in_memory: Collection[str] = ()) -> Spec:
        """With the overrides applied, and no `for_each` left. Raises the job's error."""
        if self.error:
            raise self.error
        spec = load_spec(self.source, self.overrides, in_memory)
        return spec if self.member is None else self.member.of(spec)


def expand(
    sources: Any, overrides: Overrides | None = None, *, models: bool = False, pool: "Workers | None" = None
) -> list[Job]:
    """One job per model. A bad spec gives a job with an `error`; two with one name are refused.

    `sources` is a spec, a folder, or a list of them. With `models`, also fits and result folders.
    """
    listed = [found for source in as_list(sources) for found in _in_folder(source, models)]
    if not listed:
        raise SpecError("no spec was given. Name at least one.")
    survey = partial(_survey, overrides=overrides, models=models)
    groups = [listed[start : start + 50] for start in range(0, len(listed), 50)]
    surveyed: Iterable[list[Job]] = map(survey, groups)
    if pool and len(groups) > 1:
        surveyed = pool.map(survey, groups) if pool.shares_disk else _on_cluster(groups, overrides, models, pool)
    jobs = [job for group in surveyed for job in group]
    _refuse_shared_names(jobs)
    return jobs


def as_list(sources: Any) -> list[Any]:
    alone = isinstance(sources, str | Mapping | Spec) or not isinstance(sources, Iterable)
    return [os.fspath(each) if isinstance(each, os.PathLike) else each for each in ([sources] if alone else sources)]


def _in_folder(source: Any, models: bool) -> Iterator[Any]:
    if not (isinstance(source, str) and os.path.isdir(source)) or (models and _holds_fit(source)):
        yield source
        return
    try:
        names = sorted(os.listdir(source))
    except OSError as error:
        yield Job(Path(source).name, source, error=SpecError(f"{source}: cannot be read: {error.strerror}."))
        return
    # An underscore marks a spec that is only there to be extended. A model's name may start with anything.
    specs = [name for name in names if name.lower().endswith((".yaml", ".yml")) and not name.startswith((".", "_"))]
    paths = [os.path.join(source, name) for name in specs]
    found: list[Any] = [path for path in paths if not (models and _holds_fit(path))]
    if models and not found:
        found = [path for name in names if _holds_fit(path := os.path.join(source, name))]
    wanted = "no .yaml spec and no fit.json" if models else "no .yaml spec"
    empty = SpecError(f"{source}: the folder holds {wanted}. Check the path; subfolders are not searched for specs.")
    yield from found or [Job(Path(source).name, source, error=empty)]


def _holds_fit(folder: str) -> bool:
    return os.path.isfile(os.path.join(folder, "fit.json"))


def _survey(sources: list[Any], overrides: Overrides | None, models: bool) -> list[Job]:
    jobs = []
    for source in sources:
        try:
            jobs += [source] if isinstance(source, Job) else _jobs_of(source, overrides, models)
        except Exception as error:
            jobs.append(Job(likely_name(source, overrides), source, error=error.with_traceback(None)))
    return jobs


def _on_cluster(
    groups: list[list[Any]], overrides: Overrides | None, models: bool, pool: "Workers"
) -> Iterator[list[Job]]:
    """A worker's word on a name counts where it read the very files that are here. The rest is read here."""
    paths = [[source if isinstance(source, str) else "" for source in group] for group in groups]
    for group, named in zip(groups, pool.attempt(partial(_names, os.getcwd(), overrides, models), paths), strict=True):
        for at, source in enumerate(group):
            own = None if isinstance(named, Exception) else named[at]
            if own and same_here(own[2]):
                yield [Job(own[0], source, overrides, is_fit=own[1])]
            else:
                yield _survey([source], overrides, models)


def _names(
    directory: str, overrides: Overrides | None, models: bool, paths: list[str]
) -> list[tuple[str, bool, Marks] | None]:
    """For each file that is one sound model: its name, whether it is a fit, and the files that say so."""
    found: list[tuple[str, bool, Marks] | None] = [None] * len(paths)
    with chdir(directory):
        for at, path in enumerate(paths):
            with suppress(Exception):
                if models and _is_stored(path):
                    stored = StoredFit.read(path, overrides)
                    found[at] = stored.spec.name, True, marks_of([stored.path])
                elif not (spec := load_spec(path, overrides)).for_each:
                    found[at] = spec.name, False, marks_of(spec_files(spec))
    return found


def _is_stored(path: str) -> bool:
    return path.lower().endswith(".json") or os.path.isdir(path)


def _jobs_of(source: Any, overrides: Overrides | None, models: bool) -> list[Job]:
    if models and isinstance(source, str) and _is_stored(source):
        return [Job(StoredFit.read(source, overrides).spec.name, source, overrides, is_fit=True)]
    if models and not isinstance(source, str | Mapping | Spec):
        return [Job((overrides or {}).get("name", source.name), source, overrides, is_fit=True)]
    spec = load_spec(source, overrides)
    if not spec.for_each:
        return [Job(spec.name, source, overrides)]
    return [Job(member.name_in(spec), spec, None, member) for member in members_of(spec)]


def likely_name(source: SpecSource, overrides: Overrides | None) -> str:
    """The name that a spec which does not load would have."""
    from regimevol.spec.loader import parse_value

    raw: Any = source
    if isinstance(source, str):
        try:
            raw = parse_value(Path(source).read_text(encoding="utf-8")) if os.path.isfile(source) else None
        except Exception:
            raw = None
    name = (overrides or {}).get("name") or (raw.get("name") if isinstance(raw, Mapping) else None)
    if isinstance(name, str) and name.strip(". ") and not re.search(r"[/\\\0]", name):
        return name
    return Path(source).stem if isinstance(source, str) else getattr(source, "name", "model")


def _refuse_shared_names(jobs: list[Job]) -> None:
    """Names that differ only in case share a folder on macOS and Windows."""
    first: dict[str, Job] = {}
    for job in jobs:
        if not job.error and (other := first.setdefault(job.name.casefold(), job)) is not job:
            raise SpecError(
                f"{_described(other)} and {_described(job)} are both named `{job.name}`, so their results would "
                "share a folder. Give one another `name`. Nothing was run."
            )


def _described(job: Job) -> str:
    if job.member is not None:
        return f"{job.member} of {job.place or 'a spec'}"
    return job.place or "a spec"
