import json

import numpy as np
import pytest
from scipy import stats

import regimevol
from regimevol.analysis.comparison import likelihood_ratio
from regimevol.fitting.preparation import spec_and_data
from regimevol.models import build_model
from regimevol.models.nesting import restrictions
from regimevol.render import as_text
from tests.comparison.samples import BANDS, weather_and_returns, with_oil
from tests.support import ROOT, codes, reference_file, returns_of, run_cli

DATA = with_oil(weather_and_returns(2200, 1), 2)
PAIR = {"target": ["gas", "oil"]}


def only_test(null, alternative, data=DATA, **options):
    result = regimevol.compare([{"name": "small", **null}, {"name": "large", **alternative}], data, **options)
    (test,) = result.tests
    assert (test["null"], test["alternative"]) == ("small", "large")
    assert "small" in as_text(result.to_dict())
    return test, result


def test_henry_hub_reaches_the_corrected_ratio():
    files = {
        "gas": returns_of(reference_file("henry_hub.csv")),
        "temp": {"file": reference_file("new_york_temperature.csv"), "column": "temp_c"},
    }
    bands = {"data": files, "mean": "zero", "regimes": {**BANDS, "edges": [5, 20]}}
    span = regimevol.fit(bands).sample
    plain = {"data": files, "mean": "zero", "sample": {"start": span["start"], "end": span["end"]}}
    test, result = only_test(plain, bands, None)
    assert result.models[0]["kurtosis"] == pytest.approx(28.52, abs=0.005)
    assert (test["df"], round(test["lr"], 2), round(test["lr_corrected"], 3)) == (6, 120.51, 8.757)
    assert round(test["p_value"], 3) == 0.188
    assert "high_kurtosis" in codes(result)


def bands(*edges, **keys):
    return {"regimes": {**BANDS, "edges": list(edges)}, **keys}


def markov(states, **keys):
    return {"regimes": {"kind": "markov", "states": states}, **keys}


@pytest.mark.parametrize(
    ("null", "alternative", "expected"),
    [
        ({}, bands(10), (3, 0, True)),
        (bands(10), bands(5, 10, 15), (6, 0, True)),
        (bands(10), bands(5, 15), None),
        ({"regimes": {**BANDS, "edges": [5, 15], "groups": [1, 2, 1]}}, bands(5, 15), (3, 0, True)),
        (bands(10, switching=["omega"]), bands(10), (2, 0, True)),
        (bands(10, switching=["g"]), bands(10), None),
        ({}, bands(10, switching=["g"]), (1, 0, True)),
        (
            {"regimes": {**BANDS, "groups": [2, 1]}, "switching": ["g"]},
            bands(5, 10, switching=["g"]),
            (1, 0, True),
        ),
        (bands(10, switching=["mu"]), bands(10), None),
        ({}, {"variance": "gjr"}, (1, 0, True)),
        ({}, {"variance": "aparch"}, (2, 0, True)),
        ({"variance": "gjr"}, {"variance": "aparch"}, (1, 0, True)),
        ({"variance": "taylor_schwert"}, {"variance": "parch"}, (1, 0, True)),
        ({}, {"variance": "tarch"}, None),
        ({}, {"variance": "egarch"}, None),
        ({"variance": "gjr"}, {"variance": "qgarch", "distribution": "t"}, None),
        ({}, {"variance": {"arch_lags": 2}}, (1, 1, True)),
        ({"variance": {"garch_lags": 0}}, {}, (1, 1, True)),
        ({}, {"variance": {"arch_lags": 2, "garch_lags": 2}}, (2, 2, False)),
        ({"variance": "constant"}, {}, (2, 2, False)),
        ({}, {"distribution": "t"}, (1, 1, True)),
        ({}, {"distribution": "ged"}, (1, 0, True)),
        ({"distribution": "t"}, {"distribution": "skew_t"}, (1, 0, True)),
        ({"distribution": "ged"}, {"distribution": "skew_t"}, None),
        ({"mean": "zero"}, {}, (1, 0, True)),
        ({"parameters": {"beta1": 0.7}}, {}, (1, 0, True)),
        ({}, {"variance": "aparch", "parameters": {"delta": 1.5}}, None),
        ({}, {"variance": "gjr", "estimation": {"presample": "backcast"}}, None),
        ({}, {"mean": {"ar": 1, "ma": 1}}, (2, 0, False)),
        ({}, markov(2), (5, 0, False)),
        (markov(2, variance="constant"), markov(3, variance="constant"), (5, 0, False)),
        (markov(2), markov(2, variance="gjr"), (2, 0, True)),
        (bands(10), markov(3), None),
        (PAIR, {**PAIR, "variance": {"spillovers": "arch"}}, (2, 2, True)),
        (PAIR, {**PAIR, "variance": "gjr"}, (2, 0, True)),
        (PAIR, {**PAIR, **bands(10)}, (7, 0, True)),
        (PAIR, {**PAIR, "correlation": "dcc"}, (2, 2, False)),
    ],
)
def test_nesting(null, alternative, expected):
    """Expected: the degrees of freedom, the parameters on a bound, and whether a chi-square holds."""
    built = [(build_model(*pair), pair[1]) for pair in (spec_and_data(s, DATA, None) for s in (null, alternative))]
    found = restrictions(*built[0], *built[1])
    assert (found and (found.df, len(found.on_bound), not found.irregular)) == expected
    assert restrictions(*built[1], *built[0]) is None


def test_ratio_and_wald_follow_their_formulas():
    null, alternative = regimevol.fit({}, DATA), regimevol.fit(bands(10), DATA)
    (test,) = regimevol.compare([alternative, null]).tests
    corrected = 4 * (alternative.loglik - null.loglik) / (null.kurtosis - 1)
    assert test["lr_corrected"] == pytest.approx(corrected)
    assert test["p_value"] == pytest.approx(stats.chi2.sf(corrected, 3))
    names, matrix = alternative.covariance["names"], np.array(alternative.covariance["matrix"])
    rows = np.array([[(n == f"{s}[1]") - (n == f"{s}[2]") for n in names] for s in ("omega", "alpha1", "beta1")])
    gaps = rows @ [alternative.parameters[name].estimate for name in names]
    wald = gaps @ np.linalg.solve(rows @ matrix @ rows.T, gaps)
    assert (test["wald"], test["wald_p_value"]) == pytest.approx((wald, stats.chi2.sf(wald, 3)))


def test_a_full_likelihood_is_not_corrected():
    test, _ = only_test({"distribution": "t"}, bands(10, distribution="t"))
    assert test["p_value"] == pytest.approx(stats.chi2.sf(test["lr"], 3))


def test_a_bound_halves_the_p_value():
    test, _ = only_test({"variance": {"garch_lags": 0}}, {})
    assert test["on_bound"] == ["beta1"]
    assert test["p_value"] == pytest.approx(stats.chi2.sf(test["lr_corrected"], 1) / 2, rel=1e-6, abs=0)
    test, _ = only_test({}, {"distribution": "t"})
    assert test["p_value"] == pytest.approx(stats.chi2.sf(test["lr"], 1) / 2, rel=1e-6, abs=0)
    nu = regimevol.fit({"distribution": "t"}, DATA).parameters["nu"]
    assert test["wald"] == pytest.approx((nu.estimate / nu.std_error) ** 2)


def test_a_restriction_on_the_mean_is_not_divided_by_the_kurtosis():
    test, _ = only_test({"mean": "zero"}, {})
    robust, plain = (regimevol.fit({"estimation": {"covariance": k}}, DATA) for k in ("robust", "hessian"))
    scale = (robust.parameters["mu"].std_error / plain.parameters["mu"].std_error) ** 2
    assert test["lr_corrected"] == pytest.approx(test["lr"] / scale, rel=1e-3)
    assert test["p_value"] == pytest.approx(test["wald_p_value"], abs=0.01)


def test_several_series_are_corrected_by_the_sandwich():
    test, _ = only_test(PAIR, {**PAIR, **bands(10)})
    assert test["method"] == "lr_sandwich"
    assert 1.1 < test["lr"] / test["lr_corrected"] < 2.5


@pytest.mark.parametrize("rho", [-0.7, 0.5])
def test_weights_of_two_bounds_match_the_closed_form(rho):
    free = 0.25 + np.arcsin(rho) / (2 * np.pi)
    weights = likelihood_ratio.bound_weights(np.array([[4, 6 * rho], [6 * rho, 9]]))
    assert weights == pytest.approx([free, 0.5, 0.5 - free], abs=0.012)


def test_hidden_states_have_no_chi_square_but_a_bootstrap():
    data = weather_and_returns(300, 3, cold_factor=12)
    models = {"variance": "constant"}, markov(2, variance="constant", estimation={"starts": 2})
    test, result = only_test(*models, data)
    assert test["p_value"] is test["wald"] is None and "no_chi_square" in codes(result)
    test, result = only_test(*models, data, bootstrap=9)
    assert (test["method"], test["bootstrap"]["failed"]) == ("bootstrap", 0)
    assert test["p_value"] >= 0.1 and codes(result) & {"no_chi_square", "few_draws"} == {"few_draws"}


def test_bootstrap_agrees_with_the_chi_square_where_that_holds():
    test, _ = only_test({}, {"variance": "gjr"}, bootstrap=150)
    assert 0.05 < test["asymptotic_p_value"] < 0.95
    assert test["p_value"] == pytest.approx(test["asymptotic_p_value"], abs=0.12)


def test_different_observations_are_refused_with_a_sample_that_mends_it():
    import yaml

    specs = [{"name": "a", "sample": {"end": "2014-01-31"}}, {"name": "b", "mean": {"ar": 2}}]
    with pytest.raises(regimevol.SpecError, match="different observations") as caught:
        regimevol.compare(specs, DATA)
    remedies = [yaml.safe_load(line.partition(": ")[2]) for line in str(caught.value).splitlines()[-2:]]
    result = regimevol.compare([spec | remedy for spec, remedy in zip(specs, remedies, strict=True)], DATA)
    assert (result.sample["start"], result.sample["end"], result.tests[0]["df"]) == ("2010-01-03", "2014-01-31", 2)


@pytest.mark.parametrize(
    ("models", "message"),
    [([{}], "two or more"), ([{}, {"target": "oil"}], "same observations"), ([{}, PAIR], "same observations")],
)
def test_wrong_calls(models, message):
    with pytest.raises(regimevol.SpecError, match=message):
        regimevol.compare(models, DATA)


def test_command_line_takes_a_stored_fit(tmp_path):
    regimevol.fit(ROOT / "specs" / "wti_plain.yaml", out=tmp_path)
    done = run_cli("compare", tmp_path / "wti_plain/fit.json", ROOT / "specs/wti_temperature.yaml", "--out", tmp_path)
    assert done.returncode == 0 and "not significantly better" in done.stdout
    document = json.loads((tmp_path / "compare.json").read_text())
    assert document["tests"][0]["df"] == 6 and list(document["files"]) == ["compare.csv"]
