"""The kernel against the plain formulas, and its derivatives against differences."""

import numpy as np
import pytest

import regimevol
from regimevol.fitting.preparation import spec_and_data
from regimevol.models import build_model
from tests.support.plain import PlainModel, garch_path

N = 300
RNG = np.random.default_rng(1)
DATA = {"y": 0.1 + 1.7 * garch_path(RNG, N, 0.1, 0.15, 0.75), "x": RNG.random(N), "s": RNG.integers(0, 3, N)}
FAMILIES = ["garch", "gjr", "aparch", "parch", "tarch", "taylor_schwert", "qgarch", "egarch"]
REGIMES = {"regimes": {"kind": "column", "by": "s"}}
TYPICAL = {
    "mu": 0.05, "ar": 0.1, "ma": 0.15, "regressors": 0.1, "in_mean": 0.04, "omega": 0.2, "alpha": 0.06, "gamma": 0.05,
    "lambda": -0.03, "beta": 0.35, "delta": 1.4, "variance_regressors": 0.1, "g": 1.4, "skew": -0.2,
}  # fmt: skip


def cases():
    for kind in FAMILIES:
        rich = {"kind": kind, "arch_lags": 2, "garch_lags": 2, "regressors": ["x"]}
        mean = {"ar": [2], "ma": 2, "regressors": ["x"]}
        yield {"variance": kind}
        yield {"variance": rich, "mean": mean, "distribution": "skew_t", **REGIMES}
        yield {"variance": {"kind": kind, "garch_lags": 0}, "distribution": "t", "mean": "zero", **REGIMES}
        yield {"variance": rich, "mean": mean, "switching": ["g", "mu", "ma", "nu"], "distribution": "ged", **REGIMES}
    for kind, term in (
        ("garch", "variance"),
        ("aparch", "volatility"),
        ("egarch", "log_variance"),
        ("qgarch", "variance"),
    ):
        yield {"variance": kind, "mean": {"in_mean": term}}
        yield {
            "variance": {"kind": kind, "arch_lags": 2}, "mean": {"in_mean": term, "ma": 1}, "distribution": "skew_t",
            "switching": ["g", "in_mean", "beta", "omega", "skew"], **REGIMES,
        }  # fmt: skip
    yield {"variance": {"kind": "gjr", "arch_lags": 2, "garch_lags": 2}, "switching": ["g", "alpha"], **REGIMES}
    yield {"variance": "constant", "mean": {"ar": 1}, "switching": ["omega", "ar"], **REGIMES}


def values_for(model):
    nu = 1.6 if model.spec.distribution.kind == "ged" else 6.0
    values = {}
    for position, parameter in enumerate(model.table.parameters):
        typical = 0.01 if "x2" in parameter.name else TYPICAL.get(parameter.slot.group, nu)
        values[parameter.name] = parameter.fixed or typical * (1 + 0.2 * np.sin(position))
    return values


def problem_at_typical_values(keys):
    spec, data = spec_and_data(keys, DATA, None)
    model = build_model(spec, data)
    problem = model.problem(data)
    values = values_for(model)
    matrix = model.table.matrix(np.array(list(values.values())))
    return model, problem, problem.start_from(dict(zip(model.table.row, matrix, strict=True)))


def plain_daily(model, values):
    spec = model.spec
    regimes = DATA["s"] if spec.regimes else np.zeros(N, dtype=int)
    before = DATA["y"] - DATA["y"].mean() if spec.mean.in_mean else None
    plain = PlainModel(values, spec.variance.kind, spec.distribution.kind, spec.mean.in_mean)
    return plain.daily_loglik(DATA["y"], regimes, {"x": DATA["x"]}, max(spec.mean.ar, default=0), before)


def differences(function, x, step=1e-6):
    return np.array([(function(x + step * axis) - function(x - step * axis)) / (2 * step) for axis in np.eye(len(x))])


@pytest.mark.parametrize("keys", list(cases()), ids=str)
def test_likelihood_equals_the_plain_formula(keys):
    model, problem, x = problem_at_typical_values(keys)
    values = values_for(model)
    expected = plain_daily(model, values).sum()
    assert problem.loglik(problem.objective.value(x)) == pytest.approx(expected, abs=1e-8)
    assert regimevol.fit({**keys, "parameters": values}, DATA).loglik == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("presample", ["sample", "backcast", "unconditional"])
@pytest.mark.parametrize("keys", list(cases()), ids=str)
def test_gradient_equals_differences(keys, presample):
    _, problem, x = problem_at_typical_values({**keys, "estimation": {"presample": presample}})
    value, gradient = problem.objective.value_and_gradient(x)
    if presample == "unconditional" and not np.isfinite(value):
        x = problem.start_from({**problem.named(x), "beta1": 0.2, "beta2": 0.1})
        value, gradient = problem.objective.value_and_gradient(x)
    assert gradient == pytest.approx(differences(problem.objective.value, x), rel=2e-6, abs=2e-5)


@pytest.mark.parametrize("keys", [keys for keys in cases() if keys.get("distribution") != "ged"][::2] + [
    {"variance": {"kind": kind, "arch_lags": 2}, "mean": {"ma": 1}, "switching": ["g", "nu"],
     "distribution": "t", **REGIMES}
    for kind in ("qgarch", "aparch", "egarch")
], ids=str)  # fmt: skip
def test_sums_of_scores_equal_those_of_the_plain_formula(keys):
    model, problem, x = problem_at_typical_values(keys)

    def daily(at):
        return plain_daily(model, model.table.named(model.table.vector(problem.outer(at))))

    scores = differences(daily, x)
    running = scores.cumsum(axis=1)
    outer_product, _, _, cumulated = problem.kernel.score_sums(x, with_cumulated=True)
    for found, expected in ((outer_product, scores @ scores.T), (cumulated, running @ running.T)):
        size = np.sqrt(np.outer(expected.diagonal(), expected.diagonal()))
        assert found / size == pytest.approx(expected / size, abs=1e-5)


@pytest.mark.parametrize("keys", list(cases()), ids=str)
def test_stored_startup_reproduces_the_filter(keys):
    spec, data = spec_and_data(keys, DATA, None)
    model = build_model(spec, data)
    values = np.array(list(values_for(model).values()))
    short = model.filter(values, data.rows(slice(150)))
    longer = model.filter(values, data, short.startup)
    assert longer.variances[:, : short.variances.shape[1]] == pytest.approx(short.variances, rel=1e-12)
