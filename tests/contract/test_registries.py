"""The spec's names, the registries and the kernels say the same."""

import ast
from collections import Counter
from itertools import product
from pathlib import Path
from typing import get_args

import pytest

import regimevol
from regimevol.errors import SpecError
from regimevol.kernels.densities import CompiledDensity
from regimevol.models.densities import DENSITIES
from regimevol.models.densities.base import Elliptical
from regimevol.models.families import FAMILIES
from regimevol.spec.model import DistributionKind, VarianceKind
from regimevol.spec.rules import COLLAPSIBLE, ELLIPTICAL, SPILLING
from tests.contract.cases import ENGINES, is_supported, series, spec_of


def test_a_spec_can_name_each_entry_and_no_other():
    assert set(get_args(VarianceKind)) == {*FAMILIES, "swarch", "auto"}
    assert set(get_args(DistributionKind)) == {*DENSITIES, "mixture"}


def test_the_specs_rules_follow_the_traits():
    moving = {kind: family(1, 1) for kind, family in FAMILIES.items() if kind != "constant"}
    assert set(COLLAPSIBLE) == {
        kind
        for kind, each in moving.items()
        if each.power == 2 and not (each.logarithmic or each.step().weighs_intercept)
    }
    assert set(SPILLING) == {kind for kind, each in moving.items() if each.among_series().sums_squares}
    assert set(ELLIPTICAL) == {
        kind for kind, each in DENSITIES.items() if issubclass(each, Elliptical) or not each.slots
    }


def test_an_unknown_name_raises():
    with pytest.raises(LookupError, match="no density `cauchy`"):
        DENSITIES["cauchy"]
    with pytest.raises(LookupError, match="no family `harch`"):
        FAMILIES["harch"]
    with pytest.raises(TypeError):
        CompiledDensity()
    assert len({id(each.kernel) for each in DENSITIES.values()}) == len(DENSITIES)


def test_every_other_combination_is_refused_by_name():
    for family, density, engine in product(FAMILIES, DENSITIES, ENGINES):
        if not is_supported(family, density, engine):
            with pytest.raises(SpecError, match=f"`({family}|{density})`.*: "):
                regimevol.check(spec_of(family, density, engine), series(100))


def test_no_class_name_means_two_things():
    files = Path(regimevol.__file__).parent.rglob("*.py")
    bodies = [ast.parse(each.read_text(encoding="utf-8")).body for each in files]
    names = Counter(node.name for body in bodies for node in body if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []
