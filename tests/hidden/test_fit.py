"""Estimation as a user meets it: recovery, results, warnings, refusals and the other commands."""

import json

import numpy as np
import pytest

import regimevol
from regimevol.errors import DataError, SpecError
from tests.hidden.cases import case
from tests.hidden.references import markov
from tests.support import ROOT, codes, estimates, run_cli

TWO_LEVELS = {"variance": "constant", **markov()}
RNG = np.random.default_rng(11)
DEVIATIONS = np.repeat([1.0, 4.0, 1.0, 4.0], [200, 100, 200, 100])
Y = DEVIATIONS * RNG.standard_normal(600)


@pytest.mark.parametrize(
    ("name", "distribution"),
    [
        ("constant", "skew_t"), ("swarch_l", "t"), ("haas", "ged"), ("gjr", "normal"), ("tarch", "normal"),
        ("egarch", "normal"), ("gray", "normal"), ("klaassen", "normal"),
    ],
)  # fmt: skip
def test_simulated_parameters_are_recovered(name, distribution):
    spec, values, _ = case(name, distribution)
    values["transition"] = [[0.98, 0.02], [0.03, 0.97]]
    y = regimevol.simulate({**spec, "parameters": values, "simulate": {"n": 4000}}).table()["value"].to_numpy()
    truth = regimevol.fit({**spec, "parameters": values}, {"y": y})
    result = regimevol.fit({**spec, "estimation": {"starts": 3, "covariance": "hessian"}}, {"y": y})
    # Twice the gain over the truth is chi-square, with at most 14 degrees of freedom.
    assert 0 < 2 * (result.loglik - truth.loglik) < 36
    for key, true in estimates(truth).items():
        each = result.parameters[key]
        assert abs(each.estimate - true) <= (4 * each.std_error if each.std_error else 0.1), key


def test_results_of_a_fit():
    result = regimevol.fit(TWO_LEVELS, {"y": Y})
    table, stay = result.table("fitted.csv"), result.parameters["p[1,1]"]
    assert [(each["from"], each["to"]) for each in result.switches] == [(1, 2), (2, 1), (1, 2)]
    assert [each["date"] for each in result.switches] == pytest.approx([201, 301, 501], abs=5)
    assert ((table["smoothed[2]"] > 0.5) == (table["regime"] == 2)).all()
    assert stay.std_error == pytest.approx(result.parameters["p[1,2]"].std_error)
    assert result.regimes[0]["duration"] == pytest.approx(1 / (1 - stay.estimate))
    assert result.aic == pytest.approx(-2 * result.loglik + 2 * 5)
    omega = [result.parameters[f"omega[{j}]"].estimate for j in (1, 2)]
    before = table[["filtered[1]", "filtered[2]"]].to_numpy()[:-1] @ np.array(result.transition)
    assert table["variance"].to_numpy()[1:] == pytest.approx(before @ omega)
    assert result.search["reached_best"] > 1
    assert not result.warnings


def test_a_fixed_probability_fixes_its_row_and_ties_the_states():
    result = regimevol.fit({**TWO_LEVELS, "parameters": {"p[1,1]": 0.99, "omega[1]": 16}}, {"y": Y})
    assert result.parameters["p[1,2]"].fixed
    assert result.transition[0] == pytest.approx([0.99, 0.01])
    assert result.aic == pytest.approx(-2 * result.loglik + 2 * 3)
    assert "states_unordered" in codes(result)


def test_a_state_that_never_stays_keeps_the_other_errors():
    spec = {"mean": "zero", "variance": "constant", **markov(3)}
    values = {"omega": [1, 30, 2000], "transition": [[0.9, 0.05, 0.05], [0.05, 0.9, 0.05], [0.5, 0.5, 0]]}
    y = regimevol.simulate({**spec, "parameters": values, "simulate": {"n": 1500}}).table()["value"].to_numpy()
    result = regimevol.fit({**spec, "estimation": {"starts": 6}}, {"y": y})
    assert [name for name, each in result.parameters.items() if not each.std_error] == ["p[3,3]"]
    assert (result.parameters["p[3,3]"].estimate, result.parameters["p[3,3]"].at_bound) == (0, True)
    assert result.parameters["p[3,1]"].std_error == pytest.approx(result.parameters["p[3,2]"].std_error)
    assert "outlier_state" in codes(result)


def test_a_collapsed_state_and_a_single_start_are_never_silent():
    stale = np.where(np.arange(600) // 30 % 3 == 0, 0, Y)
    start = {"omega": [1e-3, 5], "transition": [[0.9, 0.1], [0.1, 0.9]]}
    result = regimevol.fit({**TWO_LEVELS, "estimation": {"starts": 1, "start": start}}, {"y": stale})
    assert {"collapsed_state", "single_start", "many_zeros"} <= codes(result)


def test_no_fit_ends_below_its_nested_models():
    y = RNG.standard_normal(300)
    fits = [regimevol.fit({"variance": "constant", **keys}, {"y": y}) for keys in ({}, markov(2), markov(3))]
    assert fits[0].loglik - 1e-6 <= fits[1].loglik <= fits[2].loglik + 1e-6


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"variance": {"kind": "swarch", "arch_lags": 6}, **markov(3)}, "2,187 joint states"),
        ({"variance": "swarch", "mean": {"in_mean": "variance"}}, "states of all earlier days"),
        ({"variance": "aparch", "regimes": {"kind": "markov", "recursion": "gray"}}, "linear in those"),
        ({"estimation": {"covariance": "kurtosis"}}, "`kurtosis` with hidden regimes"),
        ({"variance": "swarch", "estimation": {"presample": "backcast"}}, "has no start-up"),
        ({"switching": []}, "nothing switches"),
        ({"switching": ["g"]}, "no `g` to switch"),
        ({"parameters": {"transition": [[1, 0], [0, 1]]}}, "never reach each other"),
        ({"parameters": {"transition": [[0.9, 0.2], [0.5, 0.5]]}}, "sum to 1.1"),
        ({"parameters": {"transition": [0.9, 0.1]}}, "2 rows of 2 probabilities"),
        ({"parameters": {"p[1,2]": 1.5}}, "no probability"),
        ({"parameters": {"p[1,3]": 0.1}}, "no such parameter"),
    ],
)
def test_refused_specs(keys, message):
    with pytest.raises(SpecError, match=message):
        regimevol.fit({**TWO_LEVELS, **keys}, {"y": Y})


def test_too_few_observations_per_state():
    with pytest.raises(DataError, match="too few observations per state: 90 for 4 states"):
        regimevol.fit({"variance": "constant", **markov(4)}, {"y": Y[:90]})


def test_a_stored_fit_serves_the_other_commands(tmp_path):
    spec, stored = ROOT / "specs" / "wti_ms_garch_klaassen.yaml", tmp_path / "wti_ms_garch_klaassen"
    done = run_cli("fit", spec, "--out", tmp_path, "--set", "sample.last=500", "--set", "estimation.starts=4")
    assert done.returncode == 0, done.stderr
    assert all(heading in done.stdout for heading in ("Hidden states", "Transition probabilities", "Switches"))
    fit = json.loads((stored / "fit.json").read_text())
    first = regimevol.forecast(stored / "fit.json").scenarios["base"]["state_probabilities"][0]
    assert first == pytest.approx(fit["last_probabilities"] @ np.array(fit["transition"]))
    assert len(regimevol.simulate(stored / "fit.json").table()) == 500
