"""What changed since the last fit in a folder. It goes into the report and the history, never into the result."""

import csv
import io
import math
import os
from typing import cast

import numpy as np

from regimevol.arrays import Floats, Index
from regimevol.data.dataset import Dataset
from regimevol.data.series import row_keys, stamp
from regimevol.data.units import in_other_unit
from regimevol.documents.fit import FitDocument, ParameterEntry
from regimevol.documents.history import Changes, ParameterShift, RowChanges
from regimevol.errors import SpecError
from regimevol.results.fit import FitResult, fingerprint
from regimevol.results.reading import listed_files, matching_content, read_alone
from regimevol.spec import Spec, to_mapping
from regimevol.spec.paths import relocate_spec

_MODEL_KEYS = (
    "data", "target", "sample", "calendar", "prefilter", "mean", "variance", "correlation", "distribution", "regimes",
    "switching", "combine", "parameters", "estimation", "seed",
)  # fmt: skip


def changes_since_last(result: FitResult, folder: str) -> Changes | None:
    """None for a first fit. An earlier fit that cannot be read gives only `unreadable`."""
    path = os.path.join(folder, "fit.json")
    if not os.path.exists(path):
        return None
    try:
        before = cast(FitDocument, read_alone(path, "fit"))
        changes: Changes = {
            "previous_end": before["sample"]["end"],
            "previous_n": int(before["sample"]["n"]),
            "spec": _spec_keys(result, before, folder),
            **_rows(result, before, folder),
            "parameters": _parameters(result, before["parameters"]),
        }
        if added := [name for name in result.parameters if name not in before["parameters"]]:
            changes["new_parameters"] = added
        return changes
    except (SpecError, LookupError, TypeError, ValueError, AttributeError):
        return {"unreadable": path}


def _spec_keys(result: FitResult, before: FitDocument, folder: str) -> list[str]:
    now = relocate_spec(to_mapping(result._model.spec, with_defaults=True), ".", folder)
    # An earlier release stored no defaults for the keys that came later.
    then = to_mapping(Spec.model_validate(before["spec"]), with_defaults=True)
    return [key for key in _MODEL_KEYS if now[key] != then[key]]


def _parameters(result: FitResult, before: dict[str, ParameterEntry]) -> list[ParameterShift]:
    """`shift` is in the earlier standard errors, or in the new ones where there were none."""
    found: list[ParameterShift] = []
    for name, now in result.parameters.items():
        if name in before and not now.fixed:
            was, error = float(before[name]["estimate"]), before[name]["std_error"] or now.std_error
            shift = (now.estimate - was) / error if error else None
            found.append({"name": name, "before": was, "after": now.estimate, "shift": shift})
    return found


def _rows(result: FitResult, before: FitDocument, folder: str) -> RowChanges:
    """`revised_rows` is None where it cannot be known."""
    data, sample = result._data, before["sample"]
    if isinstance(sample["end"], str) != (data.index.dtype.kind == "M"):
        return {"new_rows": len(data), "revised_rows": None}
    kept = int(np.searchsorted(data.index, np.array(sample["end"], dtype=data.index.dtype), side="right"))
    found: RowChanges = {"new_rows": len(data) - kept, "revised_rows": 0}
    if fingerprint(data.rows(slice(kept))) == sample["sha256"]:
        return found
    content = matching_content(folder, "fitted.csv", listed_files(before).get("fitted.csv", ""))
    # A prefilter's residuals all move with each refit, so they cannot show a revision.
    if content is None or result._model.spec.prefilter or sample["targets"] != list(data.targets):
        return found | {"revised_rows": None}
    return found | _revisions(result, content, kept, before["derived"].get("units", {}))


def _revisions(result: FitResult, content: bytes, kept: int, old_units: dict[str, float]) -> RowChanges:
    data, spec = result._data, result._model.spec
    header = next(csv.reader(io.StringIO(content[:100_000].decode(errors="replace"))))
    count = len(data.targets)
    wanted = np.dtype([("date", data.index.dtype), ("values", float, (count,)), ("regime", float)])
    columns = (0, *range(1, count + 1), header.index("regime"))
    old = np.loadtxt(io.BytesIO(content), wanted, delimiter=",", skiprows=1, usecols=columns, ndmin=1)
    old_index = old["date"].copy()
    _, was, now = np.intersect1d(row_keys(old_index), row_keys(data.index), return_indices=True)
    revised = np.zeros(len(now), dtype=bool)
    for position, (name, values) in enumerate(data.targets.items()):
        earlier, keys = old["values"][was, position], data.keys_of(spec, name)
        if name in old_units and keys.transform == "asinh":
            earlier = in_other_unit(earlier, old_units[name], keys.price_unit, keys.scale)
        differs = ~np.isclose(values[now], earlier, rtol=1e-9, atol=1e-12 * _size(values))
        revised |= differs & ~_replaced(data, name, values)[now] if spec.data[name].outliers else differs
    inside = (old_index >= data.index[0]) & (old_index <= data.index[-1])
    dates = data.index[now[revised]]
    found: RowChanges = {
        "revised_rows": len(dates),
        "revised_dates": [stamp(date) for date in dates[:10]],
        "inserted_rows": int((data.index[:kept] >= old_index[0]).sum()) - len(now),
        "removed_rows": int(inside.sum()) - len(now),
        "rows_left_behind": int((~inside).sum()),
        "regime_changes": int((old["regime"][was] != data.regimes[now] + 1).sum()) * result._model.traits.regimes_known,
    }
    same_start = stamp(data.index[result._filtered.first]) == stamp(old_index[0])
    # All that the fingerprint covers besides is the driver and the regressors.
    others = (
        bool(data.columns) and same_start and old_units == data.learned.get("units", {}) and not any(found.values())
    )
    return found | {"companions_revised": others and not any(each.outliers for each in spec.data.values())}


def _replaced(data: Dataset, name: str, values: Floats) -> Index:
    """An outlier's stand-in is the sample's mean, which moves with every new row."""
    source = data.sources[name]
    return source.values[np.isin(row_keys(source.index), row_keys(data.index))] != values


def _size(values: Floats) -> float:
    return math.sqrt(float(values @ values) / len(values))
