"""A command that sets models against each other, run once for each member of their `for_each`."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple, cast

from regimevol.batches.jobs import Job, as_list, expand
from regimevol.batches.members import ColumnAndHour
from regimevol.batches.work import Work
from regimevol.documents.common import Header
from regimevol.errors import SpecError
from regimevol.results.record import Result
from regimevol.results.store import Out
from regimevol.spec import Overrides, Spec

Contest = Callable[[list[Spec]], Result[Header]]


class Rounds(NamedTuple):
    work: Work
    spec: Spec
    """The first, whose members name the results."""


def rounds_of(
    command: str, contest: Contest, sources: Any, overrides: Overrides | None, out: Out | None, kind: type[Work] = Work
) -> Rounds | None:
    """None where no source has a `for_each`."""
    jobs = [job for source in as_list(sources) for job in expand([source], overrides, models=True)]
    if not any(job.member for job in jobs):
        return None
    rivals: dict[ColumnAndHour | None, list[Job]] = {}
    for job in jobs:
        if job.error:
            raise job.error
        rivals.setdefault(job.member, []).append(job)
    if None in rivals or len({len(own) for own in rivals.values()}) > 1:
        odd = (rivals.get(None) or min(rivals.values(), key=len))[0]
        raise SpecError(
            f"`{command}` sets models against each other on each column or hour of `for_each`, and {odd.name} has "
            "no match in every other spec. Give all the same `for_each`."
        )
    named = {own[0].name: own for own in rivals.values()}
    return Rounds(kind(command, partial(_round, contest, named), out, keep_tables=True), jobs[0].source)


def _round(contest: Contest, rivals: Mapping[str, list[Job]], first: Spec) -> Result[Header]:
    result = contest([job.spec() for job in rivals[first.name]])
    document = cast(Header, {**result._content("."), "name": first.name})
    return type(result)(document, result.warnings, result._csv_files(), result._ignored)
