"""Each family, density and engine against the plain formula, with its gradient, on both builds of the kernels."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from regimevol import kernels
from regimevol.models.families import FAMILIES
from regimevol.models.margin.inputs import Member, compiled
from regimevol.models.margin.schedule import Schedule
from regimevol.models.protocol import Future
from tests.contract.cases import (
    COMBINATIONS,
    DRIVEN,
    JOINED,
    WITHOUT_SHOCKS,
    model_at_typical_values,
    point_of,
    series,
    spec_of,
)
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


# The plain formulas take most of the time, so the run on the portable kernels is handed those that are known.
KNOWN = json.loads(Path(os.environ["PLAIN_LOGLIKS"]).read_text()) if "PLAIN_LOGLIKS" in os.environ else {}


def assert_contract(model, data, values, penalty=0):
    if (case := model.spec.model_dump_json() + repr(values)) not in KNOWN:
        KNOWN[case] = plain_loglik(model, values, DATA)
    expected, problem = KNOWN[case], model.problem(data)
    x, objective = point_of(model, problem, values), problem.objective
    value, gradient = objective.value_and_gradient(x)
    assert problem.loglik(value) == pytest.approx(expected - penalty, abs=1e-8)
    differences = [(objective.value(x + step) - objective.value(x - step)) / 2e-6 for step in 1e-6 * np.eye(len(x))]
    assert gradient == pytest.approx(differences, rel=2e-6, abs=2e-5)
    if model.engine == "hidden" and not penalty:
        assert -objective.scores(x).sum(axis=1) == pytest.approx(differences, rel=2e-6, abs=2e-5)
    if model.engine == "several" and not penalty:
        scores, chain = problem.scores(x)
        assert chain.T @ scores.sum(axis=1) == pytest.approx(differences, rel=2e-6, abs=2e-5)
    assert_paths_go_on_as_the_filter_does(model, data, np.array(list(values.values())))


def assert_paths_go_on_as_the_filter_does(model, data, values):
    filtered, process, day = model.filter(values, data), model.process(values), 200
    future = Future(data.regimes[day : day + 1, None], {k: v[day : day + 1, None] for k, v in data.columns.items()})
    moments = process.moments(process.state_after(data, filtered, day), future)
    own = day - filtered.first
    assert moments.covariance[0].diagonal() == pytest.approx(filtered.variances[:, own], rel=1e-10)
    assert moments.mean[0] == pytest.approx([y[day] for y in data.targets.values()] - filtered.residuals[:, own])


@pytest.mark.parametrize(("family", "density", "engine", "form"), CASES)
def test_likelihood_gradient_and_next_step(family, density, engine, form):
    assert_contract(*model_at_typical_values(spec_of(family, density, engine, form), DATA))


@pytest.mark.parametrize(
    ("family", "density", "engine", "form"),
    [(*each, form) for each in COMBINATIONS for form in {"t": ["rich"], "normal": ["plain"]}.get(each[1], [])],
)
def test_a_factor_and_its_prior(family, density, engine, form):
    spec = spec_of(family, density, engine, form)
    spec["variance"] |= {"factors": ["w"], "prior_sd": 0.5}
    model, data, values = model_at_typical_values(spec, DATA)
    factors = [value for name, value in values.items() if name.startswith("f.w")]
    assert factors
    assert_contract(model, data, values, penalty=np.square(factors).sum() / (2 * 0.5**2))


@pytest.mark.parametrize("family", ["figarch", "component"])
@pytest.mark.parametrize("form", ["plain", "rich", "in_mean"])
@pytest.mark.parametrize("presample", ["sample", "backcast", "unconditional"])
def test_the_daily_derivatives_of_weighed_intercepts_and_long_memories(family, form, presample):
    """The information matrix is made of the forward derivatives, which the gradient does not use."""
    spec = {**spec_of(family, "normal", "observed", form), "estimation": {"presample": presample}}
    model, data, values = model_at_typical_values(spec, DATA)
    problem = model.problem(data)
    x = point_of(model, problem, values)

    def log_variances(point):
        problem.margins.run(point)
        return np.log(problem.margins.series(0)[1])

    # FIGARCH's long-run variance divides by 1 less its weights, whose rounding would drown a shorter step.
    steps = 1e-5 * np.eye(len(x))
    moves = np.array([(log_variances(x + step) - log_variances(x - step)) / 2e-5 for step in steps])
    assert problem.kernel.score_sums(x, True)[1] == pytest.approx(moves @ moves.T, rel=1e-5, abs=1e-5)
    differences = [(problem.objective.value(x + step) - problem.objective.value(x - step)) / 2e-5 for step in steps]
    assert problem.objective.value_and_gradient(x)[1] == pytest.approx(differences, rel=2e-6, abs=2e-5)


@pytest.mark.parametrize("name", JOINED | DRIVEN | WITHOUT_SHOCKS)
def test_further_models(name):
    assert_contract(*model_at_typical_values((JOINED | DRIVEN | WITHOUT_SHOCKS)[name], DATA))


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


def test_all_of_it_on_the_portable_kernels(tmp_path):
    (known := tmp_path / "known.json").write_text(json.dumps(KNOWN))
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", __file__, "-k", "not all_of_it"]
    variables = {**os.environ, "REGIMEVOL_KERNELS": "portable", "PLAIN_LOGLIKS": str(known)}
    done = subprocess.run(command, env=variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-3000:]
