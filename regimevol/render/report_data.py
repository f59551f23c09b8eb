"""What a report is drawn from: JSON, and tables of arrays."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from regimevol.arrays import Json

Frame = dict[str, Any]
"""A table, as arrays by column."""


@dataclass(eq=False)
class ReportData:
    """About one model, or about several."""

    facts: Json
    """As report.json has it. `results` holds the commands' JSON, by command."""
    tables: dict[str, Frame] = field(default_factory=dict)
    models: list["ReportData"] = field(default_factory=list)
    """Those that are compared."""

    def result(self, command: str) -> Json:
        """Empty where there is none."""
        return self.facts["results"].get(command, {})

    def column(self, stem: str, target: str) -> Any:
        """Of the fitted series, where only a multivariate model's columns carry their series."""
        fitted = self.tables["fitted"]
        return fitted[stem] if stem in fitted else fitted[f"{stem}.{target}"]


def rows_where(frame: Frame, chosen: Any) -> Frame:
    return {name: column[chosen] for name, column in frame.items()}


def as_index(stamps: Any) -> Any:
    """Dates or row numbers as JSON and CSV have them, as an array."""
    index = np.asarray(stamps)
    return index.astype(str).astype("datetime64") if index.dtype.kind in "OU" else index
