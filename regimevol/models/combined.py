"""The equal mixture of models that are fitted apart, as one model."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import Any, NoReturn, TypeVar

import numpy as np

from regimevol.arrays import Floats
from regimevol.data.dataset import Dataset
from regimevol.documents.fit import ModelDescription, SearchSummary, StartupValues
from regimevol.errors import Notice, listed
from regimevol.models.parameters import ParameterTable
from regimevol.models.protocol import Estimate, Filtered, Model
from regimevol.models.traits import Traits
from regimevol.spec import Spec
from regimevol.spec.combination import own_part, prefix_of

Item = TypeVar("Item")


class CombinedTable(ParameterTable):
    """The members' parameters, one after another. Its slots and regimes are the first member's."""

    def __init__(self, tables: Sequence[ParameterTable]) -> None:
        vars(self).update(vars(tables[0]))
        self.tables = tables
        self.spans = [slice(*ends) for ends in pairwise([0, *accumulate(len(each.names) for each in tables)])]
        self.parameters = tuple(
            replace(own, name=prefix_of(at) + own.name) for at, each in enumerate(tables) for own in each.parameters
        )
        self.names = tuple(each.name for each in self.parameters)
        self.position = {name: position for position, name in enumerate(self.names)}
        self.free = np.concatenate([each.free + span.start for each, span in zip(tables, self.spans, strict=True)])
        self.fixed_values = np.concatenate([each.fixed_values for each in tables])

    def resolve(self, given: Mapping[str, Any], block: str) -> dict[str, float]:
        return {
            prefix_of(at) + name: value
            for at, table in enumerate(self.tables)
            for name, value in table.resolve(own_part(dict(given), at, len(self.tables)), block).items()
        }


class CombinedModel:
    engine = "combined"

    def __init__(self, spec: Spec, members: Sequence[Model]) -> None:
        self.spec, self.traits, self.members = spec, Traits(spec), members
        self.table = CombinedTable([each.table for each in members])

    @property
    def title(self) -> str:
        parts = [each.title.split(", ", 1) for each in self.members]
        if len({rest for _, rest in parts}) > 1:
            return "the equal mixture of " + "; and ".join(each.title for each in self.members)
        return f"the equal mixture of {listed([name for name, _ in parts])}, {parts[0][1]}"

    def check(self, data: Dataset) -> list[Notice]:
        return named_by_member([member.check(own) for member, own in zip(self.members, data.members, strict=True)])

    def problem(self, data: Dataset) -> NoReturn:
        raise TypeError("each member of a combination has its own likelihood")

    def process(self, values: Floats, residuals: Filtered | None = None) -> NoReturn:
        raise TypeError("each path of a combination follows one member")

    def estimate(self, data: Dataset, start: Mapping[str, float] | None = None, quick: bool = False) -> Estimate:
        found = [
            member.estimate(own, own_part(dict(start or {}), at, len(self.members)) or None, quick)
            for at, (member, own) in enumerate(zip(self.members, data.members, strict=True))
        ]
        return self.joined(data, found)

    def joined(self, data: Dataset, found: Sequence[Estimate]) -> Estimate:
        values = np.concatenate([each.values for each in found])
        daily = self.log_densities(values, self.filter(values, data))
        # The members' estimates are correlated, by an amount that their separate fits do not give.
        covariance = np.full((len(values), len(values)), np.nan)
        for span, each in zip(self.table.spans, found, strict=True):
            covariance[span, span] = each.covariance
        penalties = [each.penalty for each in found if each.penalty is not None]
        counts = [each.parameter_count(member.table) for each, member in zip(found, self.members, strict=True)]
        return Estimate(
            values, float(daily.sum()), len(daily), all(each.converged for each in found),
            np.concatenate([each.at_bound for each in found]), np.concatenate([each.unidentified for each in found]),
            covariance, _joined_search([each.search for each in found if each.search]),
            tuple(named_by_member([each.notices for each in found])), sum(penalties) if penalties else None,
            sum(counts) if penalties else None, tuple(found),
        )  # fmt: skip

    def part(self, estimate: Estimate, position: int) -> Estimate:
        """One member's. From a stored fit, its likelihood and its search are still the whole's."""
        if estimate.members:
            return estimate.members[position]
        own = self.table.spans[position]
        return replace(
            estimate, values=estimate.values[own], at_bound=estimate.at_bound[own],
            unidentified=estimate.unidentified[own], covariance=estimate.covariance[own, own],
        )  # fmt: skip

    def filter(self, values: Floats, data: Dataset, startup: StartupValues | None = None) -> Filtered:
        """From the first day that all the members score."""
        startups: Sequence[StartupValues | None] = startup["members"] if startup else [None] * len(self.members)
        each = zip(self.members, self.table.spans, data.members, startups, strict=True)
        parts = [member.filter(values[span], own, begun) for member, span, own, begun in each]
        first = max(part.first for part in parts)
        residuals = np.array([part.residuals[:, first - part.first :] for part in parts])
        variances = np.mean([part.variances[:, first - part.first :] for part in parts], axis=0) + residuals.var(axis=0)
        skipped = first - parts[0].first
        return Filtered(
            first, residuals.mean(axis=0), variances, parts[0].regimes[skipped:],
            {"members": [part.startup for part in parts]},
            {name: column[skipped:] for name, column in parts[0].columns.items()}, parts,
        )  # fmt: skip

    def log_densities(self, values: Floats, filtered: Filtered) -> Floats:
        each = zip(self.members, self.table.spans, filtered.internals, strict=True)
        own = [member.log_densities(values[span], part)[filtered.first - part.first :] for member, span, part in each]
        return np.asarray(np.logaddexp.reduce(own, axis=0) - np.log(len(own)))

    def describe(self, estimate: Estimate, data: Dataset, filtered: Filtered) -> ModelDescription:
        """The first member's figures, as the parameters without a prefix are. The mean variances are the mixture's."""
        own = self.members[0].describe(self.part(estimate, 0), data.members[0], filtered.internals[0])
        for number, regime in enumerate(own["regimes"] if self.traits.regimes_known else ()):
            if (days := filtered.regimes == number).any():
                regime["n"], regime["frequency"] = int(days.sum()), float(days.mean())
                regime["mean_variance"] = float(filtered.variances[0, days].mean())
        return own

    def cumulated_scores(self, estimate: Estimate, data: Dataset) -> None:
        """The mixture's likelihood is not at its maximum, so its scores do not sum to zero."""
        return None


def attributed(by_member: Sequence[Sequence[Item]]) -> list[tuple[str, Item]]:
    """Each item once, after the words that name its member. One that every member has is the combination's own."""
    return list(
        dict.fromkeys(
            ("" if all(item in own for own in by_member) else f"Member {number}: ", item)
            for number, items in enumerate(by_member, 1)
            for item in items
        )
    )


def named_by_member(by_member: Sequence[Sequence[Notice]]) -> list[Notice]:
    return [Notice(notice.code, whose + notice.message) for whose, notice in attributed(by_member)]


def _joined_search(searches: Sequence[SearchSummary]) -> SearchSummary:
    if not searches:
        return {}
    return {
        "starts": sum(each["starts"] for each in searches),
        "reached_best": sum(each["reached_best"] for each in searches),
        "iterations": sum(each["iterations"] for each in searches),
        "remaining_gain": max(each["remaining_gain"] or 0 for each in searches),
        "passed_over": max(each["passed_over"] or 0 for each in searches),
    }
