"""Whether the spec behind a stored fit has been edited since. The fit's history says which file that was."""

import os
from collections.abc import Iterator, Mapping
from functools import reduce
from operator import getitem

from regimevol.arrays import Json
from regimevol.documents.history import SpecFile
from regimevol.errors import Notice, SpecError
from regimevol.fitting.stored_fit import StoredFit
from regimevol.results.reading import read_runs
from regimevol.spec import Overrides, Spec, load_spec, to_mapping
from regimevol.spec.paths import relocate, relocate_spec


def spec_file_of(spec: Spec, folder: str) -> SpecFile | None:
    """For the history in that folder."""
    if not (file := spec._origin.file):
        return None
    overridden = [key for key, place in spec._origin.places.items() if place == "--set"]
    return {"file": relocate(file, ".", folder), "overridden": overridden}


def spec_changes(stored: StoredFit, overrides: Overrides | None) -> list[Notice]:
    """None where the file is not known or not there, as after the results were moved."""
    folder = os.path.dirname(stored.path) or "."
    runs = [run for run in read_runs(folder) if run["outcome"] == "ok" and run.get("estimates") == stored.estimates]
    if not runs or not (record := runs[-1].get("spec_file")):
        return []
    then = to_mapping(stored.spec, with_defaults=True)
    try:
        path = relocate(record["file"], folder, ".")
        # What `--set` gave, then or now, does not come from the file.
        given = {key: reduce(getitem, key.split("."), then) for key in record["overridden"]} | dict(overrides or {})
    except (LookupError, TypeError, AttributeError):
        return []
    if not os.path.isfile(path):
        return []
    try:
        spec = load_spec(path, given, [name for name, series in stored.spec.data.items() if series.needs_passing])
    except SpecError:
        cause = "and is no longer valid"
    else:
        own = {"name", "description"}
        if spec.for_each:
            own |= {"for_each", f"data.{spec.for_each.series}.column"}
            own |= {f"data.{spec.for_each.series}.resample{key}" for key in ("", ".hours") if spec.for_each.hours}
        before, now = (relocate_spec(each, ".", folder) for each in (then, to_mapping(spec, with_defaults=True)))
        if not (keys := [key for key in _differences(before, now) if key not in own]):
            return []
        cause = f"in `{'`, `'.join(keys[:5])}`{' and more' * (len(keys) > 5)}"
    message = (
        f"{path} has changed since the fit, {cause}. This run uses the spec as it was fitted, `checks` included. "
        f"Run `regimevol fit {path}` to take the change in."
    )
    return [Notice("spec_changed", message)]


def _differences(before: Json, now: Json, prefix: str = "") -> Iterator[str]:
    for key in {**before, **now}:
        old, new = before.get(key), now.get(key)
        if isinstance(old, Mapping) and isinstance(new, Mapping):
            yield from _differences(dict(old), dict(new), f"{prefix}{key}.")
        elif old != new:
            yield prefix + key
