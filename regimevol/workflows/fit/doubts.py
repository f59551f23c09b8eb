"""What a fit's data shows when it is set against the last fit in its folder."""

import numpy as np

from regimevol.data.series import on_dates
from regimevol.documents.common import ExtremeMove
from regimevol.documents.history import Changes
from regimevol.errors import Notice
from regimevol.fitting.fitted import of_result
from regimevol.fitting.guards import shrinkage
from regimevol.fitting.moves import extreme_moves
from regimevol.results.fit import FitResult

# A vendor's rolling window changes its length by a few rows. A download that lost its start changes it by more.
KEPT_SHARE = 0.9


def new_moves(result: FitResult, changes: Changes) -> list[ExtremeMove]:
    """In the rows that were added or revised, but for the newest, which every fit looks at."""
    index = result._data.index
    if changes.get("new_rows", len(index)) >= len(index) or {"data", "target", "sample"} & set(changes["spec"]):
        return []
    revised = on_dates(index, changes.get("revised_dates", []), "sample")
    rows = np.concatenate([np.arange(len(index) - changes["new_rows"], len(index)), *revised])
    earlier = rows[rows < len(index) - 1].tolist()
    return extreme_moves(of_result(result), earlier) if earlier else []


def folder_notices(result: FitResult, changes: Changes) -> list[Notice]:
    spec = result._model.spec
    if "unreadable" in changes and spec.checks.max_shift:
        message = f"{changes['unreadable']} could not be read, so `checks.max_shift` was not applied."
        return [Notice("shift_not_checked", message)]
    if "previous_end" not in changes:
        return []
    sample = result._findings["sample"]
    if notices := shrinkage(spec, sample["end"], changes["previous_end"]):
        return notices
    if sample["n"] < KEPT_SHARE * changes["previous_n"] and not changes["spec"]:
        message = (
            f"The sample has {sample['n']:,} observations, from {sample['start']}, and that of the stored fit had "
            f"{changes['previous_n']:,}. Check that the data files are whole."
        )
        return [Notice("sample_shrank", message)]
    return []
