"""Simulation and forecasts."""

import numpy as np
import pytest
from scipy import integrate, stats

import regimevol
from regimevol.fitting.fitted import resolve
from regimevol.models.protocol import Future
from tests.hidden.cases import MODELS, case
from tests.hidden.plain import Plain

Y = 0.3 + 2 * np.random.default_rng(5).standard_t(6, 120)


def at_end(name, distribution="t", count=2, all_switch=True, y=Y):
    spec, values, keys = case(name, distribution, count, all_switch)
    fitted = resolve({**spec, "parameters": values}, {"y": y})
    process = fitted.process("model", "")
    return fitted, process, process.state_after(fitted.data, fitted.filtered, len(y)), values, keys


def steps_ahead(steps):
    return Future(np.zeros((steps, 1), dtype=np.int32))


@pytest.mark.parametrize("name", MODELS)
def test_a_drawn_path_has_the_variances_that_the_filter_finds_on_it(name):
    fitted, process, state, values, keys = at_end(name, count=3)
    drawn, _ = process.advance(state, steps_ahead(40), process.noise(np.random.SeedSequence(1)).draw(40, 1))
    longer, states = np.append(Y, drawn.values), drawn.regimes[:, 0]
    if "swarch" in name:
        plain = Plain(longer, values, **keys)
        expected = [plain.swarch_variance(len(Y) - 1 + t, states[t::-1]) for t in range(2, 40)]
    else:
        data = at_end(name, count=3, y=longer)[0].data
        trace = fitted.model.filter(fitted.values, data, fitted.filtered.startup).internals
        expected = trace.variances[states[2:], np.arange(-38, 0)]
    assert len(set(states)) > 1
    assert drawn.variances[0, 2:, 0] == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("all_switch", [False, True])
def test_exact_moments_equal_those_of_many_paths(name, all_switch):
    _, process, state, *_ = at_end(name, "normal", 3, all_switch)
    exact, paths = process.moments(state, steps_ahead(5)), 40_000
    drawn, _ = process.advance(state, steps_ahead(5), process.noise(np.random.SeedSequence(2)).draw(5, paths))
    linear = name in ("constant", "swarch", "swarch_l") or (name in ("haas", "gjr") and not all_switch)
    assert exact.exact_steps == (5 if linear else 1)

    def agrees(draws, expected):
        known = draws[: len(expected)]
        return (np.abs(known.mean(axis=1) - expected) < 4 * known.std(axis=1) / paths**0.5).all()

    apart = drawn.values[0] - exact.mean
    assert agrees(drawn.values[0], exact.mean[:, 0])
    assert agrees(apart**2, exact.covariance[:, 0, 0])
    assert agrees(apart.cumsum(axis=0) ** 2, exact.cumulative_covariance[:, 0, 0])
    assert agrees(drawn.regimes == 2, exact.state_probabilities[:, 2])


@pytest.mark.parametrize("name", MODELS)
def test_the_next_step_is_the_filters_own_prediction(name):
    fitted, process, *_ = at_end(name, "skew_t")
    filtered, state = fitted.filtered, process.state_after(fitted.data, fitted.filtered, len(Y) - 1)
    exact, mixture = process.moments(state, steps_ahead(3)), process.next_step(state, steps_ahead(1), np.ones(1))
    assert exact.mean[0, 0] == pytest.approx(Y[-1] - filtered.residuals[0, -1])
    assert exact.covariance[0, 0, 0] == pytest.approx(filtered.variances[0, -1])
    density = (mixture.cdf(Y[-1] + 1e-5) - mixture.cdf(Y[-1] - 1e-5)) / 2e-5
    assert np.log(density) == pytest.approx(filtered.internals.daily[-1], abs=1e-7)


def test_forecast_gives_state_probabilities_and_the_mixtures_risk():
    transition, means, deviations = np.array([[0.9, 0.1], [0.3, 0.7]]), np.array([0.2, -1.0]), np.array([1.0, 4.0])
    spec = {
        "variance": "constant",
        "regimes": "markov",
        "parameters": {"mu": means.tolist(), "omega": (deviations**2).tolist(), "transition": transition.tolist()},
        "forecast": {"horizon": 3, "levels": [0.01], "paths": 40_000},
    }
    last = regimevol.fit(spec, {"y": Y}).table("fitted.csv")[["filtered[1]", "filtered[2]"]].to_numpy()[-1]
    found = regimevol.forecast(spec, {"y": Y}).scenarios["base"]
    weights = [last @ np.linalg.matrix_power(transition, step) for step in (1, 2, 3)]
    assert np.array(found["state_probabilities"]) == pytest.approx(np.array(weights))
    levels = [w @ stats.norm.cdf(at, means, deviations) for w, at in zip(weights, found["VaR"]["0.01"], strict=True)]
    assert levels[0] == pytest.approx(0.01, abs=1e-10)
    assert levels[1:] == pytest.approx([0.01, 0.01], abs=0.002)
    tail = integrate.quad(lambda y: y * weights[0] @ stats.norm.pdf(y, means, deviations), -60, found["VaR"]["0.01"][0])
    assert found["ES"]["0.01"][0] == pytest.approx(tail[0] / 0.01)


@pytest.mark.parametrize("name", ["swarch_l", "klaassen"])
def test_paths_do_not_depend_on_how_they_are_cut(name):
    _, process, state, *_ = at_end(name)
    whole = process.advance(state, steps_ahead(9), process.noise(np.random.SeedSequence(3)).draw(9, 4))[0]
    noise = process.noise(np.random.SeedSequence(3))
    first, state = process.advance(state, steps_ahead(4), noise.draw(4, 4))
    second = process.advance(state, steps_ahead(5), noise.draw(5, 4))[0]
    assert np.array_equal(np.hstack([first.values, second.values]), whole.values)


def test_simulated_states_follow_the_transition_matrix():
    spec, values, _ = case("swarch_l", count=3)
    values["transition"] = [[0.9, 0.1, 0], [0.1, 0.7, 0.2], [0.5, 0, 0.5]]
    states = regimevol.simulate({**spec, "parameters": values, "simulate": {"n": 40_000}}).table()["regime"] - 1
    counts = np.bincount(3 * states.to_numpy()[:-1] + states.to_numpy()[1:]).reshape(3, 3)
    assert counts / counts.sum(axis=1, keepdims=True) == pytest.approx(np.array(values["transition"]), abs=0.02)
    assert counts[0, 2] == counts[2, 1] == 0


def test_empirical_shocks_do_not_count_the_mixture_twice():
    spec = {"variance": "constant", "regimes": "markov", "simulate": {"n": 5000}}
    spec["parameters"] = {"mu": 0, "omega": [1, 25], "transition": [[0.9, 0.1], [0.4, 0.6]]}
    fitted = resolve(spec, {"y": regimevol.simulate(spec).table()["value"].to_numpy()})
    assert stats.kurtosis(fitted.filtered.standardised[0]) > 4
    assert stats.kurtosis(fitted.process("empirical", "").shocks[0].values) == pytest.approx(0, abs=0.3)
