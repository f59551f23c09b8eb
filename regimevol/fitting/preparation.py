"""From what a caller passes to a spec and its data."""

from dataclasses import replace
from typing import Any

from regimevol.data.alignment import sample_rows
from regimevol.data.dataset import Dataset, assemble
from regimevol.data.in_memory import as_mapping
from regimevol.data.sources import Sources, load_sources
from regimevol.documents.learned import Learned, settled_part
from regimevol.errors import Notice
from regimevol.spec import Overrides, Spec, SpecSource, load_spec
from regimevol.spec.model import PRIOR_SD, Sample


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
    data = _flag_idle_prior(spec, _prefiltered(spec, assemble(spec, sources, sample, learned)))
    if not spec.is_combination:
        return _with_factors(spec, data)
    # One member's further series may cut the sample, and then does so for all.
    target, others = spec.targets[0], [sources[name] for name in spec.companions]
    series = sources[target].unsettled or sources[target]
    cut = series.rows(sample_rows(series, others, sample or spec.sample, []))
    members = []
    for position, member in enumerate(spec.members):
        known: Learned | None = {**learned["members"][position]} if learned else None
        if known and "prefilter" in data.learned:
            known["prefilter"] = data.learned["prefilter"]
        own = assemble(member, {target: cut, **{name: sources[name] for name in member.companions}}, Sample(), known)
        members.append(_with_factors(member, replace(_prefiltered(member, own), sources=data.sources, notices=())))
    notices = tuple(dict.fromkeys([*data.notices, *(notice for each in members for notice in each.notices)]))
    settled: Learned = {**data.learned, "members": [settled_part(each.learned) for each in members]}
    return replace(data, learned=settled, notices=notices, members=tuple(members))


def _prefiltered(spec: Spec, data: Dataset) -> Dataset:
    if spec.prefilter is None:
        return data
    from regimevol.analysis.vecm.prefilter import prefiltered

    return prefiltered(spec, data)


def _flag_idle_prior(spec: Spec, data: Dataset) -> Dataset:
    if spec.variance.prior_sd in (None, PRIOR_SD) or any(each.variance.factors for each in spec.members or [spec]):
        return data
    message = (
        "`variance.prior_sd` shrinks the coefficients of `variance.factors`, and there are none. To shrink the regimes "
        "toward each other, use `regimes.prior_sd`."
    )
    return replace(data, notices=(*data.notices, Notice("prior_unused", message)))


def _with_factors(spec: Spec, data: Dataset) -> Dataset:
    if not spec.variance.factors:
        return data
    from regimevol.data.factors import with_factors

    return with_factors(spec, data)
