"""Whether one model is a special case of another, and by which restrictions."""

import re
from copy import copy
from dataclasses import dataclass

import numpy as np

from regimevol.data.dataset import Dataset
from regimevol.models.densities import DENSITIES
from regimevol.models.families import FAMILIES
from regimevol.models.parameters import ParameterTable, Slot
from regimevol.models.protocol import Model
from regimevol.spec import Spec
from regimevol.spec.regimes import Markov

MEAN_GROUPS = frozenset({"mu", "ar", "ma", "regressors", "in_mean"})

Source = str | float
"""What the null model puts in a parameter's place: one of its own free parameters, or a number."""


@dataclass(frozen=True)
class Restrictions:
    """Positions are those of the alternative's table."""

    pinned: dict[int, float]
    """The parameters that the null sets to a number."""
    tied: list[list[int]]
    """The sets of parameters that the null makes equal."""
    on_bound: list[int]
    """The pinned parameters whose number is the edge of their range."""
    df: int
    irregular: str | None = None
    """Why no chi-square holds, where none does."""
    effective_df: float | None = None
    """Under a prior."""

    @property
    def positions(self) -> list[int]:
        return [*self.pinned, *(position for tie in self.tied for position in tie)]


def restrictions(null: Model, null_data: Dataset, alternative: Model, data: Dataset) -> Restrictions | None:
    """None unless the null is nested in the alternative. The two datasets end on the same row."""
    df = len(alternative.table.free) - len(null.table.free)
    if null.spec.is_combination or alternative.spec.is_combination:
        return None
    pairs = zip(null.spec.by_series, alternative.spec.by_series, strict=False)
    if df <= 0 or not all(_kinds_nest(*each) for each in pairs) or not _same_regressors(null, null_data, data):
        return None
    if _states(null.spec) != _states(alternative.spec):
        if not _one_state_nests(null, alternative):
            return None
        cause = "under the null, the further hidden states' parameters have no meaning"
        return Restrictions({}, [], [], df, cause)
    inner = null.table
    if ("gjr", "aparch") in {
        (own.variance.kind, wider.variance.kind)
        for own, wider in zip(null.spec.by_series, alternative.spec.by_series, strict=False)
    }:
        if null.spec.margins or alternative.spec.margins or not _maps_to_aparch(inner):
            return None
        inner = _as_in_aparch(inner, alternative.table) if null.spec.multivariate else inner
    if not _alternative_has_all(inner, alternative.table):
        return None
    sources = _sources(inner, alternative.table, _regime_pairs(null, null_data, data))
    if sources is None:
        return None
    table = alternative.table
    pinned = {position: source for position, source in sources.items() if not isinstance(source, str)}
    sharing: dict[Source, list[int]] = {}
    for position in sources.keys() - pinned.keys():
        sharing.setdefault(sources[position], []).append(position)
    if len(sharing) != sum(each.fixed is None for each in null.table.parameters):
        return None
    on_bound = [p for p, value in pinned.items() if _is_edge(table.parameters[p].slot, value)]
    tied = sorted(sorted(tie) for tie in sharing.values() if len(tie) > 1)
    return Restrictions(pinned, tied, on_bound, df, _irregularity(alternative, pinned))


def _states(spec: Spec) -> int:
    return spec.regimes.states if isinstance(spec.regimes, Markov) else 1


def _contains(kind: str, inner: str) -> bool:
    if inner in (kind, "constant"):
        return True
    if kind == "swarch":
        return inner in ("garch", "gjr")
    return any(_contains(step, inner) for step in FAMILIES[kind].nests)


def _density_contains(kind: str, inner: str) -> bool:
    return inner == kind or (
        kind in DENSITIES and any(_density_contains(step, inner) for step in DENSITIES[kind].nests)
    )


def _kinds_nest(null: Spec, alternative: Spec) -> bool:
    shocks, wider = null.distribution.kind, alternative.distribution.kind
    if isinstance(null.regimes, Markov):
        if not isinstance(alternative.regimes, Markov) or null.regimes.states > alternative.regimes.states:
            return False
        if null.variance.kind != "constant" and null.regimes.recursion != alternative.regimes.recursion:
            return False
        if (null.variance.kind == "swarch") != (alternative.variance.kind == "swarch"):
            return False
    elif alternative.hidden and null.regimes is not None:
        return False
    return (
        _contains(alternative.variance.kind, null.variance.kind)
        and _density_contains(wider, shocks)
        and (
            null.copula == alternative.copula
            or (null.copula or shocks, alternative.copula) in (("normal", "t"), ("normal", "normal"))
        )
        and null.mean.in_mean in (None, alternative.mean.in_mean)
        and null.estimation.presample == alternative.estimation.presample
        and null.estimation.stationary >= alternative.estimation.stationary
    )


def _same_regressors(null: Model, null_data: Dataset, data: Dataset) -> bool:
    rows = min(len(null_data), len(data))
    return all(
        name in data.columns and np.allclose(null_data.columns[name][-rows:], data.columns[name][-rows:])
        for name in (
            *null.spec.mean.regressors,
            *null.spec.variance_regressors,
            *null.spec.variance.factor_series,
            *null.spec.transition_by,
        )
    )


def _one_state_nests(null: Model, alternative: Model) -> bool:
    """With fewer hidden states: the alternative leaves open all that the null does, state by state."""
    if any(each.fixed is not None and not each.is_reference for each in alternative.table.parameters):
        return False
    if null.spec.hidden and not null.table.switching <= alternative.table.switching:
        return False
    return _alternative_has_all(null.table, alternative.table, ignored="transition")


def _twin(name: str, table: ParameterTable) -> int | None:
    """The table's row for a slot. A GJR of several series has two coefficients where a GARCH has one."""
    return table.row.get(name, table.row.get(re.sub("^alpha_(pos|neg)", "alpha", name)))


def _as_in_aparch(gjr: ParameterTable, alternative: ParameterTable) -> ParameterTable:
    """Of several series: a GJR's table with APARCH's names. Each pair of coefficients decides the other pair."""
    renamed = copy(gjr)
    renamed.row = {name.replace("alpha_pos", "alpha", 1): row for name, row in gjr.row.items()}
    falls = (row for name, row in gjr.row.items() if name.startswith("alpha_neg"))
    renamed.row |= dict(zip((alternative.slots[row].name for row in alternative.rows("gamma")), falls, strict=False))
    return renamed


def _alternative_has_all(null: ParameterTable, alternative: ParameterTable, ignored: str = "") -> bool:
    matched = {_twin(slot.name, null) for slot in alternative.slots}
    return all(
        null.slots.index(each.slot) in matched or each.fixed == each.slot.neutral or each.slot.group == ignored
        for each in null.parameters
    )


def _regime_pairs(null: Model, null_data: Dataset, data: Dataset) -> list[tuple[int, int]]:
    """Each regime of the alternative, with each regime of the null that shares a day with it."""
    if null.spec.hidden:
        return [(state, state) for state in range(_states(null.spec))]
    rows = min(len(null_data), len(data))
    return sorted(set(zip(data.regimes[-rows:].tolist(), null_data.regimes[-rows:].tolist(), strict=True)))


def _sources(inner: ParameterTable, table: ParameterTable, pairs: list[tuple[int, int]]) -> dict[int, Source] | None:
    """For each free parameter of the alternative; None where one would have to take two values."""

    def source(slot: Slot, parent: int) -> Source:
        if (row := _twin(slot.name, inner)) is None:
            return float(slot.neutral)
        if inner.slots[row].implied:
            return float(inner.slots[row].neutral)
        if slot.group == "g":
            # Scales are relative to the first regime's, and that may be another one in the null.
            parent = {pairs[0][1]: 0, 0: pairs[0][1]}.get(parent, parent)
        parameter = inner.parameters[inner.index[row, parent]]
        return parameter.name if parameter.fixed is None else parameter.fixed

    found: dict[int, Source] = {}
    for row, slot in enumerate(table.slots):
        for regime, parent in pairs:
            position, wanted = int(table.index[row, regime]), source(slot, parent)
            held = slot.neutral if slot.implied else table.parameters[position].fixed
            if wanted != (found.setdefault(position, wanted) if held is None else held):
                return None
    return found


def _maps_to_aparch(gjr: ParameterTable) -> bool:
    """At delta = 2 APARCH's alpha and gamma are each a function of both of GJR's, so they must go together."""
    free = all(each.fixed is None for each in gjr.parameters if each.slot.group in ("alpha", "gamma"))
    return free and (not gjr.rows("gamma") or ("alpha" in gjr.switching) == ("gamma" in gjr.switching))


def _is_edge(slot: Slot, value: float) -> bool:
    """An inverted shape is tested as its inverse, which is 0 at its neutral value."""
    return value in (slot.lower, slot.upper) or (slot.inverted and value == slot.neutral)


def _irregularity(alternative: Model, pinned: dict[int, float]) -> str | None:
    """The null may leave a parameter of the alternative with no effect on the likelihood."""
    parameters = alternative.table.parameters
    absent = [parameters[position] for position, value in pinned.items() if value == 0]
    names, groups = {each.slot.name for each in absent}, {each.slot.group for each in absent}
    kept = [each for each in parameters if each.fixed != 0 and each not in absent]
    shapes = {parameters[position].slot.name: value for position, value in pinned.items()}
    idle = None
    if "nu" in shapes:
        idle = next((name for name in alternative.traits.density.unidentified(shapes) if name in shapes), None)
    if "long_phi" in groups:
        idle = "long_rho"
    elif "kappa" in groups:
        idle = "the added phi"
    elif "dcc_a" in names:
        idle = "dcc_b"
    elif "beta" in groups and "alpha" in groups and alternative.spec.variance.spillovers == "none":
        # The two added lags can cancel, as the roots of an ARMA can.
        idle = "the added beta"
    elif "beta" in groups and not any(each.slot.group == "alpha" for each in kept):
        idle = "beta"
    elif {"ar", "ma"} <= groups and any(name.replace("ar", "ma", 1) in names for name in names if name[:2] == "ar"):
        idle = "the common root of the AR and MA terms"
    elif "alpha" in groups and any(each.slot.group == "gamma" and each.slot.exclusive for each in absent):
        idle = next((name for name in sorted(names) if name.replace("gamma", "alpha") in names - {name}), None)
    return idle and f"under the null, {idle} has no effect on the likelihood"
