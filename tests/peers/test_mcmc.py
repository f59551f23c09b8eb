"""The posterior against quadrature and against the likelihood, its diagnostics against ArviZ, and its forecasts."""

import json

import numpy as np
import pytest
from scipy import stats

import regimevol
from regimevol.estimation.convergence import bulk_ess, r_hat, tail_ess
from regimevol.models.posterior import KNEE, WIDTH
from tests.support import codes, returns_of, run_cli, shipped, wti_returns

MCMC = {"estimation": {"method": "mcmc"}}
FEW = np.random.default_rng(2).standard_normal(25) * 3 + 1
OIL = {"data": {"wti": returns_of(shipped("wti.csv"))}, "sample": {"last": 300}, "distribution": "t"}


@pytest.mark.parametrize(
    ("correlation", "shift", "n", "of_arviz"),
    [
        (0.0, 0, 500, (1.0015213400, 1926.72512997, 1931.64857185)),
        (0.9, 0, 501, (1.0297239824, 101.35466164, 193.98184867)),
        (-0.6, 0, 300, (1.0114385561, 3695.01749526, 1010.87846163)),
        (0.5, 0.8, 200, (1.1553806324, 19.85271696, 431.78850306)),
    ],
)
def test_the_diagnostics_equal_those_of_arviz(correlation, shift, n, of_arviz):
    """The figures are `rhat`, and `ess` for the bulk and the tail, of ArviZ 0.23.4."""
    chains = np.random.default_rng(1).standard_t(3, (4, n))
    for t in range(1, n):
        chains[:, t] += correlation * chains[:, t - 1]
    chains += shift * np.arange(4)[:, None]
    assert (r_hat(chains), bulk_ess(chains), tail_ess(chains)) == pytest.approx(of_arviz, rel=1e-8)


def posterior_on_a_grid():
    """Of a constant mean and variance for FEW, under the stated priors."""
    mu, omega = np.meshgrid(np.linspace(-5, 7, 400), np.linspace(0.5, 80, 1500))
    weights = np.exp(sum(stats.norm.logpdf(each, mu, np.sqrt(omega)) for each in FEW))
    weights *= stats.cauchy.pdf(mu, 0, WIDTH * FEW.std()) * stats.cauchy.pdf(omega, 0, WIDTH * FEW.var())
    weights /= omega + KNEE * FEW.var()
    return mu, omega, weights / weights.sum()


def test_a_small_samples_posterior_and_its_forecast_equal_quadrature():
    result = regimevol.fit({"variance": "constant", "estimation": {"method": "mcmc", "draws": 12_000}}, FEW)
    *grids, weights = posterior_on_a_grid()
    for name, grid in zip(("mu", "omega"), grids, strict=True):
        own, entry, mean = result.parameters[name], result.posterior["parameters"][name], (weights * grid).sum()
        assert abs(own.estimate - mean) < 4 * own.std_error / entry["ess"] ** 0.5
        assert own.std_error == pytest.approx(np.sqrt((weights * (grid - mean) ** 2).sum()), rel=0.05)
        assert [weights[grid < entry[end]].sum() for end in ("low", "high")] == pytest.approx([0.025, 0.975], abs=0.008)
    var = regimevol.forecast(result, overrides={"forecast.shocks": "model"}).scenarios["base"]["VaR"]["0.01"][0]
    assert (weights * stats.norm.cdf(var, grids[0], np.sqrt(grids[1]))).sum() == pytest.approx(0.01, abs=0.001)
    assert var < stats.norm.ppf(0.01, FEW.mean(), FEW.std()) - 0.5


def test_on_a_long_series_the_posterior_agrees_with_the_likelihood():
    spec = {"distribution": "t", "estimation": {"covariance": "hessian"}}
    optimum = regimevol.fit(spec, wti_returns())
    posterior = regimevol.fit({**spec, "estimation": {"method": "mcmc", "draws": 2000}}, wti_returns())
    assert posterior.loglik == optimum.loglik and not codes(posterior)
    for name, own in optimum.parameters.items():
        assert abs(posterior.parameters[name].estimate - own.estimate) < 0.5 * own.std_error
        assert posterior.parameters[name].std_error == pytest.approx(own.std_error, rel=0.15)


def test_hidden_states_keep_their_numbers_and_draws_keep_the_constraints():
    keys = {"method": "mcmc", "draws": 800}
    spec = {"regimes": "markov", "variance": "constant", "estimation": keys}
    draws = regimevol.fit(spec, wti_returns()[-1000:]).table("draws")
    assert (draws["omega[1]"] < draws["omega[2]"]).all() and np.allclose(draws["p[1,1]"] + draws["p[1,2]"], 1)
    draws = regimevol.fit(
        {**OIL, "sample": {"last": 1000}, "variance": "gjr", "estimation": {**keys, "stationary": True}}
    ).table("draws")
    assert (draws.eval("alpha1 + gamma1") >= 0).all() and (draws.eval("alpha1 + gamma1 / 2 + beta1") < 1).all()


def test_the_seed_decides_the_draws_and_a_stored_fit_forecasts_alike(tmp_path):
    spec = {
        **OIL,
        "sample": {"last": 1000},
        "name": "oil",
        "estimation": {"method": "mcmc", "draws": 600},
        "forecast": {"paths": 2000},
    }
    first, again, other = regimevol.fit(spec, out=tmp_path), regimevol.fit(spec), regimevol.fit({**spec, "seed": 1})
    assert first.table("draws").equals(again.table("draws")) and not first.table("draws").equals(other.table("draws"))
    assert "few_effective_draws" in codes(first)
    stored = regimevol.forecast(tmp_path / "oil")
    assert stored.posterior_draws == 40 and stored.scenarios == regimevol.forecast(first).scenarios


def test_chains_that_disagree_end_in_exit_4(tmp_path):
    """Three hidden states are more than 200 days can tell apart."""
    model = {"regimes": {"kind": "markov", "states": 3}, "variance": "constant", "sample": {"last": 200}}
    keys = {"method": "mcmc", "draws": 100, "starts": 2}
    (tmp_path / "a.yaml").write_text(json.dumps({**OIL, **model, "estimation": keys}))
    done = run_cli("fit", "a.yaml", cwd=tmp_path)
    assert done.returncode == 4 and "The chains disagree" in done.stderr
    assert not (tmp_path / "results/a/fit.json").exists()
    attempt = json.loads((tmp_path / "results/a/fit.failed.json").read_text())
    assert max(each["r_hat"] for each in attempt["posterior"]["parameters"].values()) > 1.05


def test_a_gaussian_posterior_of_heavy_tails_says_that_it_is_too_narrow():
    assert "assumption_violated" in codes(regimevol.fit({"variance": "constant", **MCMC}, wti_returns()[-500:]))
