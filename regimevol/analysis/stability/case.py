"""What an assessment takes, and what it gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from regimevol.arrays import Floats
from regimevol.data.dataset import Dataset
from regimevol.documents.stability import StabilityFindings
from regimevol.errors import Notice
from regimevol.models.protocol import Estimate, Filtered, Model
from regimevol.spec import Spec

Columns = Mapping[str, Any]


@dataclass(frozen=True)
class Case:
    model: Model
    values: Floats
    estimate: Estimate | None = None
    data: Dataset | None = None
    """The estimation sample, where there is one."""
    residuals: Filtered | None = None
    """Given where the shocks are the fit's residuals, not the model's distribution."""
    members: tuple["Case", ...] = ()

    @property
    def spec(self) -> Spec:
        return self.model.spec


@dataclass(frozen=True)
class Assessment:
    body: StabilityFindings
    notes: list[str]
    tables: Mapping[str, Columns] = field(default_factory=dict)
    """By file name, as in `moments.csv`."""
    notices: tuple[Notice, ...] = ()
