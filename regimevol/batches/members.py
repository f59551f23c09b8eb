"""The models that one spec's `for_each` stands for."""

import re
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

from regimevol.spec import Spec
from regimevol.spec.series import Resample


class ColumnAndHour(NamedTuple):
    column: str | None
    hour: int | None

    def name_in(self, spec: Spec) -> str:
        """It names a folder, and a header such as `DE/LU` cannot."""
        column = self.column and re.sub(r'[\x00-\x1f/\\:*?"<>|]', "_", self.column.strip())
        return "-".join(
            [spec.name, *([] if column is None else [column]), *([] if self.hour is None else [f"{self.hour:02}"])]
        )

    def of(self, spec: Spec) -> Spec:
        """With no `for_each` left."""
        assert spec.for_each
        keys = spec.data[spec.for_each.series]
        if self.column is not None:
            keys = keys.model_copy(update={"column": self.column})
        if self.hour is not None:
            resample = (keys.resample or Resample()).model_copy(update={"hours": (self.hour, self.hour + 1)})
            keys = keys.model_copy(update={"resample": resample})
        data = {**spec.data, spec.for_each.series: keys}
        return spec.model_copy(update={"name": self.name_in(spec), "for_each": None, "data": data})

    def __str__(self) -> str:
        parts = [f"column `{self.column}`"] * (self.column is not None) + [f"hour {self.hour}"] * (
            self.hour is not None
        )
        return ", ".join(parts)


def members_of(spec: Spec) -> list[ColumnAndHour]:
    assert spec.for_each
    hours: Sequence[int | None] = range(24) if spec.for_each.hours == "all" else spec.for_each.hours or [None]
    columns: Sequence[str | None] = _columns(spec) if spec.for_each.varies_columns else [None]
    return [ColumnAndHour(*pair) for pair in product(columns, hours)]


def _columns(spec: Spec) -> list[str]:
    assert spec.for_each
    if isinstance(spec.for_each.columns, list):
        return spec.for_each.columns
    from regimevol.data.reader import column_names

    name = spec.for_each.series
    if name not in spec.data:
        raise spec.error("for_each.series", f"there is no series `{name}` under `data`. Add it.")
    columns = column_names(name, spec.data[name].model_copy(update={"column": None}))
    if not columns:
        raise spec.error("for_each.columns", f"{spec.data[name].file} has no column of numbers. Check the file.")
    return columns
