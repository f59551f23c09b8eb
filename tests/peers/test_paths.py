"""Paths and exact moments of the peers' models, against the plain formulas and against each other."""

import numpy as np
import pytest
from scipy import stats

import regimevol
from regimevol.models.protocol import Future
from tests.contract.cases import DRIVEN, JOINED, model_at_typical_values, series, spec_of
from tests.contract.plain import of_series, plain_margin
from tests.support import codes

DATA, SEEN = series(1150), 1100


def ahead(spec, steps, data=DATA, seen=SEEN):
    model, dataset, values = model_at_typical_values(spec, data)
    vector = np.array(list(values.values()))
    filtered, process, rows = model.filter(vector, dataset), model.process(vector), slice(seen, seen + steps)
    future = Future(dataset.regimes[rows, None], {name: each[rows, None] for name, each in dataset.columns.items()})
    return model, values, filtered, process, process.state_after(dataset, filtered, seen), future


def drawn(process, state, future, paths, seed=1):
    return process.advance(state, future, process.noise(np.random.SeedSequence(seed)).draw(len(future.regimes), paths))[
        0
    ]


def agrees(terms, expected):
    terms = terms[..., : len(expected), :] if np.ndim(expected) == 1 else terms
    return (np.abs(terms.mean(axis=-1) - expected) < 4 * terms.std(axis=-1) / terms.shape[-1] ** 0.5).all()


@pytest.mark.parametrize("family", ["figarch", "component"])
def test_each_path_has_the_plain_formulas_variances(family):
    """The paths share the sample's shocks, and go on in two calls."""
    model, values, _, process, state, future = ahead(spec_of(family, "t", "observed", "rich"), 50)
    noise, parts = process.noise(np.random.SeedSequence(3)), []
    for steps in (slice(0, 20), slice(20, 50)):
        part, state = process.advance(state, future.at(slice(None), steps), noise.draw(steps.stop - steps.start, 3))
        parts.append(part)
    found, variances = (np.concatenate([getattr(each, key)[0] for each in parts]) for key in ("values", "variances"))
    for path in (0, 2):
        y = np.append(DATA["a"][:SEEN], found[:, path])
        expected = plain_margin(model, values).filter(y, DATA["s"], {"x": DATA["x"]}, 2)[1]
        assert variances[:, path] == pytest.approx(expected[-50:], rel=1e-9)


@pytest.mark.parametrize(
    "spec",
    [
        spec_of("figarch", "normal", "observed", "rich"), spec_of("component", "nig", "observed", "rich"),
        spec_of("component", "normal", "haas"), DRIVEN["driven-constant-haas-rich"], DRIVEN["driven-swarch-3"],
        DRIVEN["driven-garch-haas-one_mean"], DRIVEN["driven-qgarch-klaassen-plain"],
    ],
)  # fmt: skip
def test_exact_moments_equal_those_of_many_paths(spec):
    *_, process, state, future = ahead(spec, 5)
    exact, paths = process.moments(state, future), drawn(process, state, future, 40_000)
    steps, apart = exact.exact_steps, paths.values[0] - exact.mean
    assert agrees(apart[:steps], np.zeros(steps))
    assert agrees(apart**2, exact.covariance[:steps, 0, 0])
    assert agrees(apart.cumsum(axis=0) ** 2, exact.cumulative_covariance[:steps, 0, 0])
    if exact.state_probabilities is not None:
        assert agrees(paths.regimes == 1, exact.state_probabilities[:, 1])


@pytest.mark.parametrize("name", ["driven-gjr-gray-plain", "driven-qgarch-klaassen-plain", "driven-egarch-haas-plain"])
def test_a_driven_path_in_two_calls_has_the_variances_that_the_filter_finds(name):
    model, values, filtered, process, state, future = ahead(DRIVEN[name], 50)
    noise, parts = process.noise(np.random.SeedSequence(3)), []
    for steps in (slice(0, 20), slice(20, 50)):
        part, state = process.advance(state, future.at(slice(None), steps), noise.draw(steps.stop - steps.start, 1))
        parts.append(part)
    y, variances, states = (
        np.concatenate([getattr(e, key).ravel() for e in parts]) for key in ("values", "variances", "regimes")
    )
    longer = model_at_typical_values(DRIVEN[name], {**DATA, "a": np.append(DATA["a"][:SEEN], y)})[1]
    trace = model.filter(np.array(list(values.values())), longer, filtered.startup).internals
    assert len(set(states)) == 2
    assert variances == pytest.approx(trace.variances[states, np.arange(-50, 0)], rel=1e-9)


def test_a_scenario_of_the_driver_moves_the_states():
    spec = {"target": "a", "variance": "constant", "regimes": {"kind": "markov", "transition_by": "w"}}
    _, _, values = model_at_typical_values(spec, DATA)
    scenarios = {"low": {"values": [-1, -1, 0]}, "high": {"values": [2, 2, 2]}}
    spec |= {"parameters": values, "forecast": {"horizon": 3, "paths": 1000, "scenarios": scenarios}}
    last, found = regimevol.fit(spec, DATA).last_probabilities, regimevol.forecast(spec, DATA).scenarios
    for name, scenario in scenarios.items():
        expected, chances = [], np.array(last)
        for value in scenario["values"]:
            x = (value - DATA["w"].mean()) / DATA["w"].std()
            weights = np.array(
                [[values[f"p[{i},{j}]"] * np.exp(values.get(f"p.w[{i},{j}]", 0) * x) for j in (1, 2)] for i in (1, 2)]
            )
            expected.append(chances := chances @ (weights / weights.sum(axis=1, keepdims=True)))
        assert np.array(found[name]["state_probabilities"]) == pytest.approx(np.array(expected))


def test_a_copulas_paths_have_each_series_own_shape_and_the_copulas_ranks():
    spec = {
        **JOINED["margins-figarch"],
        "correlation": "constant",
        "switching": ["omega"],
        "margins": {"b": {"distribution": "skew_t"}},
    }
    model, values, _, process, state, future = ahead(spec, 1)
    paths = drawn(process, state, future, 30_000)
    z = ((paths.values - paths.means) / np.sqrt(paths.variances))[:, 0]
    for i, name in enumerate("ab"):
        own, grid = plain_margin(model, of_series(values, name), i), np.linspace(-60, 60, 24_001)
        cdf = np.cumsum(np.exp([own.log_density(0, each, 1) for each in grid])) * 0.005
        assert stats.kstest(z[i], lambda x, grid=grid, cdf=cdf: np.interp(x, grid + 0.0025, cdf)).pvalue > 0.001
    assert stats.kendalltau(*z).statistic == pytest.approx(2 / np.pi * np.arcsin(values["rho.a.b"]), abs=0.015)
    apart = (paths.values - paths.means)[:, 0]
    assert agrees(apart[:, None] * apart[None], process.moments(state, future).covariance[0])


def test_a_path_of_adcc_has_the_correlations_that_the_filter_finds():
    spec = JOINED["adcc-normal-plain"]
    model, values, filtered, process, state, future = ahead(spec, 30)
    noise, vector = process.noise(np.random.SeedSequence(5)), np.array(list(values.values()))
    path, state = process.advance(state, future.at(slice(None), slice(0, 29)), noise.draw(29, 1))
    longer = {
        name: np.concatenate([DATA[name][:SEEN], path.values[i, :, 0], DATA[name][SEEN + 29 :]])
        for i, name in enumerate("ab")
    }
    again = model.filter(vector, model_at_typical_values(spec, DATA | longer)[1], filtered.startup)
    covariance = process.moments(state, future.at(slice(None), slice(29, 30))).covariance[0]
    correlation = covariance[0, 1] / np.sqrt(covariance.diagonal().prod())
    assert correlation == pytest.approx(again.columns["correlation.a.b"][SEEN + 29], rel=1e-9)


def test_a_shock_under_a_copula_fixes_its_series_and_moves_the_other():
    prices = {name: 100 * np.exp(np.cumsum(DATA[name]) / 100) for name in "ab"}
    spec = {
        "data": {name: {"transform": "log_return", "scale": 100} for name in "ab"}, "target": ["a", "b"],
        "copula": "t", "distribution": "skew_t", "positions": {"a": 1, "b": 1},
        "forecast": {"horizon": 1, "paths": 4000, "scenarios": {"fall": {"shock": {"a": -0.1}}}},
    }  # fmt: skip
    result = regimevol.forecast(spec, prices)
    base, fall = (result.scenarios[name]["series"] for name in ("base", "fall"))
    assert fall["a"]["median_price"][0] == pytest.approx(0.9 * prices["a"][-1])
    assert fall["b"]["median_price"][0] < base["b"]["price"]["0.05"][0]
    assert "explosive_forecast" not in codes(result)
