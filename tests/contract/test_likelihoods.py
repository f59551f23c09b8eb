"""Each family, density and engine against the plain formula, with its gradient, on both builds of the kernels."""

import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from regimevol import kernels
from regimevol.kernels.steps import ScoreStep
from regimevol.models.families import FAMILIES
from regimevol.models.families.base import Family
from regimevol.models.margin.inputs import Member, compiled
from regimevol.models.margin.schedule import Schedule
from regimevol.models.margin.structure import Structure
from regimevol.models.parameters import Slot
from regimevol.models.protocol import Future
from tests.contract.cases import COMBINATIONS, model_at_typical_values, point_of, series, spec_of
from tests.contract.plain import plain_loglik, plain_margin

# More days than one block of the kernels, and no multiple of their vectors' width.
DATA = series(283)
# The forms take turns over the densities, so that each family has each under each engine.
CASES = [(*each, "rich") for each in COMBINATIONS] + [
    (family, density, engine, form)
    for family, density, engine in COMBINATIONS
    for form in {"normal": ["plain"], "t": ["in_mean"] * (family != "constant")}.get(density, [])
]
CASES += [
    (*each, "one_mean") for each in COMBINATIONS if each[1] == "skew_t" and each[2] in ("haas", "gray", "klaassen")
]


def assert_contract(model, data, values):
    expected, problem = plain_loglik(model, values, DATA), model.problem(data)
    x, objective = point_of(model, problem, values), problem.objective
    value, gradient = objective.value_and_gradient(x)
    assert problem.loglik(value) == pytest.approx(expected, abs=1e-8)
    differences = [(objective.value(x + step) - objective.value(x - step)) / 2e-6 for step in 1e-6 * np.eye(len(x))]
    assert gradient == pytest.approx(differences, rel=2e-6, abs=2e-5)
    if model.engine == "hidden":
        assert -objective.scores(x).sum(axis=1) == pytest.approx(differences, rel=2e-6, abs=2e-5)
    assert_paths_go_on_as_the_filter_does(model, data, np.array(list(values.values())))


def assert_paths_go_on_as_the_filter_does(model, data, values):
    filtered, process, day = model.filter(values, data), model.process(values), 200
    future = Future(data.regimes[day : day + 1, None], {"x": DATA["x"][day : day + 1, None]})
    moments = process.moments(process.state_after(data, filtered, day), future)
    own = day - filtered.first
    assert moments.covariance[0].diagonal() == pytest.approx(filtered.variances[:, own], rel=1e-10)
    assert moments.mean[0] == pytest.approx([y[day] for y in data.targets.values()] - filtered.residuals[:, own])


@pytest.mark.parametrize(("family", "density", "engine", "form"), CASES)
def test_likelihood_gradient_and_next_step(family, density, engine, form):
    assert_contract(*model_at_typical_values(spec_of(family, density, engine, form), DATA))


def restructured(monkeypatch, **changes):
    """For what the margin can do and a spec cannot ask for."""
    plain = Structure.of.__func__
    monkeypatch.setattr(Structure, "of", classmethod(lambda *arguments: replace(plain(*arguments), **changes)))


@pytest.mark.parametrize(("family", "density", "engine"), [each for each in COMBINATIONS if each[1] == "t"])
def test_a_scale_for_each_day(monkeypatch, family, density, engine):
    restructured(monkeypatch, factors=("x",))
    model, data, values = model_at_typical_values(spec_of(family, density, engine, "rich"), DATA)
    assert any(name.startswith("f.x") for name in values)
    assert_contract(model, data, values)


class Score(Family):
    logarithmic = True

    def step(self):
        return ScoreStep()

    def shock_slots(self):
        return [Slot(f"alpha{lag}", "alpha") for lag in self.lags]

    def expected_features(self, shocks, power):
        return [0.0]


@pytest.mark.parametrize("engine", ["observed", "haas", "ccc", "dcc"])
def test_a_step_that_reads_the_densitys_shape(monkeypatch, engine):
    monkeypatch.setitem(FAMILIES, "score", Score)
    restructured(monkeypatch, kind="score")
    spec = spec_of("garch", "t", engine, "rich")
    # A shock's feature takes the shape of its own day's regime, which the plain margin does not track.
    spec["switching"] = [group for group in spec["switching"] if group != "nu" or engine == "haas"]
    model, data, values = model_at_typical_values(spec, DATA)
    model.kind = "score"
    assert_contract(model, data, values)


@pytest.mark.parametrize("family", sorted(FAMILIES))
def test_several_starts_in_one_pass(family):
    model, data, values = model_at_typical_values(spec_of(family, "t", "observed", "rich"), DATA)
    blueprint, size, sample = model.blueprint, len(model.table.free), model.blueprint.sample(data, rescale=False)
    table, margin, source = blueprint.table, blueprint.margin, blueprint.source
    starts = [np.where(np.isnan(table.fixed_values), 0.8 + 0.1 * i, 1) * list(values.values()) for i in range(4)]
    schedules = [
        Schedule(np.where(source < 0, source, source + i * size), np.nan_to_num(blueprint.fixed), sample.regimes)
        for i in range(4)
    ]
    margins = compiled([Member(margin, sample, each) for each in schedules])
    assert margins.run(np.ravel([table.vector(margin.inverted(table.matrix(each)))[table.free] for each in starts]))
    for i, start in enumerate(starts):
        expected = plain_margin(model, table.named(start)).filter(DATA["a"], DATA["s"], {"x": DATA["x"]}, 2)
        assert np.array(margins.series(i)[:2]) == pytest.approx(np.array(expected), rel=1e-10)


def test_the_build_is_the_one_asked_for():
    in_use = Path(sys.modules["regimevol.kernels.steps"].__file__).parent.name
    assert (in_use == "avx2") == (kernels.INSTRUCTIONS == "avx2")
    assert in_use != "avx2" or os.environ.get("REGIMEVOL_KERNELS") != "portable"


def test_all_of_it_on_the_portable_kernels():
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", __file__, "-k", "not all_of_it"]
    done = subprocess.run(command, env={**os.environ, "REGIMEVOL_KERNELS": "portable"}, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-3000:]
