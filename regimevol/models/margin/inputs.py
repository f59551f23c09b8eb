"""Hands margins to the kernel, and takes back what it filtered."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from regimevol.arrays import Floats, Regimes
from regimevol.kernels.margin import SAMPLE, Margins
from regimevol.models.densities.normal import Normal
from regimevol.models.margin.margin import KernelLayout, Margin
from regimevol.models.margin.mean import MeanEquation
from regimevol.models.margin.sample import ScaledSample
from regimevol.models.margin.schedule import Schedule
from regimevol.models.margin.startup import Startup

NO_MEAN = MeanEquation(False, (), ())


class Member(NamedTuple):
    """One of an engine's margins, on its data."""

    margin: Margin
    sample: ScaledSample
    schedule: Schedule

    def basis(self, mean: MeanEquation, sources: Sequence[int] = ()) -> "Member":
        """A margin that only gives this one's start-up means. Its mean's coefficients are at those places in x."""
        margin = _basis_margin(self.margin, mean)
        schedule = Schedule.fixed(np.zeros((len(margin.slots), self.schedule.source.shape[1])), self.schedule.regimes)
        schedule.source[: len(sources)] = np.reshape(sources, (-1, 1))
        for shared in ("factors", "power"):
            margin.part(schedule.source, shared)[...] = self.margin.part(self.schedule.source, shared)
            margin.part(schedule.constants, shared)[...] = self.margin.part(self.schedule.constants, shared)
        return Member(margin, self.sample, schedule)


@lru_cache(maxsize=64)
def _basis_margin(margin: Margin, mean: MeanEquation) -> Margin:
    return Margin(mean, margin.family, Normal, factors=margin.factors)


class KernelInputs(NamedTuple):
    layout: KernelLayout
    y: Floats
    regressors: list[tuple[int, Floats]]
    source: Regimes
    constants: Floats
    startup: Startup

    @classmethod
    def of(cls, member: Member, startup: Startup) -> "KernelInputs":
        margin, sample, schedule = member
        return cls(margin.layout, sample.y, sample.regressors(margin), schedule.source, schedule.constants, startup)


def compiled(
    members: Sequence[Member],
    startups: Sequence[Startup] | None = None,
    basis: Member | None = None,
    whole: bool = False,
) -> Margins:
    """`startups` are from an earlier sample. A `basis` gives the sample's means to all the members."""
    inputs, bases = [], list[Member]()
    for position, member in enumerate(members):
        startup = startups[position] if startups else Startup.of(member.margin, member.sample)
        if startup.rule == SAMPLE and member.margin.mean.in_mean:
            bases.append(_on_least_squares(member))
            startup = startup._replace(basis=len(bases) - 1)
        elif startup.rule == SAMPLE and basis:
            bases, startup = [basis], startup._replace(basis=0)
        inputs.append(KernelInputs.of(member, startup))
    inputs += [KernelInputs.of(each, Startup()) for each in bases]
    schedule = members[0].schedule
    return Margins(inputs, len(members), schedule.regimes if schedule.source.shape[1] > 1 else None, whole)


def _on_least_squares(member: Member) -> Member:
    """An in-mean term makes the residuals wait for the start-up, so its means are those of residuals that stay put."""
    sample = copy(member.sample)
    sample.y, sample.columns = member.sample.least_squares[1], []
    return member.basis(NO_MEAN)._replace(sample=sample)


@dataclass(frozen=True)
class MarginTrace:
    """One margin's series, from the first row that has all its AR lags."""

    residuals: Floats
    variances: Floats
    shocks: Floats
    levels: Floats
    innovations: Floats
    """What the MA terms read."""
    early: Sequence[float] | None
    """What stood in for the signals before the first day, where that is known."""

    @classmethod
    def of(cls, margins: Margins, index: int) -> "MarginTrace":
        residuals, variances, shocks, levels = margins.series(index)
        return cls(residuals, variances, shocks, levels, residuals, margins.early(index))

    def without_early(self) -> "MarginTrace":
        return MarginTrace(self.residuals, self.variances, self.shocks, self.levels, self.innovations, None)
