"""Everything about a model that does not depend on the data, worked out once."""

import json
from functools import cached_property, lru_cache

from regimevol.data.dataset import Dataset
from regimevol.models.margin.bounds import can_rescale, default_switching, require_one_scale
from regimevol.models.margin.sample import ScaledSample
from regimevol.models.margin.structure import Structure
from regimevol.models.parameters import ParameterTable, switching_groups


class Blueprint:
    """One margin, and the table of its slots."""

    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        self.margin = margin = structure.margin(structure.family(), structure.names_scale)
        asked = structure.switching if structure.regime_count > 1 else ()
        switching = switching_groups(asked, default_switching(margin), margin.slots) | (
            {"g"} if margin.scaled else set()
        )
        self.table = table = ParameterTable(
            margin.slots, structure.regime_count, switching, json.loads(structure.fixed)
        )
        require_one_scale(margin, table)
        self.source, self.fixed = table.sources(table.free), table.matrix(table.fixed_values)

    @cached_property
    def can_rescale(self) -> bool:
        return can_rescale(self.margin, self.table, range(len(self.margin.slots)))

    def sample(self, data: Dataset, rescale: bool = True) -> ScaledSample:
        return ScaledSample(self.margin.mean, data, rescale and self.can_rescale, self.margin.unscored)


@lru_cache(maxsize=256)
def blueprint_of(structure: Structure) -> Blueprint:
    return Blueprint(structure)
