"""What a report is drawn from: JSON, and tables of arrays."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from regimevol.documents.report import CommandResults, ReportFacts

Frame = dict[str, Any]
"""A table, as arrays by column."""


@dataclass(eq=False)
class ReportData:
    """About one model, or about several."""

    facts: ReportFacts
    tables: dict[str, Frame] = field(default_factory=dict)
    models: list["ReportData"] = field(default_factory=list)
    """Those that are compared."""

    @property
    def results(self) -> CommandResults:
        return self.facts["results"]

    @property
    def name(self) -> str:
        """Empty for a comparison."""
        return self.facts.get("name") or ""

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
