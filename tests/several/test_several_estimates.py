"""Estimates against published values, the one-series model, peers, and the values that were simulated."""

import numpy as np
import pytest

import regimevol
from tests.support import ROOT, codes, estimates, reference_file, returns_of, run_cli, shipped, wti_returns
from tests.support.several import drawn, plain_filter

GARCH = {"omega": 0.05, "alpha1": 0.08, "beta1": 0.88}


def carmakers(*names):
    file = reference_file("carmakers.csv")
    return {"data": {name: {"file": file, "column": name, "scale": 100} for name in names}, "target": list(names)}


def crude(*names, **keys):
    data = {name: returns_of(shipped("crude_monthly.csv"), column=name) for name in names}
    return {"data": data, "target": list(names), **keys}


def test_ccc_matches_statas_output():
    result = regimevol.fit({**carmakers("toyota", "nissan"), "estimation": {"covariance": "hessian"}})
    published = {
        "toyota": (0.0277462, 0.0344153, 0.0666384, 0.9210688),
        "nissan": (0.0079682, 0.0603765, 0.0851778, 0.9016613),
    }
    for name, values in published.items():
        keys = f"mu.{name}", f"omega.{name}", f"alpha1.{name}.{name}", f"beta1.{name}.{name}"
        assert [result.parameters[key].estimate for key in keys] == pytest.approx(values, abs=5e-6)
    assert result.loglik == pytest.approx(-7282.961, abs=5e-4)
    assert result.parameters["rho.toyota.nissan"].estimate == pytest.approx(0.6512249, abs=1e-6)
    assert result.parameters["rho.toyota.nissan"].std_error == pytest.approx(0.0128548, abs=2e-7)


def test_likelihood_of_gas_and_oil_at_fixed_values():
    spec = {
        "data": {
            "gas": returns_of(reference_file("henry_hub.csv")),
            "oil": returns_of(reference_file("brent.csv")),
            "temp": {"file": reference_file("new_york_temperature.csv"), "column": "temp_c"},
        },
        "target": ["gas", "oil"],
        "mean": "zero",
        "variance": {"kind": "gjr", "spillovers": "all"},
        "regimes": {"kind": "bands", "by": "temp", "edges": [5]},
        "parameters": {
            "omega": [[4, 0.1], [0.3, 0.05]],
            "alpha_pos1": [[[0.4, 0.02], [0, 0.05]], [[0.15, 0.01], [0.001, 0.04]]],
            "alpha_neg1": [[[0.2, 0.05], [0, 0.12]], [[0.2, 0.03], [0.002, 0.1]]],
            "beta1": [[[0.55, 0.01], [0, 0.9]], [[0.8, 0], [0.001, 0.91]]],
            "rho.gas.oil": [-0.05, 0.1],
        },
    }
    result = regimevol.fit(spec)
    assert result.loglik == pytest.approx(-18772.170241, abs=1e-6)
    assert [regime["n"] for regime in result.to_dict()["regimes"]] == [813, 2976]
    assert "common_dates" in codes(result)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"variance": "gjr", "distribution": "t", "mean": {"ar": 1}},
        {"regimes": {"kind": "calendar", "by": "season"}, "estimation": {"covariance": "opg"}},
        {"mean": {"ma": 1}, "variance": {"garch_lags": 2}, "estimation": {"presample": "backcast"}},
    ],
)
def test_a_list_of_one_is_the_one_series_model(keys):
    data = {"oil": wti_returns()}
    single, listed = regimevol.fit(keys, data), regimevol.fit({**keys, "target": ["oil"]}, data)
    assert listed.loglik == pytest.approx(single.loglik, abs=1e-6)
    found = {name.replace(".oil", "").replace("_pos", ""): each for name, each in listed.parameters.items()}
    for name, each in single.parameters.items():
        if name == "gamma1":
            assert found["alpha_neg1"].estimate - found["alpha1"].estimate == pytest.approx(each.estimate, abs=1e-6)
        else:
            assert found[name].estimate == pytest.approx(each.estimate, abs=1e-3 * each.std_error)
            assert found[name].std_error == pytest.approx(each.std_error, rel=1e-3)
    ahead = [regimevol.forecast(each).to_dict()["scenarios"]["base"] for each in (single, listed)]
    np.testing.assert_allclose(ahead[1]["cumulative_variance"], ahead[0]["cumulative_variance"], rtol=1e-5)
    assert ahead[1]["VaR"]["0.01"][0] == pytest.approx(ahead[0]["VaR"]["0.01"][0], rel=1e-5)
    exponents = [regimevol.stability(each).to_dict()["lyapunov"] for each in (single, listed)]
    error = 1e-6 + 4 * np.hypot(*(each["std_error"] for each in exponents))
    assert exponents[1]["estimate"] == pytest.approx(exponents[0]["estimate"], abs=error)


@pytest.mark.parametrize("correlation", ["constant", "dcc"])
def test_reordering_and_rescaling_the_series_only_reorders_and_rescales(correlation):
    values = {**GARCH, "alpha1": [[0.08, 0.03, 0], [0, 0.08, 0], [0.02, 0, 0.06]], "dcc_a": 0.04, "dcc_b": 0.9}
    values["correlation"] = [[1, 0.5, -0.2], [0.5, 1, 0.1], [-0.2, 0.1, 1]]
    keys = {"target": ["a", "b", "c"], "mean": "zero", "variance": {"spillovers": "arch"}}
    series = drawn({**keys, "correlation": "dcc", "parameters": values}, 1500)
    keys["correlation"] = correlation
    first = regimevol.fit(keys, series)
    second = regimevol.fit({**keys, "target": ["c", "a", "b"]}, series)
    assert second.loglik == pytest.approx(first.loglik, abs=1e-6)
    for name, each in first.parameters.items():
        other = second.parameters[{"rho.a.c": "rho.c.a", "rho.b.c": "rho.c.b"}.get(name, name)]
        assert other.estimate == pytest.approx(each.estimate, abs=2e-5)
        assert other.at_bound if each.at_bound else other.std_error == pytest.approx(each.std_error, rel=2e-3)
    weights = {"forecast.weights": {"a": 1, "b": -2, "c": 3}, "forecast.paths": 500}
    risks = [regimevol.forecast(each, overrides=weights).to_dict()["scenarios"]["base"] for each in (first, second)]
    np.testing.assert_allclose(risks[1]["cumulative_ES"]["0.05"], risks[0]["cumulative_ES"]["0.05"], rtol=1e-3)
    scaled = regimevol.fit(keys, series | {"b": series["b"] * 1e-4})
    assert scaled.loglik == pytest.approx(first.loglik + 1500 * np.log(1e4), abs=1e-6)
    assert estimates(scaled)["alpha1.a.b"] == pytest.approx(1e8 * estimates(first)["alpha1.a.b"], rel=1e-4)


def test_simulated_spillovers_are_recovered():
    truth = {
        "omega": [[0.3, 0.1], [0.05, 0.1]],
        "alpha_pos1": [[[0.1, 0.15], [0, 0.03]], [[0.04, 0], [0, 0.05]]],
        "alpha_neg1": [[[0.1, 0], [0, 0.15]], [[0.12, 0], [0.12, 0.1]]],
        "beta1": [[[0.6, 0.15], [0, 0.8]], [[0.85, 0], [0, 0.75]]],
        "rho.gas.oil": [0.6, -0.2],
        "nu": 8,
    }
    keys = {"target": ["gas", "oil"], "mean": "zero", "variance": {"kind": "gjr", "spillovers": "all"}}
    keys["distribution"] = "t"
    chain = {"kind": "random", "transition": [[0.9, 0.1], [0.1, 0.9]]}
    series = drawn({**keys, "regimes": chain, "parameters": truth}, 20_000)
    keys["regimes"] = {"kind": "column", "by": "s"}
    result = regimevol.fit({**keys, "estimation": {"starts": 1}}, series)
    for name, true in estimates(regimevol.fit({**keys, "parameters": truth}, series)).items():
        each = result.parameters[name]
        assert true == 0 if each.at_bound else abs(each.estimate - true) < 3.5 * each.std_error, name
    assert "at_bound" in codes(result)
    significant = {each["name"] for each in result.to_dict()["spillovers"] if (each["holm_p_value"] or 1) < 0.05}
    assert significant == {"alpha_pos1.gas.oil[1]", "beta1.gas.oil[1]", "alpha_neg1.oil.gas[2]"}


def test_robust_errors_match_a_sandwich_of_plain_differences():
    result = regimevol.fit(
        crude("brent", "wti", mean="zero", correlation="dcc", parameters={"beta1": 0.75, "omega": 7})
    )
    fitted, values = result.table("fitted"), estimates(result)
    series = {name: fitted[f"value.{name}"].to_numpy() for name in ("brent", "wti")}
    names = result.to_dict()["covariance"]["names"]
    errors = np.array([result.parameters[name].std_error for name in names])

    def days(shift):
        at = values | {name: values[name] + move for name, move in zip(names, shift * errors, strict=True)}
        return plain_filter(at, ["brent", "wti"], series, [0] * len(fitted))[0]

    steps = 1e-3 * np.eye(len(names))
    ahead, behind, middle = np.array([days(s) for s in steps]), np.array([days(-s) for s in steps]), days(0 * errors)
    scores, hessian = (ahead - behind) / 2e-3, np.diag((ahead + behind - 2 * middle).sum(axis=1) / 1e-6)
    for i, j in zip(*np.triu_indices(len(names), 1), strict=True):
        along = (days(steps[i] + steps[j]) + days(-steps[i] - steps[j]) - 2 * middle).sum() / 1e-6
        hessian[i, j] = hessian[j, i] = (along - hessian[i, i] - hessian[j, j]) / 2
    np.testing.assert_allclose(np.linalg.norm(np.linalg.solve(hessian, scores), axis=1), 1, rtol=2e-3)


def test_dcc_agrees_with_scivol():
    scivol = pytest.importorskip("scivol")
    keys = {"target": ["a", "b", "c"], "mean": "zero", "correlation": "dcc"}
    series = drawn({**keys, "parameters": {**GARCH, "correlation": 0.4, "dcc_a": 0.04, "dcc_b": 0.92}}, 3000)
    joint = regimevol.fit(keys, series)
    margins = scivol.GARCH(1, 1) + scivol.Normal()
    peer = scivol.DCC(1, 1).fit(np.column_stack([series[name] for name in "abc"]), univariate_spec=margins, n_jobs=1)
    for name, theirs in (("dcc_a", peer.params.a), ("dcc_b", peer.params.b)):
        assert abs(joint.parameters[name].estimate - theirs[0]) < 0.5 * joint.parameters[name].std_error
    # Given the same residuals and target, the peer's second step is our estimator.
    held = {name: value for name, value in estimates(joint).items() if not name.startswith("dcc")}
    ours = regimevol.fit({**keys, "parameters": held}, series)
    fitted, target = ours.table("fitted"), ours.to_dict()["regimes"][0]["matrices"]["correlation"]
    peer = scivol.DCC(1, 1).fit_from_residuals(fitted.filter(like="std_residual").to_numpy(), np.array(target))
    theirs = {"dcc_a": float(peer.params.a[0]), "dcc_b": float(peer.params.b[0])}
    at_theirs = regimevol.fit({**keys, "parameters": held | theirs}, series)
    # The two start their recursions differently, which fades from the path.
    assert 0 <= ours.loglik - at_theirs.loglik < 1e-4
    path = at_theirs.table("fitted")["correlation.a.c"]
    np.testing.assert_allclose(path[400:], np.asarray(peer.Rt)[400:, 0, 2], atol=1e-12)


def test_the_constancy_test_agrees_with_multiarch():
    multiarch = pytest.importorskip("multiarch")
    result = regimevol.fit(carmakers("toyota", "nissan", "honda"))
    z = result.table("fitted").filter(like="std_residual").to_numpy()
    ours = result.to_dict()["diagnostics"]["constant_correlation"]
    theirs = multiarch.constant_correlation_test(std_resid=z)
    # The peer centres the residuals before it takes their correlation.
    assert (ours["statistic"], ours["df"]) == (pytest.approx(theirs["statistic"], rel=5e-3), theirs["df"])


def test_the_constancy_test_tells_regimes_from_dynamics():
    from scipy.stats import chi2

    keys = {"target": ["a", "b"], "mean": "zero"}
    pattern = {"regimes": {"kind": "periodic", "pattern": [1] * 50 + [2] * 50}, "switching": ["correlation"]}
    series = drawn({**keys, **pattern, "parameters": {**GARCH, "rho.a.b": [0.7, -0.2]}}, 2000)
    pooled, within = (
        regimevol.fit(each, series).diagnostics["constant_correlation"] for each in (keys, keys | pattern)
    )
    assert pooled["p_value"] < 0.001 and within["p_value"] > 0.05
    assert within["p_value"] == pytest.approx(chi2.sf(within["statistic"], within["df"]))


def test_no_model_ends_below_one_that_it_contains():
    specs = [crude("brent", "wti", variance={"spillovers": each}) for each in ("none", "arch", "all")]
    logliks = [regimevol.fit(spec).loglik for spec in specs]
    assert logliks == sorted(logliks)


def test_rival_optima_of_variance_spillovers_are_searched():
    spec = {**carmakers("toyota", "nissan", "honda"), "variance": {"spillovers": "all"}}
    assert regimevol.fit(spec).loglik > regimevol.fit({**spec, "estimation": {"starts": 1}}).loglik + 1


def test_stationary_holds_the_persistence_below_one():
    keys = {"target": ["a", "b"], "mean": "zero", "variance": {"spillovers": "arch"}}
    values = {"omega": 0.1, "alpha1": [[0.45, 0.05], [0.05, 0.3]], "beta1": 0.62, "rho": 0.3}
    series = drawn({**keys, "parameters": values}, 1500)
    free, held = (regimevol.fit({**keys, "estimation": {"stationary": each}}, series) for each in (False, True))
    assert free.persistence > 1 > held.persistence > 0.9999
    assert held.converged and held.loglik < free.loglik


def test_the_report_shows_matrices_spillovers_and_the_constancy_test(tmp_path):
    done = run_cli("fit", ROOT / "specs" / "brent_wti.yaml", "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    rows = [line.split() for line in done.stdout.splitlines()]
    assert ["alpha1", "brent", "wti"] in rows and rows.count(["correlation", "brent", "wti"]) == 2
    assert any(row[:3] == ["brent", "wti", "shocks"] for row in rows)
    assert "0 (bound)" in done.stdout and "Engle and Sheppard" in done.stdout
    assert max(map(len, done.stdout.splitlines())) <= 80
