"""The models that a model contains, one step down."""

import json
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

from regimevol.models.densities import DENSITIES
from regimevol.models.margin.structure import Structure
from regimevol.models.observed.blueprint import Blueprint, blueprint_of


@lru_cache(maxsize=256)
def nested_in(blueprint: Blueprint) -> tuple[Blueprint, ...]:
    """The first gives the usual start. Each keeps the fixed values that it has a place for."""
    fixed = json.loads(blueprint.structure.fixed)
    found = []
    for structure in _simpler(blueprint):
        bare = blueprint_of(replace(structure, fixed="{}"))
        kept = {
            name: value
            for name, value in fixed.items()
            if name in bare.table.position and isinstance(value, int | float)
            and (structure.kind, structure.distribution) == (blueprint.structure.kind, blueprint.structure.distribution)
        }  # fmt: skip
        found.append(blueprint_of(replace(structure, fixed=json.dumps(kept))))
    return tuple(found)


def _simpler(blueprint: Blueprint) -> Iterator[Structure]:
    own, mean = blueprint.structure, blueprint.margin.mean

    def without(*groups: str) -> Structure:
        return replace(own, switching=blueprint.table.switching - set(groups))

    if own.regime_count > 1:
        yield replace(own, regime_count=1, switching=None)
    if mean.ma or mean.in_mean:
        yield replace(without("ma", "in_mean"), mean=replace(mean, ma=(), in_mean=None))
    if own.regressors and blueprint.margin.shock_terms:
        yield replace(without("variance_regressors"), regressors=())
    if own.garch_lags > 1:
        yield replace(without(), garch_lags=own.garch_lags - 1)
    if own.arch_lags > 1:
        yield replace(without(), arch_lags=own.arch_lags - 1)
    for kind in blueprint.margin.density.nests:
        dropped = {slot.group for slot in blueprint.margin.density.slots} - {s.group for s in DENSITIES[kind].slots}
        yield replace(without(*dropped), distribution=kind)
    for kind in blueprint.margin.family.nests:
        simpler = blueprint_of(replace(own, kind=kind, regime_count=1, switching=None, fixed="{}"))
        present = {slot.group for slot in simpler.table.slots if not slot.implied} | {"g"}
        yield replace(own, kind=kind, switching=blueprint.table.switching & present)
