"""Tells several models, and their warnings, apart by name."""

from collections.abc import Iterable

from regimevol.errors import Notice
from regimevol.spec import Spec

AVERAGE = "average"
"""The name of the models' equal-weight mixture."""


def distinct_names(specs: Iterable[Spec], taken: Iterable[str] = ()) -> list[str]:
    """A name that is already in use gets a number, as in `gas-2`."""
    used, names = set(taken), []
    for spec in specs:
        name, number = spec.name, 1
        while name in used:
            number += 1
            name = f"{spec.name}-{number}"
        used.add(name)
        names.append(name)
    return names


def named_notices(name: str, notices: Iterable[Notice]) -> list[Notice]:
    return [Notice(notice.code, f"{name}: {notice.message}") for notice in notices]
