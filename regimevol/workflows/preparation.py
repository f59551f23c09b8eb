"""From what a caller passes to a spec and its data."""

from typing import Any

from regimevol.arrays import Json
from regimevol.data.dataset import Dataset, assemble
from regimevol.data.provided import as_mapping
from regimevol.data.sources import Sources, load_sources
from regimevol.spec import Overrides, Spec, SpecSource, load_spec
from regimevol.spec.model import Sample


def spec_and_data(source: SpecSource, data: Any, overrides: Overrides | None) -> tuple[Spec, Dataset]:
    provided = as_mapping(data)
    spec = load_spec(source, overrides, provided)
    return spec, prepare(spec, load_sources(spec, provided))


def prepare(spec: Spec, sources: Sources, sample: Sample | None = None, learned: Json | None = None) -> Dataset:
    """The data as the model sees it. With `learned`, from an earlier sample, nothing is derived anew."""
    data = assemble(spec, sources, sample, learned)
    if spec.prefilter is None:
        return data
    from regimevol.analysis.vecm.prefilter import prefiltered

    return prefiltered(spec, data)
