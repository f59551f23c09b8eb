"""From what a caller passes to a spec and its data."""

from typing import Any

from regimevol.data.dataset import Dataset, assemble
from regimevol.data.in_memory import as_mapping
from regimevol.data.sources import Sources, load_sources
from regimevol.documents.learned import Learned
from regimevol.spec import Overrides, Spec, SpecSource, load_spec
from regimevol.spec.model import Sample


def one_model(spec: Spec) -> Spec:
    """For a command that takes one model."""
    if spec.for_each:
        keys = spec.for_each
        chosen = [f"--set data.{keys.series}.column=COLUMN"] * keys.varies_columns
        chosen += [f"--set 'data.{keys.series}.resample.hours=[8, 9]'"] * bool(keys.hours)
        what = "column" if keys.varies_columns else "hour"
        raise spec.error(
            "for_each",
            f"this makes one model per {what}, and here only one model is taken. Choose one with "
            f"`--set for_each=null {' '.join(chosen)}`, or give its result folder.",
        )
    return spec


def spec_and_data(source: SpecSource, data: Any, overrides: Overrides | None) -> tuple[Spec, Dataset]:
    in_memory = as_mapping(data)
    spec = load_spec(source, overrides, in_memory)
    return spec, prepare(spec, load_sources(spec, in_memory))


def prepare(spec: Spec, sources: Sources, sample: Sample | None = None, learned: Learned | None = None) -> Dataset:
    """The data as the model sees it. With `learned`, from an earlier sample, nothing is derived anew."""
    data = assemble(spec, sources, sample, learned)
    if spec.prefilter is None:
        return data
    from regimevol.analysis.vecm.prefilter import prefiltered

    return prefiltered(spec, data)
