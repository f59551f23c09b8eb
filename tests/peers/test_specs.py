"""What the peers' models refuse, and which of them nest."""

import numpy as np
import pytest

import regimevol
from tests.contract.cases import series
from tests.support import codes, wti_returns

DATA = series(500)
ONE, TWO = {"target": "a"}, {"target": ["a", "b"]}
HIDDEN = {**ONE, "variance": "constant", "regimes": "markov"}


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ({**ONE, "variance": {"kind": "figarch", "arch_lags": 2}}, "at most one phi"),
        ({**ONE, "variance": "figarch", "stability": {"region": True}}, "stability.region.*figarch"),
        ({**ONE, "variance": {"kind": "component", "regressors": ["x"]}}, "under `factors`"),
        ({**ONE, "variance": {"arch_lags": 0}}, "nothing moves the variance"),
        ({**ONE, "variance": {"kind": "swarch", "arch_lags": 0, "leverage": True}, "regimes": "markov"}, "leverage"),
        ({**ONE, "regimes": {"kind": "markov", "transition_by": "a"}}, "would explain itself"),
        (
            {**ONE, "regimes": {"kind": "markov", "transition_by": "x"}, "estimation": {"stationary": True}},
            "stationary",
        ),
        ({**ONE, "copula": "t"}, "copula.*needs several series"),
        ({**ONE, "correlation": "adcc"}, "`adcc` needs several series"),
        ({**TWO, "margins": {"b": {"distribution": "t"}}}, "only under a copula"),
        ({**TWO, "margins": {"c": {"variance": "gjr"}}}, "`c` is no target"),
        ({**TWO, "margins": {"b": {"variance": "auto"}}}, "margins.b.variance.*`auto`"),
        ({**TWO, "variance": {"spillovers": "arch"}, "margins": {"b": {"variance": "gjr"}}}, "one equation for all"),
        ({**TWO, "estimation": {"method": "mcmc"}}, "`mcmc` with several series"),
        ({**ONE, "estimation": {"method": "mcmc", "covariance": "opg"}}, "the posterior's"),
        ({**ONE, "estimation": {"draws": 500}}, "only `method: mcmc` draws"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(spec, message):
    with pytest.raises(regimevol.SpecError, match=message):
        regimevol.check(spec, DATA)


@pytest.mark.parametrize(
    ("null", "wider", "df"),
    [
        ({**TWO, "correlation": "dcc"}, {"correlation": "adcc"}, 1),
        ({**TWO, "copula": "normal", "distribution": "t"}, {"copula": "t"}, 1),
        (HIDDEN, {"regimes": {"kind": "markov", "transition_by": "w"}}, 2),
        (ONE, {"distribution": "nig"}, 2),
    ],
)
def test_a_wider_model_is_tested_against_the_one_that_it_holds(null, wider, df):
    [test] = regimevol.compare([{**null, "name": "null"}, {**null, **wider, "name": "wider"}], DATA).tests
    assert (test["null"], test["df"]) == ("null", df) and test["lr"] > -1e-6


def test_swarch_without_shocks_is_a_switching_constant_variance():
    swarch = regimevol.fit({**HIDDEN, "variance": {"kind": "swarch", "arch_lags": 0}}, DATA)
    assert swarch.loglik == pytest.approx(regimevol.fit(HIDDEN, DATA).loglik, abs=1e-5)


def test_a_normal_copula_of_normal_margins_is_the_normal():
    joined = regimevol.fit({**TWO, "copula": "normal", "correlation": "dcc"}, DATA)
    assert joined.loglik == pytest.approx(regimevol.fit({**TWO, "correlation": "dcc"}, DATA).loglik, abs=1e-5)


@pytest.mark.parametrize("variance", ["component", {"arch_lags": 0, "regressors": ["x"]}])
def test_a_variance_that_is_a_mere_trend_says_so(variance):
    growing = np.random.default_rng(3).standard_normal(500) * np.linspace(1, 30, 500) ** 0.5
    assert "variance_trend" in codes(regimevol.fit({**ONE, "variance": variance}, {**DATA, "a": growing}))
    assert "variance_trend" not in codes(regimevol.fit({**ONE, "variance": "component"}, wti_returns().to_frame("a")))


def test_null_removes_an_inherited_driver():
    spec = {**HIDDEN, "regimes": {"kind": "markov", "transition_by": "w"}}
    assert "transitions" not in regimevol.check(spec, DATA, overrides={"regimes.transition_by": None}).model
